"""Footprints as they come, and as the engine needs them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from ..crs import CRS, Frame, Reprojection, Units, credible
from ..errors import RoofsmithError

GRID = 1e-4  # m
TIDY = 0.002  # m; finer detail would fall within the snap tolerance of validators
GAP = 0.01  # m opened between rings that touch, since walls may not meet in a line
MIN_AREA = 0.1  # m²
MAX_SIDE = 5000.0  # m; no building is longer


@dataclass(frozen=True, eq=False)
class Footprint:
    geometry: shapely.Geometry | None
    attributes: dict[str, Any] = field(default_factory=dict)
    key: int | str | None = None  # its id in the layer, used if no id field is named


Keep = Callable[[Iterable[Footprint]], Sequence[Footprint]]  # `list`, or `shelved`


@dataclass(frozen=True, eq=False)
class Footprints:
    features: Sequence[Footprint]  # those of a large city model stay on disk
    crs: CRS | None = None
    fields: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        xy = shapely.get_coordinates([feature.geometry for feature in self.features[:1000]])
        object.__setattr__(self, "crs", credible(self.crs, xy))

    def column(self, name: str) -> list[Any]:
        if name not in self.fields:
            known = ", ".join(self.fields) or "none"
            raise RoofsmithError(f"The footprints have no field {name!r}. Their fields: {known}.")
        return [feature.attributes.get(name) for feature in self.features]

    def numbers(self, name: str) -> list[float | None]:
        """A field's values, with None for those that are empty or no number."""
        return [as_number(value) for value in self.column(name)]

    def ids(self, name: str | None) -> list[str]:
        keys = [n if f.key is None else f.key for n, f in enumerate(self.features, 1)]
        return legal_ids(self.column(name) if name else keys)

    def geometries_in(self, crs: CRS | None) -> np.ndarray:
        geometries = np.empty(len(self.features), object)
        geometries[:] = [feature.geometry for feature in self.features]
        return shapely.transform(geometries, Reprojection(self.crs, crs))


def as_number(value: Any) -> float | None:
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def legal_ids(values: list[Any]) -> list[str]:
    """Unique names that XML accepts as ids. A value that is one already stays as it is.

    >>> legal_ids(["a/b", 7, None, "x", "x"])
    ['a_b', 'b7', 'b', 'x', 'x-2']
    """
    texts = [_text(value) for value in values]
    names = [re.sub(r"[^A-Za-z0-9_.-]", "_", text) for text in texts]
    names = [name if re.match("[A-Za-z_]", name) else f"b{name}" for name in names]
    owners: dict[str, int] = {}
    for at in sorted(range(len(names)), key=lambda at: names[at] != texts[at]):
        owners.setdefault(names[at], at)
    counts: dict[str, int] = {}
    for at, name in enumerate(names):
        while owners.setdefault(names[at], at) != at:
            counts[name] = counts.get(name, 1) + 1
            names[at] = f"{name}-{counts[name]}"
    return names


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()


def outlines(
    geometry: shapely.Geometry, frame: Frame, tidy: float = TIDY
) -> tuple[list[shapely.Polygon], bool]:
    """The polygons in the local frame, the largest first, and whether they were repaired."""
    local = shapely.transform(geometry, frame.to_local)
    is_broken = not local.is_valid
    if is_broken:
        local = shapely.union_all(
            [p for part in _polygons(local) for p in _polygons(shapely.make_valid(part))]
        )
    found = []
    for polygon in _polygons(local):
        if polygon.area < MIN_AREA:
            continue
        polygon = shapely.simplify(shapely.normalize(polygon), tidy)
        if shapely.minimum_clearance(polygon) < TIDY or not polygon.boundary.is_simple:
            closed = polygon.buffer(GAP, join_style="mitre").buffer(-GAP, join_style="mitre")
            polygon = shapely.simplify(_unpinch(closed), TIDY)
        found += _polygons(shapely.set_precision(polygon, GRID))
    # Normal form winds shells clockwise, and a grid on the geometry would steer later overlays.
    found = [shapely.set_precision(p, 0).normalize().reverse() for p in found if p.area >= MIN_AREA]
    return sorted(found, key=lambda polygon: -polygon.area), is_broken


def cleaned(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """The sound polygons of what an overlay left in the local frame, the largest first."""
    return outlines(shape, Frame(np.zeros(3), Units()), GRID)[0]


def _unpinch(polygon: shapely.Geometry) -> shapely.Geometry:
    """Cut away spikes and necks of no width, and fill in around the points where rings touch."""
    polygon = polygon.buffer(-GAP / 4, join_style="mitre").buffer(GAP / 4, join_style="mitre")
    patches = []
    for part in _polygons(polygon):
        corners = shapely.points(np.vstack([r.coords[:-1] for r in shapely.get_rings(part)]))
        near = shapely.distance(corners[:, None], shapely.get_rings(part)) < TIDY
        patches += list(shapely.buffer(corners[near.sum(axis=1) > 1], GAP, cap_style="square"))
    return shapely.union_all([polygon, *patches])


def _polygons(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    if isinstance(geometry, shapely.Polygon):
        return [] if geometry.is_empty else [geometry]
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in _polygons(part)]
