"""Features of each face, each piece of border and each spot of a roof, from the points there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..cloud.points import Points
from ..geometry.arrays import Floats, Ints, Mask, groups, lengths
from ..geometry.axes import main_axes, off_square
from ..geometry.neighbourhoods import tree_of
from ..roof.planes import heights, slope_cosines
from .baseline import angle_between
from .borders import FOLD, OPEN, Borders
from .patches import Kind, Patches
from .seen import SeenPoints
from .sketch import Sketch

BESIDE_BORDER, AROUND_SPOT = 32, 14  # points
BANDS = (-1.0, -0.3, 0.0, 0.3, 1.0)  # m across a border
FAR = 2.0  # m; stands for no point of a kind
SPOT, SPOT_MARGIN, MOST_SPOTS = 1.0, 2.0, 4000  # m apart, and m beyond the outline
TILT = 9  # the column of a face's row with the degrees from it to the plane of its points
SHARED_FACE = 9  # of a face's features go to its borders and spots


@dataclass(frozen=True, eq=False)
class LocalRows:
    sketch: Sketch
    borders: Borders
    seen: SeenPoints
    patches: Patches

    @classmethod
    def of(cls, sketch: Sketch, neighbours: Sequence[Sketch], points: Points) -> LocalRows | None:
        borders = Borders.of(sketch, neighbours)
        seen = SeenPoints.of(sketch, borders, points, neighbours)
        return cls(sketch, borders, seen, Patches.of(seen)) if seen else None

    def _with_traits(self, *columns: np.ndarray) -> Floats:
        traits = np.tile([*self.seen.traits, self.sketch.making.outline], (len(columns[0]), 1))
        return np.column_stack([*columns, traits]).astype(np.float32)

    @cached_property
    def faces(self) -> Floats:
        sketch, seen, borders = self.sketch, self.seen, self.borders
        count, polygons = len(sketch.planes), sketch.polygons
        area, face, residual = (
            shapely.area(polygons),
            seen.facet[seen.on_roof],
            seen.residual[seen.on_roof],
        )
        points = np.bincount(face, minlength=count)

        def share(values: np.ndarray) -> Floats:
            return np.bincount(face, values, count) / np.maximum(points, 1)

        fits = np.full((count, 8), -1.0)
        for at, members in groups(face).items():
            fits[at] = self._refit(at, np.flatnonzero(seen.on_roof)[members])
        inner = np.flatnonzero(borders.is_inner)
        sides, sizes = (
            np.append(borders.face[inner], borders.across[inner]),
            np.tile(borders.sizes[inner], 2),
        )
        angles = np.tile(angle_between(borders.planes, borders.planes_across)[inner], 2)
        drops = np.append(borders.drops[inner], -borders.drops[inner])
        girth = shapely.length(polygons) + 1e-9
        largest = np.zeros((2, count))
        in_patch = np.flatnonzero(seen.on_roof & (self.patches.owner >= 0))
        patch = self.patches.owner[in_patch]
        np.maximum.at(
            largest, (self.patches.kind[patch], seen.facet[in_patch]), self.patches.area[patch]
        )
        return self._with_traits(
            area,
            2 * area / girth,
            lengths(sketch.planes[:, :2]),
            points * seen.spacing**2 / (area + 1e-9),
            share(np.abs(residual) > seen.tolerance),
            fits,
            points,
            share(residual > 0.3),
            share(residual < -0.3),
            share(np.clip(residual, -1, 1)),
            share(seen.is_leafy[seen.on_roof]),
            share(seen.roughness[seen.on_roof]) / seen.noise,
            *largest,
            shapely.get_num_coordinates(polygons),
            area / (shapely.area(shapely.convex_hull(polygons)) + 1e-9),
            area / sketch.outline.area,
            np.abs(off_square(np.arctan2(*sketch.planes.T[1::-1]), self._axis)),
            _least(angles, sides, count, 90),
            _least(angles / 4 + np.abs(drops) / 0.15, sides, count, 30),
            *(
                np.bincount(sides, sizes * own, count) / girth
                for own in (drops > FOLD, drops < -FOLD, 1)
            ),
            np.full(count, count),
        )

    def _refit(self, face: int, at: Ints) -> list[float]:
        """What a new plane, a bent one, or a neighbour's would make of a face's points."""
        seen, borders = self.seen, self.borders
        xyz, residual = seen.xyz[at], seen.residual[at]
        beside = np.union1d(
            borders.across[borders.face == face], borders.face[borders.across == face]
        )
        others = self.sketch.planes[beside[(beside >= 0) & (beside != face)], None]
        fit = np.abs(xyz[:, 2] - heights(others, xyz)) * slope_cosines(others) < seen.tolerance
        borrowed = (fit.any(axis=0) & (np.abs(residual) > seen.tolerance)).sum() * seen.spacing**2
        middle = np.median(residual)
        found = [
            np.median(np.abs(residual)) / seen.noise,
            fit.mean(axis=1).max(initial=0),
            middle,
            borrowed,
        ]
        if len(at) < 7:
            return [*found, -1, -1, -1, -1]
        x, y = (xyz[:, :2] - xyz[:, :2].mean(axis=0)).T
        terms = np.column_stack([x, y, np.ones(len(x)), x * x, x * y, y * y])
        left, spreads = residual - middle, []
        for size in (3, 3, 3, 6):
            weighted = terms[:, :size].T / (1 + (left / seen.tolerance) ** 2) ** 2
            solved = np.linalg.solve(
                weighted @ terms[:, :size] + 1e-4 * np.eye(size), weighted @ residual
            )
            left = residual - terms[:, :size] @ solved
            spreads.append(np.minimum(np.abs(left), 0.3).mean())
            if size == 3:
                tilt = np.degrees(np.hypot(*solved[:2]))
        before = np.minimum(np.abs(residual), 0.3).mean()
        return [*found, tilt, before - spreads[2], spreads[2] - spreads[3], spreads[2] / seen.noise]

    @cached_property
    def _axis(self) -> float:
        ends = self.borders.samples(2)[self.borders.across < 0, :, :2]
        return float(next(iter(main_axes(ends)), 0.0))

    @cached_property
    def pieces(self) -> Floats:
        """How far the points of each side reach across each piece of border, and along its edge."""
        borders, seen = self.borders, self.seen
        near = seen.tree.query(borders.middles, min(BESIDE_BORDER, len(seen.xyz)))[1]
        xyz = seen.xyz[near]
        spokes = xyz[..., :2] - borders.middles[:, None]
        out, along = (
            np.einsum("pkj,pj->pk", spokes, each) for each in (borders.outward, borders.along)
        )
        own, theirs = (
            (xyz[..., 2] - heights(planes[:, None], xyz)) * slope_cosines(planes)[:, None]
            for planes in (borders.planes, borders.planes_across)
        )
        is_open = borders.across == OPEN
        half = np.maximum(borders.sizes / 2, 0.7 * seen.spacing)[:, None]
        is_abreast = np.abs(along) < half
        is_ours = (np.abs(own) < seen.tolerance) & (np.abs(own) <= np.abs(theirs))
        is_theirs = ~is_ours & np.where(
            is_open[:, None], seen.is_low[near], np.abs(theirs) < seen.tolerance
        )
        is_odd = ~is_ours & ~is_theirs
        is_over = np.where(out < 0, own, theirs) > 0
        classes = [
            is_abreast & each for each in (is_ours, is_theirs, is_odd & is_over, is_odd & ~is_over)
        ]
        ours_to = np.where(classes[0], out, -FAR).max(axis=1)
        theirs_from = np.where(classes[1], out, FAR).min(axis=1)
        others_from = np.where(is_abreast & ~is_ours, out, FAR).min(axis=1)
        high_to = np.where(is_abreast & ~seen.is_low[near], out, -FAR).max(axis=1)
        bands = [
            (each & (out >= low) & (out < high)).sum(axis=1)
            * seen.spacing**2
            / (2 * half[:, 0] * (high - low))
            for each in classes
            for low, high in zip(BANDS, BANDS[1:])
        ]
        inside, outside = is_abreast & (out < 0), is_abreast & (out > 0)
        offsets = [_mean(np.clip(own, -1, 1), inside), _mean(np.clip(theirs, -2, 2), outside)]
        offsets += [_mean(own, classes[0]), _mean(theirs, classes[1] & ~is_open[:, None])]
        edge = np.unique(borders.edge, return_inverse=True)[1]
        count, pieces = edge.max() + 1, np.bincount(edge)
        reaches = [ours_to, theirs_from, others_from, high_to]
        means = [
            np.bincount(edge, each) / pieces for each in (*reaches, *offsets, is_odd.mean(axis=1))
        ]
        limits = [-_least(-ours_to, edge, count, FAR), _least(theirs_from, edge, count, FAR)]
        of_edge = np.column_stack(
            [np.bincount(edge, borders.sizes), *means, *limits, sum(limits), limits[1] - limits[0]]
        )
        heading = np.arctan2(*borders.along.T[::-1])
        bend = (borders.planes - borders.planes_across)[:, :2]
        faces = np.vstack([self.faces[:, :SHARED_FACE], np.full(SHARED_FACE, -1)])
        patches = self.patches.table()
        return self._with_traits(
            *reaches,
            ours_to + theirs_from,
            theirs_from - ours_to,
            *bands,
            *offsets,
            is_odd.mean(axis=1),
            seen.is_leafy[near].mean(axis=1),
            seen.roughness[near].mean(axis=1) / seen.noise,
            lengths(spokes[:, 2]) / seen.spacing,
            of_edge[edge],
            np.minimum(borders.across, 0),
            borders.drops,
            lengths(bend),
            (bend * borders.outward).sum(axis=1),
            np.abs((borders.planes[:, :2] * borders.along).sum(axis=1)),
            (borders.planes[:, :2] * borders.outward).sum(axis=1),
            np.abs(off_square(heading, self._axis)),
            heights(borders.planes, borders.middles) - self.sketch.floor,
            faces[borders.face],
            faces[np.maximum(borders.across, -1)],
            patches[self._largest_patch(near[:, :12])][:, [0, 2, 3, 4]],
        )

    def _largest_patch(self, near: Ints) -> Ints:
        """Among each row of points, or -1."""
        none = len(self.patches.kind)
        return np.where(self.patches.owner[near] < 0, none, self.patches.owner[near]).min(axis=1)

    @cached_property
    def spot_side(self) -> float:
        return max(SPOT, (self.sketch.outline.envelope.area / MOST_SPOTS) ** 0.5)

    @cached_property
    def places(self) -> Floats:
        """The spots: a grid over the roof, and beside it where something stands."""
        outline, side = self.sketch.outline, self.spot_side
        west, south, east, north = np.add(outline.bounds, np.array([-1, -1, 1, 1]) * SPOT_MARGIN)
        grid = np.stack(np.meshgrid(np.arange(west, east, side), np.arange(south, north, side)), -1)
        xy = grid.reshape(-1, 2)
        is_kept = shapely.contains_xy(outline.buffer(0.7 * side, quad_segs=2), *xy.T)
        raised = self.seen.xyz[self.patches.table()[self.patches.owner, 0] == Kind.OUTSIDE, :2]
        return xy[is_kept | (tree_of(raised).query(xy)[0] < side + self.seen.spacing)]

    @cached_property
    def spots(self) -> Floats:
        seen, xy = self.seen, self.places
        apart, near = seen.tree.query(xy, min(AROUND_SPOT, len(seen.xyz)))
        first = near[:, 0]
        on_roof, residual = seen.on_roof[near], seen.residual[near]
        ordered = np.sort(np.where(on_roof, np.clip(residual, -3, 3), 0), axis=1)
        patches = self.patches.table()
        kinds = patches[self.patches.owner[near], 0]
        faces = self.faces[seen.near_facet[first]]
        samples = self.borders.samples(3)[..., :2].reshape(-1, 2)
        to_border, piece = tree_of(samples).query(xy)
        spokes = seen.xyz[near, :2] - xy[:, None]
        signed = np.clip(residual, -0.5, 0.5) * on_roof
        leaning = lengths(np.einsum("pk,pkj->pj", signed - signed.mean(axis=1)[:, None], spokes))
        return self._with_traits(
            self.sketch.facet_at(xy) >= 0,
            to_border,
            seen.to_outline[first],
            np.minimum(self.borders.across[piece // 3], 0),
            np.abs(self.borders.drops[piece // 3]),
            apart[:, [0, 3, -1]] / seen.spacing,
            ordered[:, [0, 1, 3, -4, -2, -1]],
            signed.mean(axis=1) / seen.scatter,
            np.abs(signed).mean(axis=1) / seen.noise,
            leaning / apart.mean(axis=1) ** 2,
            residual[:, 0],
            *((kinds == kind).mean(axis=1) for kind in Kind),
            (kinds[:, :4] >= 0).mean(axis=1),
            np.where(kinds >= 0, apart, FAR).min(axis=1),
            np.where(kinds < 0, apart, FAR).min(axis=1),
            seen.is_low[near].mean(axis=1),
            seen.is_taken[near].mean(axis=1),
            seen.roughness[near].mean(axis=1) / seen.noise,
            patches[self._largest_patch(near[:, :6])],
            faces[:, :21],
        )


def _mean(values: Floats, counted: Mask) -> Floats:
    return (values * counted).sum(axis=1) / np.maximum(counted.sum(axis=1), 1)


def _least(values: Floats, owner: Ints, count: int, most: float) -> Floats:
    found = np.full(count, float(most))
    np.minimum.at(found, owner, values)
    return found
