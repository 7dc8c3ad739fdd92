"""A random forest for each label, stored as plain arrays. Predicting needs numpy alone."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints
from . import features
from .examples import Examples
from .features import MISSING, MODALITIES, columns
from .taxonomy import LABELS, UNQUALIFIABLE, atomic_errors

FORMAT_VERSION = 1
MAX_BYTES = 500_000_000  # unpacked
MAX_TREES, MAX_NODES, MAX_DEPTH = 5000, 10_000_000, 100  # of a forest; see `PRESETS` for real ones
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
_TYPES = {
    "roots": np.int32,
    "feature": np.int16,
    "threshold": np.float32,
    "children": np.int32,
    "chance": np.float16,
}


@dataclass(frozen=True, eq=False)
class Forest:
    """A leaf's children are itself; any other node's come after it."""

    roots: Ints
    feature: Ints
    threshold: Floats
    children: Ints
    chance: Floats

    def predict(self, rows: Floats) -> Floats:
        rows, every = rows.astype(np.float32), np.arange(len(rows))[:, None]
        at = np.tile(self.roots, (len(rows), 1))
        while True:
            onward = self.children[
                at, (rows[every, self.feature[at]] > self.threshold[at]).astype(int)
            ]
            if (onward == at).all():
                return self.chance[at].astype(float).mean(axis=1)
            at = onward

    def is_sound(self) -> bool:
        count = len(self.feature)
        return bool(
            all(array.dtype.kind == np.dtype(_TYPES[k]).kind for k, array in vars(self).items())
            and self.children.shape == (count, 2)
            and self.threshold.shape == self.chance.shape == self.feature.shape == (count,)
            and self.roots.ndim == 1
            and 0 < len(self.roots) <= MAX_TREES
            and count <= MAX_NODES
            and 0 <= self.roots.min() <= self.roots.max() < count
            and ((self.children >= np.arange(count)[:, None]) & (self.children < count)).all()
            and 0 <= self.feature.min() <= self.feature.max() < features.COUNT
            and ((self.chance >= 0) & (self.chance <= 1)).all()
            and self._is_shallow()
        )

    def _is_shallow(self) -> bool:
        at = self.roots
        for _ in range(MAX_DEPTH + 1):
            onward = self.children[at]
            if not len(at := np.unique(onward[onward != at[:, None]])):
                return True
        return False


def grow(
    rows: Floats, is_wrong: np.ndarray, used: list[int], preset: str, seed: int = 0
) -> tuple[Forest, Floats]:
    """The forest, and the importance of each feature."""
    try:
        from sklearn.ensemble import RandomForestClassifier
    except ImportError as error:
        raise RoofsmithError(
            "Training needs scikit-learn. Install it for the Python that runs Roofsmith."
        ) from error
    fitted = RandomForestClassifier(**PRESETS[preset], random_state=seed, n_jobs=2).fit(
        rows[:, used], is_wrong
    )
    parts, first = [], 0
    for tree in (estimator.tree_ for estimator in fitted.estimators_):
        is_leaf, own = tree.children_left < 0, np.arange(tree.node_count)
        children = np.where(is_leaf, own, [tree.children_left, tree.children_right]).T + first
        chance = tree.value[:, 0] @ fitted.classes_ / tree.value[:, 0].sum(axis=1)
        parts.append(
            ([first], np.take(used, np.maximum(tree.feature, 0)), tree.threshold, children, chance)
        )
        first += tree.node_count
    importance = np.zeros(features.COUNT)
    importance[used] = fitted.feature_importances_
    arrays = (np.concatenate(each).astype(kind) for each, kind in zip(zip(*parts), _TYPES.values()))
    return Forest(*arrays), importance


@dataclass(frozen=True, eq=False)
class Classifier:
    forests: dict[tuple[str, str], Forest]  # by eLoD and label
    origin: str  # what it was trained on

    def predict(self, rows: Floats, elod: str) -> dict[str, Floats]:
        if (elod, UNQUALIFIABLE) not in self.forests:
            raise RoofsmithError(
                f"The classifier was not trained for eLoD {elod}. Train one that is."
            )
        blocks = np.array_split(rows, len(rows) // 2000 + 1)
        known = {label: forest for (level, label), forest in self.forests.items() if level == elod}
        return {
            label: np.concatenate([known[label].predict(block) for block in blocks])
            if label in known
            else np.zeros(len(rows))
            for label in LABELS
        }

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {
            f"{elod}.{label}.{name}": array
            for (elod, label), forest in self.forests.items()
            for name, array in vars(forest).items()
        }
        save_arrays(path, origin=np.array(self.origin), **arrays)

    @classmethod
    def load(cls, path: Path) -> Classifier:
        arrays = load_arrays(path)
        try:
            keys = {tuple(name.split(".")[:2]) for name in arrays if name.count(".") == 2}
            forests = {
                (elod, label): Forest(*(arrays[f"{elod}.{label}.{name}"] for name in _TYPES))
                for elod, label in sorted(keys)
            }
            if forests and all(forest.is_sound() for forest in forests.values()):
                return cls(forests, str(arrays["origin"].item()))
        except (KeyError, ValueError, TypeError):
            pass
        raise RoofsmithError(f"{path} is a damaged classifier. Copy it again, or train it anew.")


def save_arrays(path: Path, **arrays: Any) -> None:
    with path.open("wb") as file:
        np.savez_compressed(file, versions=np.array([FORMAT_VERSION, features.VERSION]), **arrays)


def load_arrays(path: Path) -> dict[str, np.ndarray]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise ValueError("it unpacks to over 500 MB")
            arrays = {
                e.filename.removesuffix(".npy"): _array(archive, e) for e in archive.infolist()
            }
        versions = arrays["versions"].reshape(2).tolist()
    except Exception as error:  # zipfile, zlib and numpy each have their own
        raise RoofsmithError(
            f"{path} is not a Roofsmith classifier ({error}). Choose another."
        ) from error
    if versions != [FORMAT_VERSION, features.VERSION]:
        raise RoofsmithError(f"{path} is from a later Roofsmith (versions {versions}). Upgrade it.")
    return arrays


def _array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> np.ndarray:
    """numpy would allocate whatever the array's header claims."""
    with archive.open(entry) as file:
        np.lib.format.read_magic(file)
        shape, _, kind = np.lib.format.read_array_header_1_0(file)
        if math.prod(shape) * max(kind.itemsize, 1) > entry.file_size:
            raise ValueError(f"{entry.filename} claims more values than it holds")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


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
        for label in (UNQUALIFIABLE, *atomic_errors(elod)):
            stop_if_cancelled(feedback)
            # What is wrong with a building that cannot be judged is not known.
            judged = own if label == UNQUALIFIABLE else own[~own.labels[:, 0]]
            if len(judged):
                is_wrong = judged.labels[:, LABELS.index(label)].astype(int)
                forests[elod, label], importance = grow(
                    judged.rows, is_wrong, used or list(range(features.COUNT)), preset
                )
                importances.append(importance)
    return Classifier(forests, origin), np.mean(importances, axis=0)
