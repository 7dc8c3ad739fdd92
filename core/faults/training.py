"""A classifier from a user's labels, and how well it does on those that it was not shown."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..feedback import Feedback, advance
from ..geometry.arrays import Floats, Mask
from ..settings import TrainingSettings
from .examples import FOLDS, Examples
from .forest import Classifier, shipped_classifier, train, without_modalities
from .refining import refine
from .taxonomy import LIKELY, NEEDS_A_PERSON, atomic_errors

ENOUGH = 200  # labels, under which forests that have nothing else learn little


@dataclass(frozen=True)
class CrossValidation:
    """Of so many labelled buildings, how many are told rightly as needing a person or not."""

    count: int
    wrong: int  # are labelled with an error
    trained: int | None  # None if there are too few to hold any back
    shipped: int

    def __str__(self) -> str:
        told = f"{self.count} labelled buildings, {self.wrong} of them with errors."
        if self.trained is None:
            return f"{told} Cross-validation needs {FOLDS}."
        return (
            f"{told} In {FOLDS}-fold cross-validation the new classifier tells {self.trained} of "
            f"them rightly as wrong or valid, and the shipped one {self.shipped}."
        )


def learn(examples: Examples, settings: TrainingSettings, feedback: Feedback) -> Classifier:
    origin = f"{len(examples)} labelled buildings"
    if settings.add_simulated:
        base = shipped_classifier()
        return refine(base, examples, settings.elod, f"{origin}, and simulated towns", feedback)
    taught = {settings.elod: without_modalities(examples)}
    return train(taught, origin, settings.forest, None, feedback)[0]


def train_on_labels(
    examples: Examples, settings: TrainingSettings, feedback: Feedback
) -> Classifier:
    """Says in the log how it does, and what speaks against it."""
    is_wrong, elod = examples.needs_a_person(settings.elod), settings.elod

    def right(classifier: Classifier, among: Mask) -> int:
        priority: Floats = classifier.predict(examples.rows[among], elod)[NEEDS_A_PERSON]
        return int(((priority >= LIKELY) == is_wrong[among]).sum())

    before = right(shipped_classifier(), np.ones(len(examples), bool))
    found = CrossValidation(len(examples), int(is_wrong.sum()), None, before)
    if len(np.unique(examples.groups)) >= FOLDS:
        hits = 0
        for done, fold in enumerate(examples.folds()):
            advance(feedback, (60, 92), done / FOLDS)
            hits += right(learn(examples[~fold], settings, feedback), fold)
        found = replace(found, trained=hits)
    feedback.pushInfo(str(found))
    if not settings.add_simulated:
        _warn_of_too_few(examples, elod, feedback)
    return learn(examples, settings, feedback)


def _warn_of_too_few(examples: Examples, elod: str, feedback: Feedback) -> None:
    if len(examples) < ENOUGH:
        feedback.pushWarning(
            f"{len(examples)} labels alone are too few for a sound classifier. Tick 'Refine the "
            "shipped classifier'."
        )
    if unseen := [label for label in atomic_errors(elod) if not examples.truth[label].any()]:
        feedback.pushWarning(
            f"No building has {', '.join(unseen)}, so that will never be reported."
        )
