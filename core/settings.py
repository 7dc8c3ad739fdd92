"""The settings of each stage."""

from __future__ import annotations

from dataclasses import dataclass

from .model import LOD0, LOD12, LOD13, LOD22
from .options import check, option


@dataclass(frozen=True)
class PlaneSettings:
    """How the points of a building are picked and its roof planes found."""

    plane_method: str = option(
        "growing",
        "Roof plane detection",
        "Region growing spreads each plane from its flattest point. RANSAC tries planes through "
        "random neighbouring points, and keeps those that hold the most.",
        choices={"growing": "Region growing", "ransac": "RANSAC"},
        advanced=True,
    )
    building_classes: tuple[int, ...] = option(
        (6,),
        "Building classes",
        "The LAS class codes of building points.",
        limits=(0, 255),
        advanced=True,
    )
    ground_classes: tuple[int, ...] = option(
        (2,),
        "Ground classes",
        "The LAS class codes of ground points.",
        limits=(0, 255),
        advanced=True,
    )
    plane_tolerance: float = option(
        0.0,
        "Plane tolerance",
        "How far a point may lie from its roof plane. 0 derives it from each building's noise.",
        unit="m",
        limits=(0, 2),
        advanced=True,
    )
    min_plane_area: float = option(
        0.0,
        "Smallest roof plane",
        "Smaller planes are left out. 0 derives it from each building's point density.",
        unit="m²",
        limits=(0, 1000),
        advanced=True,
    )
    outlier_sigma: float = option(
        3.0,
        "Outlier threshold",
        "A point is ignored when its mean distance to its 8 nearest neighbours is this far above "
        "the building's average. 0 keeps every point.",
        unit="standard deviations",
        limits=(0, 100),
        advanced=True,
    )

    def __post_init__(self) -> None:
        check(self)


@dataclass(frozen=True)
class ReconstructSettings(PlaneSettings):
    """Which models are built from the points and planes."""

    lod: tuple[str, ...] = option(
        (LOD0, LOD12, LOD13, LOD22),
        "Levels of detail",
        "The layers show the highest level that each building reached. LoD0 and LoD1.2 need no "
        "roof planes, so they are much quicker on their own.",
        choices={
            LOD0: "LoD0: footprint",
            LOD12: "LoD1.2: one block",
            LOD13: "LoD1.3: blocks with height steps",
            LOD22: "LoD2.2: roof shapes",
        },
    )
    lod1_height: str = option(
        "percentile",
        "Height of LoD1 blocks",
        "Which statistic of the roof points gives the top of a block.",
        choices={
            "minimum": "Minimum",
            "maximum": "Maximum",
            "mean": "Mean",
            "median": "Median",
            "percentile": "Percentile",
        },
        advanced=True,
    )
    lod1_percentile: float = option(
        70.0,
        "Percentile for LoD1 blocks",
        "Used when the height of LoD1 blocks is a percentile.",
        unit="%",
        limits=(0, 100),
        advanced=True,
    )
    lod1_step: float = option(
        3.0,
        "Smallest LoD1.3 step",
        "Neighbouring roof parts that differ less in height become one block.",
        unit="m",
        limits=(0.1, 100),
        advanced=True,
    )
