"""Tells where a building runs out of the cloud."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from ..cloud.in_plan import are_clear
from ..geometry.arrays import Floats, lengths
from ..geometry.boxes import grown

STATION = 1.0  # m
BEYOND = (3.0, 6.0, 10.0, 15.0, 21.0)  # m; a shadow or a canal ends sooner
REACH = 2.5  # m around each of those places
LEAST = 3.0  # m of outline


def runs_out(
    outline: shapely.Polygon,
    near: Floats,
    spacing: float,
    is_traced: bool,
    read: Callable[[Floats], Floats],
) -> bool:
    """Whether the points end in a footprint, or at an outline that was traced from them.

    `near` are the points beside it, and `read` gives those in a box.
    """
    reach = max(0.75, 2 * spacing)
    ring = shapely.get_coordinates(shapely.segmentize(shapely.get_exterior_ring(outline), STATION))
    along, middles = ring[1:] - ring[:-1], (ring[:-1] + ring[1:]) / 2
    sides = lengths(along)
    outward = along[:, ::-1] * (1, -1) / sides[:, None]
    first = middles + outward * min(2 * reach, 2) if is_traced else middles
    is_void = are_clear(first, near, reach)
    if sides[is_void].sum() < LEAST:
        return False
    places = middles[:, None] + outward[:, None] * np.array(BEYOND)[:, None]
    radii = np.minimum(REACH, np.array(BEYOND) / 2)
    is_void[is_void] = are_clear(places[is_void, 0], near, radii[0])  # may spare reading any more
    if sides[is_void].sum() < LEAST:
        return False
    corners = [pick(places[is_void], axis=(0, 1)) for pick in (np.min, np.max)]
    beyond = read(grown(np.concatenate(corners), REACH))
    for radius in np.unique(radii)[::-1]:
        own = places[is_void][:, radii == radius]
        is_clear = are_clear(own.reshape(-1, 2), beyond, radius)
        is_void[is_void] = is_clear.reshape(own.shape[:2]).all(axis=1)
    return bool(sides[is_void].sum() >= LEAST)
