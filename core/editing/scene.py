"""What the views of one building draw: its faces, its coloured points, and its sections."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..drawn.network import rings_of, segments_of
from ..geometry.arrays import Floats, Ints, cross2, cross3, lengths
from ..quality.faces import Faces
from .handles import Handles
from .picture import Colours, Dots
from .subject import Subject

FULL_COLOUR = 0.5  # m from the model
# From that far inside it to that far outside. Any eye tells the blue from the orange.
RAMP = np.array([(20, 50, 190), (70, 150, 235), (172, 178, 176), (245, 150, 30), (205, 20, 20)])
GROUND, OTHER, LEFT_OUT = (228, 214, 186), (176, 212, 176), (215, 150, 225)
MOST_DOTS = 60_000  # of its own, and of the others; a screen shows no more
FULL_SLOPE = 0.35  # the sine of the slope from which its colour is full
HALO = 0.5  # m around the place of an error, so that its ring hides none of the points
NARROWEST_BAND = 0.3  # m on each side of a section


@dataclass(frozen=True, eq=False)
class Section:
    """A vertical cut through a place, in the direction of a vector of unit length."""

    place: Floats
    way: Floats

    def seen(self, xyz: Floats) -> Floats:
        """How far along the cut each point lies, and its height."""
        return np.column_stack([(xyz[:, :2] - self.place) @ self.way, xyz[:, 2]])

    def offsets(self, xyz: Floats) -> Floats:
        return cross2(self.way, xyz[:, :2] - self.place)

    def through(self, faces: Faces) -> Floats:
        """The segments in which it cuts the faces, as they are `seen`."""
        xyz = faces.xyz + faces.origin
        off = self.offsets(xyz)
        at = np.flatnonzero((off > 0) != (off[faces.following] > 0))
        share = off[at] / (off[at] - off[faces.following[at]])
        crossings = xyz[at] + share[:, None] * (xyz[faces.following[at]] - xyz[at])
        normal = np.array([[-self.way[1], self.way[0], 0]])
        along = (cross3(faces.vector_areas[faces.face[at]], normal) * crossings).sum(axis=1)
        return self.seen(crossings[np.lexsort([along, faces.face[at]])]).reshape(-1, 2, 2)


@dataclass(frozen=True, eq=False)
class Scene:
    """In the subject's local frame, but for the handles."""

    subject: Subject
    handles: Handles
    dots: Dots  # its own by their distance, among the others
    sloped: Dots  # its own by the way that the roof faces there
    extent: Floats  # points that a view of the whole building must show
    places: Floats  # the segments around the places of its errors
    left_out: Floats  # and around the points that are left out
    section: Section  # through where it is most wrong

    @classmethod
    def of(cls, subject: Subject, places: list[shapely.Geometry]) -> Scene:
        """`places` are in the layer's CRS."""
        others, drawing = subject.others, subject.drawing
        own, beside = _thinned(len(subject.xyz)), _thinned(len(others))
        tints = np.where(others.is_ground[beside, None], GROUND, OTHER)
        tints[drawing.leaves_out(others.xyz[beside]) & ~others.is_ground[beside]] = LEFT_OUT
        area = sum(layout.outline.area for layout in subject.layouts)
        dots = Dots(
            np.vstack([others.xyz[beside], subject.xyz[own]]),
            np.vstack([tints.astype(np.uint8), colours_of(subject.distances[own])]),
            np.append(np.zeros(len(beside)), 3 * np.abs(np.nan_to_num(subject.distances[own]))),
            math.sqrt(area / max(len(own), 1)),
        )
        local = [shapely.transform(place, subject.frame.to_local) for place in places]
        halos = [place.buffer(HALO, quad_segs=3).simplify(HALO / 3) for place in local]
        rings, left_out = (segments_of(rings_of([None, *k])) for k in (halos, drawing.left_out))
        section = _telling_section(subject, local)
        return cls(
            subject,
            Handles.of(subject),
            dots,
            _sloped(subject, dots.spacing),
            _extent(subject),
            rings,
            left_out,
            section,
        )

    @property
    def azimuth(self) -> float:
        """In degrees, of a look roughly north that shows two of its sides."""
        return -(math.degrees(self.handles.axes[0]) % 90) + 60 if self.handles.axes else 0

    @property
    def band(self) -> float:
        """How far from a section the points are shown in it."""
        return max(NARROWEST_BAND, self.dots.spacing)


