"""Draws solids from the south-west and above, with a depth buffer, where no screen is at hand."""

from __future__ import annotations

import math

import numpy as np

from roofsmith.core.geometry.arrays import Floats, cross2, lengths
from roofsmith.core.model import Solid, SurfaceType
from roofsmith.core.quality.faces import Faces

WALL = 0.95, 0.93, 0.86
COLOURS = {
    SurfaceType.ROOF: (0.85, 0.36, 0.25),
    SurfaceType.WINDOW: (0.4, 0.6, 0.8),
    SurfaceType.DOOR: (0.5, 0.33, 0.2),
}
SUN = np.array([-0.25, -0.55, 0.8])


def view(turn: float = 30, tilt: float = 40) -> Floats:
    """Columns: right, down and towards the eye."""
    a, b = math.radians(turn), math.radians(tilt)
    right, ahead = np.array([math.cos(a), -math.sin(a), 0]), np.array([math.sin(a), math.cos(a), 0])
    up = np.array([0, 0, 1])
    down, eye = -ahead * math.sin(b) - up * math.cos(b), up * math.sin(b) - ahead * math.cos(b)
    return np.column_stack([right, down, eye])


def draw(solids: list[Solid], size: int, camera: Floats) -> Floats:
    """An RGB image whose longer side has `size` pixels."""
    shells = [Faces.of(solid) for solid in solids]
    everything = np.vstack([faces.xyz + faces.origin for faces in shells]) @ camera
    corner, extent = everything.min(axis=0), np.ptp(everything, axis=0)
    scale = (size - 21) / extent[:2].max()
    width, height = (extent[:2] * scale + 21).astype(int)
    depth, shown = np.full((height, width), -np.inf), np.zeros((height, width), int)
    colours = [np.ones(3)]
    for solid, faces in zip(solids, shells):
        pixels = ((faces.xyz + faces.origin) @ camera - corner) * scale + 10
        normals = faces.vector_areas / lengths(faces.vector_areas)[:, None]
        for face in np.flatnonzero(normals @ camera[:, 2] > 0.01):
            light = 0.55 + 0.45 * max(normals[face] @ SUN, -0.3)
            colours.append(np.multiply(COLOURS.get(solid.surfaces[face].type, WALL), light))
            for triangle in pixels[faces.triangles(face)]:
                _fill(triangle, len(colours) - 1, depth, shown)
    image = np.array(colours)[shown]
    image[(shown != np.roll(shown, 1, 0)) | (shown != np.roll(shown, 1, 1))] = 0.15
    return image


def _fill(triangle: Floats, face: int, depth: Floats, shown: np.ndarray) -> None:
    flat = triangle[:, :2]
    (left, top), (right, bottom) = flat.min(axis=0).astype(int), flat.max(axis=0).astype(int) + 1
    window = np.s_[top:bottom, left:right]
    at = np.moveaxis(np.mgrid[window][::-1], 0, -1)[:, :, None] + 0.5
    weights = cross2(flat[[1, 2, 0]] - at, flat[[2, 0, 1]] - at)
    weights /= cross2(flat[1] - flat[0], flat[2] - flat[0]) or np.nan
    z = weights @ triangle[:, 2]
    wins = (weights >= -1e-9).all(axis=2) & (z > depth[window])
    depth[window][wins], shown[window][wins] = z[wins], face
