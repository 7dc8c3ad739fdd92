"""A set of cloud files read as one cloud, in one CRS."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import laspy
import numpy as np
import shapely

from ..crs import (
    CRS,
    Reprojection,
    Units,
    completed,
    credible,
    height_datum,
    is_local,
    joined,
    replaced,
    same_height_datum,
    standard,
    unit_name,
    vertical,
    working_crs,
)
from ..crs.lengths import keeps_lengths
from ..crs.parts import local_grid, plan_part, same_unit
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats
from .file import CloudFile
from .raster import RasterFile
from .raster_folder import terrain_models
from .sources import cloud_files, open_cloud

PROBED = 100  # points
STALE = 1.0  # degrees; if the first points lie further from the middle, the header is wrong


@dataclass(frozen=True, eq=False)
class Tile:
    file: CloudFile
    to_survey: Reprojection
    height_scale: float
    crs: CRS | None = None  # that the file is taken to be in
    z_range: tuple[float, float] = (0.0, 0.0)  # only of an Earth-centred file

    @property
    def bounds(self) -> Floats:
        return self.to_survey.box(self.file.bounds, self.z_range)

    def has_true_bounds(self) -> bool:
        """Whether its first points bear out the header, which may be stale."""
        if isinstance(self.file, RasterFile):
            return True
        file, slack = self.file, 1e-3 * np.abs(self.file.bounds[2:] - self.file.bounds[:2]).max()
        xy = _first_points(file)[:, :2]
        return bool(((xy >= file.bounds[:2] - slack) & (xy <= file.bounds[2:] + slack)).all())

    def chunks(
        self, first: int = 0, count: int | None = None
    ) -> Iterator[tuple[laspy.ScaleAwarePointRecord, Floats]]:
        """The file's records, with their coordinates in the survey's CRS."""
        for chunk in self.file.chunks(first, count):
            xyz = np.column_stack([np.asarray(chunk[axis]) for axis in "xyz"])
            xyz = self.to_survey.points(xyz) if self.to_survey.moves else xyz
            xyz[:, 2] *= self.height_scale
            yield chunk, xyz


@dataclass(frozen=True, eq=False)
class Survey:
    tiles: list[Tile]
    crs: CRS | None  # that of the results, which keeps lengths at the site
    units: Units
    stated: CRS | None = None  # the cloud's own, for layers and rasters that have none
    override: CRS | None = None
    fallback: CRS | None = None
    terrain: list[Tile] = field(default_factory=list)  # the terrain models that came with a DSM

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

        if override:
            _check_units(files, override, feedback)
        else:
            _check_height_datums(files)
            if doubtful := next((file for file in files if file.remark), None):
                feedback.pushWarning(f"{doubtful.path} {doubtful.remark}")

        bare = set(terrain_models([file.path for file in files if isinstance(file, RasterFile)]))
        files.sort(key=lambda file: file.path in bare)
        first = min(files, key=lambda file: 2 if not file.crs else is_local(file.crs))
        stated = _crs_of(first, override, fallback)
        if not override and (first.crs is None or is_local(first.crs)):
            _mention_borrowing(first, stated, feedback)
        crs = stated and _working_crs(stated, first, feedback)
        units, tiles = Units.of(crs), []
        moves: dict[str | None, Reprojection] = {}
        for file in files:
            own = _crs_of(file, override, stated)
            if isinstance(file, RasterFile):
                file.check_placing(own)
            if (key := own.srs if own else None) not in moves:
                moves[key] = Reprojection(own and standard(own), crs)
            scale = 1.0 if moves[key].needs_z else Units.of(own).height  # PROJ gives metres
            scale = 1.0 if same_unit(scale, units.height) else scale / units.height
            z_range = _z_range(file, feedback) if moves[key].needs_z else (0.0, 0.0)
            tiles.append(Tile(file, moves[key], scale, own, z_range))
        tiles, terrain = tiles[: len(tiles) - len(bare)], tiles[len(tiles) - len(bare) :]
        crs = credible(crs, np.zeros((0, 2)))
        return cls(tiles, crs, units, stated, override, fallback, terrain)

    def from_survey(self, tile: Tile) -> Reprojection:
        return Reprojection(self.crs, tile.crs and standard(tile.crs))

    def terrain_at(self, xy: Floats) -> Floats:
        """The heights of its terrain models. NaN where they have none."""
        found, box = np.full(len(xy), np.nan), shapely.box(*xy.min(axis=0), *xy.max(axis=0))
        for tile in self.terrain:
            if isinstance(tile.file, RasterFile) and box.intersects(shapely.box(*tile.bounds)):
                own = self.from_survey(tile)(xy) if tile.to_survey.moves else xy
                found = np.fmin(found, tile.file.heights_at(own) * tile.height_scale)
        return found

    @property
    def count(self) -> int:
        return sum(tile.file.count for tile in self.tiles)

    @property
    def bounds(self) -> Floats:
        return shapely.total_bounds([shapely.box(*tile.bounds) for tile in self.tiles])


def _crs_of(file: CloudFile, override: CRS | None, fallback: CRS | None) -> CRS | None:
    """What a file is taken to be in. A unit that it states holds even if it has no CRS."""
    crs = replaced(file.crs, override) if override else completed(file.crs, fallback)
    if file.crs is None and file.height_unit and not vertical(override):
        plan = override or (plan_part(crs) if crs else local_grid(1.0))
        theirs = vertical(crs)
        if not (theirs and same_unit(Units.of(theirs).height, file.height_unit)):
            return joined(plan, file.heights)
    return crs


def _check_units(files: list[CloudFile], override: CRS, feedback: Feedback) -> None:
    """Warns if the CRS that was given changes the size of everything."""
    given = Units.of(override).plan
    for file in files:
        if file.crs is None or file.crs.is_geographic or override.is_geographic:
            continue
        if not same_unit(own := Units.of(file.crs).plan, given):
            feedback.pushWarning(
                f"{file.path} states the {unit_name(own)} as its unit, but that of "
                f"{override.name} is used: the {unit_name(given)}."
            )
            return


def _check_height_datums(files: list[CloudFile]) -> None:
    stating = [(file, name) for file in files if (name := height_datum(file.heights))]
    for file, name in stating[1:]:
        if not same_height_datum(name, stating[0][1]):
            raise RoofsmithError(
                f"The tiles have different height datums: {stating[0][1]} in {stating[0][0].path}, "
                f"and {name} in {file.path}. Convert them to one vertical datum, or process them "
                "apart. If their heights do agree, set the point cloud's CRS."
            )


def _mention_borrowing(file: CloudFile, crs: CRS | None, feedback: Feedback) -> None:
    if crs is None or is_local(crs):
        units = Units.of(crs)
        taken = f"Its unit is the {unit_name(units.plan)}" if crs else "It is taken to be in metres"
        if not same_unit(units.height, units.plan):
            taken += f" (for heights, the {unit_name(units.height)})"
        feedback.pushWarning(
            f"The point cloud has no CRS. {taken}, and "
            "the results have no CRS either. Set the point cloud's CRS to give them one."
        )
    elif crs.is_geographic and not _is_in_degrees(file):
        raise RoofsmithError(
            f"{file.path} has no CRS, and cannot take that of the footprints, which are in degrees "
            f"({crs.name}). Set the point cloud's CRS."
        )
    else:
        feedback.pushWarning(
            f"The point cloud has no CRS. It takes that of the footprints or the model: {crs.name}."
        )


def _working_crs(stated: CRS, file: CloudFile, feedback: Feedback) -> CRS:
    """Points are read only if the header, which may be stale, does not show that all is well."""
    crs, middle = standard(stated), (file.bounds[:2] + file.bounds[2:]) / 2
    if (file.bounds[2:] > file.bounds[:2]).all() and keeps_lengths(crs, middle):
        site = middle
    else:
        site = np.median(_first_points(file), axis=0)
    if crs.is_geographic:
        if not (_is_in_degrees(file) and credible(crs, site[None])):
            raise RoofsmithError(
                f"The CRS of {file.path} ({stated.name}) is in degrees, but its coordinates are "
                "not. Set the point cloud's CRS to the right one."
            )
        site[:2] = middle if np.abs(middle - site[:2]).max() < STALE else site[:2]
    return working_crs(crs, site, "The point cloud", feedback)


def _is_in_degrees(file: CloudFile) -> bool:
    return bool((np.abs(file.bounds) <= [360, 90, 360, 90]).all())


def _first_points(file: CloudFile) -> Floats:
    return np.vstack([np.column_stack([each.x, each.y, each.z]) for each in file.chunks(0, PROBED)])


def _z_range(file: CloudFile, feedback: Feedback) -> tuple[float, float]:
    """The least and greatest z: the header's if the first points bear it out, else measured."""
    header, z = file.header, _first_points(file)[:, 2]
    low, high = header.z_min - header.z_scale, header.z_max + header.z_scale
    if not low <= z.min() <= z.max() <= high:
        low, high = z.min(), z.max()
        for chunk in file.chunks():
            stop_if_cancelled(feedback)
            low, high = min(low, np.min(chunk.z)), max(high, np.max(chunk.z))
    return float(low), float(high)
