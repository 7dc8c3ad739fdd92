"""The layers that hold the same buildings, and must be edited together."""

from __future__ import annotations

import itertools
from enum import Enum
from pathlib import Path

from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.editing.reviewing import is_classified
from ...core.faults.classifying import PLACES
from ...core.formats.fields import BUILDING_ID, LOD, VERSION
from ...core.formats.flat import FLAT_BUILDINGS, ROOF_FACES
from ...core.formats.geopackage_file import own_name, tables_of
from ...core.formats.levels import level_of
from ...core.formats.tables import SURFACES
from ...i18n import tr
from ..cloud_source import RUN, file_of
from ..styles import style_findings, style_surfaces

COMPARED = 8  # buildings that tell whether another layer holds the same
PROPERTY = "roofsmith/edited_with"


class Kind(Enum):
    """Each by whether it has heights, and by the fields that tell it."""

    BUILDINGS = (True, "status", "roof_type", "rmse")
    SURFACES = (True, "surface_type", "part")
    PLACES = (False, "errors", "finding", "probability")
    FLAT_BUILDINGS = (False, "roof_type", "eave_height", "top_height")
    ROOF_FACES = (False, "part", "plan_area", "slope")
    LEVEL = (True, "lod", "top_height", "shells")


DERIVED = (Kind.FLAT_BUILDINGS, Kind.ROOF_FACES, Kind.LEVEL)


def kind_of(layer: object) -> Kind | None:
    if not isinstance(layer, QgsVectorLayer) or not layer.isSpatial():
        return None
    names, has_z = {*layer.fields().names()}, QgsWkbTypes.hasZ(layer.wkbType())
    if not names >= {BUILDING_ID.name, VERSION.name}:
        return None
    fitting = [kind for kind in Kind if names >= {*kind.value[1:]}]
    return min(fitting, key=lambda kind: kind.value[0] != has_z, default=None)


def level_in(layer: QgsVectorLayer) -> str | None:
    """The one level of detail that a layer of that kind holds."""
    if kind_of(layer) != Kind.LEVEL:
        return None
    return next((str(each[LOD.name]) for each in layer.getFeatures()), None)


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
    """Those that the user chose. Else the other layers of its run, and those from classifying."""
    offered = candidates(layer)
    if (chosen := layer.customProperty(PROPERTY)) is not None:
        return [each for each in offered if each.id() in str(chosen).split()]
    sample = list(itertools.islice(filter(QgsFeature.hasGeometry, layer.getFeatures()), COMPARED))
    has_verdicts = is_classified(layer.fields().names())
    run = layer.customProperty(RUN, "")
    found: dict[object, QgsVectorLayer] = {}
    for other in sorted(offered, key=lambda each: kind_of(each) in DERIVED):
        if other.customProperty(RUN, "") != run:
            continue
        kind = kind_of(other)
        if kind == Kind.PLACES:
            matches = has_verdicts and _has_places(layer, other)
        elif kind in DERIVED:  # the command line names no run
            is_beside = file_of(other) in {*map(file_of, [layer, *found.values()])} - {None}
            matches = (bool(run) or is_beside) and not _is_empty(other)
        else:
            is_twin = is_classified(other.fields().names()) != has_verdicts
            matches = (is_twin or kind == Kind.SURFACES) and _holds(other, sample)
        if matches:
            found.setdefault(_role(other), other)
    return list(found.values())


def _role(layer: QgsVectorLayer) -> tuple[Kind | None, str | None]:
    return kind_of(layer), level_in(layer)


def _is_empty(layer: QgsVectorLayer) -> bool:
    return next(layer.getFeatures(), None) is None


def choose_companions(layer: QgsVectorLayer, chosen: list[QgsVectorLayer]) -> None:
    layer.setCustomProperty(PROPERTY, " ".join(each.id() for each in chosen) or " ")


def load_stored_beside(layer: QgsVectorLayer) -> None:
    """Loads the other layers of its GeoPackage, which an edit must not leave behind."""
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
    _load_derived(layer, file, [table for table, is_ours in listed.items() if is_ours])


def _load_derived(layer: QgsVectorLayer, file: Path, tables: list[str]) -> None:
    """The flat layers and the levels of its run, out of sight: they lie where the buildings do."""
    project, run, group = QgsProject.instance(), layer.customProperty(RUN, ""), None
    loaded = {_role(each) for each in candidates(layer) if file_of(each) == file}
    for table in tables:
        if not (level_of(table) or table.endswith((FLAT_BUILDINGS, ROOF_FACES))):
            continue
        found = QgsVectorLayer(f"{file}|layername={table}", table, "ogr")
        is_wanted = kind_of(found) in DERIVED and _role(found) not in loaded
        if is_wanted and found.customProperty(RUN, "") == run and not _is_empty(found):
            if group is None:
                group = project.layerTreeRoot().addGroup(tr("Edited with {}").format(layer.name()))
                group.setItemVisibilityChecked(False)
                group.setExpanded(False)
            group.addLayer(project.addMapLayer(found, False))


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
