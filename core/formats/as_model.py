"""The objects of a file or a layer as our buildings."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from ..crs import DECIMALS, Units
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..languages import in_english
from ..model import Building, CityModel, Status
from ..model.documents import CityObject, Document, Face, Geometry, as_building
from ..model.doubts import DOUBTS
from ..model.footprints import legal_ids
from ..quality.edits import as_edited, opening_counts, report_edits
from ..quality.fingerprint import Fingerprint
from ..quality.soundness import validated
from ..quality.staleness import edited_ones
from ..shelf import shelved
from .fields import (
    BUILDING_FIELDS,
    BUILDING_ID,
    FACADE_FIELDS,
    FINGERPRINT,
    LOD,
    VERSION,
    is_ours,
    plain,
)
from .measure_types import MEASURE_TYPES
from .own_parts import own_parts
from .rows import as_type
from .standard_attributes import own_names, without_derived
from .surface_attributes import AttributeTypes, without_measured

BUILDINGS = ("Building", "BuildingPart")


class _Mark(NamedTuple):
    """What tells whether one of our own buildings was edited."""

    fingerprint: Fingerprint | None
    identity: bytes  # which a copy shares
    is_drawn: bool  # by a user, into a layer of ours

    @classmethod
    def of(cls, values: dict[str, Any], building: Building) -> _Mark:
        stored = values.get(FINGERPRINT.name)
        key = ascii([values[BUILDING_ID.name], stored, building.measures]).encode()
        return cls(Fingerprint.read(stored), sha256(key).digest(), values[VERSION.name] is None)


def model_of(document: Document, feedback: Feedback) -> CityModel:
    """The buildings, validated, and measured anew where their geometry was edited.

    Attributes that Roofsmith wrote become its own again, as they now stand.
    """
    given = [each.id for each in document.objects if each.type in BUILDINGS]
    if others := len(document.objects) - len(given):
        feedback.pushInfo(f"{others} objects that are not buildings are left out.")
    if not given:
        raise RoofsmithError("The model holds no building. Choose another.")
    fields: dict[str, None] = {}
    ours: dict[int, _Mark] = {}
    of_surfaces = AttributeTypes()

    def converted() -> Iterator[Building]:
        found = (each for each in document.objects if each.type in BUILDINGS)
        for at, (each, name) in enumerate(zip(found, legal_ids(given))):
            stop_if_cancelled(feedback)
            building = read_building(each, name)
            fields.update(dict.fromkeys(building.attributes))
            of_surfaces.add(building)
            if is_ours(each.attributes):
                ours[at] = _Mark.of(each.attributes, building)
            yield building

    buildings, units = shelved(converted()), document.units or Units.of(document.crs)
    model = CityModel(
        buildings, document.crs, units, (), list(fields), document.inputs, of_surfaces.by_name()
    )
    if edited := _edited(ours, model):

        def measured(at: int, building: Building) -> Building:
            stop_if_cancelled(feedback)
            return as_edited(_without_facade_values(building), units) if at in edited else building

        model = replace(model, buildings=shelved(itertools.starmap(measured, enumerate(buildings))))
        report_edits([buildings[at].id for at in sorted(edited)], feedback)
        _report_kept((buildings[at] for at in sorted(edited)), feedback)
    return validated(model, feedback)


def _report_kept(edited: Iterable[Building], feedback: Feedback) -> None:
    if count := sum(bool(own_names(building)) for building in edited):
        feedback.pushWarning(
            f"{count} edited buildings keep their own measuredHeight or roofType. Empty those "
            "fields to have them derived from the geometry."
        )


def _changed(found: CityObject, change: Callable[[Geometry], Geometry]) -> CityObject:
    children = [_changed(child, change) for child in found.children]
    return replace(found, geometries=[*map(change, found.geometries)], children=children)


def _with_faces(geometry: Geometry, change: Callable[[Face], Face]) -> Geometry:
    solids = [[[*map(change, shell)] for shell in solid] for solid in geometry.solids]
    return replace(geometry, solids=solids)


def _on_the_grid(geometry: Geometry) -> Geometry:
    """The geometry with its coordinates as they will be written."""
    return replace(_finite(geometry), vertices=np.round(geometry.vertices, DECIMALS))


def _unmeasured(geometry: Geometry) -> Geometry:
    """The geometry without the measures that Roofsmith gave its surfaces."""

    def bare(face: Face) -> Face:
        if not face.attributes:
            return face
        return Face(face.rings, face.semantic, without_measured(face.attributes))

    return _with_faces(geometry, bare)


def _finite(geometry: Geometry) -> Geometry:
    """The geometry without the corners that no format could hold, such as one with no height."""
    is_finite = np.isfinite(geometry.vertices).all(axis=-1)
    if is_finite.all():
        return geometry

    def kept(face: Face) -> Face:
        return replace(face, rings=[[v for v in ring if is_finite[v]] for ring in face.rings])

    return _with_faces(geometry, kept)


def read_building(found: CityObject, name: str) -> Building:
    """An object as it stands, neither validated nor checked for edits."""
    found = _changed(found, _on_the_grid)
    values = without_derived(found.attributes)
    if name != found.id:
        values.setdefault("original_id", found.id)
    if not is_ours(values):
        return replace(as_building(found, name), attributes=values)
    found = _changed(found, _unmeasured)
    own = {f.name: values.pop(f.name) for f in BUILDING_FIELDS if f.name in values}
    status = next((each for each in Status if each.value == own.get("status")), None)
    parts = own_parts(found, str(own.get(LOD.name) or ""), status == Status.PARTIAL)
    # What only a user can have put into these two fields is kept beside them.
    if own.get("status") and not status:
        values["status"] = own["status"]
    if own.get(FINGERPRINT.name) and not Fingerprint.read(own[FINGERPRINT.name]):
        values[FINGERPRINT.name] = own[FINGERPRINT.name]
    measures = {
        k: as_type(plain(v), MEASURE_TYPES[k]) for k, v in own.items() if k in MEASURE_TYPES
    }
    if status is None:
        status = Status.DOUBTFUL if measures.get(DOUBTS) else Status.OK
        status = status if parts else Status.FAILED
    return Building(name, status, in_english(str(own.get("reason") or "")), parts, measures, values)


def _edited(ours: dict[int, _Mark], model: CityModel) -> set[int]:
    """The positions of our own buildings that were changed, copied, or drawn among them."""
    prints = {at: mark.fingerprint for at, mark in ours.items()}
    edited, seen = edited_ones(model.buildings, prints, model.crs, model.units), set()
    for at, mark in ours.items():
        if (mark.is_drawn or mark.identity in seen) and model.buildings[at].parts:
            edited.add(at)
        if at not in edited:
            seen.add(mark.identity)
    return edited


def _without_facade_values(building: Building) -> Building:
    """The building with the fields of LoD3 emptied, but for its openings, which are counted."""
    if "storeys_source" not in building.attributes:
        return building
    counts: dict[str, Any] = opening_counts(building.parts)
    names = [*(field.name for field in FACADE_FIELDS), "storeysAboveGround"]  # as CityGML has it
    stale = [name for name in names if building.attributes.get(name) is not None]
    return replace(
        building, attributes={**building.attributes, **{k: counts.get(k) for k in stale}}
    )
