"""Uses the classes that a cloud has, and derives those that it lacks."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..crs import Frame, Units
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Ints, Mask, components, groups
from ..geometry.neighbourhoods import tree_of, voxels
from ..settings import ClassSettings, ExtractSettings
from .buildings import Scene, find_buildings, within_footprints
from .drescek import find_components
from .grid import plan_spacing
from .ground import Terrain, cell_size, find_ground
from .points import (
    BUILDING,
    GROUND,
    IS_BUILDING,
    IS_GROUND,
    NOISE,
    OTHER,
    WATER,
    Codes,
    Points,
)

ISLAND = 100.0  # m; parts of a cloud this far apart are worked on separately
MIN_SURROUNDINGS = 0.1  # of a cloud must lie outside the footprints for it to show the ground
UNDERGROUND = 1.0  # m below the terrain at which a point is noise


@dataclass(frozen=True)
class Lacks:
    """The classes of which a whole survey has no point."""

    ground: bool
    building: bool


def with_roles(points: Points, settings: ClassSettings) -> Points:
    """Marked as ground and building by their own classes."""
    if settings.ignore_classes:
        return replace(points, classes=np.full(len(points), OTHER, np.uint8))
    roles = np.zeros(256, np.uint8)
    roles[list(settings.ground_classes)] |= IS_GROUND
    roles[list(settings.building_classes)] |= IS_BUILDING
    return replace(points, clues=points.clues | roles[points.classes] * points.is_usable)


def islands(points: Points, among: Mask, units: Units) -> list[tuple[Frame, Ints]]:
    """The connected parts of a cloud, so that no raster has to span the gaps between them."""
    members = np.flatnonzero(among)
    if not len(members):
        return []
    size = ISLAND / units.plan
    xy = points.xyz[members, :2]
    first, cell = voxels(xy, size)
    pairs = tree_of(np.floor(xy[first] / size)).query_pairs(1.5, output_type="ndarray")
    island = components(len(first), *pairs.T)
    parts = [members[at] for at in groups(island[cell]).values()] if island.any() else [members]
    origins = [np.floor(xy[first[at]].min(axis=0) / size) * size for at in groups(island).values()]
    return [(Frame.at(origin, units), part) for origin, part in zip(origins, parts)]


def classify(
    points: Points,
    is_raw: Mask,
    lacks: Lacks,
    units: Units,
    settings: ExtractSettings,
    feedback: Feedback,
    footprints: np.ndarray | None = None,
) -> Points:
    """Derive what is lacking. Where `footprints` are known, they settle what is in doubt.

    A file without a building may simply have none, so only one with neither class is raw.
    """
    classes, clues = points.classes.copy(), points.clues.copy()
    is_ground, is_open = points.is_ground, points.is_usable & (classes != WATER)
    may_be_ground = is_open & (is_raw | lacks.ground) & ~points.is_building
    may_be_building = is_open & (is_raw | lacks.building) & ~is_ground
    for frame, at in islands(
        points, points.is_usable & (may_be_ground | may_be_building).any(), units
    ):
        stop_if_cancelled(feedback)
        own = Points(frame.to_local(points.xyz[at]), classes[at], clues[at])
        inside = None if footprints is None else _inside(footprints, points.xyz[at])
        found = _derive(
            own, is_ground[at], may_be_ground[at], may_be_building[at], inside, settings, feedback
        )
        classes[at[found != 0]] = found[found != 0]
        clues[at[found == GROUND]] |= IS_GROUND
        clues[at[found == BUILDING]] |= IS_BUILDING
    return replace(points, classes=classes, clues=clues)


def _inside(footprints: np.ndarray, xyz: np.ndarray) -> Mask:
    covered = shapely.union_all(shapely.buffer(shapely.make_valid(footprints), 0))
    return shapely.contains_xy(covered, xyz[:, 0], xyz[:, 1])


def _derive(
    points: Points,
    is_ground: Mask,
    may_be_ground: Mask,
    may_be_building: Mask,
    inside: Mask | None,
    settings: ExtractSettings,
    feedback: Feedback,
) -> Codes:
    """The new class of each point, or 0."""
    found = np.zeros(len(points), np.uint8)
    spacing = plan_spacing(points.xyz)
    candidates = may_be_ground if inside is None else may_be_ground & ~inside
    if inside is not None and candidates.sum() < MIN_SURROUNDINGS * may_be_ground.sum():
        candidates = np.zeros(len(points), bool)  # a cloud cut to the building: eaves, not ground
    if candidates.any():
        among = np.flatnonzero(candidates | is_ground)
        is_low = np.zeros(len(points), bool)
        is_low[among] = find_ground(points.xyz[among], spacing, feedback)
        found[is_low & candidates] = GROUND
        is_ground = is_ground | (found == GROUND)
    height = points.xyz[:, 2] - points.xyz[:, 2].min()
    if is_ground.any():
        height = Terrain.through(points.xyz[is_ground], cell_size(spacing)).above(points.xyz)
    found[may_be_ground & (height < -UNDERGROUND)] = NOISE
    if may_be_building.any():
        scene = Scene(points, is_ground, height, spacing)
        find = find_components if settings.preset == "drescek" else find_buildings
        is_building = find(scene, settings.min_height, feedback)
        if inside is not None:
            is_building = within_footprints(scene, is_building, inside, feedback)
        found[is_building & may_be_building] = BUILDING
    return found
