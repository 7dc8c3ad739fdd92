"""How a city model file states its CRS and units: by a name, and in WKT if that is not all."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from pathlib import Path

from ..crs import (
    CRS,
    Units,
    epsg_code,
    horizontal,
    is_local,
    is_northing_first,
    joined,
    named,
    ogc_url,
    stating,
    unit_name,
    vertical,
)
from ..crs.parts import same_unit
from ..feedback import Feedback
from ..model import CityModel

WKT_MEMBER = "referenceSystemWKT"  # of CityJSON's metadata
WKT_LABEL = "Coordinate reference system: "  # starts the description of a CityGML model


@dataclass(frozen=True, eq=False)
class Naming:
    crs: CRS | None  # with the model's units

    @classmethod
    def of(cls, model: CityModel) -> Naming:
        return cls(stating(model.crs, model.units))

    @property
    def url(self) -> str | None:
        return ogc_url(self.crs)

    @property
    def wkt(self) -> str | None:
        """The whole definition, if no one code stands for it."""
        return self.crs.to_wkt() if self.crs and not epsg_code(self.crs) else None

    @property
    def srs_name(self) -> str | None:
        """CityGML's name, which can have a second code for heights in another unit."""
        if self.crs and self.url and self._misleads(self.url):
            heights = vertical(self.crs)
            if code := heights and epsg_code(heights):
                plan = epsg_code(horizontal(self.crs))
                return f"urn:ogc:def:crs,crs:EPSG::{plan},crs:EPSG::{code}"
        return self.url and self.url.replace("https:", "http:")

    @property
    def is_northing_first(self) -> bool:
        """The axis order of the code that is written. Without one, it is easting first."""
        return is_northing_first(named(self.url or ""))

    def warning(self, name: str | None, path: Path) -> str | None:
        """What other programs will not learn from a file that gives its CRS this name."""
        if self.crs is None or not (name is None or self._misleads(name)):
            return None
        units = Units.of(self.crs)
        if name is None and not is_local(self.crs):
            lack = f"its CRS, {horizontal(self.crs).name}, which has no EPSG code"
        elif name is None and units.plan != 1:
            lack = f"its unit, the {unit_name(units.plan)}"
        else:
            lack = f"the unit of its heights, the {unit_name(units.height)}"
        return (
            f"{path.name} cannot name {lack}. The file holds the definition as WKT, which "
            "Roofsmith reads, but other programs must be told."
        )

    def _misleads(self, name: str) -> bool:
        return not same_unit(Units.of(named(name)).height, Units.of(self.crs).height)


def crs_stated(name: str, wkt: str, path: Path, feedback: Feedback) -> CRS | None:
    """The CRS of a file. Its name rules, since a program that reprojects it leaves the WKT."""
    crs, whole = named(name), None
    with contextlib.suppress(RuntimeError, ValueError):
        whole = CRS.from_wkt(wkt) if wkt else None
    if crs is None and name.strip():
        feedback.pushWarning(
            f"{path} names its CRS {name!r}, which is not known. To give it one, import it with "
            "the CRS set."
        )
    if crs is None:
        return whole if whole and len(whole.axis_info) > 1 else None
    return crs if vertical(crs) else joined(crs, vertical(whole))
