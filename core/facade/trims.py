"""Measures the eaves and parapets along the top of each wall (Wang et al. 2016, 2.4.4)."""

from __future__ import annotations

import dataclasses
import math
from typing import TypeVar

import numpy as np

from ..arrays import Floats, Mask, groups
from ..cloud.points import GREEN, GROUND
from ..elements import ESTIMATED, INFERRED, OBSERVED, Eave, Parapet, Trim
from .covering import Covering
from .elevation import CELL, MAX_OVERHANG, Elevation, station_of

MIN_SIDE = 2.0  # m; on a shorter one there are too few points to measure
MIN_OVERHANG = 0.15  # m; less is a gutter, or the error of the footprint
MIN_PARAPET = 0.25  # m
EAVE_THICKNESS, PARAPET_THICKNESS = 0.15, 0.25  # m, where the points do not show them
ON_ROOF = 0.15  # m
PER_STRETCH = 20  # roof points per metre outwards, in each stretch that gives an edge
IN_PLACE = 0.1  # m; a wall this near to its footprint stays there

Kind = TypeVar("Kind", bound=Trim)


def setback(wall: Elevation) -> float | None:
    """How far outwards the wall moves, if the points show where it stands."""
    plane = wall.plane
    if plane is None or abs(plane.tilt) * wall.line.length / 2 > 0.4:
        return None
    return round(plane.out, 2) if abs(plane.out) > IN_PLACE else 0.0


def measure_trims(
    walls: list[Elevation], covering: Covering
) -> tuple[list[float], list[Eave | None], list[Parapet | None]]:
    """For each side of the outline: how far it moves outwards, its eave and its parapet."""
    shifts = [setback(wall) for wall in walls]
    parapets = [_parapet(wall, covering) for wall in walls]
    edges = [_edge(wall, parapet) for wall, parapet in zip(walls, parapets)]
    eaves: list[Eave | None] = []
    for wall, shift, edge in zip(walls, shifts, edges):
        eaves.append(None if edge is None else _eave(wall, *edge, shift))
    is_verge = [np.ptp(wall.top) > 0.15 * wall.line.length / 2 for wall in walls]
    seen = [(at, eaves[at]) for at, shift in enumerate(shifts) if shift is not None and edges[at]]
    moves = [shift or 0.0 for shift in shifts]
    for at, (wall, edge) in enumerate(zip(walls, edges)):
        if shifts[at] is None and eaves[at] is None and edge and seen:
            # The roof ends at the footprint, and the wall under it was not seen.
            level = np.median(wall.top)
            like = [
                e
                for k, e in seen
                if is_verge[k] == is_verge[at] and abs(np.median(walls[k].top) - level) < 1.5
            ]
            if guess := _typical(like):
                eaves[at], moves[at] = guess, round(edge[0] - guess.overhang, 2)
    parapets = _completed(walls, parapets, covering)
    return (
        moves,
        _evened(eaves, "thickness", 0.1),
        _evened(_evened(parapets, "height", 0.12), "thickness", 0.2),
    )


def _is_solid(wall: Elevation) -> Mask:
    return (wall.points.clues & GREEN == 0) & (wall.points.classes != GROUND)


def _density(wall: Elevation) -> float:
    """Points per m² of plan on the roof just inside."""
    out = wall.points.xyz[:, 1]
    return float(
        ((np.abs(wall.under_roof) < ON_ROOF) & (out < -0.8) & (out > -2)).sum()
        / (1.2 * wall.line.length)
    )


def _edge(wall: Elevation, parapet: Parapet | None) -> tuple[float, float] | None:
    """How far out from the line the roof ends, and the share of the side that agrees."""
    density, length = _density(wall), wall.line.length
    if wall.is_party or length < MIN_SIDE or density < 1:
        return None
    along, out, _ = wall.points.xyz.T
    out = out - (wall.plane.tilt * (along - length / 2) if wall.plane else 0)
    above = -wall.under_roof - (parapet.height if parapet else 0)
    on = _is_solid(wall) & (np.abs(above) < ON_ROOF) & (out > -1.5)
    count = max(int(length / max(PER_STRETCH / density, 1)), 1)
    gap = max(0.3, 6 * count / (density * length))
    ends = []
    for own in groups((along[on] * count / length).astype(np.int64)).values():
        ordered = np.sort(out[on][own])
        breaks = np.flatnonzero((np.diff(ordered) > gap) & (ordered[1:] > 0))
        ends.append(ordered[breaks[0] if len(breaks) else -1])
    if len(ends) < 0.6 * count:
        return None
    # The outermost of scattered points falls short of the edge, and noise carries it beyond.
    edge = float(np.median(ends)) + math.log(2) * count / (density * length) - 0.02
    agree = (np.abs(np.subtract(ends, edge)) < 0.2).sum() / count
    return (edge, float(agree)) if agree >= 0.5 and edge < MAX_OVERHANG + 0.2 else None


