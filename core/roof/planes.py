"""Roof planes: regions of points refined until each is one plane that no other can stand in for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints, Mask, groups
from ..settings import PlaneSettings
from .matching import WAVES, are_ramps, blur_of, is_matched, may_be_matched, waviness
from .sample import WALL_NORMAL_Z, Sample
from .segment import UNASSIGNED, Thresholds, grow_regions, ransac_regions

MERGE_SHARE = 0.5  # of the tolerance: the RMS that merging may add to either region
PARALLEL = np.cos(np.radians(4))
KERB, KERB_RMS = 0.2, 0.13  # m between parallel regions that are one, and that merging may add
MIN_OWN_SHARE = 0.3  # of a region's points must fit no neighbouring plane, or it is a seam

Step = Callable[[Sample, Ints, Thresholds], Ints]


@dataclass(frozen=True, eq=False)
class Planes:
    """Planes z = ax + by + c, and the points that lie on them."""

    coefficients: Floats  # a, b, c of each plane
    labels: Ints  # the plane of each point of the sample, or UNASSIGNED
    on_wall: Mask  # the points that lie on a wall plane
    tolerance: float  # m
    blur: float = 1.0  # how many times dearer detail is than in a clean cloud
    is_rounded: bool = False  # whether the cloud rounds edges, as image matching does

    def __len__(self) -> int:
        return len(self.coefficients)

    def members(self) -> dict[int, Ints]:
        found = groups(self.labels)
        found.pop(UNASSIGNED, None)
        return found


def heights(coefficients: Floats, xy: Floats) -> Floats:
    """The height of planes at plan positions; the two broadcast against each other."""
    a, b, c = coefficients[..., 0], coefficients[..., 1], coefficients[..., 2]
    return a * xy[..., 0] + b * xy[..., 1] + c


def slope_cosines(coefficients: Floats) -> Floats:
    """What turns a vertical distance from each plane into a perpendicular one."""
    return 1 / np.sqrt(1 + coefficients[..., 0] ** 2 + coefficients[..., 1] ** 2)


def moments(xyz: Floats, labels: Ints, count: int) -> Floats:
    """For each label, the sum of v·vᵀ over its points, where v = (x, y, z, 1)."""
    sums = np.zeros((count, 4, 4))
    rows = np.column_stack([xyz, np.ones(len(xyz))])
    for label, members in groups(labels).items():
        if label != UNASSIGNED:
            own = rows.take(members, 0)
            sums[label] = own.T.dot(own)
    return sums


def spreads(sums: Floats) -> Floats:
    """The covariance in plan of each moment matrix's points."""
    centres = sums[:, :2, 3] / sums[:, 3:, 3]
    return sums[:, :2, :2] / sums[:, 3:, 3:] - centres[:, :, None] * centres[:, None]


def detect(sample: Sample, settings: PlaneSettings, feedback: Feedback) -> Planes:
    limits = Thresholds.derive(sample, settings)
    find = ransac_regions if settings.plane_method == "ransac" else grow_regions
    labels = find(sample, limits, feedback)
    labels = _refined(sample, labels, limits, _reassign, _merge, _drop_seams, _reassign)
    waves = 0.0
    if may_be_matched(sample):
        waves = waviness(sample, labels, _fit(moments(sample.xyz, labels, labels.max() + 1)))
    is_rounded = is_matched(sample, waves)
    if is_rounded and not settings.plane_tolerance:
        limits = replace(limits, tolerance=max(limits.tolerance, WAVES * waves))
        labels = _refined(sample, labels, limits, _merge, _drop_seams, _reassign)
    merged = _refined(sample, labels, limits, _merge)
    if merged.max() < labels.max():
        labels = _refined(sample, merged, limits, _reassign)
    sums = moments(sample.xyz, labels, labels.max() + 1)
    fits = _fit(sums)
    is_roof = np.abs(fits[:, 2]) >= WALL_NORMAL_Z
    if is_rounded:
        is_roof &= ~are_ramps(spreads(sums), fits)
    on_wall = np.append(~is_roof, False)[labels]
    coefficients = -fits[is_roof][:, [0, 1, 3]] / fits[is_roof, 2:3]
    blur = blur_of(sample, is_rounded, limits.tolerance)
    return Planes(
        coefficients, kept_labels(labels, is_roof), on_wall, limits.tolerance, blur, is_rounded
    )


def _refined(sample: Sample, labels: Ints, limits: Thresholds, *steps: Step) -> Ints:
    for step in steps:
        if labels.max() >= (0 if step is _reassign else 1):  # the others need two regions
            labels = step(sample, labels, limits)
            labels = kept_labels(labels, np.bincount(labels + 1)[1:] >= limits.min_points)
    return labels


def kept_labels(labels: Ints, kept: Mask) -> Ints:
    """Renumber the kept regions, and free the points of the others."""
    if kept.all():
        return labels
    return np.append(np.where(kept, np.cumsum(kept) - 1, UNASSIGNED), UNASSIGNED)[labels]


