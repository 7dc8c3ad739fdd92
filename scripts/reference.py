"""Prints docs/reference.md from the algorithms, and the descriptions of settings and fields."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

import roofsmith
from roofsmith.core import settings
from roofsmith.core.accuracy import comparison as accuracy
from roofsmith.core.changes import results as changes
from roofsmith.core.editing.reviewing import REVIEW_FIELDS
from roofsmith.core.faults import classifying, evaluation, judging
from roofsmith.core.formats import fields, flat, levels, verdicts
from roofsmith.core.options import Option, describe
from roofsmith.i18n import use_language
from roofsmith.ui.manual import TOPICS

INTRODUCTION = """# Reference

Every tool with its parameters, then the settings that several tools share, then the fields of the
layers. The names in the last column are for scripts, expressions and `qgis_process`, which takes a
choice by its position, from 0. A setting `LOD1_STEP` is `--lod1-step` on the
[command line](command-line.md) and `lod1_step` in [Python](python.md); both take a choice by the
name in brackets.

<!-- Made by scripts/reference.py. -->"""
SETTINGS = {
    "classes": settings.ClassSettings,
    "planes": settings.PlaneSettings,
    "buildings": settings.ReconstructSettings,
    "workers": settings.WorkerSettings,
    "large jobs": settings.RunSettings,
    "outlines": settings.ExtractSettings,
    "regularizing": settings.RegularizeSettings,
    "validating": settings.Tolerances,
    "errors": settings.ProblemSettings,
    "training": settings.TrainingSettings,
    "changes": settings.ChangeSettings,
}
LAYERS = {
    "Buildings": fields.BUILDING_FIELDS,
    "Surfaces": fields.SURFACE_FIELDS,
    "Flat buildings, besides those of buildings": flat.HEIGHT_FIELDS,
    "Roof faces (2D)": flat.ROOF_FIELDS,
    "A level of detail in a GeoPackage": levels.LEVEL_FIELDS,
    "Buildings, with LoD3": fields.FACADE_FIELDS,
    "Surfaces, with LoD3": fields.EVIDENCE_FIELDS,
    "Roof planes": fields.PLANE_FIELDS,
    "Lines between the planes": fields.LINE_FIELDS,
    "Inner corners": fields.CORNER_FIELDS,
    "Outlines": fields.OUTLINE_FIELDS,
    "Outlines and buildings, where blocks are split": fields.HOUSE_FIELDS,
    "Regularized outlines": fields.REGULARIZED_FIELDS,
    "Imported buildings, besides those of buildings": [fields.SHELLS],
    "Validity": verdicts.VERDICT_FIELDS,
    "Error locations": verdicts.PLACE_FIELDS,
    "Accuracy": accuracy.ACCURACY_FIELDS,
    "Classified errors": judging.JUDGEMENT_FIELDS,
    "Places of the errors": classifying.PLACE_FIELDS,
    "Scores": evaluation.SCORE_FIELDS,
    "Changes": changes.CHANGE_FIELDS,
    "Changed patches": changes.PATCH_FIELDS,
    "Lines of a model": fields.ROOF_LINE_FIELDS,
    "Buildings, after a review": REVIEW_FIELDS,
}


def own_settings(kind: type) -> list[tuple[str, Any, Option]]:
    """The parameter name, default and description of each setting that it does not inherit."""
    own = kind.__annotations__
    return [(name.upper(), value, option) for name, value, option in describe(kind) if name in own]


def algorithms() -> Iterator[str]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], False)
    plugin = roofsmith.classFactory(None)
    use_language("en")
    plugin.initProcessing()
    found = application.processingRegistry().providerById("roofsmith").algorithms()
    for each in sorted(found, key=lambda each: each.displayName()):
        if not isinstance(each, QgsProcessingModelAlgorithm):
            yield from algorithm_section(each)
    plugin.unload()


def algorithm_section(algorithm: Any) -> Iterator[str]:
    """Its settings are only named, since several share them."""
    summary = re.sub("</?i>", "*", algorithm.shortHelpString().partition("\n")[0])
    page, anchor = TOPICS[algorithm.name()]
    address = f"{page}.md#{anchor}".rstrip("#")
    yield f"\n## {algorithm.displayName()}\n"
    yield f"{summary} [More]({address}). Its id is `{algorithm.id()}`.\n"
    yield "| Parameter | Meaning | Name |\n| --- | --- | --- |"
    groups = {
        (name, option.title): group
        for group, kind in SETTINGS.items()
        for name, _, option in own_settings(kind)
    }
    links = []
    for one in algorithm.parameterDefinitions():
        if group := groups.get((one.name(), one.description())):
            links.append(f"[{one.description()}](#settings-{group.replace(' ', '-')})")
        else:
            role = " (output)" if one.isDestination() else ""
            yield f"| {one.description()}{role} | {one.help()} | `{one.name()}` |"
    if links:
        yield f"\nSettings: {', '.join(links)}."


def setting_row(name: str, default: Any, option: Option) -> str:
    choices = option.choices or {}
    if isinstance(default, bool):
        shown = "Ticked" if default else "Not ticked"
    else:
        defaults = default if isinstance(default, tuple) else (default,)
        shown = "; ".join(choices.get(each) or str(each).removesuffix(".0") for each in defaults)
    values = "; ".join(f"{label} (`{key}`)" for key, label in choices.items())
    if option.limits:
        values = "{:g} to {:g}".format(*option.limits)
    return f"| {option.title} | {option.help} | {shown} | {values} | `{name}` |"


def lines() -> Iterator[str]:
    yield INTRODUCTION
    yield from algorithms()
    for group, kind in SETTINGS.items():
        yield f"\n## Settings: {group}\n"
        yield "| Setting | Meaning | Default | Values | Name |\n| --- | --- | --- | --- | --- |"
        yield from (setting_row(*each) for each in own_settings(kind))
    for title, layer in LAYERS.items():
        yield f"\n## Fields: {title}\n\n| Field | Meaning | Name |\n| --- | --- | --- |"
        yield from (f"| {field.alias} | {field.help} | `{field.name}` |" for field in layer)


if __name__ == "__main__":
    print("\n".join(lines()))
