"""A model's described buildings, judged by a classifier or labelled by a user."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..errors import RoofsmithError
from ..formats.fields import Field
from ..model import Building, CityModel, Status
from ..model.doubts import doubts_of
from ..settings import ProblemSettings
from .describing import BuildingFeatures
from .describing import describe_model as describe_model  # where version 0.1.0 offers it
from .examples import Examples
from .features import COLUMNS
from .findings import Finding
from .forest import Classifier
from .labels import labels_of
from .priority import priority_of
from .taxonomy import (
    BUILDING,
    BUILDING_ERRORS,
    ERRONEOUS,
    FACET,
    FACET_ERRORS,
    LABELS,
    LIKELY,
    MEANINGS,
    NEEDS_A_PERSON,
    UNQUALIFIABLE,
    VALID,
    atomic_errors,
    pose,
    verdict,
)

LABEL = Field(
    "labels",
    str,
    "Confirmed labels",
    "Set by you: valid, unqualifiable, or errors such as BIB FUS.",
)
CHANCES = {
    ERRONEOUS: "It has some error",
    BUILDING: "Its footprint or block is wrong",
    FACET: "A roof face is wrong",
    **MEANINGS,
}
DOUBTFUL = Status.DOUBTFUL.value  # the verdict of a building with doubts, but no likely error
JUDGEMENT_FIELDS = [
    Field(
        "verdict",
        str,
        "Verdict",
        "valid, unqualifiable, the likely errors, or doubtful for its doubts alone.",
    ),
    Field(
        "priority",
        float,
        "Review priority",
        "The probability that it needs a person. From 0.9 up, the largest errors come first.",
    ),
    Field("worst_facet", int, "Face at fault", "Its place among the building's surfaces, from 1."),
    LABEL,
    *(
        Field(f"p_{k.lower()}", float, f"P({k})", f"{text}. Empty if not asked for.")
        for k, text in CHANCES.items()
    ),
    Field(
        "residuals", str, "Picture of residuals", "A PNG in Base64: red where the data lies higher."
    ),
    Field("finding", str, "Finding", "What shows of each error in its verdict, and where."),
    Field("error_area", float, "Area of errors (m²)", "Of the places that the finding names."),
]
SUSPECTED = 1 / 3  # from which an error is named, of a building that probably needs a person
UNPLACED = ("BUS", "BOS")  # no points show these, so they are never named for want of another
PREDICTED = 2000  # buildings at once; a forest needs a number for each of them and each tree


class Place(NamedTuple):
    errors: str  # the labels that this one finding is of
    chance: float
    finding: Finding


@dataclass(frozen=True, eq=False)
class Judgement:
    verdict: str
    priority: float
    chances: dict[str, float]  # of the labels that were asked for
    places: list[Place]  # the largest first
    facet: int | None
    picture: str | None
    words: str
    size: float  # m²

    def values(self, label: str | None = None) -> list[Any]:
        """Those of `JUDGEMENT_FIELDS`, with the user's label."""
        size = round(self.size, 1) if self.places else None
        first = self.verdict, self.priority, self.facet, label
        return [*first, *map(self.chances.get, CHANCES), self.picture, self.words or None, size]


def judgements(
    described: BuildingFeatures, classifier: Classifier, problem: ProblemSettings
) -> Iterator[list[Any]]:
    """For each building, the values of `JUDGEMENT_FIELDS`, from the classifier alone."""
    for at, chances in enumerate(predictions(described, classifier, problem.elod)):
        yield judge(described, at, chances, problem).values()


def predictions(
    described: BuildingFeatures, classifier: Classifier, elod: str
) -> Iterator[dict[str, float]]:
    """For each building, the probability of each label. Nothing for one without a roof."""
    for first in range(0, len(described.rows), PREDICTED):
        found = classifier.predict(described.rows[first : first + PREDICTED], elod)
        for at, has_roof in enumerate(described.has_roof[first : first + PREDICTED]):
            yield {label: float(own[at]) for label, own in found.items() if has_roof}


