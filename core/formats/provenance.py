"""What an output was made from: its inputs, its settings and the version of Roofsmith."""

from __future__ import annotations

import configparser
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..options import Option, describe

METADATA = Path(__file__).parents[2] / "metadata.txt"
LISTED = 12  # files of one input that a page names; JSON has them all
TITLES = {
    "model": "City model",
    "clouds": "Point clouds",
    "crs": "CRS of the point clouds",
    "dsm": "Surface model (DSM)",
    "image": "Orthophoto",
    "reference": "Reference model",
    "outlines": "Reference outlines",
    "dtm": "Terrain model (DTM)",
    "label_field": "Field of the labels",
    "zone_field": "Field of the zones",
    "group_field": "Field of the groups",
}


@dataclass(frozen=True)
class Provenance:
    inputs: Mapping[str, Sequence[str]] = field(default_factory=dict)  # their names, by role
    settings: Sequence[Any] = ()  # of the classes in `core.settings`

    def rows(self) -> list[tuple[str, str]]:
        """A title and a text for each input, for each setting, and for the version."""
        inputs = [
            (TITLES.get(role, role.replace("_", " ").capitalize()), _listed(names))
            for role, names in self.inputs.items()
            if names
        ]
        settings = [(option.title, _in_words(value, option)) for _, value, option in self._chosen()]
        return [*inputs, *settings, ("Made by", f"Roofsmith {version()}")]

    def as_text(self) -> str:
        """The version and the inputs in one line, for formats that have only a comment.

        >>> Provenance({"clouds": ["a.laz", "b.laz"]}).as_text().partition(". ")[2]
        'Point clouds: a.laz, b.laz.'
        """
        *inputs, _ = Provenance(self.inputs).rows()
        said = [f"Made by Roofsmith {version()}.", *(f"{k}: {names}." for k, names in inputs)]
        return "".join(each if each.isprintable() else " " for each in " ".join(said))

    def made_by(self) -> dict[str, Any]:
        """The version and the inputs, for the metadata of a model."""
        inputs = {role: list(names) for role, names in self.inputs.items() if names}
        return {"roofsmith": version(), "inputs": inputs}

    def as_json(self) -> dict[str, Any]:
        return {**self.made_by(), "settings": {name: value for name, value, _ in self._chosen()}}

    def _chosen(self) -> list[tuple[str, Any, Option]]:
        return [
            (name, getattr(each, name), option)
            for each in self.settings
            for name, _, option in describe(each)
        ]


UNSTATED = Provenance()


def file_names(paths: Iterable[str | Path | None], layer: str | None = None) -> list[str]:
    """The names of the files that are given, without their folders: a report gets passed on.

    >>> file_names(["/home/town.gpkg", None], "roofs")
    ['town.gpkg, layer roofs']
    """
    names = [Path(path).absolute().name for path in paths if path]
    return [f"{name}, layer {layer}" for name in names] if layer else names


def version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(METADATA, encoding="utf-8")
    return metadata["general"]["version"]


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
    return ", ".join(names[:LISTED]) + more


def _in_words(value: Any, option: Option) -> str:
    if isinstance(value, tuple):
        return ", ".join(_in_words(each, option) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (option.choices or {}).get(value, str(value))
