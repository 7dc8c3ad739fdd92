"""How well a classifier learns from labels: the experiments of Ennafii et al. (2019)."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..errors import RoofsmithError
from ..feedback import Feedback, advance
from ..formats.fields import FORMAT_VERSION, VERSION, Field
from ..formats.provenance import Provenance
from ..formats.report import Report
from ..formats.report_map import BAD, GOOD, RAMP, UNKNOWN, Shape
from ..formats.rows import Row
from ..geometry.arrays import Floats, Ints, Mask
from ..model import CityModel
from ..settings import TrainingSettings
from .examples import FOLDS, Examples
from .features import COLUMNS, COUNT, MISSING, MODALITIES, columns
from .forest import Classifier, shipped_classifier, train
from .judging import in_words
from .taxonomy import LABELS, LIKELY, UNQUALIFIABLE, VALID, pose, verdict
from .training import learn

SCORE_FIELDS = [
    Field(
        "study",
        str,
        "Study",
        "Refinement, Features, Training size, Transferability or Generalisation.",
    ),
    Field("trial", str, "Trial", "What was trained on, and tested on."),
    Field("label", str, "Label", "An error, or a family of them."),
    Field("count", int, "Buildings", "Of those tested, how many have the label."),
    Field("precision", float, "Precision", "The share of those flagged that have it."),
    Field("recall", float, "Recall", "The share of those that have it that were flagged."),
    Field("f_score", float, "F-score", "The harmonic mean of the two."),
    VERSION,
]
UNLABELLED, AGREED, OTHER_ERRORS = "no label", "judged as labelled", "other errors than labelled"
FALSE_ALARM, MISSED = "valid, but flagged", "wrong, but judged valid"
OUTCOMES = {
    UNLABELLED: UNKNOWN,
    AGREED: GOOD,
    OTHER_ERRORS: RAMP[2],
    FALSE_ALARM: RAMP[3],
    MISSED: BAD,
}
SHARES = (0.2, 0.35, 0.5, 0.7)
ALL, SHIPPED, REFINED = "All features", "Shipped", "Refined with the labels"
FEATURE_SETS = {
    "RMSE alone": columns("rmse"),
    "Paper: geometry": columns("geometry"),
    "Paper: geometry and height": columns("geometry", "height"),
    "Paper: geometry and image": columns("geometry", "image"),
    "Paper: all": columns("geometry", "height", "image"),
    "All but height": columns(*MODALITIES["geometry"], "image"),
    "All but image": columns(*MODALITIES["geometry"], *MODALITIES["height"]),
    ALL: list(range(COUNT)),
}


@dataclass(frozen=True)
class Score:
    count: int  # of buildings that have the label
    flagged: int
    hits: int

    @property
    def precision(self) -> float | None:
        return self.hits / self.flagged if self.flagged else None

    @property
    def recall(self) -> float | None:
        return self.hits / self.count if self.count else None

    @property
    def f_score(self) -> float | None:
        return 2 * self.hits / (self.count + self.flagged) if self.count else None


Scores = dict[str, Score]
Learner = Callable[[Examples], Classifier]


def scores(
    examples: Examples, predicted: Mapping[str, Floats], settings: TrainingSettings
) -> Scores:
    """Errors are scored on the buildings that can be judged."""
    truth, found = pose(examples.truth, settings), pose(predicted, settings)
    result = {}
    for label in truth:
        judged = ~examples.labels[:, 0] | (label == UNQUALIFIABLE)
        has, flagged = truth[label][judged] > 0, found[label][judged] >= LIKELY
        result[label] = Score(int(has.sum()), int(flagged.sum()), int((has & flagged).sum()))
    return result


@dataclass(eq=False)
class Evaluation:
    examples: Examples
    zones: list[str]  # of each example, or none
    settings: TrainingSettings
    feedback: Feedback
    results: dict[str, dict[str, Scores]] = field(default_factory=dict)  # by study and trial
    importance: dict[str, float] = field(default_factory=dict)
    held_out: dict[str, Floats] = field(default_factory=dict)  # each example's probabilities

    @property
    def main(self) -> tuple[str, str]:
        """The study and the trial of the classifier that training with these settings gives."""
        return ("Refinement", REFINED) if self.settings.add_simulated else ("Features", ALL)

    def run(self) -> Evaluation:
        if (count := len(np.unique(self.examples.groups))) < FOLDS:
            raise RoofsmithError(f"Evaluation needs {FOLDS} labelled buildings, and has {count}.")
        trials = self._trials()
        for done, (study, name, splits, learner) in enumerate(trials):
            advance(self.feedback, (40, 98), done / len(trials))
            order, found = self._predicted(splits, learner)
            own = scores(self.examples[order], found, self.settings)
            self.results.setdefault(study, {})[name] = own
            if (study, name) == self.main:
                posed = pose(found, self.settings)
                self.held_out = {label: each[order.argsort()] for label, each in posed.items()}
        total = train({self.settings.elod: self.examples}, "", self.settings.forest)[1]
        self.importance = {
            name: float(total[columns(*own)].sum() / (total.sum() or 1))
            for name, own in MODALITIES.items()
        }
        return self

    def _trials(self) -> list[tuple[str, str, list[tuple[Mask, Mask]], Learner]]:
        place, folds = self.examples.places(), [(~each, each) for each in self.examples.folds()]
        absent = [
            COLUMNS[name][0]
            for name in ("height", "image")
            if (self.examples.rows[:, COLUMNS[name][0]] == MISSING).all()
        ]
        zones = np.array(self.zones)
        known = sorted(set(self.zones)) if len(set(self.zones)) > 1 else []
        base = shipped_classifier()
        refining = replace(self.settings, add_simulated=True)
        refined: Learner = functools.partial(learn, settings=refining, feedback=self.feedback)
        chosen = refined if self.settings.add_simulated else self._alone(FEATURE_SETS[ALL])
        return [
            ("Refinement", SHIPPED, folds, lambda _: base),
            ("Refinement", REFINED, folds, refined),
            *(
                ("Features", name, folds, self._alone(used))
                for name, used in FEATURE_SETS.items()
                if name in (ALL, "Paper: all") or not {*used} & {*absent}
            ),
            *(
                ("Training size", f"{s:.0%}", [(place < s, place >= SHARES[-1])], chosen)
                for s in SHARES
            ),
            *(
                ("Transferability", f"{a} to {b}", [(zones == a, zones == b)], chosen)
                for a, b in itertools.permutations(known, 2)
            ),
            *(
                ("Generalisation", f"Others to {a}", [(zones != a, zones == a)], chosen)
                for a in known
            ),
        ]

    def _alone(self, used: list[int]) -> Learner:
        """Forests that have only the labels, and only these features."""
        elod, preset = self.settings.elod, self.settings.forest
        return lambda own: train({elod: own}, "", preset, used, self.feedback)[0]

    def _predicted(
        self, splits: list[tuple[Mask, Mask]], learner: Learner
    ) -> tuple[Ints, dict[str, Floats]]:
        """The examples that were tested, and their probabilities."""
        found = [
            learner(self.examples[taught]).predict(self.examples.rows[test], self.settings.elod)
            for taught, test in splits
        ]
        order = np.concatenate([np.flatnonzero(test) for _, test in splits])
        return order, {label: np.concatenate([each[label] for each in found]) for label in LABELS}

    def rows(self) -> list[Row]:
        return [
            Row(
                None,
                [study, trial, label, s.count, s.precision, s.recall, s.f_score, FORMAT_VERSION],
            )
            for study, trials in self.results.items()
            for trial, own in trials.items()
            for label, s in own.items()
        ]

    def save_report(
        self, model: CityModel, positions: Sequence[int], path: Path, provenance: Provenance
    ) -> None:
        """`positions` are those of the examples among the model's buildings."""
        report, (study, trial) = Report("Evaluation of the error classifier"), self.main
        main = self.results[study][trial]
        report.inputs(provenance)
        way = "refine the shipped classifier" if self.settings.add_simulated else "train forests"
        report.text(
            f"{len(self.examples)} labelled buildings {way}, in {FOLDS}-fold cross-validation."
        )
        report.table(
            ["Label", "Meaning", "Buildings", "Precision", "Recall", "F-score"],
            ([k, in_words(k), s.count, s.precision, s.recall, s.f_score] for k, s in main.items()),
        )
        report.bars({f"{k}: {in_words(k)}": score.f_score for k, score in main.items()}, 1)
        report.section("Buildings", "Each verdict is that of a classifier that never saw it.")
        report.map(self._shapes(model, positions), OUTCOMES, model.units.plan)
        report.section(
            "Importance by modality",
            "The mean decrease in impurity, in forests of the labels alone.",
        )
        report.bars(self.importance, 1)
        for study, trials in self.results.items():
            alone = ", of forests of the labels alone" if study == "Features" else ""
            report.section(
                study, f"F-scores{alone}. The bars show their mean over the labels that occur."
            )
            rows = {name: [score.f_score for score in own.values()] for name, own in trials.items()}
            report.table(["", *main], ([name, *row] for name, row in rows.items()))
            report.bars(
                {
                    k: float(np.mean([f for f in row if f is not None] or [0]))
                    for k, row in rows.items()
                },
                1,
            )
        report.save(path)

    def _shapes(self, model: CityModel, positions: Sequence[int]) -> list[Shape]:
        truth, examples = pose(self.examples.truth, self.settings), {}
        for row, at in enumerate(positions):
            label = verdict({k: float(v[row]) for k, v in truth.items()})
            found = verdict({k: float(v[row]) for k, v in self.held_out.items()})
            examples[at] = _outcome(label, found), f": labelled {label}, judged {found}"
        shapes = []
        for at, building in enumerate(model.buildings):
            kind, words = examples.get(at, (UNLABELLED, ""))
            shapes.append(Shape(building.outline, kind, building.id + words))
        return shapes


def _outcome(label: str, found: str) -> str:
    if label == found:
        return AGREED
    return FALSE_ALARM if label == VALID else MISSED if found == VALID else OTHER_ERRORS
