"""The changes as layers, in the model's CRS."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from ..crs import DECIMALS
from ..feedback import Feedback
from ..formats.fields import BUILDING_ID, FORMAT_VERSION, VERSION, Field, source_names
from ..formats.rows import Row, as_type, column_type
from ..formats.tables import Table, columns_of
from ..model import Building, CityModel
from ..settings import ChangeSettings
from .area import MOSTLY_MODELLED, NEIGHBOURHOOD
from .findings import Change, Finding, Findings
from .placing import OldModel, Placement

CHANGED_AREA = Field("changed_area", float, "Changed area (m²)", "In plan. Empty if unknown.")
CHANGED_HEIGHT = Field(
    "changed_height",
    float,
    "Change in height (m)",
    "Of the largest patch; negative where the survey is lower than the model.",
)
CHANGE_FIELDS = [
    BUILDING_ID,
    Field("change", str, "Change", "unchanged, altered, demolished, new or unknown."),
    CHANGED_AREA,
    CHANGED_HEIGHT,
    Field("finding", str, "Finding", "What the survey shows, in a sentence."),
    VERSION,
]
PATCH_FIELDS = [
    BUILDING_ID,
    Field("kind", str, "Kind of change", "raised, lowered, added or removed."),
    CHANGED_AREA,
    CHANGED_HEIGHT,
    VERSION,
]
CHANGES, PATCHES = "changes", "patches"  # the layers of a GeoPackage
AT_THE_LIMIT = 0.85  # of the largest shift, from which the true one may be larger still
OTHER_DATUM = 2.0  # m; two surveys in one datum differ by much less
WAYS = ("east", "west"), ("north", "south"), ("above", "below")  # of a shift along each axis
FEW = 10  # buildings, of which most may well have changed


@dataclass(frozen=True, eq=False)
class Changes:
    model: CityModel
    olds: OldModel
    placement: Placement
    found: Findings
    has_area: bool  # whether the user said where new buildings count
    updated: CityModel | None = None
    built: dict[int, Building] = field(default_factory=dict)  # for it, by position in `findings`

    @cached_property
    def new_ids(self) -> list[str]:
        """Names that no building of the model has."""
        names = (f"new-{number}" for number in itertools.count(1))
        free = (name for name in names if name not in self.model.ids)
        return list(itertools.islice(free, len(self.found.new)))

    def findings(self) -> Iterator[tuple[str, Finding]]:
        """Each with the id of its building: the model's in their order, then the new ones."""
        yield from zip((building.id for building in self.model.buildings), self.found.old)
        yield from zip(self.new_ids, self.found.new)

    def outlines(self) -> list[shapely.Geometry | None]:
        """The plan of each of `findings`, in the model's CRS."""
        olds = (self.olds.buildings.get(at) for at in range(self.olds.count))
        plans = [old and old.plan for old in olds] + [f.patches[0].shape for f in self.found.new]
        return [plan and self._in_model(plan) for plan in plans]

    def _in_model(self, shape: shapely.Geometry) -> shapely.Geometry:
        moved = shapely.transform(shape, lambda xy: np.round(self.placement.to_model(xy), DECIMALS))
        return shapely.multipolygons(shapely.get_parts(moved.buffer(0)))

    def counts(self) -> dict[str, int]:
        counted = Counter(finding.change for _, finding in self.findings())
        return {change.value: counted[change] for change in Change}

    def source_fields(self) -> dict[str, Field]:
        """The fields that follow `CHANGE_FIELDS`, by the names of the model's attributes."""
        buildings = self.model.buildings
        return {
            old: Field(new, column_type(b.attributes.get(old) for b in buildings), old, "")
            for old, new in source_names(self.model.fields, CHANGE_FIELDS).items()
        }

    def rows(self) -> Iterator[Row]:
        fields = self.source_fields()
        attributes = itertools.chain(
            (building.attributes for building in self.model.buildings), itertools.repeat({})
        )
        for (name, found), outline, own in zip(self.findings(), self.outlines(), attributes):
            ours = [name, found.change.value, found.area, found.height, found.sentence]
            theirs = [as_type(own.get(old), field.type) for old, field in fields.items()]
            yield Row(outline, [*ours, FORMAT_VERSION, *theirs])

    def patch_rows(self) -> Iterator[Row]:
        for name, finding in self.findings():
            for patch in finding.patches:
                sizes = round(patch.shape.area, 1), round(patch.height, 2)
                values = [name, patch.kind.value, *sizes, FORMAT_VERSION]
                yield Row(self._in_model(patch.shape), values)

    def table(self) -> Table:
        columns = columns_of([*CHANGE_FIELDS, *self.source_fields().values()])
        return Table(CHANGES, "MultiPolygon", self.model.crs, columns, self.rows)

    def patches_table(self) -> Table:
        columns = columns_of(PATCH_FIELDS)
        return Table(PATCHES, "MultiPolygon", self.model.crs, columns, self.patch_rows)

    def about_shift(self) -> str:
        match = self.found.match
        if not match.buildings:
            return "No shift between the model and the survey was measured or allowed for."
        x, y, z = map(abs, match.shift)
        x_words, y_words, z_words = (way[m < 0] for m, way in zip(match.shift, WAYS))
        return (
            f"The survey lies {x:.2f} m {x_words} and {y:.2f} m {y_words} of the model, and "
            f"{z:.2f} m {z_words} it, as measured on {match.buildings} buildings. This was "
            "allowed for."
        )

    def about_area(self) -> str:
        where = (
            "among the model's buildings, and beside them where the model has "
            f"{MOSTLY_MODELLED:g} times as much roof within {NEIGHBOURHOOD:g} m as it lacks"
        )
        words = f"New buildings count {'in the area of interest' if self.has_area else where}."
        if self.found.left_out:
            words += f" {self.found.left_out} unmodelled buildings lie outside, and are left out."
            words += "" if self.has_area else " To have them, give an area of interest."
        return words

    def summarise(self, settings: ChangeSettings, feedback: Feedback) -> None:
        counts, shift = self.counts(), self.found.match.shift
        feedback.pushInfo(self.about_shift())
        feedback.pushInfo(self.about_area())
        feedback.pushInfo(", ".join(f"{count} {word}" for word, count in counts.items()) + ".")
        if np.hypot(*shift[:2]) > AT_THE_LIMIT * settings.max_shift:
            feedback.pushWarning(
                "The shift is near its limit. Check both CRSs, or raise 'Largest shift'."
            )
        if abs(shift[2]) > OTHER_DATUM:
            feedback.pushWarning(
                f"The heights of the model and the survey differ by {abs(shift[2]):.1f} m. They "
                "seem to count from different datums."
            )
        changed = counts[Change.ALTERED] + counts[Change.DEMOLISHED]
        if changed > max(FEW, counts[Change.UNCHANGED]):
            feedback.pushWarning(
                "Most buildings seem changed. Check that the model and the survey have the right "
                "CRS and unit of height."
            )
        if counts[Change.UNKNOWN] == self.olds.count:
            feedback.pushWarning("The survey shows no building of the model. Check both CRSs.")
