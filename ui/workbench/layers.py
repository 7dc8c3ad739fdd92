"""Reads the buildings of the layer under review, and writes edits into it and its companions."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import shapely
from qgis.core import QgsFeature, QgsFeatureRequest, QgsProject, QgsRectangle, QgsVectorLayer

from ...core.editing import reviewing
from ...core.editing.changes import Change
from ...core.editing.site import Site
from ...core.editing.subject import AROUND
from ...core.errors import RoofsmithError
from ...core.formats.edit_record import STATE
from ...core.formats.fields import BUILDING_ID, Field, surface_fields
from ...core.formats.reading import SAMPLED
from ...core.formats.rows import building_rows, surface_rows
from ...core.model import Building, CityModel
from ...core.model.footprints import Footprint, Footprints
from ...i18n import row_translator, tr
from ...qgis_data import as_footprint, from_qgis, python_value, to_geometry, to_shapely
from ...qgis_versions import NO_GEOMETRY, make_field
from . import family
from .family import Kind, features_of, kind_of
from .history import History, unwritable


@dataclass(frozen=True)
class Entry:
    """A building in the queue. Saving renumbers new features, so the id stands in for the key."""

    key: int
    name: Any


class ReviewedLayers:
    def __init__(self, layer: QgsVectorLayer, history: History) -> None:
        self.layer, self._history = layer, history
        self.find_companions()
        history.watch(layer)

    def find_companions(self) -> None:
        self._companions = [each.id() for each in family.companions(self.layer)]

    @property
    def all(self) -> list[QgsVectorLayer]:
        """The layer, and those of its companions that are still loaded."""
        others = map(QgsProject.instance().mapLayer, self._companions)
        return [self.layer, *(each for each in others if each is not None)]

    def choose(self, companions: list[QgsVectorLayer]) -> None:
        family.choose_companions(self.layer, companions)
        self._companions = [each.id() for each in companions]

    def site(self) -> Site:
        names, features = self.layer.fields().names(), self.layer.getFeatures()
        sample = [as_footprint(each, names, True) for each in itertools.islice(features, SAMPLED)]
        return Site.of(Footprints(sample, from_qgis(self.layer.crs()), names))

    def queue(self) -> tuple[list[Entry], int]:
        """The worst first, and the place of the first that waits for a verdict."""
        wanted = (BUILDING_ID.name, *reviewing.ORDERED_BY, reviewing.LABEL.name, STATE.name)
        has_priority, rows = reviewing.is_classified(self.layer.fields().names()), []
        for key, values in self._columns(wanted):
            entry, urgency = (
                Entry(key, values[BUILDING_ID.name]),
                reviewing.urgency(values, has_priority),
            )
            rows.append((urgency, entry, reviewing.is_reviewed(values)))
        rows.sort(key=lambda row: row[0], reverse=True)
        return [row[1] for row in rows], next((at for at, row in enumerate(rows) if not row[2]), 0)

    def _columns(self, wanted: Iterable[str]) -> Iterable[tuple[int, dict[str, Any]]]:
        columns = {name: at for name in wanted if (at := self.layer.fields().indexOf(name)) >= 0}
        request = (
            QgsFeatureRequest().setFlags(NO_GEOMETRY).setSubsetOfAttributes([*columns.values()])
        )
        for feature in self.layer.getFeatures(request):
            yield (
                feature.id(),
                {k: python_value(feature.attribute(at)) for k, at in columns.items()},
            )

    def entry(self, key: int) -> Entry:
        return Entry(key, python_value(self.layer.getFeature(key)[BUILDING_ID.name]))

    def feature(self, entry: Entry) -> QgsFeature | None:
        found = self.layer.getFeature(entry.key)
        if found.isValid() and python_value(found[BUILDING_ID.name]) == entry.name:
            return found
        return next(iter(family.named(self.layer, entry.name)), None)

    def footprint(self, feature: QgsFeature) -> Footprint:
        return as_footprint(feature, feature.fields().names(), True)

    def near(self, box: QgsRectangle, plan_unit: float = 1.0) -> list[Footprint]:
        """The buildings in and around a box."""
        request = QgsFeatureRequest(box.buffered(AROUND / plan_unit))
        return [*map(self.footprint, self.layer.getFeatures(request))]

    def places(self, feature: QgsFeature) -> list[shapely.Geometry]:
        """Of its errors: from their layer, or else the face that its verdict names."""
        found = [each for layer in self._of(Kind.PLACES) for each in features_of(layer, feature)]
        shapes = [to_shapely(each.geometry()) for each in found]
        face = "worst_facet" in feature.fields().names() and python_value(feature["worst_facet"])
        if not shapes and isinstance(face, int):
            shapes = list(shapely.get_parts(to_shapely(feature.geometry()))[face - 1 : face])
        return [each for each in shapes if each is not None and each.area]

    def write_verdict(self, entry: Entry, errors: Collection[str], is_approved: bool) -> None:
        """Saved at once; or, if a layer is being edited, among those edits."""
        if (feature := self.feature(entry)) is None:
            return
        values = reviewing.verdict_values(self.footprint(feature).attributes, errors, is_approved)
        layers = self._of(Kind.BUILDINGS) + (self._of(Kind.SURFACES) if "status" in values else [])
        was_editing = any(layer.isEditable() for layer in self.all)
        with self._history.step(tr("Review a building"), layers, entry):
            for layer in layers:
                if kind_of(layer) == Kind.BUILDINGS:
                    _add_fields(layer, [reviewing.LABEL, STATE])
                for each in self._same(layer, feature):
                    _set_values(layer, each, values)
        if not was_editing:
            self._history.save(layers)

    def write(self, change: Change, title: str, entry: Entry, site: Site) -> list[Entry]:
        """Gives the entries of the buildings that the change adds."""
        feature = self.feature(entry)
        if feature is None:
            return []
        gone = [self.layer.getFeature(each.feature.key) for each in change.gone]
        added = self._with_free_ids(change.added)
        is_new = change.edited is None and bool(added)  # so the current building stays as it is
        with self._history.step(title, self.all, entry):
            for layer in reversed(self.all):
                own = [] if is_new else self._same(layer, feature)
                doomed = [each for old in gone for each in self._same(layer, old)]
                if kind_of(layer) == Kind.BUILDINGS:
                    _write_buildings(layer, own, change.edited, added, site)
                    doomed += [] if change.edited else own
                else:
                    doomed += own
                if kind_of(layer) == Kind.SURFACES:
                    _add_surfaces(layer, [*filter(None, [change.edited]), *added], site)
                if doomed and not layer.deleteFeatures([each.id() for each in doomed]):
                    raise unwritable(layer)
        return [Entry(family.named(self.layer, each.id)[0].id(), each.id) for each in added]

    def _of(self, kind: Kind) -> list[QgsVectorLayer]:
        return [layer for layer in self.all if kind_of(layer) == kind]

    def _same(self, layer: QgsVectorLayer, feature: QgsFeature) -> list[QgsFeature]:
        return [feature] if layer is self.layer else features_of(layer, feature)

    def _with_free_ids(self, buildings: list[Building]) -> list[Building]:
        if not buildings:
            return []
        taken, named = {k[BUILDING_ID.name] for _, k in self._columns([BUILDING_ID.name])}, []
        for building in buildings:
            named.append(replace(building, id=reviewing.free_id(building.id, taken)))
            taken.add(named[-1].id)
        return named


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
    if edited or added:
        _add_fields(layer, reviewing.REVIEW_FIELDS)
    names = layer.fields().names()
    if edited:
        (row,) = building_rows(_model([edited], site))
        for feature in own:
            if not layer.changeGeometry(feature.id(), to_geometry(row.geometry)):
                raise unwritable(layer)
            _set_values(layer, feature, _edited_values(edited, names, site))
    inherited = dict(zip(own[0].fields().names(), own[0].attributes())) if own else {}
    for building, row in zip(added, building_rows(_model(added, site))):
        _add(layer, row.geometry, {**inherited, **_edited_values(building, names, site)})


def _edited_values(building: Building, names: Collection[str], site: Site) -> dict[str, Any]:
    values = reviewing.edited_values(building, names, site.crs)
    return dict(zip(values, row_translator(values)(list(values.values()))))


def _add_surfaces(layer: QgsVectorLayer, buildings: list[Building], site: Site) -> None:
    model = _model(buildings, site)
    names = [field.name for field in surface_fields(model)]
    for row in surface_rows(model):
        _add(layer, row.geometry, dict(zip(names, row.values)))


def _add(layer: QgsVectorLayer, shape: shapely.Geometry | None, values: Mapping[str, Any]) -> None:
    feature, keys = QgsFeature(layer.fields()), layer.primaryKeyAttributes()
    names = layer.fields().names()
    feature.setAttributes([None if at in keys else values.get(k) for at, k in enumerate(names)])
    feature.setGeometry(to_geometry(shape))
    if not layer.addFeature(feature):
        raise unwritable(layer)


def _add_fields(layer: QgsVectorLayer, fields: list[Field]) -> None:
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


def _set_values(layer: QgsVectorLayer, feature: QgsFeature, values: Mapping[str, Any]) -> None:
    fields = layer.fields()
    changes = {at: value for k, value in values.items() if (at := fields.indexOf(k)) >= 0}
    if not layer.changeAttributeValues(feature.id(), changes):
        raise unwritable(layer)
