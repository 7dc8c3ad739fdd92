"""The changes as a page or as JSON."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..formats.provenance import UNSTATED, Provenance
from ..formats.report import Report, is_json, save_json
from ..formats.report_map import Shape
from .findings import COLOURS, MEANINGS, Change, Finding
from .results import Changes


def save_report(changes: Changes, path: Path, provenance: Provenance = UNSTATED) -> None:
    """As JSON if the path ends so, and else as HTML."""
    if is_json(path):
        save_json(path, _content(changes), provenance)
    else:
        _page(changes, provenance).save(path)


def _content(changes: Changes) -> dict[str, Any]:
    match = changes.found.match
    return {
        "shift": {**dict(zip(("east", "north", "up"), match.shift)), "buildings": match.buildings},
        "counts": changes.counts(),
        "left_out": changes.found.left_out,
        "meanings": {change.value: words for change, words in MEANINGS.items()},
        "objects": {name: _values(finding) for name, finding in changes.findings()},
    }


def _values(finding: Finding) -> dict[str, Any]:
    return {
        "change": finding.change.value,
        "changed_area": finding.area,
        "changed_height": finding.height,
        "finding": finding.sentence,
    }


def _page(changes: Changes, provenance: Provenance) -> Report:
    findings, counts = list(changes.findings()), changes.counts()
    report = Report("Changes since the model")
    report.inputs(provenance)
    report.text(changes.about_shift())
    report.text(changes.about_area())
    report.table(
        ["Change", "Buildings", "Meaning"],
        ([change.value, counts[change], words] for change, words in MEANINGS.items()),
    )
    shapes = [
        Shape(outline, finding.change.value, f"{name}: {finding.sentence}")
        for (name, finding), outline in zip(findings, changes.outlines())
    ]
    report.map(shapes, {k.value: colour for k, colour in COLOURS.items()}, changes.model.units.plan)
    if changed := [each for each in findings if each[1].patches]:
        changed.sort(key=lambda each: -(each[1].area or 0))
        report.section("Changed buildings", "The largest change comes first.")
        report.table(
            ["Building", "Change", "Area (m²)", "Height (m)", "Finding"],
            (
                [name, each.change.value, f"{each.area:.0f}", f"{each.height:+.1f}", each.sentence]
                for name, each in changed
            ),
        )
    if unknown := [(k, each.sentence) for k, each in findings if each.change == Change.UNKNOWN]:
        report.section("Buildings that could not be compared")
        report.table(["Building", "Finding"], unknown)
    return report
