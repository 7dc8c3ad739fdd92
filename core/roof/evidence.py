"""What is known of one polygon of a footprint before its roof is modelled."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..feedback import Feedback
from ..geometry.arrays import Floats, lengths, ranges
from ..geometry.axes import boundary_segments, main_axes
from ..geometry.neighbourhoods import tree_of
from ..quality.measures import uncovered_area
from ..settings import PlaneSettings
from .clutter import add_clutter
from .planes import Planes, detect
from .sample import Sample, prepare
from .symmetry import regularise
from .topology import RoofGraph, build_graph

FEW_WALLS = 24
STATION = 0.5  # m


@dataclass(frozen=True, eq=False)
class RoofEvidence:
    """An outline, its floor and its thinned points, in metres in a local frame."""

    outline: shapely.Polygon
    floor: float
    top: float  # the highest point that is no outlier
    highest: float  # of all the points
    sample: Sample
    axes: Floats
    to_outline: Floats  # each point's distance from the nearest outer wall

    @classmethod
    def of(
        cls,
        outline: shapely.Polygon,
        floor: float,
        xyz: Floats,
        settings: PlaneSettings,
        is_laser: bool = False,
    ) -> RoofEvidence:
        return cls.sampled(outline, floor, xyz, prepare(xyz, settings.outlier_sigma, is_laser))

    @classmethod
    def sampled(
        cls, outline: shapely.Polygon, floor: float, xyz: Floats, sample: Sample
    ) -> RoofEvidence:
        walls = boundary_segments(outline)
        to_outline = _to_walls(sample.xyz[:, :2], walls)
        return cls(
            outline,
            floor,
            sample.xyz[:, 2].max(),
            xyz[:, 2].max(),
            sample,
            main_axes(walls),
            to_outline,
        )

    @cached_property
    def uncovered(self) -> float:
        """The area of the outline that has no points."""
        return uncovered_area(self.outline, self.sample.xyz, self.sample.spacing)

    def planes(self, settings: PlaneSettings, feedback: Feedback) -> Planes:
        return self.completed(detect(self.sample, settings, feedback))

    def completed(self, detected: Planes) -> Planes:
        """The planes of its sample made regular, and with level ones for the clutter."""
        planes = regularise(detected, self.sample, self.axes)
        return add_clutter(planes, self.sample, self.to_outline)

    def roof_graph(self, settings: PlaneSettings, feedback: Feedback) -> RoofGraph:
        return build_graph(self.planes(settings, feedback), self.sample, self.axes)


def _to_walls(xy: Floats, walls: Floats) -> Floats:
    """The distance to the nearest wall. Among many, that is the wall of the nearest station."""
    starts, spans = walls[:, 0], walls[:, 1] - walls[:, 0]
    sizes = lengths(spans)
    wall = np.arange(len(walls))[:, None]
    if len(walls) > FEW_WALLS:
        counts = (sizes / STATION).astype(np.int64) + 1
        owner, number = ranges(0 * counts, counts)
        stations = starts[owner] + spans[owner] * ((number + 0.5) / counts[owner])[:, None]
        wall = owner[tree_of(stations).query(xy)[1]][None]
    (x, y), (dx, dy) = (
        (xy[:, k] - starts[wall, k] for k in (0, 1)),
        (spans[wall, k] for k in (0, 1)),
    )
    share = np.clip((x * dx + y * dy) / sizes[wall] ** 2, 0, 1)
    return np.sqrt(((x - share * dx) ** 2 + (y - share * dy) ** 2).min(axis=0))