def judge(
    described: BuildingFeatures,
    at: int,
    predicted: dict[str, float],
    problem: ProblemSettings,
    building: Building | None = None,
) -> Judgement:
    if not predicted:
        words = "It has no roof that could be judged."
        return Judgement(UNQUALIFIABLE, 1.0, {UNQUALIFIABLE: 1.0}, [], None, None, words, 0)
    chances, named = _posed(predicted, problem), _named(predicted, problem)
    places = _places(named, predicted, described.findings(at))
    size = float(shapely.union_all([each.finding.place for each in places]).area)
    words = " ".join(each.finding.words for each in places)
    told = verdict(_posed({label: float(label in named) for label in LABELS}, problem))
    is_doubted = bool(building and (building.status == Status.DOUBTFUL or doubts_of(building)))
    if NEEDS_A_PERSON in predicted:
        chance = max(predicted[NEEDS_A_PERSON], predicted[UNQUALIFIABLE])
        misfit = float(described.rows[at, COLUMNS["rmse"][0]])
        priority = priority_of(chance, size, misfit, is_doubted)
        facet = next((each.finding.face for each in places if each.finding.face), None)
    else:  # a classifier of format 1 is read as it always was
        told, priority = verdict(chances), max(*chances.values(), LIKELY * is_doubted)
        is_facet = any(chances.get(label, 0) >= LIKELY for label in (FACET, *FACET_ERRORS))
        facet = described.facets[at] if is_facet else None
    if building and is_doubted and told == VALID:
        told, words = DOUBTFUL, building.reason
    return Judgement(told, priority, chances, places, facet, described.pictures[at], words, size)


def _posed(predicted: dict[str, float], problem: ProblemSettings) -> dict[str, float]:
    posed = pose({label: np.array(own) for label, own in predicted.items()}, problem)
    return {label: round(float(own), 3) for label, own in posed.items()}


def _named(predicted: dict[str, float], problem: ProblemSettings) -> list[str]:
    """The likely errors. A building that probably needs a person always has one."""
    chances = {label: round(predicted[label], 3) for label in atomic_errors(problem.elod)}
    if round(predicted[UNQUALIFIABLE], 3) >= LIKELY:
        return [UNQUALIFIABLE]
    named = [label for label, chance in chances.items() if chance >= LIKELY]
    if round(predicted.get(NEEDS_A_PERSON, 0), 3) >= LIKELY:
        placed = [label for label in chances if label not in UNPLACED]
        named = [k for k in chances if k in named or (k in placed and chances[k] >= SUSPECTED)]
        named = named or [max(placed, key=chances.__getitem__)]
    of_building = [label for label in named if label in BUILDING_ERRORS]
    return of_building if problem.exclusive and of_building else named


def _places(
    named: list[str], predicted: dict[str, float], findings: dict[str, Finding]
) -> list[Place]:
    by_words: dict[str, list[str]] = {}
    for label in filter(findings.__contains__, named):
        by_words.setdefault(findings[label].words, []).append(label)
    places = [
        Place(" ".join(labels), round(max(predicted[k] for k in labels), 3), findings[labels[0]])
        for labels in by_words.values()
    ]
    return sorted(places, key=lambda each: -each.finding.size)


def in_words(codes: str) -> str:
    """A verdict, or any labels, spelled out.

    >>> in_words("BOS FIG")
    'One building is split into several. A roof face has the wrong height or slope'
    """
    return ". ".join(
        {VALID: "No error is likely", DOUBTFUL: "It has doubts", **CHANCES}[code]
        for code in codes.split()
    )


def labelled(
    model: CityModel, described: BuildingFeatures, field: str, group_field: str = ""
) -> tuple[Examples, list[int]]:
    """The buildings that have a label, and their positions in the model."""
    items, positions, groups = [], [], {}  # type: ignore[var-annotated]
    for at, (building, labels) in enumerate(zip(model.buildings, labels_of(model, field))):
        if labels is not None and described.has_roof[at]:
            key = value_of(model, at, group_field) if group_field else None
            items.append(
                (
                    described.rows[at],
                    labels & {*LABELS},
                    groups.setdefault(str(key or building.id), len(groups)),
                )
            )
            positions.append(at)
    if not items:
        raise RoofsmithError(f"No building has a label in the field {field!r}. Review some first.")
    return Examples.of(items), positions


def value_of(model: CityModel, at: int, field: str) -> Any:
    building = model.buildings[at]
    if field not in model.fields and field not in building.measures:
        raise RoofsmithError(
            f"The model has no field {field!r}. Its fields: {', '.join(model.fields) or 'none'}."
        )
    return {**building.measures, **building.attributes}.get(field)
