"""The buildings of any city model as simulated houses, which the scanner can fly over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..geometry.arrays import Floats, components, cross3, groups, lengths, successors
from ..model import Building, SurfaceType
from ..model.documents import UPRIGHT
from ..roof.planes import heights
from .house import Body, Facet, House
from .town import ORIGIN, Town

SAME_PLANE = 0.03  # m; faces that lie this near one plane are one face from the air
SEAM = 0.005  # m; rounded coordinates leave such gaps between faces
SAME_CORNER = 0.08  # m; producers' faces miss one another by this much
STREET = 10.0  # m between houses


def replica(building: Building) -> House | None:
    """A building in metres as a house on the origin, if it has a roof. Walls drop from its rim."""
    solids = list(building.best_solids())
    roofs = [
        solid.rings_of(face)
        for solid in solids
        for face in solid.surfaces
        if face.type == SurfaceType.ROOF
    ]
    if not roofs:
        return None
    foot = np.vstack([solid.vertices for solid in solids]).min(axis=0)
    facets: list[Body] = []
    faces = [[ring - foot for ring in rings] for rings in roofs]
    for rings in sorted(faces, key=lambda rings: -_plan(rings).area):
        if (plane := _plane(rings[0], facets)) is not None:
            for plan in shapely.get_parts(_plan(rings).buffer(SEAM, join_style="mitre")):
                facets.append(Facet(plan.bounds, plane[None], plan))
    return House(building.id, facets, np.zeros(3)) if facets else None


def _plan(rings: list[Floats]) -> shapely.Geometry:
    return shapely.Polygon(rings[0][:, :2], [ring[:, :2] for ring in rings[1:]]).buffer(0)


def _plane(ring: Floats, known: list[Body]) -> Floats | None:
    """The plane of a ring, which is a known one if that fits. None if it is upright."""
    spokes = ring - ring.mean(axis=0)
    normal = cross3(spokes, np.roll(spokes, -1, axis=0)).sum(axis=0)
    if abs(normal[2]) <= UPRIGHT * np.linalg.norm(normal):
        return None
    for body in known:
        if np.abs(heights(body.planes[0], ring[:, :2]) - ring[:, 2]).max() < SAME_PLANE:
            return body.planes[0]
    return np.append(-normal[:2], normal @ ring.mean(axis=0)) / normal[2]


def side_by_side(houses: Sequence[House]) -> Town:
    """A level town of houses that stand on the origin, in rows, with a street around each."""
    boxes = shapely.bounds([house.footprint for house in houses])
    sizes = boxes[:, 2:] - boxes[:, :2] + STREET
    row_length = max(sizes.prod(axis=1).sum() ** 0.5, sizes[:, 0].max())
    corners, x, y, row_depth = np.zeros((len(houses), 2)), 0.0, 0.0, 0.0
    for at in np.argsort(sizes[:, 1], kind="stable"):
        if x + sizes[at, 0] > row_length:
            x, y = 0.0, y + row_depth
        corners[at] = x, y
        x, row_depth = x + sizes[at, 0], sizes[at, 1]
    placed = [
        replace(house, origin=ORIGIN + np.append(corner + STREET - box[:2], 0))
        for house, corner, box in zip(houses, corners, boxes)
    ]
    east, north = ORIGIN[:2] + (corners + sizes).max(axis=0) + STREET
    return Town(placed, [], (ORIGIN[0], ORIGIN[1], east, north), 0.0)


def wireframe(house: House) -> tuple[Floats, list[tuple[int, int]]]:
    """The corners and edges of the roof faces that show from above. No edge passes a corner."""
    rings = [ring for rings in house.roof_rings() for ring in rings]
    ends = np.vstack(rings)
    pairs = cKDTree(ends).query_pairs(SAME_CORNER, output_type="ndarray")
    corner_of = components(len(ends), *pairs.T)
    corners = np.array([ends[at].mean(axis=0) for at in groups(corner_of).values()])
    following = successors(np.array([len(ring) for ring in rings]))
    edges = set()
    for start, end in zip(corner_of, corner_of[following]):
        if start != end:
            run, spokes = corners[end] - corners[start], corners - corners[start]
            share = spokes @ run / (run @ run)
            passed = np.flatnonzero(lengths(spokes - share.clip(0, 1)[:, None] * run) < SAME_CORNER)
            chain = passed[np.argsort(share[passed])].tolist()
            edges |= {(min(pair), max(pair)) for pair in zip(chain, chain[1:])}
    return corners, sorted(edges)


def write_wireframes(town: Town, path: Path) -> None:
    """As OBJ lines, one object a house."""
    lines, first = [], 1
    for number, house in enumerate(town.houses, 1):
        corners, edges = wireframe(house)
        lines += [f"o house-{number}", *(f"v {x:.3f} {y:.3f} {z:.3f}" for x, y, z in corners)]
        lines += [f"l {first + start} {first + end}" for start, end in edges]
        first += len(corners)
    path.write_text("\n".join(lines) + "\n")
