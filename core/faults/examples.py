"""Labelled rows of features, and how to make them from sound buildings by injecting errors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask
from .features import COUNT, describe, neighbourhoods
from .inject import INJECTIONS, Random, as_block, flatten
from .sketch import Evidence, Sketch
from .taxonomy import LABELS, UNQUALIFIABLE, atomic_errors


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


def with_errors(
    sketches: list[Sketch], evidence: Evidence, elod: str, rng: Random, share: float = 1.0
) -> Examples:
    """Each building untouched, and with that share of its possible errors, one at a time."""
    if elod == "1":
        sketches = [as_block(sketch) for sketch in sketches]
    items: list[tuple[Floats, set[str], int]] = []
    for group, (sketch, others) in enumerate(zip(sketches, neighbourhoods(sketches))):
        items.append((describe(sketch, others, evidence).row, set(), group))
        if rng.random() < share:
            items.append(
                (
                    describe(sketch, others, _hidden(sketch, evidence, rng)).row,
                    {UNQUALIFIABLE},
                    group,
                )
            )
        for label, row in _variants(sketch, others, evidence, elod, rng, share):
            items.append((row, {label}, group))
        # Blocks are the commonest wrong model of all, so training gets more of them.
        if (
            share < 1
            and elod == "2"
            and rng.random() < share
            and (scene := flatten(sketch, others, rng))
        ):
            items.append((describe(*scene, evidence).row, {"FUS"}, group))
    return Examples.of(items)


def _variants(
    sketch: Sketch,
    others: list[Sketch],
    evidence: Evidence,
    elod: str,
    rng: Random,
    share: float,
) -> Iterator[tuple[str, Floats]]:
    for label in atomic_errors(elod):
        try:
            scene = (
                INJECTIONS[label](sketch, others, rng)
                if rng.random() < share or label == "BUS"
                else None
            )
            if scene:
                faulty = as_block(scene[0]) if elod == "1" and label == "BUS" else scene[0]
                yield label, describe(faulty, scene[1], evidence).row
        except shapely.errors.GEOSException:  # this error does not fit this shape
            continue


def _hidden(sketch: Sketch, evidence: Evidence, rng: Random) -> Evidence:
    """The building is under trees, lies in a gap of the data, or is gone."""
    way, seed, surface = rng.integers(3), rng.integers(1 << 30), evidence.surface
    west, _, east, _ = sketch.outline.bounds
    edge, outline = west + rng.uniform(0.8, 1.2) * (east - west), sketch.outline.buffer(2)

    def changed(box: Floats) -> Floats:
        xyz = surface(box).copy() if surface else np.zeros((0, 3))
        own = np.random.default_rng(seed)
        hit = shapely.contains_xy(outline, xyz[:, 0], xyz[:, 1]) & ((xyz[:, 0] < edge) | (way == 2))
        if way == 0:
            return xyz[~hit]
        if way == 1:
            hit &= own.random(len(xyz)) < 0.85
            xyz[hit, 2] = (
                xyz[:, 2].max(initial=0) + own.uniform(1, 5) + own.exponential(1, hit.sum())
            )
        else:
            xyz[hit, 2] = sketch.floor + own.normal(0.1, 0.05, hit.sum())
        return xyz

    return replace(evidence, surface=changed)
