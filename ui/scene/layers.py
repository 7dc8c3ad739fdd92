"""Which layer is shown in 3D."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...core.formats.looks import BUILDING_LOOK, SURFACE_LOOK
from ...qgis_versions import POLYGON
from ..styles import style_3d
from ..workbench.family import Kind, companions, kind_of

LOWERED = "roofsmith/lowered"  # how far below its heights a layer is drawn


def buildings_meant(active: QgsMapLayer | None) -> QgsVectorLayer | None:
    """The active layer if it has 3D polygons; else the topmost of ours, a visible one first."""
    if _has_solids(active):
        return active
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    ours = [node for node in nodes if _is_ours(node.layer())]
    return max(ours, key=lambda node: node.isVisible()).layer() if ours else None


def best_for_3d(layer: QgsVectorLayer) -> QgsVectorLayer:
    """Its surfaces, which have a colour for each type, if they are loaded; else itself."""
    if kind_of(layer) != Kind.BUILDINGS or layer.subsetString():
        return layer
    return next((each for each in companions(layer) if kind_of(each) == Kind.SURFACES), layer)


def dress(layer: QgsVectorLayer, lowered: float) -> None:
    """Gives it our looks in 3D, unless it has some at the right height."""
    if layer.renderer3D() is None or float(layer.customProperty(LOWERED, 0)) != lowered:
        style_3d(layer, SURFACE_LOOK if kind_of(layer) == Kind.SURFACES else BUILDING_LOOK, lowered)
        layer.setCustomProperty(LOWERED, lowered)


def show_alone(layer: QgsVectorLayer) -> list[QgsVectorLayer]:
    """Ticks it, and gives those of ours that were unticked, as they would flicker on it."""
    root, hidden = QgsProject.instance().layerTreeRoot(), []
    if (own := root.findLayer(layer)) is not None:
        own.setItemVisibilityCheckedParentRecursive(True)
    for node in root.findLayers():
        other = node.layer()
        is_drawn = other is not layer and node.isVisible() and _is_ours(other)
        if is_drawn and other.renderer3D() is not None and _overlap(layer, other):
            node.setItemVisibilityChecked(False)
            hidden.append(other)
    return hidden


def _overlap(one: QgsVectorLayer, other: QgsVectorLayer) -> bool:
    """Whether they are of one place. The extents of two tiles overlap only at their edges."""
    shared = one.extent().intersect(other.extent()).area()
    return one.crs() == other.crs() and 2 * shared > min(one.extent().area(), other.extent().area())


def _is_ours(layer: QgsMapLayer) -> bool:
    return _has_solids(layer) and "building_id" in layer.fields().names()


def _has_solids(layer: QgsMapLayer | None) -> bool:
    return (
        isinstance(layer, QgsVectorLayer)
        and layer.geometryType() == POLYGON
        and QgsWkbTypes.hasZ(layer.wkbType())
    )
