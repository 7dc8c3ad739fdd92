"""A layer regularised, with its attributes."""

from __future__ import annotations

from ..feedback import Feedback
from ..formats.fields import REGULARIZED_FIELDS
from ..formats.rows import Row
from ..formats.tables import Columns, Table, columns_of, flat_table
from ..model.footprints import Footprints
from ..settings import RegularizeSettings
from .layer import regularize


def regularized_table(
    layer: Footprints, columns: Columns, settings: RegularizeSettings, feedback: Feedback
) -> Table:
    """Its own fields, then `REGULARIZED_FIELDS`, which replace those of an earlier run."""
    results = regularize([each.geometry for each in layer.features], layer.crs, settings, feedback)
    ours = columns_of(REGULARIZED_FIELDS)
    kept = {name: kind for name, kind in columns.items() if name.lower() not in ours}
    rows = [
        Row(new.geometry, [*(old.attributes.get(name) for name in kept), *new.values])
        for old, new in zip(layer.features, results)
    ]
    return flat_table(layer.crs, {**kept, **ours}, rows)
