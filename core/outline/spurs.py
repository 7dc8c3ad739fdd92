"""Takes from traced outlines what is too narrow for their points to bear out."""

from __future__ import annotations

import shapely

from .trace import MIN_COURTYARD, NARROWEST

SPUR = 2.2  # spacings; one row of points, on a fence or a branch, makes a spur up to so wide
WIDEST_SPUR = 2.5  # m; a wider part is a wing, however few points it has
MOST_LOST = 0.4  # of an outline; else it is a narrow building, and no building with spurs


def without_spurs(shapes: list[shapely.Polygon], spacing: float) -> list[shapely.Polygon]:
    """Also without pinholes. Two houses that hung on a spur come apart."""
    radius = min(SPUR * spacing, WIDEST_SPUR) / 2
    found = []
    for shape in shapes:
        holes = [ring for ring in shape.interiors if shapely.Polygon(ring).area > MIN_COURTYARD / 2]
        whole = opened = shapely.Polygon(shape.exterior, holes)
        if 2 * radius > NARROWEST:
            for reach in (-radius, radius):
                opened = opened.buffer(reach, join_style="mitre", mitre_limit=2)
            opened = opened.intersection(whole).buffer(0)
        is_narrow = opened.area < (1 - MOST_LOST) * whole.area
        found += list(shapely.get_parts(whole if is_narrow else opened))
    return found
