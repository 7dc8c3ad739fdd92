"""What becomes of a building's other levels of detail when it is edited."""

from __future__ import annotations

from dataclasses import replace

import shapely

from ..crs import Frame, Units
from ..drawn.layout import local_outline
from ..formats.levels import at_level
from ..model import LOD12, LOD13, Building, Part
from ..modelling.stated_block import prism

SAME = 0.002  # m by which rounding may move an outline or a floor


def edited_level(building: Building, lod: str, units: Units) -> Building:
    """An edited building at one level. An edit gives one solid, and a block follows from that."""
    top = building.measures.get("lod1_z")
    if lod == LOD12 and top is not None:
        building = replace(building, parts=[_block(part, top, units) for part in building.parts])
    return at_level(building, lod)


def outlasts(lod: str, before: Building, after: Building, units: Units) -> bool:
    """Whether a level that no edit gives still holds. The steps of LoD1.3 stand for any roof."""
    if lod != LOD13 or len(before.parts) != len(after.parts):
        return False
    moved = shapely.hausdorff_distance(before.outline, after.outline) * units.plan
    floors = [min(part.floor for part in each.parts) for each in (before, after) if each.parts]
    return len(floors) == 2 and max(moved, abs(floors[0] - floors[1]) * units.height) < SAME


def _block(part: Part, top: float, units: Units) -> Part:
    """As high as the building's, unless the part itself is lower."""
    if part.best is None or LOD12 in part.solids:
        return part
    frame, ridge = Frame.at(part.outline.bounds, units), float(part.best.vertices[:, 2].max())
    top = min(top, ridge) if top > part.floor else ridge
    solid = prism(local_outline(part, frame), part.floor * units.height, top * units.height, frame)
    return replace(part, solids={LOD12: solid} if solid else {})
