"""A model's buildings and roof faces as valid polygons in plan, which any GIS tool takes.

The 3D layers hold walls, which have no area in plan, so GEOS calls their features invalid.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..crs import Units, stating
from ..model import Building, CityModel, Part, SurfaceType
from ..quality.measures import surface_measures
from .fields import (
    AREA,
    AZIMUTH,
    BUILDING_ID,
    FINGERPRINT,
    FORMAT_VERSION,
    LOD,
    PART,
    SHELLS,
    SLOPE,
    STATUS_OF_BUILDING,
    VERSION,
    Field,
    source_names,
)
from .looks import FLAT_BUILDING_LOOK, FLAT_ROOF_LOOK
from .rows import Row, face_shapes
from .tables import Table, columns_of

FLAT_BUILDINGS, ROOF_FACES = "flat_buildings", "roof_faces"  # their tables in a GeoPackage
TOP_HEIGHT = Field("top_height", float, "Top height (m)", "From the floor to its highest point.")
HEIGHT_FIELDS = [
    Field("eave_height", float, "Eave height (m)", "From the floor to the eave elevation."),
    Field("ridge_height", float, "Ridge height (m)", "From the floor to the ridge elevation."),
    Field("lod1_height", float, "LoD1.2 height (m)", "From the floor to the top of the block."),
    TOP_HEIGHT,
]
ROOF_FIELDS = [
    BUILDING_ID,
    PART,
    LOD,
    AREA,
    Field("plan_area", float, "Area in plan (m²)", "As seen from above."),
    SLOPE,
    AZIMUTH,
    Field("low_height", float, "Lowest height (m)", "From the floor to its lowest corner."),
    TOP_HEIGHT,
    STATUS_OF_BUILDING,
    VERSION,
]
_OF_SOLIDS = (FINGERPRINT.name, SHELLS.name)  # which say nothing of a flat polygon


def flat_buildings_table(model: CityModel, solids: Table) -> Table:
    """Each outline with its heights, and with the fields that it has in the table of `solids`."""
    first = [BUILDING_ID, *HEIGHT_FIELDS]
    skipped = (BUILDING_ID.name, *_OF_SOLIDS)
    listed = [name for name in solids.columns if not (solids.values and name == FINGERPRINT.name)]
    kept = {at: name for at, name in enumerate(listed) if name not in skipped}
    names = source_names(kept.values(), first)
    columns = {**columns_of(first), **{new: solids.columns[old] for old, new in names.items()}}

    def rows() -> Iterator[Row]:
        for building, values in _with_values(model, solids):
            others = (values[at] for at in kept)
            heights = heights_of(building, model.units).values()
            yield Row(flat_outline(building), [building.id, *heights, *others])

    fields = [*first, *(field for field in solids.fields if field.name not in skipped)]
    crs = stating(model.crs, model.units)
    return Table(FLAT_BUILDINGS, "MultiPolygon", crs, columns, rows, fields, FLAT_BUILDING_LOOK)


def _with_values(model: CityModel, solids: Table) -> Iterator[tuple[Building, list[Any]]]:
    """Each building with its values in the table, without making its geometry if that can be."""
    if values := solids.values:
        return ((building, values(at, building)) for at, building in enumerate(model.buildings))
    return zip(model.buildings, (row.values for row in solids.rows()))


def flat_outline(building: Building) -> shapely.Geometry | None:
    outlines = [each for part in building.parts if (each := _valid(part.outline)) is not None]
    return outlines[0] if len(outlines) == 1 else _valid(shapely.union_all(outlines))


def heights_of(building: Building, units: Units) -> dict[str, float | None]:
    """The values of `HEIGHT_FIELDS`: metres above the lowest floor."""
    floor = min((part.floor for part in building.parts), default=None)
    levels = [building.measures.get(name) for name in ("eave_z", "ridge_z", "lod1_z")]
    levels += [max((each.vertices[:, 2].max() for each in building.best_solids()), default=None)]
    return {
        field.name: None if floor is None or level is None else _metres(level - floor, units)
        for field, level in zip(HEIGHT_FIELDS, levels)
    }


def roof_faces_table(model: CityModel) -> Table:
    """Each roof face at the highest level of detail that its building has."""

    def rows() -> Iterator[Row]:
        for building in model.buildings:
            for number, part in enumerate(building.parts, 1):
                for shape, sizes in _roofs(part, model.units):
                    values = [*sizes, building.status.value, FORMAT_VERSION]
                    yield Row(shape, [building.id, number, max(part.solids), *values])

    crs, columns = stating(model.crs, model.units), columns_of(ROOF_FIELDS)
    return Table(ROOF_FACES, "MultiPolygon", crs, columns, rows, ROOF_FIELDS, FLAT_ROOF_LOOK)


def _roofs(part: Part, units: Units) -> Iterator[tuple[shapely.Geometry, list[float | None]]]:
    """The roof faces that have an area in plan, each with its sizes."""
    solid = part.best
    roofs = [each for each in solid.surfaces if each.type == SurfaceType.ROOF] if solid else []
    if not (solid and roofs):
        return
    solid, z = replace(solid, surfaces=roofs), (solid.vertices[:, 2] - part.floor).tolist()
    shapes = shapely.force_2d(face_shapes(replace(part, solids={solid.lod: solid})))
    for surface, flat, sized in zip(roofs, shapes, surface_measures(solid, units)):
        if (shape := _valid(flat)) is not None:
            in_plan, own = round(shape.area * units.plan**2, 3), [z[v] for v in surface.rings[0]]
            heights = _metres(min(own), units), _metres(max(own), units)
            yield shape, [sized.area, in_plan, sized.slope, sized.azimuth, *heights]


def _metres(height: float, units: Units) -> float:
    return round(float(height) * units.height, 3)


def _valid(shape: shapely.Geometry) -> shapely.Geometry | None:
    """Its area as a valid multipolygon; None if it has none."""
    if isinstance(shape, shapely.Polygon) and shape.is_valid and shape.area:
        return shapely.multipolygons([shape])
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    polygons = parts[np.flatnonzero(shapely.area(parts))]
    return shapely.multipolygons(polygons) if len(polygons) else None
