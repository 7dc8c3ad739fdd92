"""The ways in which a drawn plan may become a solid: from the tidiest to the most literal."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..geometry.arrays import Floats, Ints
from ..roof.cells import Cells
from ..roof.plan import Plan
from ..roof.tidy import tidy
from ..roof.weld import weld

LITERAL = 0.003  # m
NEAR = 0.1  # m; the reach of the second attempt


def welded_plans(
    cells: Cells,
    labels: Ints,
    planes: Floats,
    sums: Floats,
    reach: Floats | float,
    shortest_edges: tuple[float, ...],
) -> Iterator[tuple[Plan, Floats]]:
    """Plans with their planes. A line is put where its planes meet, if that is within `reach`.

    `reach` may differ from plane to plane, and `sums` are the moments that hold each.
    """
    for limit in (np.inf, NEAR):
        for shortest in shortest_edges:
            plan = _tidied(cells, labels, shortest)
            yield plan, weld(plan, planes, sums, np.minimum(reach, limit))
    for shortest in (*shortest_edges, LITERAL):
        yield _tidied(cells, labels, shortest), planes


def _tidied(cells: Cells, labels: Ints, shortest: float) -> Plan:
    plan = Plan.dissolve(cells, labels)
    tidy(plan, shortest)
    return plan
