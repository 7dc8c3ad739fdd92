"""The plane of one roof face, from points of which some belong to its neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints
from ..model.drawing import FaceMark
from ..roof.evidence import RoofEvidence
from ..roof.partition import HEADROOM, MIN_WALL
from ..roof.planes import Planes, heights, moments, slope_cosines
from ..roof.sample import WALL_NORMAL_Z
from ..roof.segment import MIN_POINTS, MIN_TOLERANCE, UNASSIGNED
from ..roof.symmetry import regularise

STARTS, SCORED = 40, 1500  # planes that are tried, and points that each is tried on
ROUNDS = 3
FAR, FAR_COST = 1.5, 2.0  # m from a plane, and what a point adds that lies so far above it
TILT_COST = 2.0  # points; any plane passes through two more than a level one does
STEEP, STEEP_COST = 0.5, 0.5  # the cosine of 60°; for each point, as a wall's fit such a plane too
STIFFNESS = 0.02  # m² of spread; keeps points that lie in a line from tilting their plane
FIRM = 1e7  # points that would hold a plane as firmly as a mark does


@dataclass(frozen=True, eq=False)
class Fitter:
    evidence: RoofEvidence

    @property
    def tolerance(self) -> float:
        """How far a point may lie from its plane, in m."""
        return max(3 * self.evidence.sample.noise, MIN_TOLERANCE)

    def points_in(self, shape: shapely.Geometry) -> Ints:
        x, y = self.evidence.sample.xyz[:, :2].T
        return self.off_walls(np.flatnonzero(shapely.contains_xy(shape, x, y)))

    def off_walls(self, points: Ints) -> Ints:
        """Those that are not on a wall, unless most are: then the face is small, or steep."""
        on_roof = points[~self.evidence.sample.on_wall[points]]
        return on_roof if len(on_roof) >= min(MIN_POINTS, len(points) / 2) else points

    def _errors(self, planes: Floats, points: Ints) -> Floats:
        """How far each point lies above each plane."""
        xyz, planes = self.evidence.sample.xyz[points], planes[..., None, :]
        return (xyz[:, 2] - heights(planes, xyz)) * slope_cosines(planes)

    def on(self, plane: Floats, points: Ints) -> Ints:
        """Those of the points that lie on a plane."""
        return points[np.abs(self._errors(plane, points)) < self.tolerance]

    def misfits(self, planes: Floats, points: Ints) -> Floats:
        """Of each plane: 1 for each point off it, and more for one far off, the most if above it.

        The first finds the plane of a clean face, and the second the level of a rough one.
        """
        errors = self._errors(planes, points)
        far = np.minimum(np.abs(errors) / FAR, 1) * np.where(errors > 0, FAR_COST, FAR_COST / 2)
        return (np.minimum((errors / self.tolerance) ** 2, 1) + far).sum(axis=-1)

    def are_sound(self, planes: Floats, corners: Floats) -> np.ndarray:
        """Which planes stay between the floor and the top of the points, over these corners."""
        z, evidence = heights(planes[..., None, :], corners), self.evidence
        is_between = (z >= evidence.floor + MIN_WALL) & (z <= evidence.highest + HEADROOM)
        return is_between.all(axis=-1) & (slope_cosines(planes) >= WALL_NORMAL_Z / 2)

    def plane(self, points: Ints, corners: Floats, offered: Sequence[Floats] = ()) -> Floats:
        """The sound plane that most of the points lie on. There must be a point.

        Where they are too few to show a slope, it is one that is `offered`, or else level.
        """
        sample = self.evidence.sample
        level = max(float(np.median(sample.xyz[points, 2])), self.evidence.floor + 2 * MIN_WALL)
        tried = np.array([*offered, [0, 0, level]])
        scored = points[:: len(points) // SCORED + 1]
        if len(points) >= MIN_POINTS:
            seeds = points[:: len(points) // STARTS + 1]
            seeds = seeds[sample.normals[seeds, 2] > WALL_NORMAL_Z / 2]
            gradients = -sample.normals[seeds, :2] / sample.normals[seeds, 2:]
            offsets = sample.xyz[seeds, 2] - (gradients * sample.xyz[seeds, :2]).sum(axis=1)
            whole = _least_squares(sample.xyz[points], tried[-1])
            starts = np.vstack([tried, whole, np.column_stack([gradients, offsets])])
            best = np.argsort(self.misfits(starts, scored), kind="stable")[:3]
            tried = np.vstack([tried, *(self.refined(starts[at], points) for at in best)])
        costs = self.misfits(tried, scored)
        costs += STEEP_COST * len(scored) * (slope_cosines(tried) < STEEP)
        costs[len(offered) + 1 :] += TILT_COST
        costs[: len(offered)] -= 0.5  # a plane that is there already needs less proof
        costs[~self.are_sound(tried, corners)] = np.inf
        return tried[costs.argmin() if np.isfinite(costs.min()) else len(offered)]

    def refined(self, plane: Floats, points: Ints) -> Floats:
        """Fitted again to the points that lie on it."""
        for _ in range(ROUNDS):
            on_it = self.on(plane, points)
            if len(on_it) >= MIN_POINTS:
                plane = _least_squares(self.evidence.sample.xyz[on_it], plane)
        return plane

    def marked(self, plane: Floats, mark: FaceMark, points: Ints) -> Floats:
        """The plane as a mark has it. A height that the mark leaves open comes from the points."""
        if mark.height is not None or not len(points):
            return marked_plane(plane, mark)
        gradient, xyz = mark.gradient(plane[:2]), self.evidence.sample.xyz[points]
        return np.append(gradient, np.median(xyz[:, 2] - xyz[:, :2] @ gradient))

    def holders(self, planes: Floats, members: Sequence[Ints]) -> Ints:
        """For each point of the sample, the face whose plane it lies on, or UNASSIGNED."""
        labels = np.full(len(self.evidence.sample.xyz), UNASSIGNED)
        for face, points in enumerate(members):
            labels[self.on(planes[face], points)] = face
        return labels

    def squared(self, planes: Floats, members: Sequence[Ints], shapes: Sequence[Floats]) -> Floats:
        """The planes made level, square to the walls and equal in pitch, where the points allow."""
        labels = self.holders(planes, members)
        held = np.flatnonzero(np.bincount(labels + 1, minlength=len(planes) + 1)[1:] >= MIN_POINTS)
        planes = planes.copy()
        if len(held):
            labels = np.where(np.isin(labels, held), held.searchsorted(labels), UNASSIGNED)
            found = Planes(planes[held], labels, labels < UNASSIGNED, self.tolerance)
            found = regularise(found, self.evidence.sample, self.evidence.axes)
            for face, plane in zip(held.tolist(), found.coefficients):
                if self.are_sound(plane, shapes[face]):
                    planes[face] = plane
        return planes

    def moments(self, planes: Floats, members: Sequence[Ints]) -> Floats:
        return moments(self.evidence.sample.xyz, self.holders(planes, members), len(planes))


def marked_plane(plane: Floats, mark: FaceMark) -> Floats:
    """The plane with the mark's height and tilt. It turns about the place of the mark."""
    place, gradient = np.array([mark.x, mark.y]), mark.gradient(plane[:2])
    height = heights(plane, place) if mark.height is None else mark.height
    return np.append(gradient, height - gradient @ place)


def corner_moments(corners: Floats, is_fixed: bool) -> Floats:
    """Moments that hold a face by its corners: weakly, for want of points, or firmly."""
    rows = np.column_stack([corners, np.zeros(len(corners)), np.ones(len(corners))])
    return rows.T @ rows * ((FIRM if is_fixed else 1) / len(corners))


def _least_squares(xyz: Floats, start: Floats) -> Floats:
    centre = xyz.mean(axis=0)
    spokes = xyz - centre
    spread = spokes[:, :2].T @ spokes
    gradient = np.linalg.solve(
        spread[:, :2] + STIFFNESS * np.eye(2), spread[:, 2] + STIFFNESS * start[:2]
    )
    return np.append(gradient, centre[2] - gradient @ centre[:2])
