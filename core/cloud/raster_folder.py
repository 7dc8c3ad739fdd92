"""Picks the tiles of a surface model from the files of a folder."""

from __future__ import annotations

import re
from pathlib import Path

from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from .raster import facts_of, picture_fault

RASTERS = (".tif", ".tiff", ".img", ".asc", ".bil", ".flt", ".sdat", ".jp2", ".vrt")
# In English, German and French. Drone software writes all of these into one folder.
SURFACE = re.compile(r"(?<![a-z])[nbi]?(dsm|dom|mns|surface)(?![a-z])", re.IGNORECASE)
TERRAIN = re.compile(r"(?<![a-z])(dtm|dem|dgm|mnt|terrain)(?![a-z])", re.IGNORECASE)
DERIVED = re.compile(r"(?<![a-z])(hillshade|slope|aspect)(?![a-z])", re.IGNORECASE)


def is_raster(path: Path) -> bool:
    try:
        facts_of(path)
    except RoofsmithError:
        return False
    return True


def terrain_models(rasters: list[Path]) -> list[Path]:
    """Those that are named as terrain models, if another is named as a surface model."""
    if not any(map(_is_named_surface, rasters)):
        return []
    return [path for path in rasters if TERRAIN.search(path.stem) and not SURFACE.search(path.stem)]


def _is_named_surface(path: Path) -> bool:
    return bool(SURFACE.search(path.stem) and not DERIVED.search(path.stem))


def surface_models(files: list[Path], feedback: Feedback) -> list[Path]:
    """One raster of each name, without pictures, what was derived, and mosaics of the others."""
    by_name: dict[str, Path] = {}
    for ending in RASTERS:
        if ending != ".vrt" or not by_name:
            for path in (each for each in files if each.suffix.lower() == ending):
                by_name.setdefault(path.stem, path)
    found = []
    for path in by_name.values():
        stop_if_cancelled(feedback)
        if not picture_fault(facts_of(path)):
            found.append(path)
    if any(map(_is_named_surface, found)):
        found = [path for path in found if not DERIVED.search(path.stem)]
    if found and (others := sorted(set(by_name.values()) - set(found))):
        feedback.pushWarning(
            f"Rasters in {others[0].parent} that are no surface models, such as {others[0].name}, "
            "are left out."
        )
    return found
