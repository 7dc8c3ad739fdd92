"""A few numbers that tell whether a building's geometry is still the one that was written.

A hash would not do: rounding to the millimetre, or a reprojection, is no edit.
"""

from __future__ import annotations

import functools
import math
import warnings
from dataclasses import dataclass

import numpy as np

from ..crs import CRS, Reprojection, horizontal, parse, same_plan
from ..errors import RoofsmithError
from ..geometry.arrays import Floats
from ..model import Building

NOISE = 0.001  # CRS units for each vertex; five times what rounding to three decimals gives
SAME_PLACE = 0.005  # CRS units; a datum shift there and back misses by about a millimetre
DATUM_SHIFT = 2.0  # m by which the published ways from one datum to another differ
# Radians per CRS unit. They are oblique, so that no symmetry of a building hides a change.
WAVES = np.array([[0.83, 0.31, 0.47], [-0.37, 0.79, 0.53], [0.41, -0.59, 0.71]])


@dataclass(frozen=True, eq=False)
class Fingerprint:
    faces: int
    centre: Floats  # of the vertices
    shape: Floats  # each of the `WAVES`, summed over the vertices around that centre
    crs: str  # as `crs_label` gives it

    @classmethod
    def of(cls, faces: int, vertices: Floats, crs: str = "") -> Fingerprint:
        centre = vertices.mean(axis=0)
        return cls(faces, centre, np.sin((vertices - centre) @ WAVES.T + 1).sum(axis=0), crs)

    @classmethod
    def read(cls, text: object) -> Fingerprint | None:
        """The fingerprint that a field holds, or None if it holds something else."""
        words = str(text).split()
        try:
            centre, shape = np.array(words[1:7], float).reshape(2, 3)
            return cls(int(words[0]), centre, shape, " ".join(words[7:]))
        except ValueError:
            return None

    def __str__(self) -> str:
        rounded = np.concatenate([self.centre, self.shape]).round(4) + 0.0
        numbers = (f"{each:.4f}" for each in rounded.tolist())
        return " ".join([str(self.faces), *numbers, self.crs]).strip()

    def fits(self, building: Building, crs: CRS | None) -> bool:
        """Whether it was taken of this geometry, be it in another CRS."""
        faces, vertices = _faces_and_vertices(building)
        if faces != self.faces or not faces:
            return False
        if self._is_of(vertices, SAME_PLACE):
            return True
        if not (way := _way_back(crs, self.crs)):
            return False
        move, leeway = way
        return self._is_of(np.column_stack([move(vertices[:, :2]), vertices[:, 2]]), leeway)

    def _is_of(self, vertices: Floats, leeway: float) -> bool:
        if not np.isfinite(vertices).all():
            return False
        now = Fingerprint.of(self.faces, vertices)
        return bool(
            (np.abs(now.centre - self.centre) <= [leeway, leeway, SAME_PLACE]).all()
            and (np.abs(now.shape - self.shape) <= NOISE * math.sqrt(len(vertices))).all()
        )


def fingerprint(building: Building, crs: CRS | None = None) -> str | None:
    """The text of the field, for each part's highest level of detail. None without geometry."""
    faces, vertices = _faces_and_vertices(building)
    return str(Fingerprint.of(faces, vertices, crs_label(crs))) if faces else None


@functools.lru_cache(maxsize=8)
def crs_label(crs: CRS | None) -> str:
    """A short name from which the horizontal part of a CRS can be made again."""
    if crs is None or not crs.is_projected:
        return ""
    if code := horizontal(crs).to_epsg():
        return f"EPSG:{code}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a PROJ string leaves out names
        try:
            return str(horizontal(crs).to_proj4() or "")
        except RuntimeError:  # a projection that PROJ does not know
            return ""


@functools.lru_cache(maxsize=8)
def _way_back(crs: CRS | None, label: str) -> tuple[Reprojection, float] | None:
    """The move to the CRS of a label, and by how many of its units that may miss."""
    if crs is None or not label:
        return None
    try:
        earlier = parse(label)
        move = Reprojection(crs, earlier)
    except RoofsmithError:
        return None
    if label == crs_label(crs) or same_plan(crs, earlier):
        return None
    datums = [
        each.geodetic_crs and each.geodetic_crs.to_epsg() for each in (horizontal(crs), earlier)
    ]
    if datums[0] and datums[0] == datums[1]:
        return move, SAME_PLACE
    return move, DATUM_SHIFT / earlier.axis_info[0].unit_conversion_factor


def _faces_and_vertices(building: Building) -> tuple[int, Floats]:
    faces = sum(len(part.best.surfaces) if part.best else 1 for part in building.parts)
    clouds = [p.best.vertices if p.best else np.vstack(p.floor_rings()) for p in building.parts]
    xyz = np.vstack([np.zeros((0, 3)), *clouds])
    xyz = xyz[np.lexsort(xyz.T[::-1])]
    return faces, np.vstack([xyz[:1], xyz[1:][(xyz[1:] != xyz[:-1]).any(axis=1)]])
