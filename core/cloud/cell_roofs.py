"""Finds the buildings of a surface model, which has no returns or colours to show its trees.

Each raised cell gives a little evidence, and shares it with the cells that it runs on into.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, lengths
from .buildings import LOWEST_ROOF, Scene
from .cells import WINDOW, Cells
from .grid import merged_in_plan
from .objects import are_vehicles, extents
from .roofs import MIN_HIGH, SURE_AREA

FINE, MERGED = 0.4, 0.5  # m; finer cells are merged to this, since a single twig is smooth too
NOISE, GROUND_NOISES = 0.03, 1.3  # m of misfit on a level roof, or this times that of the ground
SCATTER = 0.15  # of the rise across a cell, since its height may be from anywhere in it
STEEP, STEEPEST = 1.5, 2.2  # gradients: from which cells scatter no more, and of any roof
USUAL_MISFITS = 2.2  # times the misfit of the large faces is still planar
RESCALED = (0.5, 1.2)  # the range of the factor by which those change the tolerance
STEP = 0.5  # m between neighbours beyond a rise of 45°, at which the surface breaks
ALIGNED = 0.15  # between the gradients of a level face, and more on a steep one
FACE_WINDOWS, FACE_AREA, LARGE_FACE = 3, 1.5, 8.0  # a number, and m² of their middles
ON_FACES = 0.1  # of an unbroken piece of roof, at the least
LEVEL = 0.08  # gradient
NEAR, WIDE = 8.0, 60.0  # m² over which the evidence is shared, and then the verdicts
EDGE = 3.0  # tolerances off the plane of a neighbour, within which a cell is its roof's edge
COARSEST = 1.4  # m; of larger cells, too few windows fit on a house
FITTING = 25.0  # m²; a smaller rough patch with roof all around it is a chimney or a dormer


class Evidence:
    """What speaks for a roof. The weights were chosen on surface models of five sites."""

    LEVEL = 1.0  # for lying level with two neighbours, as along a ridge, an eave or a contour
    BULGE, DEEPEST = 2.0, 0.25  # against each metre above its window's plane, up to so many
    LOW, HIGH = 0.25, 4.0  # against each metre under this height, where hedges and shrubs are
    BASE, COARSE = -0.25, 0.4  # and for each metre of a cell, since fewer windows fit on a face
    SURROUNDINGS = 0.3  # for standing among roofs
    SURE = 0.3  # that some cell of each building has
    ALONE = 0.8  # at which a cell in a footprint needs no others


def find_buildings_in_cells(
    scene: Scene, min_height: float, feedback: Feedback
) -> tuple[Mask, Mask, Cells | None]:
    """The cells of buildings, and those that are surely on a roof if they lie in a footprint.

    The measured cells come with them, unless they were merged.
    """
    is_raised = ~scene.is_ground & (scene.height > LOWEST_ROOF * min_height)
    xyz = scene.points.xyz
    middle: Ints | slice = slice(None)
    owner = middle
    if scene.spacing < FINE:
        xyz, middle, owner = merged_in_plan(xyz, MERGED)
    if len(xyz) < WINDOW or not is_raised[middle].any():
        return np.zeros(len(is_raised), bool), np.zeros(len(is_raised), bool), None
    cells, height = Cells.measure(xyz, feedback), scene.height[middle]
    tolerance = _tolerance(cells, scene.is_ground[middle], scene.spacing)
    stop_if_cancelled(feedback)
    roof, is_solid = _roofs(cells, is_raised[middle], height, tolerance, scene.spacing)
    thing = cells.patches(roof)
    size = np.bincount(thing)
    level = np.bincount(thing, height) / size
    is_kept = np.bincount(thing, height > min_height) > MIN_HIGH * size
    is_kept &= ~are_vehicles(*extents(xyz, thing), level, cells.side)
    found = (roof & is_kept[thing])[owner] & is_raised
    return found, is_solid[owner] & is_raised, cells if xyz is scene.points.xyz else None


def _tolerance(cells: Cells, is_ground: Mask, spacing: float) -> Floats:
    """The misfit up to which each window may be planar. Merged cells scatter less."""
    on_ground = cells.misfit[cells.wholly(is_ground)]
    noise = max(NOISE, GROUND_NOISES * np.median(on_ground)) if len(on_ground) else NOISE
    side = min(cells.side, spacing**2 / cells.side)
    return noise + SCATTER * side * np.minimum(cells.slope, STEEP)


def _roofs(
    cells: Cells, is_raised: Mask, height: Floats, tolerance: Floats, spacing: float
) -> tuple[Mask, Mask]:
    is_whole = cells.wholly(is_raised) & (cells.slope < STEEPEST)
    misfit = np.where(is_whole, cells.misfit / tolerance, np.inf)
    if (is_large := _face_areas(cells, misfit < 1) > LARGE_FACE).any():
        scale = np.clip(USUAL_MISFITS * np.median(misfit[is_large]), *RESCALED)
        misfit /= scale
        tolerance *= scale
    runs_on = cells.adjoining(lambda step: step < STEP + cells.side)
    base = Evidence.BASE + Evidence.COARSE * min(1, spacing)
    is_likely, is_sure, is_alone = _verdicts(
        cells, _evidence(cells, misfit, height, tolerance.min()) + base, is_raised, runs_on
    )
    # What is under three cells wide is a fence or a hedge, or else the corner of a roof.
    roof = cells.grown(cells.shrunk(is_likely))
    roof |= _edges(cells, roof, is_raised & ~roof, misfit, tolerance)

    least = max(FACE_AREA, FACE_WINDOWS * cells.side**2)
    on_face = cells.grown(_face_areas(cells, misfit < 1) >= least - 1e-6)
    roof &= _hold(cells.patches(roof, runs_on), on_face, ON_FACES)
    roof |= _are_fittings(cells, cells.patches(~roof), is_raised)
    return roof & _hold(cells.patches(roof), is_sure, 0), (roof & is_sure) | is_alone


def _verdicts(
    cells: Cells, evidence: Floats, is_raised: Mask, runs_on: Mask
) -> tuple[Mask, Mask, Mask]:
    """The cells that are likely on a roof, those that surely are, and those that need no others."""
    near = _shared(cells, evidence, is_raised, runs_on, NEAR)
    wide = _shared(cells, np.sign(near).astype(np.int8), is_raised, cells.adjoins, WIDE)
    is_likely = is_raised & (near + Evidence.SURROUNDINGS * wide > 0)
    return is_likely, near > Evidence.SURE, evidence > Evidence.ALONE


def _hold(patch: Ints, marked: Mask, share: float) -> Mask:
    """The cells of the patches of which more than a share is marked."""
    return (np.bincount(patch, marked) > share * np.bincount(patch))[patch]


def _are_fittings(cells: Cells, hole: Ints, is_raised: Mask) -> Mask:
    is_small = np.bincount(hole) * cells.side**2 < FITTING
    return (is_small & (np.bincount(hole, ~is_raised) == 0))[hole]


def _evidence(cells: Cells, misfit: Floats, height: Floats, noise: float) -> Floats:
    """Mostly from the best window that a cell is in, which at a ridge or an eave is not its own."""
    best = misfit[cells.best(misfit)]
    is_level = cells.adjoining(lambda step: step < noise + LEVEL * cells.side)
    bulge = np.clip(cells.xyz[:, 2] - cells.level, -Evidence.DEEPEST, Evidence.DEEPEST)
    return (
        np.clip(-np.log(best + 1e-9), -1, 1)
        + Evidence.LEVEL * (is_level[:, 1:].sum(axis=1, dtype=np.uint8) >= 2)
        - Evidence.BULGE * bulge * np.isfinite(misfit)
        - Evidence.LOW * np.maximum(Evidence.HIGH - height, 0)
    )


def _face_areas(cells: Cells, is_planar: Mask) -> Floats:
    """For each planar window, the area of those that lie in one plane with it. A dome has none."""
    at, found = np.flatnonzero(is_planar), np.zeros(len(is_planar))
    gradient, turn = cells.gradient.take(at, 0), ALIGNED * (1 + cells.slope[at])
    alike = np.zeros(cells.window.shape, bool, order="F")
    for others, is_alike in zip(cells.window.T, alike.T):
        is_alike[at] = lengths(cells.gradient.take(others[at], 0) - gradient) < turn
    face = cells.patches(is_planar, alike)[at]
    size = np.bincount(face)

    def mean(values: Floats) -> Floats:
        return np.bincount(face, values) / np.maximum(size, 1)

    bend = sum(mean(column**2) - mean(column) ** 2 for column in gradient.T)
    area = size * cells.side**2
    found[at] = np.where((bend < mean(turn) ** 2) | (area > SURE_AREA), area, 0)[face]
    return found


def _edges(cells: Cells, roof: Mask, among: Mask, misfit: Floats, tolerance: Floats) -> Mask:
    """Those of some cells that lie on the plane of the best window of a neighbour on a roof."""
    at, found = np.flatnonzero(among & cells.grown(roof)), np.zeros(len(among), bool)
    others = cells.window[at]
    planes = cells.best(misfit)[others]
    fits = np.abs(cells.off_plane(at[:, None], planes)) < EDGE * tolerance[planes]
    found[at] = (fits & cells.adjoins[at] & roof[others] & (misfit[planes] < 1)).any(axis=1)
    return found


def _shared(cells: Cells, values: np.ndarray, among: Mask, links: Mask, area: float) -> Floats:
    """The values of some cells, averaged along their links until each stands for about an area."""
    mean, shared = _averaging(cells, among, links), values[among].astype(np.float32)
    for _ in range(max(1, round(area / cells.side**2))):
        shared = mean @ shared
    found = np.zeros(len(among))
    found[among] = shared
    return found


def _averaging(cells: Cells, among: Mask, links: Mask) -> csr_matrix:
    """What gives each of some cells the mean of those that it is linked to."""
    at = np.flatnonzero(among)
    number = np.where(among, np.cumsum(among, dtype=np.int32) - 1, np.int32(-1))
    others = np.column_stack([number.take(column[at]) for column in cells.window.T])
    linked = links[at] & (others >= 0)
    counts, others = linked.sum(axis=1), others[linked]
    shares = np.repeat((1 / counts).astype(np.float32), counts)
    return csr_matrix((shares, others, np.append(0, counts.cumsum())), shape=(len(at), len(at)))
