"""Runs the benchmarks, and writes their figures into the manual as each one ends."""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from roofsmith.benchmarks.manual import accuracy_figures, speed_figures
from roofsmith.benchmarks.manual.pages import write_figures
from roofsmith.benchmarks.manual.wording import Results

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "build/figures"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
UNTIMED, TIMED = accuracy_figures.FIGURES, speed_figures.FIGURES
FIGURES = {**UNTIMED, **TIMED}
LONGEST = ("changes", "faults")  # they start first, so that both cores are busy to the end
PROGRAMS = {
    "accuracy": "val3dity",
    "roof_lines": "val3dity",
    "sweep": "val3dity",
    "faults": "roofer",
    "speed": "roofer",
}


def command(name: str) -> list[str]:
    return [sys.executable, str(Path(__file__).with_name(f"{name}.py"))]


def measure(name: str, keep: str) -> bool:
    """Whether the script succeeded. Only then does its output replace the earlier results."""
    unfinished, log = RESULTS / f"{name}.unfinished", RESULTS / f"{name}.log"
    environment = {**os.environ, "ROOFSMITH_KEEP": keep}
    if name in UNTIMED:
        environment["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads would spin on the other core
    start = time.monotonic()
    with unfinished.open("w") as output, log.open("w") as errors:
        status = subprocess.call(command(name), stdout=output, stderr=errors, env=environment)
    minutes = (time.monotonic() - start) / 60
    if status:
        last_words = "\n".join(log.read_text(errors="replace").splitlines()[-5:])
        say(f"{name}: failed with status {status} after {minutes:.1f} min. From {log}:")
        say(last_words)
        return False
    unfinished.replace(RESULTS / f"{name}.jsonl")
    say(f"{name}: measured in {minutes:.1f} min")
    return True


def results(name: str) -> Results:
    lines = (RESULTS / f"{name}.jsonl").read_text().splitlines()
    reports = (json.loads(line) for line in lines if line.startswith("{"))
    return {key: values for each in reports for key, values in each.items()}


def write(name: str) -> bool:
    """Whether the benchmark's figures were written. If one cannot be worded, none is."""
    try:
        found = results(name)
        write_figures({figure.__name__: figure(found) for figure in FIGURES[name]}, PAGES)
    except Exception:
        say(f"{name}: its figures were not written.\n{traceback.format_exc()}")
        return False
    return True


def can_run(name: str) -> bool:
    is_missing = name in PROGRAMS and not shutil.which(PROGRAMS[name])
    if is_missing:
        say(f"{name}: left out, since {PROGRAMS[name]} is not on PATH. Add its folder to PATH.")
    return not is_missing


def run(names: list[str]) -> list[str]:
    """Those that were measured and written: the untimed two at a time, then the timed alone."""
    names = sorted(filter(can_run, names), key=lambda name: name not in LONGEST)
    RESULTS.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as keep:
        pool = ThreadPoolExecutor(2)
        try:
            runs = {pool.submit(measure, name, keep): name for name in names if name in UNTIMED}
            done = [
                runs[each] for each in as_completed(runs) if each.result() and write(runs[each])
            ]
        finally:
            pool.shutdown(cancel_futures=True)  # after Ctrl+C, no further one starts
        return done + [n for n in names if n in TIMED and measure(n, keep) and write(n)]


def say(text: str) -> None:
    print(text, flush=True)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("scripts/figures", description=__doc__)
    groups = {"untimed": UNTIMED, "timed": TIMED}
    listed = "; ".join(f"{group}, or any of {', '.join(own)}" for group, own in groups.items())
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{listed}. By default all.")
    parser.add_argument(
        "--write", action="store_true", help="Measure nothing: write from the kept results."
    )
    options = parser.parse_args(arguments)
    names = [name for given in options.names or groups for name in groups.get(given, [given])]
    if unknown := [name for name in names if name not in FIGURES]:
        parser.error(f"No figure comes from {', '.join(unknown)}. Choose among {listed}.")
    names = list(dict.fromkeys(names))
    done = list(filter(write, names)) if options.write else run(names)
    if failed := [name for name in names if name not in done]:
        sys.exit(f"These failed, and their figures are as they were: {' '.join(failed)}")
    say("All figures are written.")


if __name__ == "__main__":
    main()
