"""Models one polygon of a footprint, as one part or as a planar body with layered towers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from . import drafts
from .arrays import Floats
from .crs import Frame, Units
from .feedback import Feedback
from .footprints import outlines
from .ladder import Ladder, Result
from .layered.towers import JOINT, Tower, find_towers, may_have_towers
from .model import LOD22
from .quality.distance import distances
from .quality.measures import metric_faces
from .roof.partition import MIN_WALL
from .roof.planes import Planes
from .roof.site import Site
from .settings import ReconstructSettings

MIN_POINTS = 3
PLANAR = 0.15  # m of RMSE, under which planes have the shape of a tower that is not round
WIDE_JOINT = 0.025  # m
WHOLE = 0.9  # a tower on this share of the polygon is the whole building
# Enough facets fit any tower's points, yet do not look like it. So layers may fit this much worse.
WORSE, WORSE_IF_ROUND = 1.1, 1.5


@dataclass(frozen=True, eq=False)
class Modelled:
    site: Site
    xyz: Floats
    result: Result


def shortage(xyz: Floats, floor: float | None) -> str:
    """Why nothing can be built from these points, if that is so."""
    if floor is None or len(xyz) < MIN_POINTS:
        return f"The footprint holds {len(xyz) or 'no'} building points; it needs {MIN_POINTS}."
    if np.sort(xyz[:, 2])[-MIN_POINTS] < floor + 2 * MIN_WALL:
        return "The building points do not rise above the ground height."
    return ""


@dataclass(frozen=True, eq=False)
class Modeller:
    floor: float
    frame: Frame
    settings: ReconstructSettings
    feedback: Feedback

    def parts(self, outline: shapely.Polygon, xyz: Floats) -> list[Modelled]:
        """The largest first."""
        site = Site.survey(outline, self.floor, xyz, self.settings)
        if self.settings.method == "layered":
            return [self._layered(site, xyz)]
        if self.settings.method == "planar" or LOD22 not in self.settings.lod:
            return [self._planar(site, xyz)]
        planes = site.planes(self.settings, self.feedback)
        found = self._with_towers(site, xyz) if may_have_towers(site, planes, xyz) else []
        return found or [self._planar(site, xyz, planes)]

    def _climb(self, site: Site, xyz: Floats, offers: Iterator[drafts.Draft]) -> Modelled:
        return Modelled(site, xyz, Ladder(site, self.frame, self.settings).climb(offers))

    def _layered(self, site: Site, xyz: Floats) -> Modelled:
        return self._climb(site, xyz, drafts.layered(site, xyz, self.settings, self.feedback))

    def _planar(self, site: Site, xyz: Floats, planes: Planes | None = None) -> Modelled:
        return self._climb(site, xyz, drafts.planar(site, self.settings, self.feedback, planes))

    def _with_towers(self, site: Site, xyz: Floats) -> list[Modelled]:
        """None, unless some tower is better in layers and every part reaches LoD2.2."""
        towers = []
        for tower in find_towers(site, xyz, self.feedback):
            is_whole = tower.outline.area > WHOLE * site.outline.area
            if modelled := self._tower(tower, site.outline if is_whole else tower.outline, xyz):
                if is_whole:
                    return [modelled]
                towers.append(modelled)
        if not towers:
            return []
        taken = [each.site.outline for each in towers]
        for joint in (JOINT, WIDE_JOINT):  # mending a pinch in the rest can close a narrow joint
            cut = shapely.union_all(shapely.buffer(taken, joint, join_style="mitre"))
            shapes = _clean(site.outline.difference(cut))
            if are_apart := _are_apart(taken + shapes):
                break
        if not are_apart:
            return []
        rest = [self._within(shape, xyz) for shape in shapes]
        found = towers + [self._planar(*each) for each in rest if each]
        is_sound = all(rest) and all(LOD22 in each.result.solids for each in found)
        return sorted(found, key=lambda each: -each.site.outline.area) if is_sound else []

    def _within(self, outline: shapely.Polygon, xyz: Floats) -> tuple[Site, Floats] | None:
        own = xyz[shapely.contains_xy(outline, xyz[:, 0], xyz[:, 1])]
        return (
            None
            if shortage(own, self.floor)
            else (Site.survey(outline, self.floor, own, self.settings), own)
        )

    def _tower(self, tower: Tower, outline: shapely.Polygon, xyz: Floats) -> Modelled | None:
        shapes = _clean(outline)
        own = self._within(shapes[0], xyz) if shapes else None
        if own is None:
            return None
        limit = self._error(self._planar(*own))
        if not tower.is_round and limit < PLANAR:
            return None
        layered = self._layered(*own)
        return (
            layered
            if self._error(layered) < limit * (WORSE_IF_ROUND if tower.is_round else WORSE)
            else None
        )

    def _error(self, modelled: Modelled) -> float:
        solid = modelled.result.solids.get(LOD22)
        if solid is None:
            return np.inf
        xyz = modelled.xyz + self.frame.origin * self.frame.units.scale
        return float(
            np.sqrt(
                np.mean(distances(xyz, metric_faces(solid, self.frame.units), self.feedback) ** 2)
            )
        )


def _clean(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return outlines(shape, Frame(np.zeros(3), Units()), 1e-4)[0]


def _are_apart(shapes: list[shapely.Polygon]) -> bool:
    pairs = itertools.combinations(shapes, 2)
    return all(one.distance(other) > JOINT / 2 for one, other in pairs)
