"""The results of validation, as rows and as reports."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from ..crs import Units
from ..model.documents import CityObject, Document, as_building
from ..quality.validation import Verdict
from ..quality.validity import MEANINGS
from .fields import FORMAT_VERSION, LOD, VERSION, Field
from .provenance import Provenance
from .report import Report, is_json, save_json
from .report_map import BAD, GOOD, Shape
from .rows import Row

OBJECT_ID = Field("object_id", str, "Object id", "As the model has it.")
VERDICT_FIELDS = [
    OBJECT_ID,
    Field("object_type", str, "Object type", "Such as Building."),
    Field("valid", int, "Valid", "1 or 0."),
    Field("codes", str, "Error codes", "Those of val3dity."),
    Field("errors", str, "Errors", "In plain words."),
    VERSION,
]
PLACE_FIELDS = [
    OBJECT_ID,
    Field("part_id", str, "Part id", "The object, or the part of it, that has the error."),
    LOD,
    Field("code", int, "Error code", "That of val3dity."),
    Field("error", str, "Error", "In plain words."),
    VERSION,
]


def in_words(verdict: Verdict) -> str:
    return "; ".join(MEANINGS[code] for code in verdict.codes)


def verdict_rows(verdicts: list[Verdict]) -> Iterator[Row]:
    for each in verdicts:
        codes = " ".join(map(str, each.codes))
        yield Row(
            None,
            [
                each.id,
                each.type,
                int(not codes),
                codes or None,
                in_words(each) or None,
                FORMAT_VERSION,
            ],
        )


def place_rows(verdicts: list[Verdict]) -> Iterator[Row]:
    for each in verdicts:
        for finding in each.findings:
            code, xyz = finding.fault
            values = [each.id, finding.part, finding.lod, code, MEANINGS[code], FORMAT_VERSION]
            yield Row(None if xyz is None else shapely.Point(xyz), values)


def save_report(
    verdicts: list[Verdict], document: Document, path: Path, provenance: Provenance
) -> None:
    """As JSON if the path ends so, and else as HTML. Its settings are the verdicts' tolerances."""
    provenance = replace(provenance, settings=[each.tolerances for each in verdicts[:1]])
    invalid = [each for each in verdicts if each.findings]
    counts = dict(sorted(Counter(code for each in invalid for code in each.codes).items()))
    if is_json(path):
        objects = {each.id: each.codes for each in verdicts}
        meanings = {code: MEANINGS[code] for code in counts}
        content = {"valid": not invalid, "objects": objects, "meanings": meanings}
        save_json(path, content, provenance)
        return
    report = Report("Validity by ISO 19107")
    report.inputs(provenance)
    report.text(f"{len(verdicts) - len(invalid)} of {len(verdicts)} objects are valid.")
    report.bars(
        {
            "Valid": len(verdicts) - len(invalid),
            **{f"{k}: {MEANINGS[k]}": n for k, n in counts.items()},
        }
    )
    shapes = [
        Shape(
            _plan(found), "invalid" if v.findings else "valid", f"{v.id}: {in_words(v) or 'valid'}"
        )
        for found, v in zip(document.objects, verdicts)
    ]
    metres = (document.units or Units.of(document.crs)).plan
    report.map(shapes, {"valid": GOOD, "invalid": BAD}, metres)
    if invalid:
        report.section("Invalid objects")
        report.table(
            ["Object", "Codes", "Errors"],
            ([v.id, " ".join(map(str, v.codes)), in_words(v)] for v in invalid),
        )
    report.save(path)


def _plan(found: CityObject) -> shapely.Geometry:
    """The outline of an object, or the hull of one whose faces are too broken to give any."""
    with contextlib.suppress(shapely.errors.ShapelyError, ValueError), np.errstate(all="ignore"):
        if not (outline := as_building(found, found.id).outline).is_empty:
            return outline
    corners = [g.vertices[:, :2] for member in found.family() for g in member.geometries]
    xy = np.vstack([np.zeros((0, 2)), *corners])
    return shapely.MultiPoint(xy[np.isfinite(xy).all(axis=1)].tolist()).convex_hull
