"""Which of a building's fields it holds among its `measures`, and their types."""

from __future__ import annotations

from .fields import BUILDING_FIELDS, BUILDING_ID, FACADE_FIELDS, FINGERPRINT, LOD, VERSION

_DERIVED = (BUILDING_ID.name, LOD.name, FINGERPRINT.name, VERSION.name, "status", "reason")
MEASURE_TYPES = {f.name: f.type for f in BUILDING_FIELDS + FACADE_FIELDS if f.name not in _DERIVED}
