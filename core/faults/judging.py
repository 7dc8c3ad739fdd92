"""A model's described buildings, judged by a classifier or labelled by a user."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..errors import RoofsmithError
from ..formats.fields import Field
from ..model import CityModel
from ..settings import ProblemSettings
from .describing import BuildingFeatures
from .describing import describe_model as describe_model  # where version 0.1.0 offers it
from .examples import Examples
from .forest import Classifier
from .labels import labels_of
from .taxonomy import (
    BUILDING,
    ERRONEOUS,
    FACET,
    FACET_ERRORS,
    LABELS,
    LIKELY,
    MEANINGS,
    UNQUALIFIABLE,
    VALID,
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
JUDGEMENT_FIELDS = [
    Field("verdict", str, "Verdict", "valid, unqualifiable, or the errors at least half likely."),
    Field("priority", float, "Review priority", "The highest of its probabilities."),
    Field("worst_facet", int, "Face at fault", "Its place among the building's surfaces, from 1."),
    LABEL,
    *(
        Field(f"p_{k.lower()}", float, f"P({k})", f"{text}. Empty if not asked for.")
        for k, text in CHANCES.items()
    ),
    Field(
        "residuals", str, "Picture of residuals", "A PNG in Base64: red where the data lies higher."
    ),
]
PREDICTED = 2000  # buildings at once; a forest needs a number for each of them and each tree


def judgements(
    described: BuildingFeatures, classifier: Classifier, problem: ProblemSettings
) -> Iterator[list[Any]]:
    """For each building, the values of `JUDGEMENT_FIELDS`."""
    for at, has_roof in enumerate(described.has_roof):
        if at % PREDICTED == 0:
            rows = described.rows[at : at + PREDICTED]
            posed = pose(classifier.predict(rows, problem.elod), problem)
        chances = (
            {k: round(float(v[at % PREDICTED]), 3) for k, v in posed.items()}
            if has_roof
            else {UNQUALIFIABLE: 1.0}
        )
        is_facet = any(chances.get(label, 0) >= LIKELY for label in (FACET, *FACET_ERRORS))
        facet = described.facets[at] if is_facet else None
        yield [
            verdict(chances),
            max(chances.values()),
            facet,
            None,
            *map(chances.get, CHANCES),
            described.pictures[at],
        ]


def in_words(codes: str) -> str:
    """A verdict, or any labels, spelled out.

    >>> in_words("BOS FIG")
    'One building is split into several. A roof face has the wrong height or slope'
    """
    return ". ".join({VALID: "No error is likely", **CHANCES}[code] for code in codes.split())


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
