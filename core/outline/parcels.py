"""Splits a block at the borders of parcels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, groups
from ..model.footprints import GRID
from .cutting import THINNEST, faces_of, overshot

SEAM = 0.3  # m; parcels that were digitised apart leave such gaps
MIN_PIECE = 8.0  # m² of a shed; less is the corner of a neighbour's roof


@dataclass(frozen=True, eq=False)
class PlacedParcels:
    """Valid polygons in the cloud's CRS, and their ids."""

    shapes: np.ndarray
    ids: np.ndarray

    def near(self, box: Floats) -> PlacedParcels:
        """Those whose bounds reach into a box."""
        bounds = shapely.bounds(self.shapes).reshape(-1, 4)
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
    faces = faces_of(outline, [*shapely.boundary(cores), *_across_eaves(outline, cores)])
    face, core = shapely.STRtree(cores).query(shapely.point_on_surface(faces), "within")
    house = np.full(len(faces), -1)
    house[face] = core
    _hand_out(faces, house)
    return [
        (piece, owners[at])
        for at, own in groups(house).items()
        for piece in shapely.get_parts(shapely.union_all(faces[own]))
        if at >= 0 and piece.area > MIN_PIECE / 2
    ]


def _cores(share: shapely.Geometry) -> list[shapely.Polygon]:
    """The parts of a parcel's share of a block, without slivers and thin tails."""
    inner = share.buffer(-THINNEST / 2, join_style="mitre")
    opened = inner.buffer(THINNEST / 2 + GRID, join_style="mitre")
    parts = shapely.get_parts(opened.intersection(share.buffer(0)))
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


def _hand_out(faces: np.ndarray, house: Ints) -> None:
    """Give each face without a house to the one that it most lies along."""
    one, other = shapely.STRtree(faces).query(faces, "touches")
    contact = shapely.length(shapely.intersection(faces[one], faces[other]))
    while (is_open := (house[one] < 0) & (house[other] >= 0) & (contact > 0)).any():
        best = np.where(is_open, contact, 0).argmax()
        house[one[best]] = house[other[best]]
