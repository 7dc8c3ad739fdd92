"""Point clouds and surface models from paths, patterns, QGIS layers and arrays."""

from __future__ import annotations

import glob
import numbers
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import laspy
import numpy as np

from ..core.cloud.from_array import save_las, save_points
from ..core.errors import RoofsmithError
from ..core.system import scratch_folder
from . import host
from .keywords import as_path, described, is_path


@contextmanager
def cloud_paths(given: Any, are_shared: bool = False) -> Iterator[list[str | Path]]:
    """The files and folders of the clouds. Points in memory are files for as long as this lasts.

    If the clouds `are_shared` with other machines, they must be files already.
    """
    with scratch_folder() as scratch:
        paths: list[str | Path] = list(_paths(given, scratch))
        if are_shared and any(scratch.iterdir()):
            raise RoofsmithError(
                "A scheduler's workers cannot see points in memory. Save them on shared storage."
            )
        yield paths


def _paths(given: Any, scratch: Path) -> Iterator[Path]:
    if is_path(given):
        path = as_path(given, "A cloud")
        yield from [path] if path.exists() else map(Path, glob.glob(str(path)) or [str(path)])
    elif host.is_qgis_object(given) and hasattr(given, "source"):
        from ..algorithms.clouds import layer_file

        yield layer_file(given)
    elif isinstance(given, laspy.LasData):
        yield save_las(given, scratch)
    elif hasattr(given, "to_records") and all(isinstance(name, str) for name in given.columns):
        yield save_points(given.to_records(index=False), scratch)  # a DataFrame with named columns
    elif hasattr(given, "__array__") and not _holds_paths(given):
        yield save_points(np.asanyarray(given), scratch)
    elif isinstance(given, Iterable) and not isinstance(given, (bytes, Mapping)):
        items = list(given)
        if items and _is_point(items[0]):
            yield save_points(_as_array(items), scratch)
        else:
            for each in items:
                yield from _paths(each, scratch)
    else:
        raise RoofsmithError(
            f"A point cloud cannot be {described(given)}. Give a file, a folder, an array of "
            "points, or a list of these."
        )


def _holds_paths(given: Any) -> bool:
    array = np.asarray(given)
    return array.ndim == 1 and len(array) > 0 and is_path(array[0])


def _is_point(item: Any) -> bool:
    is_row = isinstance(item, (list, tuple)) or (isinstance(item, np.ndarray) and item.ndim == 1)
    return is_row and len(item) > 0 and isinstance(item[0], numbers.Real)


def _as_array(points: list[Any]) -> np.ndarray:
    try:
        return np.array(points, float)
    except (TypeError, ValueError) as error:
        raise RoofsmithError(
            "The points of a list must all have x, y and z as numbers, and all or none a class."
        ) from error
