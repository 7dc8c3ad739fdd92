"""What a job is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..cloud.floor import Terrain
from ..cloud.survey import Survey
from ..crs import CRS
from ..formats.provenance import file_names
from ..model.footprints import Footprints
from .parcels import Parcels
from .stated_heights import HeightFields


@dataclass(frozen=True, eq=False)
class Inputs:
    clouds: list[str | Path]
    footprints: Footprints | None = None
    crs: CRS | None = None  # replaces the clouds' own
    id_field: str | None = None
    ground_field: str | None = None
    dtm: tuple[Terrain, CRS | None] | None = None  # asked for heights in its own CRS
    parcels: Parcels | None = None  # to split the blocks by that are found without footprints
    roof_lines: Footprints | None = None
    names: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of all but clouds
    heights: HeightFields = field(default_factory=HeightFields)


def survey_names(survey: Survey) -> list[str]:
    """Those of its files, for the outputs to name."""
    return file_names(tile.file.path for tile in (*survey.tiles, *survey.terrain))
