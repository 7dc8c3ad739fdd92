"""Gives each cell a plane, at the least misfit plus boundary cost, by graph cuts.

The moves are the alpha-expansions of Boykov, Veksler and Zabih (2001).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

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
    def table(self) -> Floats:
        """A column for each edge: x at both ends, y at both ends, and its three costs."""
        costs = self.line_cost, self.step_cost / (2 * FULL_STEP), self.wall_cost / 2
        return np.concatenate([self.ends.T.reshape(4, len(self.ends)), costs])

    def boundary(self, edges: Ints, one: Ints, other: Ints) -> Floats:
        """The cost of the edges if these planes lay on their two sides."""
        table, gaps = self.table.take(edges, 1), self.gaps(one, other)
        return _costs(table, _rises(table, gaps), one != other)

    def gaps(self, one: Ints, other: Ints) -> Floats:
        """The differences of these planes, in a row for each coefficient."""
        return (self.planes.take(one, 0) - self.planes.take(other, 0)).T


def _rises(table: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """How far apart two planes are at the start, and at the end, of each edge."""
    a, b, c = gaps[0], gaps[1], gaps[2]
    return np.abs(a * table[0] + b * table[2] + c), np.abs(a * table[1] + b * table[3] + c)


def _costs(table: Floats, rises: tuple[Floats, Floats], differ: Mask | bool) -> Floats:
    both = rises[0] + rises[1]
    return table[4] * differ + table[5] * np.minimum(both, 2 * FULL_STEP) + table[6] * both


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
        if not len(cells):
            return cells
        # These are the nodes from 1 on. Node 0 stands for all the cells that cannot change.
        node = np.zeros(len(self.labels), np.int64)
        node[cells] = np.arange(1, len(cells) + 1)
        nodes = node.take(self.sides)
        edges = (nodes[0] + nodes[1]).nonzero()[0]
        if not len(edges):
            return edges
        # Each edge stands twice, first for the cell on one side and then for that on the other.
        twice, count = np.concatenate([edges, edges]), len(edges)
        nodes, beyond = nodes.take(edges, 1).ravel(), self.sides.take(edges, 1)[::-1].ravel()
        beyond, table = self.labels[beyond], self.energy.table.take(twice, 1)
        gaps = (self.planes - self.planes[:, plane, None]).take(beyond, 1)
        alone, now = _costs(table, _rises(table, gaps), beyond != plane), self.costs[twice]
        misfit = self.energy.misfit[:, plane][cells]
        change = np.bincount(nodes, alone - now, len(cells) + 1)
        change[0] = np.inf
        change[1:] += misfit - self.misfit[cells]
        shared = (alone[:count] + alone[count:] - now[:count]) / 2
        if not (chosen := _best_nodes(change, nodes, shared)):
            return cells[:0]

        is_won = np.zeros(len(change), bool)
        is_won[chosen] = True
        one, other = is_won[nodes[:count]], is_won[nodes[count:]]
        either = one * alone[:count] + other * alone[count:]
        self.costs[edges] = np.where(one | other, either * (one != other), now[:count])
        won = cells[is_won[1:]]
        self.labels[won], self.misfit[won] = plane, misfit[is_won[1:]]
        return won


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
    worth, around = _worth(energy, region, face, edges, energy.gaps(labels[inner], beyond))
    limits = face.searchsorted(np.arange(len(worth) + 1))

    # Each face is offered the planes of its neighbours.
    offers = sorted({*(face * len(energy.planes) + beyond).tolist()})
    faces, planes = np.divmod(np.array(offers), len(energy.planes))
    by_face = region.argsort(kind="stable")
    starts = region[by_face].searchsorted(np.arange(len(limits)))
    offer, cell = ranges(starts[faces], starts[1:][faces])
    added = np.bincount(offer, energy.misfit[by_face[cell], planes[offer]])
    added -= np.bincount(region, energy.misfit[np.arange(len(labels)), labels])[faces]
    added -= around[faces]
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
    energy: Energy, region: Ints, face: Ints, edges: Ints, gaps: Floats
) -> tuple[Floats, Floats]:
    """What each face costs, and its boundary, from the edges around it and their planes' gaps."""
    table, areas = energy.table.take(edges, 1), np.bincount(region, energy.areas)
    sizes, rises = np.hypot(table[1] - table[0], table[3] - table[2]), _rises(table, gaps)
    around, steps, boundary = (
        np.bincount(face, each, len(areas))
        for each in (sizes, sizes * (np.maximum(*rises) > FULL_STEP), _costs(table, rises, True))
    )
    share = np.where(steps < 0.1 * around, FOLDED_COST, 1.0)
    share[areas < SLIVER * around] = SLIVER_COST
    return energy.face_cost * share, boundary
