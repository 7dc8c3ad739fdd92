"""The attributes of a building at LoD3."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from ..crs import Units
from ..formats.fields import FACADE_FIELDS
from ..geometry.arrays import lengths
from ..model import LOD3, OPENINGS, Building, Part, SurfaceType
from ..model import xbml_elements as xbml
from ..quality.edits import opening_counts, roof_measures
from ..quality.measures import metric_faces, solid_sizes
from .verdict import is_at_lod3

SAME_HEIGHT = 0.005  # m by which a corner may lie off the plane that the engine measured


def measured_anew(building: Building, units: Units) -> dict[str, Any]:
    """The measures of a building whose solids were built again on the same roof planes.

    Sizes, eave and ridge are those of the new solids. The fit and the roof's type stay.
    """
    old, stale = building.measures, {field.name for field in FACADE_FIELDS}
    measures = {name: value for name, value in old.items() if name not in stale}
    if solids := list(building.best_solids()):
        measures.update(solid_sizes(solids, units))
    for name, new in roof_measures(building.parts, units, old.get("roof_method")).items():
        if old.get(name) is None or (
            name != "roof_type" and abs(old[name] - new) * units.height > SAME_HEIGHT
        ):
            measures[name] = new
    return {**measures, **facade_measures(building.parts, units)}


def facade_measures(parts: list[Part], units: Units) -> dict[str, Any]:
    """The fields of LoD3. The floors are those of the first part, which is the largest."""
    counts = opening_counts(parts) if any(map(is_at_lod3, parts)) else {}
    described = [part.description for part in parts if part.description]
    if not described:
        return dict(counts)
    floors = described[0].all(xbml.Floor)
    sources = {floor.source for floor in floors}
    weakest = (xbml.EDITED, xbml.ESTIMATED, xbml.INFERRED, xbml.OBSERVED)
    states = Counter(
        side.state
        for each in described
        for ring in each.all(xbml.Outline)
        for side in ring.children
    )
    measures: dict[str, Any] = {
        "storeys": len(floors),
        "storeys_source": next(source for source in weakest if source in sources),
        "floor_heights": " ".join(f"{floor.height:.2f}" for floor in floors),
        **{f"{state}_walls": states[state] for state in xbml.STATES},
    }
    for kind, size, name in (
        (xbml.Eave, "overhang", "overhang"),
        (xbml.Parapet, "height", "parapet_height"),
    ):
        if sizes := [getattr(trim, size) for each in described for trim in each.all(kind)]:
            measures[name] = round(float(np.median(sizes)), 2)
    if any(LOD3 in part.solids for part in parts):
        glass, wall = np.sum([_glazing(part, units) for part in parts], axis=0)
        measures["window_wall_ratio"] = round(float(glass / wall), 3) if wall else None
    return {**measures, **counts}


def _glazing(part: Part, units: Units) -> tuple[float, float]:
    """The area of the windows, and that of the walls which were scanned or have any, in all."""
    if LOD3 not in part.solids:
        return 0, 0
    surfaces = part.solids[LOD3].surfaces
    areas = lengths(metric_faces(part.solids[LOD3], units).vector_areas)
    counts = [
        face.type in OPENINGS
        or face.source == xbml.SCANNED
        or (face.type == SurfaceType.WALL and len(face.rings) > 1)
        for face in surfaces
    ]
    return areas[[face.type == SurfaceType.WINDOW for face in surfaces]].sum(), areas[counts].sum()
