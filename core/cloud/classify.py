"""Uses the classes that a cloud has, and derives those that it lacks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ..crs import Frame, Units
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, components, groups
from ..geometry.boxes import holds
from ..geometry.neighbourhoods import tree_of, voxels
from ..settings import ClassSettings, ExtractSettings
from .buildings import Scene, find_buildings, within_footprints
from .cell_roofs import COARSEST, find_buildings_in_cells
from .cell_tops import at_their_tops
from .changes import mosaics
from .drescek import find_components
from .glass import panes
from .grid import plan_spacing
from .ground import REJOIN, Terrain, cell_size, find_ground
from .lacks import Lacks
from .points import (
    BRIDGE,
    BUILDING,
    DERIVED,
    GRIDDED,
    GROUND,
    IS_BUILDING,
    IS_GROUND,
    NOISE,
    OTHER,
    PIERCED,
    UNCLASSIFIED,
    WATER,
    Codes,
    Points,
)
from .roofs_alone import are_roofs_alone

ISLAND = 100.0  # m; parts of a cloud this far apart are worked on separately
MIN_SURROUNDINGS = 0.1  # of a cloud must lie outside the footprints for it to show the ground
UNDERGROUND = 1.0  # m below the terrain at which a point is noise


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
    x, y = (np.floor(points.xyz[:, axis].take(members) / size) for axis in (0, 1))
    # Points come in runs that share a cell, and the first of each stands for the rest.
    starts = np.flatnonzero(np.append(True, (x[1:] != x[:-1]) | (y[1:] != y[:-1])))
    cells = np.column_stack([x[starts], y[starts]])
    first, cell = voxels(cells, 1)
    pairs = tree_of(cells[first]).query_pairs(1.5, output_type="ndarray")
    island, parts = components(len(first), *pairs.T), [members]
    if island.any():
        owner = island[cell].repeat(np.diff(starts, append=len(members)))
        parts = [members[at] for at in groups(owner).values()]
    origins = [cells[first[at]].min(axis=0) * size for at in groups(island).values()]
    return [(Frame.at(origin, units), part) for origin, part in zip(origins, parts)]


def classify(
    points: Points,
    files: Ints,
    lacks: list[Lacks],
    units: Units,
    settings: ExtractSettings,
    feedback: Feedback,
    footprints: np.ndarray | None = None,
) -> Points:
    """The points with the classes that their files lack. `files` numbers each one's `lacks`.

    Where `footprints` are known, they settle what is in doubt. The cells of a surface model may
    move in plan: see `cell_tops`.
    """
    classes, clues = points.classes.copy(), points.clues.copy()
    lacks_ground, lacks_building = np.array(lacks, bool).reshape(-1, 2).T.take(files, 1)
    is_open = points.is_usable & (classes != WATER)
    # Cells have a class only where a terrain model reached.
    lacks_ground = np.where(clues & GRIDDED > 0, classes == UNCLASSIFIED, lacks_ground)
    may_be_ground = is_open & lacks_ground & ~points.is_building
    may_be_building = is_open & lacks_building & ~points.is_ground & (classes != BRIDGE)
    if not (may_be_ground | may_be_building).any():
        return points
    found, xyz = np.zeros(len(points), np.uint8), points.xyz
    if not points.is_ground.any() and are_roofs_alone(_in_metres(xyz, is_open, units)):
        found[may_be_building] = BUILDING
    else:
        for frame, at in islands(points, points.is_usable, units):
            days = None if points.days is None else points.days[at]
            local = Points(frame.to_local(_rows(xyz, at)), classes[at], clues[at], days=days)
            covers = None if footprints is None else _covering(footprints, frame)
            for members, is_new in mosaics(local):
                stop_if_cancelled(feedback)
                own, part = (at[members], local[members]) if len(members) < len(at) else (at, local)
                wanted = may_be_ground[own], may_be_building[own]
                derived, placed = _derive(part, *wanted, covers, settings, feedback)
                found[own[is_new]] = derived[is_new]
                if placed is not part.xyz:
                    xyz = xyz.copy() if xyz is points.xyz else xyz
                    for axis in (0, 1):
                        moves = (placed[:, axis] - part.xyz[:, axis])[is_new] / units.plan
                        xyz[own[is_new], axis] += moves
    may_be_building &= ~_is_classified(points, files, lacks, found == BUILDING)
    found[(found == BUILDING) & ~may_be_building] = 0
    found[may_be_building & points.is_building & (found == 0)] = OTHER  # the strays
    classes[found != 0] = found[found != 0]
    clues[may_be_building] = clues[may_be_building] & ~np.uint8(IS_BUILDING) | DERIVED
    clues[found == GROUND] |= IS_GROUND
    clues[found == BUILDING] |= IS_BUILDING
    return replace(points, xyz=xyz, classes=classes, clues=clues)


def _rows(xyz: Floats, at: Ints) -> Floats:
    """Some points, in their order. If they are all, they are not copied."""
    return xyz if len(at) == len(xyz) else xyz.take(at, 0)


def _in_metres(xyz: Floats, which: Mask, units: Units) -> Floats:
    xyz = _rows(xyz, np.flatnonzero(which))
    return xyz if units == Units() else xyz * units.scale


def _is_classified(points: Points, files: Ints, lacks: list[Lacks], is_found: Mask) -> Mask:
    """The points of the files that had few building points only since they have few buildings.

    Within their bounds, most of the buildings that were found have the class already.
    """
    is_classified = np.zeros(len(points), bool)
    if points.is_building.any():
        found, is_known = points.xyz[is_found], points.is_building[is_found]
        for number, own in groups(files).items():
            if lacks[number].building:
                xy = points.xyz[own, :2]
                known = is_known[holds([*xy.min(axis=0), *xy.max(axis=0)], found)]
                is_classified[own] = (
                    known.mean() > 0.5 if len(known) else points.is_building[own].any()
                )
    return is_classified


def _covering(footprints: np.ndarray, frame: Frame) -> Callable[[Floats], Mask]:
    """Tells which local points lie in the footprints."""
    covered = shapely.union_all(shapely.buffer(shapely.make_valid(footprints), 0))
    return lambda xyz: shapely.contains_xy(covered, *frame.to_world(xyz[:, :2]).T)


def _derive(
    points: Points,
    may_be_ground: Mask,
    may_be_building: Mask,
    covers: Callable[[Floats], Mask] | None,
    settings: ExtractSettings,
    feedback: Feedback,
) -> tuple[Codes, Floats]:
    """The class that each point seems to have, or 0, and where it lies."""
    xyz, inside = points.xyz, covers(points.xyz) if covers else None
    found, is_ground = np.zeros(len(points), np.uint8), points.is_ground
    spacing = plan_spacing(points.xyz)
    candidates = may_be_ground if inside is None else may_be_ground & ~inside
    if inside is not None and candidates.sum() < MIN_SURROUNDINGS * may_be_ground.sum():
        candidates = np.zeros(len(points), bool)  # a cloud cut to the building: eaves, not ground
    if candidates.any():
        among = candidates | is_ground
        is_low = np.zeros(len(points), bool)
        is_low[among] = find_ground(xyz if among.all() else xyz[among], spacing, feedback)
        found[is_low & candidates] = GROUND
        is_ground = is_ground | (found == GROUND)
    height = points.xyz[:, 2] - points.xyz[:, 2].min()
    if is_ground.any():
        height = Terrain.through(xyz.compress(is_ground, 0), cell_size(spacing)).above(xyz)
        if inside is not None:  # a footprint may take in open ground
            found[may_be_ground & inside & (np.abs(height) < REJOIN)] = GROUND
            is_ground = is_ground | (found == GROUND)
    found[may_be_ground & (height < -UNDERGROUND)] = NOISE
    if may_be_building.any():
        clues = points.clues.copy()
        clues[panes(points, np.flatnonzero(height > 1), spacing, feedback)] &= ~np.uint8(PIERCED)
        scene = Scene(replace(points, clues=clues), is_ground, height, spacing)
        is_building, xyz = _buildings(scene, covers, settings, feedback)
        found[is_building & (may_be_building | points.is_building)] = BUILDING
    return found, xyz


def _buildings(
    scene: Scene,
    covers: Callable[[Floats], Mask] | None,
    settings: ExtractSettings,
    feedback: Feedback,
) -> tuple[Mask, Floats]:
    """The points of buildings, and where all the points lie."""
    xyz, cells = scene.points.xyz, None
    if settings.preset == "drescek":
        found = sure = find_components(scene, settings.min_height, feedback)
    elif scene.points.is_gridded:
        if scene.spacing <= COARSEST:
            found, sure, cells = find_buildings_in_cells(scene, settings.min_height, feedback)
        else:
            found = sure = find_buildings(scene, settings.min_height, feedback)
        xyz = at_their_tops(xyz, found, scene.is_ground, feedback, cells)
        scene = replace(scene, points=scene.points.moved(xyz))
    else:
        found = sure = find_buildings(scene, settings.min_height, feedback)
    return within_footprints(scene, sure, covers(xyz), feedback) if covers else found, xyz
