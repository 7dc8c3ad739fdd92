"""The outcome of an edit: buildings that are validated, measured again, and marked as edited."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum

import shapely

from ..cloud.floor import Floor, Source
from ..crs import Frame
from ..drawn.layout import local_outline
from ..faults.judging import LABEL
from ..faults.taxonomy import LABELS, parse_labels
from ..feedback import Feedback
from ..formats import edit_record
from ..formats.edit_record import RECORD, STATE, EditRecord
from ..jobs.footprint_points import PlacedFootprint
from ..jobs.overlaps import overlaps
from ..model import Building, Part, Status
from ..model.doubts import Doubt, Remark, remarked
from ..modelling.candidates import EDITED
from ..modelling.ladder import PartSolids
from ..modelling.parts import BuiltPart, shortage
from ..modelling.record import Outcome, building_from, held_against_points
from ..quality.edits import geometry_measures
from ..quality.soundness import faults_of
from ..roof.blocks import block_height
from .implied import implied_errors
from .site import SETTINGS, Refused, RoofData, Site
from .subject import Neighbour, Subject, floor_of

WORDS = "Edited in the review panel."


class Action(str, Enum):
    """The record of a building names these, so none may change."""

    OTHER_ROOF = "other_roof"
    SPLIT_FACE = "split_face"
    MERGE_FACES = "merge_faces"
    REMOVE_FACE = "remove_face"
    MOVE = "move"
    SET_FACE = "set_face"
    SET_FLOOR = "set_floor"
    LEAVE_OUT = "leave_out"
    OUTLINE = "outline"
    SPLIT_BUILDING = "split_building"
    MERGE_BUILDINGS = "merge_buildings"
    DRAW_BUILDING = "draw_building"
    DELETE_BUILDING = "delete_building"


@dataclass(frozen=True, eq=False)
class Change:
    action: Action
    edited: Building | None = None  # what the building under review becomes
    added: list[Building] = field(default_factory=list)  # their ids may still be taken
    gone: list[Neighbour] = field(default_factory=list)


def changed(
    subject: Subject,
    action: Action,
    parts: list[Part],
    errors: Collection[str],
    feedback: Feedback,
    record: EditRecord | None = None,
    source: Source | None = None,
) -> Change:
    """The building with other parts. `errors` are those that the edit shows it to have had.

    `source` is that of its floor, if the edit has changed it.
    """
    building, record = subject.building, record or subject.record
    source = source or floor_of(building, parts[0]).source
    now = Building("", Status.OK, parts=parts)
    implied = implied_errors(record, now, errors, subject.site.units) if record.before else set()
    labels = (labels_of(building) - {*record.implied}) | implied
    actions = (*record.actions, action.value)
    record = replace(record, actions=actions, implied=tuple(sorted(implied)))
    found = measured(parts, source, record, subject.site, subject.neighbours, feedback)
    text = " ".join(label for label in LABELS if label in labels)
    attributes = {**building.attributes, **found.attributes, LABEL.name: text or None}
    return Change(action, replace(found, id=building.id, attributes=attributes))


def labels_of(building: Building) -> set[str]:
    return parse_labels(building.attributes.get(LABEL.name), building.id) or set()


def measured(
    parts: list[Part],
    source: Source,
    record: EditRecord,
    site: Site,
    neighbours: Sequence[Neighbour],
    feedback: Feedback,
) -> Building:
    """A building without an id, held against its points as a run would hold it."""
    parts = sorted((_best_only(part) for part in parts), key=lambda part: -part.outline.area)
    if faults := faults_of(Building("", Status.OK, parts=parts)):
        raise Refused(f"That would give no valid solid: {faults}.")
    frame = Frame.at(parts[0].outline.bounds, site.units)
    outcomes, drawing = [], record.drawing.local(frame)
    for part in parts:
        own = Floor(part.floor, source)
        data = site.data_on(local_outline(part, frame), frame, own, drawing, feedback)
        outcomes.append(_outcome(part, data, frame, feedback))
    found = building_from(outcomes, frame, [Remark(WORDS)])
    sizes = geometry_measures(parts, site.units, EDITED)
    method = {"roof_method": EDITED} if any(part.solids for part in parts) else {}
    attributes = {STATE.name: edit_record.EDITED, RECORD.name: record.text(site.crs)}
    found = replace(found, measures={**found.measures, **sizes, **method}, attributes=attributes)
    return remarked(found, _overlap(found.outline, site, neighbours))


def _best_only(part: Part) -> Part:
    """A layer holds one level of detail."""
    return Part(part.outline, part.floor, {part.best.lod: part.best} if part.best else {})


def _outcome(part: Part, data: RoofData, frame: Frame, feedback: Feedback) -> Outcome:
    points, status, remarks = data.points, Status.OK, []
    if data.fitter and part.solids:
        evidence = data.fitter.evidence
        z = evidence.sample.xyz[~evidence.sample.on_wall | evidence.sample.on_wall.all(), 2]
        result = PartSolids(block_height(z, data.floor, SETTINGS), part.solids, method=EDITED)
        built = BuiltPart(evidence, points.xyz, result)
        return held_against_points(built, part, points, SETTINGS.lod, frame, feedback)
    if part.solids:
        remarks = [Remark("No points bear out its roof.", Doubt.FEW_POINTS)]
    else:
        status = Status.FAILED if data.fitter else Status.NO_POINTS
        remarks = [Remark(shortage(points.xyz, points.floor) or "It has no roof.")]
    return Outcome(points, points.outline, points.xyz, part, status, remarks + points.remarks)


def _overlap(
    outline: shapely.Geometry, site: Site, neighbours: Sequence[Neighbour]
) -> list[Remark]:
    placed = [
        PlacedFootprint(each, site.units) for each in (outline, *(n.outline for n in neighbours))
    ]
    remark = overlaps(placed, ["", *(each.id for each in neighbours)]).get(0)
    return [remark] if remark else []
