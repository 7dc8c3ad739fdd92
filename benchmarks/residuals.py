"""Tells where the squared distance from Delft's points to its LoD2.2 models lies."""

from __future__ import annotations

from collections import Counter

import numpy as np
import shapely
from common import DATA, SITES, report

from roofsmith.console.layers import read_polygons
from roofsmith.core.facade.covering import Covering
from roofsmith.core.feedback import SILENT
from roofsmith.core.jobs.gathering import Inputs, gather
from roofsmith.core.jobs.job import Job
from roofsmith.core.modelling.record import reconstruct_building
from roofsmith.core.quality.distance import distances
from roofsmith.core.quality.faces import Faces
from roofsmith.core.settings import ReconstructSettings

FITS, NEAR = 0.15, 0.5  # m


def main() -> None:
    site, settings = SITES["delft"], ReconstructSettings(lod=("2.2",))
    inputs = Inputs([*site.clouds()], read_polygons(DATA / site.footprints)[0])
    with Job() as job:
        gathered = gather(inputs, settings, job, (0, 1))
    shares: Counter[str] = Counter()
    for footprint in gathered.placed:
        polygons = list(footprint.points(gathered.store))
        (solid,) = reconstruct_building(footprint, polygons, settings).best_solids()
        xyz, roof = polygons[0].xyz + footprint.frame.origin, Covering.of(solid)
        errors = distances(xyz, Faces.of(solid), SILENT)
        is_above = xyz[:, 2] > roof.height(roof.locate(xyz[:, :2]), xyz)
        steps = shapely.multilinestrings(roof.edges[0][roof.rises.max(axis=1) > 0.3])
        at_step = shapely.distance(steps, shapely.points(xyz[:, :2])) < NEAR
        kinds = {"noise": errors < FITS, "steps": at_step, "above": is_above, "under": ~is_above}
        kind = np.argmax(list(kinds.values()), axis=0)
        for name, share in zip(kinds, np.bincount(kind, errors**2, 4) / (errors**2).sum()):
            shares[name] += share / len(gathered.placed)
    report("shares", **shares)


if __name__ == "__main__":
    main()
