"""Times whole runs in turn with the yardstick, which decodes the Delft tiles on one thread."""

from __future__ import annotations

import argparse
import statistics
import tempfile
from pathlib import Path

from common import SITES, YARDSTICK, timed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=["delft"], help=", ".join(SITES))
    parser.add_argument("--jobs", default="1")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.sites:
            command = [*SITES[name].command(Path(folder, "m.city.jsonl")), "--jobs", arguments.jobs]
            runs = [(timed(YARDSTICK)[0], *timed(command)) for _ in range(arguments.runs)]
            yardstick, seconds, memory = map(statistics.median, zip(*runs))
            print(
                f"{name}: {seconds:.2f} s, {seconds / yardstick:.1f} yardsticks, {memory:.0f} MiB"
            )


if __name__ == "__main__":
    main()
