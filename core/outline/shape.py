"""Regularises the rings of one polygon, and the party walls inside it, in metres."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, lengths
from ..geometry.axes import main_axes
from ..geometry.neighbourhoods import tree_of
from .lines import Cores, Wall, best_walls, curve, in_line, join, mean, without_fillets
from .nearness import samples, strays
from .trail import Trail
from .walls import CURVED, FREE, Prices, divide

WALL_PRICE = 0.1  # times the tolerance cubed: about a notch half the tolerance deep
NOISE_PRICE = 30.0  # times the outline's variance, in m: what noise alone could gain by a wall
ROUGH_PRICE = 20.0  # m, times that variance: the least price, even where the tolerance is tight
GRAIN_NOISE = 0.15  # times the grain of a trace: the least of its noise
GRAIN_PRICE = 0.4  # times the grain cubed: more than following one step of a trace gains
COARSEST = 2.0  # tolerances; an outline of longer edges was drawn, or is regular already
STAIR_SHARE = 0.15  # of the price at the least where slanted walls must become stairs
MIN_PRICE = 0.002  # m³
FREE_PRICE, CURVE_PRICE = 4.0, 12.0  # times as much: most walls are square, and few are curved
NEAR_SQUARE = math.radians(7)
SQUARING = 0.3  # of the tolerance: how far squaring a wall that fits better askew may move it
SECOND_AXIS = 12.0  # m of long walls that make a direction of their own
FILLET = 1.4  # tolerances
DRAWN = 0.003  # m; an outline with less noise was drawn, and its small walls are meant
ATTEMPTS = 8
ROUND = 1.3  # a ring is a circle if that misses it by no more than this times its noise
GLANCE = 16  # samples, of which one is tried against the circle first


@dataclass(frozen=True, eq=False)
class Style:
    """What the walls of one block have in common."""

    mode: str
    tolerance: float
    directions: Floats
    prices: Prices
    noise: float

    @classmethod
    def of(cls, trails: list[Trail], mode: str, tolerance: float) -> Style:
        price, none = WALL_PRICE * tolerance**3, np.zeros(0)
        curved = CURVE_PRICE if mode == "auto" else np.inf
        grain = max(trails, key=lambda trail: len(trail.xy)).grain
        # Walls must cost more than the steps of a coarse trace, for those to show as its noise.
        is_traced = grain < COARSEST * tolerance
        first = Prices(max(price, min(GRAIN_PRICE * grain**3, tolerance**3) * is_traced), 1, curved)
        walls = [
            wall
            for trail in trails
            for wall in best_walls(trail, divide(trail, none, first, np.ones(len(trail.steps))))
        ]
        # A trace through a few points fits its own edges exactly, and is no surer for that.
        noise = max(_noise(walls), GRAIN_NOISE * grain * (grain < tolerance))
        least = STAIR_SHARE * price if mode in ("right_angles", "diagonals") else MIN_PRICE
        price = min(price, max(NOISE_PRICE * noise**2 * tolerance, least))
        price = max(price, min(ROUGH_PRICE * noise**2, tolerance**3))
        if mode in ("any_angle", "circles", "douglas_peucker"):
            return cls(mode, tolerance, none, Prices(price, 1), noise)
        straight = [wall for wall in walls if wall.kind != CURVED] or walls
        longest = max(wall.length for wall in straight)
        long = [w.path[[0, -1]] for w in straight if w.length >= min(longest, 4 * tolerance)]
        axes = main_axes(np.array(long), SECOND_AXIS, NEAR_SQUARE * 0.6)
        axes = {"auto": axes, "right_angles": axes[:1], "diagonals": axes[0] + np.radians([0, 45])}[
            mode
        ]
        prices = Prices(price, FREE_PRICE, CURVE_PRICE) if mode == "auto" else Prices(price)
        return cls(mode, tolerance, (axes[:, None] + [0, math.pi / 2]).ravel(), prices, noise)


def _noise(walls: list[Wall]) -> float:
    """The RMS distance of the samples from the typical metre of straight wall."""
    if straight := [wall for wall in walls if wall.kind != CURVED]:
        errors, size = _off_lines(straight)
    else:
        errors, size = np.array([(_rms(wall), wall.weights.sum()) for wall in walls]).T
    order = np.argsort(errors)
    return float(errors[order[np.searchsorted(size[order].cumsum(), size.sum() / 2)]])


def _off_lines(walls: list[Wall]) -> tuple[Floats, Floats]:
    """The RMS distance of each straight wall from its samples, and their weight."""
    owner = np.arange(len(walls)).repeat([len(wall.weights) for wall in walls])
    paths, weights = np.array([w.path for w in walls]), np.concatenate([w.weights for w in walls])
    spans = paths[:, 1] - paths[:, 0]
    east, north, squared = np.vstack([spans.T, np.maximum(lengths(spans) ** 2, 1e-30)])[:, owner]
    x, y = (np.concatenate([wall.samples for wall in walls]) - paths[:, 0].take(owner, 0)).T
    share = ((x * east + y * north) / squared).clip(0, 1)
    errors = (x - share * east) ** 2 + (y - share * north) ** 2
    size = np.bincount(owner, weights).astype(float)
    return np.sqrt(np.bincount(owner, weights * errors) / size), size


def _rms(wall: Wall) -> float:
    errors = shapely.distance(shapely.LineString(wall.path), shapely.points(wall.samples))
    return math.sqrt(mean(errors**2, wall.weights))


def refine(style: Style, trails: list[Trail]) -> Style:
    """Turn each pair of directions to fit all the walls that follow it."""
    if not len(style.directions):
        return style
    sums = np.zeros(len(style.directions) // 2, complex)
    for trail in trails:
        stretches = divide(trail, style.directions, style.prices, np.ones(len(trail.steps)))
        for stretch, spread in zip(stretches, Cores.of(trail, stretches).spreads.tolist()):
            if stretch.kind >= 0:
                pair = 0 if style.mode == "diagonals" else stretch.kind // 2
                sums[pair] += spread * cmath.exp(-2j * style.directions[stretch.kind])
    turn = np.clip(np.angle(sums) / 2, -NEAR_SQUARE, NEAR_SQUARE)
    turn = np.repeat(
        turn[:1] if style.mode == "diagonals" else turn, 4 if style.mode == "diagonals" else 2
    )
    return replace(style, directions=style.directions + turn)


def regular_line(
    trail: Trail, style: Style, guides: Floats, feedback: Feedback
) -> shapely.LineString | None:
    """A simple line within the tolerance of the trail, and it of the line; or None.

    A wall that all but carries on one of the `guides` is put in line with it.
    """
    if style.mode == "douglas_peucker":
        return shapely.LineString(trail.xy).simplify(0.99 * style.tolerance)
    if trail.is_ring and style.mode in ("auto", "circles"):
        circle = _circle(trail, style)
        if circle is not None or style.mode == "circles":
            return circle
    weights, original = np.ones(len(trail.steps)), shapely.LineString(trail.xy)
    for _ in range(ATTEMPTS):
        stop_if_cancelled(feedback)
        stretches = divide(trail, style.directions, style.prices, weights)
        cares = np.maximum.reduceat(weights, [stretch.start for stretch in stretches]).tolist()
        walls = _walls(Cores.of(trail, stretches), style, cares)
        walls = [in_line(wall, guides, style.tolerance) for wall in walls]
        if style.noise > DRAWN:
            walls = without_fillets(walls, trail.is_ring, FILLET * style.tolerance)
        jog = min(max(2 * style.noise, 0.02), style.tolerance / 3)
        xy = join(walls, trail.is_ring, jog, 2 * style.tolerance)
        if len(xy) < (3 if trail.is_ring else 2):
            weights *= 4
            continue
        line = shapely.LineString([*xy, xy[0]] if trail.is_ring else xy)
        faults = _faults(line, original, style.tolerance)
        if not len(faults):
            return line
        # Look closer where it went wrong.
        distance = tree_of(faults).query(trail.middles)[0]
        weights[distance < distance.min() + style.tolerance] *= 4
    return None


def _walls(cores: Cores, style: Style, cares: list[float]) -> list[Wall]:
    """The wall of each stretch. A free one that all but follows a direction is turned to it."""
    kinds, angles = np.array([stretch.kind for stretch in cores.stretches]), cores.angles
    if len(style.directions):
        turns = np.abs(np.sin(style.directions - angles[:, None]))
        x, y = (cores.ends[:, 1] - cores.ends[:, 0]).T
        size = np.maximum(np.abs(x * np.cos(angles) + y * np.sin(angles)), 1e-9)
        limit = np.minimum(NEAR_SQUARE, 2 * SQUARING * style.tolerance / size)
        kinds = np.where((kinds == FREE) & (turns.min(axis=1) < limit), turns.argmin(axis=1), kinds)
        angles = np.where(kinds >= 0, style.directions[np.maximum(kinds, 0)], angles)
    return cores.walls(kinds.tolist(), angles, cares)


def _circle(trail: Trail, style: Style) -> shapely.LineString | None:
    xy = curve(trail.middles, trail.steps, trail.xy[[0, -1]])[:-1]
    if len(xy) < 3:
        return None
    line, misfit = shapely.LineString([*xy, xy[0]]), ROUND * style.noise + 0.01
    if style.mode != "circles" and not _is_round(trail, line, misfit):
        return None
    return None if len(_faults(line, shapely.LineString(trail.xy), style.tolerance)) else line


def _is_round(trail: Trail, circle: shapely.LineString, misfit: float) -> bool:
    """Whether a ring's RMS distance from a circle is under the misfit, and 3% of the radius."""
    limit = min(misfit, 0.03 * circle.length / math.tau) ** 2 * trail.steps.sum()
    for every in (GLANCE, 1):  # a few samples rule out most rings
        errors = shapely.distance(circle, shapely.points(trail.middles[::every]))
        if errors**2 @ trail.steps[::every] >= limit:
            return False
    return True


def _faults(line: shapely.LineString, original: shapely.LineString, tolerance: float) -> Floats:
    """The places where a line crosses itself, folds back, or strays beyond the tolerance."""
    places = [strays(line, original, tolerance), strays(original, line, tolerance)]
    if not line.is_simple:
        xy = shapely.get_coordinates(line)
        sides = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
        a, b = shapely.STRtree(sides).query(sides, "intersects")
        apart = (b - a > 1) & (b - a < len(sides) - line.is_closed)
        shared = shapely.intersection(sides[a[apart]], sides[b[apart]])
        shared = shared[~shapely.is_empty(shared)]
        places.append(samples(shared if len(shared) else line, tolerance / 10))
    return np.vstack(places)
