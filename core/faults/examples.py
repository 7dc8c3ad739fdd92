"""Labelled rows of features."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask
from .features import COUNT
from .taxonomy import LABELS, NEEDS_A_PERSON, UNQUALIFIABLE, atomic_errors

FOLDS = 5


@dataclass(frozen=True, eq=False)
class Examples:
    rows: Floats
    labels: Mask  # by `LABELS`
    groups: Ints  # the variants of one building stay together in cross-validation

    @classmethod
    def of(cls, items: list[tuple[Floats, set[str], int]]) -> Examples:
        rows = np.array([row for row, *_ in items]).reshape(-1, COUNT)
        labels = np.array([[label in own for label in LABELS] for _, own, _ in items], bool)
        return cls(
            rows,
            labels.reshape(-1, len(LABELS)),
            np.array([group for *_, group in items], np.int64),
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Mask | Ints) -> Examples:
        return Examples(self.rows[which], self.labels[which], self.groups[which])

    def __add__(self, other: Examples) -> Examples:
        groups = np.append(self.groups, other.groups + self.groups.max(initial=-1) + 1)
        return Examples(
            np.vstack([self.rows, other.rows]), np.vstack([self.labels, other.labels]), groups
        )

    @property
    def truth(self) -> dict[str, Floats]:
        return dict(zip(LABELS, self.labels.T.astype(float)))

    def needs_a_person(self, elod: str) -> Mask:
        """Whoever labels an error holds that it matters."""
        counted = [LABELS.index(label) for label in (UNQUALIFIABLE, *atomic_errors(elod))]
        return self.labels[:, counted].any(axis=1)

    def questions(self, elod: str) -> Iterator[tuple[str, Floats, Mask]]:
        """Each label that can be learnt, the rows to learn it from, and which of them have it."""
        yield UNQUALIFIABLE, self.rows, self.labels[:, 0]
        yield NEEDS_A_PERSON, self.rows, self.needs_a_person(elod)
        judged = self[~self.labels[:, 0]]  # what is wrong with the others is not known
        for label in atomic_errors(elod) if len(judged) else ():
            yield label, judged.rows, judged.labels[:, LABELS.index(label)]

    def places(self) -> Floats:
        """A seeded place from 0 to 1 for each, which those of one group share."""
        names, group = np.unique(self.groups, return_inverse=True)
        return np.random.default_rng(0).permutation(len(names))[group] / len(names)

    def folds(self) -> list[Mask]:
        fold_of = (self.places() * FOLDS).astype(int)
        return [fold_of == fold for fold in range(FOLDS)]
