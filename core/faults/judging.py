"""A model's buildings described, and judged by a classifier."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..cloud.points import IS_BUILDING, IS_GROUND
from ..cloud.survey import Survey
from ..crs import CRS, Reprojection, Units
from ..errors import RoofsmithError
from ..feedback import Feedback, advance
from ..formats.fields import Field
from ..geometry.arrays import Floats
from ..geometry.boxes import grown, within
from ..jobs.decoding import Wanted, decode
from ..jobs.job import Job
from ..model import CityModel
from ..settings import ClassSettings, ProblemSettings
from .evidence import CELL, cloud_tops
from .examples import Examples
from .features import COUNT, MISSING, Description, describe, neighbourhoods
from .forest import Classifier
from .labels import labels_of
from .residuals import MARGIN
from .sketch import Evidence, Sketch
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
PICTURE = 64  # pixels at most
SATURATED = 1.0  # m


@dataclass(frozen=True, eq=False)
class BuildingFeatures:
    """What a classifier sees of each building. One without a roof has a row of MISSING."""

    rows: Floats
    has_roof: np.ndarray
    facets: list[int | None]
    pictures: list[str | None]


def surface_of_clouds(
    model: CityModel, clouds: list[str | Path], crs: CRS | None, feedback: Feedback
) -> Any:
    survey = Survey.open(clouds, feedback, crs, model.crs)
    outlines = [part.outline for building in model.buildings for part in building.parts]
    boxes = shapely.bounds(
        shapely.transform(outlines, Reprojection(model.crs, survey.crs))
    ).reshape(-1, 4)
    boxes = grown(boxes, 2 * MARGIN / survey.units.plan)
    with Job(feedback=feedback) as job:
        job.begin(survey, ClassSettings())
        store = decode(survey, boxes, Wanted(ClassSettings()), job, (10, 25))
    units, there, back = (
        Units(model.units.plan, survey.units.height),
        Reprojection(model.crs, survey.crs),
        Reprojection(survey.crs, model.crs),
    )
    is_classified = bool(store.clues & IS_GROUND and store.clues & IS_BUILDING)

    def surface(box: Floats) -> Floats:
        points = store.read(there.box(grown(box, 1) / units.plan))
        points.xyz[:, :2] = back(points.xyz[:, :2])
        return within(cloud_tops(points, units, is_classified), box)

    return surface


def describe_model(
    model: CityModel,
    evidence: Evidence,
    feedback: Feedback,
    span: tuple[float, float] = (25, 90),
    with_pictures: bool = True,
) -> BuildingFeatures:
    """The features of each building. Only a review needs the pictures of the residuals."""
    sketches = {at: s for at, b in enumerate(model.buildings) if (s := Sketch.of(b, model.units))}
    count, has_data = len(model.buildings), False
    found = BuildingFeatures(
        np.full((count, COUNT), MISSING), np.zeros(count, bool), [None] * count, [None] * count
    )
    for (at, sketch), others in zip(sketches.items(), neighbourhoods(list(sketches.values()))):
        advance(feedback, span, at / count)
        try:
            described = describe(sketch, others, evidence)
        except (shapely.errors.GEOSException, ValueError) as error:  # one must not cost the others
            feedback.pushWarning(f"{model.buildings[at].id} cannot be judged ({error}).")
            continue
        found.rows[at], found.has_roof[at] = described.row, True
        if described.seen is not None and len(described.seen.xyz):
            found.pictures[at], has_data = _picture(described) if with_pictures else None, True
        if described.worst_facet is not None and sketch.numbers is not None:
            found.facets[at] = int(sketch.numbers[described.worst_facet])
    if evidence.surface and sketches and not has_data:
        raise RoofsmithError(
            "The DSM or cloud has no data at any building. Check its place and CRS."
        )
    return found


def judgements(
    described: BuildingFeatures, classifier: Classifier, problem: ProblemSettings
) -> Iterator[list[Any]]:
    """For each building, the values of `JUDGEMENT_FIELDS`."""
    posed = pose(classifier.predict(described.rows, problem.elod), problem)
    for at, has_roof in enumerate(described.has_roof):
        chances = (
            {k: round(float(v[at]), 3) for k, v in posed.items()}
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


def _picture(described: Description) -> str | None:
    """Blue to red under the model; beside it, light grey for ground and dark for the rest."""
    seen = described.seen
    if seen is None:
        return None
    xy = seen.xyz[:, :2] - seen.xyz[:, :2].min(axis=0)
    column, row = (xy / max(1.2 * CELL, xy.max() / (PICTURE - 1))).astype(int).T
    shade = np.rint(np.clip(seen.residual / SATURATED, -1, 1) * 5).astype(int) + 8
    pixels = np.zeros(
        (row.max() + 1, column.max() + 2), np.uint8
    )  # each row starts with a filter byte
    pixels[row.max() - row, column + 1] = np.where(
        seen.facet >= 0, shade, np.where(seen.is_low, 1, 2)
    )
    ramp = [
        [
            np.interp(k, [0, 5, 10], ends)
            for ends in ([33, 255, 190], [102, 250, 24], [172, 225, 43])
        ]
        for k in range(11)
    ]
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", pixels.shape[1] - 1, len(pixels), 8, 3, 0, 0, 0),
        b"PLTE": np.array([[235] * 3, [205] * 3, [130] * 3, *ramp], np.uint8).tobytes(),
        b"IDAT": zlib.compress(pixels.tobytes()),
        b"IEND": b"",
    }
    body = b"".join(
        struct.pack(">I", len(d)) + k + d + struct.pack(">I", zlib.crc32(k + d))
        for k, d in chunks.items()
    )
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + body).decode()
