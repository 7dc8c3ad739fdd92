"""The fields that hold a model's accuracy."""

from __future__ import annotations

from ..formats.fields import BUILDING_ID, SURFACE_FIELDS, VERSION, Field

DISTANCE_FIELDS = [
    Field(
        "point_count", int, "Points", "The building points inside its outline, or nearest to it."
    ),
    Field("mean", float, "Mean distance (m)", "Positive where the points lie outside the model."),
    Field("deviation", float, "Standard deviation (m)", "Of the signed distances."),
    Field("rmse", float, "RMSE (m)", "From each point to the nearest surface."),
    Field("minimum", float, "Minimum (m)", "The point furthest inside."),
    Field("p05", float, "5th percentile (m)", "Of the signed distances."),
    Field("p50", float, "Median (m)", "Of the signed distances."),
    Field("p95", float, "95th percentile (m)", "Of the signed distances."),
    Field("maximum", float, "Maximum (m)", "The point furthest outside."),
]
REFERENCE_FIELDS = [
    Field("ref_mean", float, "Mean to reference (m)", "Between the two surfaces, both ways."),
    Field("ref_hausdorff", float, "Hausdorff (m)", "The largest distance, at corners and samples."),
    Field(
        "corner_rmse",
        float,
        "Corner RMSE (m)",
        "From its reference corners to the nearest of the model.",
    ),
    Field(
        "completeness",
        float,
        "Completeness",
        "The share of its reference outlines that is modelled.",
    ),
    Field(
        "correctness", float, "Correctness", "The share of its outline that the reference covers."
    ),
]
ACCURACY_FIELDS = [BUILDING_ID, *DISTANCE_FIELDS, *REFERENCE_FIELDS, VERSION]
SURFACE_ACCURACY_FIELDS = [*SURFACE_FIELDS, *DISTANCE_FIELDS]
