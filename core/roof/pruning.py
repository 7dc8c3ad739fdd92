"""Drops the small planes that could not repay a face, before their lines cut the footprint."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..geometry.neighbourhoods import nearest_among
from .evidence import RoofEvidence
from .labelling import FOLDED_COST
from .partition import face_cost, point_costs
from .planes import Planes, heights, kept_labels, slope_cosines

LARGE = 3.0  # m² for each unit of a face's cost
JOINED, MANY = 0.4, 12  # m from the large plane on average, and points
HOPELESS = 0.9  # of a face's cost


def worthwhile(evidence: RoofEvidence, planes: Planes, coarseness: float) -> Planes:
    """Each small plane is weighed against the large one that is nearest to its points in plan."""
    xyz, labels, cost = evidence.sample.xyz, planes.labels, face_cost(evidence, coarseness)
    weight = evidence.sample.spacing**2
    is_large = np.bincount(labels + 1, None, len(planes) + 1)[1:] * weight > LARGE * cost
    if np.count_nonzero(is_large) in (0, len(planes)):
        return planes
    is_host = is_large[labels]
    hosts, own = (((labels >= 0) & each).nonzero()[0] for each in (is_host, ~is_host))
    points = xyz.take(own, 0)
    host = hosts[nearest_among(xyz.take(hosts, 0)[:, :2], points[:, :2])[1]]
    others = planes.coefficients.take(labels[host], 0)
    below = (heights(others, points) - points[:, 2]) * slope_cosines(others)
    gains = weight * point_costs(below, evidence.to_outline[own], False)
    # A slope that runs on from a larger one gains little from each point, yet belongs to the roof.
    count = np.bincount(labels[own], None, len(planes))
    is_joined = np.bincount(labels[own], np.abs(below), len(planes)) < JOINED * count
    least = HOPELESS * cost * np.where(is_joined & (count >= MANY), FOLDED_COST, 1)
    is_kept = is_large | (np.bincount(labels[own], gains, len(planes)) > least)
    coefficients = planes.coefficients[is_kept]
    return dataclasses.replace(
        planes, coefficients=coefficients, labels=kept_labels(labels, is_kept)
    )
