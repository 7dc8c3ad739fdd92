"""Cuts openings into the walls of a solid, and fills each with a face of its own."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..geometry.arrays import Floats, lengths
from ..model import Solid, Surface, SurfaceType
from ..model import xbml_elements as xbml
from ..quality.faces import Faces
from .sides import Line

FRAME = 0.02  # m of wall under a door; about half of it must stay around any opening
ON_SIDE = 0.03  # m


@dataclass(frozen=True, eq=False)
class Hole:
    opening: xbml.Opening
    side: xbml.Side
    line: Line
    left: float
    bottom: float

    @property
    def ring(self) -> Floats:
        """Along the side, and up."""
        bottom = max(self.bottom, FRAME) if self.bottom >= 0 else self.bottom
        size = self.opening.width, self.bottom + self.opening.height - bottom
        return np.multiply(self.opening.corners(), size) + np.array([self.left, bottom])

    def surface(self, ring: list[int]) -> Surface:
        kind = SurfaceType(self.opening.SURFACE)
        if self.side.state == xbml.UNSCANNED:  # so it was copied here, whatever it says
            return Surface(kind, [ring], xbml.EDITED)
        return Surface(kind, [ring], self.opening.source, self.opening.confidence)


def pierce(body: Solid, holes: list[Hole]) -> tuple[Solid, list[tuple[Hole, str]]]:
    """The solid with the holes that fit; and the others, each with the cause."""
    if not holes:
        return body, []
    faces, vertices, surfaces = Faces.of(body), [body.vertices], list(body.surfaces)
    count, misfits = len(body.vertices), []
    by_line: dict[Line, list[Hole]] = {}
    for hole in holes:
        by_line.setdefault(hole.line, []).append(hole)
    for line, own in by_line.items():
        rings = [hole.ring for hole in own]
        shapes = np.array([shapely.Polygon(ring) for ring in rings])
        shapes = shapely.buffer(shapes, 0.45 * FRAME, join_style="mitre")
        walls = _walls(faces, line)
        flat = np.column_stack([line.locate(body.vertices)[0], body.vertices[:, 2]])
        plans = [shapely.Polygon(flat[body.surfaces[at].rings[0]]) for at in walls]
        host = dict(shapely.STRtree(plans).query(shapes, "within").T.tolist())
        pairs = shapely.STRtree(shapes).query(shapes, "intersects").T.tolist()
        rival = {a: b for a, b in pairs if b < a}
        for at, (hole, ring) in enumerate(zip(own, rings)):
            place = f"at {hole.left:.2f} m along {hole.side.id} ({line.length:.2f} m long)"
            if at in rival:
                misfits.append(
                    (hole, f"{place} touches that of line {own[rival[at]].opening.line}")
                )
            elif at not in host:
                misfits.append(
                    (hole, f"{place}, {hole.bottom:.2f} m up, is not wholly on the wall")
                )
            else:
                wall, numbers = walls[host[at]], list(range(count, count + len(ring)))
                xyz = np.column_stack([line.at(ring[:, 0]), ring[:, 1]])
                normal = faces.axes[wall, :, 0]
                off = (xyz - faces.centres[wall] - faces.origin) @ normal
                vertices.append(xyz - off[:, None] * normal)
                surfaces[wall] = replace(
                    surfaces[wall], rings=[*surfaces[wall].rings, numbers[::-1]]
                )
                surfaces.append(hole.surface(numbers))
                count += len(ring)
    return Solid(body.lod, np.vstack(vertices), surfaces), misfits


def marked(body: Solid, sides: Iterable[tuple[xbml.Side, Line]]) -> Solid:
    """Each wall with the state of its side."""
    faces, surfaces = Faces.of(body), list(body.surfaces)
    for side, line in sides:
        for at in _walls(faces, line):
            surfaces[at] = replace(surfaces[at], source=side.state)
    return replace(body, surfaces=surfaces)


def _walls(faces: Faces, line: Line) -> list[int]:
    """The faces on a side."""
    along, out = line.locate(faces.xyz + faces.origin)
    is_on = np.maximum.reduceat(np.abs(out), faces.starts) < ON_SIDE
    is_on &= np.maximum.reduceat(along, faces.starts) > ON_SIDE
    is_on &= np.minimum.reduceat(along, faces.starts) < line.length - ON_SIDE
    is_on &= faces.vector_areas[:, :2] @ line.outward > 0.99 * lengths(faces.vector_areas)
    return np.flatnonzero(is_on).tolist()
