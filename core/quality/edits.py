"""What is still known of a building whose geometry was edited."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

from ..crs import Units
from ..feedback import Feedback
from ..model import LOD12, Building, Part, Status, SurfaceType
from ..model.doubts import Doubt, doubted
from .measures import solid_sizes
from .roofs import NOTABLE_AREA, ROOF_TYPES
from .solid_roofs import roof_of
from .soundness import NAMED, without_invalid_words

EDITED_WORDS = "Its geometry was edited, and has not been held against the points."
EARLIER = "Before the edit:"
LAYERED = "layers"  # the roof method whose small faces are a spire, not a chimney


def geometry_measures(parts: list[Part], units: Units, method: Any = None) -> dict[str, Any]:
    """The measures that need no points. `method` is the building's `roof_method`, if known."""
    if not parts:
        return {}
    measures: dict[str, Any] = {
        "ground_z": round(min(part.floor for part in parts), 3),
        "footprint_area": round(sum(part.outline.area for part in parts) * units.plan**2, 2),
    }
    built = sorted((part for part in parts if part.solids), key=lambda part: -part.outline.area)
    if built:
        measures.update(solid_sizes([part.best for part in built if part.best], units))
        if block := built[0].solids.get(LOD12):
            measures["lod1_z"] = round(float(block.vertices[:, 2].max()), 3)
    return {**measures, **roof_measures(built, units, method)}


def roof_measures(parts: list[Part], units: Units, method: Any = None) -> dict[str, Any]:
    """`roof_type` and `eave_z` of the first part that is no block, and the highest `ridge_z`."""
    methods = str(method or "").split("+")
    solids = [part.best for part in parts if part.best and part.best.lod >= "2"]
    roofs = []
    for at, solid in enumerate(solids):
        # Only the first part's method is known. Beside it, a layered part is a tower.
        is_layered = LAYERED in (methods if at else methods[:1])
        if roof := roof_of(solid, units, 0 if is_layered else NOTABLE_AREA):
            roofs.append(roof)
    if not roofs:
        return {}
    return {
        "roof_type": roofs[0].type,
        "eave_z": round(float(roofs[0].eave) / units.height, 3),
        "ridge_z": round(float(max(roof.ridge for roof in roofs)) / units.height, 3),
    }


def opening_counts(parts: list[Part]) -> dict[str, int]:
    """`windows` and `doors`."""
    kinds = Counter(face.type for part in parts if part.best for face in part.best.surfaces)
    return {"windows": kinds[SurfaceType.WINDOW], "doors": kinds[SurfaceType.DOOR]}


def as_edited(building: Building, units: Units) -> Building:
    """The building measured anew, with the one doubt `edited`, and nothing that needs points."""
    old = building.measures
    measures = geometry_measures(building.parts, units, old.get("roof_method"))
    if old.get("roof_method") and "roof_type" in measures:
        measures["roof_method"] = old["roof_method"]
    if old.get("roof_type") and old["roof_type"] not in ROOF_TYPES:  # the user's own word
        measures["roof_type"] = old["roof_type"]
    if old.get("ground_source") and old.get("ground_z") == measures.get("ground_z"):
        measures["ground_source"] = old["ground_source"]
    earlier = without_invalid_words(building.reason)
    for words in (EDITED_WORDS, EARLIER):
        earlier = earlier.replace(words, "").strip()
    reason = f"{EDITED_WORDS} {EARLIER} {earlier}" if earlier else EDITED_WORDS
    bare = replace(building, status=_status(building), reason=reason, measures=measures)
    return doubted(bare, Doubt.EDITED, EDITED_WORDS)


def report_edits(ids: list[str], feedback: Feedback) -> None:
    """Names the buildings that `as_edited` gave."""
    if ids:
        names = ", ".join(ids[:NAMED])
        more = f" and {len(ids) - NAMED} more" if len(ids) > NAMED else ""
        feedback.pushWarning(
            f"The geometry of {names}{more} was edited. It is measured anew, the fields that need "
            "the points are emptied, and it has the doubt edited."
        )


def _status(building: Building) -> Status:
    """The status by what is there now, before any doubt."""
    is_built = [bool(part.solids) for part in building.parts]
    if not is_built:
        return Status.FAILED
    if any(is_built):
        return Status.OK if all(is_built) else Status.PARTIAL
    return Status.OK if building.status == Status.PARTIAL else building.status
