"""What the points near a traced outline say about where its roof ends."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..cloud.in_plan import are_inside, inside, plan_tree
from ..geometry.arrays import Floats, Ints, Mask, components, percentile
from ..geometry.neighbourhoods import tree_of, voxels
from ..roof.planes import Planes, heights, moments, slope_cosines, spreads
from ..roof.sample import Sample

REACH = 1.0  # m, plus a spacing, that a wall may move
FINEST = 0.15  # m; closer points in plan count as one
PROBES = 16  # places that measure the area, for each point
MAX_PROBES = 25  # for each m²
TILE = 20.0  # m; they are laid out by tiles, so that the middle of a large block costs nothing
LINK = 2.2  # spacings between the points of one roof
GUTTER = 0.8  # m; a narrower plane is a gutter or a sill, and no reason for a wall to move
HOSTS = 4  # planes of the nearest points, on which a point may lie
# The plastic number gives the most even sequence of places, which lines up with no wall.
EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])
# An outline pays 1 for each m² that it takes in, and for each point's share of the area this much:
# if it lies on a plane of the roof, elsewhere on the building, or on something else.
ROOF, LOOSE, OTHER = -5.0, -2.5, 1.0
SPARSE = 0.6  # m; closer points find the plane of every real face, so the loose ones count less
SPIRE = 3.0  # m over most of the roof, where they count in full: a spire is too steep for planes
VOID = 0.4  # instead of 1, in a cloud from images: it has no points where a roof has no texture
SKIRT = -ROOF - 2  # on the lower half of a rounded edge: it weighs as much as the upper half


@dataclass(frozen=True, eq=False)
class Rim:
    """Places near an outline, and what it costs to enclose each, in square metres.

    This is the likelihood of points that fall at random: an outline should hold those of the
    roof, and as little empty area as it can.
    """

    xy: Floats  # from west to east
    costs: Floats
    roof: Floats  # the points that lie on its planes, in plan and in that order
    spacing: float  # m between those
    reach: float  # m that a wall may move
    noise: float  # m
    is_rounded: bool
    blur: float  # how many times dearer a wall is than in a clean cloud

    @classmethod
    def of(
        cls,
        outline: shapely.Polygon,
        floor: float,
        sample: Sample,
        planes: Planes,
        xyz: Floats,
        is_building: Mask,
    ) -> Rim:
        """`xyz` are all the points in and around the outline."""
        tops = _tops(xyz, is_building)
        xyz, is_building = xyz.take(tops, 0), is_building[tops]
        is_inside = are_inside(outline, xyz)
        spacing = (outline.area / max(np.count_nonzero(is_inside & is_building), 1)) ** 0.5
        reach = REACH + spacing
        band = outline.boundary.buffer(reach, quad_segs=2)
        shapely.prepare(band)
        near = np.flatnonzero(are_inside(band, xyz))
        xyz, is_building, is_inside = xyz.take(near, 0), is_building[near], is_inside[near]

        is_roof, is_skirt, is_covered = _on_roof(xyz, is_building, floor, sample, planes, spacing)
        is_roof[is_roof] = _joined(xyz[is_roof, :2], is_inside[is_roof], spacing)
        is_spire = xyz[:, 2] > percentile(sample.xyz[planes.labels >= 0, 2], 75) + SPIRE
        loose = np.where(is_spire, LOOSE, LOOSE * min(1, spacing / SPARSE) ** 2)
        costs = np.select(
            [is_roof, is_skirt, is_building & is_inside, is_covered],
            [ROOF, SKIRT, loose, 0.0],
            OTHER,
        )
        probes, share = _probes(band, min(PROBES / spacing**2, MAX_PROBES))
        if planes.blur > 1:
            share *= VOID
        xy = np.vstack([xyz[:, :2], probes])
        costs = np.append(costs * spacing**2, np.full(len(probes), share))
        order, roof = xy[:, 0].argsort(), xyz[is_roof, :2]
        return cls(
            np.asfortranarray(xy.take(order, 0)),
            costs[order],
            np.asfortranarray(roof[roof[:, 0].argsort()]),
            spacing,
            reach,
            sample.noise,
            planes.is_rounded,
            planes.blur,
        )


def _tops(xyz: Floats, is_building: Mask) -> Ints:
    """The highest point at each place in plan, of the building if that has one there."""
    first, cell = voxels(xyz[:, :2], FINEST)
    rank, highest = xyz[:, 2] + 1e4 * is_building, np.full(len(first), -np.inf)
    np.maximum.at(highest, cell, rank)
    tops = np.flatnonzero(rank == highest[cell])[::-1]
    first[cell[tops]] = tops
    return first


def _on_roof(
    xyz: Floats, is_building: Mask, floor: float, sample: Sample, planes: Planes, spacing: float
) -> tuple[Mask, Mask, Mask]:
    """Which points lie on the roof, which low on its rounded edge, and which under its eaves."""
    least = np.linalg.eigvalsh(spreads(moments(sample.xyz, planes.labels, len(planes))))[:, 0]
    is_wide = 12 * least > GUTTER**2
    hosts = np.flatnonzero(np.append(is_wide | ~is_wide.any(), False)[planes.labels])
    tree = plan_tree(sample.xyz.take(hosts, 0))
    is_roof, is_skirt, is_covered = np.zeros((3, len(xyz)), bool)
    # Off the building, only a rounded edge can be roof.
    is_asked = is_building | planes.is_rounded
    others = xyz[:, :2].compress(~is_asked, 0)
    is_covered[~is_asked] = tree.query(others, distance_upper_bound=spacing)[0] < spacing
    xyz = xyz.compress(is_asked, 0)
    apart, nearest = tree.query(xyz[:, :2], HOSTS)
    offered, z = planes.labels[hosts].take(nearest.T), xyz[:, 2]
    levels = heights(planes.coefficients.take(offered, 0), xyz)
    off = np.abs(levels - z) * slope_cosines(planes.coefficients)[offered]
    is_on = is_building[is_asked] & (off.min(axis=0) < planes.tolerance)
    # The wall stands halfway down the slope that image matching makes of it.
    is_low = z - floor < (levels[0] - floor) / 2
    is_edge = planes.is_rounded & (z < levels[0]) & ~is_on
    is_roof[is_asked] = is_on | (is_edge & ~is_low & (apart[:, 0] < REACH / 2))
    is_skirt[is_asked], is_covered[is_asked] = is_edge & is_low, apart[:, 0] < spacing
    return is_roof, is_skirt, is_covered


def _joined(xy: Floats, is_inside: Mask, spacing: float) -> Mask:
    """Which points are linked to those in the outline, unlike a roof of one height over a lane."""
    reach, found = LINK * spacing, is_inside.copy()
    outside, inner = xy.compress(~is_inside, 0), plan_tree(xy.compress(is_inside, 0))
    is_beside = inner.query(outside, distance_upper_bound=1.01 * reach)[0] <= reach
    group = components(len(outside), *tree_of(outside).query_pairs(reach, output_type="ndarray").T)
    found[~is_inside] = np.bincount(group, is_beside)[group] > 0
    return found


def _probes(band: shapely.Polygon, density: float) -> tuple[Floats, float]:
    """Places spread evenly over an area, and the share of it that each stands for."""
    west, south, east, north = band.bounds
    x, y = np.meshgrid(np.arange(west, east, TILE), np.arange(south, north, TILE))
    is_used = shapely.intersects(band, shapely.box(x, y, x + TILE, y + TILE))
    steps = EVEN_STEPS[:, None] * np.arange(math.ceil(TILE**2 * density))
    pattern = TILE * (steps - np.floor(steps))
    xy = (np.array([x[is_used], y[is_used]])[..., None] + pattern[:, None]).reshape(2, -1)
    return xy.compress(inside(band, xy.T), 1).T, TILE**2 / pattern.shape[1]
