"""Reads the buildings of the layer under review, and writes edits into it and its companions."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

import shapely
from qgis.core import QgsFeature, QgsFeatureRequest, QgsProject, QgsRectangle, QgsVectorLayer

from ...core.editing import reviewing
from ...core.editing.changes import Change
from ...core.editing.site import Site
from ...core.editing.subject import AROUND
from ...core.formats.edit_record import STATE
from ...core.formats.fields import BUILDING_ID
from ...core.formats.reading import SAMPLED
from ...core.model import Building
from ...core.model.footprints import Footprint, Footprints
from ...i18n import tr
from ...qgis_data import as_footprint, from_qgis, python_value, to_shapely
from ...qgis_versions import NO_GEOMETRY
from . import family
from .family import Kind, features_of, kind_of
from .history import History, unwritable
from .writing import add_fields, set_values, write_change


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
        layers = self._of(Kind.BUILDINGS)
        if "status" in values:
            layers = [layer for layer in self.all if kind_of(layer) != Kind.PLACES]
        was_editing = any(layer.isEditable() for layer in self.all)
        with self._history.step(tr("Review a building"), layers, entry):
            for layer in layers:
                if is_solids := kind_of(layer) == Kind.BUILDINGS:
                    add_fields(layer, [reviewing.LABEL, STATE])
                for each in self._same(layer, feature):
                    set_values(layer, each, values if is_solids else {"status": values["status"]})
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
                doomed += write_change(layer, own, change.edited, added, site)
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
