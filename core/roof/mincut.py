"""A minimum cut for the small, nearly planar graphs of a roof's cells.

Flow finds room within a few steps there, so this beats setting up scipy's solver many times over.
"""

from __future__ import annotations

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask

NOTHING = 1e-10


def cheapest_choice(gain: Floats, p: Ints, q: Ints, links: Floats) -> Mask:
    """The smallest choice of nodes that minimises their gains plus each link with q but not p.

    >>> cheapest_choice(*map(np.array, ([-3, 1, 5.0], [1, 2], [0, 1], [2, 0.5])))
    array([ True,  True, False])
    """
    room = gain.tolist()  # a node with less than none has that much to send
    onward: list[dict[int, float]] = [{} for _ in room]
    for to, start, capacity in zip(p.tolist(), q.tolist(), links.tolist()):
        onward[start][to] = onward[start].get(to, 0.0) + capacity
        onward[to].setdefault(start, 0.0)
    chosen = [False] * len(room)
    for node in range(len(room)):
        while room[node] < -NOTHING and not chosen[node]:
            # What it reaches without finding room is cut off for good, as no later flow enters it.
            for each in _send(node, room, onward, chosen):
                chosen[each] = True
    return np.array(chosen, bool)


def _send(
    source: int, room: list[float], onward: list[dict[int, float]], chosen: list[bool]
) -> list[int]:
    """Send along one tree of paths. If nothing could go, the nodes that were reached."""
    before, reached, found = {source: source}, [source], 0.0
    wanted = -room[source]
    for node in reached:
        for to, capacity in onward[node].items():
            if capacity > NOTHING and to not in before and not chosen[to]:
                before[to] = node
                reached.append(to)
                if room[to] > NOTHING:
                    found += room[to]
        if found >= wanted:
            break
    if not found:
        return reached
    # What each branch could take, from the leaves in; then what it gets, from the source out.
    takes = {node: max(room[node], 0.0) for node in reached}
    for node in reached[:0:-1]:
        if takes[node]:
            takes[node] = min(takes[node], onward[before[node]][node])
            takes[before[node]] += takes[node]
    left = {source: min(takes[source], wanted)}
    room[source] += left[source]
    for node in reached[1:]:
        if flow := min(takes[node], left.get(before[node], 0.0)):
            left[before[node]] -= flow
            onward[before[node]][node] -= flow
            onward[node][before[node]] += flow
            kept = min(flow, max(room[node], 0.0))
            room[node] -= kept
            left[node] = flow - kept
    return []
