"""The layers that hold the same buildings, and must be edited together."""

from __future__ import annotations

import itertools
from enum import Enum

from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsProject,
    QgsVectorLayer,
)

from ...core.editing.reviewing import is_classified
from ...core.faults.classifying import PLACES
from ...core.formats.fields import BUILDING_ID, VERSION
from ...core.formats.geopackage_file import own_name, tables_of
from ...core.formats.tables import SURFACES
from ...i18n import tr
from ..cloud_source import RUN, file_of
from ..styles import style_findings, style_surfaces

COMPARED = 8  # buildings that tell whether another layer holds the same
PROPERTY = "roofsmith/edited_with"


class Kind(Enum):
    """Each by the fields that tell it."""

    BUILDINGS = ("status", "roof_type", "rmse")
    SURFACES = ("surface_type", "part")
    PLACES = ("errors", "finding", "probability")


def kind_of(layer: object) -> Kind | None:
    if not isinstance(layer, QgsVectorLayer) or not layer.isSpatial():
        return None
    names = {*layer.fields().names()}
    return next((k for k in Kind if names >= {BUILDING_ID.name, VERSION.name, *k.value}), None)


def features_of(layer: QgsVectorLayer, building: QgsFeature) -> list[QgsFeature]:
    """Those that have a building's id, and lie where it does."""
    name = building[BUILDING_ID.name]
    if not building.hasGeometry():
        return named(layer, name)
    request = QgsFeatureRequest(building.geometry().boundingBox().buffered(5))
    return [each for each in layer.getFeatures(request) if each[BUILDING_ID.name] == name]


def named(layer: QgsVectorLayer, name: object) -> list[QgsFeature]:
    return list(
        layer.getFeatures(QgsExpression.createFieldEqualityExpression(BUILDING_ID.name, name))
    )


def candidates(layer: QgsVectorLayer) -> list[QgsVectorLayer]:
    """The project's other layers of ours in its CRS: those of its file first, then the nearest."""
    order = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    place = {each.id(): at for at, each in enumerate(order) if each is not None}
    found = [
        each
        for each in QgsProject.instance().mapLayers().values()
        if kind_of(each) and each.source() != layer.source() and each.crs() == layer.crs()
    ]
    here, file = place.get(layer.id(), 0), file_of(layer)
    return sorted(found, key=lambda k: (file_of(k) != file, abs(place.get(k.id(), 0) - here)))


def companions(layer: QgsVectorLayer) -> list[QgsVectorLayer]:
    """Those that the user chose. Else its surfaces, its places, and its twin from classifying."""
    offered = candidates(layer)
    if (chosen := layer.customProperty(PROPERTY)) is not None:
        return [each for each in offered if each.id() in str(chosen).split()]
    sample = list(itertools.islice(filter(QgsFeature.hasGeometry, layer.getFeatures()), COMPARED))
    has_verdicts = is_classified(layer.fields().names())
    found: dict[Kind | None, QgsVectorLayer] = {}
    for other in offered:
        if other.customProperty(RUN, "") != layer.customProperty(RUN, ""):
            continue
        kind = kind_of(other)
        if kind == Kind.PLACES:
            matches = has_verdicts and _has_places(layer, other)
        else:
            is_twin = is_classified(other.fields().names()) != has_verdicts
            matches = (is_twin or kind == Kind.SURFACES) and _holds(other, sample)
        if matches:
            found.setdefault(kind, other)
    return list(found.values())


def choose_companions(layer: QgsVectorLayer, chosen: list[QgsVectorLayer]) -> None:
    layer.setCustomProperty(PROPERTY, " ".join(each.id() for each in chosen) or " ")


def load_stored_beside(layer: QgsVectorLayer) -> None:
    """Loads the surfaces and the places of its GeoPackage, which an edit must not leave behind."""
    file = file_of(layer)
    if not file or file.suffix.lower() != ".gpkg":
        return
    loaded = {kind_of(each) for each in candidates(layer) if file_of(each) == file}
    tables = (
        (Kind.SURFACES, SURFACES, tr("Surfaces"), style_surfaces),
        (Kind.PLACES, PLACES, tr("Places of the errors"), style_findings),
    )
    listed = tables_of(file)
    for kind, table, title, style in tables:
        if kind not in loaded and (table := own_name(listed, table)) in listed:
            found = QgsVectorLayer(f"{file}|layername={table}", title, "ogr")
            if kind_of(found) == kind:
                style(found)
                found.setCustomProperty(RUN, layer.customProperty(RUN, ""))
                QgsProject.instance().addMapLayer(found)


def _holds(other: QgsVectorLayer, sample: list[QgsFeature]) -> bool:
    """Whether most of these buildings have the same corners there."""

    def corners(features: list[QgsFeature]) -> int:
        return sum(
            each.geometry().constGet().nCoordinates() for each in features if each.hasGeometry()
        )

    same = [corners(features_of(other, each)) == corners([each]) for each in sample]
    return 2 * sum(same) > len(same)


def _has_places(layer: QgsVectorLayer, places: QgsVectorLayer) -> bool:
    """Whether most of their sentences are those of the layer's buildings."""
    if "finding" not in layer.fields().names():
        return False
    same = [
        any(str(place["finding"]) in str(each["finding"]) for each in features_of(layer, place))
        for place in itertools.islice(places.getFeatures(), COMPARED)
    ]
    return 2 * sum(same) > len(same)
