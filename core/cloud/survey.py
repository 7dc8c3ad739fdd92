"""A set of cloud files read as one cloud, in one CRS."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import laspy
import numpy as np
import shapely

from ..crs import CRS, Reprojection, Units, utm_zone
from ..errors import RoofsmithError
from ..feedback import Feedback
from ..geometry.arrays import Floats
from .file import CloudFile
from .sources import cloud_files, open_cloud

PROBED = 100  # points


@dataclass(frozen=True, eq=False)
class Tile:
    file: CloudFile
    to_survey: Reprojection
    height_scale: float

    @property
    def bounds(self) -> Floats:
        return self.to_survey.box(self.file.bounds)

    def has_true_bounds(self) -> bool:
        """Whether its first points bear out the header, which may be stale."""
        file, slack = self.file, 1e-3 * np.abs(self.file.bounds[2:] - self.file.bounds[:2]).max()
        xy = np.vstack([np.column_stack([each.x, each.y]) for each in file.chunks(0, PROBED)])
        return bool(((xy >= file.bounds[:2] - slack) & (xy <= file.bounds[2:] + slack)).all())

    def chunks(
        self, first: int = 0, count: int | None = None
    ) -> Iterator[tuple[laspy.ScaleAwarePointRecord, Floats]]:
        """The file's records, with their coordinates in the survey's CRS."""
        for chunk in self.file.chunks(first, count):
            xy = self.to_survey(np.column_stack([chunk.x, chunk.y]))
            yield chunk, np.column_stack([xy, np.asarray(chunk.z) * self.height_scale])


@dataclass(frozen=True, eq=False)
class Survey:
    tiles: list[Tile]
    crs: CRS | None
    units: Units

    @classmethod
    def open(
        cls,
        sources: Iterable[str | Path],
        feedback: Feedback,
        override: CRS | None = None,
        fallback: CRS | None = None,
    ) -> Survey:
        """Read the headers. `override` replaces the files' CRS; `fallback` fills in for it."""
        files = [open_cloud(path, feedback) for path in cloud_files(sources, feedback)]
        for empty in (file for file in files if not file.count):
            if not any(file.count for file in files):
                raise RoofsmithError(f"{empty.path} holds no points. Choose another cloud.")
            feedback.pushWarning(f"{empty.path} holds no points.")
        files = [file for file in files if file.count]

        first = next((file for file in files if file.crs), files[0])
        stated = override or first.crs or _borrow(first, fallback, feedback)
        crs = _projected(stated, first, feedback) if stated and stated.is_geographic else stated
        units = Units.of(stated, first.height_unit)
        tiles = []
        for file in files:
            own = override or file.crs
            height = Units.of(own, file.height_unit).height if own else units.height
            tiles.append(Tile(file, Reprojection(own or stated, crs), height / units.height))
        return cls(tiles, crs, units)

    @property
    def count(self) -> int:
        return sum(tile.file.count for tile in self.tiles)

    @property
    def bounds(self) -> Floats:
        return shapely.total_bounds([shapely.box(*tile.bounds) for tile in self.tiles])


def _is_in_degrees(file: CloudFile) -> bool:
    return bool((np.abs(file.bounds) <= [360, 90, 360, 90]).all())


def _borrow(file: CloudFile, crs: CRS | None, feedback: Feedback) -> CRS | None:
    if crs is None:
        feedback.pushWarning(
            "The point cloud has no CRS. It is taken to be in metres, and the results have no CRS "
            "either. Set the point cloud's CRS to give them one."
        )
    elif crs.is_geographic and not _is_in_degrees(file):
        raise RoofsmithError(
            f"{file.path} has no CRS, and cannot take that of the footprints, which are in degrees "
            f"({crs.name}). Set the point cloud's CRS."
        )
    else:
        feedback.pushWarning(f"The point cloud has no CRS. It takes the footprints': {crs.name}.")
    return crs


def _projected(geographic: CRS, file: CloudFile, feedback: Feedback) -> CRS:
    if not _is_in_degrees(file):
        raise RoofsmithError(
            f"The CRS of {file.path} ({geographic.name}) is in degrees, but its coordinates are "
            "not. Set the point cloud's CRS to the right one."
        )
    crs = utm_zone(*(file.bounds[:2] + file.bounds[2:]) / 2)
    feedback.pushInfo(f"The point cloud is in degrees. The results are in {crs.name}.")
    return crs
