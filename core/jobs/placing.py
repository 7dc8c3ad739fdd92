"""Places footprints in the cloud's CRS, with what their fields and a terrain model tell."""

from __future__ import annotations

import numpy as np
import shapely

from ..cloud import floor
from ..cloud.floor import Floor, Source
from ..cloud.nodata import is_height
from ..cloud.survey import Survey
from ..errors import RoofsmithError
from ..feedback import stop_if_cancelled
from ..geometry.arrays import Floats
from ..model.footprints import MAX_SIDE, Footprints
from ..settings import ClassSettings, ReconstructSettings
from .decoding import terrain_under
from .footprint_points import PlacedFootprint
from .inputs import Inputs
from .job import Job


def place(
    inputs: Inputs, footprints: Footprints, survey: Survey, job: Job
) -> list[PlacedFootprint]:
    """The footprints in the cloud's CRS, with floors from a terrain model, which workers lack."""
    geometries, terrain = footprints.geometries_in(survey.crs), terrain_under(survey, inputs.dtm)
    name = inputs.ground_field
    placed = []
    for geometry, height in zip(
        geometries, _heights(footprints, name, job) if name else [None] * len(geometries)
    ):
        stop_if_cancelled(job.feedback)
        footprint = PlacedFootprint(
            geometry, survey.units, _fault(geometry, survey), is_traced=inputs.footprints is None
        )
        if not footprint.fault and (terrain or height is not None):
            footprint.floors = [
                floor.from_terrain(each, terrain, survey.units)
                if terrain and height is None
                else Floor(height or 0.0, Source.FIELD)
                for each in shapely.transform(footprint.polygons, footprint.frame.to_world)
            ]
        placed.append(footprint)
    return placed


def state_heights(
    placed: list[PlacedFootprint],
    inputs: Inputs,
    footprints: Footprints,
    settings: ClassSettings,
    job: Job,
) -> None:
    if inputs.heights and isinstance(settings, ReconstructSettings):
        units, storey = placed[0].units, settings.storey_height
        for each, height in zip(
            placed, inputs.heights.read(footprints, units, storey, job.feedback)
        ):
            each.stated = height


def _heights(footprints: Footprints, name: str, job: Job) -> list[float | None]:
    """A field's elevations, with None where it has none."""
    values = footprints.numbers(name)
    is_sound = is_height(np.array(values, float))
    odd = [value for value, sound in zip(values, is_sound) if value is not None and not sound]
    if odd:
        job.feedback.pushWarning(
            f"The field {name!r} has {len(odd)} no-data values, such as {odd[0]:g}. Those floors "
            "are found as if it were empty."
        )
    return [value if sound else None for value, sound in zip(values, is_sound)]


def _fault(geometry: shapely.Geometry | None, survey: Survey) -> str:
    if geometry is None or geometry.is_empty:
        return "The footprint has no geometry."
    xy = shapely.get_coordinates(geometry)
    if not np.isfinite(xy).all():
        return "The footprint has coordinates that cannot be placed in the cloud's CRS."
    if shapely.get_dimensions(geometry) < 2:
        return f"The footprint is a {geometry.geom_type}, not a polygon."
    if np.ptp(xy, axis=0).max() * survey.units.plan > MAX_SIDE:
        return f"The footprint is over {MAX_SIDE / 1000:g} km across."
    return ""


def check_overlap(geometries: np.ndarray, survey: Survey) -> None:
    if not len(geometries):
        raise RoofsmithError(
            "No footprint is a polygon that can be placed in the cloud's CRS. Choose a polygon "
            "layer, and check its CRS."
        )
    tiles = shapely.STRtree([shapely.box(*np.nan_to_num(tile.bounds)) for tile in survey.tiles])
    if not tiles.query(geometries).size and all(tile.has_true_bounds() for tile in survey.tiles):
        raise RoofsmithError(
            f"The footprints ({_extent(shapely.total_bounds(geometries))}) do not overlap the "
            f"point cloud ({_extent(survey.bounds)}). Check that both cover one place, and that "
            "each has the right CRS."
        )


def _extent(bounds: Floats) -> str:
    return "x {0:.0f} to {2:.0f}, y {1:.0f} to {3:.0f}".format(*bounds)
