"""Roof planes: regions of points refined until each is one plane that no other can stand in for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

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
NOWHERE = np.array([[0, 0, 0, np.inf]])  # the plane of the points that have none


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
    order = narrow(labels, count).argsort(kind="stable")
    limits = labels[order].searchsorted(np.arange(count + 1)).tolist()
    rows = np.ones((len(xyz), 4))
    rows[:, :3] = xyz.take(order, 0)
    sums = np.empty((count, 4, 4))
    for own, start, end in zip(sums, limits, limits[1:]):
        rows[start:end].T.dot(rows[start:end], own)
    return sums


def narrow(labels: Ints, count: int) -> Ints:
    """In 16 bits if they fit, which sort and compare several times as fast."""
    return labels.astype(np.int16) if count < 1 << 15 else labels


def spreads(sums: Floats) -> Floats:
    """The covariance in plan of each moment matrix's points."""
    centres = sums[:, :2, 3] / sums[:, 3:, 3]
    return sums[:, :2, :2] / sums[:, 3:, 3:] - centres[:, :, None] * centres[:, None]


@dataclass(frozen=True, eq=False)
class _Regions:
    """Labelled points, with what several steps ask of them while the labels stay."""

    sample: Sample
    limits: Thresholds
    labels: Ints
    neighbours: Ints  # those of the sample, with a row for each rank

    @cached_property
    def count(self) -> int:
        return int(self.labels.max()) + 1

    @cached_property
    def sums(self) -> Floats:
        return moments(self.sample.xyz, self.labels, self.count)

    @cached_property
    def fitted(self) -> tuple[Floats, Floats]:
        return _fit(self.sums)

    @property
    def fits(self) -> Floats:
        return self.fitted[0]

    @cached_property
    def beside(self) -> tuple[Ints, Mask]:
        """The labels of the neighbours, and where they are not the point's own."""
        labels = narrow(self.labels, self.count)
        theirs = labels.take(self.neighbours)
        return theirs, theirs != labels

    @cached_property
    def offers(self) -> tuple[Ints, Ints, Floats]:
        """The points that could change plane, their neighbours' planes, and how far each is."""
        a, b, c, d = np.concatenate([self.fits, NOWHERE]).T.copy()

        def distances(planes: Ints, xyz: Floats) -> Floats:
            x, y, z = xyz.T.copy()
            return np.abs(a[planes] * x + b[planes] * y + c[planes] * z + d[planes])

        theirs, differs = self.beside
        is_far = distances(self.labels, self.sample.xyz) > self.limits.tolerance
        mixed = (differs.any(axis=0) | is_far).nonzero()[0]
        offered = theirs.take(mixed, 1).astype(np.int64)
        return mixed, offered, distances(offered, self.sample.xyz.take(mixed, 0))

    def relabelled(self, labels: Ints) -> _Regions:
        """With these labels, but for the regions that they leave too small."""
        is_large = np.bincount(labels + 1)[1:] >= self.limits.min_points
        return _Regions(self.sample, self.limits, kept_labels(labels, is_large), self.neighbours)


def detect(sample: Sample, settings: PlaneSettings, feedback: Feedback) -> Planes:
    limits = Thresholds.derive(sample, settings)
    find = ransac_regions if settings.plane_method == "ransac" else grow_regions
    regions = _Regions(sample, limits, find(sample, limits, feedback), sample.neighbours.T.copy())
    regions = _reassign(_drop_seams(_merge(_reassign(regions))))
    waves = waviness(sample, regions.labels, regions.fits) if may_be_matched(sample) else 0.0
    is_rounded = is_matched(sample, waves)
    if is_rounded and not settings.plane_tolerance:
        limits = replace(limits, tolerance=max(limits.tolerance, WAVES * waves))
        regions = _reassign(_drop_seams(_merge(replace(regions, limits=limits))))
    if (merged := _merge(regions)) is not regions:
        regions = _reassign(merged)
    labels, fits = regions.labels, regions.fits
    is_roof = np.abs(fits[:, 2]) >= WALL_NORMAL_Z
    if is_rounded:
        is_roof &= ~are_ramps(spreads(regions.sums), fits)
    on_wall, roofs = np.concatenate([~is_roof, [False]])[labels], fits.compress(is_roof, 0)
    coefficients = -roofs.take([0, 1, 3], 1) / roofs[:, 2:3]
    blur = blur_of(sample, is_rounded, limits.tolerance)
    return Planes(
        coefficients, kept_labels(labels, is_roof), on_wall, limits.tolerance, blur, is_rounded
    )


def kept_labels(labels: Ints, kept: Mask) -> Ints:
    """Renumber the kept regions, and free the points of the others."""
    own = kept.nonzero()[0]
    if len(own) == len(kept):
        return labels
    numbers = np.full(len(kept) + 1, UNASSIGNED)
    numbers[own] = np.arange(len(own))
    return numbers[labels]


