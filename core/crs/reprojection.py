"""Moves coordinates from one CRS to another."""

from __future__ import annotations

import numpy as np
import pyproj

from ..errors import RoofsmithError
from ..geometry.arrays import Floats
from .codes import epsg_code
from .parts import CRS, horizontal, is_local, plan_part, same_unit, unit_of


def same_plan(one: CRS | None, other: CRS | None) -> bool:
    """Whether plan coordinates carry over unchanged. An unknown place is taken to match."""
    if one is None or other is None or one is other:
        return True
    if is_local(one) or is_local(other):
        return one.is_geographic or other.is_geographic or same_unit(unit_of(one), unit_of(other))
    return horizontal(one).equals(horizontal(other), ignore_axis_order=True)


def placed(crs: CRS) -> CRS:
    """The plan part. Its own shift to WGS 84 counts only if the EPSG has no better to offer."""
    plan = plan_part(crs)
    return horizontal(plan) if plan.is_bound and epsg_code(horizontal(plan)) else plan


def _transformer(source: CRS, target: CRS) -> pyproj.Transformer:
    if is_local(source) or is_local(target):
        scale = unit_of(source) / unit_of(target)
        return pyproj.Transformer.from_pipeline(f"+proj=affine +s11={scale!r} +s22={scale!r}")
    try:
        return pyproj.Transformer.from_crs(placed(source), placed(target), always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise RoofsmithError(
            f"There is no way from {source.name} to {target.name}. Check both CRSs."
        ) from error


class Reprojection:
    """Moves plan coordinates, easting first, from one CRS to another."""

    def __init__(self, source: CRS | None, target: CRS | None) -> None:
        self._transformer, self.needs_z = None, False
        if source and target and not same_plan(source, target):
            self._transformer, self.needs_z = _transformer(source, target), source.is_geocentric

    @property
    def moves(self) -> bool:
        return self._transformer is not None

    def __call__(self, xy: Floats) -> Floats:
        if self._transformer is None:
            return xy
        return np.column_stack(self._transformer.transform(xy[:, 0], xy[:, 1]))

    def points(self, xyz: Floats) -> Floats:
        """The moved points. Heights stay; Earth-centred points get theirs above the ellipsoid."""
        if self._transformer and self.needs_z:
            return np.column_stack(self._transformer.transform(*xyz.T))
        return np.column_stack([self(xyz[:, :2]), xyz[:, 2]])

    def box(self, box: Floats, z_range: tuple[float, float] = (0.0, 0.0)) -> Floats:
        """The box around the moved corners of a box. Only an Earth-centred one needs its z."""
        plan = box[[0, 1, 2, 1, 2, 3, 0, 3]].reshape(4, 2)
        corners = self.points(np.array([(x, y, z) for x, y in plan for z in z_range]))[:, :2]
        return np.append(corners.min(axis=0), corners.max(axis=0))
