"""The attributes that Roofsmith writes, and how the footprints' own are kept beside them."""

from __future__ import annotations

import base64
import datetime
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from ..crs import CRS, Units
from ..model import LOD3, Building, CityModel, Solid
from ..model.doubts import DOUBTS
from ..quality.fingerprint import fingerprint
from ..quality.measures import surface_measures

FORMAT_VERSION = 1  # of the layers' fields; raised when one changes its name or meaning


@dataclass(frozen=True)
class Field:
    name: str
    type: type
    alias: str
    help: str


BUILDING_ID = Field("building_id", str, "Building id", "Unique, and legal as an XML id.")
LOD = Field("lod", str, "Level of detail", "The highest that was reached: 0, 1.2, 1.3, 2.2 or 3.")
AREA = Field("area", float, "Area (m²)", "Measured on the slope.")
SLOPE = Field("slope", float, "Slope (°)", "From level.")
AZIMUTH = Field(
    "azimuth", float, "Azimuth (°)", "The way it faces, clockwise from grid north. Empty if level."
)
VOLUME = Field("volume", float, "Volume (m³)", "Of the solid at the level of detail reached.")
PART = Field("part", int, "Part", "Which polygon of the footprint, from 1, the largest.")
STATUS_OF_BUILDING = Field("status", str, "Status", "That of its building.")
VERSION = Field("format_version", int, "Format version", "The version of this set of fields.")
FINGERPRINT = Field(
    "fingerprint",
    str,
    "Fingerprint",
    "Of the geometry as it was written. It tells Roofsmith whether that was edited since.",
)

SHELLS = Field(
    "shells",
    str,
    "Faces of each part",
    "How many polygons each part has, in order; with the word surfaces if they form no solid.",
)

