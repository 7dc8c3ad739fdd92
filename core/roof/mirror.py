"""Completes a roof that was scanned on one side only, by symmetry."""

from __future__ import annotations

import numpy as np
import shapely

from ..geometry.arrays import Floats, lengths
from ..geometry.neighbourhoods import tree_of
from .evidence import RoofEvidence
from .planes import Planes

MIN_PITCH = 0.25  # gradient
MIN_UNCOVERED = 0.02  # of the footprint
MIN_SHARE = 0.25  # of the points must lie on the slope that is mirrored
MIN_UNSEEN = 0.6  # of its mirror image must fall inside the footprint, where there are no points


def mirrored_points(evidence: RoofEvidence, planes: Planes) -> Floats:
    """Points for the unseen side, or none. The mirror is the footprint's middle or the top edge."""
    xyz, gap = evidence.sample.xyz, max(0.6, 1.5 * evidence.sample.spacing)
    if evidence.uncovered < MIN_UNCOVERED * evidence.outline.area:
        return xyz[:0]
    for label, members in planes.members().items():
        gradient = planes.coefficients[label, :2]
        if lengths(gradient) < MIN_PITCH or len(members) < MIN_SHARE * len(xyz):
            continue
        uphill = gradient / lengths(gradient)
        stations = xyz[:, :2] @ uphill
        extent = shapely.get_coordinates(evidence.outline) @ uphill
        ridge = max((extent.min() + extent.max()) / 2, np.percentile(stations[members], 99))
        image = xyz + np.append(2 * uphill, 0) * (ridge - stations)[:, None]
        is_inside = shapely.contains_xy(evidence.outline, image[:, 0], image[:, 1]) & (
            stations < ridge
        )
        # The ridge's own strip always has points near by, so it does not count either way.
        far = members[stations[members] < ridge - gap]
        if len(far) and is_inside[far].mean() > MIN_UNSEEN:
            is_unseen = tree_of(xyz[stations > ridge, :2]).query(image[:, :2])[0] > gap
            if (is_inside & is_unseen)[far].mean() > MIN_UNSEEN:
                return image[is_inside & is_unseen]
    return xyz[:0]