def _eave(wall: Elevation, edge: float, agree: float, shift: float | None) -> Eave | None:
    overhang = edge - (shift or 0.0)
    is_seen = shift is not None and wall.plane is not None
    blur = wall.plane.noise if wall.plane else 0.05
    if not MIN_OVERHANG + blur <= overhang <= MAX_OVERHANG:
        return None
    along, out, _ = wall.points.xyz.T
    # The fascia's points lie evenly between the roof and the underside.
    on_fascia = (np.abs(out - edge) < 0.07) & (wall.under_roof > 0.08) & (wall.under_roof < 0.7)
    drops = wall.under_roof[on_fascia & _is_solid(wall)]
    is_measured = len(drops) >= 6 and len(np.unique((along[on_fascia] / 2).astype(int))) >= 3
    return Eave(
        source=OBSERVED,
        confidence=round(agree * (1 if is_seen else 0.8), 2),
        overhang=round(overhang, 2),
        thickness=round(float(np.percentile(drops, 90)), 2) if is_measured else EAVE_THICKNESS,
        thickness_source=OBSERVED if is_measured else ESTIMATED,
    )


def _is_flat(wall: Elevation, covering: Covering) -> Mask:
    return covering.is_flat[wall.face] & (wall.face >= 0)


def _parapet(wall: Elevation, covering: Covering) -> Parapet | None:
    """A narrow, level ridge of points over the edge of a flat roof."""
    is_flat, density = _is_flat(wall, covering), _density(wall)
    length = is_flat.sum() * CELL
    if length < MIN_SIDE or density < 1:
        return None
    (along, out, _), above = wall.points.xyz.T, -wall.under_roof
    near = _is_solid(wall) & is_flat[station_of(along, len(is_flat))]
    high = near & (above > MIN_PARAPET - 0.05) & (above < 2) & (out > -1.5) & (out < MAX_OVERHANG)
    if high.sum() < 5:
        return None
    ordered = np.sort(above[high])
    votes = ordered.searchsorted(ordered + 0.07) - ordered.searchsorted(ordered - 0.07)
    on_top = high & (np.abs(above - ordered[votes >= 0.7 * votes.max()].max()) < 0.14)
    height = float(np.median(above[on_top]))
    inner, middle, outer = np.percentile(out[on_top], [12, 50, 88])
    stretch = max(1.0, 12 / density)
    covered = len(np.unique((along[on_top] / stretch).astype(int))) * stretch / length
    beneath = near & (np.abs(above) < ON_ROOF) & (out > middle - 1.2) & (out < middle - 0.3)
    is_own = middle > -0.7 and (middle < 0.05 or not wall.is_party)
    is_ridge = is_own and outer - inner < 0.7 and beneath.sum() > 0.3 * density * length
    if (
        height < MIN_PARAPET
        or on_top.sum() < max(5, 0.07 * density * length)
        or covered < 0.6
        or not is_ridge
    ):
        return None
    is_measured = on_top.sum() >= 15
    thickness = (
        float(np.clip((outer - inner) / 0.76, 0.1, 0.8)) if is_measured else PARAPET_THICKNESS
    )
    return Parapet(
        source=OBSERVED,
        confidence=round(min(covered, 1) * (1 - math.exp(-on_top.sum() / 8)), 2),
        height=round(height, 2),
        thickness=round(thickness, 2),
        thickness_source=OBSERVED if is_measured else ESTIMATED,
    )


def _completed(
    walls: list[Elevation], parapets: list[Parapet | None], covering: Covering
) -> list[Parapet | None]:
    """A parapet runs on along the sides of its roof where too few points could have hit it."""
    faces = [int(np.median(wall.face)) for wall in walls]
    found = list(parapets)
    for face, sides in groups(np.array(faces)).items():
        seen = [at for at in sides if parapets[at]]
        length = sum(walls[at].line.length for at in sides)
        if face < 0 or sum(walls[at].line.length for at in seen) < 0.5 * length:
            continue
        guess = _typical([parapets[at] for at in seen])
        for at in sides:
            wall = walls[at]
            if guess and not parapets[at] and not wall.is_party and _is_flat(wall, covering).all():
                is_there = (np.abs(wall.under_roof + guess.height) < 0.12) & (
                    np.abs(wall.points.xyz[:, 1]) < 1.2
                )
                if wall.line.length < 2 * MIN_SIDE or is_there.sum() >= 2:
                    found[at] = dataclasses.replace(guess)
    return found


def _typical(trims: list[Kind | None]) -> Kind | None:
    """The middle one of those that were observed, if most sides have one, as an inference."""
    present = [trim for trim in trims if trim]
    if len(present) <= len(trims) / 2:
        return None
    present.sort(key=lambda trim: getattr(trim, "overhang", 0) + getattr(trim, "height", 0))
    middle = present[len(present) // 2]
    return dataclasses.replace(
        middle,
        source=INFERRED,
        confidence=round((middle.confidence or 0) / 2, 2),
        thickness_source=INFERRED if middle.thickness_source == OBSERVED else ESTIMATED,
    )


def _evened(trims: list[Kind | None], name: str, within: float) -> list[Kind | None]:
    """Sizes that differ by no more than their error become one, so that the corners close."""
    measured = [t for t in trims if t and (name != "thickness" or t.thickness_source == OBSERVED)]
    sizes: Floats = np.array([getattr(trim, name) for trim in measured])
    if len(sizes):
        usual = round(float(np.median(sizes)), 2)
        for trim in filter(None, trims):
            if trim not in measured:
                trim.thickness, trim.thickness_source = usual, INFERRED
            elif abs(getattr(trim, name) - usual) <= within:
                setattr(trim, name, usual)
    return trims
