"""Features that keep where the residuals are: on which face, along which wall, and beside it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask, components, groups
from ..geometry.neighbourhoods import tree_of
from ..roof.planes import heights, slope_cosines
from .baseline import FacetGraph, angle_between
from .evidence import CELL
from .sketch import MARGIN, Sketch

FITS = 0.2  # m
EDGE = 0.35  # m along a border in which the data may belong to either side
LOW = 1.5  # m above the floor, under which the data shows ground
MIN_POINTS = 6
FACET, ROOF, OUTLINE = 13, 20, 18  # features
COUNT = 3 * FACET + ROOF + OUTLINE


@dataclass(frozen=True, eq=False)
class Comparison:
    """The surface points around one building, held against it."""

    xyz: Floats
    facet: Ints  # over each point, or -1
    nearest: Ints  # the face whose border is nearest
    to_border: Floats
    to_outline: Floats
    residual: Floats  # data less model, square to the face over the point or else the nearest
    is_taken: Mask  # by a neighbour
    is_low: Mask

    @classmethod
    def of(cls, sketch: Sketch, xyz: Floats, neighbours: list[Sketch]) -> Comparison:
        xy = xyz[:, :2]
        rims, owner = shapely.get_coordinates(
            shapely.segmentize(shapely.boundary(sketch.polygons), 0.2), return_index=True
        )
        to_border, at = tree_of(rims).query(xy)
        to_outline = tree_of(shapely.get_coordinates(sketch.outline.segmentize(0.2))).query(xy)[0]
        facet, is_taken = sketch.facet_at(xy), np.zeros(len(xy), bool)
        for other in neighbours:
            is_taken |= shapely.contains_xy(other.outline, xy[:, 0], xy[:, 1])
        planes = sketch.planes[np.where(facet < 0, owner[at], facet)]
        residual = (xyz[:, 2] - heights(planes, xy)) * slope_cosines(planes)
        return cls(
            xyz,
            facet,
            owner[at],
            to_border,
            to_outline,
            residual,
            is_taken & (facet < 0),
            xyz[:, 2] < sketch.floor + LOW,
        )


def _robust_plane(xyz: Floats) -> tuple[Floats, Floats]:
    """The gradient of a plane that most of the points fit, and their distances from it."""
    rows = np.column_stack([xyz[:, :2] - xyz[:, :2].mean(axis=0), np.ones(len(xyz))])
    weights = np.ones(len(xyz))
    for scale in (0.5, 0.25, 0.12, 0.12):
        weighted = rows.T * weights
        plane = np.linalg.solve(weighted @ rows + 1e-6 * np.eye(3), weighted @ xyz[:, 2])
        off = (xyz[:, 2] - rows @ plane) * slope_cosines(plane)
        weights = 1 / (1 + (off / scale) ** 2) ** 2 + 1e-6
    return plane, off


def _largest_patch(xy: Floats, reach: float) -> Mask:
    if not len(xy):
        return np.zeros(0, bool)
    patch = components(len(xy), *tree_of(xy).query_pairs(reach, output_type="ndarray").T)
    return patch == np.bincount(patch).argmax()


def located(sketch: Sketch, graph: FacetGraph, seen: Comparison) -> tuple[list[float], int | None]:
    """The features, and the face that misses its points most."""
    inside = seen.facet >= 0
    each = max(CELL**2, min(sketch.outline.area / max(inside.sum(), 1), 2.0))  # m² for a point
    on_roof = np.flatnonzero(inside & ~seen.is_low & (seen.to_outline > EDGE))
    rows = np.zeros((len(sketch.planes) + 2, FACET))
    is_borrowed = np.zeros(len(seen.xyz), bool)
    areas = shapely.area(sketch.polygons)
    for face, members in groups(seen.facet[on_roof]).items():
        at = on_roof[members]
        if len(at) < MIN_POINTS:
            continue
        xyz, residual = seen.xyz[at], seen.residual[at]
        beside = graph.pairs[(graph.pairs == face).any(axis=1)].sum(axis=1) - face
        others = sketch.planes[beside, None]
        misses = np.abs(residual) > FITS
        is_borrowed[at] = misses & (
            np.abs(xyz[:, 2] - heights(others, xyz)) * slope_cosines(others) < 0.6 * FITS
        ).any(axis=0)
        plane, off = _robust_plane(xyz)
        rest = np.abs(off) > FITS
        second = (
            (np.abs(_robust_plane(xyz[rest])[1]) < FITS / 2).sum()
            if rest.sum() >= MIN_POINTS
            else 0
        )
        rows[face] = [
            misses.sum() * each,
            misses.mean(),
            abs(np.median(residual)),
            angle_between(plane, sketch.planes[face]),
            rest.mean(),
            np.median(np.abs(off)),
            second / len(at),
            is_borrowed[at].sum() / max(misses.sum(), 1),
            min((residual > FITS).mean(), (residual < -FITS).mean()),
            np.clip(residual, -2, 2).mean(),
            areas[face],
            len(beside),
            misses.mean() - rest.mean(),
        ]
    order = np.argsort(-rows[:, 0] * rows[:, 1], kind="stable")
    notable = rows[rows[:, 10] >= 3]
    worst = int(order[0]) if rows[order[0], 0] > 1 else None
    of_faces = [*rows[order[0]], *rows[order[1]], *np.abs(notable).max(axis=0, initial=0)]
    return [
        *of_faces,
        *_roof(seen, on_roof, rows, is_borrowed, each),
        *_outline(sketch, seen, each),
    ], worst


def _roof(
    seen: Comparison, on_roof: Ints, rows: Floats, is_borrowed: Mask, each: float
) -> list[float]:
    if len(on_roof) < MIN_POINTS:
        return [0.0] * ROOF
    residual, reach = seen.residual[on_roof], 1.7 * each**0.5
    bad = on_roof[np.abs(residual) > FITS]
    patch = bad[_largest_patch(seen.xyz[bad, :2], reach)]
    borrowed = np.flatnonzero(is_borrowed & (seen.to_border > EDGE / 2))
    wrong = on_roof[rows[seen.facet[on_roof], 1] > 0.5]
    flatness = [
        (np.abs(_robust_plane(seen.xyz[at])[1]) < FITS / 2).mean() if len(at) >= MIN_POINTS else -1
        for at in (patch, wrong, on_roof)
    ]
    return [
        len(bad) / len(on_roof),
        len(patch) * each,
        len(patch) / len(on_roof),
        np.median(seen.residual[patch]) if len(patch) else 0,
        len(np.unique(seen.facet[patch])),
        is_borrowed[patch].sum() / max(len(patch), 1),
        len(borrowed) * each,
        _largest_patch(seen.xyz[borrowed, :2], reach).sum() * each,
        seen.to_border[borrowed].max(initial=0),
        (rows[:, 1] > 0.5).sum(),
        len(wrong) * each,
        *flatness,
        *np.percentile(residual, [5, 30, 50, 70, 95]),
        (residual > 1.5).mean(),
    ]


def _outline(sketch: Sketch, seen: Comparison, each: float) -> list[float]:
    """Where the model has a roof and the data has none, and the other way round."""
    inside, outline, reach = seen.facet >= 0, sketch.outline, 1.7 * each**0.5
    is_free = ~inside & ~seen.is_taken & (seen.to_outline < MARGIN)
    is_clear = seen.to_outline > EDGE
    hull = outline.convex_hull
    found = [
        inside.sum() * CELL**2 / outline.area,
        is_free.sum() * CELL**2 / (outline.length * MARGIN),
    ]
    for is_odd in (
        inside & is_clear & (seen.is_low | (seen.residual < -2)),
        is_free & is_clear & ~seen.is_low & (np.abs(seen.residual) < FITS),
    ):
        at = np.flatnonzero(is_odd)
        patch = at[_largest_patch(seen.xyz[at, :2], reach)]
        xy = seen.xyz[patch, :2]
        extent = np.ptp(xy @ np.linalg.eigh(np.cov(xy.T))[1], axis=0) if len(patch) > 2 else [0, 0]
        within = shapely.contains_xy(hull, xy[:, 0], xy[:, 1]).sum() / max(len(patch), 1)
        found += [
            len(at) * each,
            len(at) * each / outline.length,
            len(patch) * each,
            *extent,
            seen.to_outline[patch].max(initial=0),
            within,
        ]
    rim = inside & (seen.to_outline < 1)
    return [
        *found,
        (np.abs(seen.residual[rim]) > 2 * FITS).sum() / max(rim.sum(), 1),
        min(found[2], found[9]),
    ]
