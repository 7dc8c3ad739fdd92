"""Splits a block at the borders of parcels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..geometry.arrays import Floats
from .cutting import MIN_PIECE, THINNEST, opened, overshot, shared_out

SEAM = 0.3  # m; parcels that were digitised apart leave such gaps


@dataclass(frozen=True, eq=False)
class PlacedParcels:
    """Valid polygons in the cloud's CRS, and their ids."""

    shapes: np.ndarray
    ids: np.ndarray

    @cached_property
    def _bounds(self) -> Floats:
        return shapely.bounds(self.shapes).reshape(-1, 4)

    def near(self, box: Floats) -> PlacedParcels:
        """Those whose bounds reach into a box."""
        bounds = self._bounds
        is_near = ((bounds[:, :2] <= box[2:]) & (bounds[:, 2:] >= box[:2])).all(axis=1)
        return PlacedParcels(self.shapes[is_near], self.ids[is_near])


def by_parcels(
    outline: shapely.Polygon, parcels: list[shapely.Geometry]
) -> list[tuple[shapely.Polygon, int | None]]:
    """The pieces of an outline, each with the position of its parcel, if it stands on one.

    Only roof of some width is a house, so eaves stay on theirs. Of parcels that overlap, the
    smaller counts.
    """
    rest, cores = outline, []
    owners: list[int | None] = []
    for at in [*np.argsort(shapely.area(parcels), kind="stable").tolist(), None]:
        share = rest if at is None else rest.intersection(parcels[at])
        rest = rest if at is None else rest.difference(parcels[at])
        for core in _cores(share):
            cores.append(core)
            owners.append(at)
    if len(cores) < 2:
        areas = shapely.area(shapely.intersection(outline, parcels))
        return [(outline, int(areas.argmax()) if areas.max() > rest.area else None)]
    pieces = shared_out(outline, cores, _across_eaves(outline, cores))
    return [(piece, owners[at]) for piece, at in pieces]


def _cores(share: shapely.Geometry) -> list[shapely.Polygon]:
    """The parts of a parcel's share of a block, without slivers and thin tails."""
    parts = shapely.get_parts(opened(share, THINNEST).intersection(share.buffer(0)))
    return [part for part in parts if part.area >= MIN_PIECE]


def _across_eaves(
    outline: shapely.Polygon, cores: list[shapely.Polygon]
) -> list[shapely.LineString]:
    """Lines that carry each party wall on to the outline, across an eave over the street."""
    xy, own = shapely.get_coordinates(cores, return_index=True)
    corners = shapely.points(xy)
    corner, core = shapely.STRtree(shapely.buffer(cores, SEAM)).query(corners, "intersects")
    lines = shapely.shortest_line(corners[corner[core != own[corner]]], outline.boundary)
    return [
        shapely.LineString(overshot(shapely.get_coordinates(line)))
        for line in lines
        if 0 < line.length < THINNEST
    ]
