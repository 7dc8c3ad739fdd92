"""A block's roofs as a height image, and the gutters and steps that run one way across it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from ..cloud.grid import Grid, nearest_known
from ..geometry.arrays import Floats, Ints, Mask

FINEST = 0.25  # m; party walls need be placed no better
MAX_CELLS = 1_000_000
MARGIN = 2.0  # m of ground around an outline
BLUR = 0.4  # spacings; it evens out the stairs that the points make of a slope
MAX_AXES = 3
MINOR_AXIS = 0.15  # of the slopes that follow the first axis follow a further one
TURNS = np.linspace(-3, 3, 13)  # degrees by which the slopes alone may miss an axis
STEEP = 1.0  # a wall says no more about direction than a roof of this gradient
ALONGSIDE = 0.6  # m; a line this near to an outer wall runs along it, and not through the block
GUTTER_WIDTH, GUTTER_DEPTH = 3.0, 0.4  # m; what is that much lower within that width is a gutter
STEP_REACH = 0.5  # m to either side within which a step rises
STEP_NOISE, STEP_HEIGHT = 0.12, 0.35  # m: what is no step yet, and what surely is one
PLAIN, SMOOTH = 60, 0.07  # so many % of a block are plain roof, which jumps by at most so many m
DENSE = 0.4  # m of spacing, beyond which a step must be higher to be told from a slope


@dataclass(frozen=True, eq=False)
class Relief:
    grid: Grid
    heights: Floats  # m above the floor, carried on beyond the outline
    spacing: float

    @classmethod
    def of(cls, outline: shapely.Polygon, xyz: Floats) -> Relief:
        spacing = (outline.area / len(xyz)) ** 0.5
        cell = max(FINEST, spacing / 2, (outline.envelope.area / MAX_CELLS) ** 0.5)
        grid = Grid.over(np.reshape(outline.bounds, (2, 2)), cell)
        top = grid.highest(grid.index(xyz), xyz[:, 2])
        # The median drops the points on walls, and aerials.
        heights = ndimage.median_filter(top[nearest_known(np.isfinite(top))], 3)
        heights = ndimage.gaussian_filter(heights, BLUR * spacing / cell, mode="nearest")
        return cls(grid, heights, max(spacing, cell))

    def views(self, outline: shapely.Polygon) -> list[View]:
        """Along and across each direction that the slopes and walls within an outline follow."""
        plain = View.of(self, outline, 0)
        blur = max(0.6, 1.2 * self.spacing) / self.grid.cell
        x, y = (
            ndimage.gaussian_filter(plain.standing, blur, order) / self.grid.cell
            for order in ((1, 0), (0, 1))
        )
        degrees = np.round(np.degrees(np.arctan2(y, x))).astype(np.int64) % 90
        votes = np.bincount(degrees.ravel(), np.minimum(np.hypot(x, y), STEEP).ravel(), 90)
        votes = ndimage.gaussian_filter1d(votes, 1.5, mode="wrap")
        votes -= votes.min()
        is_peak = votes == ndimage.maximum_filter1d(votes, 9, mode="wrap")
        peaks = np.flatnonzero(is_peak & (votes >= MINOR_AXIS * votes.max()))
        axes = peaks[np.argsort(-votes[peaks], kind="stable")[:MAX_AXES]]
        slopes = (x + 1j * y) / np.maximum(np.hypot(x, y) / STEEP, 1)
        places = plain.places[plain.is_inside] @ [1, 1j] / self.grid.cell
        angles = [_sharpest(axis, places, slopes[plain.is_inside]) for axis in axes]
        views = [View.of(self, outline, a + turn) for a in angles for turn in (0, math.pi / 2)]
        views = [view for view in views if view.is_inside.any()]
        rough = [np.percentile(v.jumps[v.is_inside], PLAIN) / v.sparseness for v in views[:2]]
        noise = max(1.0, float(min(rough, default=0)) / SMOOTH)
        return [replace(view, noise=noise) for view in views]


def _sharpest(degrees: int, places: np.ndarray, slopes: np.ndarray) -> float:
    """The angle near one along which slopes line up best. Places, in cells, and slopes are complex.

    Along a row of houses, one degree would carry a ridge out of its line.
    """

    def sharpness(angle: float) -> float:
        turned, own = places * np.exp(-1j * angle), slopes * np.exp(-1j * angle)
        total = 0.0
        for station, slope in ((turned.real, own.real), (turned.imag, own.imag)):
            row, share = np.divmod(station - station.min(initial=0), 1)
            rows = np.append(row, row + 1).astype(np.int64)
            total += np.square(
                np.bincount(rows, np.append(slope * (1 - share), slope * share))
            ).sum()
        return total

    return float(max(np.radians(degrees + TURNS), key=sharpness))


@dataclass(frozen=True, eq=False)
class View:
    """The relief within an outline, turned so that each row of cells is a possible party wall."""

    places: Floats  # of the cells, in plan
    heights: Floats
    is_inside: Mask
    cell: float
    spacing: float
    noise: float = 1.0  # times as deep as on smooth roofs that gutters and steps must be

    @classmethod
    def of(cls, relief: Relief, outline: shapely.Polygon, angle: float) -> View:
        cell = relief.grid.cell
        turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
        grid = Grid.over(shapely.get_coordinates(outline) @ turn.T, cell, math.ceil(MARGIN / cell))
        xy = grid.centres() @ turn
        shapely.prepare(outline)
        return cls(
            xy.reshape(*grid.shape, 2),
            relief.grid.sample(relief.heights, xy).reshape(grid.shape),
            shapely.contains_xy(outline, *xy.T).reshape(grid.shape),
            cell,
            relief.spacing,
        )

    @property
    def sparseness(self) -> float:
        return max(1.0, self.spacing / DENSE)

    def cells(self, metres: float) -> int:
        return max(1, round(metres / self.cell))

    @cached_property
    def chords(self) -> Ints:
        """Numbers from 1 for the runs of cells from outer wall to outer wall, and 0 elsewhere."""
        is_within = ndimage.minimum_filter1d(self.is_inside, 2 * self.cells(ALONGSIDE) + 1, axis=0)
        return ndimage.label(is_within, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])[0]

    @cached_property
    def _runs(self) -> list[tuple[slice, slice]]:
        return ndimage.find_objects(self.chords)

    def beside(self, chord: int, reach: float) -> Ints:
        """A chord, and those that pass its middle within some metres."""
        rows, columns = self._runs[chord - 1]
        first, last = max(rows.start - self.cells(reach), 0), rows.stop + self.cells(reach)
        found = self.chords[first:last, (columns.start + columns.stop) // 2]
        return found[found > 0]

    def line(self, chord: int) -> shapely.LineString:
        return shapely.LineString(self.places[self._runs[chord - 1]][0, [0, -1]])

    @cached_property
    def standing(self) -> Floats:
        """The heights, and 0 outside the outline."""
        return np.where(self.is_inside, self.heights, 0)

    @cached_property
    def hollows(self) -> Floats:
        """The metres by which each cell lies below the roofs on both sides of its row."""
        width = 2 * self.cells(max(GUTTER_WIDTH / 2, 2 * self.spacing)) + 1
        return ndimage.grey_closing(self.standing, (width, 1)) - self.standing

    @cached_property
    def gutters(self) -> Floats:
        """From 0 to 1, how surely each cell lies in a gutter along its row."""
        return np.clip(self.hollows / self.noise / GUTTER_DEPTH, 0, 1)

    @cached_property
    def jumps(self) -> Floats:
        """The metres by which the roof rises across each cell, beyond its slope on either side."""
        reach = self.cells(max(STEP_REACH, self.spacing))
        rise = np.roll(self.standing, -reach, 0) - np.roll(self.standing, reach, 0)
        before, after = (np.roll(rise, side * 2 * reach, 0) for side in (1, -1))
        return np.abs(rise - np.clip(rise, np.minimum(before, after), np.maximum(before, after)))

    @cached_property
    def steps(self) -> Floats:
        """From 0 to 1, how surely each cell lies on a step or an outer wall along its row."""
        jumps = self.jumps / self.noise / self.sparseness
        return np.clip((jumps - STEP_NOISE) / (STEP_HEIGHT - STEP_NOISE), 0, 1)
