"""What a person says of a roof: where its lines run, and what the points cannot tell."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ..crs import Frame
from ..geometry.arrays import Floats

FACE, LEAVE_OUT = "face", "leave_out"  # the types of the lines that are no border between faces
STEEPEST = 85.0  # degrees that a face may be given


@dataclass(frozen=True)
class FaceMark:
    """A place in a roof face, with whichever of its height there and its tilt are given."""

    x: float
    y: float
    height: float | None = None
    slope: float | None = None  # degrees from level
    azimuth: float | None = None  # degrees clockwise from grid north, of the way that it faces

    @property
    def is_fixed(self) -> bool:
        return self.height is not None or self.slope is not None

    def gradient(self, fitted: Floats) -> Floats:
        """The rise per metre east and north. What the mark leaves open stays as it was `fitted`.

        >>> FaceMark(0, 0, slope=45, azimuth=180).gradient(np.zeros(2)).round(3).tolist()
        [-0.0, 1.0]
        """
        if self.slope is None:
            return fitted
        way = math.atan2(-fitted[0], -fitted[1])
        way = way if self.azimuth is None else math.radians(self.azimuth)
        return -math.tan(math.radians(self.slope)) * np.array([math.sin(way), math.cos(way)])

    def moved(self, move: Callable[[Floats], Floats], height_scale: float = 1.0) -> FaceMark:
        x, y = move(np.array([[self.x, self.y]]))[0].tolist()
        return replace(self, x=x, y=y, height=self.height and self.height * height_scale)


@dataclass(frozen=True, eq=False)
class Drawing:
    lines: list[shapely.LineString] = field(default_factory=list)
    marks: list[FaceMark] = field(default_factory=list)
    left_out: list[shapely.Geometry] = field(default_factory=list)  # areas; their points go

    def local(self, frame: Frame) -> Drawing:
        """In metres, from the origin of a frame."""
        return Drawing(
            [shapely.transform(each, frame.to_local) for each in self.lines],
            [each.moved(frame.to_local, frame.units.height) for each in self.marks],
            [shapely.transform(each, frame.to_local) for each in self.left_out],
        )

    def leaves_out(self, xy: Floats) -> np.ndarray:
        """Which points lie in an area that is left out."""
        found = np.zeros(len(xy), bool)
        for area in self.left_out:
            found |= shapely.contains_xy(area, xy[:, 0], xy[:, 1])
        return found
