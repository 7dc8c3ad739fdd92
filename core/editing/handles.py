"""The corners and lines that the pointer can hold or snap to, in the layer's CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..drawn.network import SAME, feet, rings_of, segments_of
from ..geometry.arrays import Floats, cross2, lengths
from ..geometry.axes import main_axes
from .subject import Subject


def _no_segments() -> Floats:
    return np.zeros((0, 2, 2))


@dataclass(frozen=True, eq=False)
class Handles:
    walls: Floats = field(default_factory=_no_segments)
    lines: Floats = field(default_factory=_no_segments)  # of the roof
    beside: Floats = field(default_factory=_no_segments)  # the walls of the neighbours
    axes: Sequence[float] = ()

    @classmethod
    def of(cls, subject: Subject) -> Handles:
        beside = segments_of(rings_of([None, *(each.outline for each in subject.neighbours)]))
        if not subject.layouts:
            return cls(beside=beside)
        walls = np.vstack([layout.walls for layout in subject.layouts])
        lines = np.vstack([layout.lines for layout in subject.layouts])
        move = subject.frame.to_world
        return cls(move(walls), move(lines), beside, main_axes(walls)[:2].tolist())

    @property
    def segments(self) -> Floats:
        return np.vstack([self.walls, self.lines])

    def is_on(self, xy: Floats) -> bool:
        """Whether a place lies on one of the building's own lines."""
        return bool(lengths(feet(xy, self.segments)[0] - xy).min(initial=np.inf) < SAME)

    def snapped(self, xy: Floats, reach: float, clicked: Sequence[Floats]) -> Floats:
        """The next point of a line: on a corner or a line, or square to the walls or to itself."""
        axes = list(self.axes)
        if len(clicked) > 1:
            axes.insert(0, float(np.arctan2(*(clicked[1] - clicked[0])[::-1])))
        origins = [clicked[-1], *clicked[:1][: len(clicked) > 2]] if clicked else []
        return _snap(xy, reach, np.vstack([self.segments, self.beside]), origins, axes)

    def snapped_drag(self, xy: Floats, reach: float, held: Floats, bends: bool) -> Floats:
        """Where a corner or an edge is dragged to. What moves with it is no target."""
        targets = np.vstack([self.without(self.segments, held), self.beside])
        if bends:
            return _snap(xy, reach, targets, list(held), self.axes)
        if len(held) > 1:  # an edge goes through a corner, or where the pointer is
            corners = targets.reshape(-1, 2)
            gaps = lengths(corners - xy)
            return corners[gaps.argmin()] if gaps.min(initial=np.inf) < reach else xy
        is_held = lengths(self.segments - held) < SAME
        return _snap(xy, reach, targets, list(self.segments[is_held[:, ::-1]]), self.axes)

    @staticmethod
    def without(segments: Floats, corners: Floats, only_between: bool = False) -> Floats:
        """Those that do not end at any of the corners, or not at two."""
        is_held = (lengths(segments[:, :, None] - corners) < SAME).any(axis=2)
        return segments[is_held.sum(axis=1) < 1 + only_between]


def _snap(
    xy: Floats, reach: float, targets: Floats, origins: list[Floats], axes: Sequence[float]
) -> Floats:
    """A corner; else where two guides cross; else a guide. Those are targets, and square lines."""
    corners = targets.reshape(-1, 2)
    if (gaps := lengths(corners - xy)).min(initial=np.inf) < reach:
        return corners[gaps.argmin()]
    guides = []  # the foot of the pointer on each, and its direction
    places = feet(xy, targets)[0]
    if (gaps := lengths(places - xy)).min(initial=np.inf) < reach:
        span = np.subtract(*targets[gaps.argmin()])
        guides.append((places[gaps.argmin()], span / lengths(span)))
    turns = np.add.outer(np.array(axes, float), [0, np.pi / 2]).ravel()
    ways = np.column_stack([np.cos(turns), np.sin(turns)])
    for origin in origins if len(ways) else ():
        off = np.abs(cross2(ways, xy - origin))
        if off.min() < reach / 2 and lengths(xy - origin) > 2 * reach:
            way = ways[np.flatnonzero(off < reach / 2)[0]]
            guides.append((origin + way * (way @ (xy - origin)), way))
    if not guides:
        return xy
    (start, way), *others = guides
    for place, other in others:
        if abs(turn := float(cross2(way, other))) > 0.3:
            crossing = start + way * cross2(place - start, other) / turn
            return crossing if lengths(crossing - xy) < 2 * reach else start
    return start
