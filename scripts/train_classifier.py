"""Makes the shipped classifier from the engine's mistakes in seeded simulated towns.

It takes about half an hour on two cores. The trees of the parts are kept unless `--parts` is given,
since users' classifiers depend on their answers.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from roofsmith.core.faults import shipped
from roofsmith.core.faults.features import COLUMNS, MISSING, MODALITIES, columns
from roofsmith.core.faults.forest import Classifier
from roofsmith.core.faults.lessons import Lesson, lessons_of
from roofsmith.core.faults.summary import QUESTIONS
from roofsmith.core.faults.taxonomy import NEEDS_A_PERSON, UNQUALIFIABLE, atomic_errors
from roofsmith.core.faults.trees import Nodes, Trees, save_arrays
from roofsmith.core.faults.trials import run_trial
from roofsmith.core.geometry.arrays import Floats, Mask

TOWNS = 600
MOST_PARTS = 700_000  # rows for one question
BLANKED = 0.1  # of the buildings come again as if there were no heights
FOLDS = 3
# A part of the priority's log-odds follows the expected F1 of the lines alone. That carries over
# to real buildings better than the trees that see everything.
STEADY, STEADY_COLUMNS = 1 / 3, [COLUMNS["parts"][0], COLUMNS["making"][0]]
OF_PARTS = {
    "max_iter": 70,
    "learning_rate": 0.15,
    "max_leaf_nodes": 40,
    "max_depth": 8,
    "min_samples_leaf": 40,
    "max_features": 0.4,
}
OF_BUILDINGS = {
    "max_iter": 150,
    "learning_rate": 0.06,
    "max_leaf_nodes": 12,
    "max_depth": 5,
    "min_samples_leaf": 25,
    "max_features": 0.2,
}


def kept(folder: Path | None, name: str, make: Callable[[], Any]) -> Any:
    if folder is None:
        return make()
    if not (path := folder / f"{name}.pickle").exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def lessons_in(folder: Path | None, seed: int) -> list[Lesson]:
    trial = partial(kept, folder, f"trials/{seed}", partial(run_trial, seed))
    return kept(folder, f"lessons/{seed}", lambda: lessons_of(trial(), seed))


def boost(rows: Floats, answers: Mask, settings: Mapping[str, Any]) -> Trees:
    grown = HistGradientBoostingClassifier(
        l2_regularization=10, max_bins=63, early_stopping=False, random_state=0, **settings
    ).fit(rows, answers)

    def pieces() -> Iterator[Nodes]:
        yield [0], [0], [0], [[0, 0]], grown._baseline_prediction.ravel()
        for (tree,) in grown._predictors:
            nodes, own = tree.nodes, np.arange(len(tree.nodes))
            children = np.where(nodes["is_leaf"], own, [nodes["left"], nodes["right"]]).T
            values = nodes["value"] * nodes["is_leaf"]
            yield [0], nodes["feature_idx"], nodes["num_threshold"], children, values

    return Trees.joined(pieces(), is_boosted=True)


def part_trees(lessons: list[Lesson], kinds: Iterable[str] = QUESTIONS) -> dict[str, Trees]:
    taught, found = [each for each in lessons if each.answers], {}
    for kind in kinds:
        rows = np.vstack([each.parts.rows[kind] for each in taught if each.parts])
        chosen = np.random.default_rng(0).permutation(len(rows))[:MOST_PARTS]
        settings = {**OF_PARTS, "max_leaf_nodes": 20} if kind == "faces" else OF_PARTS
        for question in QUESTIONS[kind]:
            answers = np.concatenate([each.answers[question] for each in taught])
            found[question] = boost(rows[chosen], answers[chosen], settings)
    return found


def whole_rows(lessons: list[Lesson], trees: Mapping[str, Trees]) -> Floats:
    """Faces are few enough for trees to remember, so other trees than their own judge them."""
    rows = []
    for fold in np.array_split(np.arange(len(lessons)), FOLDS):
        unseen = {**trees, **part_trees(lessons[: fold[0]] + lessons[fold[-1] + 1 :], ["faces"])}
        rows += [lessons[at].whole_row(unseen) for at in fold]
    return np.array(rows, np.float32)


def steadied(trees: Trees, rows: Floats, answers: Mask) -> Trees:
    settings = {**OF_BUILDINGS, "max_features": 1.0, "max_depth": 3, "monotonic_cst": [-1, 0]}
    steady = boost(rows[:, STEADY_COLUMNS], answers, settings)
    steady = replace(steady, feature=np.take(STEADY_COLUMNS, steady.feature))
    shares = (trees, 1 - STEADY), (steady, STEADY)
    return Trees.joined((replace(t, value=t.value * k).nodes for t, k in shares), is_boosted=True)


def classifier(lessons: list[Lesson], rows: Floats) -> Classifier:
    is_judged = np.array([UNQUALIFIABLE not in each.labels["2"] for each in lessons])
    again = np.flatnonzero(is_judged & (np.random.default_rng(0).random(len(rows)) < BLANKED))
    blanked = rows[again]
    blanked[:, columns(*MODALITIES["height"])] = MISSING
    order = np.append(np.arange(len(rows)), again)
    rows, forests = np.vstack([rows, blanked]), {}
    for elod in "12":
        for label in (UNQUALIFIABLE, NEEDS_A_PERSON, *atomic_errors(elod)):
            answers = np.array([label in each.labels[elod] for each in lessons])[order]
            known = is_judged[order] | (label in (UNQUALIFIABLE, NEEDS_A_PERSON))
            forests[elod, label] = boost(rows[known], answers[known], OF_BUILDINGS)
            if (elod, label) == ("2", NEEDS_A_PERSON):
                forests[elod, label] = steadied(forests[elod, label], rows, answers)
    return Classifier(forests, "the mistakes made in simulated towns")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for the trials and their lessons")
    parser.add_argument("--parts", action="store_true", help="grow the trees of the parts anew")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        towns = pool.map(partial(lessons_in, options.keep), range(TOWNS))
        lessons = [lesson for town in towns for lesson in town]
    if options.parts:
        grown = [trees.arrays(question) for question, trees in part_trees(lessons).items()]
        save_arrays(shipped.PARTS, **{name: own for each in grown for name, own in each.items()})
    classifier(lessons, whole_rows(lessons, shipped.part_trees())).save(shipped.CLASSIFIER)


if __name__ == "__main__":
    main()
