"""Roofs a gap in a plan by carrying on the faces around it."""

from __future__ import annotations

import itertools

import numpy as np
import shapely

from ..drawn.layout import Layout, cells_between
from ..drawn.network import SAME, rings_of, segments_of
from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints, groups, lengths
from ..quality.folds import SMALLEST_STEP
from ..roof.cells import OUTSIDE, Cells
from ..roof.labelling import Energy, minimise
from ..roof.partition import HEADROOM, LINE_COST, MIN_WALL, STEP_COST, WALL_COST
from ..roof.planes import heights
from .rebuilding import RoofPlan
from .site import RoofData

HEIRS = 8  # faces with the longest borders, which may take a share of a gap
OFF_COST = 0.15  # for each m² of points that lie off their plane
SPARE_COST = 10.0  # for each m² under a level plane, where no neighbour can go on


def filled(layout: Layout, gap: shapely.Geometry, data: RoofData, feedback: Feedback) -> RoofPlan:
    """The plan of the data's outline. The layout's faces cover all of it but the gap."""
    shared = shapely.area(shapely.intersection(layout.polygons, gap.buffer(0.05)))
    heirs = np.argsort(-shared, kind="stable")[: min(HEIRS, np.count_nonzero(shared))]
    lines = shapely.intersection(shapely.linestrings(_lines(layout, heirs, gap)), gap)
    segments = [segments_of(each) for each in (rings_of(layout.polygons), lines)]
    cells = cells_between(data.outline, np.vstack(segments))
    labels = layout.faces_under(cells)
    is_open = shapely.intersects(gap, shapely.point_on_surface(cells.polygons))
    centres = shapely.get_coordinates(shapely.point_on_surface(layout.polygons))
    tops = heights(layout.planes, centres)
    planes = np.vstack(
        [layout.planes, np.array([0, 0, np.median(tops[heirs] if len(heirs) else tops)])]
    )
    if is_open.any():
        misfit = np.full((len(cells), len(planes)), np.inf)
        misfit[~is_open, labels[~is_open]] = 0
        misfit[is_open, -1] = SPARE_COST * shapely.area(cells.polygons[is_open]) + 1
        costs = _costs(cells, np.flatnonzero(is_open), planes[heirs], data, float(tops.max()))
        misfit[np.ix_(is_open, heirs)] = costs
        labels = minimise(_energy(cells, planes, misfit), feedback)
    is_loose = np.arange(len(planes)) == len(layout.planes)
    return RoofPlan(cells, labels, planes, is_loose, np.zeros(len(planes), bool))


def _lines(layout: Layout, heirs: Ints, gap: shapely.Geometry) -> Floats:
    """Long lines where the heirs' planes meet, and along the steps that end at the gap."""
    if gap.is_empty:
        return np.zeros((0, 2, 2))
    box = np.reshape(gap.bounds, (2, 2))
    centre, reach = box.mean(axis=0), float(lengths(box[1] - box[0])) + 1
    lines = []
    for one, other in itertools.combinations(layout.planes[heirs], 2):
        if (size := float(lengths((one - other)[:2]))) > 1e-3:
            across = (one - other)[:2] / size
            middle = centre - across * heights(one - other, centre) / size
            lines.append(middle + np.outer([-reach, reach], [-across[1], across[0]]))
    is_ours = np.isin(layout.sides, heirs).all(axis=1)
    for ends, sides in zip(layout.lines[is_ours], layout.sides[is_ours]):
        is_step = np.abs(heights(np.subtract(*layout.planes[sides]), ends)).max() > SMALLEST_STEP
        for at, tip in enumerate(ends if is_step else ()):
            if gap.distance(shapely.Point(tip)) < 2 * SAME:
                way = tip - ends[1 - at]
                lines.append(np.array([tip, tip + way * reach / lengths(way)]))
    return np.reshape(lines, (-1, 2, 2))


def _costs(cells: Cells, chosen: Ints, planes: Floats, data: RoofData, top: float) -> Floats:
    """Of each plane in each of the chosen cells; infinite where it would sink or soar."""
    costs, fitter, members = np.zeros((len(chosen), len(planes))), data.fitter, {}
    if fitter:
        top = max(top, fitter.evidence.highest)
        members = groups(cells.locate(fitter.evidence.sample.xyz[:, :2]))
    for row, cell in zip(costs, chosen.tolist()):
        if fitter and cell in members:
            weight = OFF_COST * fitter.evidence.sample.spacing**2
            row += weight * fitter.misfits(planes, members[cell])
        z = heights(planes[:, None], shapely.get_coordinates(cells.polygons[cell]))
        row[((z < data.floor + MIN_WALL) | (z > top + HEADROOM)).any(axis=1)] = np.inf
    return costs


def _energy(cells: Cells, planes: Floats, misfit: Floats) -> Energy:
    inner = cells.right != OUTSIDE
    ends = cells.xy[cells.edges[inner]]
    size, sides = lengths(ends[:, 1] - ends[:, 0]), np.column_stack([cells.left, cells.right])
    costs = LINE_COST * size, STEP_COST * size, WALL_COST * size
    return Energy(misfit, sides[inner], ends, planes, *costs, 0.0, shapely.area(cells.polygons))
