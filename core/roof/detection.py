"""A sample with its planes, which follows a small change of outline without being made anew."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints, Mask
from ..settings import PlaneSettings
from .planes import Planes, detect, heights, kept_labels, slope_cosines
from .sample import NEIGHBOURS, Sample, extended, prepare, subset
from .segment import UNASSIGNED, Thresholds

MAX_CHANGE = 0.1  # of the points; beyond this, the spacing and the planes may no longer hold
FEWEST = 3  # points that must be left of a plane


@dataclass(frozen=True, eq=False)
class Detection:
    sample: Sample
    planes: Planes  # as detected: not yet regular, and without clutter

    @classmethod
    def of(
        cls, xyz: Floats, is_laser: bool, settings: PlaneSettings, feedback: Feedback
    ) -> Detection:
        sample = prepare(xyz, settings.outlier_sigma, is_laser)
        return cls(sample, detect(sample, settings, feedback))

    def amended(
        self, is_kept: Mask, added: Floats, settings: PlaneSettings, feedback: Feedback
    ) -> Detection | None:
        """With only these of its points, and new ones, which join planes or form their own.

        None if that changes too much, or if the sample holds averages and not points.
        """
        count = len(is_kept)
        if self.sample.is_averaged or is_kept.sum() < NEIGHBOURS:
            return None
        sample, is_inlier = extended(self.sample, added)
        if count - is_kept.sum() + len(is_inlier) > MAX_CHANGE * count:
            return None
        labels = _carried_on(self.planes, sample)
        on_wall = np.append(self.planes.on_wall, np.zeros(len(is_inlier), bool))
        is_upright = sample.on_wall[count:] & (labels[count:] == UNASSIGNED)
        on_wall[count:] = is_upright & on_wall[sample.neighbours[count:]].any(axis=1)

        is_kept = np.append(is_kept, is_inlier)
        sizes = np.bincount(labels[is_kept] + 1, None, len(self.planes) + 1)[1:]
        planes = replace(
            self.planes,
            coefficients=self.planes.coefficients[sizes >= FEWEST],
            labels=kept_labels(labels[is_kept], sizes >= FEWEST),
            on_wall=on_wall[is_kept],
        )
        sample, is_new = subset(sample, is_kept), np.flatnonzero(is_kept) >= count
        return Detection(sample, _with_own_planes(planes, sample, is_new, settings, feedback))


def _with_own_planes(
    planes: Planes, sample: Sample, is_new: Mask, settings: PlaneSettings, feedback: Feedback
) -> Planes:
    """With the planes of the new points that joined none. At a rounded edge those are ramps."""
    is_loose = is_new & (planes.labels == UNASSIGNED)
    if planes.is_rounded or is_loose.sum() < Thresholds.derive(sample, settings).min_points:
        return planes
    found = detect(subset(sample, is_loose), settings, feedback)
    labels, on_wall = planes.labels.copy(), planes.on_wall.copy()
    labels[is_loose] = np.where(found.labels < 0, UNASSIGNED, found.labels + len(planes))
    on_wall[is_loose] = (on_wall[is_loose] & (found.labels < 0)) | found.on_wall
    coefficients = np.vstack([planes.coefficients, found.coefficients])
    return replace(planes, coefficients=coefficients, labels=labels, on_wall=on_wall)


def _carried_on(planes: Planes, sample: Sample) -> Ints:
    """The labels of a sample that has grown. Planes pass from neighbour to neighbour."""
    loose = np.arange(len(planes.labels), len(sample.xyz))
    labels = np.append(planes.labels, np.full(len(loose), UNASSIGNED))
    coefficients = np.vstack([planes.coefficients, [0, 0, np.inf]])
    while len(loose):
        offered, xyz = labels[sample.neighbours[loose]], sample.xyz[loose]
        near = coefficients[offered]
        off = np.abs(heights(near, xyz[:, None]) - xyz[:, 2:]) * slope_cosines(near)
        joins = off.min(axis=1) < planes.tolerance
        if not joins.any():
            break
        labels[loose[joins]] = offered[joins, off[joins].argmin(axis=1)]
        loose = loose[~joins]
    return labels
