"""From points to outlines and to buildings."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..core import pipeline
from ..core.cloud.survey import Survey
from ..core.feedback import Feedback
from ..core.formats.fields import traced_fields
from ..core.formats.layer_files import check_outputs
from ..core.formats.staging import Staging
from ..core.formats.tables import built_table, columns_of, outlines_table
from ..core.jobs import tracing
from ..core.jobs.gathering import Inputs
from ..core.jobs.parcels import Parcels
from ..core.jobs.products import Products
from ..core.jobs.stated_heights import HeightFields
from ..core.outline.table import regularized_table
from ..core.settings import ExtractSettings, ReconstructSettings, RegularizeSettings, RunSettings
from . import host
from .clouds import cloud_paths
from .features import features_of, files_of, lines_of, names_of
from .keywords import as_crs, as_path, as_raster, settings_of
from .messages import MESSAGES
from .results import Layer, Model


def reconstruct(
    clouds: Any,
    footprints: Any = None,
    *,
    crs: Any = None,
    footprints_crs: Any = None,
    layer: str | None = None,
    id_field: str | None = None,
    ground_field: str | None = None,
    dtm: Any = None,
    parcels: Any = None,
    parcel_layer: str | None = None,
    parcel_field: str | None = None,
    roof_lines: Any = None,
    roof_line_layer: str | None = None,
    height_field: str | None = None,
    storeys_field: str | None = None,
    feedback: Feedback | None = None,
    **settings: Any,
) -> Model:
    """One 3D building for each footprint, in their order. Without footprints, they are found.

    `clouds` is a file, a folder, a pattern, an array of points, a surface model (DSM), or a list
    of these. `footprints` is a path, a layer, shapely geometries or anything with
    `__geo_interface__`; `layer` names the one in a file with several. `crs` and `footprints_crs`
    replace the CRS of each.
    `id_field` names the buildings. `ground_field` or the raster `dtm` gives their floors.
    Without footprints, blocks are split by `parcels`, whose `parcel_field` goes to each house.
    They are given as footprints are, with `parcel_layer`.
    So are `roof_lines`, which the faces of the roofs under them must follow.
    A footprint without points becomes a block by its `height_field` or `storeys_field`; with one
    of these, `clouds` may be None.
    The other keywords are the command line's settings, such as `lod`, `detail` and `jobs`.

    >>> model = reconstruct("street.laz", "footprints.geojson", id_field="name", lod=2.2)
    >>> model
    <Model: 4 buildings in WGS 84 / UTM zone 31N; 4 ok>
    >>> model[0]["building_id"], model[0]["roof_type"], round(model[0]["ridge_z"])
    ('house-1', 'gable', 29)
    """
    feedback = feedback or MESSAGES
    chosen, running = settings_of(settings, ReconstructSettings, RunSettings)
    plans, columns = None, None
    if footprints is not None:
        plans, columns = features_of(footprints, layer, footprints_crs, feedback)
    terrain = None if dtm is None else host.rasters().open_terrain(as_raster(dtm, "dtm"))
    plots = _parcels(parcels, parcel_layer, parcel_field, feedback)
    lines = None if roof_lines is None else lines_of(roof_lines, roof_line_layer, feedback)
    names = {
        "footprints": names_of(footprints, layer),
        "dtm": names_of(dtm),
        "parcels": names_of(parcels, parcel_layer),
        "roof_lines": names_of(roof_lines, roof_line_layer),
    }
    heights = HeightFields(height_field, storeys_field)
    with ExitStack() as stack:
        paths: list[str | Path] = []
        if clouds is not None or not heights:
            paths = stack.enter_context(cloud_paths(clouds, bool(running.scheduler)))
        inputs = Inputs(
            paths, plans, as_crs(crs), id_field, ground_field, terrain, plots, lines, names, heights
        )
        model = pipeline.reconstruct(inputs, chosen, feedback, running)
    if columns is None:
        columns = columns_of(traced_fields(model.fields))
    return Model(model, built_table(model, columns), files_of(footprints, parcels, roof_lines))


def _parcels(
    given: Any, layer: str | None, field: str | None, feedback: Feedback
) -> Parcels | None:
    return Parcels.of(
        None if given is None else features_of(given, layer, None, feedback)[0], field
    )


def extract(
    clouds: Any,
    *,
    crs: Any = None,
    classified: Any = None,
    dtm: Any = None,
    dsm: Any = None,
    parcels: Any = None,
    parcel_layer: str | None = None,
    parcel_field: str | None = None,
    feedback: Feedback | None = None,
    **settings: Any,
) -> Layer:
    """The outlines of the buildings in a cloud, from west to east. They are ragged.

    `clouds`, `crs` and the parcels are as for `reconstruct`. `classified` is a LAS or LAZ file to
    write the points to with their classes, and `dtm` and `dsm` are GeoTIFFs to write. The other
    keywords are the command line's settings, such as `min_area` and `split_blocks`.

    >>> outlines = extract("street.laz", min_area=80, dsm="surface.tif")
    >>> len(outlines), round(outlines[0].geometry.area, -2)
    (1, 100.0)
    """
    feedback = feedback or MESSAGES
    chosen, running = settings_of(settings, ExtractSettings, RunSettings)
    files = {"classified": classified, "dtm": dtm, "dsm": dsm}
    products = Products(**{k: as_path(v, k) for k, v in files.items() if v is not None})
    with cloud_paths(clouds, bool(running.scheduler)) as paths:
        survey = Survey.open(paths, feedback, as_crs(crs))
        check_outputs(products.endings(), [tile.file.path for tile in survey.tiles])
        plots = _parcels(parcels, parcel_layer, parcel_field, feedback)
        found = tracing.extract(survey, chosen, feedback, running, plots)
        with Staging() as staging:
            write_raster = host.rasters().write_raster
            products.write(survey, found.store, chosen.cell_size, write_raster, staging, feedback)
    sources = [tile.file.path for tile in survey.tiles]
    return Layer(outlines_table(found.outlines), [*sources, *files_of(parcels)])


def regularize(
    polygons: Any,
    *,
    crs: Any = None,
    layer: str | None = None,
    feedback: Feedback | None = None,
    **settings: Any,
) -> Layer:
    """Each polygon with straight walls and sharp corners, and with its attributes.

    `polygons` and `layer` are as the footprints of `reconstruct`, and `crs` replaces their CRS.
    Without one they are taken to be in metres. The settings are `mode` and `tolerance`.

    >>> import shapely
    >>> ragged = shapely.Polygon([(0, 0), (6, 0.1), (12, 0), (12.1, 4), (12, 8), (6, 7.9), (0, 8)])
    >>> (square,) = regularize(ragged, mode="right_angles")
    >>> square["reg_status"], len(square.geometry.exterior.coords) - 1
    ('regularized', 4)
    """
    feedback = feedback or MESSAGES
    (chosen,) = settings_of(settings, RegularizeSettings)
    features, columns = features_of(polygons, layer, crs, feedback)
    return Layer(regularized_table(features, columns, chosen, feedback), files_of(polygons))
