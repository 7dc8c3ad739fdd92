"""Points in memory as a cloud file, which workers and resume folders can refer to."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import laspy
import numpy as np

from ..errors import RoofsmithError, explaining
from .columns import XYZ, named_columns

CLASSES = "classification"
LAST_CLASS = 255
MODIFIED = 1_000_000_000  # s; always the same, since a resume folder knows its clouds by it


def save_points(array: np.ndarray, folder: Path) -> Path:
    """A PLY file that holds every digit of the points.

    The array has the columns x, y, z and perhaps the class, or else fields with names.
    """
    columns = _columns(array)
    # Single precision stays, so that the reader warns of it.
    kinds = {k: "float" if v.dtype == np.float32 else "double" for k, v in columns.items()}
    records = np.empty(
        len(array), [(k, "<f4" if v == "float" else "<f8") for k, v in kinds.items()]
    )
    for name, values in columns.items():
        records[name] = np.ma.filled(values.astype(records.dtype[name]), np.nan)
    if not len(records):
        raise RoofsmithError("The array holds no points. Give another cloud.")
    if (
        CLASSES in columns
        and not np.isin(np.nan_to_num(records[CLASSES]), range(LAST_CLASS + 1)).all()
    ):
        raise RoofsmithError(
            f"The classes in the array of points must be whole numbers from 0 to {LAST_CLASS}. If "
            "its fourth column is something else, leave that out."
        )
    lines = ["ply", "format binary_little_endian 1.0", f"element vertex {len(records)}"]
    lines += [*(f"property {kind} {name}" for name, kind in kinds.items()), "end_header", ""]
    with _copy_of(records, folder, ".ply") as path, path.open("wb") as file:
        file.write("\n".join(lines).encode())
        file.write(records.data)
    return path


def save_las(cloud: laspy.LasData, folder: Path) -> Path:
    with _copy_of(np.ascontiguousarray(cloud.points.array), folder, ".las") as path:
        cloud.write(path)
    return path


@contextmanager
def _copy_of(records: np.ndarray, folder: Path, ending: str) -> Iterator[Path]:
    """Where to write points. The same points give the same name and time, and so can resume."""
    path = folder / f"array-{hashlib.sha256(records.data).hexdigest()[:16]}{ending}"
    with explaining(folder, "{path} cannot hold a copy of the points ({cause}). Make room there."):
        yield path
        os.utime(path, (MODIFIED, MODIFIED))


def _columns(array: np.ndarray) -> dict[str, np.ndarray]:
    if array.dtype.names and array.ndim == 1:
        columns = {name: array[field] for name, field in _fields(array.dtype.names).items()}
    elif array.ndim == 2 and array.shape[1] in (3, 4) and not array.dtype.names:
        columns = dict(zip((*XYZ, CLASSES), array.T))
    else:
        raise RoofsmithError(
            f"The array of points has the shape {array.shape}. Give one row for each point, with "
            "x, y, z and perhaps its class; or a structured array."
        )
    if odd := [k for k, v in columns.items() if v.dtype.kind not in "iuf" or v.ndim != 1]:
        raise RoofsmithError(f"In the array of points, {odd[0]} must be one number for each point.")
    return columns


def _fields(names: tuple[str, ...]) -> dict[str, str]:
    """The field that holds each LAS dimension."""
    if "bit_fields" in names:
        raise RoofsmithError(
            "The array holds raw LAS records, whose coordinates lack their scale and offset. Give "
            "what laspy.read returned, or the file."
        )
    try:
        found = named_columns(names)
    except ValueError as error:
        raise RoofsmithError(f"In the array of points, {error}. Leave one out.") from error
    if missing := [name for name in XYZ if name not in found]:
        raise RoofsmithError(
            f"The array of points has no field {missing[0]}. Its fields: {', '.join(names)}."
        )
    return {name: names[at] for name, at in found.items()}
