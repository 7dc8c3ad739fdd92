"""A simulated airborne scanner, or drone."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import laspy
import numpy as np
import shapely

from ..cloud.points import BUILDING, GREEN, GROUND, NOISE, OTHER, PIERCED, VEGETATION, Points
from ..crs import CRS
from ..geometry.arrays import Floats, Ints
from .house import House
from .town import Town, Tree

LEAFINESS = 0.75  # the share of pulses that a crown stops
TAKE_OFF = 3.0e8  # s of adjusted GPS time: a morning in March 2021
STRIP_TIME = 400.0  # s from one flight strip to the next
FLIGHT_SPEED = 60.0  # m/s


@dataclass(frozen=True)
class Scanner:
    density: float = 10.0  # pulses per m² of ground
    noise: float = 0.03  # m; standard deviation on each axis
    wall_share: float = 0.05  # the density on outer walls, as a share of that on the ground
    stray_share: float = 0.0002  # of the points are birds and echoes, classed as noise
    has_wall_gaps: bool = False  # walls are seen from the west only, and there in bands
    is_drone: bool = False  # image matching: colours, and no later returns or wires
    overhang: float = 0.0  # m from the roof's edge to the walls

    def scan(self, town: Town, seed: int = 0) -> Points:
        rng = np.random.default_rng(seed)
        xy = self.pulses(town.bounds, rng)
        z, classes = town.ground(xy), np.full(len(xy), GROUND, np.uint8)

        def strip(west: float, east: float) -> slice:
            return slice(*xy[:, 0].searchsorted([west, east]))

        for code, things in (
            (BUILDING, town.houses),
            (OTHER, town.vehicles),
            (VEGETATION, town.hedges),
        ):
            for thing in things:
                near = strip(*thing.footprint.bounds[::2])
                top = thing.top(xy[near])
                if code == VEGETATION:
                    top -= rng.exponential(0.2, len(top))
                classes[near][top > z[near]] = code
                z[near] = np.maximum(z[near], top)
        for tree in town.trees:
            near = strip(tree.x - tree.radius, tree.x + tree.radius)
            crown = _crown(tree, xy[near], rng) + town.ground(np.array([tree.x, tree.y]))
            classes[near][crown > z[near]] = VEGETATION
            z[near] = np.maximum(z[near], crown)
        stray = rng.random(len(z)) < self.stray_share
        z[stray] += rng.choice([-1, 1], stray.sum()) * rng.uniform(3, 30, stray.sum())
        classes[stray] = NOISE

        is_leaf, xyz = classes == VEGETATION, np.column_stack([xy, z])
        pieces = [self._walls(town, house, rng) for house in town.houses]
        if self.is_drone:
            pieces.append(Points(xyz, classes, (GREEN * is_leaf).astype(np.uint8)))
        else:
            goes_on = is_leaf & (rng.random(len(z)) < 0.5)
            pieces.append(Points(xyz, classes, (PIERCED * goes_on).astype(np.uint8)))
            below = xy[goes_on & ~shapely.contains_xy(_plan(town), *xy.T)]
            pieces.append(Points.of(np.column_stack([below, town.ground(below)]), GROUND))
            for ends in town.wires:
                pieces.append(
                    Points.of(
                        np.linspace(ends[0], ends[1], round(12 * self.density**0.5)), OTHER, PIERCED
                    )
                )
        points = Points.join(pieces)
        return replace(points, xyz=points.xyz + rng.normal(0, self.noise, points.xyz.shape))

    def pulses(self, bounds: tuple[float, ...], rng: np.random.Generator) -> Floats:
        """A shaken grid, sorted from west to east."""
        step = self.density**-0.5
        axes = (np.arange(bounds[at] + step / 2, bounds[at + 2], step) for at in (0, 1))
        xy = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        xy += rng.uniform(-0.35 * step, 0.35 * step, xy.shape)
        return xy[np.argsort(xy[:, 0])]

    def _walls(self, town: Town, house: House, rng: np.random.Generator) -> Points:
        walls = house.footprint.buffer(-1e-3 - self.overhang, join_style="mitre")
        line, tallest = walls.boundary, 40.0
        count = round(self.density * self.wall_share * line.length * tallest)
        stations = shapely.line_interpolate_point(line, rng.uniform(0, line.length, count))
        xy = shapely.get_coordinates(stations)
        z = town.ground(xy) + rng.uniform(0, tallest, count)
        is_seen = z < house.top(xy)
        if self.has_wall_gaps:
            is_seen &= (xy[:, 0] < house.footprint.centroid.x) & (z % 14 < 6)
        for other in town.houses:  # party walls are hidden
            if other is not house and math.dist(other.origin, house.origin) < 1:
                is_seen &= ~shapely.contains_xy(other.footprint.buffer(0.01), *xy.T)
        return Points.of(np.column_stack([xy, z])[is_seen], BUILDING)


def _plan(town: Town) -> shapely.Geometry:
    return shapely.union_all([house.footprint for house in town.houses])


def _crown(tree: Tree, xy: Floats, rng: np.random.Generator) -> Floats:
    """The height above its foot at which a tree stops each pulse, or minus infinity."""
    inside = 1 - ((xy - [tree.x, tree.y]) ** 2).sum(axis=1) / tree.radius**2
    depth = np.minimum(rng.exponential(0.6, len(xy)), tree.radius)
    height = tree.height - tree.radius * (1 - np.sqrt(np.maximum(inside, 0))) - depth
    return np.where((inside > 0) & (rng.random(len(xy)) < LEAFINESS), height, -np.inf)


def write_cloud(points: Points, crs: CRS | None, path: Path, strips: Ints | None = None) -> None:
    """`strips` numbers the flight strip of each point, from 1, and gives it a GPS time."""
    header = laspy.LasHeader(point_format=7, version="1.4")
    header.scales = np.full(3, 1e-8 if crs and crs.is_geographic else 0.001)
    header.scales[2] = 0.001
    header.offsets = np.floor(points.xyz.min(axis=0)) if len(points.xyz) else np.zeros(3)
    if crs:
        header.add_crs(crs)
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = points.xyz.T
    cloud.classification = points.classes
    cloud.return_number = np.ones(len(points), np.uint8)
    cloud.number_of_returns = 1 + (points.clues & PIERCED)
    cloud.red = cloud.blue = np.full(len(points), 20_000)
    cloud.green = np.where(points.clues & GREEN, 35_000, 20_000)
    if points.colours is not None:
        is_painted = points.colours.any(axis=1)
        for name, values in zip(("red", "green", "blue"), points.colours.T):
            cloud[name] = np.where(is_painted, values, cloud[name])
    if strips is not None:
        cloud.point_source_id = strips
        along = (points.xyz[:, 0] - header.offsets[0]) / FLIGHT_SPEED
        cloud.gps_time = TAKE_OFF + STRIP_TIME * strips + along
        cloud.header.global_encoding.gps_time_type = laspy.header.GpsTimeType.STANDARD
    cloud.write(path)
