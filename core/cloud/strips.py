"""Tells the flight strips of a cloud apart, and takes out their offsets on one building."""

from __future__ import annotations

import itertools

import numpy as np
from laspy import ScaleAwarePointRecord as Record

from ..geometry.arrays import Floats, Ints, Mask, NDArray, groups, lengths
from ..geometry.neighbourhoods import first_of_voxels, local_planes, tree_of
from .points import PIERCED, Points
from .roofs import STEEPEST, VOXEL

Passes = NDArray[np.uint32]  # the point source id, then 16 bits of the GPS time in seconds
PAUSE = 5  # s without a point on a building, after which the next is of another pass
LATEST = 1e15  # s; a damaged time may be too large for a whole number
MOST_STRIPS = 8  # on one building; the smaller ones beyond these stay as they are
FEWEST = 25  # points of each strip, and pairs of a point and a plane for each
PATCH, PROBES = 6, 200  # points to a plane, and of one strip that are held against another
ROUGHEST = 0.08  # m, of a patch on a face
LARGEST = 0.6  # m; surfaces further apart are different ones
USUAL = 0.15  # m of offset. It holds back a strip that shares little of the roof with the others
TILTED = 0.12  # RMS of the normals along a direction; noise alone gives less
ROUNDS, OUTLIER = 6, 4.0  # of weighing, and the spreads at which a pair no longer counts
NOTABLE = 0.04  # m between the strips, across the roof
SIGNIFICANT = 5.0  # standard errors


def passes_of(chunk: Record) -> Passes | None:
    """What tells each point's strip, if anything does."""
    found: Passes = np.asarray(chunk.point_source_id).astype(np.uint32) << np.uint32(16)
    if "gps_time" in chunk.point_format.dimension_names:
        seconds = np.array(chunk.gps_time)
        if not -LATEST <= seconds.min(initial=0) <= seconds.max(initial=0) <= LATEST:
            seconds = np.nan_to_num(seconds, posinf=0, neginf=0).clip(-LATEST, LATEST)
        found |= seconds.astype(np.int64).astype(np.uint16)
    return found if found.any() else None


def strips_of(passes: Passes) -> Ints:
    """Number the strips: those of different sources, and those of one that a pause parts.

    >>> strips_of(np.array([100, 400, 102, 7 << 16], np.uint32)).tolist()
    [0, 1, 0, 2]
    """
    flown = np.unique(passes).astype(np.int64)
    is_next = (np.diff(flown) > PAUSE) | (np.diff(flown >> 16) > 0)
    return flown[1:][is_next].searchsorted(passes, "right")


def aligned(points: Points, on_roof: Mask) -> tuple[Points, float]:
    """The points with their strips brought together on a roof, and the largest offset in metres.

    The roof's points keep their mean position. Strips that agree within the noise are not moved.
    """
    if points.passes is None or not on_roof.any():
        return points, 0.0
    opaque = (on_roof & (points.clues & PIERCED == 0)).nonzero()[0]
    if len(opaque) < 2 * FEWEST or _is_one_pass(points.passes[opaque]):
        return points, 0.0
    strip = strips_of(points.passes)
    members = sorted(groups(strip[opaque]).items(), key=lambda each: -len(each[1]))[:MOST_STRIPS]
    members = [(number, opaque[at]) for number, at in members if len(at) >= FEWEST]
    offsets = _offsets([points.xyz[at] for _, at in members]) if len(members) > 1 else None
    if offsets is None:
        return points, 0.0
    moves = np.zeros((strip.max() + 1, 3))
    moves[[number for number, _ in members]] = offsets
    largest = float(lengths(offsets[:, None] - offsets).max())
    return points.moved(points.xyz - moves[strip]), largest


def _is_one_pass(passes: Passes) -> bool:
    first, last = int(passes.min()), int(passes.max())
    return last - first <= PAUSE and first >> 16 == last >> 16


def _offsets(strips: list[Floats]) -> Floats | None:
    """Each strip's shift from their mean, by robust least squares. None, if they agree."""
    rows, gaps = _pairs([xyz[first_of_voxels(xyz, VOXEL)] for xyz in strips])
    if len(gaps) < FEWEST * len(strips):
        return None
    told = _told_directions(rows.reshape(-1, 3))
    rows = (rows.reshape(len(gaps), -1, 3) @ told).reshape(len(gaps), -1)
    weights, spread = np.ones(len(gaps)), float(np.std(gaps))
    for _ in range(ROUNDS):
        weighted = rows.T * weights
        stiffness = (max(spread, 1e-3) / USUAL) ** 2 * np.eye(rows.shape[1])
        shifts = np.linalg.solve(weighted @ rows + stiffness, weighted @ gaps)
        left = np.abs(gaps - rows @ shifts)
        spread = 1.48 * float(np.median(left)) + 1e-6
        weights = np.maximum(1 - (left / (OUTLIER * spread)) ** 2, 0) ** 2
    explained = weights @ (rows @ shifts) ** 2
    # Neighbouring pairs share points, and each unknown explains some noise.
    is_real = explained > spread**2 * (SIGNIFICANT**2 + 3 * rows.shape[1])
    if not is_real or explained < NOTABLE**2 * weights.sum():
        return None
    found = shifts.reshape(len(strips), -1) @ told.T
    return found - np.average(found, axis=0, weights=[len(xyz) for xyz in strips])


def _told_directions(normals: Floats) -> Floats:
    """Those in which a shift shows on these faces, as columns. Along a gable's ridge none does."""
    moments, directions = np.linalg.eigh(normals.T @ normals)
    return directions[:, moments > TILTED**2 * moments.sum()]


def _pairs(strips: list[Floats]) -> tuple[Floats, Floats]:
    """How far points lie off the planes of other strips, after how that depends on the shifts."""
    trees = [tree_of(xyz[:, :2]) for xyz in strips]
    rows, gaps = [np.zeros((0, 3 * len(strips)))], [np.zeros(0)]
    for one, other in itertools.permutations(range(len(strips)), 2):
        probes, xyz = strips[one][:: len(strips[one]) // PROBES + 1], strips[other]
        if len(xyz) < PATCH:
            continue
        distances, patches = trees[other].query(probes[:, :2], PATCH)
        normals, roughness, _ = local_planes(xyz, patches)
        away = probes - xyz[patches].mean(axis=1)
        gap = np.einsum("nj,nj->n", away, normals)
        # A point must lie amid its patch, and the patch must be no line, as a scan leaves.
        is_sound = (lengths(away[:, :2]) < distances[:, -1] / 2) & _is_wide(xyz[patches, :2])
        is_sound &= (roughness < ROUGHEST) & (normals[:, 2] > STEEPEST) & (np.abs(gap) < LARGEST)
        row = np.zeros((is_sound.sum(), len(strips), 3))
        row[:, one], row[:, other] = normals[is_sound], -normals[is_sound]
        rows.append(row.reshape(len(row), 3 * len(strips)))
        gaps.append(gap[is_sound])
    return np.vstack(rows), np.concatenate(gaps)


def _is_wide(patches: Floats) -> Mask:
    """Which patches are at least a quarter as wide as they are long."""
    x, y = (patches - patches.mean(axis=1, keepdims=True)).T
    xx, yy, xy = (x * x).sum(axis=0), (y * y).sum(axis=0), (x * y).sum(axis=0)
    return 18 * (xx * yy - xy**2) > (xx + yy) ** 2
