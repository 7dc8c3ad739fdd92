"""Styles and metadata that QGIS reads, written without QGIS."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from lxml import etree
from lxml.builder import E

from .fields import Field
from .looks import EDGE, EDGE_WIDTH, LIT, SHADED, Category, Look

QGIS = "3.22.0"  # whose style this is; later versions read it


def style_text(look: Look, fields: Iterable[Field], properties: Mapping[str, str]) -> str:
    """With the titles of the `fields`, and `properties` for the layer that takes the style."""
    aliases = [
        E.alias(field=each.name, name=each.alias, index=str(at)) for at, each in enumerate(fields)
    ]
    custom = E.customproperties(_options(dict(properties)))
    style = E.qgis(_on_the_map(look), *_in_3d(look), E.aliases(*aliases), custom, version=QGIS)
    return etree.tostring(style, encoding="unicode")


def describe_beside(path: Path, text: str) -> None:
    """A shapefile has no room for a description, so it gets the file in which QGIS seeks one."""
    if path.suffix.lower() == ".shp":
        metadata = E.qgis(E.abstract(text), version=QGIS)
        path.with_suffix(".qmd").write_bytes(etree.tostring(metadata, encoding="utf-8"))


def _on_the_map(look: Look) -> etree._Element:
    numbered = [(str(at), each) for at, each in enumerate(look.categories)]
    categories = [
        E.category(value=each.value, label=each.label, symbol=name, render="true")
        for name, each in numbered
    ]
    symbols = [E.symbol(_fill(each), name=name, type="fill", alpha="1") for name, each in numbered]
    kind = {"type": "categorizedSymbol", "attr": look.field}
    return E("renderer-v2", kind, E.categories(*categories), E.symbols(*symbols))


def _fill(category: Category) -> etree._Element:
    looks = {
        "color": _rgba(category.colour),
        "outline_color": _rgba(EDGE),
        "outline_width": EDGE_WIDTH,
    }
    layer = E.layer({"class": "SimpleFill", "enabled": "1"}, _options(looks))
    if category.expression:
        by_expression = {"active": True, "expression": category.expression, "type": 3}
        varying = {"properties": {"fillColor": by_expression}, "type": "collection"}
        layer.append(E.data_defined_properties(_options(varying)))
    return layer


def _options(value: object, **named: str) -> etree._Element:
    if isinstance(value, dict):
        return E.Option(*(_options(v, name=k) for k, v in value.items()), type="Map", **named)
    if isinstance(value, str):
        return E.Option(type="QString", value=value, **named)
    return E.Option(type=type(value).__name__, value=str(value).lower(), **named)


def _in_3d(look: Look) -> list[etree._Element]:
    tiling = E("vector-layer-3d-tiling", {"zoom-levels-count": "3"})
    if look.solid:
        return [E("renderer-3d", tiling, _solid(look.solid), type="vector")]
    if not look.has_solid_categories:
        return []
    rules = [
        E.rule(
            _solid(each.colour),
            filter=rule,
            description=each.label,
            key=f"{{{uuid.UUID(int=at)}}}",
        )
        for at, (rule, each) in enumerate(look.rules(), 1)
    ]
    return [E("renderer-3d", tiling, E.rules(*rules), type="rulebased")]


def _solid(colour: str) -> etree._Element:
    placing = {"alt-clamping": "absolute", "alt-binding": "centroid", "rendered-facade": "3"}
    material = E.material(
        diffuse=_rgba(colour, LIT), ambient=_rgba(colour, SHADED), specular=_rgba("#000000")
    )
    data = E.data({**placing, "culling-mode": "no-culling"})
    return E.symbol(data, material, type="polygon", material_type="phong")


def _rgba(colour: str, darker: int = 100) -> str:
    """As QGIS writes colours.

    >>> _rgba("#d95c40", 130)
    '167,71,49,255'
    """
    return ",".join([*(str(round(100 * v / darker)) for v in bytes.fromhex(colour[1:])), "255"])
