"""Tells a cloud from image matching, whose errors come in patches and whose edges are rounded."""

from __future__ import annotations

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, lengths, percentile
from ..geometry.neighbourhoods import voxels
from .sample import Sample
from .segment import MIN_TOLERANCE

# A laser's errors are independent: tiles and seams leave neighbours about 0.01 m in common.
WAVY, WAVY_SHARE = 0.02, 0.8  # m, and of the noise between neighbours
SAG = 3.0  # m; what the points of so wide a patch share is the warp of the roof itself
MEDIAN_TO_SIGMA = 1.483
DENSE = 0.3  # m of spacing; no one matches images more sparsely and still shows the patches
WAVES = 6.0  # times the waviness: the tolerance that keeps a bump in its plane
MAX_BLUR = 6.0  # beyond this, annexes would go with the bumps
RAMP_NORMAL_Z, RAMP_WIDTH = 0.65, 1.2  # steeper than 50° and narrower than this many m in plan


def waviness(sample: Sample, labels: Ints, fits: Floats) -> float:
    """The error that neighbours on a roof plane share, in m. `fits` are normals and offsets."""
    if not len(fits):
        return 0.0
    own = fits[labels]
    errors = np.einsum("nj,nj->n", own[:, :3], sample.xyz) + own[:, 3]
    patch = voxels(np.column_stack([sample.xyz[:, :2], labels * SAG]), SAG)[1]
    errors -= (np.bincount(patch, errors) / np.bincount(patch))[patch]
    at = np.flatnonzero((labels >= 0) & (np.abs(own[:, 2]) > RAMP_NORMAL_Z))
    others = sample.neighbours[at, 1:4]
    point, column = np.nonzero(labels[others] == labels[at, None])
    if not len(point):
        return 0.0
    # Their covariance, from medians, so that gutters and parapets do not count.
    one, other = errors[at[point]], errors[others[point, column]]
    shared = percentile(np.abs(one + other), 50) ** 2 - percentile(np.abs(one - other), 50) ** 2
    return float(max(shared, 0) ** 0.5 * MEDIAN_TO_SIGMA / 2)


def may_be_matched(sample: Sample) -> bool:
    """Whether its waviness is worth measuring."""
    return sample.spacing < DENSE and not sample.is_laser


def is_matched(sample: Sample, waves: float) -> bool:
    return waves > max(WAVY, WAVY_SHARE * sample.noise)


def blur_of(sample: Sample, is_rounded: bool, tolerance: float) -> float:
    """How many times dearer detail is than in a laser's cloud, since bumps look like it."""
    if not is_rounded and not sample.is_averaged:
        return 1.0
    return float(np.clip(tolerance / MIN_TOLERANCE, 1, MAX_BLUR))


def are_ramps(spreads: Floats, fits: Floats) -> Mask:
    """Which planes are only the slopes that such a cloud makes of walls."""
    downhill = fits[:, :2] / np.maximum(lengths(fits[:, :2]), 1e-9)[:, None]
    width = np.sqrt(12 * np.abs(np.einsum("ki,kij,kj->k", downhill, spreads, downhill)))
    return (np.abs(fits[:, 2]) < RAMP_NORMAL_Z) & (width < RAMP_WIDTH)
