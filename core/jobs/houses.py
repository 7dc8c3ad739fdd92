"""The traced footprints that share party walls."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import shapely

from ..geometry.arrays import groups
from ..outline.block import TOUCH
from .footprint_points import FootprintPoints, PlacedFootprint, inside
from .store import Store


@dataclass(eq=False)
class PlacedHouse(PlacedFootprint):
    """One house of a block that was split."""

    neighbours: Sequence[shapely.Geometry] = ()  # those that touch it, in the cloud's CRS

    def points(self, store: Store) -> Iterator[FootprintPoints]:
        """Without its neighbours' roofs, into which its own may well run on."""
        others = shapely.transform(shapely.union_all(self.neighbours), self.frame.to_local)
        for points in super().points(store):
            is_kept = points.is_inside | ~inside(others, points.around.xyz)
            yield replace(
                points, around=points.around[is_kept], is_inside=points.is_inside[is_kept]
            )


def with_neighbours(placed: list[PlacedFootprint]) -> list[PlacedFootprint]:
    """The footprints, of which those that touch others are houses."""
    found = list(placed)
    if placed:
        shapes = np.array([None if each.fault else each.geometry for each in placed], object)
        grown = shapely.buffer(shapes, TOUCH / placed[0].units.plan, quad_segs=1)
        one, other = shapely.STRtree(shapes).query(grown, "intersects")
        one, other = one[one != other], other[one != other]
        for at, pairs in groups(one).items():
            own = {field.name: getattr(placed[at], field.name) for field in fields(placed[at])}
            found[at] = PlacedHouse(**own, neighbours=list(shapes[np.sort(other[pairs])]))
    return found
