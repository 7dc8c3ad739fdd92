"""Stitches a tree of silhouettes into a roof partition, from which the solid is extruded.

The band between two silhouettes is level, or is triangulated to slope from the one up to the other.
Where two silhouettes coincide there is no band, and extrusion puts a wall.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from ..cloud.points import Index
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, components, cross2
from ..geometry.neighbourhoods import tree_of
from ..quality.faces import triangulate
from ..roof.cells import GRID, OUTSIDE, cut
from ..roof.evidence import RoofEvidence
from ..roof.partition import MIN_WALL, Partition
from ..roof.planes import heights
from .branches import Branch
from .relief import Relief
from .sections import key_slices, regular_shape

PROFILE = 0.05  # m by which the surface may depart from the slices between two that are kept
OUTLINE = 0.25  # m by which a silhouette may move when it is simplified
NARROWEST = 0.22  # m; a narrower band is a wall
LEVEL = 0.12  # m of spread in the heights of a level band
STEEPEST = 25.0  # gradient
COPLANAR = 0.002  # m

Face = tuple[shapely.Polygon, Floats]  # its plan and its plane


class Stitcher:
    """With `sloping` off, all bands are level: cruder, but it cannot fail on a sliver."""

    def __init__(
        self,
        evidence: RoofEvidence,
        relief: Relief,
        coarseness: float,
        sloping: bool,
        feedback: Feedback,
    ) -> None:
        self.evidence, self.sloping, self.feedback = evidence, sloping, feedback
        self.scale = coarseness * max(1.0, relief.cell / 0.4)
        self.cell = relief.cell
        self.points = Index(relief.seen)

    def partition(self, root: Branch) -> Partition:
        shapes, planes = map(np.array, zip(*self._faces(root, self.evidence.outline)))
        cells = cut(self.evidence.outline, shapely.boundary(shapes))
        labels = shapely.STRtree(shapes).nearest(shapely.point_on_surface(cells.polygons))
        inner = cells.right != OUTSIDE
        one, other = labels[cells.left[inner]], labels[cells.right[inner]]
        corners, owner = shapely.get_coordinates(shapes, return_index=True)
        starts = owner.searchsorted(np.arange(len(shapes)))
        probes = corners[starts[:, None] + np.arange(3)]  # a face is a triangle, or else level
        gaps = heights(
            (planes[one] - planes[other])[:, None], np.hstack([probes[one], probes[other]])
        )
        is_level = ~planes[:, :2].any(axis=1)
        alike = np.abs(gaps).max(axis=1) < np.where(
            is_level[one] & is_level[other], LEVEL, COPLANAR
        )
        group = components(len(shapes), one[alike], other[alike])
        leaders = np.lexsort([-shapely.area(shapes), group])[
            np.unique(np.sort(group), return_index=True)[1]
        ]
        cell_of = cells.locate(self.evidence.sample.xyz[:, :2])
        return Partition(cells, group[labels], planes[leaders], cell_of)

    def _faces(self, branch: Branch, shape: shapely.Geometry) -> Iterator[Face]:
        """`shape` is the regular form of the branch's first slice."""
        keys = key_slices(branch.slices, PROFILE * self.scale, self.cell)
        source, level = keys[0].shape, keys[0].height  # a wall there stands on `shape` itself
        for key in keys[1:]:
            stop_if_cancelled(self.feedback)
            upper = shape if key.shape is source else self._within(key.shape, shape)
            if upper.is_empty:
                break
            yield from self._band(shape, upper, level, key.height)
            shape, source, level = upper, key.shape, key.height
        for child in branch.children:
            upper = self._within(child.slices[0].shape, shape)
            if not upper.is_empty:
                yield from self._faces(child, upper)
                shape = shape.difference(upper, grid_size=GRID)
        for part in _polygons(shape):
            yield from self._cap(part, level, not branch.children)

    def _within(self, silhouette: shapely.Polygon, lower: shapely.Geometry) -> shapely.Geometry:
        """The silhouette's regular form, cut to the one below and taking over its walls."""
        upper = regular_shape(silhouette, self.evidence.axes, OUTLINE * self.scale, self.feedback)
        upper = _opened(shapely.make_valid(upper).buffer(0).intersection(lower), NARROWEST / 2)
        if upper.is_empty:
            return upper
        band = _opened(lower.difference(upper), NARROWEST * self.scale)
        if band.area < 0.999 * (lower.area - upper.area):
            kept = lower.difference(_outgrown(band, upper), grid_size=GRID)
            upper = shapely.MultiPolygon(
                [p for p in _polygons(kept) if p.intersection(upper).area > 0.01]
            )
        return shapely.MultiPolygon(
            _polygons(shapely.set_precision(upper.simplify(5 * GRID), GRID))
        )

    def _band(
        self, lower: shapely.Geometry, upper: shapely.Geometry, low: float, high: float
    ) -> Iterator[Face]:
        for band in _polygons(lower.difference(upper, grid_size=GRID)):
            own = self.points.inside(band)
            own = own[(low - 0.3 < own[:, 2]) & (own[:, 2] < high + 0.3)]
            z = own[:, 2]
            middle = float(np.median(z)) if len(z) else (low + high) / 2
            limit = LEVEL if band.area > band.length / 2 else min(LEVEL, (high - low) / 4)
            is_level = len(z) > 4 and np.ptp(np.percentile(z, [20, 80])) < limit
            if is_level or not self.sloping or band.area < 0.05:
                yield band, self._level(middle)
                continue
            triangles = triangulate(band)
            xy = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
            is_up = shapely.distance(upper, shapely.points(xy)) < 10 * GRID
            # A roof that runs into a tower ends at its own ridge, far below the tower's next slice.
            reached = np.percentile(z, 95) + (high - low) / 4 if len(z) > 20 else high
            top = high if reached > high - (high - low) / 4 else np.percentile(z, 95)
            levels = np.where(is_up, top, low)
            if band.area > band.length and len(z) > 20:  # and it meets the tower below that ridge
                beside = np.median(z[tree_of(own[:, :2]).query(xy, 3)[1]], axis=2)
                levels = np.where(
                    is_up & (beside < low + 0.6 * (top - low)), np.maximum(beside, low), levels
                )
            yield from self._sloping(triangles, xy, levels)

    def _cap(self, shape: shapely.Polygon, level: float, is_summit: bool) -> Iterator[Face]:
        """A point, where a small summit rises above its last slice; else level."""
        z = self.points.inside(shape)[:, 2]
        z = z[z > level - 0.3]
        centre, ring = (
            shapely.get_coordinates(shape.centroid),
            shapely.get_coordinates(shape.exterior),
        )
        turns = cross2(ring[:-1] - centre, ring[1:] - centre)
        is_star = (
            not shape.interiors and abs(turns.sum()) * 0.003 < (turns * np.sign(turns.sum())).min()
        )
        is_level = len(z) > 4 and np.ptp(np.percentile(z, [20, 80])) < LEVEL / 2
        if (
            self.sloping
            and is_summit
            and is_star
            and len(z)
            and not is_level
            and z.max() > level + LEVEL
        ):
            xy = np.stack(
                [ring[:-1], ring[1:], np.round(centre, 4).repeat(len(ring) - 1, axis=0)], axis=1
            )
            yield from self._sloping(
                shapely.polygons(xy), xy, np.tile([level, level, z.max()], (len(xy), 1))
            )
        else:
            yield shape, self._level(float(np.median(z)) if len(z) else level)

    def _level(self, height: float) -> Floats:
        return np.array([0, 0, max(height, self.evidence.floor + 2 * MIN_WALL)])

    def _sloping(self, triangles: np.ndarray, xy: Floats, z: Floats) -> Iterator[Face]:
        z = np.maximum(z, self.evidence.floor + 2 * MIN_WALL)
        rows = np.dstack([xy, np.ones(z.shape)])
        is_sliver = np.abs(np.linalg.det(rows)) < 1e-6
        rows[is_sliver] = np.eye(3)
        planes = np.linalg.solve(rows, z[:, :, None])[:, :, 0]
        is_sliver |= np.hypot(planes[:, 0], planes[:, 1]) > STEEPEST
        planes[is_sliver] = z[is_sliver].min(axis=1, keepdims=True) * [0, 0, 1]
        return zip(triangles, planes)


def _polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shape) if part.area > 0]


def _opened(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """Without the parts that are narrower than the width."""
    core = shape.buffer(-width / 2, join_style="mitre")
    return core.buffer(width / 2, join_style="mitre", mitre_limit=3)


def _outgrown(band: shapely.Geometry, upper: shapely.Geometry) -> shapely.Geometry:
    """The band, a hair wider where it meets the lower silhouette, to leave no sliver there."""
    return band.buffer(0.003, join_style="mitre").difference(upper)
