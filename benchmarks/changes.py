"""Precision and recall of `detectchanges`, on real surveys and models with seeded edits.

usage: changes.py [--seeds FIRST COUNT] [CASE...]
"""

from __future__ import annotations

import argparse
import functools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import laspy
import numpy as np
import shapely
from common import DATA, SITES, report
from edits import EXPECTED, Edited

from roofsmith import api
from roofsmith.core.changes.detection import Resurvey, detect_changes
from roofsmith.core.changes.findings import Change
from roofsmith.core.changes.results import Changes
from roofsmith.core.cloud.points import BUILDING, GROUND, Index
from roofsmith.core.feedback import SILENT
from roofsmith.core.model import CityModel
from roofsmith.core.settings import ChangeSettings, RunSettings

EDITED = 1 / 32  # of a model's buildings get each of the six edits
CHANGED = ("new", "demolished", "altered")


@dataclass(frozen=True)
class Case:
    site: str
    model: str = "roofer"  # or the level of detail that Roofsmith builds
    survey: str = ""  # if not the site's own
    ignore_classes: bool = False
    shift: tuple[float, float, float] = (0.0, 0.0, 0.0)  # m by which the model is moved


CASES = {
    "roofer": Case("delft"),
    "ours": Case("delft", "2.2"),
    "shifted": Case("delft", shift=(0.4, -0.3, 0.2)),
    "lod1": Case("delft", "1.2"),
    "sparse": Case("delft", survey="delft/thinned_2pts.laz"),
    "sparser": Case("delft", survey="delft/thinned_0.8pts.laz"),
    "unclassified": Case("delft", ignore_classes=True),
    "dsm": Case("delft", survey="delft/dsm_50cm.tif"),
    "fusa": Case("fusa"),
    "lidar_hd": Case("lidar_hd"),
}


@functools.cache
def model_of(site: str, kind: str) -> CityModel:
    if kind == "roofer":
        return api.read(DATA / site / "roofer.city.jsonl", feedback=SILENT).city_model  # type: ignore[attr-defined]
    footprints = DATA / SITES[site].footprints
    return api.reconstruct(
        SITES[site].clouds(), footprints, lod=kind, jobs=1, feedback=SILENT
    ).city_model


@functools.cache
def points_of(site: str) -> tuple[Index, Index]:
    clouds = [laspy.read(path) for path in SITES[site].clouds()]
    xyz = np.vstack([each.xyz for each in clouds])
    classes = np.concatenate([each.classification for each in clouds])
    return Index(xyz[classes == BUILDING]), Index(xyz[classes == GROUND])


def moved(model: CityModel, shift: tuple[float, float, float]) -> CityModel:
    buildings = []
    for building in model.buildings:
        parts = [
            replace(
                part,
                outline=shapely.transform(part.outline, lambda xy: xy + shift[:2]),
                floor=part.floor + shift[2],
                solids={k: replace(s, vertices=s.vertices + shift) for k, s in part.solids.items()},
            )
            for part in building.parts
        ]
        buildings.append(replace(building, parts=parts))
    return replace(model, buildings=buildings)


def detect(case: Case, model: CityModel) -> Changes:
    resurvey = Resurvey(list(SITES[case.site].clouds(case.survey)))
    settings = ChangeSettings(ignore_classes=case.ignore_classes)
    return detect_changes(moved(model, case.shift), resurvey, settings, running=RunSettings(jobs=1))


def edit(case: Case, seed: int) -> tuple[Edited, CityModel]:
    model = model_of(case.site, case.model)
    edited = Edited(model, *points_of(case.site), np.random.default_rng(seed))
    return edited, edited.make(max(1, round(EDITED * len(model.buildings))))


def outcomes(edited: Edited, changes: Changes, case: Case) -> Iterator[tuple[str, str, str]]:
    """For each building and each new outline: its id, its edit or "", and what it was called.

    A building that was taken out is found if new outlines cover half of it. A new outline is wrong
    unless half of it lies on such buildings.
    """
    new = {}
    for (name, finding), outline in zip(changes.findings(), changes.outlines()):
        if finding.change == Change.NEW:
            new[name] = shapely.transform(outline, lambda xy: xy - case.shift[:2])
        else:
            yield name, edited.edits.get(name, ""), finding.change.value
    built = {k: edited.sketches[k].outline for k, kind in edited.edits.items() if kind == "built"}
    all_new, all_built = (shapely.union_all(list(each.values())) for each in (new, built))
    for name, plan in built.items():
        yield name, "built", "new" if 2 * plan.intersection(all_new).area >= plan.area else "missed"
    for name, plan in new.items():
        if 2 * plan.intersection(all_built).area < plan.area:
            yield name, "", "new"


def repeated(changes: Changes, untouched: Changes) -> set[str]:
    """The ids of what is called changed in the same place without any edit."""

    def places(found: Changes) -> Iterator[tuple[str, shapely.Geometry]]:
        for name, finding in found.findings():
            if finding.patches:
                yield name, shapely.union_all([patch.shape for patch in finding.patches])

    known = shapely.union_all([place for _, place in places(untouched)])
    return {name for name, place in places(changes) if 2 * (place & known).area > place.area}


def scores(counts: Counter[tuple[str, str]], repeats: int) -> dict[str, Any]:
    """Precision and recall of each kind and of all, and how many of each edit were found."""

    def pair(kinds: tuple[str, ...], excused: int = 0) -> tuple[float, float]:
        right = sum(
            n for (e, said), n in counts.items() if said in kinds and EXPECTED.get(e) == said
        )
        called = sum(n for (_, said), n in counts.items() if said in kinds)
        true = sum(n for (e, _), n in counts.items() if EXPECTED.get(e) in kinds)
        return right / max(called - excused, 1), right / max(true, 1)

    edits = {
        kind: (counts[kind, said], sum(n for (e, _), n in counts.items() if e == kind))
        for kind, said in EXPECTED.items()
    }
    kinds = {kind: pair((kind,)) for kind in CHANGED}
    return {**kinds, "all": pair(CHANGED), "less_untouched": pair(CHANGED, repeats), "edits": edits}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE")
    parser.add_argument("--seeds", type=int, nargs=2, default=(5000, 8), metavar=("FIRST", "COUNT"))
    arguments = parser.parse_args()
    first, count = arguments.seeds
    for name in arguments.cases:
        case, counts, repeats = CASES[name], Counter[tuple[str, str]](), 0
        untouched = detect(case, model_of(case.site, case.model))
        for seed in range(first, first + count):
            edited, model = edit(case, seed)
            found = list(outcomes(edited, changes := detect(case, model), case))
            counts.update(each[1:] for each in found)
            known = repeated(changes, untouched)
            repeats += sum(name in known and not kind for name, kind, _ in found)
        report(name, untouched=untouched.counts(), **scores(counts, repeats))


if __name__ == "__main__":
    main()
