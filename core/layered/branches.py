"""The tree of a building's silhouettes: one body may branch into several towers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely

from ..feedback import Feedback, stop_if_cancelled
from .relief import Relief

MIN_STEP = 0.25  # m between slices
MAX_SLICES = 100
MAX_WORK = 40_000.0  # slices times metres of outline
MIN_AREA = 0.15  # m²
MIN_RISE = 0.8  # m; a lower branch is a ripple
MIN_SIDE_AREA = 2.0  # m²; a thinner branch beside a larger one is a chimney or a stray


@dataclass(frozen=True, eq=False)
class Slice:
    height: float
    shape: shapely.Polygon

    @property
    def radius(self) -> float:
        return math.sqrt(self.shape.area / math.pi)


@dataclass(eq=False)
class Branch:
    """Slices that follow one another without a fork, from the bottom up."""

    slices: list[Slice]
    children: list[Branch] = field(default_factory=list)

    @property
    def top(self) -> float:
        return max((child.top for child in self.children), default=self.slices[-1].height)

    def leaves(self, below: tuple[Slice, ...] = ()) -> Iterator[list[Slice]]:
        """For each summit, the slices from the floor up to it."""
        if not self.children:
            yield [*below, *self.slices]
        for child in self.children:
            yield from child.leaves((*below, *self.slices))


def grow_tree(relief: Relief, outline: shapely.Polygon, feedback: Feedback) -> Branch:
    """The root's first slice is the outline, at the height of the lowest roof."""
    low, high = np.percentile(relief.seen[:, 2], 0.5), relief.seen[:, 2].max()
    count = max(min(MAX_SLICES, MAX_WORK / outline.length), 8)
    step = max(MIN_STEP, (high - low) / count)
    # On a tall building, even slices would be too far apart for its low, wide roofs.
    crowded = np.percentile(relief.seen[:, 2], np.linspace(1, 99, round(count)))
    wanted = np.append(np.arange(low, high, step), crowded)
    levels = low + (np.unique(np.maximum((wanted - low) // MIN_STEP, 0)) + 0.5) * MIN_STEP
    levels = levels[levels < high - MIN_STEP / 2]  # a slice through the very top traces noise
    root = Branch([Slice(float(low), outline)])
    tips = [root]
    shapely.prepare(outline)
    for level, shapes in zip(levels.tolist(), relief.silhouettes(levels)):
        stop_if_cancelled(feedback)
        shapes = [_tidy(shape, relief.cell) for shape in shapes if shape.area > MIN_AREA]
        clipped = [
            shape if outline.contains(shape) else shape.intersection(outline) for shape in shapes
        ]
        parts = (
            [part for part in shapely.get_parts(clipped) if part.area > MIN_AREA] if clipped else []
        )
        anchors = shapely.point_on_surface(np.array(parts, object))
        following = []
        for tip in tips:
            inside = np.flatnonzero(shapely.contains(tip.slices[-1].shape, anchors))

            tip.children = [Branch([Slice(level, parts[at])]) for at in inside]
            if len(tip.children) == 1:
                tip.slices += tip.children.pop().slices
                following.append(tip)
            following += tip.children
        tips = following
    _prune(root)
    return root


def _tidy(shape: shapely.Polygon, cell: float) -> shapely.Geometry:
    holes = [
        ring
        for ring in shape.interiors
        if shapely.Polygon(ring).area > max(MIN_SIDE_AREA, 6 * cell**2)
    ]
    return shapely.Polygon(shape.exterior, holes).simplify(0.02)


def _prune(branch: Branch) -> None:
    for child in branch.children:
        _prune(child)
    if branch.children:
        main = max(branch.children, key=lambda child: (child.top, child.slices[0].shape.area))
        branch.children = [
            child
            for child in branch.children
            if child is main
            or child.slices[0].shape.area > 10 * MIN_SIDE_AREA
            or (
                child.top - child.slices[0].height > MIN_RISE
                and child.slices[0].shape.area > MIN_SIDE_AREA
            )
        ]
        if len(branch.children) == 1:
            branch.slices, branch.children = branch.slices + main.slices, main.children
