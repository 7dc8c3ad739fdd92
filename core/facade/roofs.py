"""What LoD3 takes from the LoD2 roof: its faces, the height of its eaves, and its step walls."""

from __future__ import annotations

import math

import numpy as np
import shapely

from ..geometry.arrays import Floats, groups, lengths
from ..model import xbml_elements as xbml
from ..roof.cells import OUTSIDE
from .covering import FOLD, Covering
from .sides import Line, rings_of

STEP_HEIGHT, STEP_LENGTH = 2.5, 3.0  # m; a smaller wall on a roof is not searched
RIM = 0.9  # m; a face no wider than this, on a flat roof's border, is the top of a parapet


def without_rims(covering: Covering, outline: shapely.Polygon) -> Covering:
    """The roof under the parapets that LoD2 holds as narrow faces of their own."""
    ends, left, right = covering.edges
    is_rim = shapely.is_empty(shapely.buffer(covering.polygons, -RIM / 2, quad_segs=1))
    is_rim &= shapely.distance(covering.polygons, outline.boundary) < 0.01
    rise = covering.rises.mean(axis=1)
    offers = (right != OUTSIDE) & is_rim[left] & ~is_rim[right] & covering.is_flat[right]
    offers &= (rise > FOLD) & (rise < 2)
    heir = np.arange(len(is_rim))
    order = np.flatnonzero(offers)[lengths(ends[offers, 1] - ends[offers, 0]).argsort()]
    heir[left[order]] = right[order]
    if not offers.any():
        return covering
    polygons: list[shapely.Polygon] = []
    planes: list[Floats] = []
    for face, own in groups(heir).items():
        merged = shapely.union_all(covering.polygons[own])
        if len(own) > 1:
            merged = (
                merged.buffer(0.001, join_style="mitre")
                .buffer(-0.001, join_style="mitre")
                .simplify(3e-4)
            )
        polygons += shapely.get_parts(merged).tolist()
        planes += [covering.planes[face]] * (len(polygons) - len(planes))
    return Covering(np.array(polygons), np.array(planes))


def step_walls(covering: Covering) -> list[Line]:
    """The large walls that stand on lower roofs."""
    tall = covering.edges[0][covering.rises.max(axis=1) > STEP_HEIGHT]
    if not len(tall):
        return []
    chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(tall), directed=True))
    corners = [shapely.get_coordinates(chain).round(4) for chain in shapely.simplify(chains, 0.002)]
    lines = [Line(a, b) for chain in corners for a, b in zip(chain, chain[1:])]
    return [line for line in lines if line.length > STEP_LENGTH]


def eave_heights(covering: Covering, share: float = 0.0) -> dict[int, float]:
    """For each whole roof with that share of the plan, and the largest, where its walls end."""
    ends, left, _ = covering.edges
    wholes = covering.wholes()
    areas = np.bincount(wholes, shapely.area(covering.polygons))
    z = covering.height(left[:, None], ends).mean(axis=1)
    weights = lengths(ends[:, 1] - ends[:, 0]) * ~(np.abs(covering.rises) < FOLD).all(axis=1)
    found = {}
    for whole, own in groups(wholes[left]).items():
        if areas[whole] >= min(share * areas.sum(), areas.max()):
            own = own[z[own].argsort()]
            found[whole] = float(
                z[own[weights[own].cumsum().searchsorted(0.25 * weights[own].sum())]]
            )
    return found


def roof_elements(covering: Covering, levels: Floats) -> list[xbml.Roof]:
    """Each face goes with the floor that is nearest under the eaves of its whole roof."""
    eaves = eave_heights(covering)
    roofs: dict[int, xbml.Roof] = {}
    for face, whole in enumerate(covering.wholes().tolist()):
        floor = int(np.abs(levels[1:] - eaves[whole]).argmin()) + 1
        roof = roofs.setdefault(floor, xbml.Roof(floor=floor if floor < len(levels) - 1 else None))
        rings = [ring.round(4) for ring in rings_of(covering.polygons[face])]
        a, b, c = covering.planes[face].tolist()
        slope = round(float(covering.slopes[face]), 4)
        roof.children.append(
            (xbml.FlatRoof if covering.is_flat[face] else xbml.SlopedRoof)(
                height=round(a * rings[0][0, 0] + b * rings[0][0, 1] + c - levels[floor], 4),
                corners=[list(map(tuple, ring.tolist())) for ring in rings],
                slope=slope,
                azimuth=round(math.degrees(math.atan2(-a, -b)) % 360, 4) if slope else 0.0,
            )
        )
    return [roofs[floor] for floor in sorted(roofs)]
