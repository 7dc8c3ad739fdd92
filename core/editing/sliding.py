"""Lines in plan with one corner or one edge moved, or with one more line drawn."""

from __future__ import annotations

import numpy as np
import shapely

from ..drawn.network import SAME, feet
from ..drawn.snapping import BEYOND, first_hit
from ..geometry.arrays import Floats, cross2, lengths

SHALLOW = 0.3  # the sine of the angle under which a line is too flat to guide an edge's end
ON_LINE = 0.02  # m


def with_corners_at(xy: Floats, old: Floats, new: Floats) -> Floats:
    """Any array of places, with those that lie on an old corner moved to the new one."""
    moved = xy
    for corner, place in zip(old, new):
        moved = np.where(lengths(xy - corner)[..., None] < SAME, place, moved)
    return moved


def bent(edge: Floats, corner: Floats) -> Floats:
    """The two edges that an edge becomes with a new corner."""
    return np.array([[edge[0], corner], [corner, edge[1]]])


def nearest_edge(edges: Floats, xy: Floats) -> tuple[Floats, Floats]:
    """That edge, and the others."""
    nearest = lengths(feet(xy, edges)[0] - xy).argmin()
    return edges[nearest], np.delete(edges, nearest, axis=0)


def slid_ends(edge: Floats, to: Floats, guides: Floats) -> Floats:
    """The ends of an edge that is moved, parallel, to a place. Each follows a line it is on."""
    along = (edge[1] - edge[0]) / lengths(edge[1] - edge[0])
    across = np.array([-along[1], along[0]])
    offset, ends = float((to - edge[0]) @ across), []
    for end in edge:
        spans = np.diff(guides[lengths(feet(end, guides)[0] - end) < SAME], axis=1)[:, 0]
        ways = spans / np.maximum(lengths(spans), SAME)[:, None]
        rates = ways @ across
        # Where several lines meet, only one that runs straight through can be followed.
        is_straight = np.abs(cross2(ways[:, None], ways)) < 0.02
        ranks = np.abs(rates) + 2 * (is_straight.sum(axis=1) > 1)
        is_guide = np.abs(rates) > SHALLOW
        if is_guide.any() and (is_guide.sum() == 1 or ranks[is_guide].max() > 2):
            best = np.where(is_guide, ranks, 0).argmax()
            ends.append(end + ways[best] * offset / rates[best])
        else:
            ends.append(end + across * offset)
    return np.array(ends)


def reaching(line: Floats, barriers: Floats) -> Floats:
    """A drawn line, with each end carried on to the next barrier unless it just crossed one."""
    line = line[np.append(True, lengths(np.diff(line, axis=0)) > SAME)].copy()
    if len(line) < 2 or (len(line) > 3 and lengths(line[0] - line[-1]) < ON_LINE):
        return line
    for _ in range(2):
        line = line[::-1]
        end, size = line[-1], float(lengths(line[-1] - line[-2]))
        ray, own = (end - line[-2]) / size, np.stack([line[:-2], line[1:-1]], axis=1)
        gaps = lengths(feet(end, barriers)[0] - end)
        if gaps.min() < ON_LINE:
            line[-1] = feet(end, barriers[gaps.argmin()])[0]
            continue
        ahead, behind = (
            first_hit(end, ray, np.vstack([barriers, own])),
            first_hit(end, -ray, barriers),
        )
        if np.isfinite(ahead) and (behind > size - ON_LINE or ahead < behind):
            line[-1] = end + ray * (ahead + BEYOND / 100)
    return line


def area_within(ring: Floats) -> shapely.Geometry:
    """What a drawn ring encloses, even if it crosses itself."""
    if len(ring) < 3:
        return shapely.Polygon()
    return shapely.make_valid(shapely.Polygon(ring)).buffer(0)
