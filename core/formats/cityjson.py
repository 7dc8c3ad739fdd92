"""Writes CityJSON 2.0 and CityJSONSeq."""

from __future__ import annotations

import json
import shutil
import tempfile
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from ..crs import RESOLUTION
from ..geometry.arrays import Floats
from ..model import LOD0, Building, CityModel, Part, Solid, SurfaceType
from .crs_names import WKT_MEMBER, Naming
from .fields import all_values
from .provenance import Provenance
from .standard_attributes import derived_values, written_names
from .surface_attributes import written_values

Json = dict[str, Any]
MOST_VERTICES = 2_000_000  # held in memory; a vertex that recurs further apart is written twice
PLAIN = [SurfaceType.ROOF, SurfaceType.WALL, SurfaceType.GROUND]
_JSON = json.JSONEncoder(
    ensure_ascii=False, check_circular=False, allow_nan=False, separators=(",", ":")
)


def write_cityjson(model: CityModel, buildings: Iterable[Building], file: IO[bytes]) -> None:
    """The vertices wait in a scratch file. A building shares those of the ones just before it."""
    header, encoder = _header(model), _Encoder(model)
    del header["CityObjects"], header["vertices"]
    file.write(encoded(header)[:-1] + b',"CityObjects":{')
    with tempfile.TemporaryFile() as vertices:

        def put_aside() -> None:
            if taken := encoder.take_vertices():
                vertices.write(b"," * bool(encoder.first) + encoded(taken)[1:-1])
                encoder.first += len(taken)

        for at, building in enumerate(buildings):
            file.write(b"," * bool(at) + encoded(encoder.city_objects(building))[1:-1])
            if len(encoder.vertices) > MOST_VERTICES:
                put_aside()
        put_aside()
        file.write(b'},"vertices":[')
        vertices.seek(0)
        shutil.copyfileobj(vertices, file)
    file.write(b"]}\n")


def write_cityjsonseq(model: CityModel, buildings: Iterable[Building], file: IO[bytes]) -> None:
    _dump(_header(model), file)
    encoder = _Encoder(model)
    for building in buildings:
        objects = encoder.city_objects(building)
        feature = {"type": "CityJSONFeature", "id": building.id, "CityObjects": objects}
        _dump({**feature, "vertices": encoder.take_vertices()}, file)


def _dump(document: Json, file: IO[bytes]) -> None:
    file.write(encoded(document) + b"\n")


def encoded(document: Any) -> bytes:
    text = _JSON.encode(document)
    for separator in "\x85\u2028\u2029":  # some readers split lines at these
        text = text.replace(separator, f"\\u{ord(separator):04x}")
    return text.encode(errors="backslashreplace")


def _origin(model: CityModel) -> Floats:
    return np.zeros(3) if model.extent is None else np.floor(model.extent[:3])


def _header(model: CityModel) -> Json:
    made_by = Provenance(model.inputs).made_by()
    metadata: Json = {"title": "Buildings reconstructed by Roofsmith", "madeBy": made_by}
    if model.extent is not None:
        metadata["geographicalExtent"] = model.extent.tolist()
    naming = Naming.of(model)
    if url := naming.url:
        metadata["referenceSystem"] = url
    if wkt := naming.wkt:
        metadata[WKT_MEMBER] = wkt
    return {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [RESOLUTION] * 3, "translate": _origin(model).tolist()},
        "metadata": metadata,
        "CityObjects": {},
        "vertices": [],
    }


class _Encoder:
    def __init__(self, model: CityModel) -> None:
        self.model, self.origin = model, _origin(model)
        self.names = written_names(model)
        self.vertices: dict[tuple[int, ...], int] = {}
        self.first = 0  # the number of the first of them

    def take_vertices(self) -> list[tuple[int, ...]]:
        taken, self.vertices = list(self.vertices), {}
        return taken

    def city_objects(self, building: Building) -> dict[str, Json]:
        """A footprint of several polygons gives a Building with a BuildingPart for each."""
        values = all_values(building, self.names, self.model.crs)
        given = [name for name, value in values.items() if value is not None]
        values.update(derived_values(building, self.model.units, given))
        main: Json = {"type": "Building", "attributes": values}
        objects = {building.id: main}
        if len(building.parts) == 1:
            main["geometry"] = self._geometries(building.parts[0])
        elif building.parts:
            main["children"] = self.model.part_ids(building)
            for name, part in zip(main["children"], building.parts):
                geometries = self._geometries(part)
                objects[name] = {
                    "type": "BuildingPart",
                    "parents": [building.id],
                    "geometry": geometries,
                }
        return objects

    def _number(self, xyz: Floats) -> list[int]:
        rows = np.rint((xyz - self.origin) / RESOLUTION).astype(np.int64).tolist()
        first, known = self.first, self.vertices
        return [first + known.setdefault(row, len(known)) for row in map(tuple, rows)]

    def _geometries(self, part: Part) -> list[Json]:
        found = []
        if self.model.shows_outline(part):
            rings = [self._number(ring) for ring in part.floor_rings()]
            found.append({"type": "MultiSurface", "lod": LOD0, "boundaries": [rings]})
        return found + [self._solid(solid) for solid in part.solids.values()]

    def _solid(self, solid: Solid) -> Json:
        number = self._number(solid.vertices)
        shell = [[[number[v] for v in ring] for ring in face.rings] for face in solid.surfaces]
        if solid.lod >= "2" or any(s.attributes or s.type not in PLAIN for s in solid.surfaces):
            described = zip(solid.surfaces, written_values(solid, self.model.units))
            semantics: list[Json] = [{"type": each.type.value, **own} for each, own in described]
            for opening, wall in solid.hosts().items():
                semantics[opening]["parent"] = wall
                semantics[wall].setdefault("children", []).append(opening)
            values = list(range(len(semantics)))
        else:
            semantics = [{"type": kind.value} for kind in PLAIN]
            values = [PLAIN.index(surface.type) for surface in solid.surfaces]
        return {
            "type": "Solid" if solid.is_closed else "MultiSurface",
            "lod": solid.lod,
            "boundaries": [shell] if solid.is_closed else shell,
            "semantics": {"surfaces": semantics, "values": [values] if solid.is_closed else values},
        }
