"""All the features of a building in one row. What cannot be measured is MISSING."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats
from . import baseline, residuals, structure
from .residuals import MARGIN, Comparison
from .sketch import Evidence, Sketch

VERSION = 1  # of the row; a stored classifier fits only its own
MISSING = -9999.0
_SIZES = {
    "geometry": baseline.GEOMETRY,
    "height": len(baseline.RESIDUAL_BINS) - 1,
    "image": baseline.COSINE_BINS,
    "rmse": 1,
    "located": residuals.COUNT,
    "structure": structure.COUNT,
}
_STARTS = np.cumsum([0, *_SIZES.values()]).tolist()
COLUMNS = {name: list(range(*span)) for name, span in zip(_SIZES, zip(_STARTS, _STARTS[1:]))}
COUNT = _STARTS[-1]
MODALITIES = {
    "geometry": ("geometry", "structure"),
    "height": ("height", "rmse", "located"),
    "image": ("image",),
}


def columns(*names: str) -> list[int]:
    return [column for name in names for column in COLUMNS[name]]


@dataclass(frozen=True, eq=False)
class Description:
    row: Floats
    worst_facet: int | None = None
    seen: Comparison | None = None


def describe(sketch: Sketch, neighbours: list[Sketch], evidence: Evidence) -> Description:
    row, graph = np.full(COUNT, MISSING), baseline.FacetGraph.of(sketch)
    row[COLUMNS["geometry"]] = baseline.geometric(sketch, graph)
    row[COLUMNS["structure"]] = structure.structure(sketch, graph, neighbours)
    box = np.add(sketch.outline.bounds, [-MARGIN, -MARGIN, MARGIN, MARGIN])
    if evidence.image and (histogram := baseline.gradient_histogram(sketch, evidence.image(box))):
        row[COLUMNS["image"]] = histogram
    if not evidence.surface:
        return Description(row)
    seen = Comparison.of(sketch, evidence.surface(box), neighbours)
    over = seen.residual[seen.facet >= 0]
    row[COLUMNS["height"]] = baseline.residual_histogram(over)
    row[COLUMNS["rmse"]] = np.sqrt(np.mean(over**2)) if len(over) else MISSING
    row[COLUMNS["located"]], worst = residuals.located(sketch, graph, seen)
    return Description(np.nan_to_num(row, nan=MISSING), worst, seen)


def neighbourhoods(sketches: list[Sketch]) -> Iterator[list[Sketch]]:
    """For each building, the others that lie within the margin."""
    outlines = [sketch.outline for sketch in sketches]
    tree = shapely.STRtree(outlines)
    for at, outline in enumerate(outlines):
        near = np.sort(
            tree.query(shapely.box(*np.add(outline.bounds, [-MARGIN, -MARGIN, MARGIN, MARGIN])))
        )
        near = near[shapely.distance(outline, tree.geometries[near]) < MARGIN]
        yield [sketches[k] for k in near.tolist() if k != at]
