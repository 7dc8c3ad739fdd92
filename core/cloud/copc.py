"""Uses the octree of a COPC file to pass over the points that are not wanted."""

from __future__ import annotations

import struct

import laspy
import numpy as np
import shapely
from laspy.copc import CopcReader, load_octree_for_query

from ..geometry.arrays import Floats
from .file import CloudFile
from .points import CELL


def runs_within(file: CloudFile, boxes: Floats) -> list[tuple[int, int]] | None:
    """The first point and the count of each run of nodes that meet a box. None without an index."""
    if not file.can_seek or not any(record.user_id == "copc" for record in file.header.vlrs):
        return None
    try:
        with file.path.open("rb") as stream:
            reader = CopcReader(stream, close_fd=False)
            nodes = load_octree_for_query(stream, reader.copc_info, reader.root_page)
    except (laspy.LaspyException, OSError, ValueError, LookupError, struct.error):
        return None
    nodes = sorted((node for node in nodes if node.point_count > 0), key=lambda node: node.offset)
    counts = np.array([node.point_count for node in nodes], np.int64)
    if counts.sum() != file.count:  # the index is not that of these points
        return None
    # Points are kept by whole cells, which reach beyond the boxes.
    cubes = [shapely.box(*n.bounds.mins[:2] - CELL, *n.bounds.maxs[:2] + CELL) for n in nodes]
    is_wanted = np.zeros(len(nodes) + 2, bool)
    is_wanted[1 + shapely.STRtree(shapely.box(*boxes.T)).query(cubes)[0]] = True
    limits = np.append(0, counts.cumsum())[np.flatnonzero(np.diff(is_wanted))].tolist()
    return [(first, end - first) for first, end in zip(limits[::2], limits[1::2])]
