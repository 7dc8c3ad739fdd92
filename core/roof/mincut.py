"""A minimum cut for the small, nearly planar graphs of a roof's cells.

Flow finds room within a few steps there, so this beats setting up scipy's solver many times over.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..geometry.arrays import Floats, Ints

NOTHING = 1e-10


def cheapest_choice(gain: Floats, p: Ints, q: Ints, links: Floats) -> list[int]:
    """The smallest choice of nodes that minimises their gains plus each link that it parts.

    >>> cheapest_choice(*map(np.array, ([-3, 1, 5.0], [1, 2], [0, 1], [2, 0.5])))
    [0, 1]
    """
    room = gain.tolist()  # a node with less than none has that much to send
    onward: dict[int, dict[int, float]] = defaultdict(dict)
    for one, other, capacity in zip(p.tolist(), q.tolist(), links.tolist()):
        own = onward[one]
        own[other] = onward[other][one] = own.get(other, 0.0) + capacity
    chosen: set[int] = set()
    for node in np.less(gain, -NOTHING).nonzero()[0].tolist():
        while room[node] < -NOTHING and node not in chosen:
            # What it reaches without finding room is cut off for good, as no later flow enters it.
            chosen.update(_send(node, room, onward, chosen))
    return sorted(chosen)


def _send(
    source: int, room: list[float], onward: dict[int, dict[int, float]], chosen: set[int]
) -> list[int]:
    """Send to the nearest room. If it cannot all go, the nodes that the source still reaches.

    It stops early, with no nodes, when a path that it has searched beyond is full.
    """
    before, reached = {source: source}, [source]
    for node in reached:
        for to, capacity in onward[node].items():
            if capacity <= NOTHING or to in before or to in chosen:
                continue
            if room[to] > NOTHING:
                path, at, narrowest = [(node, to)], node, -room[source]
                while at != source:
                    start = before[at]
                    path.append((start, at))
                    if onward[start][at] < narrowest:
                        narrowest = onward[start][at]
                    at = start
                flow = min(narrowest, capacity, room[to])
                for start, end in path:
                    onward[start][end] -= flow
                    onward[end][start] += flow
                room[source] += flow
                room[to] -= flow
                if narrowest - flow <= NOTHING:
                    return []
                if capacity - flow <= NOTHING:
                    continue
            before[to] = node
            reached.append(to)
    return reached
