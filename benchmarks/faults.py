"""The shipped classifier on the engine's own mistakes, in buildings that it never learnt from.

faults.py [tallinn] [peer] [replicas] [others] [delft]

`peer` ranks roofer's models of Tallinn, and needs roofer on PATH.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
from common import DATA, ROOFSMITH, SITES, report, roofer, score, timed
from wireframes import SCANS, TALLINN, models, replica_site, replica_town

from roofsmith.core.faults.evaluation import Score
from roofsmith.core.faults.features import neighbourhoods
from roofsmith.core.faults.reference import Errors, errors_of, true_sketch
from roofsmith.core.faults.sketch import Sketch
from roofsmith.core.faults.taxonomy import LIKELY, UNQUALIFIABLE, atomic_errors
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.reading import model_of, read_document

FEWEST = 3  # wrong roofs and right ones, without which an order tells nothing
QUEUE, WORST = 30, 6
SMALL = 5.0  # m² of one error
Run = tuple[Path, Path]  # a model, and its classified layer


def classified(model: Path, clouds: list[Path], layer: Path) -> Path:
    timed([ROOFSMITH, "classifyerrors", model, "--cloud", *clouds, "-o", layer])
    return layer


def classified_models(site: Path, clouds: list[str], folder: Path) -> list[Run]:
    return [
        (model, classified(model, [cloud], folder / f"{name}.gpkg"))
        for name, model, cloud in models(site, clouds)
    ]


def records(layer: Path) -> list[dict[str, Any]]:
    about, _, _, columns = pyogrio.raw.read(layer, layer="buildings", read_geometry=False)
    return [dict(zip(about["fields"], values)) for values in zip(*columns)]


def ranked(site: Path, runs: list[Run]) -> dict[str, Any]:
    """The AUCs of the priority and the RMSE, by model, and the models that are left out."""
    aucs: dict[str, Any] = {"priority": {}, "rmse": {}, "left_out": []}
    for model, layer in runs:
        found = score(model, site / "wireframes.obj", "--ranked", layer, tool="wireframes")
        if FEWEST <= found["wrong_roofs"] <= found["roofs"] - FEWEST:
            for order in ("priority", "rmse"):
                aucs[order][layer.stem] = found[f"{order}_auc"]
        else:
            aucs["left_out"].append(layer.stem)
    return aucs


def worst_fifth(chances: np.ndarray, holds: np.ndarray) -> float:
    """How far the mean of the chances is from the share that holds, in any fifth of them."""
    fifths = np.array_split(np.argsort(chances, kind="stable"), 5)
    return max(abs((holds - chances)[each].mean()) for each in fifths)


def verdicts(label: str, found: list[tuple[dict[str, Any], Errors]]) -> dict[str, Any]:
    sizes, is_named, chances = np.transpose(
        [
            (errors.sizes.get(label, 0), label in row["verdict"].split(), row[f"p_{label.lower()}"])
            for row, errors in found
            if UNQUALIFIABLE not in errors.sizes
        ]
    )
    has = sizes > 0
    named, likely = (
        Score(int(has.sum()), int(is_flagged.sum()), int(is_flagged[has].sum()))
        for is_flagged in (is_named, chances >= LIKELY)
    )
    return {
        "occurs": named.count,
        "small": (sizes[has] < SMALL).sum(),
        "named": named.flagged,
        "hits": named.hits,
        "f": named.f_score or 0,
        "f_of_probability_alone": likely.f_score or 0,
        "off": worst_fifth(chances, has),
    }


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
    report("tallinn", **ranked(site, classified_models(site, TALLINN, folder)))


def peer(folder: Path) -> None:
    site, runs = DATA / "tallinn", []
    for name in ("cloud", "thinned_2"):
        clouds = [site / f"{name}.laz"]
        timed(roofer(clouds, site / "footprints.geojson", folder / name, jobs=1))
        (model,) = (folder / name).glob("*.city.jsonl")
        runs.append((model, classified(model, clouds, folder / f"{name}.gpkg")))
    report("peer", priority=ranked(site, runs)["priority"])  # its layer has no `rmse`


def replicas(folder: Path, others: bool = False) -> None:
    site, town = replica_site(others), replica_town(others)
    runs = classified_models(site, SCANS, folder)
    truths = list(filter(None, map(true_sketch, town.houses)))
    found = [each for run in runs for each in with_errors(*run, truths)]
    needs = np.transpose([(row["priority"], errors.needs_a_person("2")) for row, errors in found])
    labels = {label: verdicts(label, found) for label in atomic_errors("2")}
    report(site.name, **ranked(site, runs), off=worst_fifth(*needs), errors=labels)


def others(folder: Path) -> None:
    """Further buildings of the same producers, on which nothing was decided."""
    replicas(folder, others=True)


def delft(folder: Path) -> None:
    clouds, ours = SITES["delft"].clouds(), SITES["delft"].model()
    for name, model in (("delft", ours), ("delft_peer", DATA / "delft/roofer.city.jsonl")):
        layer, fit = classified(model, clouds, folder / f"{name}.gpkg"), folder / "fit.gpkg"
        rows = records(layer)
        if model != ours:
            timed([ROOFSMITH, "accuracy", model, "--cloud", *clouds, "-o", fit])
        rmse = np.array([row["rmse"] for row in (rows if model == ours else records(fit))])
        places = np.argsort(np.argsort([-row["priority"] for row in rows], kind="stable")) + 1
        worst = places[np.argsort(-rmse)[:WORST]]
        words = Counter(word for row in rows for word in row["verdict"].split())
        report(
            name,
            buildings=len(rows),
            likely=sum(row["priority"] >= LIKELY for row in rows),
            verdicts=words,
            places_of_the_worst=worst,
            worst_in_the_queue=sum(worst <= QUEUE),
        )


def main() -> None:
    parts = {part.__name__: part for part in (tallinn, peer, replicas, others, delft)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    for name in parser.parse_args().parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
