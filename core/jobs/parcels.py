"""The parcels that blocks are split by, as given and as placed in the cloud's CRS."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..cloud.survey import Survey
from ..errors import RoofsmithError
from ..feedback import Feedback
from ..formats.fields import plain
from ..model.footprints import Footprints
from ..outline.parcels import PlacedParcels


@dataclass(frozen=True, eq=False)
class Parcels:
    layer: Footprints
    id_field: str | None = None  # else the features' own ids name them

    @classmethod
    def of(cls, layer: Footprints | None, id_field: str | None) -> Parcels | None:
        if layer is None and id_field:
            raise RoofsmithError(
                f"The field {id_field!r} needs parcels. Give them, or leave it empty."
            )
        return None if layer is None else cls(layer, id_field)

    def placed(self, survey: Survey, feedback: Feedback) -> PlacedParcels:
        """The polygons among them in the cloud's CRS, repaired where they are invalid."""
        ids, layer = self._ids(), self.layer
        if survey.crs and not layer.crs:
            name = (survey.stated or survey.crs).name
            feedback.pushWarning(f"The parcels have no CRS. They take the cloud's: {name}.")
            layer = Footprints(layer.features, survey.stated)
        shapes = layer.geometries_in(survey.crs)
        is_sound = np.isfinite(shapely.area(shapes)) & (shapely.get_dimensions(shapes) == 2)
        shapes = shapes[is_sound]
        is_broken = ~shapely.is_valid(shapes)
        shapes[is_broken] = shapely.buffer(shapely.make_valid(shapes[is_broken]), 0)
        if not shapely.area(shapes).any():
            raise RoofsmithError(
                "No parcel is a polygon that can be placed in the cloud's CRS. Choose a polygon "
                "layer, and check its CRS, filter and selection."
            )
        if left_out := np.count_nonzero(~is_sound):
            feedback.pushWarning(f"{left_out} parcels are no polygons, and are left out.")
        placed = PlacedParcels(shapes, np.array(ids, object)[is_sound])
        is_off = not len(placed.near(survey.bounds).shapes)
        if is_off and all(tile.has_true_bounds() for tile in survey.tiles):
            raise RoofsmithError(
                "The parcels do not overlap the point cloud. Check that both cover one place, and "
                "that each has the right CRS."
            )
        return placed

    def _ids(self) -> list[str | None]:
        features = self.layer.features
        if not self.id_field:
            return [str(n if each.key is None else each.key) for n, each in enumerate(features, 1)]
        if self.id_field not in self.layer.fields:
            known = ", ".join(self.layer.fields) or "none"
            raise RoofsmithError(
                f"The parcels have no field {self.id_field!r}. Their fields: {known}."
            )
        values = self.layer.column(self.id_field)
        return [None if value is None else str(plain(value)) for value in values]


def parcel_facts(parcels: PlacedParcels | None) -> Iterator[bytes]:
    """What tells them from others, for a resume folder."""
    if parcels:
        for shape, name in zip(parcels.shapes, parcels.ids):
            yield shapely.to_wkb(shape, byte_order=1) + repr(name).encode()
