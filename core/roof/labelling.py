"""Gives each cell a plane, at the least misfit plus boundary cost, by graph cuts.

The moves are the alpha-expansions of Boykov, Veksler and Zabih (2001).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, components, lengths, ranges
from .mincut import cheapest_choice

MAX_SWEEPS = 2
SLIVER, SLIVER_COST = 0.15, 10.0  # m² per metre of inner edge; such a face costs that many
FOLDED_COST = 0.75  # of the usual, for a face that meets its neighbours without steps
FULL_STEP = 0.15  # m
FEW_CELLS = 8  # take as long to cut as it takes to rule some out


@dataclass(frozen=True, eq=False)
class Energy:
    misfit: Floats  # cells by planes; infinite where a plane is forbidden
    sides: Ints  # the two cells of each inner edge
    ends: Floats  # of each inner edge, in plan
    planes: Floats
    line_cost: Floats  # of each inner edge, if it parts two planes
    step_cost: Floats  # added if they do not meet on it
    wall_cost: Floats  # added per metre of height between them
    face_cost: float
    areas: Floats  # of the cells

    @cached_property
    def _columns(self) -> tuple[Floats, Floats]:
        """The planes and the ends, with those numbers side by side that are used together."""
        return self.planes.T.copy(), self.ends.T.copy()

    def rises(self, edges: Ints, one: Ints, other: Ints) -> Floats:
        """How far apart these planes are at the start, and at the end, of the edges."""
        planes, ends = self._columns
        a, b, c = planes.take(one, 1) - planes.take(other, 1)
        x, y = ends.take(edges, 2)
        return np.abs(a * x + b * y + c)

    def boundary(self, edges: Ints, one: Ints, other: Ints) -> Floats:
        """The cost of the edges if these planes lay on their two sides."""
        at_start, at_end = self.rises(edges, one, other)
        rise = (at_start + at_end) / 2
        step = self.step_cost[edges] * np.minimum(rise / FULL_STEP, 1)
        return self.line_cost[edges] * (one != other) + step + self.wall_cost[edges] * rise

    def regions(self, labels: Ints) -> Ints:
        """Number the connected groups of cells that have one label."""
        same = labels[self.sides[:, 0]] == labels[self.sides[:, 1]]
        return components(len(labels), *self.sides[same].T)


def minimise(energy: Energy, feedback: Feedback) -> Ints:
    moves = _Expansions(energy)
    labels, allowed = moves.labels, np.isfinite(energy.misfit)
    stale = np.zeros(energy.misfit.shape[1], bool)
    stale[labels] = len(energy.sides) > 0
    for _ in range(MAX_SWEEPS):
        for plane in np.flatnonzero(stale).tolist():
            stop_if_cancelled(feedback)
            if len(won := moves.expand(plane)):
                stale |= allowed[won].any(axis=0)
            stale[plane] = False
        stale &= np.bincount(labels, minlength=len(stale)) > 0
    while _absorb(energy, labels):
        stop_if_cancelled(feedback)
    return labels


class _Expansions:
    """A labelling that starts from each cell's best fit, and is improved a plane at a time."""

    def __init__(self, energy: Energy) -> None:
        self.energy, self.sides = energy, energy.sides.T.copy()
        self.labels = energy.misfit.argmin(axis=1)
        self.misfit = energy.misfit[np.arange(len(self.labels)), self.labels]

    def expand(self, plane: int) -> Ints:
        """Give the plane to the set of cells that lowers the energy most by it, and say which."""
        labels, count = self.labels, len(self.labels)
        gain = self.energy.misfit[:, plane] - self.misfit
        is_offered = (gain < np.inf) & (labels != plane)
        edges = (is_offered[self.sides[0]] | is_offered[self.sides[1]]).nonzero()[0]
        p, q = sides = self.sides.take(edges, 1)
        one, other = labels[sides]
        new = np.full(len(edges), plane)
        now, if_p, if_q = self.energy.boundary(
            np.concatenate([edges, edges, edges]),
            np.concatenate([one, new, one]),
            np.concatenate([other, other, new]),
        ).reshape(3, -1)

        # A cell that cannot gain even if all its boundary vanished is left out of the cut.
        is_open = gain < np.bincount(p, if_q, count) + np.bincount(q, if_p, count)
        # Nor can one gain that would need the help of those. Each round rules out fewer.
        size = count + FEW_CELLS
        while FEW_CELLS < (left := np.count_nonzero(is_open)) < size - FEW_CELLS:
            saved = np.bincount(p, np.where(is_open[q], if_q, now - if_p), count)
            saved += np.bincount(q, np.where(is_open[p], if_p, now - if_q), count)
            is_open &= gain < saved
            size = left
        both = is_open[p] & is_open[q]
        gain += np.bincount(p, if_p - now, count)
        gain += np.bincount(q, np.where(both, -if_p, if_q - now), count)
        if not (gain[is_open] < 0).any():
            return edges[:0]
        links = np.maximum(if_p + if_q - now, 0)[both]
        cells, node = is_open.nonzero()[0], is_open.cumsum() - 1
        won = cells[cheapest_choice(gain[cells], node[p[both]], node[q[both]], links)]
        labels[won], self.misfit[won] = plane, self.energy.misfit[won, plane]
        return won