BUILDING_FIELDS = [
    BUILDING_ID,
    Field(
        "status",
        str,
        "Status",
        "ok, doubtful, fallback, partial, no_points, bad_footprint or failed.",
    ),
    Field("reason", str, "Reason", "Why it was not built as asked, and what else is in doubt."),
    LOD,
    Field("roof_type", str, "Roof type", "Of the largest roof without a step in it."),
    Field(
        "roof_method",
        str,
        "Roof method",
        "planes (detected), proposed (a whole plain roof fitted to few points), mirrored (one side "
        "completed by symmetry), layers, lines (from your roof lines), edited (in the review "
        "panel), or height_field and storeys_field (a block without points); joined by + where "
        "parts differ.",
    ),
    Field("ground_z", float, "Ground elevation", "Of the floor, in the CRS's unit of height."),
    Field(
        "ground_source",
        str,
        "Source of ground elevation",
        "field, dtm, ground_points or edited; or the fallbacks nearest_ground, lowest_point and "
        "zero.",
    ),
    Field("eave_z", float, "Eave elevation", "The lowest edge of the main roof."),
    Field("ridge_z", float, "Ridge elevation", "The top of the roof, without faces under 2 m²."),
    Field("lod1_z", float, "LoD1.2 elevation", "The top of the LoD1.2 block."),
    VOLUME,
    Field("footprint_area", float, "Footprint area (m²)", "Without courtyards."),
    Field("roof_area", float, "Roof area (m²)", "Measured on the slope."),
    Field("wall_area", float, "Wall area (m²)", "With party walls and the walls of steps."),
    Field("roof_faces", int, "Roof faces", "The number of roof surfaces."),
    Field("point_count", int, "Points", "The building points inside the footprint."),
    Field("point_density", float, "Point density (per m²)", "Points over footprint area."),
    Field(
        "uncovered_share",
        float,
        "Uncovered share",
        "The share of the footprint, 0 to 1, that is over 0.75 m and 1.5 spacings from any point.",
    ),
    Field("rmse", float, "RMSE (m)", "From each of its points to the nearest surface."),
    Field(
        "support",
        float,
        "Support",
        "How well the data bears the model out, 0 to 1: the covered share of the footprint, times "
        "the share of points within 0.3 m, lowered where a roof face has under 12 of them.",
    ),
    VERSION,
    Field(
        DOUBTS, str, "Doubts", "Codes for what the evidence does not bear out, parted by blanks."
    ),
    FINGERPRINT,
]
SURFACE_FIELDS = [
    BUILDING_ID,
    PART,
    LOD,
    Field(
        "surface_type",
        str,
        "Surface type",
        "RoofSurface, WallSurface, GroundSurface, OuterCeilingSurface, Window or Door.",
    ),
    AREA,
    SLOPE,
    AZIMUTH,
    VERSION,
    STATUS_OF_BUILDING,
]
FACADE_FIELDS = [
    Field("storeys", int, "Storeys", "Under the eaves of the largest part, so without an attic."),
    Field(
        "storeys_source",
        str,
        "Source of storeys",
        "observed (every floor shows in the points), inferred (some follow from the others), "
        "estimated (from the height alone) or edited.",
    ),
    Field("floor_heights", str, "Floor heights (m)", "From the bottom up."),
    Field("overhang", float, "Overhang (m)", "The median of its eaves."),
    Field("parapet_height", float, "Parapet height (m)", "The median of its parapets."),
    Field("windows", int, "Windows", "On the walls that were scanned."),
    Field("doors", int, "Doors", "Openings that reach the ground."),
    Field(
        "window_wall_ratio",
        float,
        "Window-to-wall ratio",
        "The windows' share of the walls that were scanned or have openings.",
    ),
    Field("scanned_walls", int, "Scanned walls", "Sides with enough points to show windows."),
    Field("unscanned_walls", int, "Unscanned walls", "Sides left blank for want of points."),
    Field("party_walls", int, "Party walls", "Sides that a neighbour hides for the most part."),
]
EVIDENCE_FIELDS = [
    Field(
        "source",
        str,
        "Source",
        "Of an opening: observed, inferred (from its row and column) or edited. Of a wall: "
        "scanned, unscanned or party.",
    ),
    Field("confidence", float, "Confidence", "Of an opening: a rank from 0 to 1."),
]
PLANE_FIELDS = [
    BUILDING_ID,
    Field("plane", int, "Plane", "Its number within the building, from 1."),
    Field("point_count", int, "Points", "The points on it, after thinning."),
    AREA,
    SLOPE,
    AZIMUTH,
    Field("rmse", float, "RMSE (m)", "From its points to the plane."),
    VERSION,
]
LINE_FIELDS = [
    BUILDING_ID,
    Field("line_type", str, "Line type", "ridge, hip, valley or step."),
    Field(
        "relation",
        str,
        "Relation",
        "O+ and O- for planes that face at right angles and meet in a hip or a valley, S+ for "
        "planes that face away from each other, and N for all others.",
    ),
    Field("plane_a", int, "First plane", "At a step, the upper one."),
    Field("plane_b", int, "Second plane", "At a step, the lower one."),
    Field("length", float, "Length (m)", "Of the stretch that points support."),
    VERSION,
]
LINE_TYPE = Field(
    "line_type",
    str,
    "Line type",
    "ridge, hip, valley or step, which only describe it; face for a line that starts in a face and "
    "says something of it; leave_out for a ring around points that do not count.",
)
FACE_HEIGHT = Field("face_z", float, "Face elevation", "Of type face: where the line starts.")
FACE_SLOPE = Field("face_slope", float, "Face slope (°)", "Of type face: from level.")
FACE_AZIMUTH = Field(
    "face_azimuth", float, "Face azimuth (°)", "Of type face, with a slope: the way that it faces."
)
ROOF_LINE_FIELDS = [BUILDING_ID, LINE_TYPE, FACE_HEIGHT, FACE_SLOPE, FACE_AZIMUTH, VERSION]
MODEL_FOOTPRINT_FIELDS = [
    BUILDING_ID,
    next(field for field in BUILDING_FIELDS if field.name == "ground_z"),
    VERSION,
]
CORNER_FIELDS = [
    BUILDING_ID,
    Field("planes", str, "Planes", "The numbers of the planes that meet here."),
    VERSION,
]
OUTLINE_FIELDS = [
    Field("outline_id", int, "Outline id", "Its number, from west to east."),
    Field("outline_area", float, "Outline area (m²)", "As traced, without courtyards."),
    Field("height", float, "Height (m)", "The 90th percentile of its points above the terrain."),
    Field("outline_points", int, "Points in the outline", "The building points inside it."),
    Field(
        "confidence",
        float,
        "Confidence",
        "A rank from 0 to 1, not a probability. It is high for a smooth roof that enough points "
        "cover well.",
    ),
    VERSION,
]
HOUSE_FIELDS = [  # where blocks are split
    Field(
        "split_by",
        str,
        "Split by",
        "What parts it from the rest of its block: parcel, roof (a gutter, a step or a neck) or "
        "rhythm (a guess from dormers, annexes and the neighbours' widths). Empty if it is whole.",
    ),
    Field(
        "parcel_id", str, "Parcel id", "The parcel that most of it stands on, if any were given."
    ),
]
REGULARIZED_FIELDS = [
    Field("reg_status", str, "Regularization", "regularized, partial (some parts kept) or kept."),
    Field("reg_reason", str, "Reason for keeping", "Why it was kept as it was."),
    Field("reg_shift", float, "Shift (m)", "The furthest that any part of the outline moved."),
]
EXTRACTED_FIELDS = [OUTLINE_FIELDS[4], REGULARIZED_FIELDS[0]]  # of buildings without footprints
_RESERVED = {"fid", "geom", "geometry", SHELLS.name}  # a GeoPackage's own columns, and import's


