"""A city model from an XBML file."""

from __future__ import annotations

from pathlib import Path

from ..crs import Units
from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback, advance
from ..formats.read_xbml import attribute_value, read_xbml
from ..model import LOD3, Building, CityModel, Part, Status
from ..model import xbml_elements as xbml
from ..model.footprints import legal_ids
from ..quality.faces import Faces
from ..quality.volumes import common_volume
from .assemble import Assembly
from .summary import facade_measures

OVERLAP = 1e-4  # m³


def build_xbml(path: Path, feedback: Feedback = SILENT) -> CityModel:
    """A building with a mistake in it is reported, and the others are built."""
    read = read_xbml(path, feedback)
    buildings: list[Building] = []
    for described, name in zip(read.buildings, legal_ids([each.id for each in read.buildings])):
        values = {each.name: attribute_value(each) for each in described.all(xbml.Attribute)}
        try:
            parts = _parts(described, read.units)
        except xbml.Mistake as error:
            buildings.append(Building(name, Status.FAILED, str(error), attributes=values))
        else:
            measures = facade_measures(parts, read.units)
            measures["ground_z"] = min(part.floor for part in parts)
            measures["footprint_area"] = round(
                sum(p.outline.area for p in parts) * read.units.plan**2, 2
            )
            buildings.append(Building(name, Status.OK, "", parts, measures, values))
        advance(feedback, (10, 90), len(buildings) / len(read.buildings))
    failed = [building for building in buildings if not building.parts]
    if len(failed) == len(buildings):
        raise RoofsmithError(f"{path}: {failed[0].reason}")
    for building in failed:
        feedback.pushWarning(f"{building.id} is not built. {path}: {building.reason}")
    feedback.pushInfo(f"{len(buildings) - len(failed)} of {len(buildings)} buildings are built.")
    fields = list(dict.fromkeys(name for building in buildings for name in building.attributes))
    return CityModel(buildings, read.crs, read.units, (LOD3,), fields)


def _parts(building: xbml.Building, units: Units) -> list[Part]:
    parts: list[Part] = []
    for described in building.all(xbml.Part):
        assembly = Assembly.of(described, units)
        part = assembly.part(assembly.body())
        if any(_overlap(part, other) for other in parts):
            raise xbml.Mistake(described, "overlaps an earlier one of its Building")
        parts.append(part)
    if not parts:
        raise xbml.Mistake(building, "needs a Part")
    return parts


def _overlap(one: Part, other: Part) -> bool:
    shells = [Faces.of(part.solids[LOD3]) for part in (one, other)]
    return common_volume(*(each.all_triangles() + each.origin for each in shells))[0] > OVERLAP
