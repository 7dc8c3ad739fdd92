"""Splits a building into floors (Wang et al. 2016, 2.4.5)."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats
from ..model.xbml_elements import ESTIMATED, INFERRED, OBSERVED, Floor
from .elevation import CELL
from .evidence import Evidence
from .patterns import Box

USUAL = 3.0  # m; the height of a floor where nothing shows it
LOWEST, HIGHEST = 2.3, 4.6  # m; of floors that repeat
BUFFER = 3  # cells around a point in which others show whether it lies at an edge
RHYTHM = 12.0  # times the power that chance gives


def split_floors(height: float, walls: list[Evidence], openings: list[list[Box]]) -> list[Floor]:
    """From the bottom up to the eaves at `height`."""
    profile = np.zeros(int(height / CELL) + 1)
    for wall in walls:
        own = accumulated_confidence(wall)[: len(profile)]
        profile[: len(own)] += own
    rows = _rows([box for own in openings for box in own if box.is_observed], height)
    rhythm = _rhythm(profile) if len(rows) < 3 else None
    if rhythm and (len(rows) < 2 or abs(rows[1][0] - rows[0][0] - rhythm[0]) > 0.5):
        count = max(round(height / rhythm[0]), 1)
        return _floors(np.linspace(0, height, count + 1).tolist(), [OBSERVED] * count, rhythm[1])
    if not rows:
        count = max(int(height / USUAL + 0.4), 1)
        return _floors(np.linspace(0, height, count + 1).tolist(), [ESTIMATED] * count, 0.2)
    middles = [middle for middle, _ in rows]
    gaps = np.diff(middles)
    pitch = (
        float(np.median(gaps / np.maximum(np.round(gaps / gaps.min()), 1))) if len(gaps) else USUAL
    )
    if len(gaps) and pitch > HIGHEST and np.median([size for _, size in rows]) < 0.45 * pitch:
        pitch /= round(pitch / USUAL)  # low windows far apart: the rows between were missed
    pitch = max(pitch, 1.3 * rows[0][1]) if not len(gaps) else pitch
    below = int((middles[0] - 0.9) / pitch + 0.15)
    above = int((height - middles[-1] - 0.9) / pitch + 0.15)
    known = [(middles[0] - pitch * k, INFERRED) for k in range(below, 0, -1)]
    for low, high in zip(middles, [*middles[1:], middles[-1] + pitch * (above + 1)]):
        count = max(round((high - low) / pitch), 1)
        known += [
            (low + (high - low) * k / count, INFERRED if k else OBSERVED) for k in range(count)
        ]
    lines = [_line(profile, a, b) for (a, _), (b, _) in zip(known, known[1:])]
    return _floors([0, *lines, height], [source for _, source in known], 0.9)


def accumulated_confidence(wall: Evidence) -> Floats:
    """At each height, the sum over its points of how evenly others lie above and below them."""
    points = wall.plain + wall.before
    beside = ndimage.uniform_filter1d(points, 2 * BUFFER + 1, axis=0, mode="constant")
    under, over = (
        ndimage.correlate1d(beside, [*first, 0.5, *second], axis=1, mode="constant")
        for first, second in itertools.permutations([[1] * BUFFER, [0] * BUFFER])
    )
    confidence = 1 - np.abs(under / np.maximum(under + over, 1e-9) - 0.5) / 0.5
    return (points * confidence).sum(axis=0)


def _rows(boxes: list[Box], height: float) -> list[tuple[float, float]]:
    """The middle and the height of the best-supported rows that are a floor apart."""
    weights: dict[tuple[int, int], float] = {}
    for box in boxes:
        weights[box.bottom, box.top] = weights.get((box.bottom, box.top), 0) + box.confidence
    rows: list[tuple[float, float]] = []
    for (bottom, top), weight in sorted(weights.items(), key=lambda item: -item[1]):
        middle, size = (bottom + top) * CELL / 2, (top - bottom) * CELL
        is_apart = all(
            abs(middle - other) > max(LOWEST - 0.2, 0.6 * (size + tall)) for other, tall in rows
        )
        if is_apart and 0.8 < middle < height - 0.4 and weight > 0.1 * max(weights.values()):
            rows.append((middle, size))
    return sorted(rows)


def _rhythm(profile: Floats) -> tuple[float, float] | None:
    """The period with which points gather at balconies and ledges, and the confidence in it."""
    trend = ndimage.uniform_filter1d(profile, round(USUAL / CELL), mode="nearest")
    periods = np.arange(LOWEST, min(HIGHEST, len(profile) * CELL / 3), 0.02)
    if not len(periods) or profile.sum() < 100:
        return None
    waves = np.exp(1j * math.tau * np.arange(len(profile)) * CELL / periods[:, None])
    amplitudes = np.abs(waves @ (profile - trend))
    power = amplitudes.max() ** 2 / profile.sum()
    is_clear = power > RHYTHM and amplitudes.max() > 0.12 * profile.sum()
    return (
        (float(periods[amplitudes.argmax()]), 1 - math.exp(-power / (2 * RHYTHM)))
        if is_clear
        else None
    )


def _line(profile: Floats, low: float, high: float) -> float:
    """Between two rows, where the confidence gathers."""
    heights = (np.arange(len(profile)) + 0.5) * CELL
    middle = low + 0.45 * (high - low)
    weights = profile * (np.abs(heights - middle) < 0.5)
    return float(weights @ heights / weights.sum()) if weights.sum() > 10 else middle


def _floors(lines: list[float], sources: list[str], confidence: float) -> list[Floor]:
    heights = np.diff(np.round(lines, 2))
    return [
        Floor(
            height=round(max(height, 0.1), 2),
            source=source,
            confidence=round(confidence / (2 if source == INFERRED else 1), 2),
        )
        for height, source in zip(heights.tolist(), sources)
    ]
