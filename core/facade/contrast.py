"""Where a wall that was matched from images looks unlike itself: glass has points there."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Ints, Mask

LEAST = 0.25, 0.2, 0.12, 0.12  # contrasts: brightness and two hues as logarithms, and depth in m
MOST_ODD = 0.3  # of a wall
WIDEST = 33  # cells; a wider dark stretch is another kind of wall
REACH = 1.5  # cells into a hole for which the points on its rim speak


def contrast(
    cell: Ints, shape: tuple[int, int], depths: Floats, colours: np.ndarray
) -> tuple[Mask, Mask]:
    """The cells that are plain wall; and those that are darker, of another hue or further back.

    Each is compared along its row, so that a plinth or a cornice is nothing odd.
    """

    def smooth(values: Floats | None) -> Floats:
        sums = np.bincount(cell, values, shape[0] * shape[1]).reshape(shape)
        return ndimage.gaussian_filter(sums * 1.0, 0.55, truncate=2)

    def beside(means: Floats, share: float) -> Floats:
        usual = ndimage.percentile_filter(means[::2], share, (13, 1), mode="mirror")
        return usual.repeat(2, axis=0)[: shape[0]]

    counts = smooth(None)
    gaps, nearest = ndimage.distance_transform_edt(counts == 0, return_indices=True)
    tones = np.log(colours + 0.1 * colours.mean() + 1e-9)
    mean = tones.mean(axis=1)
    light, *hues, depth = (
        (smooth(values) / np.maximum(counts, 1e-9))[tuple(nearest)] / least
        for values, least in zip(
            (mean, tones[:, 0] - tones[:, 2], tones[:, 1] - mean, depths), LEAST
        )
    )
    lit = ndimage.grey_closing(ndimage.median_filter(light, (5, 1), mode="mirror"), (WIDEST, 1))
    oddness = np.maximum(lit - light, 0) ** 2 + np.maximum(beside(depth, 62) - depth, 0) ** 2
    plain = tuple(ndimage.distance_transform_edt(oddness > 1, (1, 50), False, True))
    for hue in hues:
        oddness += (hue - beside(hue[plain], 50)) ** 2
    is_odd = oddness > max(1, np.percentile(oddness[gaps == 0], 100 * (1 - MOST_ODD)))
    return ~is_odd & (gaps == 0), is_odd & (gaps < REACH)
