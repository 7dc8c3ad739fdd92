"""The objects of a city model that touch an extent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..crs import CRS, Reprojection
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..model.documents import CityObject, Document, Geometry, geometries_of
from ..shelf import shelved
from .as_model import BUILDINGS

PIECES = 32  # of each side, which bends in another CRS


@dataclass(frozen=True)
class Extent:
    bounds: Sequence[float]  # west, south, east and north
    crs: CRS | None = None  # without one, that of the model

    def __post_init__(self) -> None:
        west, south, east, north = self.bounds
        if not (np.isfinite(self.bounds).all() and west <= east and south <= north):
            raise RoofsmithError(
                "The extent is no rectangle. Give its west, south, east and north as numbers."
            )

    def shape_in(self, crs: CRS | None) -> shapely.Geometry:
        """Empty if it has no place in that CRS."""
        west, south, east, north = self.bounds
        x, y = np.meshgrid(np.linspace(west, east, PIECES), np.linspace(south, north, PIECES))
        grid = Reprojection(self.crs, crs)(np.column_stack([x.ravel(), y.ravel()]))
        if not np.isfinite(grid).all():
            return shapely.Polygon()
        grid = grid.reshape(PIECES, PIECES, 2)
        sides = [grid[0], grid[:, -1], grid[-1, ::-1], grid[::-1, 0]]
        return shapely.make_valid(shapely.Polygon(np.vstack(sides)))


def clipped(document: Document, extent: Extent | None, feedback: Feedback) -> Document:
    """The document with only the buildings that touch the extent in plan, each of them whole."""
    if extent is None:
        return document
    if extent.crs and not document.crs:
        feedback.pushWarning("The model names no CRS, so it is taken to be in that of the extent.")
    area, boxes = extent.shape_in(document.crs), []
    shapely.prepare(area)

    def is_wanted(found: CityObject) -> bool:
        stop_if_cancelled(feedback)
        geometries = [each for each in geometries_of([found]) if len(each.vertices)]
        if found.type not in BUILDINGS or not geometries:
            return False
        xy = np.vstack([each.vertices[:, :2] for each in geometries])
        boxes.append([*xy.min(axis=0), *xy.max(axis=0)])
        is_near = area.intersects(shapely.box(*boxes[-1]))
        return is_near and any(_touches(each, area) for each in geometries)

    objects = shelved(filter(is_wanted, document.objects))
    if boxes and not objects:
        west, south = np.min(boxes, axis=0)[:2]
        east, north = np.max(boxes, axis=0)[2:]
        system = document.crs.name if document.crs else "?"
        raise RoofsmithError(
            f"No building touches the extent. The model lies from {west:.0f}, {south:.0f} to "
            f"{east:.0f}, {north:.0f} (CRS: {system}). Check the extent and its CRS."
        )
    feedback.pushInfo(f"{len(objects)} of {len(boxes)} buildings touch the extent.")
    return replace(document, objects=objects)


def _touches(geometry: Geometry, area: shapely.Geometry) -> bool:
    xy = geometry.vertices[:, :2]
    if shapely.intersects_xy(area, *xy.T).any():
        return True
    faces = (face for solid in geometry.solids for shell in solid for face in shell)
    rings = ([xy[ring] for ring in face.rings if len(ring) >= 3] for face in faces)
    return any(area.intersects(shapely.Polygon(own[0], own[1:])) for own in rings if own)
