"""The error classifier on real buildings, which its training never saw; and the validator's speed.

Errors are injected into our own models of Delft and lidar_hd. Untouched models count as valid.
"""

from __future__ import annotations

import sys
import time
from dataclasses import replace

import numpy as np
from common import DATA, SITES

from roofsmith.console.layers import read_polygons
from roofsmith.core.faults.evaluation import FEATURE_SETS, Scores, scores
from roofsmith.core.faults.evidence import Sources
from roofsmith.core.faults.examples import Examples, with_errors
from roofsmith.core.faults.features import describe, neighbourhoods
from roofsmith.core.faults.forest import Classifier, train, without_modalities
from roofsmith.core.faults.inject import shifted
from roofsmith.core.faults.judging import describe_model
from roofsmith.core.faults.shipped import CLASSIFIER, load_examples
from roofsmith.core.faults.sketch import Evidence, Sketch
from roofsmith.core.faults.taxonomy import FACET, LIKELY, pose
from roofsmith.core.feedback import SILENT
from roofsmith.core.geometry.boxes import grown
from roofsmith.core.jobs.gathering import Inputs
from roofsmith.core.jobs.job import Job
from roofsmith.core.model import CityModel
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.quality.validity import solid_errors
from roofsmith.core.settings import ProblemSettings, RunSettings, TrainingSettings

ROUNDS = 3  # variants of each error, for each building


def site(name: str) -> tuple[CityModel, list[Sketch], Evidence]:
    clouds = list(map(str, SITES[name].clouds()))
    model = reconstruct(
        Inputs([*clouds], read_polygons(DATA / SITES[name].footprints)[0]),
        running=RunSettings(jobs=2),
    )
    sketches = [
        sketch for building in model.buildings if (sketch := Sketch.of(building, model.units))
    ]
    boxes = grown([sketch.outline.bounds for sketch in sketches], 3)
    with Job() as job:
        cloud = Sources(clouds).opened(model, boxes, job, (0, 100)).cloud
    return model, sketches, Evidence(cloud.surface if cloud else None)


def show(title: str, found: Scores) -> None:
    print(
        f"{title:28}", *(f"{label[:5]} {score.f_score or 0:.2f}" for label, score in found.items())
    )


def injected(sites: list[tuple[CityModel, list[Sketch], Evidence]], shipped: Classifier) -> None:
    random = np.random.default_rng(0)
    for elod in "21":
        examples = Examples.of([])
        for _, sketches, evidence in sites * ROUNDS:
            examples += with_errors(sketches, evidence, elod, random)
        settings = TrainingSettings(elod=elod)
        show(
            f"eLoD {elod}, shipped",
            scores(examples, shipped.predict(examples.rows, elod), settings),
        )
        taught = {elod: without_modalities(load_examples(elod))}
        for name in (
            ("Paper: geometry and height", "RMSE alone") if "--quick" not in sys.argv else ()
        ):
            other = train(taught, "", used=FEATURE_SETS[name])[0]
            show(name, scores(examples, other.predict(examples.rows, elod), settings))


def real_errors(
    model: CityModel, sketches: list[Sketch], evidence: Evidence, shipped: Classifier
) -> None:
    def judge(rows: np.ndarray, finesse: str) -> dict[str, np.ndarray]:
        posed = pose(shipped.predict(rows, "2"), ProblemSettings(finesse=finesse))
        return {label: chances >= LIKELY for label, chances in posed.items()}

    start = time.perf_counter()
    flags = judge(describe_model(model, evidence, SILENT).rows, "3")
    middle = time.perf_counter()
    invalid = sum(
        bool(solid_errors(s)) for b in model.buildings for p in b.parts for s in p.solids.values()
    )
    rates = len(sketches) / (middle - start), len(sketches) / (time.perf_counter() - middle)
    print(
        "Buildings a second: {:.0f} classified, {:.0f} validated at three LoDs".format(*rates),
        f"({invalid} invalid)",
    )
    print(
        "Untouched:",
        np.any([*flags.values()], axis=0).sum(),
        "of",
        len(sketches),
        "flagged",
        {k: int(v.sum()) for k, v in flags.items()},
    )

    blocks = [
        replace(b, parts=[replace(p, solids={"1.2": p.solids["1.2"]}) for p in b.parts])
        for b in model.buildings
    ]
    is_pitched = np.array(
        [b.measures["roof_type"] not in ("flat", "shed") for b in model.buildings]
    )
    flags = judge(describe_model(replace(model, buildings=blocks), evidence, SILENT).rows, "2")
    print(
        "Blocks on pitched roofs with a facet error:",
        flags[FACET][is_pitched].sum(),
        "of",
        is_pitched.sum(),
    )

    moved = [shifted(sketch, np.array([1.06, 1.06])) or sketch for sketch in sketches]
    rows = [describe(*pair, evidence).row for pair in zip(moved, neighbourhoods(moved))]
    print(
        "All footprints moved by 1.5 m, with BIB:",
        judge(np.array(rows), "3")["BIB"].sum(),
        "of",
        len(rows),
    )


if __name__ == "__main__":
    real, classifier = [site("delft"), site("lidar_hd")], Classifier.load(CLASSIFIER)
    real_errors(*real[0], classifier)
    injected(real, classifier)
