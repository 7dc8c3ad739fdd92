"""Corners of a ring by smoothed k-cosine with an adaptive support region (Wang et al. 2016)."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Ints, cross2, lengths

MIN_TURN = math.radians(35)
SMOOTHING = 1.0  # samples
SUPPORTS = np.arange(2, 13)  # samples on either side


def turns(xy: Floats) -> Floats:
    """The angle by which a ring of evenly spaced samples turns at each, over its own support.

    The support widens while its chord lengthens and the sample stands out ever more from it.
    """
    smooth = ndimage.gaussian_filter1d(xy, SMOOTHING, axis=0, mode="wrap")
    at = np.arange(len(xy))
    back = smooth - smooth[(at - SUPPORTS[:, None]) % len(xy)]
    ahead = smooth[(at + SUPPORTS[:, None]) % len(xy)] - smooth
    chord, twice_area = lengths(back + ahead) + 1e-12, np.abs(cross2(back, ahead))
    grows = (np.diff(chord, axis=0) > 0) & (np.diff(twice_area / chord**2, axis=0) > 0)
    support = np.cumprod(grows, axis=0).sum(axis=0)
    return np.arctan2(twice_area, (back * ahead).sum(axis=2))[support, at]


def corners(xy: Floats) -> Ints:
    """The samples at which the ring turns most, the sharpest first."""
    turn = turns(xy)
    found = np.flatnonzero(
        (turn > MIN_TURN) & (turn >= ndimage.maximum_filter1d(turn, 5, mode="wrap"))
    )
    return found[np.argsort(-turn[found], kind="stable")]
