"""From a cloud alone to its classes and the outlines of its buildings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from .arrays import Floats
from .cloud import drescek
from .cloud.classify import Classified, classify, islands
from .cloud.grid import plan_spacing
from .cloud.ground import Terrain, cell_size
from .cloud.points import PIERCED, Index, Points
from .cloud.survey import Survey
from .crs import Frame, Units
from .feedback import SILENT, Feedback, advance, stop_if_cancelled
from .footprints import Footprint, Footprints, outlines
from .formats.fields import FORMAT_VERSION, OUTLINE_FIELDS
from .neighbourhoods import local_planes, tree_of, voxels
from .outline.layer import Regularized, regularize
from .outline.split import split_block
from .outline.trace import alpha_shapes, default_alpha, true_edges
from .settings import ExtractSettings, RegularizeSettings

FOOT = 0.6  # of the minimum height
PROBES = 600  # points of a building whose smoothness is measured
SMOOTH = 0.1  # m of roughness, at spacings up to a metre
SURE_POINTS = 60
FEW_POINTS = 120


@dataclass(frozen=True, eq=False)
class Extraction:
    cloud: Classified
    outlines: Footprints  # with `OUTLINE_FIELDS`, from west to east


def extract(
    survey: Survey,
    settings: ExtractSettings | None = None,
    feedback: Feedback = SILENT,
    span: tuple[float, float] = (0, 80),
) -> Extraction:
    settings = settings or ExtractSettings()
    read = span[0] + 0.3 * (span[1] - span[0])
    cloud = classify(survey.read(None, feedback, (span[0], read)), survey.units, settings, feedback)
    advance(feedback, span, 0.75)
    found: list[tuple[shapely.Polygon, list[float | None]]] = []
    for frame, at in islands(cloud.points, cloud.is_ground | cloud.is_building, survey.units):
        local = Points(
            frame.to_local(cloud.points.xyz[at]), cloud.points.classes[at], cloud.points.clues[at]
        )
        if cloud.is_building[at].any():
            found += _trace(
                local[cloud.is_building[at]],
                local.xyz[cloud.is_ground[at]],
                frame,
                settings,
                feedback,
            )
    found.sort(key=lambda each: each[0].bounds)
    names = [field.name for field in OUTLINE_FIELDS]
    features = [
        Footprint(shape, dict(zip(names, [number, *values, FORMAT_VERSION])), number)
        for number, (shape, values) in enumerate(found, 1)
    ]
    advance(feedback, span, 1)
    if features:
        feedback.pushInfo(
            f"{len(features)} outlines from {cloud.is_building.sum():,} building points."
        )
    else:
        feedback.pushWarning("No building was found in the cloud.")
    return Extraction(cloud, Footprints(features, survey.crs, names))


def regular_outlines(
    traced: Footprints, feedback: Feedback, span: tuple[float, float]
) -> list[Regularized]:
    """Sparse points place an outline less well, so it may move further; a few show only a box."""
    shapes = [feature.geometry for feature in traced.features]
    areas, counts = (
        np.array(traced.column(name), float) for name in ("outline_area", "outline_points")
    )
    spacing = np.median(np.sqrt(areas / np.maximum(counts, 1))) if shapes else 0
    tolerance = float(np.clip(2 * spacing, RegularizeSettings.tolerance, 5))
    modes = ["right_angles" if count < FEW_POINTS else "auto" for count in counts]
    return regularize(
        shapes, traced.crs, RegularizeSettings(tolerance=tolerance), feedback, span, modes
    )


def _trace(
    points: Points, ground: Floats, frame: Frame, settings: ExtractSettings, feedback: Feedback
) -> Iterator[tuple[shapely.Polygon, list[float | None]]]:
    spacing = plan_spacing(np.vstack([points.xyz, ground]))
    alpha = settings.alpha or (
        drescek.ALPHA if settings.preset == "drescek" else default_alpha(spacing)
    )
    # A pulse that went on past a roof only grazed its edge, and its point lies beyond that.
    is_edge = points.clues & PIERCED == 0
    terrain = Terrain.through(ground, cell_size(spacing)) if len(ground) else None
    if terrain:  # at the foot of a wall, steps and bushes pass for building
        is_edge &= terrain.above(points.xyz) > FOOT * settings.min_height
    shapes = alpha_shapes(points.xyz[is_edge, :2], ground[:, :2], alpha, feedback)
    index = Index(points.xyz)
    for block in true_edges(shapes, Index(ground), spacing):
        stop_if_cancelled(feedback)
        xyz = index.inside(block)
        if block.area < settings.min_area or len(xyz) < 3:
            continue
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
                yield shapely.transform(house, frame.to_world).buffer(0), values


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
