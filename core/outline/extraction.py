"""From classified points to the outlines of their buildings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..cloud import drescek
from ..cloud.changes import is_current
from ..cloud.classify import islands
from ..cloud.glass import seen_through
from ..cloud.grid import plan_spacing
from ..cloud.ground import Terrain, cell_size
from ..cloud.points import PIERCED, Index, Points
from ..crs import Frame, Units
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats
from ..geometry.neighbourhoods import local_planes, tree_of, voxels
from ..model.footprints import outlines
from ..settings import ExtractSettings
from .split import split_block
from .trace import INSET, alpha_shapes, default_alpha, true_edges

FOOT = 0.6  # of the minimum height
GLASS = 2.5  # times the usual alpha, since glass returns only some of the pulses
PROBES = 600  # points of a building whose smoothness is measured
SMOOTH = 0.1  # m of roughness, at spacings up to a metre
SURE_POINTS = 60


@dataclass(frozen=True, eq=False)
class Traced:
    block: shapely.Polygon
    houses: list[tuple[shapely.Polygon, list[float | None]]]  # with their measures


def trace_points(
    points: Points,
    units: Units,
    settings: ExtractSettings,
    wanted: shapely.Geometry,
    feedback: Feedback,
) -> Iterator[Traced]:
    """The outlines that reach into `wanted`, from ground and building points."""
    for frame, at in islands(points, is_current(points, units), units):
        own = points[at]
        own, area = own.moved(frame.to_local(own.xyz)), shapely.transform(wanted, frame.to_local)
        if own.is_building.any():
            yield from _trace(
                own[own.is_building], own.xyz[own.is_ground], frame, area, settings, feedback
            )


def _trace(
    points: Points,
    ground: Floats,
    frame: Frame,
    wanted: shapely.Geometry,
    settings: ExtractSettings,
    feedback: Feedback,
) -> Iterator[Traced]:
    spacing = plan_spacing(np.vstack([points.xyz, ground]))
    alpha = settings.alpha or (
        drescek.ALPHA if settings.preset == "drescek" else default_alpha(spacing)
    )
    is_high = np.ones(len(points), bool)
    terrain = Terrain.through(ground, cell_size(spacing)) if len(ground) else None
    if terrain:  # at the foot of a wall, steps and bushes pass for building
        is_high = terrain.above(points.xyz) > FOOT * settings.min_height
    roofs = points[is_high]
    is_glass, is_floor = seen_through(roofs.xyz, np.vstack([ground, points.xyz[~is_high]]), spacing)
    ground = ground[~is_floor[: len(ground)]]
    # A pulse that went on past a roof only grazed its edge, and its point lies beyond that.
    opaque = roofs.xyz[roofs.clues & PIERCED == 0, :2]
    shapes = alpha_shapes(opaque, ground[:, :2], alpha, feedback, wanted)
    glass = alpha_shapes(roofs.xyz[is_glass, :2], ground[:, :2], GLASS * alpha, feedback, wanted)
    if glass:  # its outermost points lie further from its edge, as they are fewer
        sparser = max((shapely.area(glass).sum() / is_glass.sum()) ** 0.5 - spacing, 0)
        wider = shapely.buffer(glass, INSET * sparser, join_style="mitre", mitre_limit=2)
        shapes = list(shapely.get_parts(shapely.union_all([*shapes, *wider])))
    index = Index(points.xyz)
    for block in true_edges(shapes, Index(ground), spacing):
        stop_if_cancelled(feedback)
        xyz = index.inside(block)
        if block.area < settings.min_area or len(xyz) < 3 or not block.intersects(wanted):
            continue
        houses = []
        floor = float(terrain.at(xyz[:: len(xyz) // PROBES + 1]).min()) if terrain else None
        for house in _houses(block, xyz, floor, feedback) if settings.split_blocks else [block]:
            own = xyz if house is block else index.inside(house)
            height = float(np.percentile(terrain.above(own), 90)) if terrain and len(own) else None
            if height is None or height >= settings.min_height:
                values = [
                    round(house.area, 2),
                    height and round(height, 2),
                    len(own),
                    _confidence(house, own, spacing),
                ]
                houses.append((shapely.transform(house, frame.to_world).buffer(0), values))
        if houses:
            yield Traced(shapely.transform(block, frame.to_world).buffer(0), houses)


def _houses(
    block: shapely.Polygon, xyz: Floats, floor: float | None, feedback: Feedback
) -> list[shapely.Polygon]:
    frame = Frame.at(block.bounds, Units())
    level = xyz[:, 2].min() - 1 if floor is None else floor
    return [
        shapely.transform(house, frame.to_world)
        for outline in outlines(block, frame)[0]
        for house in split_block(outline, frame.to_local(xyz), level, feedback)
    ]


def _confidence(outline: shapely.Polygon, xyz: Floats, spacing: float) -> float:
    """A rank from 0 to 1: smooth roofs, well covered by enough points, rank high."""
    xyz = xyz[voxels(xyz, max(0.35, (outline.area / PROBES) ** 0.5 / 2))[0]]
    if len(xyz) < 6:
        return 0.0
    probes = xyz[:: len(xyz) // PROBES + 1]
    roughness = local_planes(xyz, tree_of(xyz).query(probes, 6)[1])[1]
    smooth = (roughness < SMOOTH * max(1, spacing)).mean()
    cell = max(1.0, 2 * spacing, (outline.area / PROBES) ** 0.5)
    covered = min(
        1, len(voxels(xyz[:, :2], cell)[0]) * cell**2 / (outline.area + outline.length * cell / 3)
    )
    return round(float(smooth**0.5 * covered * min(1, len(xyz) / SURE_POINTS) ** 0.25), 2)
