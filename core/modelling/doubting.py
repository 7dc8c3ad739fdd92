"""Holds a part that was built against its points, and says what they do not bear out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..cloud.in_plan import highest_points
from ..crs import Frame
from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..model import LOD22, Solid
from ..model.doubts import Doubt, Remark
from ..quality.distance import distances
from ..quality.measures import bare_outline, metric_faces, uncovered_area
from .candidates import EDITED, LAYERS, LINES
from .parts import BuiltPart
from .shards import Disorder, raggedness

FITS = 0.3  # m; a point this near to the model bears it out
POINTS_PER_FACE = 12  # that leave no doubt about a face
BARE_SHARE = 0.2  # of an outline; a shift along a long building bares just its end
SHIFTED_SHARE = 0.35  # of an outline: a whole long side, and more
UNCOVERED = 0.2  # of a footprint
LOWEST, TALLEST = 1.5, 400.0  # m
SLENDEREST, SLENDEREST_SPIRE = 5.0, 14.0  # heights to a side
NOISE_WIDTHS = 3.0
DENSE = 5.0  # points per m²
SPARSE_TOLERANCE = 0.5  # m
THICK = 0.12  # m of noise, which lasers and good image matching stay under
TOP_CELL = 0.5  # m
MISFIT = 0.2  # of a roof; chimneys and small dormers take less
WORST_RMSE = 0.7  # m
FAR_OFF = 3.0  # m; an aerial or the wall of a tower beside it counts as no further
# Measures of `shards` that hardly any sound building reaches, even in an old town.
ASKEW_STEPS, STEP_CORNERS, TILTED, RAGGED = 0.25, 0.45, 0.5, 0.3


@dataclass(frozen=True, eq=False)
class Fit:
    """How well the points of one part bear it out."""

    errors: Floats  # m from each point to the solid
    uncovered: float  # m² without points
    bare: float  # the share of the outline without a point beside it

    @classmethod
    def of(
        cls,
        built: BuiltPart,
        solid: Solid | None,
        sheltered: Floats | None,
        frame: Frame,
        feedback: Feedback,
    ) -> Fit:
        """Where a neighbour's eave hides the roof, at the `sheltered` points, none are missed."""
        evidence, errors = built.evidence, np.zeros(0)
        if solid:
            xyz = built.xyz + frame.origin * frame.units.scale
            errors = distances(xyz, metric_faces(solid, frame.units), feedback)
        outline, xyz, spacing = evidence.outline, evidence.sample.xyz, evidence.sample.spacing
        if sheltered is None:
            return cls(
                errors, evidence.uncovered, bare_outline(outline, xyz, evidence.to_outline, spacing)
            )
        xyz, to_outline = (
            np.vstack([xyz, sheltered]),
            np.pad(evidence.to_outline, (0, len(sheltered))),
        )
        return cls(
            errors,
            uncovered_area(outline, xyz, spacing),
            bare_outline(outline, xyz, to_outline, spacing),
        )


def doubts_about(
    built: BuiltPart, solid: Solid | None, fit: Fit, frame: Frame, traced: shapely.Polygon | None
) -> Iterator[Remark]:
    """What speaks against a part. `traced` is its outline before redrawing, if that is ours."""
    if built.complaint:
        yield Remark(built.complaint, Doubt.BAD_LINES)
    yield from _about_cover(built, fit)
    if solid:
        yield from _about_height(built, np.ptp(solid.vertices[:, 2]) * frame.units.height)
    if solid and solid.lod == LOD22:  # a block is not meant to fit
        yield from _about_fit(built, fit)
        # Layers face all ways by design, and a person who drew a roof meant it so.
        if built.result.method not in (LAYERS, LINES, EDITED):
            xyz = frame.to_local(solid.vertices)
            yield from _about_shape(Disorder.of(solid, xyz, built.evidence.outline), built, traced)


def _about_cover(built: BuiltPart, fit: Fit) -> Iterator[Remark]:
    count, share = len(built.evidence.sample.xyz), fit.uncovered / built.evidence.outline.area
    if count < POINTS_PER_FACE:
        yield Remark(f"With only {count} points, its roof is a guess.", Doubt.FEW_POINTS)
    elif share > UNCOVERED:
        yield Remark(f"{share:.0%} of its footprint has no building points.", Doubt.UNCOVERED)
    elif fit.bare > BARE_SHARE:
        words = (
            f"No points lie along {fit.bare:.0%} of its outline: it may be shifted or out of date."
        )
        yield Remark(words, Doubt.SHIFTED if fit.bare > SHIFTED_SHARE else None)


def _about_height(built: BuiltPart, height: float) -> Iterator[Remark]:
    side = built.evidence.outline.area**0.5
    limit = (SLENDEREST_SPIRE if built.result.method == LAYERS else SLENDEREST) * side
    if height < LOWEST or height > min(limit, TALLEST):
        words = f"A height of {height:.1f} m on {side**2:.0f} m² is unlikely for a building."
        yield Remark(words, Doubt.ODD_HEIGHT)


def _about_fit(built: BuiltPart, fit: Fit) -> Iterator[Remark]:
    """The top points count, since those of a wall that is set back lie off a right model too."""
    tolerance = max(FITS, NOISE_WIDTHS * built.evidence.sample.noise)
    if not _is_dense(built):
        tolerance = min(tolerance, SPARSE_TOLERANCE)
    errors = fit.errors[highest_points(built.xyz, TOP_CELL)]
    off, rmse = (errors > tolerance).mean(), np.sqrt(np.mean(np.minimum(errors, FAR_OFF) ** 2))
    if off > MISFIT:
        words = f"On {off:.0%} of its roof the points lie more than {tolerance:.1f} m off."
        yield Remark(words, Doubt.POOR_FIT)
    elif rmse > min(2 * tolerance, WORST_RMSE):
        yield Remark(f"The points of its roof lie {rmse:.1f} m off, as an RMSE.", Doubt.POOR_FIT)


def _about_shape(
    disorder: Disorder, built: BuiltPart, traced: shapely.Polygon | None
) -> Iterator[Remark]:
    """In a thick cloud, what is out of order is more likely noise, so half as much is allowed."""
    is_thick = _is_dense(built) and built.evidence.sample.noise > THICK
    allowed = 0.5 if is_thick else 1.0
    steps, tilted = disorder.steps / ASKEW_STEPS / allowed, disorder.tilted / TILTED / allowed
    if steps > 1 or min(steps, tilted) > 0.5 or disorder.corners > STEP_CORNERS * allowed:
        yield Remark("Its roof is in shards that follow no wall.", Doubt.FRAGMENTED)
    elif traced is None:
        return
    elif tilted > 1:
        yield Remark("Its outline does not follow the slopes of its roof.", Doubt.RAGGED)
    # Redrawing tidies what a thick cloud's gaps have shaped, without making it right.
    elif max(raggedness(built.evidence.outline), is_thick * raggedness(traced)) > RAGGED * allowed:
        yield Remark("Its outline is ragged: trees or gaps may have shaped it.", Doubt.RAGGED)


def _is_dense(built: BuiltPart) -> bool:
    """Whether its noise is the cloud's own. Among few points, the roof's shape passes for noise."""
    return len(built.xyz) > DENSE * built.evidence.outline.area