def colours_of(distances: Floats) -> Colours:
    stops = np.linspace(-FULL_COLOUR, FULL_COLOUR, len(RAMP))
    channels = [np.interp(np.nan_to_num(distances), stops, channel) for channel in RAMP.T]
    return np.column_stack(channels).astype(np.uint8)


def colours_by_slope(normals: Floats) -> Colours:
    """Red faces north, green south-east and blue south-west. The flatter, the greyer."""
    turns = np.arctan2(normals[:, :1], normals[:, 1:2]) - np.array([0, 2, 4]) * np.pi / 3
    strength = np.minimum(lengths(normals[:, :2]) / FULL_SLOPE, 1)[:, None]
    return (140 + 110 * strength * np.cos(turns)).astype(np.uint8)


def _sloped(subject: Subject, spacing: float) -> Dots:
    samples = [data.fitter.evidence.sample for data in subject.roof_data if data.fitter]
    xyz = np.vstack([np.zeros((0, 3)), *(sample.xyz for sample in samples)])
    normals = np.vstack([np.zeros((0, 3)), *(sample.normals for sample in samples)])
    at = _thinned(len(xyz))
    return Dots(xyz[at], colours_by_slope(normals[at]), np.full(len(at), np.inf), 1.6 * spacing)


def round_length(most: float) -> float:
    """The longest of 1, 2, 5, 10, … that is no longer than this, for a scale bar.

    >>> round_length(7.3), round_length(0.25)
    (5.0, 0.2)
    """
    power = 10.0 ** math.floor(math.log10(most))
    return next(step * power for step in (5, 2, 1, 0.5) if step * power <= most)


def _thinned(count: int) -> Ints:
    if count <= MOST_DOTS:
        return np.arange(count)
    return np.random.default_rng(0).choice(count, MOST_DOTS, replace=False)


def _extent(subject: Subject) -> Floats:
    floors = [subject.frame.to_local(part.floor_rings()[0]) for part in subject.building.parts]
    solid = [subject.faces.xyz + subject.faces.origin] if subject.faces else []
    highest = subject.xyz[np.argsort(subject.xyz[:, 2])[-3:][:1]]
    return np.vstack([*floors, *solid, highest]) if floors else np.zeros((1, 3))


def _telling_section(subject: Subject, places: list[shapely.Geometry]) -> Section:
    """Through the largest place of an error, or else the worst points; down the slope there."""
    if not subject.layouts:
        return Section(np.zeros(2), np.array([1.0, 0]))
    target = max(places, key=shapely.area, default=subject.layouts[0].outline)
    xy = shapely.get_coordinates(target.point_on_surface())[0]
    off = np.minimum(np.abs(np.nan_to_num(subject.distances)), 2 * FULL_COLOUR)
    if not places and (off > FULL_COLOUR / 2).sum() > 5:
        cell = np.unique(np.floor(subject.xyz[:, :2] / 2) @ [1e6, 1], return_inverse=True)[1]
        is_worst = cell == np.bincount(cell, off**2).argmax()
        xy = np.average(subject.xyz[is_worst, :2], axis=0, weights=off[is_worst] ** 2)
    layout = subject.layouts[subject.part_at(xy)]
    way = layout.planes[layout.face_at(xy), :2] if len(layout.planes) else np.zeros(2)
    if lengths(way) < 0.1:
        spans = np.diff(layout.walls, axis=1)[:, 0]
        ways = spans[lengths(spans).argmax()] @ np.array([[[1, 0], [0, 1]], [[0, 1], [-1, 0]]])
        way = ways[np.ptp(shapely.get_coordinates(target) @ ways.T, axis=0).argmin()]  # across it
    return Section(xy, way / math.copysign(lengths(way), way[0]))
