"""What the functions give. The results cannot be changed; their `__geo_interface__` is a copy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import shapely

from ..core.crs import CRS
from ..core.formats.tables import Table, columns_of, surfaces_table
from ..core.formats.verdicts import PLACE_FIELDS, VERDICT_FIELDS, place_rows, verdict_rows
from ..core.model import CityModel
from ..core.model.documents import Document
from ..core.quality.validation import Verdict

SHOWN = 4  # values in the repr of a feature
COUNTED = ("verdict", "reg_status", "status")  # a layer's repr counts the first that it has


class Feature(Mapping[str, Any]):
    """A shapely `geometry`, or None, in a `crs`; and its attributes by name."""

    def __init__(
        self, geometry: shapely.Geometry | None, attributes: Mapping[str, Any], crs: CRS | None
    ) -> None:
        self._geometry, self._attributes, self._crs = geometry, attributes, crs

    @property
    def geometry(self) -> shapely.Geometry | None:
        return self._geometry

    @property
    def crs(self) -> CRS | None:
        return self._crs

    def __getitem__(self, name: str) -> Any:
        return self._attributes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._attributes)

    def __len__(self) -> int:
        return len(self._attributes)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        shape = None if self.geometry is None else self.geometry.__geo_interface__
        return {"type": "Feature", "geometry": shape, "properties": dict(self)}

    def __repr__(self) -> str:
        known = [f"{name}={value!r:.40}" for name, value in self.items() if value is not None]
        shown = known if len(known) <= SHOWN else [*known[:SHOWN], "..."]
        return f"<Feature: {', '.join(shown)}>"


class Layer(Sequence[Feature]):
    """Features in order, with their `crs` and the names of their `fields`."""

    def __init__(self, table: Table, sources: Iterable[Path] = ()) -> None:
        self._table = table
        self._sources = [path.resolve() for path in sources]  # which `write` must not replace

    @property
    def crs(self) -> CRS | None:
        return self._table.crs

    @property
    def fields(self) -> list[str]:
        return list(self._table.columns)

    @cached_property
    def _features(self) -> list[Feature]:
        return [
            Feature(row.geometry, dict(zip(self._table.columns, row.values)), self.crs)
            for row in self._table.rows()
        ]

    def __getitem__(self, at: Any) -> Any:
        return self._features[at]

    def __len__(self) -> int:
        return len(self._features)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        whole = {"type": "FeatureCollection", "features": [f.__geo_interface__ for f in self]}
        if self.crs is None:
            return whole
        return {**whole, "crs": {"type": "name", "properties": {"name": self.crs.to_string()}}}

    def _counts(self) -> Counter[str]:
        name = next((name for name in COUNTED if name in self.fields), None)
        return Counter(str(feature[name]) for feature in self if name)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {word}" for word, count in self._counts().most_common(SHOWN))
        place = f" in {self.crs.name}" if self.crs else ""
        more = ", ..." if len(self._counts()) > SHOWN else ""
        summary = f"; {counts}{more}" if counts else ""
        return f"<{type(self).__name__}: {len(self)} {self._table.name}{place}{summary}>"


class Model(Layer):
    """Buildings, each shown at its highest level of detail. `write` has the other levels too."""

    def __init__(self, city_model: CityModel, table: Table, sources: Iterable[Path] = ()) -> None:
        super().__init__(table, sources)
        self._city_model = city_model

    @property
    def city_model(self) -> CityModel:
        """As the engine holds it, with the solids of every level of detail."""
        return self._city_model

    @cached_property
    def surfaces(self) -> Layer:
        """Each roof, wall and ground surface, with its type, area, slope and azimuth."""
        return Layer(surfaces_table(self.city_model), self._sources)

    def __len__(self) -> int:
        return len(self.city_model.buildings)

    def _counts(self) -> Counter[str]:
        return Counter(building.status.value for building in self.city_model.buildings)


class Judged(Layer):
    """Buildings with their verdicts."""

    def __init__(self, table: Table, places: Table, sources: Iterable[Path]) -> None:
        super().__init__(table, sources)
        self._places = places

    @cached_property
    def places(self) -> Layer:
        """A polygon where each error of a verdict shows, with its sentence."""
        return Layer(self._places, self._sources)


class Validity(Layer):
    """One feature without geometry for each object that was checked."""

    def __init__(
        self, verdicts: list[Verdict], document: Document, sources: Iterable[Path]
    ) -> None:
        columns = columns_of(VERDICT_FIELDS)
        super().__init__(
            Table("objects", None, None, columns, lambda: verdict_rows(verdicts)), sources
        )
        self._verdicts, self._document = verdicts, document
        self._places = Table(
            "errors",
            "Point Z",
            document.crs,
            columns_of(PLACE_FIELDS),
            lambda: place_rows(verdicts),
        )

    @property
    def is_valid(self) -> bool:
        return not self.codes

    def __bool__(self) -> bool:
        """Whether all are valid, so that `if validate(model)` means what it says."""
        return self.is_valid

    @property
    def codes(self) -> dict[str, list[int]]:
        """By id, the val3dity codes of each invalid object."""
        return {each.id: each.codes for each in self._verdicts if each.findings}

    @cached_property
    def errors(self) -> Layer:
        """A point at each error."""
        return Layer(self._places, self._sources)

    def _counts(self) -> Counter[str]:
        return Counter("invalid" if each.findings else "valid" for each in self._verdicts)
