"""Writes the updated model into a copy of its CityJSON file, so that what is kept loses nothing."""

from __future__ import annotations

import io
import itertools
import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from ..crs import RESOLUTION, Reprojection
from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback
from ..formats.as_model import BUILDINGS
from ..formats.cityjson import Json, write_cityjson, write_cityjsonseq
from ..formats.copy_cityjson import GROUP, Family, write_families
from ..formats.crs_names import Naming
from ..formats.layer_files import is_layer_file
from ..formats.models import Writer
from ..formats.provenance import Provenance
from ..formats.read_cityjson import read_entries, stated_crs
from ..formats.text import first_character
from ..formats.upgrade_cityjson import upgraded
from ..model import Building, CityModel
from .findings import Change
from .results import Changes

AS_GIVEN = {"scale": [1, 1, 1], "translate": [0, 0, 0]}  # the transform of a file without one
UPDATES = "roofsmithUpdates"  # of the metadata: what made each update, the oldest first


class Splicer:
    def __init__(self, changes: Changes, source: Path | None, feedback: Feedback) -> None:
        """`source` is the file that the model was read from, if any."""
        self.changes, self.feedback = changes, feedback
        self._source = source if source and _is_json(source) else None
        self._stamp = self._source and _stamp(self._source)

    def instead_of(self, writer: Writer) -> Writer:
        """A writer of the updated model in the same format, which copies what it can."""
        if not (source := self._source) or writer not in (write_cityjson, write_cityjsonseq):
            return writer

        def write(model: CityModel, buildings: Iterable[Building], file: IO[bytes]) -> None:
            if _stamp(source) != self._stamp:
                raise RoofsmithError(
                    f"{source} was changed or removed after it was compared, so the updated model "
                    "cannot be copied from it. Detect the changes again."
                )
            documents = read_entries(source, self.feedback)
            header, roots = next(documents)
            if Reprojection(stated_crs(header, source, SILENT), model.crs).moves:
                self.feedback.pushWarning(
                    f"The updated model is in another CRS than {source.name}, so it has only the "
                    "buildings, with their surfaces and attributes."
                )
                return writer(model, buildings, file)
            as_sequence = writer is write_cityjsonseq
            try:
                if str(header.get("version")).startswith("1.0"):
                    header = upgraded(header, Naming.of(model).url)
                families = self._families(itertools.chain([(header, roots)], documents), header)
                families = _without_groups(families) if as_sequence else _with_groups(families)
                return write_families(_header(header, model), families, file, as_sequence)
            except (LookupError, TypeError, ValueError, AttributeError) as error:
                raise RoofsmithError(
                    f"{source} cannot be copied into the updated model ({error!r}). Check it "
                    "against the CityJSON schema, or write the updated model in another format."
                ) from error

        return write

    def _families(
        self, documents: Iterable[tuple[Json, Iterable[list[str]]]], header: Json
    ) -> Iterator[Family]:
        """Those of the file, less the demolished and with the rebuilt, and then the new ones."""
        changes, positions, taken = self.changes, itertools.count(), set[str]()
        transform = header.get("transform") or AS_GIVEN
        for document, roots in documents:
            objects, looks = document["CityObjects"], document.get("appearance") or {}
            vertices = np.array(document["vertices"], float).reshape(-1, 3)
            groups = ([name] for name, entry in objects.items() if entry["type"] == GROUP)
            for names in itertools.chain(roots, groups):
                family = Family({k: objects[k] for k in names}, vertices, transform, looks)
                if (old := family.entries[names[0]])["type"] in BUILDINGS:
                    at = next(positions)
                    if changes.found.old[at].change == Change.DEMOLISHED:
                        continue
                    if built := changes.built.get(at):
                        family = _in_place_of(names[0], old, _family(built, changes.model))
                yield _named_apart(family, taken)
        for at, built in changes.built.items():
            if at >= changes.olds.count:
                yield _named_apart(_family(built, changes.model), taken)


def _is_json(path: Path) -> bool:
    return not is_layer_file(path) and first_character(path) == "{"


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


def _header(header: Json, model: CityModel) -> Json:
    """With a grid and an extent that hold the old vertices and the new, and this update noted."""
    transform = header.get("transform") or {**AS_GIVEN, "scale": RESOLUTION}
    scale = np.broadcast_to(np.array(transform["scale"], float), 3)
    finer = scale / 10 ** np.maximum(np.ceil(np.log10(np.abs(scale) / RESOLUTION) - 1e-6), 0)
    metadata = dict(header.get("metadata") or {})
    metadata[UPDATES] = [*metadata.get(UPDATES, ()), Provenance(model.inputs).made_by()]
    if (extent := metadata.get("geographicalExtent")) and model.extent is not None:
        whole = [*np.minimum(extent, model.extent)[:3], *np.maximum(extent, model.extent)[3:]]
        metadata["geographicalExtent"] = [*map(float, whole)]
    return {**header, "transform": {**transform, "scale": finer.tolist()}, "metadata": metadata}


def _family(building: Building, model: CityModel) -> Family:
    alone = replace(model, buildings=[building], fields=list(building.attributes))
    write_cityjson(alone, [building], file := io.BytesIO())
    own = json.loads(file.getvalue())
    return Family(own["CityObjects"], np.array(own["vertices"], float), own["transform"], {})


def _in_place_of(name: str, old: Json, built: Family) -> Family:
    """A rebuilt building under the name of the old one, at its address and in its groups."""
    built = _renamed(built, {next(iter(built.entries)): name})
    entry = built.entries[name]
    if "parents" in old:
        entry["parents"] = old["parents"]
    if isinstance(addresses := old.get("address"), list):
        entry["address"] = [{k: v for k, v in a.items() if k != "location"} for a in addresses]
    return built


def _renamed(family: Family, names: dict[str, str]) -> Family:
    def entry(old: Json) -> Json:
        links = (key for key in ("parents", "children") if old.get(key))
        return {**old, **{key: [names.get(k, k) for k in old[key]] for key in links}}

    return replace(family, entries={names.get(k, k): entry(v) for k, v in family.entries.items()})


def _named_apart(family: Family, taken: set[str]) -> Family:
    """The features of a sequence may repeat a name, which one file cannot hold twice."""
    names = {}
    for name in family.entries:
        others = (f"{name}-{number}" for number in itertools.count(2))
        names[name] = next(k for k in itertools.chain([name], others) if k not in taken)
        taken.add(names[name])
    return _renamed(family, names)


def _with_groups(families: Iterable[Family]) -> Iterator[Family]:
    """The groups come last, without the members that are gone."""
    groups, names = [], set[str]()
    for family in families:
        names.update(family.entries)
        if _parent(family)["type"] == GROUP:
            groups.append(family)
        else:
            yield family
    for family in groups:
        group = _parent(family)
        is_kept = [name in names for name in group.get("children") or ()]
        for key in {"children", "children_roles"} & {key for key in group if group[key]}:
            group[key] = list(itertools.compress(group[key], is_kept))
        yield family


def _without_groups(families: Iterable[Family]) -> Iterator[Family]:
    """A feature of a sequence cannot refer to another."""
    for family in families:
        if _parent(family)["type"] != GROUP:
            _parent(family).pop("parents", None)
            yield family


def _parent(family: Family) -> Json:
    return next(iter(family.entries.values()))
