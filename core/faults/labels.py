"""The labels that a user gave: words in one field, or a column of yes and no for each error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..errors import RoofsmithError
from ..formats.answers import yes_or_no
from ..formats.edit_record import RECORD, STATE, EditRecord
from ..model import Building, CityModel
from ..shelf import shelved
from .taxonomy import LABELS, VALID, parse_labels


def as_made(model: CityModel) -> CityModel:
    """The model before the fixes of the review panel, since that is what its labels are of."""
    if not {RECORD.name, STATE.name} & {*model.fields}:
        return model

    def before(building: Building) -> Iterator[Building]:
        for each in EditRecord.of(building, model.crs).before:
            measures = {**building.measures, **each.measures}
            yield replace(each, measures=measures, attributes=building.attributes)

    return replace(
        model, buildings=shelved(old for each in model.buildings for old in before(each))
    )


def labels_of(model: CityModel, field: str) -> list[set[str] | None]:
    """For each building its errors, or None. The columns count only if the field has no label."""
    names = {name.strip("\ufeff \t").lower(): name for name in model.fields}
    field = field if field in model.fields else names.get(field.strip().lower(), field)
    found = [
        parse_labels(building.attributes.get(field), f"Building {building.id}")
        for building in model.buildings
    ]
    columns = {label: names[label.lower()] for label in (*LABELS, VALID) if label.lower() in names}
    if all(labels is None for labels in found) and columns.keys() - {VALID}:
        return [_ticked(building, columns) for building in model.buildings]
    if field not in model.fields:
        raise RoofsmithError(
            f"The model has no field {field!r}. Its fields: {', '.join(model.fields) or 'none'}."
        )
    return found


def _ticked(building: Building, columns: dict[str, str]) -> set[str] | None:
    answers = {
        label: yes_or_no(building.attributes.get(name), f"{name} of building {building.id}")
        for label, name in columns.items()
    }
    errors = {label for label, answer in answers.items() if answer} - {VALID}
    if answers.get(VALID) is bool(errors):
        state = "valid and as " + min(errors) if errors else "not valid, but with no error"
        raise RoofsmithError(f"Building {building.id} is marked as {state}. Correct its row.")
    return None if all(answer is None for answer in answers.values()) else errors
