"""Scores buildings at LoD3 against the simulated street that they were made from."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..geometry.arrays import Floats
from ..model import OPENINGS, Building, SurfaceType
from ..model.xbml_elements import Eave, Parapet
from .facades import DetailedHouse, Front

MATCH = 0.5  # intersection over union
CLOSE = 0.1  # m


@dataclass(eq=False)
class Tally:
    """A window counts as seen unless its middle is hidden. Only seen walls count."""

    counts: Counter[str] = field(default_factory=Counter)
    overhangs: list[float] = field(default_factory=list)  # errors in m, for each eave
    parapets: list[float] = field(default_factory=list)

    def add(self, house: DetailedHouse, building: Building) -> None:
        self.counts.update(buildings=1, lod3=building.lod == "3")
        self.counts["right floors"] += building.measures.get("storeys") == house.floors
        described = [part.description for part in building.parts if part.description]
        for errors, kind, size, truth in (
            (self.overhangs, Eave, "overhang", house.overhang),
            (self.parapets, Parapet, "height", house.parapet),
        ):
            found = [getattr(trim, size) for part in described for trim in part.all(kind)]
            found += [0] * (len(house.fronts) - len(found)) * bool(truth)  # missed ones
            errors += [abs(each - truth) for each in found]
        for front in house.fronts:
            self._add_front(front, *(_found(house, front, building, kind) for kind in OPENINGS))

    def _add_front(self, front: Front, windows: Floats, doors: Floats) -> None:
        if not front.density or not len(front.windows) + len(front.doors):
            self.counts["blank walls"] += 1
            self.counts["blank walls with openings"] += bool(len(windows) + len(doors))
        if not front.density:
            return
        for name, true, found in (("window", front.windows, windows), ("door", front.doors, doors)):
            is_match = _overlaps(true, found) >= MATCH
            is_seen = ~front.is_hidden((true[:, :2] + true[:, 2:]) / 2)
            self.counts[f"{name}s found"] += len(found)
            self.counts[f"{name}s right"] += int(is_match.any(axis=0).sum())
            self.counts[f"{name}s seen"] += int(is_seen.sum())
            self.counts[f"{name}s recalled"] += int((is_match.any(axis=1) & is_seen).sum())

    def figures(self) -> dict[str, float]:
        counts = self.counts
        shares = {"floors right": counts["right floors"] / counts["buildings"]}
        for name in ("window", "door"):
            shares[f"{name} precision"] = counts[f"{name}s right"] / max(
                counts[f"{name}s found"], 1
            )
            shares[f"{name} recall"] = counts[f"{name}s recalled"] / max(counts[f"{name}s seen"], 1)
        for name, errors in (("overhang", self.overhangs), ("parapet", self.parapets)):
            shares[f"{name}s within 0.1 m"] = float(np.mean(np.less_equal(errors, CLOSE)))
            shares[f"median {name} error"] = float(np.median(errors))
        return {name: round(share, 3) for name, share in shares.items()}


def _found(house: DetailedHouse, front: Front, building: Building, kind: SurfaceType) -> Floats:
    along, boxes = (front.end - front.start) / front.length, []
    for solid in building.best_solids():
        for ring in (solid.rings_of(face)[0] for face in solid.surfaces if face.type == kind):
            gaps, z = ring[:, :2] - front.start, ring[:, 2] - house.house.origin[2]
            if np.abs(gaps @ [along[1], -along[0]]).max() < 0.5:
                boxes.append([(gaps @ along).min(), z.min(), (gaps @ along).max(), z.max()])
    return np.reshape(boxes, (-1, 4))


def _overlaps(one: Floats, other: Floats) -> Floats:
    sides = np.minimum(one[:, None, 2:], other[:, 2:]) - np.maximum(one[:, None, :2], other[:, :2])
    shared = np.maximum(sides, 0).prod(axis=2)
    areas = [(boxes[:, 2:] - boxes[:, :2]).prod(axis=1) for boxes in (one, other)]
    return shared / (areas[0][:, None] + areas[1] - shared)
