"""A building and its points as pixels, from any side, without a graphics card."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Ints, NDArray, lengths, ranges
from ..quality.faces import Faces

Colours = NDArray[np.uint8]
PAPER, ROOF, WALL = (255, 255, 255), (250, 243, 228), (228, 226, 222)
SUN = np.array([-0.5, 0.5, 0.707])  # from the north-west, as on a hillshade
SAMPLES, SAMPLE_STEP = 300, 2.0  # places at most on an edge, and pixels between them
SEEN_THROUGH = 0.15  # m that a point may lie behind the model, beyond its own distance


@dataclass(frozen=True, eq=False)
class Camera:
    centre: Floats
    scale: float  # pixels per metre
    size: tuple[int, int]  # width and height
    azimuth: float = 0.0  # degrees clockwise from north, of the way that it looks
    tilt: float = 0.0  # degrees from looking straight down

    @cached_property
    def axes(self) -> Floats:
        """As columns: right, up, and towards the viewer."""
        turn, tilt = math.radians(self.azimuth), math.radians(self.tilt)
        ahead, up = np.array([math.sin(turn), math.cos(turn), 0]), np.array([0, 0, 1.0])
        cos, sin = math.cos(tilt), math.sin(tilt)
        return np.column_stack(
            [np.cross(ahead, up), ahead * cos + up * sin, up * cos - ahead * sin]
        )

    def project(self, xyz: Floats) -> Floats:
        """The column, the row, and the nearness in metres."""
        seen = (xyz - self.centre) @ self.axes
        return seen * [self.scale, -self.scale, 1] + [self.size[0] / 2, self.size[1] / 2, 0]

    def place(self, column: float, row: float) -> Floats:
        """Where a pixel lies, at the depth of the centre."""
        offset = np.array([column - self.size[0] / 2, self.size[1] / 2 - row, 0]) / self.scale
        return self.centre + self.axes @ offset

    @classmethod
    def framing(
        cls, xyz: Floats, size: tuple[int, int], azimuth: float, tilt: float, margin: float
    ) -> Camera:
        """One that shows all of these points, with a margin in pixels."""
        axes = cls(xyz[0], 1, size, azimuth, tilt).axes
        low, high = (xyz @ axes).min(axis=0), (xyz @ axes).max(axis=0)
        room = np.maximum(np.subtract(size, 2 * margin), 1)
        scale = float((room / np.maximum(high - low, 1)[:2]).min())
        return cls(axes @ ((low + high) / 2), scale, size, azimuth, tilt)


@dataclass(frozen=True, eq=False)
class Dots:
    xyz: Floats
    colours: Colours
    slack: Floats  # m that each may lie behind the model and still show
    spacing: float  # m between them


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: Colours  # rows, columns, and red, green and blue
    edges: Floats  # the stretches of the model's edges that show, in pixels


def picture(faces: Faces | None, dots: Dots | None, camera: Camera) -> Picture:
    width, height = camera.size
    pixels = np.full((height * width, 3), PAPER, np.uint8)
    nearness, edges = np.full(height * width, -np.inf), np.zeros((0, 2, 2))
    if faces:
        corners = camera.project(faces.xyz + faces.origin)
        normals = faces.vector_areas / np.maximum(lengths(faces.vector_areas), 1e-12)[:, None]
        is_front = normals @ camera.axes[:, 2] > 1e-4
        pixel, face, depth = _covered(faces, corners, normals @ camera.axes, is_front, camera)
        order = np.argsort(depth)  # the nearest comes last, and stays
        nearness[pixel[order]], pixels[pixel[order]] = depth[order], _shades(normals)[face[order]]
        edges = _edges(faces, corners, is_front, nearness.reshape(height, width), camera)
    if dots and len(dots.xyz):
        seen = camera.project(dots.xyz)
        column, row = np.floor(seen[:, :2]).astype(np.int64).T
        at = np.flatnonzero((column >= 0) & (column < width) & (row >= 0) & (row < height))
        behind = nearness[row[at] * width + column[at]] - seen[at, 2]
        at = at[behind <= dots.slack[at] + SEEN_THROUGH + 2 / camera.scale]
        at = at[np.argsort(seen[at, 2], kind="stable")]
        side = dot_size(dots.spacing * camera.scale)
        splat(pixels.reshape(height, width, 3), seen[at, :2], dots.colours[at], side)
    return Picture(pixels.reshape(height, width, 3), edges)


def dot_size(spacing: float) -> int:
    """The side in pixels of points that lie so many pixels apart."""
    return int(np.clip(round(0.5 * spacing), 2, 5))


def splat(pixels: Colours, places: Floats, colours: Colours, side: int) -> None:
    """Draws squares, each over those before it."""
    height, width = pixels.shape[:2]
    across, down = np.divmod(np.arange(side**2), side)
    corners = np.rint(places - side / 2).astype(np.int64)
    column, row = corners[:, :1] + across, corners[:, 1:] + down
    dot, offset = np.nonzero((column >= 0) & (column < width) & (row >= 0) & (row < height))
    pixels[row[dot, offset], column[dot, offset]] = colours[dot]


def _shades(normals: Floats) -> Colours:
    base = np.where(normals[:, 2:] > 0.05, ROOF, WALL)
    return (base * (0.86 + 0.14 * (normals @ SUN))[:, None]).astype(np.uint8)


def _covered(
    faces: Faces, corners: Floats, normals: Floats, is_front: np.ndarray, camera: Camera
) -> tuple[Ints, Ints, Floats]:
    """Each pixel of each face that looks our way, with that face and its nearness there."""
    (width, height), own = camera.size, np.flatnonzero(is_front[faces.face])
    start, end = corners[own], corners[faces.following[own]]
    rows = np.clip(np.ceil(np.sort([start[:, 1], end[:, 1]], axis=0) - 0.5), 0, height)
    edge, row = ranges(*rows.astype(np.int64))
    share = (row + 0.5 - start[edge, 1]) / (end - start)[edge, 1]
    x, face = start[edge, 0] + share * (end - start)[edge, 0], faces.face[own[edge]]
    order = np.lexsort([x, row, face])  # so that a span starts at every other crossing
    limits = np.clip(np.ceil(x[order] - 0.5), 0, width).astype(np.int64)
    span, column = ranges(limits[::2], limits[1::2])
    row, face = row[order[::2]][span], face[order[::2]][span]
    gradients = normals[:, :2] * [-1, 1] / (np.maximum(normals[:, 2:], 1e-4) * camera.scale)
    first = corners[faces.starts]
    offsets = first[:, 2] + (gradients * (0.5 - first[:, :2])).sum(axis=1)
    depth = gradients[face, 0] * column + gradients[face, 1] * row + offsets[face]
    return row * width + column, face, depth


def _edges(
    faces: Faces, corners: Floats, is_front: np.ndarray, nearness: Floats, camera: Camera
) -> Floats:
    own = np.flatnonzero(is_front[faces.face])
    start, span = corners[own], corners[faces.following[own]] - corners[own]
    counts = np.clip(lengths(span[:, :2]) / SAMPLE_STEP, 1, SAMPLES).astype(np.int64)
    edge, step = ranges(0 * counts, counts)
    middles = start[edge] + span[edge] * ((step + 0.5) / counts[edge])[:, None]
    column, row = np.clip(middles[:, :2], 0, np.subtract(camera.size, 1)).astype(np.int64).T
    furthest = ndimage.minimum_filter(nearness, 3)[row, column]
    shows = middles[:, 2] >= furthest - 1.5 / camera.scale
    first = np.flatnonzero(shows & ((step == 0) | ~np.roll(shows, 1)))
    last = np.flatnonzero(shows & ((step == counts[edge] - 1) | ~np.roll(shows, -1)))
    shares = np.column_stack([step[first], step[last] + 1]) / counts[edge[first], None]
    return start[edge[first], None, :2] + shares[..., None] * span[edge[first], None, :2]
