"""How well a classifier learns from labels: the experiments of Ennafii et al. (2019)."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..errors import RoofsmithError
from ..feedback import Feedback, advance
from ..formats.fields import FORMAT_VERSION, VERSION, Field
from ..formats.provenance import Provenance
from ..formats.report import Report
from ..formats.report_map import BAD, GOOD, RAMP, UNKNOWN, Shape
from ..formats.rows import Row
from ..geometry.arrays import Floats, Mask
from ..model import CityModel
from ..settings import TrainingSettings
from .examples import Examples
from .features import COLUMNS, COUNT, MISSING, MODALITIES, columns
from .forest import train
from .judging import in_words
from .shipped import load_examples
from .taxonomy import LIKELY, UNQUALIFIABLE, VALID, pose, verdict

SCORE_FIELDS = [
    Field("study", str, "Study", "Features, Training size, Transferability or Generalisation."),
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
FOLDS = 5
SHARES = (0.2, 0.35, 0.5, 0.7)
ALL = "All features"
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

    def run(self) -> Evaluation:
        names, group = np.unique(self.examples.groups, return_inverse=True)
        if len(names) < FOLDS:
            raise RoofsmithError(
                f"Evaluation needs {FOLDS} labelled buildings, and has {len(names)}."
            )
        place = np.random.default_rng(0).permutation(len(names))[group] / len(names)
        folds = [(place * FOLDS).astype(int) == fold for fold in range(FOLDS)]
        absent = [
            COLUMNS[name][0]
            for name in ("height", "image")
            if (self.examples.rows[:, COLUMNS[name][0]] == MISSING).all()
        ]
        zones = np.array(self.zones)
        known = sorted(set(self.zones)) if len(set(self.zones)) > 1 else []
        everything = FEATURE_SETS[ALL]
        trials = [
            ("Features", name, [(~fold, fold) for fold in folds], used)
            for name, used in FEATURE_SETS.items()
            if name in (ALL, "Paper: all") or not {*used} & {*absent}
        ]
        trials += [
            ("Training size", f"{s:.0%}", [(place < s, place >= SHARES[-1])], everything)
            for s in SHARES
        ]
        trials += [
            ("Transferability", f"{a} to {b}", [(zones == a, zones == b)], everything)
            for a, b in itertools.permutations(known, 2)
        ]
        trials += [
            ("Generalisation", f"Others to {a}", [(zones != a, zones == a)], everything)
            for a in known
        ]
        for done, (study, name, splits, used) in enumerate(trials):
            advance(self.feedback, (40, 98), done / len(trials))
            self.results.setdefault(study, {})[name] = self._trial(splits, used, name == ALL)
        return self

    def _trial(self, splits: list[tuple[Mask, Mask]], used: list[int], weigh: bool) -> Scores:
        elod, tested, predictions, weights = self.settings.elod, [], [], []
        for taught, test in splits:
            own = self.examples[taught]
            own = own + load_examples(elod) if self.settings.add_simulated else own
            classifier, importance = train(
                {elod: own}, "", self.settings.forest, used, self.feedback
            )
            predictions.append(classifier.predict(self.examples.rows[test], elod))
            tested.append(np.flatnonzero(test))
            weights.append(importance)
        if weigh:
            total = np.sum(weights, axis=0)
            self.importance = {
                k: float(total[columns(*v)].sum() / (total.sum() or 1))
                for k, v in MODALITIES.items()
            }
        joined = {
            label: np.concatenate([each[label] for each in predictions]) for label in predictions[0]
        }
        order = np.concatenate(tested)
        if weigh:
            posed = pose(joined, self.settings)
            self.held_out = {label: chances[order.argsort()] for label, chances in posed.items()}
        return scores(self.examples[order], joined, self.settings)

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
        report, main = Report("Evaluation of the error classifier"), self.results["Features"][ALL]
        report.inputs(provenance)
        added = (
            ", with the simulated examples added to each training set" * self.settings.add_simulated
        )
        report.text(
            f"{len(self.examples)} labelled buildings, in {FOLDS}-fold cross-validation{added}."
        )
        report.table(
            ["Label", "Meaning", "Buildings", "Precision", "Recall", "F-score"],
            ([k, in_words(k), s.count, s.precision, s.recall, s.f_score] for k, s in main.items()),
        )
        report.bars({f"{k}: {in_words(k)}": score.f_score for k, score in main.items()}, 1)
        report.section("Buildings", "Each verdict is that of a classifier that never saw it.")
        report.map(self._shapes(model, positions), OUTCOMES, model.units.plan)
        report.section("Importance by modality", "The mean decrease in impurity.")
        report.bars(self.importance, 1)
        for study, trials in self.results.items():
            report.section(study, "F-scores. The bars show their mean over the labels that occur.")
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
