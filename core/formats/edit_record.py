"""What the review panel keeps with a building that was fixed, as JSON in one field."""

from __future__ import annotations

import json
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np
import shapely

from ..crs import CRS, Reprojection, parse
from ..errors import RoofsmithError
from ..model import Building, Part, Solid, Status, Surface, SurfaceType
from ..model.doubts import DOUBTS
from ..model.drawing import Drawing, FaceMark
from ..quality.fingerprint import crs_label
from .fields import Field

VERSION = 1
EDITED, APPROVED = "edited", "approved"
STATE = Field(
    "review_state",
    str,
    "Review",
    "edited if it was fixed in the review panel, approved if you said that it is right, or both.",
)
RECORD = Field(
    "edit_record",
    str,
    "Record of the edits",
    "The heights that you set, the points that you left out, and the building as it was made.",
)
KEPT = (DOUBTS, "roof_method")  # the measures of a building that a classifier learns from


@dataclass(frozen=True, eq=False)
class EditRecord:
    actions: tuple[str, ...] = ()
    drawing: Drawing = field(default_factory=Drawing)  # without lines: the solid has those
    # What its labels are of: two if they were merged, and none if it was drawn or split off.
    before: tuple[Building, ...] = ()
    implied: tuple[str, ...] = ()  # those of its labels that its fixes gave

    @classmethod
    def of(cls, building: Building, crs: CRS | None) -> EditRecord:
        """That of a building, in the CRS that it has now. One that was never fixed has itself."""
        if not (text := building.attributes.get(RECORD.name)):
            return cls(before=() if EDITED in states_of(building) else (building,))
        try:
            stored = json.loads(text) if isinstance(text, str) else dict(text)
            if stored["version"] > VERSION:
                raise RoofsmithError(f"A newer Roofsmith edited {building.id}. Update this one.")
            is_moved = stored["crs"] and stored["crs"] != crs_label(crs)
            move = Reprojection(parse(stored["crs"]) if is_moved else None, crs)
            marks = [FaceMark(*each).moved(move) for each in stored["marks"]]
            areas = [shapely.transform(shapely.from_wkt(each), move) for each in stored["left_out"]]
            before = tuple(_building(each, move) for each in stored["before"])
            actions, implied = (tuple(map(str, stored[key])) for key in ("actions", "implied"))
            return cls(actions, Drawing([], marks, areas), before, implied)
        except (ValueError, LookupError, TypeError, shapely.errors.ShapelyError) as error:
            raise RoofsmithError(
                f"The field {RECORD.name} of {building.id} is damaged. Empty it."
            ) from error

    def text(self, crs: CRS | None) -> str:
        content = {
            "version": VERSION,
            "crs": crs_label(crs),
            "actions": self.actions,
            "implied": self.implied,
            "marks": [astuple(mark) for mark in self.drawing.marks],
            "left_out": [shapely.to_wkt(area, 4) for area in self.drawing.left_out],
            "before": [_plain(building) for building in self.before],
        }
        return json.dumps(content, separators=(",", ":"))


def states_of(building: Building) -> list[str]:
    return str(building.attributes.get(STATE.name) or "").split()


def _plain(building: Building) -> dict[str, Any]:
    parts = [
        {
            "outline": shapely.to_wkt(part.outline, 4),
            "floor": part.floor,
            "lod": solid.lod,
            "vertices": solid.vertices.tolist(),
            "surfaces": [[each.type.value, each.rings] for each in solid.surfaces],
        }
        for part in building.parts
        if (solid := part.best)
    ]
    measures = {name: building.measures.get(name) for name in KEPT}
    return {"id": building.id, "status": building.status.value, **measures, "parts": parts}


def _building(stored: dict[str, Any], move: Reprojection) -> Building:
    parts = []
    for part in stored["parts"]:
        surfaces = [Surface(SurfaceType(kind), rings) for kind, rings in part["surfaces"]]
        solid = Solid(part["lod"], move.points(np.array(part["vertices"], float)), surfaces)
        outline = shapely.transform(shapely.from_wkt(part["outline"]), move)
        parts.append(Part(outline, part["floor"], {solid.lod: solid}))
    measures = {name: stored[name] for name in KEPT}
    return Building(stored["id"], Status(stored["status"]), "", parts, measures)
