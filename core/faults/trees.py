"""Decision trees as plain arrays, and the files that hold them. Predicting needs numpy alone."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from ..errors import RoofsmithError
from ..geometry.arrays import Floats, Ints

# Of the file's format, and of the features. Features 1 are the first columns of features 2.
VERSIONS = [2, 2]
READABLE = [[1, 1], VERSIONS]
MAX_BYTES = 500_000_000  # unpacked
MAX_TREES, MAX_NODES, MAX_DEPTH = 5000, 10_000_000, 100  # far beyond any that we grow
AT_ONCE = 200_000  # rows times trees
_TYPES = np.int32, np.int16, np.float32, np.int32, np.float16  # of the five arrays

# One tree, or several: the five arrays of `Trees`, with the nodes numbered from 0.
Nodes = tuple[Any, Any, Any, Any, Any]


@dataclass(frozen=True, eq=False)
class Trees:
    """A forest averages the chances in its leaves, and boosted trees add up their log-odds.

    A leaf's children are itself; any other node's come after it.
    """

    roots: Ints
    feature: Ints
    threshold: Floats
    children: Ints
    value: Floats
    is_boosted: bool

    @classmethod
    def joined(cls, pieces: Iterable[Nodes], is_boosted: bool) -> Trees:
        moved, first = [], 0
        for roots, feature, threshold, children, value in pieces:
            moved.append((np.add(roots, first), feature, threshold, np.add(children, first), value))
            first += len(feature)
        roots, feature, threshold, children, value = (
            np.concatenate(each).astype(kind) for each, kind in zip(zip(*moved), _TYPES)
        )
        return cls(roots, feature, threshold, children, value, is_boosted)

    @property
    def nodes(self) -> Nodes:
        return self.roots, self.feature, self.threshold, self.children, self.value

    def sums(self, rows: Floats) -> Floats:
        blocks = np.array_split(rows, len(rows) * len(self.roots) // AT_ONCE + 1)
        return np.concatenate(
            [self.value[self._leaves(b)].sum(axis=1, dtype=float) for b in blocks]
        )

    def predict(self, rows: Floats) -> Floats:
        return expit(self.sums(rows)) if self.is_boosted else self.sums(rows) / len(self.roots)

    def _leaves(self, rows: Floats) -> Ints:
        values, children = rows.astype(np.float32).ravel(), self.children.ravel()
        starts = np.arange(len(rows))[:, None] * rows.shape[1]
        at = np.tile(self.roots, (len(rows), 1))
        while True:
            is_over = values.take(starts + self.feature.take(at)) > self.threshold.take(at)
            onward = children.take(2 * at + is_over)
            if (onward == at).all():
                return at
            at = onward

    def arrays(self, prefix: str) -> dict[str, Any]:
        return dict(zip(_names(prefix, self.is_boosted), self.nodes))

    @classmethod
    def among(cls, arrays: Mapping[str, Any], prefix: str) -> Trees:
        is_boosted = f"{prefix}.logit" in arrays
        roots, feature, threshold, children, value = (arrays[k] for k in _names(prefix, is_boosted))
        return cls(roots, feature, threshold, children, value, is_boosted)

    def is_sound(self, features: int) -> bool:
        count, (low, high) = len(self.feature), (-100, 100) if self.is_boosted else (0, 1)
        return bool(
            all(own.dtype.kind == np.dtype(kind).kind for own, kind in zip(self.nodes, _TYPES))
            and self.children.shape == (count, 2)
            and self.threshold.shape == self.value.shape == self.feature.shape == (count,)
            and self.roots.ndim == 1
            and 0 < len(self.roots) <= MAX_TREES
            and count <= MAX_NODES
            and 0 <= self.roots.min() <= self.roots.max() < count
            and ((self.children >= np.arange(count)[:, None]) & (self.children < count)).all()
            and 0 <= self.feature.min() <= self.feature.max() < features
            and ((self.value >= low) & (self.value <= high)).all()
            and self._is_shallow()
        )

    def _is_shallow(self) -> bool:
        at = self.roots
        for _ in range(MAX_DEPTH + 1):
            onward = self.children[at]
            if not len(at := np.unique(onward[onward != at[:, None]])):
                return True
        return False


def _names(prefix: str, is_boosted: bool) -> list[str]:
    names = "roots", "feature", "threshold", "children", "logit" if is_boosted else "chance"
    return [f"{prefix}.{name}" for name in names]


def nodes_of(tree: Any, used: list[int], values: Floats) -> Nodes:
    """A tree of scikit-learn's that was grown on the columns `used`, with these values."""
    own = np.arange(tree.node_count)
    children = np.where(tree.children_left < 0, own, [tree.children_left, tree.children_right]).T
    return [0], np.take(used, np.maximum(tree.feature, 0)), tree.threshold, children, values


def save_arrays(path: Path, **arrays: Any) -> None:
    with path.open("wb") as file:
        np.savez_compressed(file, versions=np.array(VERSIONS), **arrays)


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
    if versions not in READABLE:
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
