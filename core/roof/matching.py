"""Tells a cloud from image matching, whose errors come in patches and whose edges are rounded."""

from __future__ import annotations

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, lengths
from .sample import Sample

# A laser's errors are independent: tiles and sag leave neighbours about 0.01 m in common.
WAVY, WAVY_SHARE = 0.018, 0.8  # m, and of the noise between neighbours
DENSE = 0.3  # m of spacing; no one matches images more sparsely and still shows the patches
WAVES = 5.0  # times the waviness: the tolerance that keeps a bump in its plane
RAMP_NORMAL_Z, RAMP_WIDTH = 0.65, 1.2  # steeper than 50° and narrower than this many m in plan


def waviness(sample: Sample, labels: Ints, fits: Floats) -> float:
    """The error that neighbours on a roof plane share, in m. `fits` are normals and offsets."""
    if not len(fits):
        return 0.0
    own = fits[labels]
    errors = np.einsum("nj,nj->n", own[:, :3], sample.xyz) + own[:, 3]
    at = np.flatnonzero((labels >= 0) & (np.abs(own[:, 2]) > RAMP_NORMAL_Z))
    others = sample.neighbours[at, 1:4]
    products = (errors[at, None] * errors[others])[labels[others] == labels[at, None]]
    return float(max(products.mean(), 0) ** 0.5) if len(products) else 0.0


def is_matched(sample: Sample, waves: float) -> bool:
    return waves > max(WAVY, WAVY_SHARE * sample.noise) and sample.spacing < DENSE


def are_ramps(sums: Floats, fits: Floats) -> Mask:
    """Which planes are only the slopes that such a cloud makes of walls. `sums` are moments."""
    centres = sums[:, :2, 3] / sums[:, 3:, 3]
    scatter = sums[:, :2, :2] / sums[:, 3:, 3:] - centres[:, :, None] * centres[:, None]
    downhill = fits[:, :2] / np.maximum(lengths(fits[:, :2]), 1e-9)[:, None]
    width = np.sqrt(12 * np.abs(np.einsum("ki,kij,kj->k", downhill, scatter, downhill)))
    return (np.abs(fits[:, 2]) < RAMP_NORMAL_Z) & (width < RAMP_WIDTH)