def _absorb(energy: Energy, labels: Ints) -> bool:
    """Give each face that does not repay its own cost to a neighbour. Says whether any went."""
    region = energy.regions(labels)
    border = np.flatnonzero(region[energy.sides[:, 0]] != region[energy.sides[:, 1]])
    if not len(border):
        return False
    inner, outer = np.vstack([energy.sides[border], energy.sides[border, ::-1]]).T
    order = region[inner].argsort(kind="stable")
    edges, inner, outer = np.append(border, border)[order], inner[order], outer[order]
    face, own, beyond = region[inner], labels[inner], labels[outer]
    limits = face.searchsorted(np.arange(region.max() + 2))

    # Each face is offered the planes of its neighbours.
    count = len(energy.planes)
    faces, planes = np.divmod(np.unique(face * count + beyond), count)
    by_face = region.argsort(kind="stable")
    starts = region[by_face].searchsorted(np.arange(len(limits)))
    offer, cell = ranges(starts[faces], starts[faces + 1])
    added = np.bincount(offer, energy.misfit[by_face[cell], planes[offer]])
    added -= np.bincount(region, energy.misfit[np.arange(len(labels)), labels])[faces]
    added -= np.bincount(face, energy.boundary(edges, own, beyond))[faces]
    worth = _worth(energy, region, face, edges, own, beyond)[faces]
    hopeful = np.flatnonzero(added < worth)  # even before the new boundary is paid for
    offer, at = ranges(limits[faces[hopeful]], limits[faces[hopeful] + 1])
    boundary = energy.boundary(edges[at], planes[hopeful][offer], beyond[at])
    added[hopeful] += np.bincount(offer, boundary, len(hopeful))

    paying = np.flatnonzero(added < worth)
    paying = paying[added[paying].argsort(kind="stable")]
    busy: set[int] = set()
    neighbours, taken = region[outer].tolist(), np.full(len(limits), -1)
    for each, plane in zip(faces[paying].tolist(), planes[paying].tolist()):
        if each not in busy:
            taken[each] = plane
            busy.update([each, *neighbours[limits[each] : limits[each + 1]]])
    labels[:] = np.where(taken[region] < 0, labels, taken[region])
    return bool(busy)


def _worth(
    energy: Energy, region: Ints, face: Ints, edges: Ints, own: Ints, beyond: Ints
) -> Floats:
    """What each face costs, from the edges around it and the planes on their two sides."""
    ends, areas = energy.ends.take(edges, 0), np.bincount(region, energy.areas)
    sizes = lengths(ends[:, 1] - ends[:, 0])
    is_step = np.maximum(*energy.rises(edges, own, beyond)) > FULL_STEP
    around, steps = (np.bincount(face, each, len(areas)) for each in (sizes, sizes * is_step))
    share = np.where(steps < 0.1 * around, FOLDED_COST, 1)
    return energy.face_cost * np.where(areas < SLIVER * around, SLIVER_COST, share)
