"""The buildings of a model as seen from above, in the survey's CRS."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..crs import CRS, Reprojection, Units
from ..errors import RoofsmithError
from ..faults.sketch import Sketch
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats
from ..geometry.boxes import grown
from ..model import Building, CityModel, Solid, Surface
from ..model.footprints import MAX_SIDE
from ..quality.faces import Faces

LEVEL = 0.02  # gradient, up to which a face is level
FAULTS = (shapely.errors.ShapelyError, ValueError, LookupError)  # of one building's geometry
TELLING = 10  # buildings; if so many have no sloping face, their producer made none


class Placement:
    """Carries coordinates between a model's CRS and metres in the survey's."""

    def __init__(self, model: CityModel, crs: CRS | None, units: Units) -> None:
        self.model_units, self.survey_units = model.units, units
        self._there, self._back = Reprojection(model.crs, crs), Reprojection(crs, model.crs)

    def from_model(self, points: Floats) -> Floats:
        plan = self._there(points[:, :2]) * self.survey_units.plan
        return np.column_stack([plan, points[:, 2:] * self.model_units.height])

    def to_model(self, points: Floats) -> Floats:
        plan = self._back(points[:, :2] / self.survey_units.plan)
        return np.column_stack([plan, points[:, 2:] / self.model_units.height])


@dataclass(frozen=True, eq=False)
class OldBuilding:
    """A building of the model. One that is only an outline has no roof."""

    plan: shapely.Geometry
    roof: Sketch | None
    is_generalised: bool = False  # its level faces stand for roofs of any shape, as at LoD1

    def heights(self, xy: Floats) -> Floats:
        """Of its roof over each place, or NaN."""
        heights = np.full(len(xy), np.nan)
        if self.roof is not None:
            (x, y), (west, south, east, north) = xy.T, self.plan.bounds
            near = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
            face = self.roof.facet_at(xy[near])
            near, planes = near[face >= 0], self.roof.planes[face[face >= 0]]
            heights[near] = (planes[:, :2] * xy[near]).sum(axis=1) + planes[:, 2]
        return heights

    @property
    def is_level(self) -> bool:
        return self.roof is not None and bool((np.abs(self.roof.planes[:, :2]) < LEVEL).all())


class OldModel:
    """The buildings of a model that have a place, by their position in it."""

    def __init__(self, buildings: dict[int, OldBuilding], count: int) -> None:
        self.buildings, self.count = buildings, count
        self._positions = list(buildings)
        self._tree = shapely.STRtree([old.plan for old in buildings.values()])

    @classmethod
    def of(cls, model: CityModel, placement: Placement, feedback: Feedback) -> OldModel:
        found = {}
        for at, building in enumerate(model.buildings):
            stop_if_cancelled(feedback)
            try:
                if old := _placed(building, placement):
                    found[at] = old
            except FAULTS as error:
                feedback.pushWarning(f"{building.id} cannot be compared ({error}).")
        roofed = [each for each in found.values() if each.roof]
        if not roofed:
            raise RoofsmithError(
                "No building of the model has a roof that can be placed in the survey's CRS. "
                "Choose a model of LoD1 or higher, and check its CRS."
            )
        # A layer of blocks may not tell its level of detail.
        if len(roofed) >= TELLING and all(each.is_level for each in roofed):
            found = {at: replace(each, is_generalised=True) for at, each in found.items()}
        return cls(found, len(model.buildings))

    @property
    def bounds(self) -> Floats:
        return shapely.total_bounds(self._tree.geometries)

    def near(self, box: Floats, margin: float = 0.0) -> dict[int, OldBuilding]:
        """The buildings whose boxes come within the margin of a box."""
        found = sorted(self._tree.query(shapely.box(*grown(box, margin))).tolist())
        return {self._positions[k]: self.buildings[self._positions[k]] for k in found}


def _placed(building: Building, placement: Placement) -> OldBuilding | None:
    parts = [
        replace(
            part,
            outline=shapely.transform(part.outline, placement.from_model),
            floor=part.floor * placement.model_units.height,
            solids={part.best.lod: _facing_up(part.best, placement)} if part.best else {},
        )
        for part in building.parts
    ]
    xy = shapely.get_coordinates([part.outline for part in parts])
    if not len(xy) or not np.isfinite(xy).all() or np.ptp(xy, axis=0).max() > MAX_SIDE:
        return None
    roof = Sketch.of(replace(building, parts=parts), Units())
    plans = [part.outline.buffer(0) for part in parts if not (roof and part.solids)]
    plan = shapely.union_all([*plans, *([roof.outline] if roof else [])])
    if plan.is_empty:
        return None
    is_lod1 = all(solid.lod < "2" for solid in building.best_solids())
    return OldBuilding(plan, roof, is_lod1)


def _facing_up(solid: Solid, placement: Placement) -> Solid:
    """With every face turned upwards, since not all producers wind them outwards."""
    solid = replace(solid, vertices=placement.from_model(solid.vertices))
    surfaces = [
        Surface(face.type, [ring[::-1] for ring in face.rings]) if rise < 0 else face
        for face, rise in zip(solid.surfaces, Faces.of(solid).vector_areas[:, 2])
    ]
    return replace(solid, surfaces=surfaces)
