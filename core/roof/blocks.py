"""The flat-topped blocks of LoD1.2 and LoD1.3."""

from __future__ import annotations

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, components, groups, percentile
from ..settings import ReconstructSettings
from .cells import OUTSIDE
from .partition import MIN_WALL, Partition
from .planes import heights
from .weld import SMALLEST_STEP

MIN_BLOCK_AREA = 4.0  # m²; LoD1.3 leaves out smaller parts (Biljecki et al. 2016)
PERCENTILES = {"minimum": 0.0, "median": 50.0, "maximum": 100.0}


def block_height(z: Floats, floor: float, settings: ReconstructSettings) -> float:
    if settings.lod1_height == "mean":
        top = float(z.mean())
    else:
        top = percentile(z, PERCENTILES.get(settings.lod1_height, settings.lod1_percentile))
    return max(top, floor + MIN_WALL)


def stepped_blocks(
    partition: Partition,
    z: Floats,
    on_roof: np.ndarray,
    floor: float,
    settings: ReconstructSettings,
) -> tuple[Ints, Floats]:
    """The block of each cell, and each block's level plane.

    Roof faces that meet in a fold start as one block. Then the smallest blocks and the lowest
    steps are given up, until those that remain are large and high enough.
    """
    cells = partition.cells
    inner = cells.right != OUTSIDE
    left, right = cells.left[inner], cells.right[inner]
    planes = partition.coefficients[partition.labels]
    steps = heights((planes[left] - planes[right])[:, None], cells.xy[cells.edges[inner]])
    joined = np.abs(steps).max(axis=1) < SMALLEST_STEP
    block = components(len(cells), left[joined], right[joined])

    areas = dict(enumerate(np.bincount(block, shapely.area(cells.polygons)).tolist()))
    counted = on_roof & (partition.cell_of != OUTSIDE)
    points = {k: z[counted][at] for k, at in groups(block[partition.cell_of[counted]]).items()}
    tops = {k: block_height(own, floor, settings) for k, own in points.items()}
    pairs = {(a, b) for a, b in zip(block[left].tolist(), block[right].tolist()) if a != b}

    def urgency(pair: tuple[int, int]) -> tuple[bool, float, tuple[int, int]]:
        a, b = pair
        step = abs(tops[a] - tops[b]) if a in tops and b in tops else 0.0
        return min(areas[a], areas[b]) >= MIN_BLOCK_AREA and step >= settings.lod1_step, step, pair

    while pairs and not (first := min(map(urgency, pairs)))[0]:
        kept, gone = first[2]
        block[block == gone] = kept
        areas[kept] += areas.pop(gone)
        if gone in points:
            points[kept] = np.concatenate([points.get(kept, []), points.pop(gone)])
            tops[kept] = block_height(points[kept], floor, settings)
        pairs = {(kept if a == gone else a, kept if b == gone else b) for a, b in pairs}
        pairs = {(a, b) for a, b in pairs if a != b}

    levels = np.zeros((block.max() + 1, 3))
    for k in areas:
        levels[k, 2] = tops[k] if k in tops else block_height(z, floor, settings)
    return block, levels
