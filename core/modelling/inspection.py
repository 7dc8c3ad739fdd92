"""The roof planes and their topology graph as rows of layers, for users to inspect."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import shapely

from ..crs import CRS, Frame
from ..errors import Cancelled
from ..feedback import SILENT, Feedback, advance
from ..formats.fields import FORMAT_VERSION
from ..formats.rows import Row
from ..geometry.arrays import Floats, lengths
from ..jobs.footprint_points import FootprintPoints
from ..jobs.gathering import Inputs, gather
from ..jobs.job import BUILDING, READING, Job
from ..quality.measures import SurfaceMeasures
from ..roof.evidence import RoofEvidence
from ..roof.planes import heights, slope_cosines
from ..roof.topology import RoofGraph
from ..screening.screen import screen
from ..settings import PlaneSettings
from .parts import shortage


@dataclass(frozen=True, eq=False)
class RoofLayers:
    crs: CRS | None
    planes: list[Row] = field(default_factory=list)
    lines: list[Row] = field(default_factory=list)
    corners: list[Row] = field(default_factory=list)


def roof_planes(inputs: Inputs, settings: PlaneSettings, feedback: Feedback = SILENT) -> RoofLayers:
    with Job(feedback=feedback) as job:
        gathered = gather(inputs, settings, job, READING)
    layers, without = RoofLayers(gathered.crs), 0
    for done, (name, footprint) in enumerate(zip(gathered.ids, gathered.placed), 1):
        before = len(layers.planes)
        try:
            _add_building(
                layers, name, footprint.frame, footprint.points(gathered.store), settings, feedback
            )
        except Cancelled:
            raise
        except Exception as error:  # one building must not cost the others
            feedback.pushWarning(f"{name}: plane detection failed ({error!r}).")
        without += len(layers.planes) == before
        advance(feedback, BUILDING, done / len(gathered.ids))
    feedback.pushInfo(f"{len(layers.planes)} planes and {len(layers.lines)} lines.")
    if without:
        feedback.pushWarning(f"{without} of {len(gathered.ids)} footprints have no roof plane.")
    return layers


def _add_building(
    layers: RoofLayers,
    name: str,
    frame: Frame,
    polygons: Iterable[FootprintPoints],
    settings: PlaneSettings,
    feedback: Feedback,
) -> None:
    first = 1
    for points in (each for polygon in polygons for each in screen(polygon, feedback)):
        if points.floor is not None and not shortage(points.xyz, points.floor):
            evidence = RoofEvidence.of(
                points.outline, points.floor, points.xyz, settings, points.is_laser
            )
            graph = evidence.roof_graph(settings, feedback)
            _add_planes(layers, name, frame, evidence, graph, first)
            _add_graph(layers, name, frame, graph, first)
            first += len(graph.planes)


def _add_planes(
    layers: RoofLayers,
    name: str,
    frame: Frame,
    evidence: RoofEvidence,
    graph: RoofGraph,
    first: int,
) -> None:
    for label, members in graph.planes.members().items():
        plane, xyz = graph.planes.coefficients[label], evidence.sample.xyz[members]
        patch = _patch(xyz[:, :2], evidence.sample.spacing).intersection(evidence.outline)
        polygons = [part for part in shapely.get_parts(patch) if part.area > 0]
        sized = SurfaceMeasures.of(*(np.append(-plane[:2], 1) * patch.area).tolist())
        errors = (heights(plane, xyz) - xyz[:, 2]) * slope_cosines(plane)
        rmse = round(float(np.sqrt(np.mean(errors**2))), 3)
        values = [name, first + label, len(xyz), *vars(sized).values(), rmse, FORMAT_VERSION]
        layers.planes.append(Row(_lift(shapely.MultiPolygon(polygons), plane, frame), values))


def _patch(xy: Floats, spacing: float) -> shapely.Geometry:
    """The area that points cover: their triangles with short sides, and half a spacing more."""
    points = shapely.multipoints(xy)
    triangles = shapely.get_parts(shapely.delaunay_triangles(points))
    small = triangles[shapely.length(triangles) < 8 * spacing]
    covered = shapely.coverage_union_all(small) if len(small) else points.convex_hull
    return covered.simplify(spacing / 3).buffer(spacing / 2, join_style="mitre", mitre_limit=1.5)


def _add_graph(layers: RoofLayers, name: str, frame: Frame, graph: RoofGraph, first: int) -> None:
    for edge in graph.edges:
        plane = graph.planes.coefficients[edge.planes[0]]
        xyz = np.column_stack([edge.ends, heights(plane, edge.ends)])
        numbers = [first + label for label in edge.planes]
        length = round(float(lengths(xyz[1] - xyz[0])), 2)
        values = [name, edge.kind.value, edge.relation.value, *numbers, length, FORMAT_VERSION]
        layers.lines.append(Row(shapely.LineString(frame.to_world(xyz)), values))
    for corner in graph.corners():
        listed = ", ".join(str(first + label) for label in corner.planes)
        point = shapely.Point(frame.to_world(corner.xyz))
        layers.corners.append(Row(point, [name, listed, FORMAT_VERSION]))


def _lift(shape: shapely.Geometry, plane: Floats, frame: Frame) -> shapely.Geometry:
    def raised(xyz: Floats) -> Floats:
        return frame.to_world(np.column_stack([xyz[:, :2], heights(plane, xyz)]))

    return shapely.transform(shapely.force_3d(shape), raised, include_z=True)
