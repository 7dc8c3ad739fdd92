"""The ways in which two roof planes meet."""

from __future__ import annotations

import math
from enum import Enum

from ..geometry.arrays import Floats

LEVEL_GRADIENT = math.tan(math.radians(5))  # below 5° a roof counts as flat (Nys et al. 2020)
SQUARE = math.sin(math.radians(5))  # aspects within 5° are square or parallel (Nys et al. 2020)
SMALLEST_STEP = 0.06  # m; a lower wall between two roofs is noise


class Kind(str, Enum):
    RIDGE = "ridge"
    HIP = "hip"
    VALLEY = "valley"
    STEP = "step"


class Relation(str, Enum):
    """How the aspects of two neighbouring planes relate (Nys et al. 2020)."""

    SQUARE_CONVEX = "O+"
    SQUARE_CONCAVE = "O-"
    OPPOSITE = "S+"
    NONE = "N"


def classify_fold(one: Floats, other: Floats, along: Floats, convex: bool) -> tuple[Kind, Relation]:
    """The kind and relation of the line between two planes, from their gradients."""
    kind = Kind.VALLEY
    if convex:
        kind = Kind.RIDGE if abs(one @ along) < LEVEL_GRADIENT else Kind.HIP
    pitches = math.hypot(*one), math.hypot(*other)
    if min(pitches) < LEVEL_GRADIENT:
        return kind, Relation.NONE
    cosine = one @ other / (pitches[0] * pitches[1])
    if abs(cosine) < SQUARE:
        return kind, Relation.SQUARE_CONVEX if convex else Relation.SQUARE_CONCAVE
    if convex and cosine < -math.sqrt(1 - SQUARE**2):
        return kind, Relation.OPPOSITE
    return kind, Relation.NONE
