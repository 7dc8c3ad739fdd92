"""What has changed since a model was made."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..core.changes import detection
from ..core.changes.report import save_report
from ..core.changes.splicing import Splicer
from ..core.errors import RoofsmithError
from ..core.feedback import Feedback
from ..core.formats.layer_files import check_outputs
from ..core.formats.models import write_model, writers
from ..core.formats.provenance import Provenance
from ..core.formats.staging import Staging
from ..core.formats.tables import imported_table
from ..core.settings import ChangeSettings, RunSettings
from .clouds import cloud_paths
from .features import features_of, files_of, names_of
from .files import REPORTS
from .keywords import as_crs, as_path, is_path, settings_of
from .messages import MESSAGES
from .models import as_city_model
from .results import Layer, Model


class Changes(Layer):
    """The outline of each building of the model and of each new one, with its `change`."""

    def __init__(self, splicer: Splicer, provenance: Provenance, sources: Iterable[Path]) -> None:
        super().__init__(splicer.changes.table(), sources)
        self._found, self._splicer, self._provenance = splicer.changes, splicer, provenance

    @property
    def shift(self) -> tuple[float, float, float]:
        """The metres by which the survey lies east of the model, north of it, and above it."""
        return self._found.found.match.shift

    @cached_property
    def patches(self) -> Layer:
        """What was raised, lowered, added or removed."""
        return Layer(self._found.patches_table(), self._sources)

    @cached_property
    def updated(self) -> Model:
        """The model as it is now."""
        if (model := self._found.updated) is None:
            raise RoofsmithError("The model was not updated. Call detect_changes with update=True.")
        return Model(model, imported_table(model), self._sources)

    def write_updated(self, path: Any) -> None:
        """To .city.json or .city.jsonl. What is kept of a CityJSON file is copied as it stands."""
        file, model = as_path(path, "The updated model"), self.updated.city_model
        check_outputs({file: (".json", ".jsonl")}, self._sources)
        writer = self._splicer.instead_of(writers()[file.suffix.lower()])
        with Staging() as staging:
            write_model(model, writer, file, staging, self._splicer.feedback)

    def write_report(self, path: Any) -> None:
        """To a .html or .json file."""
        file = as_path(path, "A report")
        check_outputs({file: REPORTS}, self._sources)
        with Staging() as staging, staging.draft(file) as draft:
            save_report(self._found, draft, self._provenance)

    def _counts(self) -> Counter[str]:
        return +Counter(self._found.counts())


def detect_changes(
    model: Any,
    clouds: Any,
    *,
    area: Any = None,
    update: bool = False,
    crs: Any = None,
    layer: str | None = None,
    feedback: Feedback | None = None,
    **settings: Any,
) -> Changes:
    """Which buildings are unchanged, altered, demolished or unknown in a newer survey, or new.

    `model` and `layer` are as for `validate`, and `clouds` and `crs` as for `reconstruct`. New
    buildings count within the polygons `area`, or else among the model's. With `update`, the result
    has the `updated` model. The settings are `min_change_area`, `min_change_height`,
    `min_new_area`, `max_shift`, and those of classes and of running.

    >>> old = reconstruct("street.laz", read("footprints.geojson")[1:])
    >>> changes = detect_changes(old, "street.laz", update=True)
    >>> changes
    <Changes: 4 changes in WGS 84 / UTM zone 31N; 3 unchanged, 1 new>
    >>> changes.updated[3]["building_id"], changes.updated[3]["roof_type"]
    ('new-1', 'gable')
    """
    feedback = feedback or MESSAGES
    chosen, running = settings_of(settings, ChangeSettings, RunSettings)
    given = {"model": model, "clouds": clouds, "area": area}
    inputs = {role: names_of(each) for role, each in given.items()}
    buildings = replace(as_city_model(model, layer, feedback), inputs=inputs)
    polygons = None if area is None else features_of(area, None, None, feedback)[0]
    with cloud_paths(clouds) as paths:
        resurvey = detection.Resurvey(paths, as_crs(crs), polygons)
        found = detection.detect_changes(buildings, resurvey, chosen, feedback, running, update)
    splicer = Splicer(
        found, as_path(model, "A model").resolve() if is_path(model) else None, feedback
    )
    return Changes(splicer, Provenance(inputs, [chosen]), files_of(model, area))
