"""Models and layers into files, and out of them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..core.crs import CRS
from ..core.errors import RoofsmithError
from ..core.facade.rebuild import build_xbml
from ..core.feedback import Feedback
from ..core.formats.clipping import Extent, clipped
from ..core.formats.layer_files import (
    DRIVERS,
    check_outputs,
    is_description,
    is_layer_file,
    read_buildings,
    write_buildings,
    write_tables,
)
from ..core.formats.models import CITYGML_VERSIONS, WRITERS, check_describable
from ..core.formats.provenance import Provenance
from ..core.formats.reading import document_of, model_of, read_document
from ..core.formats.rows import Row
from ..core.formats.staging import Staging
from ..core.formats.tables import BUILDINGS, SOLIDS, flat_table, imported_table
from ..core.formats.verdicts import save_report
from ..core.model import CityModel
from ..core.model.footprints import Footprints
from . import host
from .features import features_of, files_of, in_crs, names_of
from .keywords import as_crs, as_path, choice, is_path
from .messages import MESSAGES
from .models import as_city_model, as_extent
from .results import Layer, Model, Validity

REPORTS = (".json", ".html")


def read(
    source: Any,
    *,
    crs: Any = None,
    layer: str | None = None,
    surfaces: Any = None,
    extent: Any = None,
    extent_crs: Any = None,
    feedback: Feedback | None = None,
) -> Layer:
    """A `Model` of the buildings in CityJSON, CityGML, XBML or 3D polygons; else a `Layer`.

    `source` is a path, or features in any of the forms that footprints may have. `layer` names the
    one in a file with several, and `crs` replaces the source's CRS. `surfaces` are those that were
    written with the buildings, and give each face its type; a GeoPackage's own are found.
    With an `extent`, only the buildings that touch it are read. It is west, south, east and north,
    or a shapely geometry with those bounds, in `extent_crs` or else in the model's CRS.

    >>> write(reconstruct("street.laz", "footprints.geojson"), "street.gml")
    >>> model = read("street.gml")
    >>> len(model), model[1]["design"], len(model.surfaces)
    (4, 'flat', 29)
    >>> read("footprints.geojson")
    <Layer: 4 outlines in WGS 84 / UTM zone 31N>
    """
    feedback, sources = feedback or MESSAGES, files_of(source, surfaces)
    path, typed = as_path(source, "source") if is_path(source) else None, None
    area = as_extent(extent, extent_crs)
    if path and not (layer or is_layer_file(path)):
        model = _read_file(path, as_crs(crs), area, feedback)
        return Model(model, imported_table(model), sources)
    if path:
        features, columns, typed = read_buildings(path, layer, host.layers())
        features = in_crs(features, crs, feedback)
    else:
        features, columns = features_of(source, layer, crs, feedback, with_z=True)
    if not _has_heights(features):
        if area:
            raise RoofsmithError("The layer holds no 3D buildings. Leave extent out.")
        rows = [
            Row(shapely.force_2d(f.geometry), [f.attributes.get(n) for n in columns])
            for f in features.features
        ]
        return Layer(flat_table(features.crs, columns, rows), sources)
    if surfaces is not None:
        typed = features_of(surfaces, None, None, feedback, with_z=True)[0]
    document = clipped(document_of(features, typed, feedback), area, feedback)
    inputs = {"model": names_of(source, layer)}
    model = replace(model_of(document, feedback), inputs=inputs)
    return Model(model, imported_table(model), sources)


def _read_file(path: Path, crs: CRS | None, area: Extent | None, feedback: Feedback) -> CityModel:
    if not is_description(path):
        return model_of(clipped(read_document(path, feedback, crs), area, feedback), feedback)
    if area:
        raise RoofsmithError(f"{path} is built as a whole. Leave extent out.")
    if crs:
        raise RoofsmithError(f"{path} names its own CRS. Change it there, and leave crs out.")
    return build_xbml(path, feedback)


def _has_heights(layer: Footprints) -> bool:
    """Whether it holds 3D polygons. Footprints that a GIS gave a height of 0 do not count."""
    return any(
        np.nan_to_num(shapely.get_coordinates(each.geometry, include_z=True)[:, 2]).any()
        for each in layer.features
        if shapely.has_z(each.geometry) and shapely.get_dimensions(each.geometry) == 2
    )


def write(
    data: Any,
    *paths: Any,
    citygml_version: Any = CITYGML_VERSIONS[0],
    feedback: Feedback | None = None,
) -> None:
    """Writes to each path in the format of its ending. If one fails, no file is changed.

    `data` is a result, or whatever `read` takes. A model goes to .city.json, .city.jsonl, .gml,
    .obj, .glb, .dxf, .xbml or tileset.json; a `Validity` to a report in .json or .html; and all to
    the layers .gpkg, .geojson, .fgb or .shp. A file that the data was made from is never replaced.

    >>> model = reconstruct("street.laz", "footprints.geojson")
    >>> write(model, "all.city.json", "all.gpkg")
    >>> write([each for each in model if each["design"] == "gable"], "gables.obj", "gables.gml")
    >>> len(read("all.gpkg")), len(read("gables.gml"))
    (4, 2)
    """
    feedback = feedback or MESSAGES
    version = choice("citygml_version", citygml_version, CITYGML_VERSIONS)
    files = list(dict.fromkeys(as_path(each, "A file to write") for each in paths))
    if not files:
        raise RoofsmithError("There is no file to write. Give its path after the data.")
    result = data if isinstance(data, Layer) else read(data, feedback=feedback)
    table = result._table
    is_model = table.kind == SOLIDS and table.name == BUILDINGS
    others = REPORTS if isinstance(result, Validity) else tuple(WRITERS) if is_model else ()
    check_outputs(dict.fromkeys(files, (*DRIVERS, *others)), files_of(result))
    if isinstance(result, Model) or (is_model and not all(map(is_layer_file, files))):
        model = as_city_model(result, None, feedback)
        check_describable(files, model.lods)
        write_buildings(model, table, files, version, host.layers(), feedback)
        return
    with Staging() as staging:
        for path in files:
            if isinstance(result, Validity) and not is_layer_file(path):
                with staging.draft(path) as draft:
                    provenance = Provenance({"model": names_of(result)})
                    save_report(result._verdicts, result._document, draft, provenance)
            else:
                places = [result.errors._table] if isinstance(result, Validity) else []
                made = Provenance({"inputs": names_of(result)})
                write_tables([table, *places], path, host.layers(), staging, made)
