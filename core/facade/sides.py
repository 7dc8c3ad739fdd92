"""Walls in plan, and the bands that run along them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..geometry.arrays import Floats, cross2, lengths

MITRED = 0.4  # the sine of the least turn at which two sides are moved to where they meet
HAIRPIN = -0.6  # the cosine of a turn whose mitre would reach too far


@dataclass(frozen=True, eq=False)
class Line:
    """Outside is on its right."""

    start: Floats
    end: Floats

    @cached_property
    def length(self) -> float:
        return float(np.hypot(*(self.end - self.start)))

    @cached_property
    def along(self) -> Floats:
        return (self.end - self.start) / self.length

    @cached_property
    def outward(self) -> Floats:
        return np.array([self.along[1], -self.along[0]])

    def locate(self, xy: Floats) -> tuple[Floats, Floats]:
        """How far along and how far out each place lies."""
        gaps = xy[..., :2] - self.start
        return gaps @ self.along, gaps @ self.outward

    def at(self, along: Floats, out: float = 0.0) -> Floats:
        return self.start + along[..., None] * self.along + out * self.outward


def rings_of(outline: shapely.Polygon) -> list[Floats]:
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(outline)]


def lines_of(rings: list[Floats]) -> list[Line]:
    return [Line(a, b) for ring in rings for a, b in zip(ring, np.roll(ring, -1, axis=0))]


def bands(rings: list[Floats], near: Floats, far: Floats) -> np.ndarray:
    """For each side, the polygon between two distances outwards from it, mitred at the corners.

    >>> square = np.array([[0, 0], [4, 0], [4, 4], [0, 4.0]])
    >>> shapely.area(bands([square], np.zeros(4), np.array([1, 1, 0, 0.0]))).tolist()
    [4.5, 4.5, 0.0, 0.0]
    """
    ends = np.cumsum([len(ring) for ring in rings])[:-1]
    corners = [
        np.concatenate([_moved(*each) for each in zip(rings, np.split(distances, ends))])
        for distances in (near, far)
    ]
    hulls = shapely.convex_hull(shapely.linestrings(np.concatenate(corners, axis=1)))
    return np.where(near != far, hulls, shapely.Polygon())


def _moved(ring: Floats, distances: Floats) -> Floats:
    """The two ends of each side, after every side has moved outwards."""
    spans = np.roll(ring, -1, axis=0) - ring
    after = spans[:, ::-1] * [1, -1] / lengths(spans)[:, None]
    before, own, other = (
        np.roll(after, 1, axis=0),
        distances[:, None],
        np.roll(distances, 1)[:, None],
    )
    sine, cosine = cross2(before, after)[:, None], (before * after).sum(axis=1, keepdims=True)
    meets = (np.abs(sine) > MITRED) & (cosine > HAIRPIN)
    mitre = (other * after - own * before)[:, ::-1] * [1, -1] / np.where(meets, sine, 1)
    halfway = (before + after) / np.maximum(1 + cosine, 1 + HAIRPIN)
    starts = np.where(meets, mitre, own * np.where(cosine > HAIRPIN, halfway, after))
    stops = np.where(meets, mitre, other * np.where(cosine > HAIRPIN, halfway, before))
    return np.stack([ring + starts, np.roll(ring + stops, -1, axis=0)], axis=1)
