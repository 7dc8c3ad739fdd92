"""Clusters of points that the model does not explain."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, components, groups
from ..geometry.neighbourhoods import tree_of
from .seen import SeenPoints

REACH = 1.7  # spacings between the points of one patch
OVERHANG = 0.3  # m beside the outline, within which a point may be of either side
FITTED = 12  # patches at most get a plane


class Kind(IntEnum):
    ABOVE = 0
    BELOW = 1
    GROUND = 2  # inside the outline
    OUTSIDE = 3  # raised, and of no neighbour


@dataclass(frozen=True, eq=False)
class Patches:
    """The largest first."""

    owner: Ints  # the patch of each point, or -1
    kind: Ints
    count: Ints
    area: Floats  # m²
    offset: Floats  # m from the model, on average
    smooth: Floats  # the share of its points that lie on small planes
    width: Floats  # m
    length: Floats
    flatness: Floats  # m RMS from one plane; -1 for a small patch
    depth: Floats  # m from the borders of the faces, at most
    contact: Floats  # m from the outline, at least
    leafy: Floats  # the share of its points

    @classmethod
    def of(cls, seen: SeenPoints) -> Patches:
        kinds = np.select(
            [
                seen.on_roof & (seen.residual > seen.tolerance),
                seen.on_roof & (seen.residual < -seen.tolerance),
                seen.is_low & (seen.to_outline < -OVERHANG / 2),
                ~seen.is_low & ~seen.is_taken & (seen.to_outline > OVERHANG),
            ],
            list(Kind),
            -1,
        )
        odd = np.flatnonzero(kinds >= 0)
        # Points of one kind join, unless they lie far above one another as those of a wall do.
        places = np.column_stack([seen.xyz[odd, :2], kinds[odd] * 100 + seen.residual[odd] / 3])
        pairs = tree_of(places).query_pairs(REACH * seen.spacing, output_type="ndarray")
        patch = components(len(odd), *pairs.T)
        order = np.argsort(-np.bincount(patch), kind="stable")
        patch = np.argsort(order)[patch]
        owner, count = np.full(len(kinds), -1), np.bincount(patch)
        owner[odd] = patch

        def mean(values: np.ndarray) -> Floats:
            return np.bincount(patch, values) / count

        def most(values: Floats) -> Floats:
            found = np.full(len(count), -np.inf)
            np.maximum.at(found, patch, values)
            return found

        x, y = (column - mean(column)[patch] for column in seen.xyz[odd, :2].T)
        middle, turn = mean(x * x + y * y) / 2, np.hypot(mean(x * x - y * y) / 2, mean(x * y))
        width, length = (np.sqrt(12 * np.abs(middle + s * turn) + seen.spacing**2) for s in (-1, 1))
        flatness = np.full(len(count), -1.0)
        for at, members in groups(patch[patch < FITTED]).items():
            if len(members) > 4:
                xyz = seen.xyz[odd[patch == at]]
                flatness[at] = max(np.linalg.eigvalsh(np.cov(xyz.T))[0], 0) ** 0.5
        return cls(
            owner,
            most(kinds[odd].astype(float)).astype(np.int64),
            count,
            count * seen.spacing**2,
            mean(seen.residual[odd]),
            mean(seen.roughness[odd] < 1.5 * seen.noise + 0.005),
            width,
            length,
            flatness,
            most(seen.to_border[odd]),
            -most(-np.abs(seen.to_outline[odd])),
            mean(seen.is_leafy[odd]),
        )

    def table(self) -> Floats:
        """A row for each patch, and a last one of -1 for none."""
        rows = np.column_stack([column for name, column in vars(self).items() if name != "owner"])
        return np.vstack([rows, np.full(rows.shape[1], -1)])

    def shape(self, at: int, seen: SeenPoints) -> shapely.Geometry:
        """The ground that a patch covers."""
        xy = seen.xyz[self.owner == at, :2]
        xy = xy[:: len(xy) // 400 + 1]
        reach = (self.area[at] / len(xy)) ** 0.5
        covered = (
            shapely.multipoints(xy).buffer(1.5 * reach, quad_segs=2).buffer(-reach, quad_segs=2)
        )
        return covered.simplify(reach / 4)
