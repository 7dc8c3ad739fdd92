"""Says the openings of a façade in the fewest elements."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..model.xbml_elements import GridWall, Opening, Wall

EVEN = 0.15  # m by which a window may move to its place in a grid


def laid_out(openings: list[Opening]) -> list[Wall]:
    """Three or more alike and evenly spaced become a grid, which squares them up."""
    runs: list[list[Opening]] = []
    for opening in sorted(openings, key=lambda each: (each.sill, each.height, each.at)):
        if runs and _grid([*runs[-1], opening]):
            runs[-1].append(opening)
        else:
            runs.append([opening])
    grids = [grid for run in runs if len(run) > 2 and (grid := _grid(run))]
    rest = sorted((each for run in runs if len(run) <= 2 for each in run), key=lambda each: each.at)
    return [*grids, *([Wall(rest)] if rest else [])]


def _grid(run: list[Opening]) -> GridWall | None:
    widths = np.array([each.width for each in run])
    if len({(type(e), e.sill, e.height, e.source) for e in run}) > 1 or np.ptp(widths) > 0.25:
        return None
    middles, numbers = np.array([each.at for each in run]) + widths / 2, np.arange(len(run))
    spacing = np.cov(numbers, middles)[0, 1] / numbers.var(ddof=1)
    first, width = middles.mean() - spacing * numbers.mean(), round(float(widths.mean()), 2)
    if np.abs(first + spacing * numbers - middles).max() > EVEN:
        return None
    confidence = min(each.confidence or 0 for each in run)
    one = dataclasses.replace(run[0], at=0.0, width=width, confidence=confidence)
    at = round(float(first) - width / 2, 2)
    return GridWall([one], at=at, count=len(run), spacing=round(float(spacing), 3))