def traced_fields(names: Collection[str]) -> list[Field]:
    """The fields of outlines, or of buildings without footprints, that have these names."""
    known = {field.name: field for field in (*OUTLINE_FIELDS, *HOUSE_FIELDS, *EXTRACTED_FIELDS)}
    return [known[name] for name in names]


def building_fields(model: CityModel) -> list[Field]:
    return BUILDING_FIELDS + FACADE_FIELDS * (LOD3 in model.lods)


def surface_fields(model: CityModel) -> list[Field]:
    return SURFACE_FIELDS + EVIDENCE_FIELDS * (LOD3 in model.lods)


def is_ours(attributes: dict[str, Any]) -> bool:
    """Whether Roofsmith wrote them. Others have a format_version too."""
    return VERSION.name in attributes and BUILDING_ID.name in attributes


def own_values(
    building: Building, ours: list[Field] = BUILDING_FIELDS, crs: CRS | None = None
) -> dict[str, Any]:
    known = {
        BUILDING_ID.name: building.id,
        "status": building.status.value,
        "reason": building.reason or None,
        LOD.name: building.lod,
        VERSION.name: FORMAT_VERSION,
        **building.measures,
    }
    if FINGERPRINT.name in (names := [field.name for field in ours]):
        known[FINGERPRINT.name] = fingerprint(building, crs)
    return {name: known.get(name) for name in names}


def source_names(names: Iterable[str], ours: Iterable[Field] = BUILDING_FIELDS) -> dict[str, str]:
    """The name under which each of the footprints' fields is written.

    >>> source_names(["name", "Status"])
    {'name': 'name', 'Status': 'source_Status'}
    """
    names = list(names)
    taken = {field.name for field in ours} | _RESERVED
    others = {name.lower() for name in names}
    written = {}
    for name in names:
        new = name
        while new.lower() in taken or (new != name and new.lower() in others):
            new = f"source_{new}"
        taken.add(new.lower())
        written[name] = new
    return written


def all_values(building: Building, names: dict[str, str], crs: CRS | None = None) -> dict[str, Any]:
    """Our attributes that have a value, then the footprint's own, as JSON can hold them."""
    known = own_values(building, BUILDING_FIELDS + FACADE_FIELDS, crs)
    ours = {name: value for name, value in known.items() if value is not None}
    return {**ours, **{new: plain(building.attributes.get(old)) for old, new in names.items()}}


def surface_values(solid: Solid, units: Units) -> list[dict[str, Any]]:
    """The attributes of each surface that have a value."""
    found = []
    for surface, sized in zip(solid.surfaces, surface_measures(solid, units)):
        values: dict[str, Any] = {AREA.name: sized.area, SLOPE.name: sized.slope}
        if sized.azimuth is not None:
            values[AZIMUTH.name] = sized.azimuth
        if surface.source is not None:
            values["source"] = surface.source
        if surface.confidence is not None:
            values["confidence"] = surface.confidence
        found.append(values)
    return found


def plain(value: Any) -> Any:
    """A value as JSON can hold it: dates in ISO 8601, and bytes in Base64."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, (bool, int, str)):
        return value
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    return [plain(each) for each in value] if isinstance(value, (list, tuple)) else str(value)
