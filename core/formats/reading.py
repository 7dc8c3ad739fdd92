"""A city model from a file or from a layer, as objects and as our buildings."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..crs import Reprojection, credible, utm_zone
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, components, groups
from ..model.documents import CityObject, Document, Face, Geometry
from ..model.footprints import Footprint, Footprints
from .as_model import model_of
from .fields import BUILDING_ID, LOD, SHELLS, is_ours
from .read_citygml import read_citygml
from .read_cityjson import read_cityjson
from .text import first_character

__all__ = ["document_of", "model_of", "read_document"]

LOOSE = "surfaces"


def read_document(path: Path, feedback: Feedback) -> Document:
    """The content tells the format. A model in degrees is projected to its UTM zone."""
    start = first_character(path)
    if start not in ("<", "{"):
        fault = "neither CityJSON nor CityGML" if start else "empty"
        raise RoofsmithError(f"{path} is {fault}. Choose a city model.")
    return _projected((read_citygml if start == "<" else read_cityjson)(path, feedback), feedback)


def _projected(document: Document, feedback: Feedback) -> Document:
    members = [member for root in document.objects for member in root.family()]
    clouds = [g.vertices for member in members for g in member.geometries if len(g.vertices)]
    stated = credible(document.crs, clouds[0]) if clouds else document.crs
    if not (stated and stated.is_geographic and clouds):
        return Document(document.objects, stated)
    crs = utm_zone(*clouds[0][0, :2])
    move = Reprojection(document.crs, crs)
    for vertices in clouds:
        vertices[:, :2] = move(vertices)
    feedback.pushInfo(f"The model is in degrees. The results are in {crs.name}.")
    return Document(document.objects, crs)


def document_of(layer: Footprints, surfaces: Footprints | None, feedback: Feedback) -> Document:
    """From our buildings layer, or any of 3D polygons. `surfaces` brings back their types."""
    semantics = {
        _key(shapely.get_coordinates(each.geometry, include_z=True)): each.attributes.get(
            "surface_type"
        )
        for each in (surfaces.features if surfaces else ())
        if each.geometry is not None
    }
    names = layer.column(BUILDING_ID.name) if BUILDING_ID.name in layer.fields else layer.ids(None)
    objects = []
    for name, feature in zip(names, layer.features):
        stop_if_cancelled(feedback)
        geometries = _geometries(feature, semantics)
        values = dict(feature.attributes)
        if is_ours(values):
            values.pop(SHELLS.name, None)
        found = CityObject(str(name or ""), "Building", values, geometries[:1])
        if len(geometries) > 1:
            parts = [
                CityObject(f"{name}-part{k}", "BuildingPart", {}, [g])
                for k, g in enumerate(geometries, 1)
            ]
            found = dataclasses.replace(found, geometries=[], children=parts)
        objects.append(found)
    return _projected(Document(objects, layer.crs), feedback)


def _key(xyz: Floats) -> bytes:
    return np.round(xyz, 6).tobytes()


def _geometries(feature: Footprint, semantics: dict[bytes, Any]) -> list[Geometry]:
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
        kind = (
            semantics.get(_key(xyz[np.concatenate([corners[k] for k in own])]))
            if semantics
            else None
        )
        faces.append(Face([number[corners[k][:-1]].tolist() for k in own], kind))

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
