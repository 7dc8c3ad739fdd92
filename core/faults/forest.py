"""A classifier, which has trees for each label; and random forests grown from labels alone."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback, stop_if_cancelled
from ..geometry.arrays import Floats
from . import features, shipped
from .examples import Examples
from .features import MISSING, MODALITIES, columns
from .taxonomy import LABELS, NEEDS_A_PERSON, UNQUALIFIABLE
from .trees import Trees, load_arrays, nodes_of, save_arrays

PRESETS: dict[str, dict[str, Any]] = {
    "roofsmith": {
        "n_estimators": 60,
        "max_depth": 14,
        "min_samples_leaf": 3,
        "max_features": 0.2,
        "class_weight": "balanced_subsample",
    },
    "ennafii": {"n_estimators": 1000, "max_depth": 4},
}


@dataclass(frozen=True, eq=False)
class Classifier:
    forests: dict[tuple[str, str], Trees]  # by eLoD and label
    origin: str  # what it was trained on

    def predict(self, rows: Floats, elod: str) -> dict[str, Floats]:
        """For each of `LABELS`; and for NEEDS_A_PERSON, unless it is of format 1."""
        if (elod, UNQUALIFIABLE) not in self.forests:
            raise RoofsmithError(
                f"The classifier was not trained to judge at LoD{elod}. Train one that is."
            )
        known = {
            k: trees.predict(rows) for (level, k), trees in self.forests.items() if level == elod
        }
        return {**{label: np.zeros(len(rows)) for label in LABELS}, **known}

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {}
        for key, trees in self.forests.items():
            arrays.update(trees.arrays(".".join(key)))
        save_arrays(path, origin=np.array(self.origin), **arrays)

    @classmethod
    def load(cls, path: Path) -> Classifier:
        arrays = load_arrays(path)
        try:
            keys = {tuple(name.split(".")[:2]) for name in arrays if name.count(".") == 2}
            forests = {(elod, k): Trees.among(arrays, f"{elod}.{k}") for elod, k in sorted(keys)}
            if forests and all(trees.is_sound(features.COUNT) for trees in forests.values()):
                return cls(forests, str(arrays["origin"].item()))
        except (KeyError, ValueError, TypeError):
            pass
        raise RoofsmithError(f"{path} is a damaged classifier. Copy it again, or train it anew.")


@functools.lru_cache(maxsize=1)
def shipped_classifier() -> Classifier:
    return Classifier.load(shipped.CLASSIFIER)


def scikit_learn(module: str) -> Any:
    try:
        return importlib.import_module(f"sklearn.{module}")
    except ImportError as error:
        raise RoofsmithError(
            "Training needs scikit-learn. Install it for the Python that runs Roofsmith."
        ) from error


def grow(
    rows: Floats, is_wrong: np.ndarray, used: list[int], settings: Mapping[str, Any]
) -> tuple[Trees, Floats]:
    """A random forest, and the importance of each feature."""
    forest = scikit_learn("ensemble").RandomForestClassifier(**settings, random_state=0, n_jobs=2)
    forest.fit(rows[:, used], is_wrong.astype(int))
    trees = [
        nodes_of(tree, used, tree.value[:, 0] @ forest.classes_ / tree.value[:, 0].sum(axis=1))
        for tree in (estimator.tree_ for estimator in forest.estimators_)
    ]
    importance = np.zeros(features.COUNT)
    importance[used] = forest.feature_importances_
    return Trees.joined(trees, is_boosted=False), importance


def without_modalities(examples: Examples, seed: int = 0) -> Examples:
    """The examples, and some of them again as they would be without a DSM or without an image."""
    rng, more = np.random.default_rng(seed), examples
    for missing, share in ((("image",), 0.5), (("height",), 0.15), (("height", "image"), 0.15)):
        blank = columns(*(name for modality in missing for name in MODALITIES[modality]))
        copy = examples[
            (rng.random(len(examples)) < share) & (examples.rows[:, blank[0]] != MISSING)
        ]
        copy = copy[~copy.labels[:, 0] | ("height" not in missing)]  # only heights show that
        copy.rows[:, blank] = MISSING
        more += copy
    return more


def train(
    examples: Mapping[str, Examples],
    origin: str,
    preset: str = "roofsmith",
    used: list[int] | None = None,
    feedback: Feedback = SILENT,
) -> tuple[Classifier, Floats]:
    """From the examples of each eLoD. Also gives the mean importance of each feature."""
    forests, importances = {}, []
    for elod, own in examples.items():
        for label, rows, is_wrong in own.questions(elod):
            stop_if_cancelled(feedback)
            # Weighing a label up would spoil the priority as a probability.
            unweighted = {"class_weight": None} if label == NEEDS_A_PERSON else {}
            forests[elod, label], importance = grow(
                rows,
                is_wrong,
                used or list(range(features.COUNT)),
                {**PRESETS[preset], **unweighted},
            )
            importances.append(importance)
    return Classifier(forests, origin), np.mean(importances, axis=0)