def _fit(sums: Floats) -> tuple[Floats, Floats]:
    """The least-squares plane of each moment matrix, as a unit normal and an offset, and its grip.

    Tilting a plane adds at least its grip times the squared sine to its mean squared error.
    """
    totals, counts = sums[:, 3, :3], sums[:, 3, 3]
    centres = totals / counts[:, None]
    values, vectors = np.linalg.eigh(sums[:, :3, :3] - centres[:, :, None] * totals[:, None])
    fits = np.empty((len(sums), 4))
    fits[:, :3] = normals = vectors[:, :, 0]
    fits[:, 3] = -np.einsum("ki,ki->k", normals, centres)
    return fits, (values[:, 1] - values[:, 0]) / counts


def _reassign(regions: _Regions) -> _Regions:
    """Give each point the nearest of its neighbours' planes."""
    if not regions.count:
        return regions
    mixed, offered, distances = regions.offers
    distances = distances.copy()
    distances[0] *= 0.7  # keeps two near-equal planes from sharing out the noise between them
    best = distances.argmin(axis=0) * len(mixed) + np.arange(len(mixed))
    is_near = distances.take(best) < 1.3 * regions.limits.tolerance
    labels = regions.labels.copy()
    labels[mixed] = np.where(is_near, offered.take(best), UNASSIGNED)
    return regions.relabelled(labels)


def _merge(regions: _Regions) -> _Regions:
    """Join neighbouring regions that one plane fits about as well as two, the best pair first."""
    count = regions.count
    if count < 2:
        return regions
    theirs, differs = regions.beside
    at = (differs & (theirs >= 0)).ravel().nonzero()[0]
    own, other = regions.labels[at % len(regions.labels)], theirs.take(at)
    keys = np.unique(np.minimum(own, other) * count + np.maximum(own, other))
    asked = pairs = np.array(np.divmod(keys[keys.searchsorted(0) :], count))
    sums, fits, grips = (each.copy() for each in (regions.sums, *regions.fitted))
    target, tolerance = np.arange(count), regions.limits.tolerance
    while len(
        willing := _willing(sums, fits, _may_agree(fits, grips, asked, tolerance), tolerance)
    ):
        is_busy = np.zeros(count, bool)
        for kept, gone in willing.tolist():
            if not (is_busy[kept] or is_busy[gone]):
                is_busy[kept] = is_busy[gone] = True
                sums[kept] += sums[gone]
                target[target == gone] = kept
        fits[is_busy], grips[is_busy] = _fit(sums[is_busy])
        pairs = target[pairs]
        pairs = pairs.compress(pairs[0] != pairs[1], 1)
        asked = pairs.compress(is_busy[pairs[0]] | is_busy[pairs[1]], 1)  # the others have said no
    if asked is pairs:
        return regions
    return regions.relabelled(np.append(target, UNASSIGNED)[regions.labels])


def _may_agree(fits: Floats, grips: Floats, pairs: Ints, tolerance: float) -> Ints:
    """Of two rows of regions, the pairs whose planes could tilt far enough to be parallel."""
    one, other = fits.take(pairs, 0)[:, :, :3]
    cosines = np.abs(np.einsum("ki,ki->k", one, other))
    sines = MERGE_SHARE * tolerance / np.sqrt(grips + 1e-12)
    together = sines[pairs[0]] + sines[pairs[1]]
    return pairs.compress((cosines > PARALLEL) | (cosines**2 + together**2 > 0.999), 1)


def _willing(sums: Floats, fits: Floats, pairs: Ints, tolerance: float) -> Ints:
    """Of two rows of regions, the pairs that one plane can stand in for, the best first."""
    if not pairs.size:
        return pairs.T
    sums, fits = sums.take(pairs, 0), fits.take(pairs, 0)
    counts, joint = sums[..., 3, 3], _fit(sums[0] + sums[1])[0]
    together = np.einsum("ki,skij,kj->sk", joint, sums, joint) / counts
    added = np.maximum(*(together - np.einsum("ski,skij,skj->sk", fits, sums, fits) / counts))
    # Parallel planes with no more than a kerb between them are drawn as one.
    is_parallel = np.abs(np.einsum("ki,ki->k", fits[0, :, :3], fits[1, :, :3])) > PARALLEL
    # A tilted plane would fit both sides of a real step, so its height counts too.
    apart = np.abs(np.einsum("ski,ski->sk", fits[::-1], sums[:, :, 3]) / counts)
    is_parallel &= np.minimum(*apart) < KERB
    allowed = np.maximum(MERGE_SHARE * tolerance, is_parallel * KERB_RMS)
    willing = (added < allowed**2).nonzero()[0]
    return pairs.T[willing[added[willing].argsort()]]


def _drop_seams(regions: _Regions) -> _Regions:
    """Free the regions along ridges and valleys whose points fit larger planes as well."""
    if regions.count < 2:
        return regions
    labels, limits = regions.labels, regions.limits
    sizes = np.append(regions.sums[:, 3, 3], 0)
    mixed, offered, distances = regions.offers
    own = labels[mixed]
    is_shared = ((sizes[offered] > sizes[own]) & (distances < limits.tolerance)).any(axis=0)
    owned = sizes[:-1] - np.bincount(own + 1, is_shared, len(sizes))[1:]
    is_kept = owned >= np.maximum(MIN_OWN_SHARE * sizes[:-1], limits.min_points / 2)
    return regions if is_kept.all() else replace(regions, labels=kept_labels(labels, is_kept))
