"""Whether an addition is an annex, a new building, or of a district that the model never had."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..geometry.boxes import grown
from .findings import Patch
from .placing import OldBuilding, OldModel

TOUCH = 0.75  # m between an annex and its building, as both are drawn a little aside
CONTACT = 1.5  # m of wall that they share at the least
ANNEX = 0.7  # of its building's area at the most, if it is lower
WING = 0.4  # and if it is as high, since a house in a row is about as large as the next
LOWER = 1.5  # m under the top of its building
NEIGHBOURHOOD = 200.0  # m
MARGIN = 5.0  # m around the modelled buildings: the width of a house at the end of a row
MOSTLY_MODELLED = 3.0  # times as much roof in the model as outside its area


def host_of(patch: Patch, near: dict[int, OldBuilding]) -> int | None:
    """The building of which a patch is an annex, or None if it is one of its own."""
    reach = patch.shape.buffer(TOUCH)
    touched = {
        at: old
        for at, old in near.items()
        if old.plan.boundary.intersection(reach).length >= CONTACT
    }
    hosts = {at: old for at, old in touched.items() if _could_host(old, patch)}
    if not hosts or _fills_a_gap(patch, touched):
        return None
    return min(hosts, key=lambda at: _waste(hosts[at].plan, patch.shape))


def _top(old: OldBuilding) -> float:
    """Its height above its floor."""
    if old.roof is None:
        return np.inf
    inner = shapely.get_coordinates(shapely.point_on_surface(old.roof.polygons))
    return float(np.nanmax(np.append(old.heights(inner), old.roof.floor))) - old.roof.floor


def _could_host(old: OldBuilding, patch: Patch) -> bool:
    share = ANNEX if patch.height < _top(old) - LOWER else WING
    return bool(patch.shape.area <= share * old.plan.area)


def _fills_a_gap(patch: Patch, touched: dict[int, OldBuilding]) -> bool:
    """Whether it is the like of a building that it shares a side with, as in a row."""
    reach = patch.shape.buffer(TOUCH)
    return any(
        patch.shape.area > ANNEX * old.plan.area
        and abs(patch.height - _top(old)) < LOWER
        and old.plan.boundary.intersection(reach).length > patch.shape.length / 4
        for old in touched.values()
    )


def _waste(plan: shapely.Geometry, patch: shapely.Geometry) -> float:
    """By how much the box around a building grows. An annex stays within its width, as a rule."""
    both = shapely.union(plan, patch)
    return both.minimum_rotated_rectangle.area - plan.minimum_rotated_rectangle.area


def in_area(patches: Sequence[Patch], area: shapely.Geometry) -> list[bool]:
    """Which patches lie in an area for the most part."""
    return [2 * area.intersection(each.shape).area >= each.shape.area for each in patches]


def in_modelled_area(patches: Sequence[Patch], olds: OldModel) -> list[bool]:
    """Which patches lie among the model's buildings, or beside them where it lacks little else."""
    is_among, modelled = np.zeros(len(patches), bool), np.zeros(len(patches))
    for at, patch in enumerate(patches):
        plans = [old.plan for old in olds.near(patch.shape.bounds, NEIGHBOURHOOD).values()]
        hull = shapely.GeometryCollection(plans).convex_hull.buffer(MARGIN)
        is_among[at], modelled[at] = in_area([patch], hull)[0], shapely.area(plans).sum()
    outside = shapely.STRtree([each.shape for each, among in zip(patches, is_among) if not among])
    areas = shapely.area(outside.geometries)

    def lacking(patch: Patch) -> float:
        return areas[outside.query(shapely.box(*grown(patch.shape.bounds, NEIGHBOURHOOD)))].sum()

    return [
        bool(among or own >= MOSTLY_MODELLED * lacking(patch))
        for patch, among, own in zip(patches, is_among, modelled)
    ]
