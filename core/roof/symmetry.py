"""Makes planes level, square to the footprint, and equal in pitch, where the fit barely suffers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.arrays import Floats
from ..geometry.axes import off_square
from ..quality.folds import LEVEL_GRADIENT
from .planes import Planes, moments
from .sample import Sample

MAX_TURN = math.radians(15)
FREE_RMS = 0.012  # m; a change that moves a plane less than this is always accepted
SPARSE, SPARSE_RMS = 0.7, 0.3  # m; from this spacing on, up to this much more is accepted
SIGNIFICANT = 9.0  # noise variances: a change that adds less squared error is within chance


@dataclass(eq=False)
class _Slope:
    """A plane's gradient as it was fitted and as it is now, and how far it may stray."""

    fitted: list[float]
    scatter: list[float]  # xx, xy and yy of its points
    allowance: float  # m² that a change may add to their squared errors

    def __post_init__(self) -> None:
        a, b = self.fitted
        self.gradient, self.pitch, self.aspect = (a, b), math.hypot(a, b), math.atan2(b, a)

    def with_pitch(self, pitch: float) -> tuple[float, float]:
        """The gradient of that pitch in its present direction."""
        scale = pitch / max(self.pitch, 1e-9)
        return self.gradient[0] * scale, self.gradient[1] * scale

    def cost(self, a: float, b: float) -> float:
        """The squared errors that a change of the gradient by this much adds."""
        xx, xy, yy = self.scatter
        return a * a * xx + 2 * a * b * xy + b * b * yy

    def allows(self, a: float, b: float) -> bool:
        return self.cost(a - self.fitted[0], b - self.fitted[1]) <= self.allowance

    def accept(self, a: float, b: float) -> bool:
        """Take this gradient if the points allow it, and say so."""
        if is_allowed := self.allows(a, b):
            self.gradient = a, b
        return is_allowed


def regularise(planes: Planes, sample: Sample, axes: Floats) -> Planes:
    """Each plane turns about the centre of its points."""
    sums = moments(sample.xyz, planes.labels, len(planes))
    counts = sums[:, 3, 3]
    centres = sums[:, :3, 3] / counts[:, None]
    scatter = sums[:, :2, :2] - centres[:, :2, None] * sums[:, None, :2, 3]
    fitted = planes.coefficients[:, :2]
    # Sparse points mix faces with what stands on them, so there the walls are the better guide.
    doubt = min(max(sample.spacing - SPARSE, 0), 1)
    allowance = np.maximum(
        counts * (FREE_RMS + SPARSE_RMS * doubt) ** 2, SIGNIFICANT * sample.noise**2
    )
    allowance *= 1 + (fitted**2).sum(axis=1)  # as vertical distance
    columns = fitted, scatter.reshape(-1, 4)[:, [0, 1, 3]], allowance
    slopes = [_Slope(*each) for each in zip(*(column.tolist() for column in columns))]

    largest_first = [slopes[k] for k in np.argsort(-counts, kind="stable").tolist()]
    pitched = [s for s in largest_first if not (s.pitch < 2 * LEVEL_GRADIENT and s.accept(0, 0))]
    _square(pitched, axes.tolist(), MAX_TURN * (1 + 2 * doubt))
    _equalise(pitched)
    gradients = np.array([slope.gradient for slope in slopes], float).reshape(-1, 2)
    offsets = centres[:, 2] - (gradients * centres[:, :2]).sum(axis=1)
    return replace(planes, coefficients=np.column_stack([gradients, offsets]))


def _square(slopes: list[_Slope], axes: list[float], max_turn: float) -> None:
    """Turn them square to the axes. A large one that follows none sets an axis for its own wing."""

    def turns(slope: _Slope, axis: float) -> bool:
        turn = off_square(slope.aspect, axis)
        aspect, pitch = slope.aspect - turn, slope.pitch
        return abs(turn) < max_turn and slope.accept(
            pitch * math.cos(aspect), pitch * math.sin(aspect)
        )

    for axis in axes:
        slopes = [slope for slope in slopes if not turns(slope, axis)]
    while slopes:
        axis = slopes[0].aspect
        slopes = [slope for slope in slopes[1:] if not turns(slope, axis)]


def _equalise(slopes: list[_Slope]) -> None:
    """Give one pitch to each and to the later ones that could take its own."""
    while slopes:
        pitch, alike, others = slopes[0].pitch, slopes[:1], []
        for slope in slopes[1:]:
            if slope.allows(*slope.with_pitch(pitch)):
                alike.append(slope)
            else:
                others.append(slope)
        weights = [slope.cost(*slope.with_pitch(1)) + 1e-9 for slope in alike]
        shared = sum(weight * slope.pitch for weight, slope in zip(weights, alike)) / sum(weights)
        for slope in alike:
            slope.accept(*slope.with_pitch(shared))
        slopes = others
