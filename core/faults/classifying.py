"""A model judged against a cloud, a DSM and an image, as a layer and as a report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import shapely

from ..feedback import Feedback
from ..formats.fields import BUILDING_ID, FORMAT_VERSION, VERSION, Field, building_fields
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
from .judging import JUDGEMENT_FIELDS, LABEL, Judgement, in_words, judge, predictions
from .priority import judged, unjudged
from .taxonomy import LIKELY, NEEDS_A_PERSON, VALID

PLACES = "places"  # the layer of a GeoPackage
PLACE_FIELDS = [
    BUILDING_ID,
    Field("errors", str, "Errors", "The codes of those that show here."),
    Field("finding", str, "Finding", "What shows here."),
    Field("probability", float, "Probability", "That the building has this error."),
    Field("priority", float, "Review priority", "That of its building."),
    Field("error_area", float, "Area (m²)", "In plan."),
    VERSION,
]
ADDED = {"finding", "error_area"}  # since version 0.1.0
PRIORITY_STEPS = (0.25, 0.5, 0.75, 0.9)  # between the classes of the map


@dataclass(frozen=True, eq=False)
class Classification:
    model: CityModel
    judgements: Sequence[Judgement]  # of each building
    origin: str  # what the classifier was trained on

    def counts(self) -> dict[str, int]:
        """How many buildings have each word in their verdict, the commonest first."""
        words = (word for own in self.judgements for word in own.verdict.split())
        return dict(Counter(words).most_common())

    def rows(self) -> tuple[list[Field], Iterator[Row]]:
        """The fields that follow those of buildings and of judgements, and the rows."""
        theirs = set(self.model.fields)
        is_rerun = {"verdict", "residuals"} <= theirs
        replaced = {field.name for field in (JUDGEMENT_FIELDS if is_rerun else [LABEL])}
        if not theirs.issuperset(ADDED):  # then a field of such a name is the user's own
            replaced -= ADDED
        extra, rows = imported_rows(self.model, replaced, JUDGEMENT_FIELDS)
        ours = len(building_fields(self.model))
        return extra, (
            Row(row.geometry, [*row.values[:ours], *own.values(_label(b)), *row.values[ours:]])
            for row, own, b in zip(rows, self.judgements, self.model.buildings)
        )

    def place_rows(self) -> Iterator[Row]:
        scale = 1 / self.model.units.plan
        for building, own in zip(self.model.buildings, self.judgements):
            for errors, chance, finding in own.places:
                parts = shapely.get_parts(shapely.transform(finding.place, lambda xy: xy * scale))
                size = round(finding.size, 1)
                values = [building.id, errors, finding.words, chance, own.priority, size]
                yield Row(shapely.multipolygons(parts), [*values, FORMAT_VERSION])

    def places_table(self) -> Table:
        crs, columns = self.model.crs, columns_of(PLACE_FIELDS)
        return Table(PLACES, "MultiPolygon", crs, columns, self.place_rows)

    def table(self) -> Table:
        extra = self.rows()[0]
        columns = columns_of([*building_fields(self.model), *JUDGEMENT_FIELDS, *extra])
        return solids_table(BUILDINGS, self.model, columns, lambda: self.rows()[1])

    def save_report(self, path: Path, provenance: Provenance = UNSTATED) -> None:
        """As JSON if the path ends so, and else as HTML."""
        buildings = [(building.id, building.outline) for building in self.model.buildings]
        verdicts = [
            (name, own.verdict, own.priority, own.words)
            for (name, _), own in zip(buildings, self.judgements)
        ]
        counts = self.counts()
        if is_json(path):
            keys = "verdict", "priority", "finding"
            content = {
                "classifier": self.origin,
                "counts": counts,
                "meanings": {word: in_words(word) for word in counts},
                "objects": {name: dict(zip(keys, values)) for name, *values in verdicts},
            }
            save_json(path, content, provenance)
            return
        report = Report("Modelling errors")
        report.inputs(provenance)
        report.text(f"{self.summary()} The classifier was trained on {self.origin}.")
        report.bars({f"{word}: {in_words(word)}": count for word, count in counts.items()})
        report.section("Review priority")
        kinds, colours = graded([priority for _, _, priority, _ in verdicts], PRIORITY_STEPS)
        shapes = [
            Shape(outline, kind, f"{name}: {words or in_words(verdict)}")
            for (_, outline), kind, (name, verdict, _, words) in zip(buildings, kinds, verdicts)
        ]
        report.map(shapes, colours, self.model.units.plan)
        if wrong := sorted((each for each in verdicts if each[1] != VALID), key=lambda v: -v[2]):
            report.section("Buildings to review")
            report.table(
                ["Building", "Priority", "Verdict", "In words", "Finding"],
                (
                    [name, priority, told, in_words(told), words]
                    for name, told, priority, words in wrong
                ),
            )
        report.save(path)

    def summary(self) -> str:
        wanted = sum(own.priority >= LIKELY for own in self.judgements)
        return f"{wanted} of {len(self.judgements)} buildings probably need a person."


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
    predicted = enumerate(predictions(described, classifier, problem.elod))
    judgements = shelved(
        judge(described, at, chances, problem, unjudged(building))
        for (at, chances), building in zip(predicted, model.buildings)
    )
    buildings: Iterator[Building] = map(unjudged, model.buildings)
    if (problem.elod, NEEDS_A_PERSON) in classifier.forests:
        buildings = map(judged, buildings, (own.priority for own in judgements))
    else:
        feedback.pushWarning(
            "An earlier Roofsmith trained this classifier, so its priority is only the highest of "
            "its probabilities. Train it again on the same labels for a better one."
        )
    found = Classification(
        replace(model, buildings=shelved(buildings)), judgements, classifier.origin
    )
    counts = ", ".join(f"{count} {word}" for word, count in found.counts().items())
    feedback.pushInfo(f"{found.summary()} Verdicts: {counts}.")
    return found


def _label(building: Building) -> str | None:
    return as_type(building.attributes.get(LABEL.name), str)
