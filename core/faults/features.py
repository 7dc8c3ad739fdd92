"""All the features of a building in one row. What cannot be measured is MISSING."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..cloud.points import UNCLASSIFIED, Points
from ..geometry.arrays import Floats
from . import baseline, residuals, shipped, structure, summary
from .local_rows import LocalRows
from .residuals import Comparison
from .sketch import MARGIN, Evidence, Sketch
from .summary import Chances, Parts

MISSING = -9999.0
# Stored classifiers name these columns by number, so new ones go at the end: see `trees.VERSIONS`.
_SIZES = {
    "geometry": baseline.GEOMETRY,
    "height": len(baseline.RESIDUAL_BINS) - 1,
    "image": baseline.COSINE_BINS,
    "rmse": 1,
    "located": residuals.COUNT,
    "structure": structure.COUNT,
    "making": summary.MAKING,
    "parts": summary.COUNT,
}
_STARTS = np.cumsum([0, *_SIZES.values()]).tolist()
COLUMNS = {name: list(range(*span)) for name, span in zip(_SIZES, zip(_STARTS, _STARTS[1:]))}
COUNT = _STARTS[-1]
MODALITIES = {
    "geometry": ("geometry", "structure"),
    "height": ("height", "rmse", "located", "making", "parts"),
    "image": ("image",),
}


def columns(*names: str) -> list[int]:
    return [column for name in names for column in COLUMNS[name]]


@dataclass(frozen=True, eq=False)
class Description:
    row: Floats
    worst_facet: int | None = None
    seen: Comparison | None = None
    local: LocalRows | None = None
    chances: Chances | None = None  # of what is asked of each part


def describe(sketch: Sketch, neighbours: list[Sketch], evidence: Evidence) -> Description:
    found = measure(sketch, neighbours, evidence)
    if found.local is None:
        return found
    parts = Parts.of(found.local)
    chances = parts.chances(shipped.part_trees())
    return replace(found, row=completed(found.row, parts, chances), chances=chances)


def completed(row: Floats, parts: Parts, chances: Chances) -> Floats:
    whole = row.copy()
    whole[COLUMNS["parts"]] = np.nan_to_num(parts.summary(chances), nan=MISSING)
    return whole


def measure(sketch: Sketch, neighbours: list[Sketch], evidence: Evidence) -> Description:
    """All but the features that come from judging the parts."""
    row, graph = np.full(COUNT, MISSING), baseline.FacetGraph.of(sketch)
    row[COLUMNS["geometry"]] = baseline.geometric(sketch, graph)
    row[COLUMNS["structure"]] = structure.structure(sketch, graph, neighbours)
    box = sketch.surroundings
    if evidence.image and (histogram := baseline.gradient_histogram(sketch, evidence.image(box))):
        row[COLUMNS["image"]] = histogram
    if not evidence.surface:
        return Description(row)
    seen = Comparison.of(sketch, evidence.surface(box), neighbours)
    over = seen.residual[seen.facet >= 0]
    row[COLUMNS["height"]] = baseline.residual_histogram(over)
    row[COLUMNS["rmse"]] = np.sqrt(np.mean(over**2)) if len(over) else MISSING
    row[COLUMNS["located"]], worst = residuals.located(sketch, graph, seen)
    row[COLUMNS["making"]] = summary.making_row(sketch.making)
    points = evidence.points(box) if evidence.points else Points.of(seen.xyz, UNCLASSIFIED)
    local = LocalRows.of(sketch, neighbours, points)
    return Description(np.nan_to_num(row, nan=MISSING), worst, seen, local)


def neighbourhoods(sketches: list[Sketch]) -> Iterator[list[Sketch]]:
    """For each building, the others that lie within the margin."""
    outlines = [sketch.outline for sketch in sketches]
    tree = shapely.STRtree(outlines)
    for at, outline in enumerate(outlines):
        near = np.sort(tree.query(shapely.box(*sketches[at].surroundings)))
        near = near[shapely.distance(outline, tree.geometries[near]) < MARGIN]
        yield [sketches[k] for k in near.tolist() if k != at]
