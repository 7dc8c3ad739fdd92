"""Holds a model's buildings against ISO 19107, so that no invalid one is called ok."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import shapely

from ..crs import DECIMALS
from ..feedback import SILENT, Feedback, stop_if_cancelled
from ..model import Building, CityModel, Solid
from ..model.documents import CityObject, Face, Geometry
from ..model.doubts import Doubt, doubted
from ..shelf import shelved
from .validation import findings_of
from .validity import MEANINGS

NAMED = 50  # buildings that get a warning of their own; more would bury the log
_WORDS = re.compile(r" ?Its geometry is not valid: .*?\.(?= |$)")


def validated(model: CityModel, feedback: Feedback = SILENT) -> CityModel:
    """The model, with the doubt `invalid` and a warning for each building that is not valid.

    Every level of detail is checked, with its coordinates rounded as they are written.
    """
    invalid: dict[int, str] = {}
    for at, building in enumerate(model.buildings):
        stop_if_cancelled(feedback)
        if faults := faults_of(building):
            invalid[at] = faults
            if len(invalid) <= NAMED:
                feedback.pushWarning(f"{building.id} is not valid: {faults}.")
    if not invalid:
        return model
    if len(invalid) > NAMED:
        feedback.pushWarning(
            f"{len(invalid) - NAMED} more buildings are not valid. All have the doubt invalid."
        )
    buildings = (
        _doubted(b, invalid[at]) if at in invalid else b for at, b in enumerate(model.buildings)
    )
    return replace(model, buildings=shelved(buildings))


def _doubted(building: Building, faults: str) -> Building:
    bare = replace(building, reason=without_invalid_words(building.reason))
    return doubted(bare, Doubt.INVALID, f"Its geometry is not valid: {faults}.")


def without_invalid_words(reason: str) -> str:
    """A reason without what `validated` wrote into it."""
    return _WORDS.sub("", reason).strip()


def faults_of(building: Building) -> str:
    """What is wrong, in words and codes, with the levels of detail if there are several."""
    parts = [
        CityObject(str(at), "BuildingPart", {}, [_geometry(s) for s in part.solids.values()])
        for at, part in enumerate(building.parts)
        if part.solids
    ]
    if not parts:
        return ""
    try:
        findings = list(findings_of(CityObject(building.id, "Building", children=parts)))
    except (shapely.errors.ShapelyError, ValueError, LookupError):
        return "it is too tangled to be checked"
    has_levels = any(len(part.solids) > 1 for part in building.parts)
    words = []
    for code in sorted({each.fault.code for each in findings}):
        levels = sorted({each.lod for each in findings if each.fault.code == code})
        where = f" at LoD{' and LoD'.join(levels)}" if has_levels else ""
        words.append(f"{MEANINGS[code]} (error {code}{where})")
    return ", ".join(words)


def _geometry(solid: Solid) -> Geometry:
    return Geometry(
        "Solid" if solid.is_closed else "MultiSurface",
        solid.lod,
        np.round(solid.vertices, DECIMALS),
        [[[Face(surface.rings) for surface in solid.surfaces]]],
    )
