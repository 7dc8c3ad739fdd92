"""Other roofs for a building, to choose from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial

import numpy as np
import shapely

from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..model import LOD22, Part
from ..modelling import candidates
from ..modelling.model_lines import polygons_of
from ..modelling.parts import Modeller
from ..quality.faces import Faces
from ..roof.proposals import propose
from .changes import Action, Change, changed
from .rebuilding import modelled, part_on
from .site import SETTINGS, RoofData
from .subject import Subject, distances_from, floor_of, local_faces, rmse_of

MOST = 5
SAME = 0.02  # m of RMS between the distances of two roofs with as many faces


class Kind(str, Enum):
    AUTOMATIC = "automatic"
    SIMPLER = "simpler"
    FINER = "finer"
    GABLE = "gable"
    HIP = "hip"
    FLAT = "flat"
    LAYERS = "layers"


@dataclass(frozen=True, eq=False)
class OtherRoof:
    kind: Kind
    parts: list[Part]
    faces: Faces  # in the local frame
    distances: Floats  # of the building's points

    @property
    def rmse(self) -> float:
        return rmse_of(self.distances) or 0.0

    @property
    def roof_faces(self) -> int:
        return _roof_faces(self.faces)


def other_roofs(subject: Subject, feedback: Feedback) -> Iterator[OtherRoof]:
    """Up to five that differ from its own and from each other, as each is made."""
    building, frame = subject.building, subject.frame
    roof_data = []
    for shape in polygons_of(building, frame):
        at = subject.part_at(shapely.get_coordinates(shape.point_on_surface())[0])
        floor = floor_of(building, building.parts[at])
        roof_data.append(subject.site.data_on(shape, frame, floor, subject.drawing, feedback))
    if not len(subject.xyz) or not any(data.fitter for data in roof_data):
        return

    def offer(kind: Kind, make: Callable[[RoofData], list[Part]]) -> OtherRoof | None:
        parts = [part for data in roof_data for part in make(data)]
        solids = [part.best for part in parts if part.best]
        faces = local_faces(solids, frame)
        if not faces or any(solid.lod != LOD22 for solid in solids):
            return None
        return OtherRoof(kind, parts, faces, distances_from(parts, subject.xyz, frame, feedback))

    def found(kind: Kind, **settings: str | float) -> OtherRoof | None:
        chosen = replace(SETTINGS, **settings)  # type: ignore[arg-type]
        return offer(kind, lambda data: modelled(data, frame, feedback, chosen))

    def offers() -> Iterator[OtherRoof | None]:
        yield found(Kind.AUTOMATIC)
        yield found(Kind.SIMPLER, method="planar", detail="coarse")
        fitter = next(data.fitter for data in roof_data if data.fitter)
        tolerance = max(fitter.tolerance * 2 / 3, 2 * fitter.evidence.sample.noise)
        yield found(Kind.FINER, method="planar", detail="fine", plane_tolerance=min(tolerance, 2))
        kinds = (Kind.GABLE, Kind.HIP, Kind.FLAT)
        plain = (offer(kind, partial(_plain, subject, kind, feedback)) for kind in kinds)
        best, *rest = [*sorted(filter(None, plain), key=lambda each: each.rmse), None]
        yield best
        yield from rest[: max(MOST - 1 - count, 0)]  # which keeps a place for the layers
        yield found(Kind.LAYERS, method="layered")
        yield from rest

    count = 0
    known = [(_roof_faces(subject.faces), subject.distances)] if subject.faces else []
    for each in filter(None, offers()):
        if not any(
            faces == each.roof_faces and (rmse_of(distances - each.distances) or 0) < SAME
            for faces, distances in known
        ):
            known.append((each.roof_faces, each.distances))
            yield each
            if (count := count + 1) == MOST:
                return


def take_roof(subject: Subject, roof: OtherRoof, feedback: Feedback) -> Change:
    """The heights that were set go with the old faces."""
    record = replace(subject.record, drawing=replace(subject.record.drawing, marks=[]))
    more = roof.roof_faces - (_roof_faces(subject.faces) if subject.faces else 0)
    errors = ["FUS" if more > 0 else "FOS" if more < 0 else "FIB"]
    return changed(subject, Action.OTHER_ROOF, roof.parts, errors, feedback, record)


def _plain(subject: Subject, kind: Kind, feedback: Feedback, data: RoofData) -> list[Part]:
    frame = subject.frame
    if not data.fitter:
        return [part_on(data, frame)]
    evidence = data.fitter.evidence
    partition, cost = propose(evidence, kind.value)
    offers = [candidates.proposed(evidence, partition, SETTINGS)] if np.isfinite(cost) else []
    built = Modeller(data.floor, frame, SETTINGS, feedback).climb(
        evidence, data.points.xyz, iter(offers)
    )
    return [built.part(part_on(data, frame).floor, frame)]


def _roof_faces(faces: Faces) -> int:
    return int(np.count_nonzero(faces.vector_areas[:, 2] > 1e-3))
