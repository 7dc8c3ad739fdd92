"""The shipped classifier on the engine's own mistakes, in buildings that it never learnt from.

faults.py [tallinn] [replicas] [others] [delft] [--keep FOLDER] [--peer MODEL CLOUD]

`--peer` ranks another producer's model of Tallinn. With `--keep`, models are built only once.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
from common import DATA, ROOFSMITH, SITES, score, timed
from wireframes import SCANS, TALLINN, chosen_houses, write_replicas

from roofsmith.core.faults.evaluation import Score
from roofsmith.core.faults.features import neighbourhoods
from roofsmith.core.faults.reference import Errors, errors_of, true_sketch
from roofsmith.core.faults.sketch import Sketch
from roofsmith.core.faults.taxonomy import LIKELY, UNQUALIFIABLE, atomic_errors
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.synthetic.replicas import side_by_side

FEWEST = 3  # wrong roofs and right ones, without which an order tells nothing
ORDERS = "priority", "rmse"
QUEUE, WORST = 30, 6


def built(clouds: list[Path], footprints: Path | None, model: Path) -> Path:
    if not model.exists():
        given = ["--footprints", footprints] if footprints else []
        timed([ROOFSMITH, "reconstruct", *clouds, *given, "--lod", "2.2", "-o", model])
    return model


def ways(site: Path, clouds: list[str], folder: Path) -> Iterator[tuple[Path, Path]]:
    """The model of each cloud with footprints and alone, and that cloud."""
    for name in clouds:
        for way, footprints in (("footprints", site / "footprints.geojson"), ("alone", None)):
            cloud = site / f"{name}.laz"
            yield built([cloud], footprints, folder / f"{name}_{way}.city.json"), cloud


def classified(model: Path, clouds: list[Path], folder: Path) -> Path:
    layer = folder / f"{model.name.partition('.')[0]}.gpkg"
    timed([ROOFSMITH, "classifyerrors", model, "--cloud", *clouds, "-o", layer])
    return layer


def records(layer: Path) -> list[dict[str, Any]]:
    about, _, _, columns = pyogrio.raw.read(layer, layer="buildings", read_geometry=False)
    return [dict(zip(about["fields"], values)) for values in zip(*columns)]


def ranked(site: Path, runs: list[tuple[Path, Path]], by: Sequence[str] = ORDERS) -> None:
    """`runs` are models, each with its classified layer."""

    def told(aucs: Iterable[float]) -> str:
        return ", ".join(f"{name} {auc:.3f}" for name, auc in zip(by, aucs))

    counted = []
    for model, layer in runs:
        found = score(model, site / "wireframes.obj", "--ranked", layer, tool="wireframes")
        wrong, aucs = found["wrong_roofs"], [found[f"{name}_auc"] for name in by]
        if is_counted := FEWEST <= wrong <= found["roofs"] - FEWEST:
            counted.append(aucs)
        words = told(aucs) if is_counted else "left out"
        print(f"{layer.stem}: {wrong} of {found['roofs']} roofs wrong; {words}", flush=True)
    print("Mean AUC:", told(np.mean(counted, axis=0)))


def calibration(chances: list[float], holds: list[bool]) -> None:
    fifths = np.array_split(np.argsort(chances, kind="stable"), 5)
    pairs = [(np.take(chances, each).mean(), np.take(holds, each).mean()) for each in fifths]
    print("Priority / observed, by fifths:", ", ".join(f"{a:.2f} / {b:.2f}" for a, b in pairs))


def against_truth(found: list[tuple[dict[str, Any], Errors]]) -> None:
    calibration(
        [row["priority"] for row, _ in found], [errors.needs_a_person("2") for _, errors in found]
    )
    for label in atomic_errors("2"):
        triples = [
            (label in errors.sizes, label in row["verdict"].split(), row[f"p_{label.lower()}"])
            for row, errors in found
            if UNQUALIFIABLE not in errors.sizes
        ]
        has, is_named, chances = np.transpose(triples)
        named, likely = (
            Score(int(has.sum()), int(is_flagged.sum()), int(has @ is_flagged)).f_score or 0
            for is_flagged in (is_named, chances >= LIKELY)
        )
        fifths = np.array_split(np.argsort(chances, kind="stable"), 5)
        off = max(abs((has - chances)[each].mean()) for each in fifths)
        print(
            f"{label}: occurs {has.sum():.0f}, named {is_named.sum():.0f}, F {named:.2f} "
            f"({likely:.2f} from {LIKELY} alone), worst fifth off by {off:.2f}"
        )


def with_errors(
    path: Path, layer: Path, truths: list[Sketch]
) -> Iterator[tuple[dict[str, Any], Errors]]:
    model = model_of(read_document(path, SILENT), SILENT)
    sketches = [Sketch.of(building, model.units) for building in model.buildings]
    rows = [row for row, sketch in zip(records(layer), sketches) if sketch]
    roofed = list(filter(None, sketches))
    for row, sketch, others in zip(rows, roofed, neighbourhoods(roofed)):
        yield row, errors_of(sketch, others, truths)


def tallinn(folder: Path) -> None:
    site = DATA / "tallinn"
    models = ways(site, TALLINN, folder)
    ranked(site, [(model, classified(model, [cloud], folder)) for model, cloud in models])


def replicas(folder: Path, others: bool = False) -> None:
    town = side_by_side(list(chosen_houses(others)))
    if not (folder / f"{SCANS[-1]}.laz").exists():
        write_replicas(folder, town)
    runs = [(m, classified(m, [cloud], folder)) for m, cloud in ways(folder, SCANS, folder)]
    ranked(folder, runs)
    truths = list(filter(None, map(true_sketch, town.houses)))
    against_truth([each for run in runs for each in with_errors(*run, truths)])


def others(folder: Path) -> None:
    """Further buildings of the same producers, on which nothing was decided."""
    replicas(folder, others=True)


def delft(folder: Path) -> None:
    clouds, footprints = SITES["delft"].clouds(), DATA / SITES["delft"].footprints
    ours = built(clouds, footprints, folder / "ours.city.json")
    for model in (ours, DATA / "delft/roofer.city.jsonl"):
        layer, fit = classified(model, clouds, folder), folder / "fit.gpkg"
        rows = records(layer)
        if model != ours:
            timed([ROOFSMITH, "accuracy", model, "--cloud", *clouds, "-o", fit])
        rmse = np.array([row["rmse"] for row in (rows if model == ours else records(fit))])
        places = np.argsort(np.argsort([-row["priority"] for row in rows], kind="stable")) + 1
        worst = places[np.argsort(-rmse)[:WORST]]
        words = Counter(word for row in rows for word in row["verdict"].split())
        print(f"{layer.stem}: {len(rows)} buildings, {words['BOS']} flagged BOS;", dict(words))
        print(f"  the worst by RMSE come {worst.tolist()}: {sum(worst <= QUEUE)} within {QUEUE}")


def main() -> None:
    parts = {part.__name__: part for part in (tallinn, replicas, others, delft)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--keep", type=Path, help="a folder for the scans and the models")
    parser.add_argument("--peer", type=Path, nargs=2, action="append", default=[])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts or ([] if options.peer else parts):
            print(f"# {name}", flush=True)
            (folder := Path(options.keep or scratch, name)).mkdir(parents=True, exist_ok=True)
            parts[name](folder)
        if options.peer:
            runs = [(m, classified(m, [cloud], Path(scratch))) for m, cloud in options.peer]
            ranked(DATA / "tallinn", runs, ["priority"])  # its layer has no `rmse`


if __name__ == "__main__":
    main()
