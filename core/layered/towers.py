"""Finds towers, spires and domes: summits whose slices are compact and concentric."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ..cloud.grid import Grid
from ..feedback import Feedback
from ..geometry.arrays import Floats, lengths, percentile
from ..geometry.axes import off_square
from ..roof.evidence import RoofEvidence
from ..roof.planes import Planes
from .branches import Slice, grow_tree
from .relief import MIN_CELL, Relief
from .sections import circle_of, key_slices, regular_shape

MIN_POINTS = 100
MAX_SPACING = 1.0  # m; sparser points cannot show a curve
STANDS_OUT = 7.0  # m above three quarters of the roof
MAX_PLANELESS = 0.4  # of the points
ASKEW = math.radians(12)
MIN_FACETS = 3  # that face askew of the walls, in different directions
COMPACT = 0.68  # area over that of the circle with the same girth; a square has 0.79
DRIFT = 0.25  # radii by which a slice's centre may leave the axis
MIN_HEIGHT = 2.0  # m
MIN_SLENDER_HEIGHT = 6.0  # m, for a tower that is not round
MIN_AREA = 6.0  # m²
ROUGH_CELL, ROUGH_STEP, ROUGH_LEVELS = 0.6, 0.8, 40  # m, m, and the most slices of the quick test
CROSS = ndimage.generate_binary_structure(2, 1)  # the cells that touch one
JOINT = 0.0004  # m between parts: within the snap tolerance, yet rounding cannot make them overlap
LEFTOVER = 1.2  # m; a narrower strip between a tower and the outline belongs to the tower


@dataclass(frozen=True, eq=False)
class Tower:
    outline: shapely.Polygon
    is_round: bool


def may_have_towers(evidence: RoofEvidence, planes: Planes, xyz: Floats) -> bool:
    """A quick test that ordinary houses fail: a part stands out, or planes fit it badly."""
    if len(xyz) < MIN_POINTS or evidence.outline.area / len(xyz) > MAX_SPACING**2:
        return False
    roof = evidence.sample.xyz[~evidence.sample.on_wall, 2]
    is_steep = (planes.on_wall | (planes.labels < 0)) & (evidence.to_outline > 0.5)
    if (
        is_steep.mean() > MAX_PLANELESS
        or not len(roof)
        or np.partition(xyz[:, 2], -5)[-5] > percentile(roof, 75) + STANDS_OUT
    ):
        return _has_compact_summit(evidence, xyz)
    gradients = planes.coefficients[lengths(planes.coefficients[:, :2]) > 0.1]
    aspects = np.arctan2(gradients[:, 1], gradients[:, 0])
    askew = aspects[np.abs(off_square(aspects, evidence.axes[0])) > ASKEW]
    return len(np.unique(np.round(askew / (math.pi / 4)) % 8)) > MIN_FACETS and _has_compact_summit(
        evidence, xyz
    )


def _has_compact_summit(evidence: RoofEvidence, xyz: Floats) -> bool:
    """Whether a rough raster shows anything that `find_towers` could take. It errs towards yes."""
    grid = Grid.over(xyz, max(ROUGH_CELL, 1.5 * evidence.sample.spacing))
    tops = np.nan_to_num(grid.highest(grid.index(xyz), xyz[:, 2]), nan=evidence.floor)
    tops = ndimage.grey_closing(tops, 3)
    order = np.argsort(-tops, axis=None)  # so the cells over any level come first
    x, y = (index * grid.cell for index in np.divmod(order, tops.shape[1]))
    z, from_corner = tops.take(order), x * x + y * y
    levels = np.arange(tops.max() - 0.8 * MIN_HEIGHT, evidence.floor, -ROUGH_STEP)
    for level in levels[:: len(levels) // ROUGH_LEVELS + 1]:
        is_over = tops > level
        over = np.count_nonzero(is_over)
        own = ndimage.label(is_over, CROSS)[0].take(order[:over]) - 1
        cells = np.bincount(own)
        sx, sy, squares = (np.bincount(own, each[:over]) for each in (x, y, from_corner))
        radii = np.sqrt(cells / math.pi) * grid.cell
        inertia = squares / cells - (sx**2 + sy**2) / cells**2 + grid.cell**2 / 6
        spread = inertia / (radii**2 / 2)  # a circle has 1, and a square 1.047
        rise, slender = z[:over] - level, 0.7 * np.maximum(MIN_SLENDER_HEIGHT, 2 * radii)
        is_like = (spread < 1.04) & (np.bincount(own, rise > 0.7 * MIN_HEIGHT) > 0)
        is_like |= (spread < 1.7) & (np.bincount(own, rise > slender[own]) > 0)
        if (is_like & (math.pi * radii**2 > 0.7 * MIN_AREA)).any():
            return True
    return False


def find_towers(evidence: RoofEvidence, xyz: Floats, feedback: Feedback) -> list[Tower]:
    """The tallest first. They do not overlap."""
    relief = Relief.of(xyz, evidence.outline, evidence.floor)
    stacks = [
        _tower_of(slices) for slices in grow_tree(relief, evidence.outline, feedback).leaves()
    ]
    found: list[Tower] = []
    free = evidence.outline
    for stack in sorted(stacks, key=lambda stack: -stack[-1].height):
        rise, first = stack[-1].height - stack[0].height, key_slices(stack, 0.1, relief.cell)[0]
        foot = next(each for each in stack if each.shape is first.shape)
        base = shapely.Polygon(foot.shape.exterior)
        if rise < MIN_HEIGHT or base.area < MIN_AREA:
            continue
        wide = [each for each in stack if each.radius > max(1.5, 4 * relief.cell)]
        is_round = (
            bool(wide)
            and np.mean([bool(circle_of(each.shape.exterior)) for each in wide[::3]]) > 0.6
        )
        is_slender = rise > max(MIN_SLENDER_HEIGHT, 2 * stack[0].radius)
        if (is_round or is_slender) and free.contains(base.point_on_surface()):
            base = (
                _sharpened(base, foot.height, xyz, evidence)
                if relief.cell > 1.3 * MIN_CELL
                else base
            )
            outline = _with_leftovers(
                regular_shape(base, evidence.axes, 0.3, feedback).buffer(0), free
            )
            if outline.area > MIN_AREA:
                found.append(Tower(outline, bool(is_round)))
                free = free.difference(outline.buffer(JOINT, join_style="mitre"))
    return found


def _sharpened(
    base: shapely.Polygon, height: float, xyz: Floats, evidence: RoofEvidence
) -> shapely.Polygon:
    """The silhouette traced anew from the points around it alone, which allow a finer grid."""
    window = base.buffer(2 * LEFTOVER, quad_segs=2).intersection(evidence.outline)
    own = xyz[shapely.contains_xy(window, xyz[:, 0], xyz[:, 1])]
    if len(own) < MIN_POINTS:
        return base
    shapes = Relief.of(own, window, evidence.floor).silhouettes(np.array([height]))[0]
    best = max(shapes, key=lambda shape: shape.intersection(base).area, default=base)
    return shapely.Polygon(best.exterior)


def _tower_of(slices: list[Slice]) -> list[Slice]:
    """From the summit down, the slices that are compact around one axis."""
    start, axis = len(slices) - 1, slices[-1].shape.centroid
    for at in range(len(slices) - 2, -1, -1):
        shape, radius = slices[at].shape, slices[at].radius
        is_compact = 4 * math.pi * shape.area > COMPACT * shape.convex_hull.length**2
        is_near = shape.centroid.distance(axis) < DRIFT * radius + 0.5
        is_ledge = radius > 1.35 * slices[at + 1].radius + 0.8
        if radius > 2 and (
            not (is_compact and is_near)
            or (is_ledge and slices[-1].height - slices[at].height > MIN_HEIGHT)
        ):
            break
        start, axis = at, shape.centroid if radius < 2.5 else axis
    return slices[start:]


def _with_leftovers(shape: shapely.Geometry, outline: shapely.Polygon) -> shapely.Polygon:
    core = outline.difference(shape).buffer(-LEFTOVER / 2, join_style="mitre")
    rest = core.buffer(LEFTOVER / 2 + 0.01, join_style="mitre").difference(shape)
    near = outline.difference(rest).intersection(shape.buffer(LEFTOVER, join_style="mitre"))
    parts = [part for part in shapely.get_parts(near) if part.area > 0]
    return max(parts, key=lambda part: part.area, default=shapely.Polygon())
