"""What a job is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..cloud.floor import Terrain
from ..cloud.survey import Survey
from ..crs import CRS
from ..formats.provenance import file_names
from ..formats.tile_files import check_placeable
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
    tilesets: Sequence[Path] = ()  # that are to be written, and need a CRS

    def accepted(self, survey: Survey) -> Survey:
        """The survey, unless its CRS rules out one of the outputs."""
        for path in self.tilesets:
            check_placeable(path, survey.crs)
        return survey


def survey_names(survey: Survey) -> list[str]:
    """Those of its files, for the outputs to name."""
    return sorted(file_names(tile.file.path for tile in (*survey.tiles, *survey.terrain)))
