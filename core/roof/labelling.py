"""Gives each cell a plane, at the least misfit plus boundary cost, by graph cuts.

The moves are the alpha-expansions of Boykov, Veksler and Zabih (2001).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, components, groups, lengths
from .mincut import cheapest_choice
from .planes import heights

MAX_SWEEPS = 2
SLIVER, SLIVER_COST = 0.15, 10.0  # m² per metre of inner edge; such a face costs that many
FOLDED_COST = 0.75  # of the usual, for a face that meets its neighbours without steps
FULL_STEP = 0.15  # m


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

    def boundary(self, edges: Ints, one: Ints, other: Ints) -> Floats:
        """The cost of the edges if these planes lay on their two sides."""
        gap, ends = self.planes.take(one, 0) - self.planes.take(other, 0), self.ends.take(edges, 0)
        rise = np.abs(heights(gap[..., None, :], ends))
        rise = (rise[..., 0] + rise[..., 1]) / 2
        step = self.step_cost[edges] * np.minimum(rise / FULL_STEP, 1)
        return self.line_cost[edges] * (one != other) + step + self.wall_cost[edges] * rise

    def regions(self, labels: Ints) -> Ints:
        """Number the connected groups of cells that have one label."""
        same = labels[self.sides[:, 0]] == labels[self.sides[:, 1]]
        return components(len(labels), *self.sides[same].T)


def minimise(energy: Energy, feedback: Feedback) -> Ints:
    labels = energy.misfit.argmin(axis=1)
    stale = np.zeros(energy.misfit.shape[1], bool)
    stale[labels] = len(energy.sides) > 0
    allowed = np.isfinite(energy.misfit)
    for _ in range(MAX_SWEEPS):
        for plane in np.flatnonzero(stale).tolist():
            stop_if_cancelled(feedback)
            won = _expand(energy, labels, plane, allowed[:, plane] & (labels != plane))
            labels[won] = plane
            stale |= allowed[won].any(axis=0)
            stale[plane] = False
        stale &= np.bincount(labels, minlength=len(stale)) > 0
    while _absorb(energy, labels):
        stop_if_cancelled(feedback)
    return labels


def _expand(energy: Energy, labels: Ints, plane: int, is_offered: Mask) -> Ints:
    """The set of offered cells that lowers the energy most by taking this plane."""
    cells = np.flatnonzero(is_offered)
    edges = np.flatnonzero(is_offered[energy.sides[:, 0]] | is_offered[energy.sides[:, 1]])
    sides = energy.sides[edges].T
    one, other = labels[sides]
    new = np.full(len(edges), plane)
    now, if_p, if_q = energy.boundary(
        edges, np.array([one, new, one]), np.array([other, other, new])
    )
    # From here on the offered cells are numbered from 0, and all the others share the last number.
    p, q = np.where(is_offered[sides], cells.searchsorted(sides), len(cells))
    gain = np.append(energy.misfit[cells, plane] - energy.misfit[cells, labels[cells]], np.inf)

    # A cell that cannot gain even if all its boundary vanished is left out of the cut.
    is_open = gain < np.bincount(p, if_q, len(gain)) + np.bincount(q, if_p, len(gain))
    both = is_open[p] & is_open[q]
    gain += np.bincount(p, if_p - now, len(gain))
    gain += np.bincount(q, np.where(both, -if_p, if_q - now), len(gain))
    if not (gain[is_open] < 0).any():
        return cells[:0]
    node = np.cumsum(is_open) - 1
    links = np.maximum(if_p + if_q - now, 0)[both]
    return cells[is_open[:-1]][cheapest_choice(gain[is_open], node[p[both]], node[q[both]], links)]


def _absorb(energy: Energy, labels: Ints) -> bool:
    """Give each face that does not repay its own cost to a neighbour. Says whether any went."""
    region = energy.regions(labels)
    border = np.flatnonzero(region[energy.sides[:, 0]] != region[energy.sides[:, 1]])
    edges = np.concatenate([border, border])
    inner, outer = np.vstack([energy.sides[border], energy.sides[border, ::-1]]).T
    members = groups(region)
    sizes = lengths(energy.ends[edges, 1] - energy.ends[edges, 0])
    gaps = energy.planes[labels[inner]] - energy.planes[labels[outer]]
    steps = sizes * (
        np.abs(heights(gaps[:, None], energy.ends[edges])).max(axis=1, initial=0) > FULL_STEP
    )
    offers = []
    for face, at in groups(region[inner]).items():
        cells, beyond = members[face], labels[outer[at]]
        planes = np.append(labels[cells[0]], np.unique(beyond))
        costs = energy.misfit[cells[:, None], planes].sum(axis=0)
        costs += energy.boundary(edges[at], planes[:, None], beyond).sum(axis=1)
        best = 1 + costs[1:].argmin()
        is_sliver = energy.areas[cells].sum() < SLIVER * sizes[at].sum()
        is_folded = steps[at].sum() < 0.1 * sizes[at].sum()
        share = SLIVER_COST if is_sliver else FOLDED_COST if is_folded else 1
        if costs[best] - costs[0] < share * energy.face_cost:
            offers.append((costs[best] - costs[0], face, planes[best], region[outer[at]].tolist()))
    busy: set[int] = set()
    for _, face, plane, neighbours in sorted(offers):
        if face not in busy:
            labels[members[face]] = plane
            busy.update(neighbours)
    return bool(offers)
