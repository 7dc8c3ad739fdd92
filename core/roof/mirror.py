"""Completes a roof that was scanned on one side only, by symmetry."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Floats, lengths
from ..neighbourhoods import tree_of
from .planes import Planes
from .site import Site

MIN_PITCH = 0.25  # gradient
MIN_UNCOVERED = 0.02  # of the footprint
MIN_SHARE = 0.25  # of the points must lie on the slope that is mirrored
MIN_UNSEEN = 0.6  # of its mirror image must fall inside the footprint, where there are no points


def mirrored_points(site: Site, planes: Planes) -> Floats:
    """Points for the unseen side, or none. The mirror is the footprint's middle or the top edge."""
    xyz, gap = site.sample.xyz, max(0.6, 1.5 * site.sample.spacing)
    if site.uncovered < MIN_UNCOVERED * site.outline.area:
        return xyz[:0]
    for label, members in planes.members().items():
        gradient = planes.coefficients[label, :2]
        if lengths(gradient) < MIN_PITCH or len(members) < MIN_SHARE * len(xyz):
            continue
        uphill = gradient / lengths(gradient)
        stations = xyz[:, :2] @ uphill
        extent = shapely.get_coordinates(site.outline) @ uphill
        ridge = max((extent.min() + extent.max()) / 2, np.percentile(stations[members], 99))
        image = xyz + np.append(2 * uphill, 0) * (ridge - stations)[:, None]
        is_inside = shapely.contains_xy(site.outline, image[:, 0], image[:, 1]) & (stations < ridge)
        # The ridge's own strip always has points near by, so it does not count either way.
        far = members[stations[members] < ridge - gap]
        if len(far) and is_inside[far].mean() > MIN_UNSEEN:
            is_unseen = tree_of(xyz[stations > ridge, :2]).query(image[:, :2])[0] > gap
            if (is_inside & is_unseen)[far].mean() > MIN_UNSEEN:
                return image[is_inside & is_unseen]
    return xyz[:0]
