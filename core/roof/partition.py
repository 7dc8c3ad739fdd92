"""Decides which plane roofs which part of the footprint."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, lengths, percentile, ranges
from ..geometry.axes import SAME_AXIS, off_square
from .cells import OUTSIDE, Cells, cut, extend
from .evidence import RoofEvidence
from .labelling import Energy, minimise
from .planes import heights, slope_cosines
from .topology import Kind, RoofGraph

# Costs are in the units of the misfit: square metres of roof times metres of error.
LINE_COST = 0.03  # per metre between two planes
STEP_COST = 0.06  # more, where they do not meet
SKEW_STEP_COST = 0.15  # instead, where the step follows no wall
WALL_COST = 0.02  # per square metre of wall at a step
# A face is judged against its building and its evidence: what is a dormer on a house is clutter
# on a factory, and what a dense cloud shows clearly a sparse one only hints at.
FACE_COST = 1.5
HOUSE_AREA, HOUSE_SPACING = 50.0, 0.33  # m² and m; a face costs that much on such a house
# A terrace is many houses, so a building counts as larger than this only by its depth.
LARGEST_HOUSE = 1.5  # times that area
HOUSE_DEPTH = 8.0  # m of twice the area over the perimeter: a long row is as deep, a square twice
DRIFT_COST = 0.004  # per square metre, and per metre that a plane is carried beyond its points
SPARE_COST = 0.3  # per square metre under the level plane that is kept for where no other may go
SQUARE_COST = 3.0  # per square of the error, so that a few points far off weigh too
MAX_ERROR = 2.0  # m; a point further off is simply not explained
STEP_WALL_ERROR = 0.25  # m; a wall point below a roof is probably this near to a step wall
REACH = 3.0  # m that a plane may be carried further than the nearest one
HEADROOM = 0.9  # m that a roof may rise above the highest point
PAIRS = 30_000  # of points and planes that are weighed at once
MIN_WALL = 0.2  # m between floor and roof


@dataclass(frozen=True, eq=False)
class Partition:
    cells: Cells
    labels: Ints  # the plane of each cell
    coefficients: Floats
    cell_of: Ints  # for each point of the sample, its cell or OUTSIDE


def divide(
    evidence: RoofEvidence, graph: RoofGraph, coarseness: float, feedback: Feedback
) -> Partition:
    """Partition the footprint. A `coarseness` over 1 makes boundaries and faces dearer.

    The planes are those of the graph, and then a spare level one.
    """
    spare = [0, 0, max(percentile(evidence.sample.xyz[:, 2], 50), evidence.floor + 2 * MIN_WALL)]
    coefficients = np.vstack([graph.planes.coefficients, spare])
    lines = np.array([edge.ends for edge in graph.edges]).reshape(-1, 2, 2)
    is_exact = np.array([edge.kind != Kind.STEP for edge in graph.edges], bool)
    lines = extend(lines, is_exact, evidence.outline, 1 + 2 * evidence.sample.spacing)

    cost = face_cost(evidence, coarseness)
    for is_last in (False, True):
        cells = cut(evidence.outline, shapely.linestrings(lines))
        cell_of = cells.locate(evidence.sample.xyz[:, :2])
        misfit = _misfit(evidence, graph, coefficients, cells, cell_of, feedback)
        allowed = np.where(
            _barred(evidence, cells, coefficients, np.isfinite(misfit)), np.inf, misfit
        )
        missed = allowed.min(axis=1) - misfit.min(axis=1) > cost
        if is_last or not missed.any():
            break
        wanted = misfit[missed].argmin(axis=1)
        lines = np.vstack([lines, _limits(evidence, coefficients[wanted], cells.polygons[missed])])

    inner = cells.right != OUTSIDE
    ends = cells.edges[inner]
    vectors = cells.xy[ends[:, 0]] - cells.xy[ends[:, 1]]
    turn = off_square(np.arctan2(vectors[:, 1:], vectors[:, :1]), evidence.axes)
    is_skew = (np.abs(turn) > SAME_AXIS).all(axis=1)
    size = lengths(vectors) * coarseness**0.5
    energy = Energy(
        allowed,
        np.column_stack([cells.left[inner], cells.right[inner]]),
        cells.xy[ends],
        coefficients,
        LINE_COST * size,
        np.where(is_skew, SKEW_STEP_COST, STEP_COST) * size,
        WALL_COST * size,
        cost,
        shapely.area(cells.polygons),
    )
    return Partition(cells, minimise(energy, feedback), coefficients, cell_of)


def face_cost(evidence: RoofEvidence, coarseness: float) -> float:
    outline = evidence.outline
    size = min(outline.area / HOUSE_AREA, LARGEST_HOUSE)
    depth = 2 * outline.area / outline.length
    size *= max(1, depth / HOUSE_DEPTH) ** 2
    return FACE_COST * coarseness * (size * evidence.sample.spacing / HOUSE_SPACING) ** 0.5


def point_costs(below: Floats, to_wall: Floats, on_wall: Mask | bool) -> Floats:
    """Per square metre, of points that far under a plane and from a wall."""
    error = np.minimum(np.abs(below), MAX_ERROR)
    nearest = np.where(below > 0, np.minimum(error, to_wall), error)
    return np.where(on_wall, nearest, error) + SQUARE_COST * nearest**2


def _misfit(
    evidence: RoofEvidence,
    graph: RoofGraph,
    coefficients: Floats,
    cells: Cells,
    cell_of: Ints,
    feedback: Feedback,
) -> Floats:
    """The cost of each plane in each cell; infinite where the plane is out of reach."""
    xyz, area = evidence.sample.xyz, shapely.area(cells.polygons)
    drift = _drift(evidence, graph, cells)
    in_reach = np.column_stack(
        [drift < drift.min(axis=1, keepdims=True, initial=1e6) + REACH, area >= 0]
    )
    misfit = np.column_stack([DRIFT_COST * drift, np.full(len(cells), SPARE_COST)]) * area[:, None]
    # The solid's walls explain the points that lie below its roof.
    to_wall = evidence.to_outline.copy()
    on_wall = graph.planes.on_wall | (evidence.sample.on_wall & (graph.planes.labels < 0))
    to_wall[on_wall] = np.minimum(to_wall[on_wall], STEP_WALL_ERROR)
    cosines, weight = slope_cosines(coefficients), evidence.sample.spacing**2
    # Each point of a cell is paired with each plane that is in reach of the cell.
    order = np.argsort(cell_of, kind="stable")
    limits = cell_of[order].searchsorted(np.arange(len(cells) + 1))
    (x, y, z), to_wall, on_wall = xyz[order].T.copy(), to_wall[order], on_wall[order]
    pairs = np.argwhere(in_reach)
    sizes = np.diff(limits)[pairs[:, 0]]
    for own in np.split(pairs, sizes.cumsum().searchsorted(np.arange(PAIRS, sizes.sum(), PAIRS))):
        stop_if_cancelled(feedback)
        cell, label = own.T
        pair, near = ranges(limits[cell], limits[cell + 1])
        a, b, c, cosine = (column[label][pair] for column in (*coefficients.T, cosines))
        below = (a * x[near] + b * y[near] + c - z[near]) * cosine
        cost = point_costs(below, to_wall[near], on_wall[near])
        if graph.planes.is_rounded:
            cost[on_wall[near]] = 0  # they lie where the cloud smears a step, on neither roof
        misfit[cell, label] += weight * np.bincount(pair, cost, len(own))
    return np.where(in_reach, misfit, np.inf)


def _drift(evidence: RoofEvidence, graph: RoofGraph, cells: Cells) -> Floats:
    """How far each cell's centre lies from the box around each plane's points."""
    cos, sin = np.cos(evidence.axes[0]), np.sin(evidence.axes[0])
    turn = np.array([[cos, -sin], [sin, cos]])
    order = graph.planes.labels.argsort()
    starts = graph.planes.labels[order].searchsorted(np.arange(len(graph.planes)))
    xy = evidence.sample.xyz.take(order, 0)[:, :2] @ turn
    low, high = np.minimum.reduceat(xy, starts), np.maximum.reduceat(xy, starts)
    centres = shapely.get_coordinates(shapely.centroid(cells.polygons)) @ turn
    x, y = (
        np.abs(centres[:, k, None] - (low + high)[:, k] / 2) - (high - low)[:, k] / 2
        for k in (0, 1)
    )
    return np.sqrt(np.maximum(x, 0) ** 2 + np.maximum(y, 0) ** 2)


def _barred(evidence: RoofEvidence, cells: Cells, coefficients: Floats, offered: Mask) -> Mask:
    """Where a plane would rise above the points or sink to the floor."""
    owner = np.append(cells.left, cells.right)
    xy = cells.xy[cells.edges.T.ravel()][owner != OUTSIDE]  # each cell's corners, once
    owner = owner[owner != OUTSIDE]
    corner, plane = np.nonzero(offered[owner, :-1])
    z = heights(coefficients[plane], xy[corner])
    astray = (z > evidence.top + HEADROOM) | (z < evidence.floor + MIN_WALL)
    barred = np.zeros(offered.shape, bool)
    barred[owner[corner[astray]], plane[astray]] = True
    return barred


def _limits(evidence: RoofEvidence, planes: Floats, polygons: np.ndarray) -> Floats:
    """The contours that cut off the parts of the cells in which their best planes are barred."""
    bounds = shapely.bounds(polygons)
    centres, radii = (bounds[:, :2] + bounds[:, 2:]) / 2, lengths(bounds[:, 2:] - bounds[:, :2]) / 2
    lines = []
    for plane, centre, radius in zip(planes, centres, radii + 0.01):
        pitch = np.hypot(*plane[:2])
        for level in (evidence.floor + 2 * MIN_WALL, evidence.top + HEADROOM / 2):
            rise = level - heights(plane, centre)
            if abs(rise) < radius * pitch:
                along = np.array([-plane[1], plane[0]]) * radius / pitch
                middle = centre + plane[:2] * rise / pitch**2
                lines.append([middle - along, middle + along])
    return np.reshape(lines, (-1, 2, 2))
