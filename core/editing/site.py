"""What the buildings of one layer share: their CRS, and the points that they are held against."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import shapely

from ..cloud.floor import Floor, Source
from ..cloud.points import Points
from ..crs import CRS, Frame, Units, same_plan
from ..drawn.fitting import Fitter
from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback
from ..formats.reading import document_of
from ..jobs.footprint_points import FootprintPoints, PlacedFootprint
from ..model import LOD22
from ..model.drawing import Drawing
from ..model.footprints import Footprints
from ..modelling.parts import shortage
from ..modelling.record import without_left_out
from ..roof.evidence import RoofEvidence
from ..screening.screen import own_points
from ..settings import ReconstructSettings
from .cloud import OpenCloud, Window

SETTINGS = ReconstructSettings(lod=(LOD22,))
KEPT = 24  # outlines whose points are remembered
GIVEN = (Source.FIELD, Source.DTM, Source.EDITED)  # floors that no points can overrule


class Refused(RoofsmithError):
    """An edit that cannot be made. The message says why."""


@dataclass(frozen=True, eq=False)
class RoofData:
    """One outline with its points, and with its floor if that is known. All in a local frame."""

    points: FootprintPoints

    @property
    def outline(self) -> shapely.Polygon:
        return self.points.outline

    @property
    def floor(self) -> float:
        if self.points.floor is None:
            raise Refused("The point cloud has no points there, not even of the ground.")
        return self.points.floor

    @cached_property
    def fitter(self) -> Fitter | None:
        """None where the points are too few for a roof."""
        points = self.points
        if shortage(points.xyz, points.floor):
            return None
        return Fitter(
            RoofEvidence.of(points.outline, self.floor, points.xyz, SETTINGS, points.is_laser)
        )


@dataclass(eq=False)
class Site:
    crs: CRS | None
    units: Units
    cloud: OpenCloud | None = None
    _kept: dict[tuple[object, ...], RoofData] = field(default_factory=dict)

    @classmethod
    def of(cls, sample: Footprints) -> Site:
        """From a few of a layer's buildings, whose volumes tell its unit of height."""
        crs = document_of(sample, None, SILENT).crs
        if not same_plan(crs, sample.crs):
            raise RoofsmithError(
                "The layer's CRS does not keep lengths. Reproject it to the CRS of its cloud."
            )
        return cls(crs, Units.of(crs))

    def window(
        self, outline: shapely.Geometry, feedback: Feedback, beside: Sequence[shapely.Geometry] = ()
    ) -> Window:
        if self.cloud is None:
            return Window(shapely.bounds(outline), Points.join([]))
        return self.cloud.around(outline, beside, feedback)

    def data_on(
        self,
        outline: shapely.Polygon,
        frame: Frame,
        floor: Floor | None,
        drawing: Drawing,
        feedback: Feedback,
    ) -> RoofData:
        """The outline and the drawing are in the frame. Without a floor, the points give one."""
        areas = shapely.to_wkb(drawing.left_out).tolist() if drawing.left_out else []
        key = (outline.wkb, *frame.origin.tolist(), floor, *areas)
        if found := self._kept.get(key):
            return found
        shape = shapely.transform(outline, frame.to_world)
        footprint = PlacedFootprint(shape, self.units)
        footprint.frame = frame
        given = floor if floor and floor.source in GIVEN else None
        points = footprint.points_on(outline, given, self.window(shape, feedback))
        if floor:
            points = replace(
                points, floor=floor.height * self.units.height, floor_source=floor.source
            )
        elif points.floor is not None:  # as it will be written
            points = replace(points, floor=frame.written_height(points.floor))
        found = RoofData(without_left_out(own_points(points, feedback), drawing))
        self._kept = {**dict(list(self._kept.items())[1 - KEPT :]), key: found}
        return found
