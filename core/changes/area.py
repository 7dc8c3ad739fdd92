"""Where an unmodelled building is new, and where it is of a district that the model never had."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..geometry.boxes import grown
from .findings import Patch
from .placing import OldModel

NEIGHBOURHOOD = 200.0  # m
MARGIN = 5.0  # m around the modelled buildings: the width of a house at the end of a row
MOSTLY_MODELLED = 3.0  # times as much roof in the model as outside its area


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
