"""Finds the points that a cloud holds more than once, as where buffered tiles meet."""

from __future__ import annotations

import itertools

import numpy as np

from ..geometry.arrays import Floats, Ints, among, groups
from ..geometry.boxes import common_box, holds
from ..geometry.neighbourhoods import tree_of
from .points import IS_BUILDING, IS_GROUND, OTHER, Points

FINEST = 1e-4  # units; no format that we read keeps coordinates more finely
REROUNDED = 0.012  # units by which a copy differs at most, on a grid of centimetres
MOSTLY = 0.5  # of the points where two files overlap have such a partner, if one is a copy
PROBES = 200
_MIXERS = np.array([0x1E3779B97F4A7C15, 0x42B2AE3D27D4EB4F, 0x165667B19E3779F9], np.int64)


def originals(points: Points, files: Ints) -> Ints:
    """For each point, the one that counts in its place: itself, unless it is a copy.

    Of twins, the one with the most telling class counts, and then the newest.
    """
    keys = np.rint(points.xyz / FINEST).astype(np.int64) @ _MIXERS  # wraps around, as a hash does
    if len(files) and files.min() != files.max():
        for one, other in itertools.combinations(groups(files).values(), 2):
            copies, sources = _rerounded(points.xyz[one], points.xyz[other])
            keys[other[copies]] = keys[one[sources]]
    found, at = np.arange(len(points)), _sharing_slots(keys)
    ordered = np.sort(keys[at])
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return found
    at = at[among(keys[at], repeated)]
    twins = points[at]
    days = np.zeros(len(at), int) if twins.days is None else twins.days.astype(int)
    has_no_role = twins.clues & (IS_GROUND | IS_BUILDING) == 0
    ranks = [twins.clues, twins.classes, -days, twins.classes <= OTHER, has_no_role]
    at = at[np.lexsort([files[at], *ranks, keys[at]])]
    is_first = np.append(True, keys[at[1:]] != keys[at[:-1]])
    found[at] = at[is_first][is_first.cumsum() - 1]
    return found


def _sharing_slots(keys: Ints) -> Ints:
    """The few keys that may be repeated, since they meet another in a hash table."""
    bits, own = len(keys).bit_length() + 2, np.arange(len(keys), dtype=np.int32)
    slots = keys >> (64 - bits)  # half are negative, and count from the table's end
    table = np.empty(1 << bits, np.int32)
    table[slots] = own
    holder = table[slots]
    is_shared = holder != own
    is_shared[holder[is_shared]] = True
    return np.flatnonzero(is_shared)


def _rerounded(one: Floats, other: Floats) -> tuple[Ints, Ints]:
    """The points of `other` that are those of `one` on another grid, and which those are."""
    box = common_box(one, other, REROUNDED)
    first, second = np.flatnonzero(holds(box, one)), np.flatnonzero(holds(box, other))
    if min(len(first), len(second)) < PROBES / 10:
        return second[:0], first[:0]
    tree = tree_of(one[first])

    def partners(among: Ints) -> Ints:
        return tree.query(other[among], p=np.inf, distance_upper_bound=REROUNDED)[1]

    share = (partners(second[:: len(second) // PROBES + 1]) < len(first)).mean()
    if share * len(second) < MOSTLY * min(len(first), len(second)):
        return second[:0], first[:0]
    found = partners(second)
    return second[found < len(first)], first[found[found < len(first)]]
