"""Prints what Roofsmith offers to programs and saved models, one promise a line.

A line starts with what makes the promise, then a colon. The tests hold the lists in
test/released against today's.
"""

from __future__ import annotations

import argparse
import enum
import importlib
import inspect
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import roofsmith

REQUIRED = " is required"
# Under the names that they were first released with.
ENGINE = """
    accuracy.Accuracy  cloud.survey.Survey  cloud.writing.write_classified  crs.Units  crs.parse
    errors.Cancelled  errors.RoofsmithError  facade.rebuild.build_xbml  faults.forest.Classifier
    faults.forest.train  faults.judging.describe_model  faults.judging.judgements
    footprints.Footprint  footprints.Footprints  formats.models.write_model  formats.models.writers
    formats.reading.document_of  formats.reading.model_of  formats.reading.read_document
    formats.rows.building_rows  formats.rows.surface_rows  formats.staging.Staging
    gathering.Inputs  inspection.roof_planes  model.Building  model.CityModel  model.Part
    model.Solid  model.Status  model.Surface  model.SurfaceType  outline.layer.regularize
    pipeline.add_facades  pipeline.reconstruct  quality.validation.validate
    settings.ExtractSettings  settings.PlaneSettings  settings.ProblemSettings
    settings.ReconstructSettings  settings.RegularizeSettings  settings.RunSettings
    settings.TrainingSettings  synthetic.town.make_town  tiles.tracing.extract
"""
WITH_FIELDS = (
    "accuracy",
    "faults.evaluation",
    "faults.judging",
    "formats.fields",
    "formats.verdicts",
)


def broken(promised: Iterable[str], offered: Iterable[str]) -> list[str]:
    """The promises that no longer hold, and what has become required of earlier callers."""
    promised, offered = set(promised), set(offered)
    owners = {_owner(line) for line in promised}
    lost = [line for line in promised - offered if not line.endswith(REQUIRED)]
    demanded = [
        line for line in offered - promised if line.endswith(REQUIRED) and _owner(line) in owners
    ]
    return sorted(lost + demanded)


def additions(known: Iterable[str], offered: list[str]) -> list[str]:
    """The new promises, with all that their owners require, so that the list stands alone."""
    new = set(offered) - set(known)
    owners = {_owner(line) for line in new}
    return [k for k in offered if k in new or (k.endswith(REQUIRED) and _owner(k) in owners)]


def _owner(line: str) -> str:
    return line.partition(": ")[0]


def algorithms(provider: Any) -> Iterator[str]:
    from roofsmith.qgis_versions import OPTIONAL

    for algorithm in provider.algorithms():
        owner = f"algorithm {algorithm.id()}"
        for parameter in algorithm.parameterDefinitions():
            name = parameter.name()
            yield f"{owner}: {name} takes {parameter.type()}"
            if not parameter.flags() & OPTIONAL and parameter.defaultValue() is None:
                yield f"{owner}: {name}{REQUIRED}"
            if parameter.type() == "enum":
                for at, label in enumerate(parameter.options()):
                    yield f"{owner}: {name} choice {at} is {label}"
        for output in algorithm.outputDefinitions():
            yield f"{owner}: gives {output.name()} as {output.type()}"


def fields() -> Iterator[str]:
    for module in WITH_FIELDS:
        for name, value in vars(importlib.import_module(f"roofsmith.core.{module}")).items():
            if name.endswith("_FIELDS"):
                owner = f"fields {name.removesuffix('_FIELDS').lower()}"
                yield from (f"{owner}: {field.name} holds {field.type.__name__}" for field in value)


def functions() -> Iterator[str]:
    names = [f"roofsmith.core.{name}" for name in ENGINE.split()]
    if Path(roofsmith.__file__).with_name("api").is_dir():  # the first release has none
        offered = importlib.import_module("roofsmith.api").__all__
        names += [f"roofsmith.api.{name}" for name in offered]
    for name in names:
        module, _, attribute = name.rpartition(".")
        yield from promises_of(name, getattr(importlib.import_module(module), attribute))


def promises_of(name: str, thing: Any) -> Iterator[str]:
    """Those of a function, or of a class with its methods."""
    yield f"python {name}: exists"
    if isinstance(thing, enum.EnumMeta):
        members: Iterable[Any] = thing
        yield from (f"python {name}: {each.name} is {each.value}" for each in members)
        return
    if not inspect.isclass(thing):
        yield from _arguments(f"python {name}", thing)
        return
    # The API's classes are results, which callers do not make.
    if inspect.isfunction(thing.__init__) and not name.startswith("roofsmith.api."):
        yield from _arguments(f"python {name}", thing)
    ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("roofsmith.")]
    for member in {each for kind in ours for each in vars(kind) if not each.startswith("_")}:
        yield f"python {name}: has {member}"
        if inspect.isroutine(value := getattr(thing, member)) and callable(value):
            yield from _arguments(f"python {name}.{member}", value)


def _arguments(owner: str, function: Any) -> Iterator[str]:
    for at, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{owner}: takes any {each.kind.description} argument"
            continue
        place = "keyword" if each.kind == each.KEYWORD_ONLY else f"argument {at} is"
        yield f"{owner}: {place} {each.name}"
        if each.default is each.empty:
            yield f"{owner}: {each.name}{REQUIRED}"


def commands() -> list[str]:
    """They are listed by a process of their own, since they load another GDAL than QGIS's."""
    command = [sys.executable, __file__, "--commands"]
    return subprocess.check_output(command, text=True).splitlines()


def _flags() -> Iterator[str]:
    from roofsmith.cli import main

    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    ) as parse:
        try:
            main([])
        except SystemExit:
            parser = parse.call_args.args[0]
    (chooser,) = (action for action in parser._actions if isinstance(action.choices, dict))
    for name, command in chooser.choices.items():
        for at, action in enumerate(command._get_positional_actions()):
            yield f"command {name}: argument {at} is {action.metavar}"
        for action in command._actions:
            called = (action.option_strings or [action.metavar])[-1]
            takes = {0: "no value", None: "one value"}.get(action.nargs, "several values")
            yield from (f"command {name}: {flag} takes {takes}" for flag in action.option_strings)
            yield from (f"command {name}: {called} may be {each}" for each in action.choices or ())
            if action.required:
                yield f"command {name}: {called}{REQUIRED}"


def offered(provider: Any) -> list[str]:
    return sorted({*algorithms(provider), *commands(), *fields(), *functions()})


def start_provider() -> tuple[Any, Any]:
    """Our provider in English, and the QGIS that must be kept while it is used."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from qgis.core import QgsApplication

    from roofsmith.i18n import use_language

    application = QgsApplication([], False)
    application.initQgis()
    plugin = roofsmith.classFactory(None)
    use_language("en")
    plugin.initProcessing()
    return application.processingRegistry().providerById("roofsmith"), (application, plugin)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commands", action="store_true", help="only the command line")
    parser.add_argument("--without", type=argparse.FileType(encoding="utf-8"), metavar="LIST")
    arguments = parser.parse_args()
    if arguments.commands:
        print("\n".join(_flags()))
        return
    provider, (_application, plugin) = start_provider()
    known = arguments.without.read().splitlines() if arguments.without else []
    print("\n".join(additions(known, offered(provider))))
    plugin.unload()


if __name__ == "__main__":
    main()
