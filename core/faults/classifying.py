"""A model judged against a cloud, a DSM and an image, as a layer and as a report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..feedback import Feedback
from ..formats.fields import Field, building_fields
from ..formats.provenance import UNSTATED, Provenance
from ..formats.report import Report, is_json, save_json
from ..formats.report_map import Shape, graded
from ..formats.rows import Row, as_type
from ..formats.tables import BUILDINGS, Table, columns_of, imported_rows, solids_table
from ..model import Building, CityModel
from ..settings import ProblemSettings, WorkerSettings
from ..shelf import shelved
from . import shipped
from .describing import describe_on_workers
from .evidence import Sources
from .forest import Classifier
from .judging import (
    JUDGEMENT_FIELDS,
    LABEL,
    in_words,
    judgements,
)
from .taxonomy import VALID

PRIORITY_STEPS = (0.25, 0.5, 0.75, 0.9)  # between the classes of the map


@dataclass(frozen=True, eq=False)
class Classification:
    model: CityModel
    values: Sequence[list[Any]]  # of `JUDGEMENT_FIELDS`, for each building
    origin: str  # what the classifier was trained on

    def counts(self) -> dict[str, int]:
        """How many buildings have each word in their verdict, the commonest first."""
        return dict(Counter(word for own in self.values for word in own[0].split()).most_common())

    def rows(self) -> tuple[list[Field], Iterator[Row]]:
        """The fields that follow those of buildings and of judgements, and the rows."""
        is_rerun = {"verdict", "residuals"} <= set(self.model.fields)
        replaced = {field.name for field in (JUDGEMENT_FIELDS if is_rerun else [LABEL])}
        extra, rows = imported_rows(self.model, replaced, JUDGEMENT_FIELDS)
        ours = len(building_fields(self.model))
        return extra, (
            Row(row.geometry, [*row.values[:ours], *own, *row.values[ours:]])
            for row, own in zip(rows, self.values)
        )

    def table(self) -> Table:
        extra = self.rows()[0]
        columns = columns_of([*building_fields(self.model), *JUDGEMENT_FIELDS, *extra])
        return solids_table(BUILDINGS, self.model, columns, lambda: self.rows()[1])

    def save_report(self, path: Path, provenance: Provenance = UNSTATED) -> None:
        """As JSON if the path ends so, and else as HTML."""
        buildings = [(building.id, building.outline) for building in self.model.buildings]
        verdicts = [(name, own[0], own[1]) for (name, _), own in zip(buildings, self.values)]
        counts = self.counts()
        if is_json(path):
            content = {
                "classifier": self.origin,
                "counts": counts,
                "meanings": {word: in_words(word) for word in counts},
                "objects": {name: {"verdict": v, "priority": p} for name, v, p in verdicts},
            }
            save_json(path, content, provenance)
            return
        report = Report("Modelling errors")
        report.inputs(provenance)
        report.text(f"{len(verdicts)} buildings. The classifier was trained on {self.origin}.")
        report.bars({f"{word}: {in_words(word)}": count for word, count in counts.items()})
        report.section("Review priority")
        kinds, colours = graded([priority for *_, priority in verdicts], PRIORITY_STEPS)
        shapes = [
            Shape(outline, kind, f"{name}: {in_words(own[0])}")
            for (name, outline), kind, own in zip(buildings, kinds, self.values)
        ]
        report.map(shapes, colours, self.model.units.plan)
        if wrong := sorted((each for each in verdicts if each[1] != VALID), key=lambda v: -v[2]):
            report.section("Buildings to review")
            report.table(
                ["Building", "Verdict", "In words", "Priority"],
                ([name, verdict, in_words(verdict), priority] for name, verdict, priority in wrong),
            )
        report.save(path)


def classify_errors(
    model: CityModel,
    sources: Sources,
    classifier_file: Path | None,
    problem: ProblemSettings,
    workers: WorkerSettings,
    feedback: Feedback,
) -> Classification:
    """Each building's judgement. It replaces that of an earlier run, but the user's labels stay."""
    classifier = Classifier.load(classifier_file or shipped.CLASSIFIER)
    feedback.pushInfo(f"The classifier was trained on {classifier.origin}.")
    described = describe_on_workers(model, sources, workers, feedback)
    values = shelved(map(_with_label, judgements(described, classifier, problem), model.buildings))
    found = Classification(model, values, classifier.origin)
    feedback.pushInfo(", ".join(f"{count} {word}" for word, count in found.counts().items()))
    return found


def _with_label(values: list[Any], building: Building) -> list[Any]:
    values[JUDGEMENT_FIELDS.index(LABEL)] = as_type(building.attributes.get(LABEL.name), str)
    return values
