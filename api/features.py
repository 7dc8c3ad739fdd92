"""Features from a path, a QGIS layer, shapely geometries, or anything with `__geo_interface__`."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from ..core.crs import CRS, Reprojection
from ..core.errors import RoofsmithError
from ..core.feedback import Feedback
from ..core.formats.provenance import file_names
from ..core.formats.tables import Columns, inferred_columns
from ..core.model.footprints import Footprint, Footprints
from . import host
from .keywords import as_crs, as_path, described, is_path
from .results import Feature, Layer

SMALLEST = 0.01  # a typical polygon that is narrower than this, on the globe, is in degrees


def features_of(
    given: Any, layer: str | None, crs: Any, feedback: Feedback, with_z: bool = False
) -> tuple[Footprints, Columns]:
    """The features and the types of their fields. `crs` replaces their own."""
    found, columns = _read(given, layer, feedback)
    found = found if with_z else _flat(found)
    return in_crs(found, crs, feedback), {**inferred_columns(found), **columns}


def lines_of(given: Any, layer: str | None, feedback: Feedback) -> Footprints:
    """Of a file, by default its first layer of lines. Lines without a CRS are in the cloud's."""
    if is_path(given):
        return host.layers().read_lines(as_path(given, "A layer"), layer)
    return _flat(_read(given, layer, feedback)[0])


def _flat(layer: Footprints) -> Footprints:
    flat = [dataclasses.replace(f, geometry=shapely.force_2d(f.geometry)) for f in layer.features]
    return dataclasses.replace(layer, features=flat)


def in_crs(layer: Footprints, crs: Any, feedback: Feedback) -> Footprints:
    """The layer in the CRS that was given, or else its own. No point is moved."""
    crs = as_crs(crs) or layer.crs
    if crs is None and _is_in_degrees(layer):
        feedback.pushWarning("The polygons have no CRS. They look like degrees, and take WGS 84.")
        crs = CRS.from_epsg(4326)
    return dataclasses.replace(layer, crs=crs)


def files_of(*given: Any) -> list[Path]:
    """The files that these arguments are, or that they came from."""
    found = []
    for each in given:
        if is_path(each):
            found.append(as_path(each, "A file"))
        elif isinstance(each, Layer):
            found += each._sources
        elif isinstance(each, (list, tuple)):
            found += files_of(*each)
        elif host.is_qgis_object(each) and hasattr(each, "source"):
            found.append(Path(each.source().partition("|")[0]))
    return found


def names_of(given: Any, layer: str | None = None) -> list[str]:
    """Those of its files, for outputs to state. A source that is no file may hold a password."""
    files = dict.fromkeys(files_of(given))
    return file_names((path for path in files if os.path.exists(path)), layer)


def _read(given: Any, layer: str | None, feedback: Feedback) -> tuple[Footprints, Columns]:
    """The types are given only of the fields whose source states them."""
    if is_path(given):
        return host.layers().read_polygons(as_path(given, "A layer"), layer, True)
    if isinstance(given, Layer):
        features = [Footprint(each.geometry, dict(each)) for each in given]
        return Footprints(features, given.crs, given.fields), given._table.columns
    if isinstance(given, Feature):
        return Footprints([Footprint(given.geometry, dict(given))], given.crs, list(given)), {}
    if isinstance(given, shapely.Geometry):
        return Footprints([Footprint(given)]), {}
    if host.is_qgis_object(given):
        from .qgis_layers import read_object

        return read_object(given)
    geo = getattr(given, "__geo_interface__", given)
    if isinstance(geo, Mapping):
        return _from_geojson(geo, getattr(given, "crs", None), feedback), {}
    if hasattr(given, "to_dict") and hasattr(given, "geometry"):  # a row of a GeoDataFrame
        values = given.to_dict()
        row = {"type": "Feature", "geometry": values.pop("geometry"), "properties": values}
        return _from_geojson(row, None, feedback), {}
    if isinstance(given, Iterable) and not isinstance(given, bytes):
        parts = [
            Footprints([Footprint(None)]) if each is None else _read(each, layer, feedback)[0]
            for each in given
        ]
        return _joined(parts, as_crs(getattr(given, "crs", None))), {}
    raise RoofsmithError(
        f"Features cannot be {described(given)}. Give a path, a layer, shapely geometries, or "
        "something with __geo_interface__."
    )


def _joined(parts: list[Footprints], crs: CRS | None) -> Footprints:
    """In the CRS of the first that has one."""
    crs = next((part.crs for part in parts if part.crs), crs)
    features: list[Footprint] = []
    for part in parts:
        move = Reprojection(part.crs, crs)
        features += [_moved(each, move) for each in part.features] if move.moves else part.features
    return Footprints(features, crs, list(dict.fromkeys(n for part in parts for n in part.fields)))


def _moved(feature: Footprint, move: Reprojection) -> Footprint:
    has_z = bool(shapely.has_z(feature.geometry))
    geometry = shapely.transform(feature.geometry, move.points if has_z else move, include_z=has_z)
    return dataclasses.replace(feature, geometry=geometry)


def _from_geojson(geo: Mapping[str, Any], crs: Any, feedback: Feedback) -> Footprints:
    kind = geo.get("type")
    if kind == "FeatureCollection":
        records = [getattr(each, "__geo_interface__", each) for each in geo.get("features") or ()]
    elif kind == "Feature":
        records = [geo]
    else:
        records = [{"geometry": geo}]
    if not kind or not all(isinstance(each, Mapping) for each in records):
        raise RoofsmithError(
            "The dictionary is not GeoJSON. Give a geometry, a Feature or a FeatureCollection."
        )
    features = [
        Footprint(
            _shape(each.get("geometry"), number, feedback),
            {str(k): _plain(v) for k, v in (each.get("properties") or {}).items()},
            _plain(each.get("id")),
        )
        for number, each in enumerate(records, 1)
    ]
    stated = geo.get("crs")
    if isinstance(stated, Mapping):
        stated = (stated.get("properties") or {}).get("name")
    fields = list(dict.fromkeys(name for each in features for name in each.attributes))
    return Footprints(features, as_crs(crs or stated), fields)


def _shape(geometry: Any, number: int, feedback: Feedback) -> shapely.Geometry | None:
    if geometry is None:
        return None
    try:
        return shapely.geometry.shape(geometry)
    except (
        shapely.errors.ShapelyError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
    ) as error:
        feedback.pushWarning(f"The geometry of feature {number} cannot be read ({error}).")
        return None


def _plain(value: Any) -> Any:
    """Without numpy's types, and with None for the NaN, NaT and NA of pandas."""
    if isinstance(value, np.datetime64):
        value = value if value.dtype == "datetime64[D]" else value.astype("datetime64[us]")
    if isinstance(value, (np.generic, np.ndarray)):
        value = value.tolist()
    is_missing = type(value).__name__ in ("NAType", "NaTType")
    return None if is_missing or (isinstance(value, float) and np.isnan(value)) else value


def _is_in_degrees(layer: Footprints) -> bool:
    boxes = shapely.bounds([feature.geometry for feature in layer.features]).reshape(-1, 4)
    boxes = boxes[np.isfinite(boxes).all(axis=1)]
    if not len(boxes) or (np.abs(boxes) > [180, 90, 180, 90]).any():
        return False
    return bool(0 < np.median((boxes[:, 2:] - boxes[:, :2]).max(axis=1)) < SMALLEST)
