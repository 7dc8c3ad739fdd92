"""The eaves and parapets all round a part (Wang et al. 2016), with those that follow from them."""

from __future__ import annotations

import dataclasses
from typing import TypeVar

import numpy as np

from ..geometry.arrays import Floats, groups
from ..model.xbml_elements import ESTIMATED, INFERRED, OBSERVED, Eave, Parapet, Trim
from .covering import Covering
from .eaves import measure_eave, roof_edge
from .elevation import MIN_SIDE, Elevation
from .parapets import flat_stations, measure_parapet

IN_PLACE = 0.1  # m; a wall this near to its footprint stays there
MAX_ASKEW = 0.4  # m by which a wall's ends may differ from its middle, for it to be moved as one

Kind = TypeVar("Kind", bound=Trim)


def measure_trims(
    walls: list[Elevation], covering: Covering
) -> tuple[list[float], list[Eave | None], list[Parapet | None]]:
    """For each side of the outline: how far it moves outwards, its eave and its parapet."""
    shifts = [_shift(wall) for wall in walls]
    parapets = [measure_parapet(wall, covering) for wall in walls]
    edges = [roof_edge(wall, parapet) for wall, parapet in zip(walls, parapets)]
    eaves: list[Eave | None] = []
    for wall, shift, edge in zip(walls, shifts, edges):
        eaves.append(None if edge is None else measure_eave(wall, *edge, shift))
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


def _shift(wall: Elevation) -> float | None:
    """How far outwards the wall moves, if the points show where it stands."""
    plane = wall.plane
    if plane is None or abs(plane.tilt) * wall.line.length / 2 > MAX_ASKEW:
        return None
    return round(plane.out, 2) if abs(plane.out) > IN_PLACE else 0.0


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
            if (
                guess
                and not parapets[at]
                and not wall.is_party
                and flat_stations(wall, covering).all()
            ):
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
