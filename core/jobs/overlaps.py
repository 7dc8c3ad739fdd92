"""Finds the footprints that repeat or overlap, whose buildings would stand in one another."""

from __future__ import annotations

import numpy as np
import shapely

from ..geometry.arrays import groups
from ..model.doubts import Doubt, Remark
from .footprint_points import PlacedFootprint

SLIVER = 1.0  # m²; neighbours that were digitised apart overlap by less, or in a thin strip
THIN = 0.1  # m
MUCH = 0.1  # of a footprint
SAME = 0.95  # of both
NAMED = 5


def overlaps(placed: list[PlacedFootprint], ids: list[str]) -> dict[int, Remark]:
    """For each footprint that overlaps others, by its position, a remark that names them."""
    shapes = np.array([None if each.fault else each.geometry for each in placed], object)
    broken = np.flatnonzero(~shapely.is_valid(shapes) & ~shapely.is_missing(shapes))
    shapes[broken] = shapely.buffer(shapely.make_valid(shapes[broken]), 0)
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    one, other = one[one < other], other[one < other]
    if not len(one):
        return {}
    unit, areas = placed[0].units.plan, shapely.area(shapes)
    common = shapely.intersection(shapes[one], shapes[other])
    shared = shapely.area(common)
    is_real = (shared * unit**2 > SLIVER) & (2 * shared * unit > THIN * shapely.length(common))
    is_real |= shared > MUCH * np.minimum(areas[one], areas[other])
    one, other = np.append(one[is_real], other[is_real]), np.append(other[is_real], one[is_real])
    shared, found = np.tile(shared[is_real], 2), {}
    for at, pairs in groups(one).items():
        pairs = pairs[np.argsort(other[pairs])]
        is_same = shared[pairs] > SAME * np.maximum(areas[at], areas[other[pairs]])
        same, others = ([ids[each] for each in other[pairs[own]]] for own in (is_same, ~is_same))
        clauses = [f"repeats {_listed(same)}"] if same else []
        if others:
            clauses.append(f"overlaps {_listed(others)}")
        doubt = Doubt.OVERLAP if shared[pairs].sum() > MUCH * areas[at] else None
        found[at] = Remark(f"Its footprint {', and '.join(clauses)}.", doubt)
    return found


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more
