"""A building's features that sum up its patches, and what is likely wrong with its parts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask
from ..geometry.neighbourhoods import tree_of
from .borders import FOLD, NEIGHBOUR, OPEN
from .local_rows import LocalRows
from .patches import Kind
from .seen import SeenPoints
from .sketch import MARGIN, Making
from .taxonomy import FACET_ERRORS
from .trees import Trees

OFF, MISSED, MISSED_TWO, MISPLACED = "off", "missed", "missed_two", "misplaced"
# What is asked of each kind of part: a piece of border is off every true line; a spot holds a true
# line that the model lacks, or two as a step has, or lies between the outline and the true one.
QUESTIONS = {
    "faces": tuple(FACET_ERRORS),
    "pieces": (OFF,),
    "spots": (MISSED, MISSED_TWO, MISPLACED),
}
DOUBTS = (
    "poor_fit",
    "fragmented",
    "ragged",
    "few_points",
    "uncovered",
    "shifted",
    "cut_away",
    "odd_height",
)
METHODS = ("proposed", "mirrored", "layers")
MAKING = 1 + len(DOUBTS) + len(METHODS)  # features
COUNT = 124  # features of a summary
ONE_LINE, SECOND_LINE = 0.8, 1.6  # the mean length that each adds in a spot, in sides of the spot

Chances = Mapping[str, Floats]  # by question, for each part of its kind


@dataclass(frozen=True, eq=False)
class Parts:
    """The rows of a building's parts, and what else its summary needs."""

    rows: dict[str, Floats]  # by kind
    areas: Floats  # of the faces
    lengths: Floats  # of the pieces
    sorts: Ints  # of the pieces: open, at a neighbour, a step or a fold
    edges: Ints
    spot_side: float
    is_inside: Mask  # of the spots
    direct: list[float]  # the features that need no chances

    @classmethod
    def of(cls, local: LocalRows) -> Parts:
        borders = local.borders
        sorts = [borders.across == OPEN, borders.across == NEIGHBOUR, np.abs(borders.drops) > FOLD]
        return cls(
            {"faces": local.faces, "pieces": local.pieces, "spots": local.spots},
            shapely.area(local.sketch.polygons),
            borders.lengths,
            np.select(sorts, [0, 1, 2], 3),
            borders.edge,
            local.spot_side,
            local.spots[:, 0] > 0,
            [*local.seen.traits, *_cover(local), *_patches(local), *_beside(local.seen)],
        )

    def chances(self, trees: Mapping[str, Trees]) -> Chances:
        return {
            question: trees[question].predict(self.rows[kind])
            for kind, questions in QUESTIONS.items()
            for question in questions
        }

    def summary(self, chances: Chances) -> list[float]:
        whole, area, off = self.lengths.sum(), self.areas.sum(), chances[OFF]
        missed = (ONE_LINE * chances[MISSED] + SECOND_LINE * chances[MISSED_TWO]) * self.spot_side
        precision = 1 - off @ self.lengths / whole
        recall = whole * precision / (whole * precision + missed.sum() + 1e-9)
        by_sort = np.bincount(self.sorts, self.lengths, 4)
        off_by_sort = np.bincount(self.sorts, off * self.lengths, 4)
        by_edge = np.bincount(self.edges, self.lengths)
        misplaced = chances[MISPLACED] * self.spot_side**2
        found = [
            2 * precision * recall / (precision + recall + 1e-9),
            precision,
            recall,
            whole,
            *by_sort / whole,
            *off_by_sort,
            *off_by_sort / (by_sort + 1),
            *(self.lengths[off > least].sum() / whole for least in (0.15, 0.5, 0.8)),
            np.bincount(self.edges, off * self.lengths).max(),
            np.count_nonzero(by_edge),
            by_edge[by_edge < 1].sum() / whole,
            missed[self.is_inside].sum(),
            *(missed[chances[MISSED] > least].sum() / whole for least in (0.15, 0.5, 0.8)),
            misplaced[self.is_inside].sum(),
            misplaced[~self.is_inside].sum(),
            misplaced.sum() / area,
            *(misplaced[chances[MISPLACED] > least].sum() for least in (0.5, 0.9)),
        ]
        for label in FACET_ERRORS:
            own = chances[label]
            found += [own.max(), 1 - np.prod(1 - own), own @ self.areas, self.areas[own.argmax()]]
        return [*found, *self.direct]


def making_row(making: Making) -> list[float]:
    flags = [
        *(code in making.doubts for code in DOUBTS),
        *(each in making.method for each in METHODS),
    ]
    return [making.outline, *(flags if making.method else [-1] * len(flags))]


def _cover(local: LocalRows) -> list[float]:
    """How much of the roof the data shows, and as what."""
    seen, inside = local.seen, local.places[local.spots[:, 0] > 0]
    reach = max(1.5 * seen.spacing, 0.75)
    is_under = seen.facet >= 0

    def share(xy: Floats) -> float:
        return (tree_of(xy).query(inside)[0] < reach).sum() / max(len(inside), 1)

    off = np.abs(seen.residual[seen.on_roof])
    return [
        share(seen.xyz[:, :2]),
        share(seen.xyz[seen.on_roof, :2]),
        share(seen.xyz[is_under & (np.abs(seen.residual) < seen.tolerance), :2]),
        share(seen.covers),
        len(off),
        len(off) / len(local.sketch.planes),
        *(
            own.sum() / max(is_under.sum(), 1)
            for own in (seen.is_low[is_under], seen.is_leafy[is_under])
        ),
        *(
            (off > limit).sum() / max(len(off), 1)
            for limit in (3 * seen.noise, seen.tolerance, 0.3, 1)
        ),
    ]


def _patches(local: LocalRows) -> list[float]:
    """Of each kind the largest, and the sums of all and of those that look like roof."""
    patches, table, found = local.patches, local.patches.table(), []
    for kind in Kind:
        own = np.flatnonzero(patches.kind == kind)
        broad = own[(patches.area[own] > 1.5) & (patches.width[own] > 0.9)]
        smooth = broad[patches.smooth[broad] > 0.5]
        found += [
            *table[own[0] if len(own) else -1, 2:],
            *(patches.area[each].sum() for each in (own, broad, smooth)),
            2 * (patches.width + patches.length)[broad].sum() / local.borders.lengths.sum(),
        ]
    return found


def _beside(seen: SeenPoints) -> list[float]:
    """How near the neighbours' roofs are, and how much of them carries this one on."""
    taken = seen.is_taken & ~seen.is_low
    return [
        seen.to_outline[taken].min(initial=MARGIN),
        *((taken & (seen.to_outline < reach)).sum() * seen.spacing**2 for reach in (1, MARGIN)),
        (taken & (np.abs(seen.residual) < seen.tolerance)).sum() * seen.spacing**2,
    ]
