"""How the output layers look, in 2D and in 3D."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..core.formats.looks import (
    BUILDING_LOOK,
    BUILT,
    BY_AZIMUTH,
    EDGE,
    EDGE_WIDTH,
    LIT,
    ROOF,
    SHADED,
    SURFACE_LOOK,
    WALL,
    Look,
)
from ..i18n import tr
from ..qgis_versions import clamp_absolutely, set_material, set_offset

try:
    from qgis import _3d
except ImportError:  # QGIS can be built without 3D
    _3d = None

Style = Callable[[QgsVectorLayer], None]


def style_by(look: Look) -> Style:
    def style(layer: QgsVectorLayer) -> None:
        symbols = {
            each.value: (tr(each.label), _fill(each.colour, each.expression))
            for each in look.categories
        }
        _categorise(layer, look.field, symbols)
        style_3d(layer, look)

    return style


def style_3d(layer: QgsVectorLayer, look: Look, lowered: float = 0) -> None:
    """It is drawn `lowered` below its own heights."""
    if not (_3d and (look.solid or look.has_solid_categories)):
        return
    if look.solid:
        renderer = _3d.QgsVectorLayer3DRenderer(_solid(look.solid, lowered))
    else:
        rule = _3d.QgsRuleBased3DRenderer.Rule
        root = rule(None)
        for picking, each in look.rules():
            root.appendChild(rule(_solid(each.colour, lowered), picking, tr(each.label)))
        renderer = _3d.QgsRuleBased3DRenderer(root)
    if lowered:  # as one tile: QGIS 3.22 leaves some out once the terrain is changed
        (tiling := renderer.tilingSettings()).setZoomLevelsCount(1)
        renderer.setTilingSettings(tiling)
    layer.setRenderer3D(renderer)


style_buildings, style_surfaces = style_by(BUILDING_LOOK), style_by(SURFACE_LOOK)


def style_planes(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_fill(ROOF, BY_AZIMUTH)))
    if _3d:
        layer.setRenderer3D(_3d.QgsVectorLayer3DRenderer(_solid(ROOF)))


def style_lines(layer: QgsVectorLayer) -> None:
    kinds = {
        "ridge": (tr("Ridge"), "#c1121f"),
        "hip": (tr("Hip"), "#f77f00"),
        "valley": (tr("Valley"), "#1d63c9"),
        "step": (tr("Step"), "#222222"),
        "": (tr("Other"), "#9d7bd0"),
    }
    symbols = {
        kind: (label, QgsLineSymbol.createSimple({"color": colour, "width": "0.6"}))
        for kind, (label, colour) in kinds.items()
    }
    _categorise(layer, "line_type", symbols)


def style_corners(layer: QgsVectorLayer) -> None:
    symbol = QgsMarkerSymbol.createSimple({"color": "white", "outline_color": EDGE, "size": "2"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def style_footprints(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_fill(BUILT)))


def style_outlines(layer: QgsVectorLayer) -> None:
    by_confidence = "if(confidence < 0.6, '#f0c93a', '#e8a084')"
    layer.setRenderer(QgsSingleSymbolRenderer(_fill(BUILT, by_confidence)))


def style_regularized(layer: QgsVectorLayer) -> None:
    symbols = {
        "regularized": (tr("Regularized"), _fill(BUILT)),
        "partial": (tr("Kept in part"), _fill("#9d7bd0")),
        "kept": (tr("Kept as it was"), _fill("#f0c93a")),
    }
    _categorise(layer, "reg_status", symbols)


def style_plain(layer: QgsVectorLayer) -> None:
    """A table has no looks."""


def style_places(layer: QgsVectorLayer) -> None:
    symbol = QgsMarkerSymbol.createSimple(
        {"color": "#c1121f", "outline_color": "white", "size": "3"}
    )
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def style_accuracy(layer: QgsVectorLayer) -> None:
    measure = (
        'coalesce("rmse", "ref_mean", "corner_rmse")'
        if "ref_mean" in layer.fields().names()
        else '"rmse"'
    )
    _grade(layer, measure, (0, 0.1, 0.25, 0.5, 1000), " m")


def style_judgements(layer: QgsVectorLayer) -> None:
    _grade(layer, '"priority"', (0, 0.3, 0.5, 0.75, 1), "")


def style_findings(layer: QgsVectorLayer) -> None:
    """Seen through, so that the roof under a place shows."""
    looks = {"color": "255,214,10,130", "outline_color": "#111111", "outline_width": "0.4"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(looks)))
    layer.setDisplayExpression('"finding"')


def _grade(layer: QgsVectorLayer, expression: str, edges: tuple[float, ...], unit: str) -> None:
    ranges = [
        QgsRendererRange(low, high, _fill(colour), f"{low:g} – {high:g}{unit}")
        for low, high, colour in zip(edges, edges[1:], ("#c9e2ee", "#fbf3b9", "#f5a35c", "#c1121f"))
    ]
    layer.setRenderer(QgsGraduatedSymbolRenderer(expression, ranges))
    if _3d:
        layer.setRenderer3D(_3d.QgsVectorLayer3DRenderer(_solid(WALL)))


def _categorise(layer: QgsVectorLayer, field: str, symbols: dict[str, tuple[str, Any]]) -> None:
    categories = [
        QgsRendererCategory(key, symbol, label) for key, (label, symbol) in symbols.items()
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))


def _fill(colour: str, expression: str = "") -> QgsFillSymbol:
    symbol = QgsFillSymbol.createSimple(
        {"color": colour, "outline_color": EDGE, "outline_width": EDGE_WIDTH}
    )
    if expression:
        key = QgsSymbolLayer.Property.PropertyFillColor
        symbol.symbolLayer(0).setDataDefinedProperty(key, QgsProperty.fromExpression(expression))
    return symbol


def _solid(colour: str, lowered: float = 0) -> Any:
    material = _3d.QgsPhongMaterialSettings()
    material.setDiffuse(QColor(colour).darker(LIT))
    material.setAmbient(QColor(colour).darker(SHADED))
    material.setSpecular(QColor("black"))
    symbol = _3d.QgsPolygon3DSymbol()
    set_material(symbol, material)
    clamp_absolutely(symbol)
    set_offset(symbol, -lowered)
    return symbol
