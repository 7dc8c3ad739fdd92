"""Models and tables in GIS files. The engine has no GDAL, so its callers bring `LayerFiles`."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from ..errors import RoofsmithError, explaining
from ..feedback import Feedback
from ..model import CityModel
from ..model.footprints import Footprints
from .cloud_record import PROPERTY, CloudRecord
from .geopackage import storable_names
from .geopackage_file import own_name, tables_of
from .geopackage_notes import put_style
from .model_layers import ALL_LAYERS, model_tables
from .models import write_file
from .provenance import UNSTATED, Provenance
from .rescue import rescuing
from .staging import Staging, check_destination, protect
from .tables import BUILDINGS, SURFACES, Columns, Table

if TYPE_CHECKING:
    from ..model.documents import Document

DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".fgb": "FlatGeobuf", ".shp": "ESRI Shapefile"}
ONLY_READ = (".sqlite", ".gdb", ".tab")  # other endings that mean a layer, and no city model
# By driver. Older QGIS versions warn about GeoPackage 1.4, and FlatGeobuf's index reorders.
FILE_OPTIONS = {"GPKG": {"VERSION": "1.2"}}
LAYER_OPTIONS = {
    "GPKG": {"OVERWRITE": "YES"},
    "FlatGeobuf": {"SPATIAL_INDEX": "NO"},
    "ESRI Shapefile": {"ENCODING": "UTF-8"},
}
DESCRIBED = ("GPKG", "GeoJSON", "FlatGeobuf")  # the drivers that take a description of a layer
UNREADABLE_LAYER = (
    "{path} cannot be read as a polygon layer ({cause}). Check the path and layer name."
)
UNREADABLE_LINES = "{path} cannot be read as a line layer ({cause}). Check the path and layer name."


class UnreadableLayer(RoofsmithError):
    def __init__(self, path: object, cause: object) -> None:
        super().__init__(UNREADABLE_LAYER.format(path=path, cause=cause))
        self.cause = cause


class LayerFiles(Protocol):
    def polygon_layers(self, path: Path) -> list[str]:
        """The names of a file's layers that hold polygons."""

    def read_polygons(
        self, path: Path, layer: str | None = None, with_z: bool = False
    ) -> tuple[Footprints, Columns]:
        """A layer's features and the types of its fields. By default the first with polygons."""

    def read_lines(self, path: Path, layer: str | None = None) -> Footprints:
        """A layer's features. By default the first with lines."""

    def read_solids(self, path: Path, layer: str | None) -> tuple[Footprints, Columns]:
        """The same with heights, read in pieces. If they are many, the features stay on disk."""

    def write_table(self, path: Path, table: Table) -> None:
        """Adds the layer to the file, if there is one, in place of any of its name.

        A failure is an OSError."""


def layer_options(driver: str, description: str) -> dict[str, str]:
    described = {"DESCRIPTION": description} if description and driver in DESCRIBED else {}
    return {**LAYER_OPTIONS.get(driver, {}), **described}


@contextmanager
def reading_lines(path: Path) -> Iterator[None]:
    """Goes around a reader of polygons that is used for lines, and rewords its refusal."""
    try:
        yield
    except UnreadableLayer as error:
        raise RoofsmithError(UNREADABLE_LINES.format(path=path, cause=error.cause)) from error


def check_outputs(outputs: Mapping[Path, Sequence[str]], inputs: Iterable[Path | None]) -> None:
    """Refuse what cannot be written, before the work. `outputs` has the endings allowed to each."""
    for path, endings in outputs.items():
        if path.suffix.lower() not in endings:
            raise RoofsmithError(
                f"The ending of {path} names no known format. Use {', '.join(endings)}."
            )
        check_destination(path)
    protect(filter(None, inputs), outputs)


def is_layer_file(path: Path) -> bool:
    return path.suffix.lower() in (*DRIVERS, *ONLY_READ)


def is_description(path: Path) -> bool:
    return path.suffix.lower() == ".xbml"


def read_buildings(
    path: Path, layer: str | None, files: LayerFiles
) -> tuple[Footprints, Columns, Footprints | None]:
    """A layer with its heights, the types of its fields, and the surfaces stored beside it."""
    names = files.polygon_layers(path)
    with explaining(path):
        buildings, faces = (own_name(tables_of(path), each) for each in (BUILDINGS, SURFACES))
    layer = layer or next((name for name in (buildings, BUILDINGS) if name in names), None)
    faces = faces if faces in names else SURFACES
    surfaces = (
        files.read_solids(path, faces)[0] if faces in names and layer not in (None, faces) else None
    )
    return (*files.read_solids(path, layer), surfaces)


def open_document(path: Path, layer: str | None, files: LayerFiles, feedback: Feedback) -> Document:
    """The city model in a CityJSON or CityGML file, or in a layer of 3D polygons."""
    from .reading import document_of, read_document  # a run that only writes needs no readers

    if is_description(path):
        raise RoofsmithError(f"{path} only describes buildings. Build them with buildxbml first.")
    if not (layer or is_layer_file(path)):
        return read_document(path, feedback)
    buildings, _, surfaces = read_buildings(path, layer, files)
    try:
        return document_of(buildings, surfaces, feedback)
    except RoofsmithError as error:
        raise RoofsmithError(f"{path}: {error}") from error


def write_tables(
    tables: Sequence[Table],
    path: Path,
    files: LayerFiles,
    staging: Staging,
    provenance: Provenance = UNSTATED,
    cloud: CloudRecord | None = None,
) -> None:
    """A GeoPackage takes them all, and keeps its other tables. The other formats take the first."""
    from .qml import describe_beside, style_text  # lxml takes a while to load

    is_package = path.suffix.lower() == ".gpkg"
    notes = {PROPERTY: cloud.text(str(path.absolute().parent))} if cloud else {}
    with staging.draft(path) as draft:
        for table in tables if is_package else tables[:1]:
            name = own_name(tables_of(draft), table.name)
            named = dataclasses.replace(table, name=name, description=provenance.as_text())
            files.write_table(draft, _storable(named, path))
            describe_beside(draft, named.description)
            if is_package and table.look:
                put_style(draft, name, style_text(table.look, table.fields, notes))


def is_safe_input(path: Path, layer: str | None) -> bool:
    """Whether it is a table of a GeoPackage that no run would replace. By default the first."""
    with explaining(path):
        tables = {name.lower(): is_ours for name, is_ours in tables_of(path).items()}
    return tables.get((layer or next(iter(tables), "")).lower()) is False


def _storable(table: Table, path: Path) -> Table:
    """Only the values of a field `fid` bear on its name, so the others are not gathered."""
    values = {
        name: [row.values[at] for row in table.rows()] if name.lower() == "fid" else []
        for at, name in enumerate(table.columns)
    }
    columns = dict(zip(storable_names(values, path), table.columns.values()))
    return dataclasses.replace(table, columns=columns)


def write_buildings(
    model: CityModel,
    buildings: Table,
    paths: Iterable[Path],
    citygml_version: str,
    files: LayerFiles | None,
    feedback: Feedback,
    wanted: Collection[str] = ALL_LAYERS,
    cloud: CloudRecord | None = None,
) -> None:
    """Each file in the format of its ending: a city model, or the layers. All or none.

    Only layers need `files`.
    """
    with rescuing(model), Staging() as staging:
        for path in paths:
            if files and is_layer_file(path):
                tables = model_tables(model, buildings, path, wanted)
                write_tables(tables, path, files, staging, Provenance(model.inputs), cloud)
            else:
                write_file(model, path, citygml_version, staging, feedback)
