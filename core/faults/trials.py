"""The engine's own mistakes: a simulated town, a survey of it, and the model that was built."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from shapely import affinity

from ..cloud.points import Points
from ..jobs.gathering import Inputs
from ..model import Building
from ..model.footprints import Footprint, Footprints
from ..pipeline import reconstruct
from ..settings import ReconstructSettings, RunSettings
from ..synthetic.house import House
from ..synthetic.scanner import write_cloud
from ..synthetic.streets import make_streets
from ..synthetic.suburbs import make_suburb
from ..synthetic.surveys import fly
from ..synthetic.terraces import make_terraces
from ..synthetic.town import Town
from ..system import scratch_folder

Random = np.random.Generator
TRACED = 0.42  # of the towns have no footprints, and half as many of those with terraces
DEMOLISHED = 0.015  # of the houses with a footprint
_OLD: Callable[[int], Town] = partial(make_suburb, is_old=True)
_TURNS: list[Callable[[int], Town]] = [_OLD, make_terraces, make_suburb] * 2 + [_OLD]
_TOWNS: list[Callable[[int], Town]] = [make_streets, *_TURNS, *_TURNS]
_FAULTS = (*["shifted", "shifted", "extended", "shortened", "hull", "main"] * 3, "split")


@dataclass(frozen=True, eq=False)
class Trial:
    town: Town  # as it stood when it was surveyed
    points: Points
    buildings: list[Building]
    inset: float = 0.0  # m from the roofs' edges to the outlines that are right


def run_trial(seed: int) -> Trial:
    rng = np.random.default_rng([seed, 4])
    town = _TOWNS[seed % len(_TOWNS)](seed)
    has_terraces = any(house.kind == "row" for house in town.houses)
    overhang, footprints, inset = rng.uniform(0, 0.5), None, 0.0
    if rng.random() > TRACED / (1 + has_terraces):
        inset = overhang * rng.integers(2)  # surveyors draw the walls, and images show the roof
        footprints = _cadastre(town, inset, rng)
        town = replace(town, houses=[h for h in town.houses if rng.random() > DEMOLISHED])
    flight = fly(town, rng, overhang)
    settings = ReconstructSettings(
        lod=("1.3", "2.2"),
        detail=str(rng.choice(["normal"] * 6 + ["coarse", "fine"])),
        split_blocks=footprints is None and rng.random() < (0.7 if has_terraces else 0.1),
    )
    with scratch_folder() as folder:
        write_cloud(flight.points, town.crs, cloud := folder / "town.las", flight.strips)
        model = reconstruct(Inputs([cloud], footprints), settings, running=RunSettings(jobs=1))
    return Trial(town, flight.points, list(model.buildings), inset)


def wall_lines(houses: list[House], inset: float) -> list[shapely.Geometry]:
    """Each house's outline, drawn in by `inset` but for its party walls."""
    grown = [house.footprint.buffer(0.01, join_style="mitre") for house in houses]
    blocks = shapely.union_all(grown).buffer(-0.01 - inset, join_style="mitre")
    return [house.footprint & blocks for house in houses]


def _cadastre(town: Town, inset: float, rng: Random) -> Footprints:
    """Footprints that are a little off, and of which some are shifted, out of date or missing."""
    error, faulty = rng.choice([0, 0, 0.04, 0.08]), rng.choice([0, 0.1, 0.4])
    datum, missing = rng.normal(0, rng.choice([0, 0.04, 0.1]), 2), rng.choice([0, 0, 0.15])
    outlines: list[shapely.Geometry] = []
    for house, outline in zip(town.houses, wall_lines(town.houses, inset)):
        outline = affinity.translate(outline, *rng.normal(datum, error))
        if rng.random() >= faulty:
            outlines.append(outline)
        elif outlines and outlines[-1].distance(outline) < 0.01 and rng.random() < 0.3:
            outlines[-1] = outlines[-1].buffer(0.01, join_style="mitre").union(outline)
        else:
            outlines += _misdrawn(house, outline, rng)
    kept = [each for each in outlines if each.area > 4 and rng.random() >= missing]
    return Footprints([Footprint(each) for each in kept], town.crs)


def _misdrawn(house: House, outline: shapely.Geometry, rng: Random) -> list[shapely.Geometry]:
    angle = house.angle + rng.integers(4) * math.pi / 2
    along = np.array([math.cos(angle), math.sin(angle)])
    way = rng.choice(_FAULTS)
    if way == "shifted":
        offset = rng.normal(0, 1, 2)
        return [affinity.translate(outline, *offset * rng.uniform(0.4, 1.8) / np.hypot(*offset))]
    if way == "hull":
        return [outline.minimum_rotated_rectangle]
    if way == "main":  # drawn before its wings and annexes were built
        return [outline & replace(house, bodies=house.bodies[:1]).footprint]
    moved = affinity.translate(outline, *along * rng.uniform(0.8, 4))
    if way == "extended":
        return [outline | moved]
    if way == "shortened":
        return [outline & moved]
    middle = shapely.get_coordinates(outline.centroid)[0] + rng.uniform(-2, 2) * along
    half = shapely.LineString([middle, middle + 200 * along]).buffer(200, cap_style="flat")
    return [outline & half, outline - half]
