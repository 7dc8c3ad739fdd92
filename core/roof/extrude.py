"""Raises a roof plan into a closed solid."""

from __future__ import annotations

import math

import numpy as np
import shapely

from ..geometry.arrays import Floats
from ..model import Solid, Surface, SurfaceType
from .cells import OUTSIDE
from .mend import Levels, mend
from .plan import STRAIGHT, Plan

Vertex = tuple[int, float]  # a vertex of the plan, at one height
Ring = list[Vertex]
Face = tuple[SurfaceType, list[Ring]]


def extrude(plan: Plan, coefficients: Floats, floor: float, lod: str) -> Solid:
    levels = mend(plan, coefficients, floor)
    caps = [
        (
            SurfaceType.GROUND if label == OUTSIDE else SurfaceType.ROOF,
            [[(u, levels[u][label]) for u in ring] for ring in rings],
        )
        for label, rings in plan_faces(plan)
    ]
    return assemble(plan, caps, [_walls(plan, levels)], lod)


def assemble(
    plan: Plan, caps: list[Face], walls: list[dict[tuple[int, int], Ring]], lod: str
) -> Solid:
    """Each set of walls holds at most one for an edge of the plan."""
    faces = caps + [
        (SurfaceType.WALL, [ring]) for tier in walls for ring in _join_walls(plan, tier)
    ]
    needless = _mid_edge_vertices(plan, faces)
    number: dict[Vertex, int] = {}
    surfaces = [
        Surface(
            kind,
            [
                [number.setdefault(v, len(number)) for v in ring if v not in needless]
                for ring in rings
            ],
        )
        for kind, rings in faces
    ]
    return Solid(lod, np.array([(*plan.xy[u], z) for u, z in number]), surfaces)


def plan_faces(plan: Plan) -> list[tuple[int, list[list[int]]]]:
    """The label and rings of each face: first the ground, as OUTSIDE, then from the largest."""
    shells: list[tuple[float, int, list[list[int]]]] = []
    holes = []
    for label, ring in plan.rings():
        area = plan.area(ring) * (-1 if label == OUTSIDE else 1)
        if area > 0:
            shells.append((area, label, [ring]))
        else:
            holes.append((label, ring))
    shells.sort()
    for label, hole in holes:
        owners = [rings for _, own, rings in shells if own == label]
        around = (
            rings
            for rings in owners[:-1]
            if shapely.contains_xy(
                shapely.Polygon([plan.xy[u] for u in rings[0]]), *plan.xy[hole[0]]
            )
        )
        next(around, owners[-1] if owners else []).append(hole)
    return [
        (label, rings)
        for _, label, rings in sorted(shells, key=lambda shell: (shell[1] != OUTSIDE, -shell[0]))
    ]


def _walls(plan: Plan, levels: dict[int, Levels]) -> dict[tuple[int, int], Ring]:
    """A wall for each edge with a step. Its ends take in every height that they pass."""
    stacks = {u: sorted(set(at.values())) for u, at in levels.items()}
    walls = {}
    for u, v, high, low in plan.edges():
        rise = levels[u][high] - levels[u][low] + levels[v][high] - levels[v][low]
        if rise < 0:
            u, v, high, low = v, u, low, high
        if rise:
            up, down = (
                [(end, z) for z in stacks[end] if levels[end][low] <= z <= levels[end][high]]
                for end in (v, u)
            )
            walls[u, v] = up + down[::-1]
    return walls


def _join_walls(plan: Plan, walls: dict[tuple[int, int], Ring]) -> list[Ring]:
    """Walls that carry on from one another in a straight line become one face."""
    onward = {}
    for u, v in walls:
        for w in plan.left[v]:
            if w != u and (v, w) in walls and plan.offset(v, u, w) < STRAIGHT:
                onward[u, v] = v, w
    followers = set(onward.values())
    joined, left = [], dict(walls)
    for edge in sorted(walls, key=followers.__contains__):
        if edge not in left:
            continue
        start, ring = edge[0], left.pop(edge)
        while edge in onward and onward[edge] in left:
            edge = onward[edge]
            following = left.pop(edge)
            if len({*ring} & {*following}) > 1 and plan.offset(edge[0], start, edge[1]) < STRAIGHT:
                ring = _unite(ring, following)
            else:
                joined.append(ring)
                start, ring = edge[0], following
        joined.append(ring)
    return joined


def _unite(one: Ring, other: Ring) -> Ring:
    """The outline of two rings that share one run of edges."""
    edges = [edge for ring in (one, other) for edge in zip(ring, ring[1:] + ring[:1])]
    present = set(edges)
    onward = {a: b for a, b in edges if (b, a) not in present}
    ring = [next(iter(onward))]
    while (following := onward[ring[-1]]) != ring[0]:
        ring.append(following)
    return ring


def _mid_edge_vertices(plan: Plan, faces: list[Face]) -> set[Vertex]:
    """The vertices that only break one straight edge in two."""
    neighbours: dict[Vertex, list[Vertex]] = {}
    for _, rings in faces:
        for ring in rings:
            for a, b in zip(ring, ring[1:] + ring[:1]):
                neighbours.setdefault(a, []).append(b)
    needless = set()
    for vertex, others in neighbours.items():
        if len(others) == 2:
            here, p, q = ((*plan.xy[u], z) for u, z in (vertex, *others))
            one, other, direct = math.dist(p, here), math.dist(here, q), math.dist(p, q)
            # For a slight bend, the detour is offset² · direct / (2 · one · other).
            if 2 * one * other * (one + other - direct) < STRAIGHT**2 * direct:
                needless.add(vertex)
    return needless
