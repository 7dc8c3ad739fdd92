"""A city model from an XBML file."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..crs import Units
from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback, advance
from ..formats.measure_types import MEASURE_TYPES
from ..formats.provenance import file_names
from ..formats.read_xbml import attribute_value, read_xbml
from ..formats.rows import as_type
from ..formats.xbml_digests import digest_of, part_shape, shape_digest
from ..formats.xbml_meshes import meshed_part
from ..model import LOD3, Building, CityModel, Part, Status
from ..model import xbml_elements as xbml
from ..model.footprints import legal_ids
from ..quality.edits import as_edited, geometry_measures, report_edits
from ..quality.faces import Faces
from ..quality.soundness import validated
from ..quality.volumes import common_volume
from .assemble import Assembly
from .summary import measured_anew
from .verdict import is_at_lod3, judged, without_lack_of_detail

OVERLAP = 1e-4  # m³
NO_DETAIL = "No LoD3: its description has no eave, parapet or opening."


def build_xbml(path: Path, feedback: Feedback = SILENT) -> CityModel:
    """The file's buildings. One with a mistake in it is reported, and the others are built."""
    read = read_xbml(path, feedback)
    buildings: list[Building] = []
    failed, edited = [], []
    for described, name in zip(read.buildings, legal_ids([each.id for each in read.buildings])):
        values = {each.name: attribute_value(each) for each in described.all(xbml.Attribute)}
        bare = Building(name, Status.OK, attributes=values)
        try:
            building, is_reshaped = _building(bare, described, read.units)
        except xbml.Mistake as error:
            building, is_reshaped = replace(bare, status=Status.FAILED, reason=str(error)), False
            failed.append(building)
        buildings.append(building)
        if is_reshaped:
            edited.append(building)
        advance(feedback, (10, 90), len(buildings) / len(read.buildings))
    if len(failed) == len(buildings):
        raise RoofsmithError(f"{path}: {failed[0].reason}")
    for building in failed:
        feedback.pushWarning(f"{building.id} is not built. {path}: {building.reason}")
    report_edits([building.id for building in edited], feedback)
    built = sum(any(building.best_solids()) for building in buildings)
    feedback.pushInfo(f"{built} of {len(buildings)} buildings are built.")
    fields = list(dict.fromkeys(name for building in buildings for name in building.attributes))
    inputs = {"model": file_names([path])}
    return validated(CityModel(buildings, read.crs, read.units, (LOD3,), fields, inputs), feedback)


def _building(bare: Building, described: xbml.Building, units: Units) -> tuple[Building, bool]:
    """The building, and whether its shape is another than the one that its record is of."""
    elements, record = described.all(xbml.Part), _only(described, xbml.Record)
    if not (elements or record):
        raise xbml.Mistake(described, "needs a Part")
    is_detailed = any(element.has_detail for element in elements)
    meshes = [_mesh_in_use(element, is_detailed) for element in elements]
    parts = [_part(*each, is_detailed, units) for each in zip(elements, meshes)]
    if record is None:
        _check_apart(elements, parts)
        measures = {**geometry_measures(parts, units), "ground_z": min(p.floor for p in parts)}
        return _with_details(replace(bare, parts=parts, measures=measures), units), False

    building = _recorded(replace(bare, parts=parts), record)
    is_reshaped = record.shape != shape_digest(elements, units) or any(
        mesh and mesh.stands_for and mesh.digest != digest_of(mesh.children) for mesh in meshes
    )
    if not is_reshaped and record.digest == digest_of(elements):
        return building, False
    _check_apart(elements, parts)
    if is_detailed or is_reshaped:
        building = replace(building, reason=without_lack_of_detail(building.reason))
    old = building.measures
    building = _with_details(as_edited(building, units) if is_reshaped else building, units)
    is_refloored = old.get("floor_heights") != building.measures.get("floor_heights")
    if "storeys" in building.measures and (
        is_refloored or old.get("storeys_source") == xbml.EDITED
    ):
        building.measures["storeys_source"] = xbml.EDITED
    return building, is_reshaped


def _only(parent: xbml.Element, kind: type[xbml.Kind]) -> xbml.Kind | None:
    first, *others = [*parent.all(kind), None]
    if others and others[0]:
        raise xbml.Mistake(others[0], f"is the second in its {type(parent).__name__}")
    return first


def _recorded(building: Building, record: xbml.Record) -> Building:
    """The building with the record's values. One of a later version becomes an attribute."""
    statuses = [status.value for status in Status]
    if (status := record.status.strip().lower()) not in statuses:
        raise xbml.Mistake(record, f"has the status {status[:40]!r}. Use {', '.join(statuses)}")
    measures = {m.name: _measure(m) for m in record.children if m.name in MEASURE_TYPES}
    unknown = {m.name: m.text for m in record.children if m.name not in MEASURE_TYPES}
    return replace(
        building,
        status=Status(status),
        reason=record.reason,
        measures=measures,
        attributes={**unknown, **building.attributes},
    )


def _measure(measure: xbml.Measure) -> Any:
    kind = MEASURE_TYPES[measure.name]
    if kind is str or not measure.text.strip():
        return measure.text if kind is str else None
    number = as_type(measure.text, float)
    if number is None or not math.isfinite(number) or (kind is int and not number.is_integer()):
        wanted = "a whole number" if kind is int else "a number like 2.75"
        raise xbml.Mistake(measure, f"{measure.name} has {measure.text[:40]!r}, and needs {wanted}")
    return kind(number)


def _mesh_in_use(element: xbml.Part, is_detailed: bool) -> xbml.Mesh | None:
    """The part's mesh, unless its description has gained details or another shape."""
    mesh = _only(element, xbml.Mesh)
    if mesh and element.is_described and (is_detailed or mesh.stands_for != part_shape(element)):
        return None
    return mesh


def _part(element: xbml.Part, mesh: xbml.Mesh | None, is_detailed: bool, units: Units) -> Part:
    children = [child for child in element.children if not isinstance(child, xbml.Mesh)]
    description = replace(element, children=children)
    if mesh and not children:
        return meshed_part(element, mesh)
    assembly = Assembly.of(description, units)
    if mesh:
        return replace(meshed_part(element, mesh), description=description)
    return (assembly.part if is_detailed else assembly.plain_part)(assembly.body())


def _with_details(building: Building, units: Units) -> Building:
    """The building with the measures, the status and the reason of what was built."""
    is_plain = any(part.description and not is_at_lod3(part) for part in building.parts)
    remarks = [NO_DETAIL] if is_plain and "No LoD3" not in building.reason else []
    return judged(replace(building, measures=measured_anew(building, units)), remarks)


def _check_apart(elements: list[xbml.Part], parts: list[Part]) -> None:
    for at, (element, part) in enumerate(zip(elements, parts)):
        if any(_overlap(part, other) for other in parts[:at]):
            raise xbml.Mistake(element, "overlaps an earlier one of its Building")


def _overlap(one: Part, other: Part) -> bool:
    if not (one.best and other.best):
        return False
    triangles = [
        each.all_triangles() + each.origin for each in map(Faces.of, (one.best, other.best))
    ]
    return all(map(len, triangles)) and common_volume(*triangles)[0] > OVERLAP
