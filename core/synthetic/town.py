"""Simulated houses and trees, laid out on sloping ground."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from ..crs import CRS
from ..geometry.arrays import Floats
from ..model.footprints import Footprint, Footprints
from .designs import DESIGNS, LANDMARKS, Sizes, terrace
from .house import Body, House, Turret

KINDS = (*DESIGNS, "terrace")
LOT = 38.0  # m; room for the largest house at any angle
EPSG = 32631
ORIGIN = np.array([500_000.0, 5_700_000.0, 20.0])


@dataclass(frozen=True)
class Tree:
    x: float
    y: float
    height: float
    radius: float


@dataclass(frozen=True, eq=False)
class Town:
    houses: list[House]
    trees: list[Tree]
    bounds: tuple[float, float, float, float]
    gradient: float  # of the ground, which rises to the east
    vehicles: list[House] = field(default_factory=list)
    hedges: list[House] = field(default_factory=list)
    wires: list[Floats] = field(default_factory=list)  # the two ends of each

    @property
    def crs(self) -> CRS:
        return CRS.from_epsg(EPSG)

    def ground(self, xy: Floats) -> Floats:
        return ORIGIN[2] + self.gradient * (xy[..., 0] - ORIGIN[0])

    def footprints(self) -> Footprints:
        features = [
            Footprint(house.footprint, {"name": f"house-{number}", "design": house.kind})
            for number, house in enumerate(self.houses, 1)
        ]
        return Footprints(features, self.crs, ["name", "design"])


def make_town(
    seed: int, lots: int = 25, kinds: Sequence[str] = KINDS, gradient: float = 0.02, trees: int = 1
) -> Town:
    """The lots take the kinds in turn, and have that many trees each. A terrace is three houses."""
    rng = np.random.default_rng(seed)
    columns = math.ceil(lots**0.5)
    east, north = ORIGIN[:2] + LOT * np.array([columns, math.ceil(lots / columns)])
    town = Town([], [], (ORIGIN[0], ORIGIN[1], east, north), gradient)
    for lot, kind in zip(range(lots), itertools.cycle(kinds)):
        centre = ORIGIN[:2] + LOT * (np.array([lot % columns, lot // columns]) + 0.5)
        sizes, angle = Sizes.draw(rng), rng.uniform(0, math.tau)
        designs: Sequence[Sequence[Body | Turret]]
        if kind in LANDMARKS:
            designs = [LANDMARKS[kind](sizes)]
        elif kind == "terrace":
            designs = terrace(sizes, rng.choice([0, 0.8, 1.6], 3).tolist())
        else:
            designs = [DESIGNS[kind](sizes)]
        houses = _place(town, kind, designs, centre, angle)
        town.houses.extend(houses)
        town.trees.extend(plant_tree(houses, rng) for _ in range(trees))
        _furnish(town, centre - LOT / 2, np.random.default_rng([seed, lot]))
    return town


def _furnish(town: Town, corner: Floats, rng: np.random.Generator) -> None:
    """A car or a lorry, a hedge and an overhead wire along the edges of a lot."""
    origin = np.append(corner, town.ground(corner + np.array([8, 0])))
    length, width, height = (9.0, 2.5, 3.4) if rng.random() < 0.3 else (4.4, 1.8, 1.5)
    town.vehicles.append(
        House("vehicle", [Body.roofed((4, 0.2, 4 + length, 0.2 + width), height)], origin)
    )
    town.hedges.append(House("hedge", [Body.roofed((0.2, 6, 1.6, 20), 2.4)], origin))
    ends = corner + np.array([[0, LOT - 0.5], [LOT, LOT - 0.5]])
    town.wires.append(np.column_stack([ends, town.ground(ends) + 8]))


def _place(
    town: Town, kind: str, designs: Sequence[Sequence[Body | Turret]], centre: Floats, angle: float
) -> list[House]:
    boxes = np.array([body.box for bodies in designs for body in bodies])
    middle = (boxes[:, :2].min(axis=0) + boxes[:, 2:].max(axis=0)) / 2
    unplaced = House(kind, [], np.zeros(3), angle)
    xy = centre - unplaced.to_world(middle[None])[0]
    # On a slope, the walls have their full height on the uphill side.
    level = town.ground(centre) + abs(town.gradient) * math.hypot(*middle)
    return [
        House(
            kind,
            [body for body in bodies if isinstance(body, Body)],
            np.append(xy, level),
            angle,
            [body for body in bodies if isinstance(body, Turret)],
        )
        for bodies in designs
    ]


def plant_tree(houses: list[House], rng: np.random.Generator) -> Tree:
    """A tree near the walls, whose crown may hang over the roof."""
    radius = rng.uniform(2, 4)
    around = shapely.union_all(
        [house.footprint.buffer(radius * rng.uniform(0.7, 1.6)) for house in houses]
    )
    place = around.exterior.interpolate(rng.uniform(), normalized=True)
    return Tree(place.x, place.y, rng.uniform(2.2, 3.5) * radius, radius)


def write_geojson(path: Path, footprints: Footprints) -> Path:
    shapes = [each.geometry and each.geometry.__geo_interface__ for each in footprints.features]
    features = [
        {"type": "Feature", "properties": each.attributes, "geometry": shape}
        for each, shape in zip(footprints.features, shapes)
    ]
    crs = {"type": "name", "properties": {"name": str(footprints.crs)}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path
