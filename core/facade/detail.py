"""Takes a building from LoD2 to LoD3, or says why it stays as it is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..cloud.points import Points
from ..crs import Frame, Units
from ..errors import Cancelled
from ..feedback import Feedback
from ..model import LOD3, Building, Part, Solid
from ..model import xbml_elements as xbml
from .assemble import Assembly, Unsound
from .covering import Covering
from .describe import Findings
from .holes import pierce
from .layout import laid_out
from .sides import bands, rings_of
from .summary import facade_measures, measured_anew
from .verdict import is_at_lod3, judged, without_lod3_remarks

ATTEMPTS = 5  # at building a part, each with fewer eaves
CLEAR = 0.05  # m between an eave and another part
NOTHING = "the points show no eave, parapet or opening"
KEPT = "Its LoD3 is the one that it came with."


def detail_building(
    building: Building, points: Points, units: Units, feedback: Feedback
) -> Building:
    """The building at LoD3, or with the reason why not. `points` are those around it."""
    parts, remarks = [], []
    for part in building.parts:
        others = [each.outline for each in building.parts if each is not part]
        part, remark = _detail_part(
            replace(part, description=None), others, points, units, feedback
        )
        parts.append(part)
        remarks.append(remark)
    is_detailed = any(part.description and part.description.has_detail for part in parts)
    for at, old in enumerate(building.parts):
        if is_at_lod3(old) and not (is_detailed and parts[at].description):
            parts[at], remarks[at] = old, KEPT
        elif not is_detailed:
            parts[at] = replace(old, description=parts[at].description)
    remarks = [
        f"Part {number}: {remark}" if len(parts) > 1 else remark
        for number, remark in enumerate(remarks, 1)
        if remark
    ]
    if not (is_detailed or remarks) and any(part.solids for part in parts):
        remarks = [f"No LoD3: {NOTHING}."]
    building = replace(building, parts=parts, reason=without_lod3_remarks(building.reason))
    if is_detailed:
        measures = measured_anew(building, units)
    else:
        measures = {**building.measures, **facade_measures(parts, units)}
    return judged(replace(building, measures=measures), remarks)


def _detail_part(
    part: Part, others: list[shapely.Polygon], points: Points, units: Units, feedback: Feedback
) -> tuple[Part, str]:
    base = next((solid for lod, solid in part.solids.items() if lod.startswith("2")), None)
    if base is None:
        return part, "No LoD3: it has no LoD2 to start from." if part.solids else ""
    frame = Frame(np.append(np.round(part.outline.bounds[:2]), part.floor), units)
    try:
        outline = shapely.transform(part.outline, lambda xy: frame.to_local(xy).round(4))
        covering = Covering.of(Solid(base.lod, frame.to_local(base.vertices), base.surfaces))
        if abs(shapely.area(covering.polygons).sum() - outline.area) > 0.002 * outline.length:
            return part, "No LoD3: its LoD2 roofs do not cover its footprint exactly once."
        local = points.moved(frame.to_local(points.xyz))
        findings = Findings.survey(outline, covering, local, feedback)
        beside = shapely.transform(shapely.union_all(others), frame.to_local)
        built, dropped = _build(findings, frame, _crowded(findings, beside))
    except Cancelled:
        raise
    except Unsound as error:
        return part, f"No LoD3: its description {str(error).partition(' ')[2]}"
    except Exception as error:  # its LoD2 still stands
        return part, f"No LoD3: the details could not be modelled ({error!r})."
    remark = f"The eaves and parapets of {dropped} walls gave no valid solid, and are left out."
    solids = {lod: solid for lod, solid in part.solids.items() if lod < LOD3} | built.solids
    return replace(part, solids=solids, description=built.description), remark if dropped else ""


def _crowded(findings: Findings, others: shapely.Geometry) -> set[int]:
    """The sides whose walls or eaves could run into another part of the building."""
    if others.is_empty:
        return set()
    reach = np.array(
        [max(s + (e.overhang if e else 0), 0) for s, e in zip(findings.shifts, findings.eaves)]
    )
    reach = np.where(reach > 0, reach + CLEAR, 0)
    own = bands(rings_of(findings.outline), 0 * reach, reach)
    return set(np.flatnonzero(shapely.distance(own, others) < 2 * reach).tolist())


def _build(findings: Findings, frame: Frame, plain: set[int]) -> tuple[Part, int]:
    """The part, and on how many sides it had to do without what was measured."""
    trimmed = {
        at
        for at, each in enumerate(zip(findings.shifts, findings.eaves, findings.parapets))
        if any(each)
    } - plain
    left_out: set[int] = set()
    for attempt in range(ATTEMPTS):
        try:
            assembly = Assembly.of(findings.description(frame, plain | left_out), frame.units)
            body = assembly.body()
            break
        except (xbml.Mistake, shapely.errors.GEOSException) as error:
            if left_out == trimmed:
                raise
            place = getattr(error, "place", None) if attempt < ATTEMPTS - 2 else None
            left_out |= trimmed if place is None else _nearest(findings, trimmed - left_out, place)
    _lay_out(assembly, body)
    return assembly.part(body), len(left_out)


def _nearest(findings: Findings, sides: set[int], place: np.ndarray) -> set[int]:
    lines = [[findings.walls[at].line.start, findings.walls[at].line.end] for at in sides]
    distances = shapely.distance(shapely.linestrings(lines), shapely.Point(place[:2]))
    return {at for at, distance in zip(sides, distances) if distance < distances.min() + 0.3}


def _lay_out(assembly: Assembly, body: Solid) -> None:
    """Drop the openings that the solid has no room for, and set the others in grids that fit."""

    def misfits() -> set[xbml.Opening]:
        return {hole.opening for hole, _ in pierce(body, list(assembly.holes()))[1]}

    floors, dropped = assembly.description.all(xbml.Floor), misfits()
    kept = {
        facade: [each for each in facade.children[0].children if each not in dropped]
        for floor in floors
        for facade in floor.children
    }
    for floor in floors:
        floor.children = [facade for facade in floor.children if kept[facade]]
    for facade, openings in kept.items():
        facade.children = laid_out(openings)
    moved = misfits()
    for facade, openings in kept.items():
        if any(each in moved for wall in facade.children for each in wall.children):
            facade.children = [xbml.Wall(openings)]
