"""A building's points made ready for plane detection, with their measured spacing and noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, percentile
from ..geometry.neighbourhoods import first_of_voxels, local_planes, nearest, nearest_among, voxels

NEIGHBOURS = 10  # with the point itself: spans two scan lines, yet fits on a dormer
OUTLIER_NEIGHBOURS = 8  # as in Nys et al. (2020)
VOXEL = 0.2  # m; closer points add time, but no detail that LoD2 can hold
THICK = 0.28  # noise over spacing
MAX_VOXEL = 0.7  # m
MIN_AVERAGED = 1.5  # points in a voxel
MAX_POINTS = 200_000  # bounds the work on one building
WALL_NORMAL_Z = 0.25  # a surface steeper than about 75° is a wall
# The lower quartile of the roughness falls on plain roof even where half of it is edges and
# clutter. On a plane with Gaussian noise, fitted to 10 points, it is 0.65 standard deviations.
QUARTILE_TO_SIGMA = 1 / 0.65


@dataclass(frozen=True, eq=False)
class Sample:
    xyz: Floats
    neighbours: Ints  # for each point, itself and its nearest others
    normals: Floats  # unit length, pointing up
    roughness: Floats  # m; RMS distance of the neighbours from their plane
    spacing: float  # m; side of the square of surface that one point stands for
    noise: float  # m; standard deviation across the surface
    is_averaged: bool = False  # over voxels, because the cloud's surfaces are thick
    is_laser: bool = False  # whether the cloud is known not to come from images
    max_gap: float = np.inf  # m from a point to its neighbours on average, or it is an outlier

    @property
    def on_wall(self) -> Mask:
        return self.normals[:, 2] < WALL_NORMAL_Z


def prepare(xyz: Floats, outlier_sigma: float, is_laser: bool = False) -> Sample:
    """Thin the points, drop statistical outliers and measure the rest. Needs three points.

    A cloud whose surfaces are about as thick as its neighbourhoods are wide shows no planes, so it
    is averaged over ever larger voxels until it does.
    """
    sample, voxel = _measure(thin(xyz), outlier_sigma), VOXEL
    while sample.noise > THICK * sample.spacing and voxel < MAX_VOXEL:
        voxel *= 1.6
        member_of = voxels(xyz, voxel)[1]
        counts = np.bincount(member_of)
        is_full = counts >= np.percentile(counts[member_of], 50) / 3  # the others only graze it
        if counts.mean() < MIN_AVERAGED or is_full.sum() < 10 * NEIGHBOURS:
            break
        centres = np.column_stack([np.bincount(member_of, column) / counts for column in xyz.T])
        sample = replace(_measure(centres[is_full], outlier_sigma), is_averaged=True)
    return replace(sample, is_laser=is_laser)


def _measure(xyz: Floats, outlier_sigma: float) -> Sample:
    distances, neighbours = nearest(xyz, NEIGHBOURS)
    gaps = _gaps(distances)
    max_gap = gaps.mean() + outlier_sigma * gaps.std() if outlier_sigma else np.inf
    keep = gaps <= max_gap
    kept, radii = keep.nonzero()[0], distances[:, -1]
    if 3 <= len(kept) < len(xyz):
        xyz, radii = xyz.take(kept, 0), radii[kept]
        neighbours = _renumbered(neighbours.take(kept, 0), keep)
        is_hit = np.zeros(len(kept), bool)  # only those that lose a neighbour need new ones
        is_hit[(neighbours.ravel() < 0).nonzero()[0] // neighbours.shape[1]] = True
        if len(xyz) < NEIGHBOURS:
            distances, neighbours = nearest(xyz, NEIGHBOURS)
            radii = distances[:, -1]
        elif len(hit := is_hit.nonzero()[0]):
            distances, neighbours[hit] = nearest_among(xyz, xyz.take(hit, 0), NEIGHBOURS)
            radii[hit] = distances[:, -1]
    normals, roughness, _ = local_planes(xyz, neighbours)
    others = neighbours.shape[1] - 1
    spacing = max(percentile(radii, 50) * (np.pi / others) ** 0.5, VOXEL / 2)
    noise = float(np.partition(roughness, len(xyz) // 4)[len(xyz) // 4]) * QUARTILE_TO_SIGMA
    return Sample(xyz, neighbours, normals, roughness, spacing, noise, max_gap=max_gap)


def extended(sample: Sample, xyz: Floats) -> tuple[Sample, Mask]:
    """The sample with those points thinned and put at its end, and which of them are no outliers.

    Its own points keep their neighbours and their measures.
    """
    if not len(xyz):
        return sample, np.zeros(0, bool)
    added = xyz[first_of_voxels(xyz, VOXEL)]
    xyz = np.vstack([sample.xyz, added])
    distances, neighbours = nearest_among(xyz, added, sample.neighbours.shape[1])
    normals, roughness, _ = local_planes(xyz, neighbours)
    grown = replace(
        sample,
        xyz=xyz,
        neighbours=np.vstack([sample.neighbours, neighbours]),
        normals=np.vstack([sample.normals, normals]),
        roughness=np.append(sample.roughness, roughness),
    )
    return grown, _gaps(distances) <= sample.max_gap


def subset(sample: Sample, is_kept: Mask) -> Sample:
    """Some points of a sample. One that loses a neighbour takes that place itself."""
    kept = np.flatnonzero(is_kept)
    neighbours = _renumbered(sample.neighbours.take(kept, 0), is_kept)
    return replace(
        sample,
        xyz=sample.xyz.take(kept, 0),
        neighbours=np.where(neighbours < 0, np.arange(len(kept))[:, None], neighbours),
        normals=sample.normals.take(kept, 0),
        roughness=sample.roughness[kept],
    )


def _renumbered(points: Ints, is_kept: Mask) -> Ints:
    """Their numbers among the kept points, or -1."""
    return (is_kept.cumsum() * is_kept - 1).take(points)


def thin(xyz: Floats) -> Floats:
    """The first point of each voxel."""
    voxel = VOXEL
    while True:
        first = first_of_voxels(xyz, voxel)
        if len(first) <= MAX_POINTS:
            return xyz.take(first, 0) if len(first) >= 3 else xyz[:MAX_POINTS]
        voxel *= 1.25


def _gaps(distances: Floats) -> Floats:
    """What statistical outlier removal judges, from each point's distances to its neighbours."""
    nearest = distances[:, 1 : OUTLIER_NEIGHBOURS + 1]
    return np.einsum("nk->n", nearest) / nearest.shape[1]