def _fit(sums: Floats) -> Floats:
    """The least-squares plane of each moment matrix, as a unit normal and an offset."""
    centres = sums[:, :3, 3] / sums[:, 3:, 3]
    scatter = sums[:, :3, :3] - centres[:, :, None] * sums[:, None, :3, 3]
    normals = np.linalg.eigh(scatter)[1][:, :, 0]
    return np.column_stack([normals, -(normals * centres).sum(axis=1)])


def _mean_square(sums: Floats, fits: Floats) -> Floats:
    return np.einsum("ki,kij,kj->k", fits, sums, fits) / sums[:, 3, 3]


def _offers(sample: Sample, labels: Ints, limits: Thresholds) -> tuple[Ints, Ints, Floats]:
    """The points that could change plane; their neighbours' planes; and their distance to each."""
    fits = np.vstack([_fit(moments(sample.xyz, labels, labels.max() + 1)), [0, 0, 0, np.inf]])
    offered = labels.take(sample.neighbours)
    own = fits.take(labels, 0)
    is_far = np.abs(np.einsum("nj,nj->n", own[:, :3], sample.xyz) + own[:, 3]) > limits.tolerance
    mixed = np.flatnonzero((offered != labels[:, None]).any(axis=1) | is_far)
    offered = offered.take(mixed, 0)
    planes = fits.take(offered, 0)
    gaps = np.einsum("nkj,nj->nk", planes[..., :3], sample.xyz.take(mixed, 0)) + planes[..., 3]
    return mixed, offered, np.abs(gaps)


def _reassign(sample: Sample, labels: Ints, limits: Thresholds) -> Ints:
    """Give each point the nearest of its neighbours' planes."""
    mixed, offered, distances = _offers(sample, labels, limits)
    distances[:, 0] *= 0.7  # keeps two near-equal planes from sharing out the noise between them
    rows, best, labels = np.arange(len(mixed)), distances.argmin(axis=1), labels.copy()
    is_near = distances[rows, best] < 1.3 * limits.tolerance
    labels[mixed] = np.where(is_near, offered[rows, best], UNASSIGNED)
    return labels


def _merge(sample: Sample, labels: Ints, limits: Thresholds) -> Ints:
    """Join neighbouring regions that one plane fits about as well as two, the best pair first."""
    count = labels.max() + 1
    sums = moments(sample.xyz, labels, count)
    other = labels.take(sample.neighbours)
    point, column = np.nonzero(other != labels[:, None])
    own, other = labels[point], other[point, column]
    keys = np.minimum(own, other) * count + np.maximum(own, other)
    pairs = np.column_stack(np.divmod(np.unique(keys[keys >= 0]), count))
    target = np.arange(count)
    while len(pairs):
        fits = _fit(sums)
        alone = _mean_square(sums, fits)
        joint = _fit(sums[pairs[:, 0]] + sums[pairs[:, 1]])
        added = np.maximum(*(_mean_square(sums[side], joint) - alone[side] for side in pairs.T))
        # Parallel planes with no more than a kerb between them are drawn as one.
        is_parallel = np.abs((fits[pairs[:, 0], :3] * fits[pairs[:, 1], :3]).sum(axis=1)) > PARALLEL
        # A tilted plane would fit both sides of a real step, so its height counts too.
        centres = sums[pairs[:, ::-1], 3] / sums[pairs[:, ::-1], 3, 3:]
        is_parallel &= np.abs((fits[pairs] * centres).sum(axis=2)).min(axis=1) < KERB
        allowed = np.maximum(MERGE_SHARE * limits.tolerance, is_parallel * KERB_RMS)
        willing = np.flatnonzero(added < allowed**2)
        if not len(willing):
            break
        busy: set[int] = set()
        for kept, gone in pairs[willing[np.argsort(added[willing])]].tolist():
            if kept not in busy and gone not in busy:
                busy |= {kept, gone}
                sums[kept] += sums[gone]
                target[target == gone] = kept
        pairs = target[pairs]
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return np.append(target, UNASSIGNED)[labels]


def _drop_seams(sample: Sample, labels: Ints, limits: Thresholds) -> Ints:
    """Free the regions along ridges and valleys whose points fit larger planes as well."""
    sizes = np.append(np.bincount(labels + 1)[1:], 0)
    mixed, offered, distances = _offers(sample, labels, limits)
    larger = sizes[offered] > sizes[labels[mixed]][:, None]
    own = np.ones(len(labels))
    own[mixed] = ~(larger & (distances < limits.tolerance)).any(axis=1)
    owned = np.bincount(labels + 1, own)[1:]
    return kept_labels(
        labels, owned >= np.maximum(MIN_OWN_SHARE * sizes[:-1], limits.min_points / 2)
    )
