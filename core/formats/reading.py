"""A city model from a file or from a layer, as objects and as our buildings."""

from __future__ import annotations

import hashlib
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..crs import (
    CRS,
    Reprojection,
    Units,
    credible,
    metric,
    standard,
    stating,
    vertical,
    working_crs,
)
from ..crs.parts import US_FOOT, unit_name
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, components, groups
from ..model import Building
from ..model.documents import CityObject, Document, Face, Geometry, as_building, geometries_of
from ..model.footprints import Footprint, Footprints
from ..quality.faces import Faces
from ..shelf import shelved
from .as_model import model_of, read_building
from .fields import BUILDING_ID, LOD, SHELLS, is_ours
from .provenance import file_names
from .read_citygml import read_citygml
from .read_cityjson import read_cityjson
from .surface_attributes import LayerAttributes
from .text import first_character

__all__ = ["building_of", "document_of", "model_of", "read_document"]

LOOSE = "surfaces"
SAMPLED = 20  # buildings whose volumes tell the unit of height
SAME_VOLUME = 0.01  # relative; the field is rounded, and a grid may stretch by 0.5%


def read_document(path: Path, feedback: Feedback, crs: CRS | None = None) -> Document:
    """The objects of a file, whose content tells its format. `crs` replaces the file's own.

    A model whose CRS does not keep lengths is projected to its UTM zone.
    """
    start = first_character(path)
    if start not in ("<", "{"):
        fault = "neither CityJSON nor CityGML" if start else "empty"
        raise RoofsmithError(f"{path} is {fault}. Choose a city model.")
    read = read_citygml if start == "<" else read_cityjson
    document = replace(read(path, feedback, crs), inputs={"model": file_names([path])})
    return _measurable(document, feedback)


def _measurable(document: Document, feedback: Feedback) -> Document:
    """The document in a CRS that gives its true lengths and heights."""
    objects = document.objects
    corners = [each.vertices[0].tolist() for each in geometries_of(objects) if len(each.vertices)]
    if not corners:
        return document
    site = np.median(corners, axis=0)
    crs = stated = credible(document.crs, site[None])
    if stated:
        crs = working_crs(standard(stated), site, "The model", feedback)
        if (move := Reprojection(standard(stated), crs)).moves:
            is_mirrored = np.linalg.det(metric(stated, site[None, :2])[0]) < 0
            objects = shelved(_moved(root, move, bool(is_mirrored)) for root in objects)
    if not vertical(crs) and (height := _height_unit(objects, Units.of(crs))):
        feedback.pushInfo(f"By its volumes, the model's unit of height is the {unit_name(height)}.")
        crs = stating(crs, Units(Units.of(crs).plan, height))
    return Document(objects, crs, inputs=document.inputs)


def _moved(root: CityObject, move: Reprojection, is_mirrored: bool) -> CityObject:
    for geometry in geometries_of([root]):
        if len(geometry.vertices):
            geometry.vertices[:] = move.points(geometry.vertices)
            if is_mirrored:
                _turn_over(geometry)
    return root


def _turn_over(geometry: Geometry) -> None:
    for face in (face for solid in geometry.solids for shell in solid for face in shell):
        for ring in face.rings:
            ring.reverse()


def _height_unit(objects: Sequence[CityObject], units: Units) -> float | None:
    """Another unit of height than the plan's, if most of our own `volume` values need it.

    QGIS, GeoJSON and the files of version 0.1.0 drop the vertical part of a CRS.
    """
    found = []
    for each in objects[:SAMPLED]:
        volume = each.attributes.get("volume")
        if is_ours(each.attributes) and isinstance(volume, (int, float)) and volume > 0:
            solids = as_building(each, each.id).best_solids()
            if drawn := sum(Faces.of(solid).volume for solid in solids):
                found.append(volume / (drawn * units.plan**2))
    for unit in (units.height, 1.0, US_FOOT):  # the two feet cannot be told apart
        if 2 * np.isclose(found, unit, rtol=SAME_VOLUME).sum() > len(found):
            return None if unit == units.height else unit
    return None


