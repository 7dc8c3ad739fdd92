"""The settings of each stage."""

from __future__ import annotations

from dataclasses import dataclass

from .model import LOD0, LOD3, LOD12, LOD13, LOD22
from .options import check, option


def _split_blocks(is_added: bool = False) -> bool:
    return option(
        False,
        "Split blocks into houses",
        "Divide the outlines that are found in the cloud at gutters, steps and necks between "
        "roofs. Under one long roof, the party walls are guessed from its dormers and annexes.",
        is_added=is_added,
    )


@dataclass(frozen=True)
class ClassSettings:
    """Which points are ground and which are buildings."""

    ignore_classes: bool = option(
        False,
        "Ignore the cloud's classes",
        "Find the ground and the buildings anew. Otherwise only the classes that the cloud lacks "
        "are derived.",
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

    def __post_init__(self) -> None:
        check(self)


@dataclass(frozen=True)
class ExtractSettings(ClassSettings):
    """What counts as a building, and how its outline is traced."""

    min_area: float = option(
        5.0, "Smallest building", "Smaller outlines are left out.", unit="m²", limits=(0, 100_000)
    )
    min_height: float = option(
        2.0,
        "Lowest building",
        "Outlines whose roofs stay lower above the ground are left out.",
        unit="m",
        limits=(0.5, 100),
    )
    split_blocks: bool = _split_blocks()
    preset: str = option(
        "auto",
        "Thresholds",
        "Derived from the cloud, or those of Drešček et al. (2020) for clean drone clouds: spacing "
        "0.1 m, surface variation 0.03 within 0.3 m, components of 1,000 points with gaps of "
        "0.2 m, and alpha 0.6 m.",
        choices={"auto": "From the cloud", "drescek": "Drešček et al. (2020)"},
        advanced=True,
    )
    alpha: float = option(
        0.0,
        "Alpha radius",
        "Outlines span gaps between points up to twice this wide. 0 leaves it to the thresholds.",
        unit="m",
        limits=(0, 50),
        advanced=True,
    )
    cell_size: float = option(
        0.0,
        "Cell size of the rasters",
        "0 derives it from the point spacing.",
        unit="m",
        limits=(0, 1000),
        advanced=True,
    )


@dataclass(frozen=True)
class RegularizeSettings:
    """Which shapes outlines may take."""

    mode: str = option(
        "auto",
        "Mode",
        "Automatic squares the walls that are near square, in several directions if need be, and "
        "keeps slanted walls and curves. The others allow only what they name.",
        choices={
            "auto": "Automatic",
            "right_angles": "Right angles",
            "diagonals": "Right angles and diagonals",
            "any_angle": "Any angle",
            "circles": "Circles",
            "douglas_peucker": "Only drop vertices (Douglas-Peucker)",
        },
    )
    tolerance: float = option(
        1.0,
        "Tolerance",
        "No part of an outline moves further than this, whatever the layer's units.",
        unit="m",
        limits=(0.01, 100),
    )

    def __post_init__(self) -> None:
        check(self)


@dataclass(frozen=True)
class PlaneSettings(ClassSettings):
    """How the roof planes of a building are found."""

    plane_method: str = option(
        "growing",
        "Roof plane detection",
        "Region growing spreads each plane from its flattest point. RANSAC tries planes through "
        "random neighbouring points, and keeps those that hold the most.",
        choices={"growing": "Region growing", "ransac": "RANSAC"},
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
            LOD3: "LoD3: eaves, parapets, windows and doors",
        },
    )
    method: str = option(
        "auto",
        "Method",
        "Planes suit ordinary roofs, and layers suit towers, spires and domes. Automatic uses each "
        "where it fits better, within one building.",
        choices={"auto": "Automatic", "planar": "Planes", "layered": "Layers"},
    )
    detail: str = option(
        "normal",
        "Roof detail",
        "Finer detail keeps smaller dormers and steps, at the price of more faces.",
        choices={"coarse": "Coarse", "normal": "Normal", "fine": "Fine"},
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
    split_blocks: bool = _split_blocks(is_added=True)
    line_tolerance: float = option(
        0.5,
        "Snapping distance of roof lines",
        "The end of a roof line is moved this far to meet another, a corner or the outline, and "
        "carried on twice as far. Lines that stay this near to the outline are ignored.",
        unit="m",
        limits=(0.01, 5),
        advanced=True,
    )
    storey_height: float = option(
        3.0,
        "Height of a storey",
        "For the blocks that get their height from the storeys field.",
        unit="m",
        limits=(1, 20),
        advanced=True,
        is_added=True,
    )

    @property
    def coarseness(self) -> float:
        """What a roof face costs, against the normal."""
        return {"coarse": 5.0, "normal": 1.0, "fine": 0.25}[self.detail]


@dataclass(frozen=True)
class ProblemSettings:
    """Which errors are told apart (Ennafii et al. 2019)."""

    finesse: str = option(
        "3",
        "Naming of errors",
        "How finely errors are named.",
        choices={
            "1": "Valid or erroneous",
            "2": "Building error or facet error",
            "3": "Each error",
        },
    )
    elod: str = option(
        "2",
        "Level of detail to judge at",
        "At LoD1 the roof's shape is not judged. At LoD2 a block on a pitched roof is an error.",
        choices={"1": "LoD1", "2": "LoD2"},
    )
    exclusive: bool = option(
        False,
        "Building errors hide facet errors",
        "A building with a wrong footprint gets no facet error, since that must be mended first.",
        advanced=True,
    )

    def __post_init__(self) -> None:
        check(self)


@dataclass(frozen=True)
class TrainingSettings(ProblemSettings):
    """How a classifier is grown."""

    forest: str = option(
        "roofsmith",
        "Forest",
        "For learning from your labels alone. Roofsmith's has 60 trees of depth 14 for each label, "
        "and weighs rare labels up. That of Ennafii et al. (2019) has 1,000 trees of depth 4.",
        choices={"roofsmith": "Roofsmith", "ennafii": "Ennafii et al. (2019)"},
        advanced=True,
    )
    add_simulated: bool = option(
        True,
        "Refine the shipped classifier",
        "Your labels correct what was learnt from simulated towns, and a few cannot wreck it. "
        "Without this, forests learn from your labels alone, which takes hundreds.",
    )


@dataclass(frozen=True)
class WorkerSettings:
    """How many processes share the work. It does not change the result."""

    jobs: int = option(
        0,
        "Worker processes",
        "0 uses all cores, unless the job is small. Each may need 1.5 GB of memory.",
        limits=(0, 1024),
        advanced=True,
    )

    def __post_init__(self) -> None:
        check(self)


@dataclass(frozen=True)
class RunSettings(WorkerSettings):
    """Where and in which pieces a job runs. With footprints, none of this changes the result."""

    tile_size: float = option(
        0.0,
        "Largest tile",
        "0 leaves it to the point density.",
        unit="m",
        limits=(0, 100_000),
        advanced=True,
    )
    resume: str = option(
        "",
        "Resume folder",
        "Keeps the finished tiles, so that a run that was stopped goes on where it was. It takes "
        "about 30 bytes a point, and can be deleted afterwards.",
        is_folder=True,
        advanced=True,
    )
    scheduler: str = option(
        "",
        "Dask scheduler",
        "Its address, to run on many machines. They must all see the clouds and the resume folder.",
        advanced=True,
    )

    def __post_init__(self) -> None:
        check(self)


@dataclass(frozen=True)
class ChangeSettings(ClassSettings):
    """What counts as a change between a model and a newer survey."""

    min_change_area: float = option(
        12.0,
        "Smallest change to a building",
        "Smaller annexes and parts of a roof are ignored, since footprints often lack them. A "
        "building that changed as a whole counts at any size.",
        unit="m²",
        limits=(1, 100_000),
    )
    min_new_area: float = option(
        8.0,
        "Smallest new building",
        "Smaller ones are ignored.",
        unit="m²",
        limits=(1, 100_000),
    )
    min_change_height: float = option(
        2.0,
        "Smallest change in height",
        "A roof that lies less far above or below the model is unchanged.",
        unit="m",
        limits=(0.5, 100),
    )
    max_shift: float = option(
        2.0,
        "Largest shift",
        "How far the survey as a whole may lie beside the model. The shift is measured and allowed "
        "for. 0 compares both where they are, in height too.",
        unit="m",
        limits=(0, 10),
        advanced=True,
    )


@dataclass(frozen=True)
class Tolerances:
    """How far a model may be from exact, and still be valid. Names and defaults are val3dity's."""

    snap_tol: float = option(
        0.001,
        "Snapping tolerance",
        "Corners that are closer than this count as one.",
        unit="m",
        limits=(0, 10),
        advanced=True,
    )
    planarity_d2p_tol: float = option(
        0.01,
        "Planarity tolerance",
        "How far a corner may lie from the plane of its face.",
        unit="m",
        limits=(0.000001, 10),
        advanced=True,
    )
    planarity_n_tol: float = option(
        20.0,
        "Fold tolerance",
        "How far a triangle of a face may tilt against the plane of that face.",
        unit="°",
        limits=(0, 90),
        advanced=True,
    )
    overlap_tol: float = option(
        0.0,
        "Overlap tolerance",
        "Parts of a building, and solids of a composite, may overlap by twice this, since each "
        "is shrunk by it. Solids of a composite may also be that far apart.",
        unit="m",
        limits=(0, 10),
        advanced=True,
    )

    def __post_init__(self) -> None:
        check(self)
