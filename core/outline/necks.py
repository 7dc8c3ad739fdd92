"""Finds where houses that stand apart were traced as one: by eaves that meet, or by a link."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage

from ..cloud.grid import nearest_known
from ..geometry.arrays import Floats, Ints, Mask, components, groups
from .relief import Relief, View

LANE_WIDTH, LANE_DEPTH = 5.0, 1.0  # m; what is that much lower within that width parts two roofs
ONE_STOREY = 3.5  # m; a higher hollow is a gutter between roofs, and no lane between houses
NECK = 4.0  # m; a narrower link joins two houses, and is no wing of one
MAX_LINKS = 6.0  # m of roof in all that the border between two such houses may cross
MAX_HIGH_LINKS = 2.0  # m if it is higher than one storey, which no carport or canopy is
MIN_BODY = 60.0  # m²; a smaller part that hangs on a neck is a garage or a wing


def necks(relief: Relief, outline: shapely.Polygon) -> list[shapely.LineString]:
    """A line across each lane or link between two houses."""
    view = View.of(relief, outline, 0)
    closed = ndimage.grey_closing(view.standing, 2 * view.cells(LANE_WIDTH / 2) + 1)
    is_lane = (closed - view.standing > LANE_DEPTH) & (view.heights < ONE_STOREY)
    is_roof = view.is_inside & ~is_lane
    core, count = ndimage.label(ndimage.distance_transform_edt(is_roof) * view.cell > NECK / 2)
    if count < 2:
        return []
    areas = np.bincount(core[nearest_known(core > 0)][is_roof], minlength=count + 1) * view.cell**2
    if (areas >= MIN_BODY).sum() < 2:
        return []
    body = core[nearest_known(areas[core] >= MIN_BODY)]
    is_border, pairs = _borders(body, view.is_inside)
    allowed = np.where(view.heights < ONE_STOREY, MAX_LINKS, MAX_HIGH_LINKS)
    sides, side = np.unique(pairs, return_inverse=True)
    links = np.bincount(side, (is_roof * view.cell / allowed)[is_border])
    joined = np.divmod(sides[links > 1], body.max() + 1)
    is_border, pairs = _borders(components(count + 1, *joined)[body], view.is_inside)
    stretch = ndimage.label(is_border, np.ones((3, 3)))[0][is_border]
    places = view.places[is_border] - view.cell / 2
    borders = groups(pairs * is_border.size + stretch).values()
    return [_through(places[at]) for at in borders if len(at) > 1]


def _borders(body: Ints, is_inside: Mask) -> tuple[Mask, Ints]:
    """The cells at whose corner two bodies meet, and for each a number that names the two."""
    high, low = ndimage.maximum_filter(body, 2), ndimage.minimum_filter(body, 2)
    is_border = is_inside & (high > low)
    return is_border, high[is_border].astype(np.int64) * (body.max() + 1) + low[is_border]


def _through(xy: Floats) -> shapely.LineString:
    """The stretch of their best line that the points span."""
    centre = xy.mean(axis=0)
    along = np.linalg.svd(xy - centre, full_matrices=False)[2][0]
    stations = (xy - centre) @ along
    return shapely.LineString(centre + np.outer([stations.min(), stations.max()], along))
