"""Simulated clouds with the flaws of their making: offset flight strips, and image matching."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..cloud.points import GREEN, Points
from ..geometry.arrays import Floats, Ints
from .scanner import Scanner
from .town import Town

UNCLASSIFIED = 0


@dataclass(frozen=True)
class Strips:
    """Flight strips from west to east, which overlap by half: two of them see each place."""

    scanner: Scanner  # its density is that of both together
    width: float = 120.0  # m
    offsets: tuple[float, float] = (0.05, 0.30)  # m between neighbours, in plan and in height

    def scan(self, town: Town, seed: int = 0) -> tuple[Points, Ints]:
        """The points, and the number of each one's strip, from 1."""
        single = replace(self.scanner, density=self.scanner.density / 2)
        passes = [single.scan(town, 2 * seed + turn) for turn in (0, 1)]
        lanes = [(each.xyz[:, 1] - town.bounds[1]).clip(0) / self.width for each in passes]
        strips = np.concatenate([2 * np.floor(lanes[0]) + 2, 2 * np.floor(lanes[1] + 0.5) + 1])
        points, strips = Points.join(passes), strips.astype(np.int64)
        return points.moved(points.xyz + self.shifts(strips.max(), seed)[strips - 1]), strips

    def shifts(self, count: int, seed: int = 0) -> Floats:
        """The error of each strip. They err to alternate sides, so the truth lies between."""
        rng = np.random.default_rng([seed, 1])
        heading = rng.uniform(0, math.tau)
        plan, height = rng.uniform(*self.offsets, (count, 2)).T / 2
        errors = np.column_stack([plan * math.cos(heading), plan * math.sin(heading), height])
        return errors * (-1) ** np.arange(count)[:, None]


@dataclass(frozen=True)
class ImageMatching:
    """The top surface alone, with colours, and without classes or later returns."""

    density: float = 40.0  # points per m²
    rounding: float = 0.2  # m; the standard deviation of the blur that rounds every edge
    patch_noise: float = 0.05  # m; the standard deviation of the heights that err together
    patch_size: float = 0.6  # m; the standard deviation of the blur that makes the patches
    noise: float = 0.015  # m; of each point on its own

    def scan(self, town: Town, seed: int = 0) -> Points:
        rng = np.random.default_rng([seed, 2])
        cell = self.density**-0.5
        sharp = Scanner(self.density, 0, 0, 0, is_drone=True).scan(town, seed)
        place = ((sharp.xyz[:, :2] - town.bounds[:2]) / cell).T
        at = tuple(place.astype(np.int64))
        surface = np.zeros(np.max(at, axis=1) + 1)
        surface[at] = sharp.xyz[:, 2]  # the scanner has one pulse in each cell
        surface = ndimage.gaussian_filter(surface, self.rounding / cell, mode="nearest")
        patches = ndimage.gaussian_filter(rng.normal(size=surface.shape), self.patch_size / cell)
        surface += patches * self.patch_noise / patches.std()
        z = ndimage.map_coordinates(surface, place - 0.5, order=1, mode="nearest")
        xyz = np.column_stack([sharp.xyz[:, :2], z + rng.normal(0, self.noise, len(z))])
        clues = (sharp.clues & GREEN).astype(np.uint8)
        return Points(xyz, np.full(len(z), UNCLASSIFIED, np.uint8), clues)
