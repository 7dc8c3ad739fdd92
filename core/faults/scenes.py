"""The models of a trial, and variants of them as other producers make them, with their errors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ..cloud.classify import with_roles
from ..cloud.grid import Grid, fill
from ..cloud.points import GRIDDED, UNCLASSIFIED, Points
from ..crs import Units
from ..geometry.arrays import Floats
from ..geometry.boxes import holds
from ..model import LOD13, Building
from ..settings import ClassSettings
from ..synthetic.surveys import fly
from .evidence import CELL, cloud_tops
from .features import neighbourhoods
from .inject import INJECTIONS, Random, as_block, lift_block, simplify
from .reference import Errors, errors_of, true_sketch
from .sketch import Evidence, Image, Making, Sketch
from .trials import Trial, wall_lines

# Shares of the towns that are held against a DSM, and against another survey than their own.
GRIDDED_TOWNS, RESURVEYED = 0.15, 0.12
# Shares of the buildings that come again as a block, as drawn, with an error injected, and hidden.
BLOCKS, DRAWN, INJECTED, HIDDEN = 0.12, 0.08, 0.12, 0.03
SIMPLIFIED = 0.2  # of those with dormers or annexes come again without
JOINED = 0.1  # of those with a party wall come again as one with a neighbour
PARTY_WALL = 3.0  # m
ANONYMOUS = 0.3  # of the engine's models lose what it knows of them, as another producer's would


@dataclass(frozen=True, eq=False)
class Scene:
    sketch: Sketch
    neighbours: list[Sketch]
    cloud: Points  # of the whole town
    errors: Errors

    @cached_property
    def points(self) -> Points:
        return self.cloud[holds(self.sketch.surroundings, self.cloud.xyz)]

    def evidence(self, image: Callable[[Floats], Image] | None = None) -> Evidence:
        tops = cloud_tops(self.points, Units(), bool(self.points.is_building.any()))
        return Evidence(lambda box: tops, image, lambda box: self.points)


def _as_built(trial: Trial, truths: list[Sketch]) -> Iterator[tuple[Building, Scene]]:
    """Each building that has a roof, with its scene."""
    points = with_roles(trial.points, ClassSettings())
    roofed = [(each, sketch) for each in trial.buildings if (sketch := Sketch.of(each, Units()))]
    for (building, sketch), others in zip(roofed, neighbourhoods([own for _, own in roofed])):
        yield building, Scene(sketch, others, points, errors_of(sketch, others, truths))


def scenes_to_learn_from(trial: Trial, rng: Random) -> Iterator[Scene]:
    if rng.random() < RESURVEYED:
        trial = replace(trial, points=fly(trial.town, rng, trial.inset).points)
    if rng.random() < GRIDDED_TOWNS:
        trial = replace(trial, points=_as_cells(trial.points, rng))
    truths = _truths(trial)
    for building, scene in _as_built(trial, truths):
        if rng.random() < ANONYMOUS:
            scene = replace(scene, sketch=replace(scene.sketch, making=Making()))
        yield scene
        if rng.random() < HIDDEN:
            yield _hidden(scene, rng)
        if rng.random() < JOINED and (joined := _joined(scene, truths)):
            yield joined
        for variant in filter(None, _variants(building, scene.sketch, truths, rng)):
            yield replace(
                scene, sketch=variant, errors=errors_of(variant, scene.neighbours, truths)
            )


def _truths(trial: Trial) -> list[Sketch]:
    houses = trial.town.houses
    outlines = wall_lines(houses, trial.inset) if trial.inset else [None] * len(houses)
    return [sketch for pair in zip(houses, outlines) if (sketch := true_sketch(*pair))]


def _as_cells(points: Points, rng: Random) -> Points:
    """A raster DSM as it is read: with its trees, fine or coarse, and often without gaps."""
    xyz = points.xyz[points.is_usable]
    grid = Grid.over(xyz, rng.choice([0.3, 0.5, 0.5, 1.0]))
    heights = (grid.highest if rng.random() < 0.6 else grid.mean)(grid.index(xyz), xyz[:, 2])
    xy = Grid.over(xyz, CELL).centres()
    z = (fill(heights) if rng.random() < 0.7 else heights).ravel()[grid.index(xy)]
    return Points.of(np.column_stack([xy, z])[np.isfinite(z)], UNCLASSIFIED, GRIDDED)


def _variants(
    building: Building, sketch: Sketch, truths: list[Sketch], rng: Random
) -> Iterator[Sketch | None]:
    if rng.random() < BLOCKS:
        lower = [
            replace(p, solids={k: v for k, v in p.solids.items() if k == LOD13})
            for p in building.parts
        ]
        stepped = Sketch.of(replace(building, parts=lower), Units())
        block = stepped if stepped and rng.random() < 0.4 else as_block(sketch)
        yield block
        if rng.random() < 0.5:
            yield lift_block(block, rng)
    drawn = max(truths, key=lambda each: _shared(each.outline, sketch.outline))
    making = sketch.making if rng.random() < 0.5 else Making()
    if _shared(drawn.outline, sketch.outline) > 0.8:
        sketch = drawn if rng.random() < 0.5 else sketch
        if rng.random() < DRAWN:
            yield _jittered(drawn, rng)
    if rng.random() < INJECTED:
        yield INJECTIONS[rng.integers(len(INJECTIONS))](sketch, rng)
    if rng.random() < SIMPLIFIED and (simpler := simplify(sketch, rng)):
        yield replace(simpler, making=making)


def _joined(scene: Scene, truths: list[Sketch]) -> Scene | None:
    one = scene.sketch
    for other in scene.neighbours:
        if other.outline.boundary.intersection(one.outline.buffer(0.05)).length > PARTY_WALL:
            polygons, planes = (
                np.append(one.polygons, other.polygons),
                np.vstack([one.planes, other.planes]),
            )
            both = Sketch(polygons, planes, one.floor, making=one.making)
            rest = [each for each in scene.neighbours if each is not other]
            return Scene(both, rest, scene.cloud, errors_of(both, rest, truths))
    return None


def _shared(one: shapely.Geometry, other: shapely.Geometry) -> float:
    return one.intersection(other).area / max(one.area, other.area) if one.intersects(other) else 0


def _jittered(sketch: Sketch, rng: Random) -> Sketch:
    """As it is measured from images: a little out of register with the cloud."""
    offset = rng.normal(0, rng.uniform(0.02, 0.15), 3)
    planes = sketch.planes.copy()
    planes[:, 2] += offset[2] - planes[:, :2] @ offset[:2]
    return Sketch(
        shapely.transform(sketch.polygons, lambda xy: xy + offset[:2]), planes, sketch.floor
    )


def _hidden(scene: Scene, rng: Random) -> Scene:
    """Most of the building lies in a gap of the data, or under trees."""
    outline, points = scene.sketch.outline, scene.points
    west, _, east, _ = outline.bounds
    x, y, z = points.xyz.T
    hit = shapely.contains_xy(outline.buffer(2), x, y) & (
        x < west + rng.uniform(0.8, 1.2) * (east - west)
    )
    if points.is_building.any() or rng.random() < 0.3:
        points = points[~hit]
    else:
        crown = z.max(initial=0) + rng.uniform(1, 5) + rng.exponential(1, len(z))
        points = points.moved(
            np.column_stack([x, y, np.where(hit & (rng.random(len(z)) < 0.85), crown, z)])
        )
    return replace(scene, cloud=points, errors=Errors.unqualifiable(scene.sketch))
