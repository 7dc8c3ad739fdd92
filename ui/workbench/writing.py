"""Writes edited buildings into one layer, in the form in which that holds them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import shapely
from qgis.core import QgsFeature, QgsVectorLayer

from ...core.editing import reviewing
from ...core.editing.levels import edited_level, outlasts
from ...core.editing.site import Site
from ...core.errors import RoofsmithError
from ...core.formats.fields import Field
from ...core.formats.flat import flat_outline, heights_of, roof_faces_table
from ...core.formats.levels import level_table
from ...core.formats.reading import building_of
from ...core.formats.rows import solid_shape
from ...core.formats.tables import Table, surfaces_table
from ...core.model import Building, CityModel
from ...i18n import row_translator, tr
from ...qgis_data import as_footprint, to_geometry
from ...qgis_versions import make_field
from .family import Kind, kind_of, level_in
from .history import unwritable


def write_change(
    layer: QgsVectorLayer,
    own: list[QgsFeature],
    edited: Building | None,
    added: list[Building],
    site: Site,
) -> list[QgsFeature]:
    """`own` are the layer's features of the building that was edited. Gives those that must go."""
    kind, buildings = kind_of(layer), [*filter(None, [edited]), *added]
    if kind in (Kind.BUILDINGS, Kind.FLAT_BUILDINGS):
        _write_buildings(layer, own, edited, added, site)
        return [] if edited else own
    if kind == Kind.SURFACES:
        _add_table(layer, surfaces_table(_model(buildings, site)))
    elif kind == Kind.ROOF_FACES:
        _add_table(layer, roof_faces_table(_model(buildings, site)))
    elif lod := level_in(layer):
        levels = [edited_level(each, lod, site.units) for each in buildings]
        _add_table(layer, level_table(_model(levels, site), lod))
        if own and edited and not levels[0].parts and _outlasts(own[0], lod, edited, site):
            set_values(layer, own[0], {"status": edited.status.value})
            return own[1:]
    return own


def _outlasts(feature: QgsFeature, lod: str, edited: Building, site: Site) -> bool:
    before = building_of(as_footprint(feature, feature.fields().names(), True))
    return outlasts(lod, before, edited, site.units)


def _model(buildings: list[Building], site: Site) -> CityModel:
    return CityModel(buildings, site.crs, site.units, ())


def _write_buildings(
    layer: QgsVectorLayer,
    own: list[QgsFeature],
    edited: Building | None,
    added: list[Building],
    site: Site,
) -> None:
    """What is split off a building takes that building's other fields."""
    is_flat = kind_of(layer) == Kind.FLAT_BUILDINGS
    if (edited or added) and not is_flat:
        add_fields(layer, reviewing.REVIEW_FIELDS)
    shape_of = flat_outline if is_flat else solid_shape

    def values_of(building: Building) -> dict[str, Any]:
        values = reviewing.edited_values(building, layer.fields().names(), site.crs)
        values = {**values, **heights_of(building, site.units)} if is_flat else values
        return dict(zip(values, row_translator(values)(list(values.values()))))

    if edited:
        for feature in own:
            if not layer.changeGeometry(feature.id(), to_geometry(shape_of(edited))):
                raise unwritable(layer)
            set_values(layer, feature, values_of(edited))
    inherited = dict(zip(own[0].fields().names(), own[0].attributes())) if own else {}
    for building in added:
        _add(layer, shape_of(building), {**inherited, **values_of(building)})


def _add_table(layer: QgsVectorLayer, table: Table) -> None:
    for row in table.rows():
        _add(layer, row.geometry, dict(zip(table.columns, row.values)))


def _add(layer: QgsVectorLayer, shape: shapely.Geometry | None, values: Mapping[str, Any]) -> None:
    feature, keys = QgsFeature(layer.fields()), layer.primaryKeyAttributes()
    names = layer.fields().names()
    feature.setAttributes([None if at in keys else values.get(k) for at, k in enumerate(names)])
    feature.setGeometry(to_geometry(shape))
    if not layer.addFeature(feature):
        raise unwritable(layer)


def add_fields(layer: QgsVectorLayer, fields: list[Field]) -> None:
    for field in fields:
        wanted, at = make_field(field.name, field.type), layer.fields().lookupField(field.name)
        if at < 0:
            if not layer.addAttribute(wanted):
                raise unwritable(layer)
            layer.setFieldAlias(layer.fields().indexOf(field.name), tr(field.alias))
        elif (layer.fields()[at].name(), layer.fields()[at].type()) != (field.name, wanted.type()):
            text = tr(
                "A review needs the text field {}, but the layer has another of that name. "
                "Rename it."
            )
            raise RoofsmithError(text.format(field.name))


def set_values(layer: QgsVectorLayer, feature: QgsFeature, values: Mapping[str, Any]) -> None:
    fields = layer.fields()
    changes = {at: value for k, value in values.items() if (at := fields.indexOf(k)) >= 0}
    if not layer.changeAttributeValues(feature.id(), changes):
        raise unwritable(layer)
