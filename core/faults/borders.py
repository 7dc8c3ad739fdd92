"""The borders of a roof's faces, cut into short pieces, each with what lies across it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask, cross2, lengths, ranges
from ..roof.planes import heights
from .sketch import Sketch

PIECE = 1.0  # m at most
BESIDE = 0.06  # m; producers' faces miss one another by less
FOLD = 0.05  # m between two faces that meet without a step
OPEN, NEIGHBOUR = -1, -2  # in place of a face across


@dataclass(frozen=True, eq=False)
class Borders:
    """A fold is listed once. A step is listed twice, at its top and at its foot."""

    middles: Floats
    along: Floats  # unit vectors, with the own face on the left
    sizes: Floats  # m in plan
    edge: Ints  # the straight edge that each is a piece of
    face: Ints
    across: Ints  # a face, OPEN or NEIGHBOUR
    planes: Floats
    planes_across: Floats  # the own plane where it is open

    @classmethod
    def of(cls, sketch: Sketch, neighbours: Sequence[Sketch] = ()) -> Borders:
        starts, runs, owner = _edges(sketch)
        size = lengths(runs)
        counts = np.ceil(size / PIECE).astype(np.int64)
        edge, number = ranges(np.zeros_like(counts), counts)
        middles = starts[edge] + runs[edge] * ((number + 0.5) / counts[edge])[:, None]
        along, face = (runs / size[:, None])[edge], owner[edge]
        step = BESIDE * along[:, ::-1] * [1, -1]
        over, across = sketch.facet_at(np.vstack([middles - step, middles + step])).reshape(2, -1)
        planes = sketch.planes[face]
        others = np.where(across[:, None] < 0, planes, sketch.planes[across])
        for other in neighbours:
            free = np.flatnonzero(across == OPEN)
            theirs = other.facet_at(middles[free] + 2 * step[free])
            across[free[theirs >= 0]] = NEIGHBOUR
            others[free[theirs >= 0]] = other.planes[theirs[theirs >= 0]]
        is_twin = (np.abs(heights(planes - others, middles)) < FOLD) & (across > face)
        kept = ~is_twin & ((over == face) | (over < 0))  # nor what lies under another face
        kept |= not kept.any()
        columns = middles, along, (size / counts)[edge], edge, face, across, planes, others
        return cls(*(column[kept] for column in columns))

    @property
    def outward(self) -> Floats:
        return self.along[:, ::-1] * [1, -1]

    @property
    def is_inner(self) -> Mask:
        return self.across >= 0

    @property
    def drops(self) -> Floats:
        """How far the roof across lies lower."""
        return heights(self.planes - self.planes_across, self.middles)

    @property
    def lengths(self) -> Floats:
        """On the slope."""
        return self.sizes * np.hypot(1, (self.planes[:, :2] * self.along).sum(axis=1))

    def samples(self, count: int) -> Floats:
        """So many points, evenly along each piece: shaped (pieces, count, 3)."""
        stations = ((np.arange(count) + 0.5) / count - 0.5) * self.sizes[:, None]
        xy = self.middles[:, None] + stations[..., None] * self.along[:, None]
        return np.dstack([xy, heights(self.planes[:, None], xy)])

    def lines(self, which: Mask | Ints) -> np.ndarray:
        half = (self.along * self.sizes[:, None] / 2)[which]
        return shapely.linestrings(np.stack([self.middles[which] + s * half for s in (-1, 1)], 1))


def _edges(sketch: Sketch) -> tuple[Floats, Floats, Ints]:
    """The start, the run and the face of each straight edge, with its face on the left."""
    parts, face = shapely.get_parts(shapely.simplify(sketch.polygons, 0.02), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    at = np.flatnonzero((ring[1:] == ring[:-1]) & (np.diff(xy, axis=0) != 0).any(axis=1))
    starts, runs, ring = xy[at], xy[at + 1] - xy[at], ring[at]
    is_outer = np.append(True, part[1:] != part[:-1])
    is_anticlockwise = np.bincount(ring, cross2(starts - xy[0], runs), len(rings)) > 0
    is_turned = (is_outer != is_anticlockwise)[ring, None]
    return starts + runs * is_turned, np.where(is_turned, -runs, runs), face[part[ring]]
