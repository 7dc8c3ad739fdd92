"""The solid of walls, roofs, eaves and parapets, before it has openings."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, lengths
from ..model import Solid
from ..roof.cells import GRID, OUTSIDE, Cells, cut
from ..roof.plan import STRAIGHT, Plan
from ..roof.tidy import tidy
from .covering import Covering
from .shell import GROUND, Span, raise_shell
from .sides import bands

RAY = 2.3  # times the furthest that a roof is extended: enough for a ray at 30°


@dataclass(frozen=True, eq=False)
class Body:
    """In metres, with the floor at 0. The arrays have a value for each side; 0 for none."""

    rings: list[Floats]
    covering: Covering
    overhangs: Floats
    eave_thicknesses: Floats
    parapet_heights: Floats
    parapet_thicknesses: Floats

    def solid(self, shortest: float) -> Solid:
        """Edges under `shortest` collapse."""
        walls = shapely.Polygon(self.rings[0], self.rings[1:])
        eaves = bands(self.rings, 0 * self.overhangs, self.overhangs)
        parapets = bands(self.rings, self.overhangs - self.parapet_thicknesses, self.overhangs)
        shapes = np.concatenate([[walls], eaves, parapets])
        cells, face = self._cells(shapes[~shapely.is_empty(shapes)])
        probes = shapely.STRtree(shapely.point_on_surface(cells.polygons))

        def within(shapes: np.ndarray, values: Floats) -> Floats:
            shape, cell = probes.query(shapes, "contains")
            found = np.zeros(len(cells))
            np.maximum.at(found, cell, values[shape])
            return found

        is_body = within(np.array([walls]), np.ones(1)) > 0
        under = np.where(is_body, 0, within(eaves, self.eave_thicknesses))
        over = within(parapets, self.parapet_heights) * self.covering.is_flat[face]
        planes: dict[tuple[float, ...], int] = {(0, 0, 0): GROUND}
        spans: dict[Span, int] = {}
        labels = np.full(len(cells), OUTSIDE)
        for cell in np.flatnonzero(is_body | (under > 0)):
            a, b, c = self.covering.planes[face[cell]].tolist()
            low = (
                GROUND if is_body[cell] else planes.setdefault((a, b, c - under[cell]), len(planes))
            )
            high = planes.setdefault((a, b, c + over[cell]), len(planes))
            labels[cell] = spans.setdefault((low, high), len(spans))
        plan = Plan.dissolve(
            dataclasses.replace(cells, is_corner=np.ones(len(cells.xy), bool)), labels
        )
        _keep_corners(plan, [low == GROUND for low, _ in spans], shortest)
        tidy(plan, shortest)
        return raise_shell(plan, list(spans), np.array(list(planes), float))

    def _cells(self, shapes: np.ndarray) -> tuple[Cells, Ints]:
        """The plan cut along every line, and the roof face that covers or reaches each cell."""
        ends, left, right = self.covering.edges
        corners = shapely.points(shapely.get_coordinates(shapes))
        tree = shapely.STRtree(self.covering.polygons)
        beyond = tree.query_nearest(corners, return_distance=True)[1].max()
        rays = shapely.linestrings(self.covering.rays(RAY * beyond + 0.05))
        lines = np.concatenate(
            [shapely.boundary(shapes), shapely.linestrings(ends[left > right]), rays]
        )
        around = shapely.box(*(np.round(shapely.total_bounds(lines)) + np.array([-2, -2, 2, 2])))
        cells = cut(around, lines)
        face = self.covering.locate(
            shapely.get_coordinates(shapely.point_on_surface(cells.polygons))
        )
        is_open = np.zeros(len(cells), bool)
        is_open[cells.left[cells.right == OUTSIDE]] = True
        return cells, _spread(cells, face, rays, is_open)


def _spread(cells: Cells, face: Ints, rays: np.ndarray, is_open: np.ndarray) -> Ints:
    """A cell beyond the roof takes the face that it shares most edge with, not across a ray."""
    ends = cells.xy[cells.edges]
    weights = lengths(ends[:, 1] - ends[:, 0])
    middles = shapely.STRtree(shapely.points(ends.mean(axis=1)))
    is_ray = np.zeros(len(weights), bool)
    is_ray[middles.query(shapely.buffer(rays, 2 * GRID, quad_segs=1), "contains")[1]] = True
    inner = np.flatnonzero((cells.right != OUTSIDE) & ~is_open[cells.left] & ~is_open[cells.right])
    inner = inner[np.argsort(weights[inner], kind="stable")].repeat(2)
    pairs = np.column_stack([cells.left, cells.right])[inner]
    pairs[1::2] = pairs[1::2, ::-1]
    for giver, taker in (pairs[~is_ray[inner]].T, pairs.T):
        while (offers := (face[giver] != OUTSIDE) & (face[taker] == OUTSIDE)).any():
            face[taker[offers]] = face[giver[offers]]  # the longest comes last, and stays
    return face


def _keep_corners(plan: Plan, is_body: list[bool], shortest: float) -> None:
    """Hold the vertices at which walls or eaves turn in their places, and no others."""

    def zone(label: int) -> int:
        return OUTSIDE if label == OUTSIDE else is_body[label]

    borders = [(u, v) for u, v, left, right in plan.edges() if zone(left) != zone(right)]
    chains = shapely.line_merge(
        shapely.multilinestrings(np.array(plan.xy)[np.array(borders, np.int64)])
    )
    turns = shapely.get_coordinates(shapely.simplify(chains, STRAIGHT / 2, preserve_topology=False))
    wanted = set(map(tuple, turns.tolist()))
    plan.corners = set()
    for u, onward in plan.left.items():
        is_crowded = any(v in plan.corners and plan.length(u, v) < shortest for v in onward)
        if plan.xy[u] in wanted and not is_crowded:
            plan.corners.add(u)
    plan.straighten()
