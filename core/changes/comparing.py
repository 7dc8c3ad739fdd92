"""Holds one building of the model against what the survey shows within its plan."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ..cloud.points import Points
from ..geometry.arrays import Floats, Mask, groups
from ..settings import ChangeSettings
from .findings import Change, Finding, Kind, Patch
from .placing import OldBuilding
from .shapes import closed, opened
from .view import View

RIM = 1.0  # m inside a plan, within which eaves, walls and a neighbour's roof blur what is seen
NARROWEST = 2.0  # m; a strip along a wall or a step that was drawn a little aside is narrower
ON_MODEL = 0.5  # m from the modelled roof, within which any point may be of it
EXACT, EXACT_SHARE = 0.3, 0.25  # m, and the share of a level roof that is so near if it is flat
CLUTTER = 1.5  # m above the ground: rubble, fences and cars, but no building
SEEN = 0.4  # of a building must be seen for it to be called unchanged or demolished
WHOLE = 0.6  # of a building that changed alike is a change at any size
INNER = 0.7  # of a changed patch lies inside its blurred rim, at the least
REMAINS = 0.2  # of what is seen of a demolished building may still look like a roof
STEPPED = 25  # the percentile of a patch and its fringe that must be changed: a slope fails
MENTIONED = 0.25  # of a building that was not seen is worth a remark


@dataclass(frozen=True, eq=False)
class _Cells:
    """What each cell of a view says about the model."""

    rise: Floats  # m of the survey above the model; NaN where that is not known
    stands: Mask
    is_gone: Mask
    is_hidden: Mask
    is_core: Mask  # away from the rim, and under no other building of the model


def compare(
    old: OldBuilding,
    overlapping: Sequence[OldBuilding],
    points: Points,
    ranks: tuple[float, float],
    settings: ChangeSettings,
) -> Finding:
    """`ranks` are the percentiles of a roof between which the model puts the top of a block."""
    if old.roof is None:
        return Finding(Change.UNKNOWN, remark="The model gives it no roof.")
    view = View.of(old.plan, points)
    cells = _read(old, old.roof.floor, overlapping, view, settings.min_change_height)
    core = cells.is_core.sum()
    if not core:
        return Finding(Change.UNKNOWN, remark="It is too small, or lies under another building.")
    stands, gone, hidden = (
        (each & cells.is_core).sum() / core
        for each in (cells.stands, cells.is_gone, cells.is_hidden)
    )
    seen, cell_area = stands + gone, view.grid.cell**2
    least = min(settings.min_change_area, WHOLE * old.plan.area) / cell_area
    remark = ""
    if 1 - seen > MENTIONED:
        cause = "hidden, as by trees" if 2 * hidden > 1 - seen else "not covered by the survey"
        remark = f"{1 - seen:.0%} of it is {cause}."
    remains = list(_patches(view, cells.stands & cells.is_core, least))
    if gone >= SEEN and stands <= REMAINS * seen and not remains:
        height = float(np.nanmedian(cells.rise[cells.is_gone]))
        return Finding(Change.DEMOLISHED, (Patch(Kind.REMOVED, old.plan, height),), remark)
    removed = _patches(view, cells.is_gone, INNER * least)
    found = [(Kind.REMOVED, own, cells.rise[own]) for own in removed]
    if _is_block(old, cells):
        found += _moved_blocks(old, view, cells, least, ranks, settings.min_change_height)
    else:
        found += _moved_roofs(view, cells, INNER * least, settings.min_change_height)
    shaped = (
        Patch(kind, _shape(view, own, old.plan), float(np.nanmedian(rise)))
        for kind, own, rise in found
        if np.isfinite(rise).any()
    )
    if patches := tuple(each for each in shaped if each.shape.area >= least * cell_area):
        return Finding(Change.ALTERED, patches, remark)
    if stands >= SEEN:
        return Finding(Change.UNCHANGED, remark=remark)
    return Finding(
        Change.UNKNOWN, remark=remark or "It shows roof and ground mixed, as glass does."
    )


def _read(
    old: OldBuilding, floor: float, overlapping: Sequence[OldBuilding], view: View, step: float
) -> _Cells:
    model = old.heights(view.xy)
    is_own = np.isfinite(model)
    for other in overlapping:
        is_own &= ~(other.heights(view.xy) > model + ON_MODEL)
    has_roof, has_ground = np.isfinite(view.roof), np.isfinite(view.ground)
    if has_ground.any():
        floor = float(np.median(view.ground[has_ground]))
    # Heights count before classes: a roof may be classed as ground, or not at all.
    is_like = np.abs(view.other - model) < ON_MODEL
    is_like &= 2 * is_like.sum() > np.count_nonzero(~has_roof)  # leaves are at any height
    top = np.where(has_roof, view.roof, np.where(is_like, view.other, view.ground))
    is_low = np.isnan(top) & (view.other < np.minimum(floor + CLUTTER, model - step / 2))
    top = np.where(is_low, view.other, top)
    rise = np.where(is_own, top - model, np.nan)
    is_gone = ~has_roof & (rise < -min(step, CLUTTER))
    depth = ndimage.distance_transform_edt(view.inside)[view.inside] * view.grid.cell
    is_core = is_own & (depth > min(RIM, depth.max(initial=0) / 2))
    is_hidden = np.isnan(top) & np.isfinite(view.other)
    stands = np.isfinite(rise) & ~is_gone
    # Open ground goes on under a hedge or a branch.
    is_gone |= is_hidden & is_own & _beside(view, is_gone, np.isfinite(rise))
    return _Cells(rise, stands, is_gone, is_hidden & ~is_gone, is_core)


def _beside(view: View, cells: Mask, is_seen: Mask) -> Mask:
    """The cells that lie close to some, and nearer to them than to any other that was seen."""
    if not cells.any():
        return cells
    gaps, nearest = ndimage.distance_transform_edt(~view.spread(is_seen), return_indices=True)
    return (view.spread(cells)[tuple(nearest)] & (gaps * view.grid.cell <= RIM))[view.inside]


def _is_block(old: OldBuilding, cells: _Cells) -> bool:
    """Whether its level faces only stand for a roof, of whose shape they say nothing."""
    is_exact = np.abs(cells.rise[cells.stands]) < EXACT
    return old.is_level and (old.is_generalised or is_exact.sum() < EXACT_SHARE * len(is_exact))


def _moved_blocks(
    old: OldBuilding,
    view: View,
    cells: _Cells,
    least: float,
    ranks: tuple[float, float],
    step: float,
) -> Iterator[tuple[Kind, Mask, Floats]]:
    """The blocks whose top lies a step beyond all the heights that it could have been given."""
    levels = np.round(np.nan_to_num(old.heights(view.xy)) / ON_MODEL).astype(np.int64)
    for members in groups(levels).values():
        is_level = np.zeros(len(levels), bool)
        is_level[members] = True
        pieces = list(_patches(view, is_level & ~cells.is_gone, least))
        if pieces:
            own = np.any(pieces, axis=0)
            rise = cells.rise[own & cells.stands]
            if len(rise) >= SEEN * own.sum():
                low, usual, high = np.percentile(rise, [ranks[0], sum(ranks) / 2, ranks[1]])
                if abs(usual) >= step and (low > step / 2 or high < -step / 2):
                    yield Kind.RAISED if usual > 0 else Kind.LOWERED, own, usual


def _moved_roofs(
    view: View, cells: _Cells, least: float, step: float
) -> Iterator[tuple[Kind, Mask, Floats]]:
    """The patches that a step parts from the model. Where it is only coarse, they slope into it."""
    for kind, sign in ((Kind.RAISED, 1), (Kind.LOWERED, -1)):
        rise = np.where(cells.stands, sign * cells.rise, np.nan)
        fringes = ndimage.label(view.spread(rise > ON_MODEL))[0][view.inside]
        for own in _patches(view, rise > step, least):
            around = np.isin(fringes, fringes[own & (fringes > 0)])
            if np.percentile(rise[around], STEPPED) > step:
                yield kind, own, cells.rise[own]


def _patches(view: View, cells: Mask, least: float) -> Iterator[Mask]:
    """The connected patches of so many cells, without what is narrow and without pinholes."""
    if cells.sum() < least:
        return
    whole = view.spread(cells)
    whole |= view.inside & (ndimage.uniform_filter(whole.astype(float), 3) > 0.6)
    radius = max(NARROWEST, view.spacing) / 2 / view.grid.cell
    depth = ndimage.distance_transform_edt(whole)
    # A small building may be narrow all over.
    radius = min(radius, ndimage.distance_transform_edt(view.inside).max() * WHOLE)
    if not (depth >= radius).any():
        return
    wide = whole & (ndimage.distance_transform_edt(depth < radius) <= radius)
    labels = ndimage.label(wide)[0][view.inside]
    for label in np.flatnonzero(np.bincount(labels)[1:] >= least) + 1:
        yield labels == label


def _shape(view: View, cells: Mask, plan: shapely.Geometry) -> shapely.Geometry:
    """The cells as a polygon, which takes in the thin strips between them and the plan's edge."""
    half = view.grid.cell / 2
    xy = view.xy[cells]
    squares = shapely.union_all(shapely.box(*(xy - 1.01 * half).T, *(xy + 1.01 * half).T))
    rest = opened(plan.difference(closed(squares, NARROWEST).simplify(2 * half)), RIM)
    pieces = shapely.get_parts(opened(plan.difference(rest), half))
    return max(pieces, key=lambda each: each.intersection(squares).area, default=squares)
