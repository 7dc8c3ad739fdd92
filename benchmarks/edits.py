"""Seeded edits of a city model, which turn the survey that it was made from into a newer one."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely import affinity

from roofsmith.core.cloud.points import Index
from roofsmith.core.faults.sketch import Sketch
from roofsmith.core.geometry.arrays import Floats
from roofsmith.core.model import Building, CityModel, Part, Solid, Status, Surface, SurfaceType

STOREY = 3.0  # m
SMALLEST, ANNEX = 10.0, 14.0  # m² of a building that is taken out, and of any annex
CLEARANCE = 1.5  # m between what is put into the model and any building
TRIES = 200
EXPECTED = {  # by edit, as it looks from the survey
    "built": "new",
    "pulled down": "demolished",
    "storey added": "altered",
    "storey removed": "altered",
    "annex added": "altered",
    "annex removed": "altered",
}


@dataclass
class Edited:
    """A model in metres, and its edits by building id. The points are those of its survey."""

    model: CityModel
    roofs: Index
    ground: Index
    rng: np.random.Generator
    edits: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.buildings = {each.id: each for each in self.model.buildings}
        sketches = {each.id: Sketch.of(each, self.model.units) for each in self.model.buildings}
        self.sketches = {name: each for name, each in sketches.items() if each}
        self.taken = shapely.union_all([each.outline for each in self.sketches.values()])

    def make(self, count: int) -> CityModel:
        """The model with up to so many edits of each kind, each on a building of its own."""
        makers = {
            "annex added": self._without_annex,
            "storey added": lambda name: self._taller(name, -STOREY),
            "annex removed": self._with_annex,
            "built": self._without,
            "storey removed": lambda name: self._taller(name, STOREY),
            "pulled down": self._with_copy,
        }
        for kind, edit in makers.items():
            for name in self.rng.permutation(list(self.sketches)).tolist():
                is_due = name not in self.edits and list(self.edits.values()).count(kind) < count
                if is_due and (edited := edit(name)):
                    self.edits[edited] = kind
        return replace(self.model, buildings=list(self.buildings.values()))

    def _without(self, name: str) -> str | None:
        if self.sketches[name].outline.area < SMALLEST:
            return None
        return self.buildings.pop(name).id

    def _taller(self, name: str, rise: float) -> str | None:
        sketch = self.sketches[name]
        if min(_heights(sketch, at).min() for at in range(len(sketch.planes))) + rise < 2:
            return None
        planes = sketch.planes + np.array([0, 0, rise])
        return self._put(name, replace(sketch, planes=planes))

    def _without_annex(self, name: str) -> str | None:
        """Cuts off a real annex: faces at an outer wall that lie 2 m under the top."""
        sketch = self.sketches[name]
        tops = np.array([_heights(sketch, at).max() for at in range(len(sketch.planes))])
        low = shapely.union_all(shapely.buffer(sketch.polygons[tops < tops.max() - 2], 0.01))
        for annex in shapely.get_parts(low):
            rest = sketch.outline.difference(annex).buffer(-0.1)
            is_sized = ANNEX <= annex.area <= rest.area and not annex.buffer(-1.25).is_empty
            if is_sized and rest.geom_type == "Polygon" and not rest.interiors:
                is_kept = ~shapely.within(sketch.polygons, annex.buffer(0.01))
                return self._put(
                    name, Sketch(sketch.polygons[is_kept], sketch.planes[is_kept], sketch.floor)
                )
        return None

    def _with_annex(self, name: str) -> str | None:
        sketch = self.sketches[name]
        if sketch.outline.geom_type != "Polygon":
            return None
        ring = shapely.get_coordinates(sketch.outline.normalize().exterior)  # clockwise
        for at in self.rng.permutation(len(ring) - 1):
            along, (width, depth) = ring[at + 1] - ring[at], self.rng.uniform(ANNEX**0.5, 5, 2)
            if (length := np.hypot(*along)) < width:
                continue
            along = along / length
            start, out = (
                ring[at] + along * self.rng.uniform(0, length - width),
                along[::-1] * [-1, 1],
            )
            annex, beyond = (
                shapely.Polygon([start + along * a + out * b for a, b in corners])
                for near in (-0.02, 1.0)
                for corners in [((0, near), (width, near), (width, depth), (0, depth))]
            )
            if (level := self._open_ground(beyond)) is not None:
                self.taken = self.taken.union(annex)
                polygons = np.append(sketch.polygons, annex)
                planes = np.vstack([sketch.planes, [0, 0, level + STOREY]])
                return self._put(name, Sketch(polygons, planes, sketch.floor))
        return None

    def _with_copy(self, name: str) -> str | None:
        sketch, box = self.sketches[name], np.reshape(self.taken.bounds, (2, 2))
        for _ in range(TRIES):
            step = self.rng.uniform(*box) - sketch.outline.centroid.coords[0]
            plan = affinity.translate(sketch.outline, *step)
            is_among = self.taken.convex_hull.contains(plan.centroid)
            if is_among and (level := self._open_ground(plan.buffer(CLEARANCE))) is not None:
                self.taken = self.taken.union(plan)
                planes = sketch.planes.copy()
                planes[:, 2] += level - sketch.floor - planes[:, :2] @ step
                polygons = shapely.transform(sketch.polygons, lambda xy, step=step: xy + step)
                self.buildings[f"copy-{name}"] = replace(self.buildings[name], id=f"copy-{name}")
                return self._put(f"copy-{name}", Sketch(polygons, planes, level))
        return None

    def _open_ground(self, plan: shapely.Geometry) -> float | None:
        """The height of dry land without a building on it. Trees and cars may stand there."""
        if plan.intersects(self.taken) or len(self.roofs.inside(plan)) > plan.area / 10:
            return None
        ground = self.ground.inside(plan)
        squares = len(np.unique(ground[:, :2] // 2, axis=0))
        return float(np.median(ground[:, 2])) if 4 * squares >= plan.area else None

    def _put(self, name: str, sketch: Sketch) -> str:
        """Replaces a building by loose surfaces: the faces of a roof, over a floor."""
        faces = [(SurfaceType.ROOF, *each) for each in zip(sketch.polygons, sketch.planes)]
        faces.append((SurfaceType.GROUND, sketch.outline, np.array([0, 0, sketch.floor])))
        vertices: list[Floats] = []
        surfaces = []
        for kind, plan, plane in faces:
            for polygon in shapely.get_parts(plan.normalize()):
                rings = []
                for ring in shapely.get_rings(polygon):
                    xy = shapely.get_coordinates(ring)[:-1][
                        :: -1 if kind == SurfaceType.ROOF else 1
                    ]
                    rings.append(list(range(len(vertices), len(vertices) + len(xy))))
                    vertices += list(np.column_stack([xy, xy @ plane[:2] + plane[2]]))
                surfaces.append(Surface(kind, rings))
        lod = self.buildings[name].lod or "2"
        solid = Solid(lod, np.array(vertices), surfaces, False)
        part = Part(sketch.outline.convex_hull, sketch.floor, {lod: solid})
        self.buildings[name] = Building(name, Status.OK, "", [part])
        return name


def _heights(sketch: Sketch, face: int) -> Floats:
    """Of a face's corners above the floor."""
    xy = shapely.get_coordinates(sketch.polygons[face])
    return xy @ sketch.planes[face, :2] + sketch.planes[face, 2] - sketch.floor
