"""A user's labels correct the shipped classifier, by no more than so many labels can bear."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Mask
from .examples import Examples
from .forest import Classifier, scikit_learn
from .trees import Nodes, Trees, nodes_of

ROUNDS = 30
RATE = 0.2
DAMPING = 2.0  # added to the curvature of each leaf, so that a few labels move it little
LEAF = 15  # labels at least; with under twice as many, all buildings move alike
DOUBLING = 8  # so many labels can at most double or halve the odds of a building


def reach(labels: int) -> float:
    """The most by which so many labels change any log-odds.

    >>> round(math.exp(reach(13)), 1), round(math.exp(reach(200)))
    (2.6, 26)
    """
    return math.log1p(labels / DOUBLING)


def refine(
    base: Classifier, examples: Examples, elod: str, origin: str, feedback: Feedback
) -> Classifier:
    """`base` must have boosted trees. More are added for this eLoD, and none for the other."""
    forests = dict(base.forests)
    for label, rows, has_label in examples.questions(elod):
        stop_if_cancelled(feedback)
        trees = forests[elod, label]
        added = _corrections(rows.astype(np.float32), has_label, trees.sums(rows))
        forests[elod, label] = Trees.joined([trees.nodes, *added], is_boosted=True)
    return Classifier(forests, origin)


def _corrections(rows: Floats, has_label: Mask, odds: Floats) -> Iterator[Nodes]:
    """Damped Newton steps on the log-loss, each of them a small tree."""
    limit, used = reach(len(rows)) / ROUNDS, list(range(rows.shape[1]))
    for seed in range(ROUNDS):
        chances = expit(odds)
        misses = has_label - chances
        grower = scikit_learn("tree").DecisionTreeRegressor(
            max_depth=3, min_samples_leaf=LEAF, max_features=0.3, random_state=seed
        )
        leaf, count = grower.fit(rows, misses).apply(rows), grower.tree_.node_count
        curvature = np.bincount(leaf, chances * (1 - chances), count) + DAMPING
        steps = np.clip(RATE * np.bincount(leaf, misses, count) / curvature, -limit, limit)
        odds = odds + steps[leaf]
        yield nodes_of(grower.tree_, used, steps)
