"""What is known of one polygon of a footprint before its roof is modelled."""

from __future__ import annotations

from dataclasses import dataclass

import shapely

from ..arrays import Floats
from ..axes import boundary_segments, main_axes
from ..feedback import Feedback
from ..settings import PlaneSettings
from .clutter import add_clutter
from .planes import Planes, detect
from .sample import Sample, prepare
from .symmetry import regularise
from .topology import RoofGraph, build_graph


@dataclass(frozen=True, eq=False)
class Site:
    """In metres, in a local frame."""

    outline: shapely.Polygon
    floor: float
    top: float  # the highest point that is no outlier
    highest: float  # of all the points
    sample: Sample
    axes: Floats
    to_outline: Floats  # each point's distance from the nearest outer wall

    @classmethod
    def survey(
        cls, outline: shapely.Polygon, floor: float, xyz: Floats, settings: PlaneSettings
    ) -> Site:
        sample = prepare(xyz, settings.outlier_sigma)
        to_outline = shapely.distance(outline.boundary, shapely.points(sample.xyz[:, :2]))
        return cls(
            outline,
            floor,
            sample.xyz[:, 2].max(),
            xyz[:, 2].max(),
            sample,
            main_axes(boundary_segments(outline)),
            to_outline,
        )

    def planes(self, settings: PlaneSettings, feedback: Feedback) -> Planes:
        planes = regularise(detect(self.sample, settings, feedback), self.sample, self.axes)
        return add_clutter(planes, self.sample, self.to_outline)

    def roof_graph(self, settings: PlaneSettings, feedback: Feedback) -> RoofGraph:
        return build_graph(self.planes(settings, feedback), self.sample, self.axes)
