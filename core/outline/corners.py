"""Corners of a ring by smoothed k-cosine with an adaptive support region (Wang et al. 2016)."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..geometry.arrays import Floats, Ints

MIN_TURN = math.radians(35)
SMOOTHING = 1.0  # samples
SUPPORTS = np.arange(2, 13)  # samples on either side


def turns(xy: Floats) -> Floats:
    """The angle by which a ring of evenly spaced samples turns at each, over its own support.

    The support widens while its chord lengthens and the sample stands out ever more from it.
    """
    count, widest = len(xy), SUPPORTS[-1]
    smooth = ndimage.gaussian_filter1d(xy, SMOOTHING, axis=0, mode="wrap")
    ring = smooth.T.take(np.arange(-widest, count + widest), 1, mode="wrap")
    shifted = sliding_window_view(ring, count, axis=1)
    own = shifted[:, widest, None]
    (a, b), (c, d) = own - shifted[:, widest - SUPPORTS], shifted[:, widest + SUPPORTS] - own
    chord, twice_area = np.sqrt((a + c) ** 2 + (b + d) ** 2) + 1e-12, np.abs(a * d - b * c)
    height = twice_area / chord**2
    grows = (chord[1:] > chord[:-1]) & (height[1:] > height[:-1])
    at = np.logical_and.accumulate(grows).sum(axis=0), np.arange(count)
    return np.arctan2(twice_area[at], a[at] * c[at] + b[at] * d[at])


def corners(xy: Floats) -> Ints:
    """The samples at which the ring turns most, the sharpest first."""
    turn = turns(xy)
    found = np.flatnonzero(
        (turn > MIN_TURN) & (turn >= ndimage.maximum_filter1d(turn, 5, mode="wrap"))
    )
    return found[np.argsort(-turn[found], kind="stable")]
