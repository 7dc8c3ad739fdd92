"""Turns clicks and drags into edits, whichever view they were made in.

Places are in the layer's CRS, and so is `reach`: what a few pixels of that view span.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from ..drawn.network import SAME, feet
from ..feedback import Feedback
from ..geometry.arrays import Floats, lengths
from . import building_edits, outline_edits, roof_edits
from .changes import Change
from .handles import Handles
from .sliding import bent, slid_ends, with_corners_at
from .subject import Subject


class Tool(Enum):
    MOVE = "move"
    SPLIT_FACE = "split_face"
    MERGE_FACES = "merge_faces"
    REMOVE_FACE = "remove_face"
    SET_FACE = "set_face"
    LEAVE_OUT = "leave_out"
    OUTLINE = "outline"
    ADD_PIECE = "add_piece"
    CUT_PIECE = "cut_piece"
    SPLIT_BUILDING = "split_building"
    MERGE_BUILDINGS = "merge_buildings"
    DRAW_BUILDING = "draw_building"


Edit = Callable[..., Change]
LINES: dict[Tool, Edit] = {
    Tool.SPLIT_FACE: roof_edits.split_face,
    Tool.SPLIT_BUILDING: building_edits.split_building,
}
RINGS: dict[Tool, Edit] = {
    Tool.LEAVE_OUT: roof_edits.leave_out,
    Tool.OUTLINE: outline_edits.redraw_outline,
    Tool.ADD_PIECE: outline_edits.add_piece,
    Tool.CUT_PIECE: outline_edits.cut_piece,
    Tool.DRAW_BUILDING: building_edits.draw_building,
}
CORNER, EDGE, BEND = 1, 2, 3
DRAGS: dict[tuple[int, bool], Edit] = {  # by what is held, and whether that is of the outline
    (CORNER, False): roof_edits.move_roof_corner,
    (EDGE, False): roof_edits.move_roof_edge,
    (BEND, False): roof_edits.bend_roof_edge,
    (CORNER, True): outline_edits.move_outline_corner,
    (EDGE, True): outline_edits.move_wall,
    (BEND, True): outline_edits.bend_wall,
}
CLICKS: dict[Tool, Edit] = {
    Tool.SET_FACE: roof_edits.set_face,
    Tool.REMOVE_FACE: roof_edits.remove_face,
    Tool.MERGE_BUILDINGS: building_edits.merge_buildings,
}


@dataclass(frozen=True, eq=False)
class Order:
    """An edit with the places that it takes. `set_face` has only the place of its mark so far."""

    edit: Edit
    arguments: tuple[Floats, ...]

    @property
    def places(self) -> Floats:
        return np.vstack(self.arguments)

    def carry_out(self, subject: Subject, feedback: Feedback) -> Change:
        return self.edit(subject, *self.arguments, feedback)


@dataclass(frozen=True, eq=False)
class Grip:
    """The corner, or the two ends of the edge, that a drag holds."""

    ends: Floats
    place: Floats
    is_outline: bool
    bends: bool = False  # whether the edge gets a new corner, and keeps its ends


@dataclass(eq=False)
class Gestures:
    handles: Handles
    tool: Tool = Tool.MOVE
    clicked: list[Floats] = field(default_factory=list)
    pointer: Floats | None = None  # as it was snapped
    grip: Grip | None = None
    hovered: Grip | None = None

    @property
    def is_drawing(self) -> bool:
        return self.tool in LINES or self.tool in RINGS

    def choose(self, tool: Tool) -> None:
        self.tool, self.clicked = tool, []
        self.pointer = self.grip = self.hovered = None

    def press(self, xy: Floats, reach: float, bends: bool = False) -> Order | None:
        if self.tool == Tool.MOVE:
            self.grip, self.pointer = self._grip_at(xy, reach), None
            if self.grip and bends and len(self.grip.ends) == 2:
                self.grip = replace(self.grip, bends=True)
            return None
        if self.tool in CLICKS:
            return Order(CLICKS[self.tool], (xy,))
        if self.tool == Tool.MERGE_FACES:
            return self._merging(xy, reach)
        place = self._snapped(xy, reach)
        if self.clicked and lengths(xy - self.clicked[-1]) < reach / 2:
            return self.finish()  # the second click of a double one
        if len(self.clicked) > 2 and lengths(xy - self.clicked[0]) < reach:
            self.clicked.append(self.clicked[0])
            return self.finish()
        self.clicked.append(place)
        ends_here = self.tool in LINES and len(self.clicked) > 1 and self.handles.is_on(place)
        return self.finish() if ends_here else None

    def move(self, xy: Floats, reach: float) -> None:
        if self.tool != Tool.MOVE:
            self.pointer = self._snapped(xy, reach) if self.is_drawing else None
        elif not self.grip:
            self.hovered = self._grip_at(xy, reach)
        elif self.pointer is not None or lengths(xy - self.grip.place) > reach / 2:
            self.pointer = self.handles.snapped_drag(xy, reach, self.grip.ends, self.grip.bends)

    def release(self) -> Order | None:
        grip, to = self.grip, self.pointer
        if self.tool != Tool.MOVE:
            return None
        self.choose(Tool.MOVE)
        if not grip or to is None:
            return None
        held = BEND if grip.bends else CORNER if len(grip.ends) == 1 else EDGE
        return Order(DRAGS[held, grip.is_outline], (grip.ends.mean(axis=0), to))

    def finish(self) -> Order | None:
        """Ends the line or the ring that is being drawn."""
        clicked, tool = np.array(self.clicked), self.tool
        self.choose(tool)
        if tool in LINES and len(clicked) > 1:
            return Order(LINES[tool], (clicked,))
        if tool in RINGS and len(clicked) > 2:
            return Order(RINGS[tool], (clicked,))
        if tool == Tool.LEAVE_OUT and len(clicked) == 1:
            return Order(roof_edits.bring_back, (clicked[0],))
        return None

    def take_back(self) -> None:
        self.clicked = self.clicked[:-1]

    def preview(self) -> tuple[Floats, Floats]:
        """The segments and the points that show what is being done."""
        grip, pointer = self.grip or self.hovered, self.pointer
        if grip and grip.bends and pointer is not None:
            return bent(grip.ends, pointer), pointer[None]
        if grip and pointer is not None:
            lines = self.handles.walls if grip.is_outline else self.handles.lines
            is_held = lengths(lines[:, :, None] - grip.ends) < SAME
            ends = pointer[None]
            if len(grip.ends) == 2:
                guides = self.handles.walls if grip.is_outline else self.handles.segments
                ends = slid_ends(grip.ends, pointer, self.handles.without(guides, grip.ends, True))
            return with_corners_at(lines[is_held.any(axis=(1, 2))], grip.ends, ends), ends
        if grip:
            return grip.ends[None] if len(grip.ends) == 2 else np.zeros((0, 2, 2)), grip.ends
        xy = np.reshape([*self.clicked, *([] if pointer is None else [pointer])], (-1, 2))
        chain = np.vstack([xy, xy[:1]]) if self.tool in RINGS and len(xy) > 2 else xy
        return np.stack([chain[:-1], chain[1:]], axis=1), xy

    def _snapped(self, xy: Floats, reach: float) -> Floats:
        if self.tool == Tool.LEAVE_OUT:
            return xy
        return self.handles.snapped(xy, reach, self.clicked)

    def _merging(self, xy: Floats, reach: float) -> Order | None:
        """Two faces, or the line between them."""
        if self.clicked:
            first, self.clicked = self.clicked[0], []
            return Order(roof_edits.merge_faces, (first, xy))
        lines = self.handles.lines
        gaps = lengths(feet(xy, lines)[0] - xy)
        if gaps.min(initial=np.inf) < reach / 2:
            start, end = lines[gaps.argmin()]
            across = (end - start)[::-1] * [1, -1] * 2 * SAME / lengths(end - start)
            middle = (start + end) / 2
            return Order(roof_edits.merge_faces, (middle + across, middle - across))
        self.clicked = [xy]
        return None

    def _grip_at(self, xy: Floats, reach: float) -> Grip | None:
        """A corner before an edge, and of each the nearest."""
        handles = self.handles
        corners = np.vstack([handles.walls[:, 0], handles.lines.reshape(-1, 2)])
        gaps = lengths(corners - xy)
        if gaps.min(initial=np.inf) < reach:
            at = int(np.flatnonzero(gaps < gaps.min() + SAME)[0])
            return Grip(corners[at, None], xy, at < len(handles.walls))
        gaps = lengths(feet(xy, handles.segments)[0] - xy)
        if gaps.min(initial=np.inf) < reach * 2 / 3:
            return Grip(
                handles.segments[gaps.argmin()], xy, bool(gaps.argmin() < len(handles.walls))
            )
        return None
