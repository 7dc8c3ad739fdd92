"""Decides which plane roofs which part of the footprint."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, lengths, percentile, ranges
from ..geometry.axes import SAME_AXIS, off_square
from .cells import GRID, OUTSIDE, Cells, cut
from .evidence import RoofEvidence
from .extension import extend
from .labelling import Energy, minimise
from .planes import heights, narrow, slope_cosines
from .topology import RoofGraph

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


@dataclass(frozen=True, eq=False)
class _Offers:
    """Each cell, in order, with each plane that is in its reach."""

    cell: Ints
    plane: Ints
    misfit: Floats

    def table(self, values: Floats, planes: int) -> Floats:
        """Values of the offers as cells by planes; infinite where there is no offer."""
        table = np.full((self.cell[-1] + 1, planes), np.inf)
        table[self.cell, self.plane] = values
        return table


def divide(
    evidence: RoofEvidence, graph: RoofGraph, coarseness: float, feedback: Feedback
) -> Partition:
    """Partition the footprint. A `coarseness` over 1 makes boundaries and faces dearer.

    The planes are those of the graph, and then a spare level one.
    """
    spare = [0, 0, max(percentile(evidence.sample.xyz[:, 2], 50), evidence.floor + 2 * MIN_WALL)]
    coefficients = np.concatenate([graph.planes.coefficients, [spare]])
    lines = np.concatenate([graph.folds.ends, graph.steps.ends])
    is_exact = np.arange(len(lines)) < len(graph.folds.ends)
    lines = extend(lines, is_exact, evidence.outline, 1 + 2 * evidence.sample.spacing)

    cost = face_cost(evidence, coarseness)
    for is_last in (False, True):
        cells = cut(evidence.outline, shapely.linestrings(lines))
        cell_of = cells.locate(evidence.sample.xyz[:, :2])
        offers = _offers(evidence, graph, coefficients, cells, cell_of, feedback)
        is_barred = _barred(evidence, cells, coefficients, offers)
        allowed = offers.table(np.where(is_barred, np.inf, offers.misfit), len(coefficients))
        if is_last or not np.count_nonzero(is_barred):
            break
        starts = offers.cell.searchsorted(np.arange(len(cells)))
        missed = allowed.min(axis=1) - np.minimum.reduceat(offers.misfit, starts) > cost
        if not missed.any():
            break
        wanted = offers.table(offers.misfit, len(coefficients))[missed].argmin(axis=1)
        lines = np.vstack([lines, _limits(evidence, coefficients[wanted], cells.polygons[missed])])

    labels = allowed.argmin(axis=1)
    if np.count_nonzero(labels != labels[0]):
        labels = minimise(_energy(evidence, cells, coefficients, allowed, coarseness), feedback)
    return Partition(cells, labels, coefficients, cell_of)


def _energy(
    evidence: RoofEvidence, cells: Cells, coefficients: Floats, misfit: Floats, coarseness: float
) -> Energy:
    inner = (cells.right != OUTSIDE).nonzero()[0]
    ends = cells.xy.take(cells.edges.take(inner, 0), 0)
    vectors = ends[:, 0] - ends[:, 1]
    turn = off_square(np.arctan2(vectors[:, 1], vectors[:, 0]), evidence.axes[:, None])
    is_skew = (np.abs(turn) > SAME_AXIS).all(axis=0)
    size = lengths(vectors) * coarseness**0.5
    return Energy(
        misfit,
        np.array([cells.left[inner], cells.right[inner]]).T,
        ends,
        coefficients,
        LINE_COST * size,
        np.where(is_skew, SKEW_STEP_COST, STEP_COST) * size,
        WALL_COST * size,
        face_cost(evidence, coarseness),
        cells.areas,
    )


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


def _offers(
    evidence: RoofEvidence,
    graph: RoofGraph,
    coefficients: Floats,
    cells: Cells,
    cell_of: Ints,
    feedback: Feedback,
) -> _Offers:
    """The cost of each plane in each cell that it reaches."""
    cell, plane, drift = _in_reach(evidence, graph, cells)
    misfit = (
        np.where(plane == len(graph.planes), SPARE_COST, DRIFT_COST * drift) * cells.areas[cell]
    )
    # The solid's walls explain the points that lie below its roof.
    on_wall = graph.planes.on_wall | (evidence.sample.on_wall & (graph.planes.labels < 0))
    to_wall = np.where(
        on_wall, np.minimum(evidence.to_outline, STEP_WALL_ERROR), evidence.to_outline
    )
    columns, weight = (*coefficients.T, slope_cosines(coefficients)), evidence.sample.spacing**2
    # Each point of a cell is paired with each plane that is in reach of the cell.
    order = narrow(cell_of, len(cells)).argsort(kind="stable")
    limits = cell_of[order].searchsorted(np.arange(len(cells) + 1))
    x, y, z = evidence.sample.xyz.take(order, 0).T.copy()
    to_wall, on_wall, first, last = to_wall[order], on_wall[order], limits[cell], limits[1:][cell]
    totals = (last - first).cumsum()
    cuts = [0, *totals.searchsorted(np.arange(PAIRS, totals[-1], PAIRS)).tolist(), len(cell)]
    for own in map(slice, cuts, cuts[1:]):
        stop_if_cancelled(feedback)
        pair, near = ranges(first[own], last[own])
        label = plane[own][pair]
        a, b, c, cosine = (column[label] for column in columns)
        below = (a * x[near] + b * y[near] + c - z[near]) * cosine
        cost = point_costs(below, to_wall[near], on_wall[near])
        if graph.planes.is_rounded:
            cost[on_wall[near]] = 0  # they lie where the cloud smears a step, on neither roof
        misfit[own] += weight * np.bincount(pair, cost, own.stop - own.start)
    return _Offers(cell, plane, misfit)


def _in_reach(evidence: RoofEvidence, graph: RoofGraph, cells: Cells) -> tuple[Ints, Ints, Floats]:
    """Pairs of a cell and a plane, and how far its centre lies from the box around the plane.

    The spare plane reaches every cell.
    """
    cos, sin, count = math.cos(evidence.axes[0]), math.sin(evidence.axes[0]), len(graph.planes)
    turn = np.array([[cos, -sin], [sin, cos]])
    order = narrow(graph.planes.labels, count).argsort(kind="stable")
    starts = graph.planes.labels[order].searchsorted(np.arange(count))
    xy = evidence.sample.xyz.take(order, 0)[:, :2] @ turn
    low, high = np.minimum.reduceat(xy, starts), np.maximum.reduceat(xy, starts)
    centres = shapely.get_coordinates(shapely.centroid(cells.polygons)) @ turn
    squares = np.zeros((count + 1, len(cells)))
    for centre, middle, half in zip(centres.T.copy(), (low + high).T / 2, (high - low).T / 2):
        gaps = centre - middle[:, None]
        np.abs(gaps, out=gaps)
        gaps -= half[:, None]
        np.maximum(gaps, 0.0, out=gaps)
        gaps *= gaps
        squares[:-1] += gaps
    reach = np.sqrt(squares[:-1].min(axis=0, initial=1e12)) + REACH
    cell, plane = np.divmod((squares < reach * reach).T.ravel().nonzero()[0], count + 1)
    return cell, plane, np.sqrt(squares[plane, cell])


def _barred(evidence: RoofEvidence, cells: Cells, coefficients: Floats, offers: _Offers) -> Mask:
    """The offers whose plane would rise above the points or sink to the floor."""
    lowest, highest = evidence.floor + MIN_WALL, evidence.top + HEADROOM
    west, south, east, north = cells.bounds.T
    a, b, c = (column[offers.plane] for column in coefficients.T)
    middle = a * ((west + east) / 2)[offers.cell] + b * ((south + north) / 2)[offers.cell] + c
    radii = np.hypot(east - west, north - south) / 2 + GRID
    spread = np.hypot(coefficients[:, 0], coefficients[:, 1])[offers.plane] * radii[offers.cell]
    is_barred = (middle + spread > highest) | (middle - spread < lowest)
    is_barred &= offers.plane < len(coefficients) - 1
    doubtful = is_barred.nonzero()[0]  # for all that the circles around their cells tell
    if len(doubtful):
        xy, owner = shapely.get_coordinates(cells.polygons, return_index=True)
        limits, cell = owner.searchsorted(np.arange(len(cells) + 1)), offers.cell[doubtful]
        offer, corner = ranges(limits[cell], limits[1:][cell])
        z = heights(coefficients.take(offers.plane[doubtful][offer], 0), xy.take(corner, 0))
        is_barred[doubtful] = np.bincount(offer, (z > highest) | (z < lowest)) > 0
    return is_barred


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
