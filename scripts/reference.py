"""Prints docs/reference.md from the algorithms, and the descriptions of settings and fields."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

import roofsmith
from roofsmith.core import settings
from roofsmith.core.accuracy import comparison as accuracy
from roofsmith.core.changes import results as changes
from roofsmith.core.editing.reviewing import REVIEW_FIELDS
from roofsmith.core.faults import classifying, evaluation, judging
from roofsmith.core.formats import fields, verdicts
from roofsmith.core.options import describe
from roofsmith.i18n import use_language

INTRODUCTION = """# Reference

Made by `scripts/reference.py`. A setting `LOD1_STEP` in Processing is `--lod1-step` on the command
line. Processing takes a choice by its position, from 0, and the command line by its name."""
SETTINGS = {
    "Classes (`reconstruct`, `roofplanes`, `extract`, `detectchanges`)": settings.ClassSettings,
    "Planes (`reconstruct`, `roofplanes`)": settings.PlaneSettings,
    "Models (`reconstruct`, `layered`)": settings.ReconstructSettings,
    "Running (`reconstruct`, `layered`, `facades`, `extract`, `detectchanges`)": (
        settings.RunSettings
    ),
    "Outlines (`extract`)": settings.ExtractSettings,
    "Shapes (`regularize`)": settings.RegularizeSettings,
    "Problem (`classifyerrors`, `evaluateclassifier`)": settings.ProblemSettings,
    "Training (`trainclassifier`, `evaluateclassifier`)": settings.TrainingSettings,
    "Changes (`detectchanges`)": settings.ChangeSettings,
}
LAYERS = {
    "Buildings": fields.BUILDING_FIELDS,
    "Surfaces": fields.SURFACE_FIELDS,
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


def algorithms() -> Iterator[str]:
    """Their settings are only named, since several share them."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], False)
    plugin = roofsmith.classFactory(None)
    use_language("en")
    plugin.initProcessing()
    shared = {name.upper() for kind in SETTINGS.values() for name, *_ in describe(kind)}
    for each in application.processingRegistry().providerById("roofsmith").algorithms():
        if not isinstance(each, QgsProcessingModelAlgorithm):
            summary = re.sub("</?i>", "*", each.shortHelpString().partition("\n")[0])
            yield f"\n## `{each.id()}`\n\n{each.displayName()}. {summary}\n"
            yield "| Parameter | In the dialog | Meaning |\n| --- | --- | --- |"
            own = each.parameterDefinitions()
            for one in (one for one in own if one.name() not in shared):
                role = " (output)" * one.isDestination()
                yield f"| `{one.name()}` | {one.description()}{role} | {one.help()} |"
            if names := [f"`{one.name()}`" for one in own if one.name() in shared]:
                yield f"\nSettings: {', '.join(names)}."
    plugin.unload()


def lines() -> Iterator[str]:
    yield INTRODUCTION
    yield from algorithms()
    for title, kind in SETTINGS.items():
        yield f"\n## Settings: {title}\n"
        yield "| Setting | Default | Values | Meaning |\n| --- | --- | --- | --- |"
        for name, default, option in describe(kind):
            if name in kind.__annotations__:
                shown = " ".join(map(str, default)) if isinstance(default, tuple) else default
                limits = "{:g} to {:g} ".format(*option.limits) if option.limits else ""
                values = ", ".join(option.choices or ()) or (limits + option.unit).strip()
                yield f"| `{name.upper()}` | {shown} | {values} | {option.label}. {option.help} |"
    for title, layer in LAYERS.items():
        yield f"\n## Fields: {title}\n\n| Field | Alias | Meaning |\n| --- | --- | --- |"
        yield from (f"| `{field.name}` | {field.alias} | {field.help} |" for field in layer)


if __name__ == "__main__":
    print("\n".join(lines()))
