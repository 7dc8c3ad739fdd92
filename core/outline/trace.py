"""Alpha shapes around building points."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import Delaunay

from ..cloud.grid import Grid, widened
from ..cloud.in_plan import plan_tree
from ..cloud.points import Index
from ..feedback import Feedback
from ..geometry.arrays import Floats, Mask, cross2, groups, lengths
from ..geometry.neighbourhoods import first_of_voxels
from ..workers.threads import side_by_side

ALPHA = 1.5  # spacings; the radius of the largest empty circle within a roof
MIN_ALPHA = 0.45  # m
WIDE, LANE = 0.6, 0.35  # of alpha: the radius of a wide triangle, and of its middle
FINEST = 0.05  # m; closer points add nothing to an outline
SPLIT = 5  # small cells to an alpha, so that a wide radius is three of them
MAX_SMALL_CELLS = 30_000_000  # over one block; more would take more memory than its triangles
MIN_COURTYARD = 6.0  # m²; a smaller hole is more often a skylight
MIN_SEEN = 0.1  # of a courtyard shows as ground
NARROWEST = 1.0  # m
LINK = 2.5  # m; what is narrower joins no two buildings
LINKED_AREA = 20.0  # m²; a smaller thing at the end of a link is a porch or a shed, and stays on
INSET = 0.4  # spacings by which an alpha shape lies inside the true edge, on average
ON_ROWS = 0.8  # of its sides are one spacing long, if it runs along a grid, half a cell inside
MAX_OVERHANG = 0.25  # m
BLIND_AREA = 400.0  # m²; a hole without ground in it is a dark or glass roof up to this size


def default_alpha(spacing: float) -> float:
    return max(MIN_ALPHA, ALPHA * spacing)


def alpha_shapes(
    xy: Floats, ground: Floats, alpha: float, feedback: Feedback, wanted: shapely.Geometry
) -> list[shapely.Polygon]:
    """The union of the Delaunay triangles whose circumradius is at most `alpha`.

    A wide triangle with `ground` points under its middle spans a lane, and is left out. So are the
    groups of points that lie far from `wanted`.
    """
    if len(xy) < 3:
        return []
    xy = np.ascontiguousarray(xy)  # or each `take` would copy them all
    grid = Grid.over(xy, alpha, margin=2)
    cell = grid.index(xy)
    occupied = grid.holds(cell)
    block_of = ndimage.label(ndimage.maximum_filter(occupied, 2), np.ones((3, 3)))[0]
    boxes, block_of = ndimage.find_objects(block_of), block_of.ravel()
    # Only the points near an edge are looked at. What they enclose is known from the grid.
    under = grid.index(ground)
    inner = ~widened(~occupied | grid.holds(under), 1)
    deep = ~widened(~inner, 1)
    lanes = plan_tree(ground.compress(widened(occupied, 1).ravel()[under], 0))
    rim = np.flatnonzero(~deep.ravel()[cell])
    rim = rim[first_of_voxels(xy.take(rim, 0), FINEST)]
    blocks = [(number, xy.take(rim[at], 0)) for number, at in groups(block_of[cell[rim]]).items()]

    def shapes_of(block: tuple[int, Floats]) -> list[shapely.Polygon]:
        number, points = block
        own = points.compress(_are_exposed(points, grid, deep, boxes[number - 1]), 0)
        if len(own) < 3:
            return []
        try:
            mesh = Delaunay(own - own[0])
        except (RuntimeError, ValueError):  # all on a line; scipy 1.7 does not offer QhullError
            return []
        corners = own.take(mesh.simplices.T, 0)
        middles = corners.sum(axis=0) / 3
        centre = grid.index(middles)
        kept = inner.ravel()[centre] & (block_of[centre] == number)
        centres, radii = _circumcircles(*corners)
        kept |= radii <= WIDE * alpha
        wide = np.flatnonzero(~kept & (radii <= alpha))
        kept[wide] = lanes.query(middles[wide], distance_upper_bound=alpha)[0] > LANE * alpha
        # A circle with points in it is that of no real triangle, and stands for narrow ones.
        gaps = np.flatnonzero(~kept & np.isfinite(radii))
        kept[gaps] = plan_tree(points).query(centres[gaps])[0] < radii[gaps] * (1 - 1e-9)
        return _enclosed(own, mesh, kept)

    near = [block for block in blocks if len(block[1]) >= 3 and _is_near(block[1], wanted, alpha)]
    return [shape for shapes in side_by_side(shapes_of, near, feedback) for shape in shapes]


def _is_near(xy: Floats, wanted: shapely.Geometry, reach: float) -> bool:
    """Whether the hull of some points comes within reach of an area. Mostly their box tells."""
    box = shapely.box(*(limit(column) for limit in (np.min, np.max) for column in xy.T))
    if wanted.distance(box) > reach:
        return False
    if wanted.intersects(shapely.Point(xy[0])):
        return True
    return bool(wanted.distance(shapely.linestrings(xy).convex_hull) <= reach)


def _are_exposed(xy: Floats, grid: Grid, deep: Mask, box: tuple[slice, slice]) -> Mask:
    """Which points may lie on a wide, empty circle. No other is a corner of an alpha shape.

    They lie in a `box` of the grid, whose `deep` cells count as full.
    """
    if deep[box].size * SPLIT**2 > MAX_SMALL_CELLS:
        return np.ones(len(xy), bool)
    margin = 4  # small cells: a radius, and one more
    is_full = np.pad(deep[box].repeat(SPLIT, 0).repeat(SPLIT, 1), margin)
    small = grid.cell / SPLIT
    origin = grid.origin + [side.start * grid.cell - margin * small for side in box]
    cell = Grid(origin, small, (len(is_full), is_full.shape[1])).index(xy)
    is_full.ravel()[cell] = True
    return widened(~widened(is_full, 1), 3).ravel()[cell]


def _circumcircles(a: Floats, b: Floats, c: Floats) -> tuple[Floats, Floats]:
    """The centre and the radius for each triangle. They are not finite if it has no area."""
    u, v = b - a, c - a
    turned = u * (lengths(v) ** 2)[:, None] - v * (lengths(u) ** 2)[:, None]
    with np.errstate(all="ignore"):
        spokes = turned[:, ::-1] * [-1, 1] / (2 * cross2(u, v))[:, None]
    return a + spokes, lengths(spokes)


def _enclosed(xy: Floats, mesh: Delaunay, kept: Mask) -> list[shapely.Polygon]:
    triangle, side = np.nonzero(kept[:, None] & ~np.append(kept, False)[mesh.neighbors])
    ends = mesh.simplices[triangle[:, None], (side[:, None] + [1, 2]) % 3]
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(xy[ends])))
    centres = shapely.points(xy[mesh.simplices[triangle]].mean(axis=1))
    return list(faces[np.unique(shapely.STRtree(centres).query(faces, "contains")[0])])


def true_edges(
    shapes: list[shapely.Polygon], ground: Index, spacing: float, feedback: Feedback
) -> list[shapely.Polygon]:
    """Fill the holes that show no ground, cut off fences, and move each edge to the wall."""
    moved = side_by_side(lambda shape: _to_walls(shape, ground, spacing), shapes, feedback)
    found = [shape for shape in moved if not shape.is_empty]
    blocks = shapely.get_parts(shapely.union_all(found)) if found else []
    return [part for parts in side_by_side(_without_links, blocks, feedback) for part in parts]


def _to_walls(shape: shapely.Polygon, ground: Index, spacing: float) -> shapely.Geometry:
    holes = [
        ring for ring in shape.interiors if _is_courtyard(shapely.Polygon(ring), ground, spacing)
    ]
    filled = shapely.Polygon(shape.exterior, holes)
    core = filled.buffer(-NARROWEST / 2, join_style="mitre", mitre_limit=2)
    if core.is_empty:
        return core
    grow = NARROWEST / 2 + _offset(filled, ground, spacing)
    return core.buffer(grow, join_style="mitre", mitre_limit=2)


def _without_links(block: shapely.Polygon) -> list[shapely.Polygon]:
    """Its buildings, without a fence, a hedge or a narrow canopy that runs from one to another."""
    if block.area < 2 * LINKED_AREA:
        return [block]
    cores = shapely.get_parts(block.simplify(FINEST).buffer(-LINK / 2, quad_segs=4))
    if len(cores) < 2:
        return [block]
    bodies = shapely.buffer(cores, LINK / 2 + 2 * FINEST, quad_segs=4)
    bodies = bodies[shapely.area(bodies) >= LINKED_AREA]
    rest = shapely.get_parts(block.difference(shapely.union_all(bodies)))
    links = rest[(shapely.distance(rest[:, None], bodies) < FINEST).sum(axis=1) > 1]
    if not len(links):
        return [block]
    parts = shapely.get_parts(block.difference(shapely.union_all(links).buffer(FINEST / 10)))
    return list(parts) if len(parts) > 1 else [block]


def _offset(shape: shapely.Polygon, ground: Index, spacing: float) -> float:
    """The outermost points lie inside the roof's edge; ground under the roof shows an overhang."""
    depth = len(ground.inside(shape)) * spacing**2 / shape.length
    sides = lengths(np.diff(shapely.get_coordinates(shape.exterior), axis=0))
    is_on_rows = (np.abs(sides - spacing) < spacing / 100).mean() > ON_ROWS
    inset = 0.5 if is_on_rows else INSET
    return inset * spacing - min(2 * depth, MAX_OVERHANG)  # a scanner sees under one side of two


def _is_courtyard(hole: shapely.Polygon, ground: Index, spacing: float) -> bool:
    if not MIN_COURTYARD < hole.area < BLIND_AREA:
        return hole.area >= BLIND_AREA
    return len(ground.inside(hole)) > max(1, MIN_SEEN * hole.area / spacing**2)
