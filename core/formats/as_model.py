"""The objects of a file or a layer as our buildings."""

from __future__ import annotations

import dataclasses

from ..crs import Units
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..model import CityModel, Status
from ..model.documents import Document, as_building
from ..model.footprints import legal_ids
from .fields import BUILDING_FIELDS, BUILDING_ID, LOD, is_ours, plain
from .rows import as_type


def model_of(document: Document, feedback: Feedback) -> CityModel:
    """The buildings. Attributes that Roofsmith wrote become its own again, as they now stand."""
    found = [each for each in document.objects if each.type in ("Building", "BuildingPart")]
    if others := len(document.objects) - len(found):
        feedback.pushInfo(f"{others} objects that are not buildings are left out.")
    if not found:
        raise RoofsmithError("The model holds no building. Choose another.")
    ours = {field.name: field.type for field in BUILDING_FIELDS}
    buildings, fields = [], {}
    for each, name in zip(found, legal_ids([each.id for each in found])):
        stop_if_cancelled(feedback)
        building, values = as_building(each, name), dict(each.attributes)
        own = {k: values.pop(k) for k in ours if k in values} if is_ours(values) else {}
        if name != each.id:
            values.setdefault("original_id", each.id)
        status = next((s for s in Status if s.value == own.get("status")), building.status)
        measures = {
            k: as_type(plain(v), ours[k])
            for k, v in own.items()
            if k not in (BUILDING_ID.name, LOD.name, "status", "reason")
        }
        reason = str(own.get("reason") or "") if own else building.reason
        buildings.append(
            dataclasses.replace(
                building, status=status, reason=reason, measures=measures, attributes=values
            )
        )
        fields.update(dict.fromkeys(values))
    return CityModel(
        buildings, document.crs, document.units or Units.of(document.crs), (), list(fields)
    )
