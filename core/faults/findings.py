"""For each error that a building may have: where it would be, and what shows there, in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Mask, lengths
from ..geometry.neighbourhoods import tree_of
from ..quality.folds import LEVEL_GRADIENT
from .baseline import angle_between
from .borders import FOLD
from .local_rows import TILT, LocalRows
from .patches import Kind
from .sketch import MARGIN, Sketch
from .summary import MISPLACED, MISSED, OFF, Chances
from .taxonomy import UNQUALIFIABLE

COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
LEAST_PATCH = 1.0  # m²
STRIP = 0.3  # m to each side of a border, as its place
BORNE_OUT = 0.75  # of its points lie on a face that fits them
TWINS = 10.0  # degrees between faces that could be one


@dataclass(frozen=True, eq=False)
class Finding:
    words: str
    place: shapely.Geometry  # in plan
    face: int | None = None  # its place among the building's surfaces, from 1

    @property
    def size(self) -> float:
        return float(self.place.area)


def findings_of(
    local: LocalRows, chances: Chances, neighbours: Sequence[Sketch]
) -> dict[str, Finding]:
    """By label. None of them says that the error holds: a classifier does."""
    witness, outline = _Witness(local, chances), local.sketch.outline
    of_plan = witness.plan()
    return {
        UNQUALIFIABLE: Finding(witness.cover(), outline),
        "BUS": Finding(f"Its {_m2(outline.area)} of roof look like several buildings.", outline),
        "BOS": _split(outline, neighbours),
        "BIB": of_plan,
        "BIT": of_plan,
        "BIG": Finding(
            f"Its points lie {_off(local.seen.residual[local.seen.on_roof])} its roof.", outline
        ),
        "FUS": witness.missed_face(),
        "FOS": witness.needless_face(),
        "FIB": witness.border(local.borders.is_inner) or witness.weak_face("FIB"),
        "FIT": witness.weak_face("FIT"),
        "FIG": witness.misfitted_face(),
    }


def _split(outline: shapely.Geometry, neighbours: Sequence[Sketch]) -> Finding:
    if not neighbours:
        return Finding("It looks like a part of a larger building.", outline)
    near = outline.buffer(MARGIN / 2, quad_segs=2)
    other = max(neighbours, key=lambda each: near.intersection(each.outline).area)
    way = np.diff(shapely.get_coordinates([outline.centroid, other.outline.centroid]), axis=0)[0]
    return Finding(
        f"It looks like one building with its neighbour to the {_compass(way)}.", outline
    )


@dataclass(frozen=True, eq=False)
class _Witness:
    local: LocalRows
    chances: Chances

    def cover(self) -> str:
        seen, area = self.local.seen, self.local.sketch.outline.area
        ground, fitting = (
            min(((seen.facet >= 0) & own).sum() * seen.spacing**2 / area, 1)
            for own in (seen.is_low, np.abs(seen.residual) < seen.tolerance)
        )
        if ground > 0.5:
            return f"The data shows the ground on {ground:.0%} of it: it may be gone."
        return f"The data shows its roof on only {fitting:.0%} of it."

    def plan(self) -> Finding:
        local, at = self.local, self._patch(MISPLACED, Kind.GROUND, Kind.OUTSIDE)
        is_outer = ~local.borders.is_inner
        if at is None:
            return self.border(is_outer) or Finding(
                "Its outline is in doubt.", local.sketch.outline
            )
        place = local.patches.shape(at, local.seen)
        middle = shapely.get_coordinates(place.representative_point())[0]
        piece = np.where(is_outer, lengths(local.borders.middles - middle), np.inf).argmin()
        wall = f"the {_compass(local.borders.outward[piece])} wall"
        if local.patches.kind[at] == Kind.GROUND:
            return Finding(f"{_m2(place.area)} inside {wall} show the ground.", place)
        return Finding(f"{_m2(place.area)} of raised points lie outside {wall}.", place)

    def missed_face(self) -> Finding:
        local, at = self.local, self._patch(MISSED, Kind.ABOVE, Kind.BELOW)
        if at is None:
            face = int(self.chances["FUS"].argmax())
            return self._whole(face, "may be several faces")
        members, place = local.patches.owner == at, local.patches.shape(at, local.seen)
        face = int(np.bincount(local.seen.facet[members]).argmax())
        verb = "stand" if local.patches.kind[at] == Kind.ABOVE else "lie"
        rise = local.seen.residual[members] * math.hypot(1, *local.sketch.planes[face, :2])
        words = f"{_m2(place.area)} of points {verb} {_off(rise)} the {self._name(face)} face."
        return Finding(words, place, self._number(face))

    def needless_face(self) -> Finding:
        borders, face = self.local.borders, int(self.chances["FOS"].argmax())
        own = borders.is_inner & ((borders.face == face) | (borders.across == face))
        angle = angle_between(borders.planes[own], borders.planes_across[own]).min(initial=90)
        if angle > TWINS:
            return self._whole(face, "may be a part of another")
        return self._whole(face, f"is only {angle:.0f}° from the next, and may be a part of it")

    def weak_face(self, label: str) -> Finding:
        seen, face = self.local.seen, int(self.chances[label].argmax())
        residual = seen.residual[seen.facet == face]
        if not len(residual):
            return self._whole(face, "has no points")
        fitting = (np.abs(residual) < seen.tolerance).sum()
        points = _points(len(residual))
        if fitting > BORNE_OUT * len(residual):
            return self._whole(face, f"fits its {points}, but has an unusual form or place")
        return self._whole(face, f"may have the wrong form: it fits {fitting} of its {points}")

    def misfitted_face(self) -> Finding:
        seen, face = self.local.seen, int(self.chances["FIG"].argmax())
        residual, tilt = (
            seen.residual[seen.on_roof & (seen.facet == face)],
            self.local.faces[face, TILT],
        )
        if len(residual) and abs(np.median(residual)) > seen.tolerance:
            return self._whole(face, f"has its points {_off(residual)} it")
        if tilt > 2:
            return self._whole(face, f"slopes {tilt:.0f}° off its points")
        return self._whole(face, f"rests on {_points(len(residual))}, so its slope is in doubt")

    def border(self, among: Mask) -> Finding | None:
        """The straight edge among these pieces of which most is likely off."""
        borders, off = self.local.borders, self.chances[OFF]
        if not among.any():
            return None
        edge = np.bincount(borders.edge[among], (off**2 * borders.sizes)[among]).argmax()
        own = np.flatnonzero(among & (borders.edge == edge))
        own = own[off[own] >= off[own].max() / 2]
        piece, face = own[0], int(borders.face[own[0]])
        side = _compass(borders.outward[piece])
        if borders.is_inner[piece]:
            kind = "step" if abs(borders.drops[piece]) > FOLD else "fold"
            name = f"{kind} along the {side} side of the {self._name(face)} face"
        else:
            name = f"{side} wall"
        place = shapely.union_all(shapely.buffer(borders.lines(own), STRIP, cap_style="square"))
        words = (
            f"The points do not bear out {max(borders.sizes[own].sum(), 1):.0f} m of the {name}."
        )
        return Finding(
            words, place.simplify(0.01), self._number(face) if borders.is_inner[piece] else None
        )

    def _patch(self, question: str, *kinds: Kind) -> int | None:
        """The patch of these kinds that lies most where the answer is likely yes."""
        local, patches = self.local, self.local.patches
        is_fit = np.isin(patches.kind, kinds) & (patches.area >= LEAST_PATCH) & (patches.count > 1)
        is_fit &= patches.width > 1.2 * local.seen.spacing  # a single row of points is a wall's
        members = np.flatnonzero(np.append(is_fit, False)[patches.owner])
        if not len(members) or not len(local.places):
            return None
        chances = self.chances[question][
            tree_of(local.places).query(local.seen.xyz[members, :2])[1]
        ]
        weights = np.bincount(patches.owner[members], chances) * local.seen.spacing**2
        return int(weights.argmax()) if weights.max() > LEAST_PATCH / 10 else None

    def _whole(self, face: int, predicate: str) -> Finding:
        place = self.local.sketch.polygons[face]
        return Finding(
            f"The {self._name(face)} face of {_m2(place.area)} {predicate}.",
            place,
            self._number(face),
        )

    def _number(self, face: int) -> int | None:
        numbers = self.local.sketch.numbers
        return None if numbers is None else int(numbers[face])

    def _name(self, face: int) -> str:
        gradient = self.local.sketch.planes[face, :2]
        return "flat" if math.hypot(*gradient) < LEVEL_GRADIENT else _compass(-gradient)


def _compass(way: Floats) -> str:
    """
    >>> _compass(np.array([-0.1, 1]))
    'north'
    """
    return COMPASS[round(math.atan2(way[1], way[0]) / (math.pi / 4)) % 8]


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"


def _m2(area: float) -> str:
    return f"{max(area, 1):.0f} m²"


def _off(residuals: Floats) -> str:
    middle = np.median(residuals) if len(residuals) else 0.0
    return f"{abs(middle):.1f} m {'above' if middle > 0 else 'below'}"
