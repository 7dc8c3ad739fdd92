"""The day on which each point was measured, and the surveys that those days make up."""

from __future__ import annotations

import datetime

import numpy as np
from laspy import ScaleAwarePointRecord as Record

from ..geometry.arrays import Floats, Ints, NDArray, groups
from .file import CloudFile
from .las import LasFile

Days = NDArray[np.uint16]  # since 1970
UNDATED = 0
EPOCH = datetime.date(1970, 1, 1)
GPS_EPOCH = (datetime.date(1980, 1, 6) - EPOCH).days
FIRST, LAST = ((datetime.date(year, 1, 1) - EPOCH).days for year in (1990, 2100))
DAY, WEEK = 86_400, 604_800  # s
ADJUSTMENT = 1e9  # s that LAS takes off the GPS time
PAUSE = 20  # days without a flight, after which the next is of another survey
MOST_SURVEYS = 12  # in a run of points; times that make more are no times


def day_of_header(file: CloudFile) -> int:
    date = file.header.creation_date if isinstance(file, LasFile) else None
    day = (date - EPOCH).days if date else UNDATED
    return day if FIRST < day < LAST else UNDATED


def days_of(chunk: Record, fallback: int) -> Days:
    """The day of each point, by its GPS time if that gives one.

    The header's flag for the kind of time is often wrong, but seconds of the week are small.
    """
    if "gps_time" in chunk.point_format.dimension_names:
        found = _days_at(np.array(chunk.gps_time))
        if found is not None and len(surveys(found)) <= MOST_SURVEYS:
            return found
    return np.full(len(chunk), fallback, np.uint16)


def _days_at(seconds: Floats) -> Days | None:
    """None, if no time tells its day."""
    if not (is_dated := (seconds < 0) | (seconds > 2 * WEEK)).any():
        return None
    days = (seconds + ADJUSTMENT * (seconds < ADJUSTMENT)) / DAY + GPS_EPOCH
    is_dated &= (days > FIRST) & (days < LAST)
    if not is_dated.any():
        return None
    # Points that a producer made up have no time, and belong with the others.
    return np.where(is_dated, days, days[is_dated.argmax()]).astype(np.uint16)


def surveys(days: Days | None) -> list[Ints]:
    """The points of each survey, the newest first. Nothing, if they are all of one.

    >>> [each.tolist() for each in surveys(np.array([16000, 19000, 16003], np.uint16))]
    [[1], [0, 2]]
    """
    if days is None or not len(days) or days.max() - days.min() <= PAUSE:
        return []
    flown = np.flatnonzero(np.bincount(days))
    starts = flown[1:][np.diff(flown) > PAUSE]
    found = list(groups(-starts.searchsorted(days, "right")).values())
    return found if len(found) > 1 else []


def in_words(day: int) -> str:
    """As in "the survey of 2023-06-01"."""
    return f"of {EPOCH + datetime.timedelta(int(day))}" if day else "without a date"
