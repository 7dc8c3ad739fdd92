"""Makes planes level, square to the footprint, and equal in pitch, where the fit barely suffers."""

from __future__ import annotations

import dataclasses
import math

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


def regularise(planes: Planes, sample: Sample, axes: Floats) -> Planes:
    """Each plane turns about the centre of its points."""
    sums = moments(sample.xyz, planes.labels, len(planes))
    counts = sums[:, 3, 3]
    centres = sums[:, :3, 3] / counts[:, None]
    scatter = sums[:, :2, :2] - centres[:, :2, None] * sums[:, None, :2, 3]
    fitted = planes.coefficients[:, :2]
    # Sparse points mix faces with what stands on them, so there the walls are the better guide.
    doubt = np.clip(sample.spacing - SPARSE, 0, 1)
    allowance = np.maximum(
        counts * (FREE_RMS + SPARSE_RMS * doubt) ** 2, SIGNIFICANT * sample.noise**2
    )
    allowance *= 1 + (fitted**2).sum(axis=1)  # as vertical distance

    def accept(current: Floats, proposed: Floats, eligible: np.ndarray) -> np.ndarray:
        change = proposed - fitted
        fits = eligible & (np.einsum("ki,kij,kj->k", change, scatter, change) <= allowance)
        current[fits] = proposed[fits]
        return fits

    gradients = fitted.copy()
    pitch, aspect = np.hypot(*fitted.T), np.arctan2(fitted[:, 1], fitted[:, 0])
    level = accept(gradients, np.zeros_like(fitted), pitch < 2 * LEVEL_GRADIENT)

    # A large plane that follows no wall sets a direction for its own wing.
    loose = ~level
    largest_first = np.argsort(-counts, kind="stable").tolist()
    for axis, leader in [*((a, None) for a in axes), *((aspect[k], k) for k in largest_first)]:
        if loose.any() and (leader is None or loose[leader]):
            turn = off_square(aspect, axis)
            turned = pitch[:, None] * np.column_stack(
                [np.cos(aspect - turn), np.sin(aspect - turn)]
            )
            loose &= ~accept(gradients, turned, loose & (np.abs(turn) < MAX_TURN * (1 + 2 * doubt)))

    loose = ~level
    directions = gradients / np.maximum(pitch, 1e-9)[:, None]
    certainty = np.einsum("ki,kij,kj->k", directions, scatter, directions) + 1e-9
    for leader in largest_first:
        if loose[leader]:
            alike = accept(gradients.copy(), directions * pitch[leader], loose)
            alike[leader] = True
            shared = np.average(pitch[alike], weights=certainty[alike])
            accept(gradients, directions * shared, alike)
            loose &= ~alike

    offsets = centres[:, 2] - (gradients * centres[:, :2]).sum(axis=1)
    return dataclasses.replace(planes, coefficients=np.column_stack([gradients, offsets]))
