"""What the panel calls its tools, edits and roofs, and the key of each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...core.editing.changes import Action
from ...core.editing.gestures import Tool
from ...core.editing.others import Kind
from ...core.editing.reviewing import is_classified, states_in
from ...core.faults.priority import WORDS as LIKELY_WRONG
from ...core.formats.edit_record import APPROVED, EDITED
from ...core.languages import in_english
from ...i18n import tr, tr_message

ROOF_KEYS, FLOOR_KEY, SLOPES_KEY = "QWERT", "F", "D"


class ToolWords(NamedTuple):
    key: str
    title: str
    hint: str


def tool_words() -> dict[Tool, ToolWords]:
    ring = tr("Click the corners. The first one again, Enter or a right click closes the ring.")
    return {
        Tool.MOVE: ToolWords(
            "Esc",
            tr("Move"),
            tr(
                "Drag a corner or an edge; with Shift, an edge gets a new corner. Drag elsewhere "
                "to move the section, and its ends to turn it."
            ),
        ),
        Tool.SPLIT_FACE: ToolWords(
            "S",
            tr("Split"),
            tr("Click a line across a face, or a ring in it. Enter or a right click ends it."),
        ),
        Tool.MERGE_FACES: ToolWords(
            "M", tr("Merge"), tr("Click two faces, or the line between them.")
        ),
        Tool.REMOVE_FACE: ToolWords(
            "X", tr("Remove"), tr("Click a face. Those around it take its place.")
        ),
        Tool.SET_FACE: ToolWords(
            "H", tr("Height"), tr("Click a face where you know its height, or to give its slope.")
        ),
        Tool.LEAVE_OUT: ToolWords(
            "L",
            tr("Leave out"),
            tr("Click a ring around points. A double click in an earlier ring brings them back."),
        ),
        Tool.OUTLINE: ToolWords("O", tr("Draw a new outline"), ring),
        Tool.ADD_PIECE: ToolWords("A", tr("Add a piece"), ring),
        Tool.CUT_PIECE: ToolWords("C", tr("Cut a piece away"), ring),
        Tool.SPLIT_BUILDING: ToolWords(
            "B",
            tr("Split the building"),
            tr("Click a line across the building. Enter or a right click ends it."),
        ),
        Tool.MERGE_BUILDINGS: ToolWords(
            "J", tr("Merge with a neighbour"), tr("Click the neighbour, here or on the map.")
        ),
        Tool.DRAW_BUILDING: ToolWords(
            "N",
            tr("Draw a missed building"),
            tr("Click its corners, here or on the map. Enter or a right click closes the ring."),
        ),
    }


def action_titles() -> dict[Action, str]:
    return {
        Action.OTHER_ROOF: tr("Took another roof"),
        Action.SPLIT_FACE: tr("Split a face"),
        Action.MERGE_FACES: tr("Merged two faces"),
        Action.REMOVE_FACE: tr("Removed a face"),
        Action.MOVE: tr("Moved a roof line"),
        Action.SET_FACE: tr("Set a face"),
        Action.SET_FLOOR: tr("Set the floor"),
        Action.LEAVE_OUT: tr("Changed which points count"),
        Action.OUTLINE: tr("Changed the outline"),
        Action.SPLIT_BUILDING: tr("Split the building"),
        Action.MERGE_BUILDINGS: tr("Merged two buildings"),
        Action.DRAW_BUILDING: tr("Drew a building"),
        Action.DELETE_BUILDING: tr("Deleted a building"),
    }


def roof_titles() -> dict[Kind, str]:
    return {
        Kind.AUTOMATIC: tr("Automatic"),
        Kind.SIMPLER: tr("Simpler"),
        Kind.FINER: tr("Finer"),
        Kind.GABLE: tr("Gable"),
        Kind.HIP: tr("Hipped"),
        Kind.FLAT: tr("Flat"),
        Kind.LAYERS: tr("Layers"),
    }


def heading_of(values: Mapping[str, Any], rmse: float | None) -> str:
    """A building's id, its state, and its RMSE: as measured just now, or else as stored."""
    states = {EDITED: tr("edited"), APPROVED: tr("approved")}
    told = [states[state] for state in states_in(values) if state in states]
    rmse = values.get("rmse") if rmse is None else rmse
    words = [values.get("building_id"), ", ".join(told) or values.get("status")]
    if isinstance(values.get("priority"), float) and is_classified(values) and values["verdict"]:
        words.append(tr("priority {}").format(f"{values['priority']:.2f}"))
    if isinstance(rmse, float):
        words.append(tr("RMSE {} m").format(f"{rmse:.3f}"))
    return "   ".join(str(word) for word in words if word)


def sentences_of(values: Mapping[str, Any]) -> str:
    """What the classifier found, and then the building's reason."""
    finding = in_english(str(values.get("finding") or "")) if is_classified(values) else ""
    reason = in_english(str(values.get("reason") or "")).replace(LIKELY_WRONG, "").strip()
    found = " ".join(dict.fromkeys(filter(None, [finding, reason])))
    return tr_message(found) or tr("Nothing speaks against it.")


def outcome_of(title: str, before: float | None, after: float | None) -> str:
    if before is None or after is None:
        return f"{title}."
    return tr("{}: the RMSE went from {} m to {} m.").format(title, f"{before:.3f}", f"{after:.3f}")
