"""A simulated orthophoto."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats
from .town import Town

PIXEL = 0.2  # m


def photograph(town: Town, rng: np.random.Generator) -> Callable[[Floats, int, int], Floats]:
    """A shaded picture from above, a little out of register, as orthophotos are on roofs."""
    shift, sun = rng.normal(0, 0.25, 2), rng.normal(0, 0.5, 2)
    west, south, east, north = town.bounds
    x, y = np.meshgrid(np.arange(west, east, PIXEL), np.arange(south, north, PIXEL))
    z, tone = town.ground(np.dstack([x, y])), np.full(x.shape, 0.45)
    for house in town.houses:
        left, bottom, right, top = (
            ((np.reshape(house.footprint.bounds, (2, 2)) - [west, south]) / PIXEL)
            .astype(int)
            .clip(0)
            .ravel()
        )
        near = np.s_[bottom : top + 2, left : right + 2]
        roof = house.top(np.column_stack([x[near].ravel(), y[near].ravel()])).reshape(z[near].shape)
        tone[near][roof > z[near]] = rng.uniform(0.25, 0.8)
        z[near] = np.maximum(z[near], roof)
    shade = 1 + 0.4 * np.tanh(sum(s * g for s, g in zip(sun, np.gradient(z, PIXEL))))
    picture = ndimage.gaussian_filter(
        tone * shade + rng.normal(0, rng.uniform(0.02, 0.1), z.shape), 0.8
    )

    def window(box: Floats, columns: int, rows: int) -> Floats:
        across = (np.linspace(box[0], box[2], 2 * columns + 1)[1::2] + shift[0] - west) / PIXEL
        down = (np.linspace(box[3], box[1], 2 * rows + 1)[1::2] + shift[1] - south) / PIXEL
        return ndimage.map_coordinates(
            picture, np.meshgrid(down, across, indexing="ij"), order=1, mode="nearest"
        )

    return window
