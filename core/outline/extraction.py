"""From classified points to the outlines of their buildings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..cloud import drescek
from ..cloud.changes import is_current
from ..cloud.classify import islands
from ..cloud.floor import STOREY
from ..cloud.glass import seen_through
from ..cloud.grid import plan_spacing
from ..cloud.ground import Terrain, cell_size
from ..cloud.points import PIERCED, Index, Points
from ..crs import Frame, Units
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, percentile
from ..geometry.neighbourhoods import first_of_voxels, local_planes, tree_of
from ..model.footprints import outlines
from ..settings import ExtractSettings
from .parcels import PlacedParcels
from .split import House, split_block
from .spurs import without_spurs
from .trace import INSET, alpha_shapes, default_alpha, true_edges

FOOT = 0.6  # of the minimum height
GLASS = 2.5  # times the usual alpha, since glass returns only some of the pulses
PROBES = 600  # points of a building whose smoothness is measured
SMOOTH = 0.1  # m of roughness, at spacings up to a metre
SURE_POINTS = 60
OPEN, MIN_LANE = 0.9, 1.0  # spacings from any roof point, and m of width: ground under the sky
NO_PARCELS = PlacedParcels(np.zeros(0, object), np.zeros(0, object))


@dataclass(frozen=True, eq=False)
class Traced:
    block: shapely.Polygon
    houses: list[tuple[shapely.Polygon, list[float | str | None]]]  # with their fields


def trace_points(
    points: Points,
    units: Units,
    settings: ExtractSettings,
    wanted: shapely.Geometry,
    feedback: Feedback,
    parcels: PlacedParcels | None = None,
) -> Iterator[Traced]:
    """The outlines that reach into `wanted`, from ground and building points."""
    for frame, at in islands(points, is_current(points, units), units):
        building, ground = at[points.is_building[at]], at[points.is_ground[at]]
        if len(building):
            xyz, low = (frame.to_local(points.xyz.take(each, 0)) for each in (building, ground))
            own = Points(xyz, points.classes[building], points.clues[building])
            area = shapely.transform(wanted, frame.to_local)
            yield from _trace(own, low, frame, area, settings, parcels, feedback)


def _trace(
    points: Points,
    ground: Floats,
    frame: Frame,
    wanted: shapely.Geometry,
    settings: ExtractSettings,
    parcels: PlacedParcels | None,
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
    low = np.vstack([ground, points.xyz.compress(~is_high, 0)])
    is_glass, is_floor = seen_through(roofs.xyz, low, spacing)
    ground = ground.compress(~is_floor[: len(ground)], 0)
    # A pulse that went on past a roof only grazed its edge, and its point lies beyond that.
    is_opaque = roofs.clues & PIERCED == 0
    opaque = (roofs.xyz if is_opaque.all() else roofs.xyz.compress(is_opaque, 0))[:, :2]
    shapes = alpha_shapes(opaque, ground[:, :2], alpha, feedback, wanted)
    glass = alpha_shapes(roofs.xyz[is_glass, :2], ground[:, :2], GLASS * alpha, feedback, wanted)
    if glass:  # its outermost points lie further from its edge, as they are fewer
        sparser = max((shapely.area(glass).sum() / is_glass.sum()) ** 0.5 - spacing, 0)
        wider = shapely.buffer(glass, INSET * sparser, join_style="mitre", mitre_limit=2)
        shapes = list(shapely.get_parts(shapely.union_all([*shapes, *wider])))
    index, ground_index = Index(points.xyz), Index(ground)
    for block in without_spurs(true_edges(shapes, ground_index, spacing, feedback), spacing):
        stop_if_cancelled(feedback)
        if block.area < settings.min_area or not block.intersects(wanted):
            continue
        if len(xyz := index.inside(block)) < 3:
            continue
        whole = shapely.transform(block, frame.to_world).buffer(0)
        near = parcels.near(np.array(whole.bounds)) if parcels else NO_PARCELS
        is_split = settings.split_blocks or parcels is not None
        pieces = [House(block)]
        if is_split:
            above = None
            if settings.split_blocks:
                above = _surface(xyz, ground_index.inside(block), terrain, spacing)
            plots = [shapely.transform(each, frame.to_local) for each in near.shapes]
            pieces = _houses(block, above, plots, feedback)
        houses = []
        for house in pieces:
            own = index.inside(house.outline) if is_split else xyz
            height = percentile(terrain.above(own), 90) if terrain and len(own) else None
            if height is None or height >= settings.min_height:
                values: list[float | str | None] = [
                    round(house.outline.area, 2),
                    height and round(height, 2),
                    len(own),
                    _confidence(house.outline, own, spacing),
                ]
                if is_split:
                    parcel = None if house.parcel is None else near.ids[house.parcel]
                    values += [house.split_by, parcel]
                houses.append((shapely.transform(house.outline, frame.to_world).buffer(0), values))
        if houses:
            yield Traced(whole, houses)


def _surface(xyz: Floats, ground: Floats, terrain: Terrain | None, spacing: float) -> Floats:
    """A block's points, and the ground in its lanes, with their heights above the terrain."""
    is_open = tree_of(xyz[:, :2]).query(ground[:, :2])[0] > max(OPEN * spacing, MIN_LANE / 2)
    xyz = np.vstack([xyz, ground[is_open]])
    heights = terrain.above(xyz) if terrain else xyz[:, 2] - xyz[:, 2].min() + STOREY
    return np.column_stack([xyz[:, :2], heights])


def _houses(
    block: shapely.Polygon,
    xyz: Floats | None,
    parcels: list[shapely.Geometry],
    feedback: Feedback,
) -> list[House]:
    """Each block has a frame of its own, so that its houses do not depend on what else was read."""
    frame = Frame.at(block.bounds, Units())
    local = list(shapely.transform(parcels, frame.to_local)) if parcels else []
    surface = None if xyz is None else frame.to_local(xyz)
    try:
        houses = [
            house
            for outline in outlines(block, frame)[0]
            for house in split_block(outline, surface, local, feedback)
        ]
    except shapely.errors.GEOSException as error:  # one block must not cost the others
        feedback.pushWarning(f"A block of {block.area:.0f} m² could not be split ({error}).")
        return [House(block)]
    return [
        replace(house, outline=shapely.transform(house.outline, frame.to_world)) for house in houses
    ]


def _confidence(outline: shapely.Polygon, xyz: Floats, spacing: float) -> float:
    """A rank from 0 to 1: smooth roofs, well covered by enough points, rank high."""
    xyz = xyz.take(first_of_voxels(xyz, max(0.35, (outline.area / PROBES) ** 0.5 / 2)), 0)
    if len(xyz) < 6:
        return 0.0
    probes = xyz[:: len(xyz) // PROBES + 1]
    roughness = local_planes(xyz, tree_of(xyz).query(probes, 6)[1])[1]
    smooth = (roughness < SMOOTH * max(1, spacing)).mean()
    cell = max(1.0, 2 * spacing, (outline.area / PROBES) ** 0.5)
    covered = min(
        1,
        len(first_of_voxels(xyz[:, :2], cell))
        * cell**2
        / (outline.area + outline.length * cell / 3),
    )
    return round(float(smooth**0.5 * covered * min(1, len(xyz) / SURE_POINTS) ** 0.25), 2)