def document_of(layer: Footprints, surfaces: Footprints | None, feedback: Feedback) -> Document:
    """From our buildings layer, or any of 3D polygons. `surfaces` has their attributes."""
    semantics = _Semantics(surfaces) if surfaces and surfaces.features else None
    names = layer.column(BUILDING_ID.name) if BUILDING_ID.name in layer.fields else layer.ids(None)

    def objects() -> Iterator[CityObject]:
        for name, feature in zip(names, layer.features):
            stop_if_cancelled(feedback)
            yield _object(name, feature, semantics)

    return _measurable(Document(shelved(objects()), layer.crs), feedback)


def building_of(feature: Footprint) -> Building:
    """One feature of our buildings layer, as it stands."""
    name = str(feature.attributes.get(BUILDING_ID.name) or "")
    return read_building(_object(name, feature, None), name)


class _Semantics:
    """The type and the attributes of each surface of a layer, by a digest of its corners."""

    def __init__(self, surfaces: Footprints) -> None:
        digests, self._kinds = array("q"), []
        shared: dict[str, str] = {}  # so that there is one copy of each word
        for each in surfaces.features:
            digests.append(_digest(shapely.get_coordinates(each.geometry, include_z=True)))
            kind = each.attributes.get("surface_type")
            self._kinds.append(shared.setdefault(kind, kind) if isinstance(kind, str) else None)
        self._attributes = LayerAttributes(surfaces)
        self._order = np.argsort(digests, kind="stable")
        self._digests = np.array(digests, np.int64)[self._order]

    def at(self, xyz: Floats) -> tuple[str | None, dict[str, Any] | None]:
        """Those of the last surface with these corners."""
        at = self._digests.searchsorted(digest := _digest(xyz), "right") - 1
        if at < 0 or self._digests[at] != digest:
            return None, None
        return self._kinds[self._order[at]], self._attributes.at(int(self._order[at]))


def _digest(xyz: Floats) -> int:
    found = hashlib.blake2b(np.round(xyz, 6).tobytes(), digest_size=8)
    return int.from_bytes(found.digest(), "little", signed=True)


def _object(name: Any, feature: Footprint, semantics: _Semantics | None) -> CityObject:
    geometries, values = _geometries(feature, semantics), dict(feature.attributes)
    if is_ours(values):
        values.pop(SHELLS.name, None)
    if len(geometries) <= 1:
        return CityObject(str(name or ""), "Building", values, geometries)
    parts = [
        CityObject(f"{name}-part{k}", "BuildingPart", {}, [g]) for k, g in enumerate(geometries, 1)
    ]
    return CityObject(str(name or ""), "Building", values, [], parts)


def _geometries(feature: Footprint, semantics: _Semantics | None) -> list[Geometry]:
    if feature.geometry is None or feature.geometry.is_empty:
        return []
    if not feature.geometry.has_z or shapely.get_dimensions(feature.geometry) < 2:
        raise RoofsmithError("The layer does not hold 3D polygons. Choose a layer of buildings.")
    polygons = shapely.get_parts(feature.geometry)
    rings, owner = shapely.get_rings(polygons, return_index=True)
    xyz, ring_of = shapely.get_coordinates(rings, include_z=True, return_index=True)
    vertices, number = np.unique(xyz, axis=0, return_inverse=True)
    number, faces = number.ravel(), []
    corners = groups(ring_of)
    for own in groups(owner).values():
        known = semantics.at(xyz[np.concatenate([corners[k] for k in own])]) if semantics else ()
        faces.append(Face([number[corners[k][:-1]].tolist() for k in own], *known))

    lod, listed = (
        str(feature.attributes.get(LOD.name) or "2"),
        str(feature.attributes.get(SHELLS.name) or ""),
    )
    entries = [
        entry.split() for entry in listed.split(",") if entry.split() and entry.split()[0].isdigit()
    ]
    if entries and sum(int(entry[0]) for entry in entries) == len(faces):
        ends = np.cumsum([int(entry[0]) for entry in entries])
        shells = [
            (faces[end - int(entry[0]) : end], LOOSE in entry) for end, entry in zip(ends, entries)
        ]
    else:  # faces that share a vertex belong together
        piece = components(len(faces) + len(vertices), owner[ring_of], number + len(faces))[
            : len(faces)
        ]
        shells = [
            ([faces[k] for k in own], lod == "0" or LOOSE in listed)
            for own in groups(piece).values()
        ]
    return [
        Geometry("MultiSurface" if is_loose else "Solid", lod, vertices.copy(), [[own]])
        for own, is_loose in shells
    ]
