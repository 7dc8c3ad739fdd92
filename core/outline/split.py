"""Splits a block where its roofs show separate houses: at gutters, and at steps between houses."""

from __future__ import annotations

import numpy as np
import shapely

from ..feedback import Feedback
from ..geometry.arrays import Floats, components, groups, lengths
from ..roof.cells import GRID, OUTSIDE
from ..roof.evidence import RoofEvidence
from ..roof.partition import Partition, divide
from ..roof.planes import heights
from ..roof.symmetry import LEVEL_GRADIENT
from ..settings import PlaneSettings

MIN_HOUSE = 30.0  # m²
MIN_WIDTH = 3.0  # m
SLIVER = 0.5  # m
MIN_STEP = 0.3  # m
MIN_GUTTER = 0.3  # the change of gradient across a level valley between two houses
ANNEX = 0.55  # a part lower than this share of its neighbour's height is that one's annex


def split_block(
    outline: shapely.Polygon, xyz: Floats, floor: float, feedback: Feedback
) -> list[shapely.Polygon]:
    """The houses tile the outline, whose vertices lie on the grid of the roof partition."""
    if outline.area < 2 * MIN_HOUSE or len(xyz) < 3:
        return [outline]
    settings = PlaneSettings()
    evidence = RoofEvidence.of(outline, floor, xyz, settings)
    partition = divide(evidence, evidence.roof_graph(settings, feedback), 1, feedback)
    cells = partition.cells
    inner = cells.right != OUTSIDE
    left, right, ends = cells.left[inner], cells.right[inner], cells.xy[cells.edges[inner]]
    joined = ~_parts_houses(partition, left, right, ends)
    house = components(len(cells), left[joined], right[joined])

    area, size = shapely.area(cells.polygons), lengths(ends[:, 1] - ends[:, 0])
    centres = shapely.get_coordinates(shapely.centroid(cells.polygons))
    volume = area * (heights(partition.coefficients[partition.labels], centres) - floor)
    while True:
        border = house[left] != house[right]
        own, other = (
            np.append(house[left][border], house[right][border]),
            np.append(house[right][border], house[left][border]),
        )
        areas = np.bincount(house, area)
        tall = np.bincount(house, volume) / np.maximum(areas, 1e-9)
        shared = np.bincount(own, np.tile(size[border], 2), len(areas))
        is_minor = (areas[own] < MIN_HOUSE) | (areas[own] < MIN_WIDTH * shared[own] / 2)
        is_minor |= (tall[own] < ANNEX * tall[other]) & (areas[own] < areas[other])
        if not is_minor.any():
            break
        gone = own[is_minor][areas[own[is_minor]].argmin()]
        house[house == gone] = np.bincount(
            other[own == gone], np.tile(size[border], 2)[own == gone]
        ).argmax()
    houses = [shapely.coverage_union_all(cells.polygons[at]) for at in groups(house).values()]
    return _without_slivers(list(shapely.make_valid(houses)))


def _without_slivers(houses: list[shapely.Geometry]) -> list[shapely.Polygon]:
    """A party wall that carries on along an outer wall cuts off a sliver. Give that back."""
    for at in range(len(houses)):
        core = houses[at].buffer(-SLIVER / 2, join_style="mitre").buffer(SLIVER, join_style="mitre")
        for sliver in shapely.get_parts(houses[at].difference(core, grid_size=GRID)):
            contact = shapely.area(shapely.intersection(sliver.buffer(0.01), houses))
            contact[at] = 0
            if sliver.area > 0 and contact.any():
                houses[at] = houses[at].difference(sliver, grid_size=GRID)
                houses[contact.argmax()] = houses[contact.argmax()].union(sliver, grid_size=GRID)
    return [part for part in shapely.get_parts(houses) if part.area > SLIVER**2]


def _parts_houses(
    partition: Partition, left: np.ndarray, right: np.ndarray, ends: Floats
) -> np.ndarray:
    one, other = (partition.coefficients[partition.labels[side]] for side in (left, right))
    along = ends[:, 1] - ends[:, 0]
    along /= lengths(along)[:, None]
    is_step = np.abs(heights(one - other, ends.mean(axis=1))) > MIN_STEP
    leftwards = np.column_stack([-along[:, 1], along[:, 0]])
    rise_left, rise_right = (
        (one[:, :2] * leftwards).sum(axis=1),
        -(other[:, :2] * leftwards).sum(axis=1),
    )
    is_level = np.abs((one[:, :2] * along).sum(axis=1)) < 2 * LEVEL_GRADIENT
    return is_step | (is_level & (np.minimum(rise_left, rise_right) > MIN_GUTTER / 2))
