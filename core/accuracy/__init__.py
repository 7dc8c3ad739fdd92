"""Measures a model against a cloud, a reference model and reference outlines."""

from .comparison import Accuracy, measure
from .fields import ACCURACY_FIELDS, DISTANCE_FIELDS, REFERENCE_FIELDS, SURFACE_ACCURACY_FIELDS

__all__ = [
    "ACCURACY_FIELDS",
    "DISTANCE_FIELDS",
    "REFERENCE_FIELDS",
    "SURFACE_ACCURACY_FIELDS",
    "Accuracy",
    "measure",
]
