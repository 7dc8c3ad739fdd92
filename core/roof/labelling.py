"""Gives each cell a plane, at the least misfit plus boundary cost, by graph cuts.

The moves are the alpha-expansions of Boykov, Veksler and Zabih (2001).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, components, ranges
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
    def _table(self) -> Floats:
        """A row for each field of `_Edges`."""
        costs = self.line_cost, self.step_cost / (2 * FULL_STEP), self.wall_cost / 2
        return np.array([*self.ends.reshape(-1, 4).T, *costs])

    def edges(self, numbers: Ints) -> _Edges:
        return _Edges(*self._table.take(numbers, 1))

    def gaps(self, one: Ints, other: Ints) -> Floats:
        """The differences of these planes, in a row for each coefficient."""
        return (self.planes.take(one, 0) - self.planes.take(other, 0)).T

    def boundary(self, numbers: Ints, one: Ints, other: Ints) -> Floats:
        """The cost of these edges if those planes lay on their two sides."""
        edges = self.edges(numbers)
        return edges.costs(*edges.rises(self.gaps(one, other)), one != other)


class _Edges(NamedTuple):
    x0: Floats
    y0: Floats
    x1: Floats
    y1: Floats
    line_cost: Floats
    step_cost: Floats  # this and the next are per metre of the rises at both ends together
    wall_cost: Floats

    def rises(self, gaps: Floats) -> tuple[Floats, Floats]:
        """How far apart the planes on the two sides are at the start, and at the end."""
        a, b, c = gaps[0], gaps[1], gaps[2]
        return np.abs(a * self.x0 + b * self.y0 + c), np.abs(a * self.x1 + b * self.y1 + c)

    def costs(self, at_start: Floats, at_end: Floats, differ: Mask | bool) -> Floats:
        rise = at_start + at_end
        step = self.step_cost * np.minimum(rise, 2 * FULL_STEP)
        return self.line_cost * differ + step + self.wall_cost * rise


def minimise(energy: Energy, feedback: Feedback) -> Ints:
    labels = energy.misfit.argmin(axis=1)
    moves = _Expansions(energy, labels)
    stale = np.zeros(len(energy.planes), bool)
    stale[labels] = len(energy.sides) > 0
    for _ in range(MAX_SWEEPS):
        for plane in stale.nonzero()[0].tolist():
            stop_if_cancelled(feedback)
            if len(won := moves.expand(plane)):
                stale |= moves.allowed.take(won, 1).any(axis=1)
            stale[plane] = False
        stale &= np.bincount(labels, minlength=len(stale)) > 0
    while _absorb(energy, labels):
        stop_if_cancelled(feedback)
    return labels


class _Expansions:
    """A labelling that is improved in place, a plane at a time."""

    def __init__(self, energy: Energy, labels: Ints) -> None:
        self.energy, self.labels = energy, labels
        self.sides, self.planes = energy.sides.T.copy(), energy.planes.T.copy()
        self.allowed = np.isfinite(energy.misfit).T.copy()
        self.misfit = energy.misfit[np.arange(len(labels)), labels]
        self.costs = energy.boundary(np.arange(len(energy.sides)), *labels[self.sides])

    def expand(self, plane: int) -> Ints:
        """Give the plane to the set of cells that lowers the energy most by it, and say which."""
        cells = (self.allowed[plane] & (self.labels != plane)).nonzero()[0]
        # These are the nodes from 1 on. Node 0 stands for all the cells that cannot change.
        node = np.zeros(len(self.labels), np.int64)
        node[cells] = np.arange(1, len(cells) + 1)
        nodes = node.take(self.sides)
        edges = (nodes[0] + nodes[1]).nonzero()[0]
        if not len(edges):
            return edges
        # Each edge stands twice, first for the cell on one side and then for that on the other.
        count, twice = len(edges), np.concatenate([edges, edges])
        nodes, beyond = nodes.take(edges, 1).ravel(), self.sides.take(edges, 1)[::-1].ravel()
        alone, now = self._against(plane, twice, self.labels[beyond]), self.costs[twice]
        misfit = self.energy.misfit[:, plane][cells]
        change = np.concatenate([[np.inf], misfit - self.misfit[cells]])
        change += np.bincount(nodes, alone - now, len(change))
        shared = (alone[:count] + alone[count:] - now[:count]) / 2
        if not (chosen := _best_nodes(change, nodes, shared)):
            return cells[:0]

        is_won = np.zeros(len(change), bool)
        is_won[chosen] = True
        won, at = cells[is_won[1:]], is_won[nodes].nonzero()[0]
        self.labels[won], self.misfit[won] = plane, misfit[is_won[1:]]
        self.costs[twice[at]] = alone[at] * (self.labels[beyond[at]] != plane)
        return won

    def _against(self, plane: int, numbers: Ints, others: Ints) -> Floats:
        """The cost of these edges with the plane on one side, and those on the other."""
        edges = self.energy.edges(numbers)
        gaps = (self.planes - self.planes[:, plane, None]).take(others, 1)
        return edges.costs(*edges.rises(gaps), others != plane)


def _best_nodes(change: Floats, nodes: Ints, shared: Floats) -> list[int]:
    """The nodes that lower the energy most, if each alone would change it by so much.

    `nodes` are the first ends of all edges and then the second. Where both are chosen, each saves
    what their edge has as `shared`.
    """
    count = len(shared)
    others, links = np.concatenate([nodes[count:], nodes[:count]]), np.concatenate([shared, shared])
    is_open, left = change < np.inf, len(change) - 1
    while True:
        helped = np.bincount(nodes, links * is_open[others], len(change))
        gain = change - helped
        if not np.count_nonzero(gain < 0):
            return []
        # A node is left out if it cannot gain even with all its open neighbours chosen.
        is_hopeful = gain < helped
        before, left = left, np.count_nonzero(is_hopeful)
        if before - left < FEW_CELLS:
            break
        is_open = is_hopeful
    is_linked = is_open[nodes]
    at = (is_linked[:count] & is_linked[count:]).nonzero()[0]
    return cheapest_choice(gain, nodes[at], others[at], shared[at])


def _absorb(energy: Energy, labels: Ints) -> bool:
    """Give each face that does not repay its own cost to a neighbour. Says whether any went."""
    left, right = energy.sides.T
    is_border = labels[left] != labels[right]
    border, within = is_border.nonzero()[0], (~is_border).nonzero()[0]
    if not len(border):
        return False
    region = components(len(labels), left[within], right[within])
    sides = energy.sides.take(border, 0)
    order = region[sides].T.ravel().argsort(kind="stable")
    inner, outer = sides.T.ravel()[order], sides.T[::-1].ravel()[order]
    edges, face, beyond = border.take(order, mode="wrap"), region[inner], labels[outer]
    worth, present = _worth(energy, region, face, edges, energy.gaps(labels[inner], beyond))
    limits = face.searchsorted(np.arange(len(worth) + 1))

    # Each face is offered the planes of its neighbours.
    offers = sorted({*(face * len(energy.planes) + beyond).tolist()})
    faces, planes = np.divmod(np.array(offers), len(energy.planes))
    by_face = region.argsort(kind="stable")
    starts = region[by_face].searchsorted(np.arange(len(limits)))
    offer, cell = ranges(starts[faces], starts[1:][faces])
    added = np.bincount(offer, energy.misfit[by_face[cell], planes[offer]])
    added -= np.bincount(region, energy.misfit[np.arange(len(labels)), labels])[faces]
    added -= present[faces]
    hopeful = (added < worth[faces]).nonzero()[0]  # even before the new boundary is paid for
    if not len(hopeful):
        return False
    faces, planes = faces[hopeful], planes[hopeful]
    offer, at = ranges(limits[faces], limits[1:][faces])
    boundary = energy.boundary(edges[at], planes[offer], beyond[at])
    added = added[hopeful] + np.bincount(offer, boundary)

    paying = (added < worth[faces]).nonzero()[0]
    if not len(paying):
        return False
    paying = paying[added[paying].argsort(kind="stable")]
    busy: set[int] = set()
    neighbours, bounds, taken = region[outer].tolist(), limits.tolist(), [-1] * len(worth)
    for each, plane in zip(faces[paying].tolist(), planes[paying].tolist()):
        if each not in busy:
            taken[each] = plane
            busy.update([each, *neighbours[bounds[each] : bounds[each + 1]]])
    new = np.array(taken)[region]
    np.copyto(labels, new, where=new >= 0)
    return True


def _worth(
    energy: Energy, region: Ints, face: Ints, numbers: Ints, gaps: Floats
) -> tuple[Floats, Floats]:
    """What each face costs, and its boundary, from the edges around it and their planes' gaps."""
    edges, areas = energy.edges(numbers), np.bincount(region, energy.areas)
    sizes, rises = np.hypot(edges.x1 - edges.x0, edges.y1 - edges.y0), edges.rises(gaps)
    around, steps, boundary = (
        np.bincount(face, each, len(areas)).astype(float, copy=False)
        for each in (sizes, sizes * (np.maximum(*rises) > FULL_STEP), edges.costs(*rises, True))
    )
    share = np.where(steps < 0.1 * around, FOLDED_COST, 1.0)
    share[areas < SLIVER * around] = SLIVER_COST
    return energy.face_cost * share, boundary
