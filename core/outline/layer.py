"""Regularises a layer of polygons: none moves further than the tolerance, or onto a neighbour."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..crs import CRS, credible, metric
from ..feedback import SILENT, Feedback, advance
from ..geometry.arrays import Floats, Ints, components, groups
from ..geometry.polygons import index_of, shared_area
from ..settings import RegularizeSettings
from .block import TOUCH, keeps_promise, regular_block, shares_wall
from .nearness import furthest, neighbourhoods

RETRIES = (1.0, 0.7, 0.45, 0.25)  # shares of the tolerance that a block is tried with in turn
CLEARANCE = 0.02  # m left between neighbours that would have overlapped


@dataclass(frozen=True, eq=False)
class Regularized:
    geometry: shapely.Geometry | None
    status: str  # regularized, partial or kept
    reason: str
    shift: float | None  # m; the furthest that the outline moved

    @property
    def values(self) -> list[str | float | None]:
        """As `REGULARIZED_FIELDS`."""
        return [self.status, self.reason or None, self.shift]


@dataclass(eq=False)
class _Part:
    owner: int
    source: shapely.Polygon
    mode: str
    new: shapely.Polygon | None = None
    shift: float = 0.0
    reason: str = ""


def regularize(
    geometries: list[shapely.Geometry | None],
    crs: CRS | None,
    settings: RegularizeSettings | None = None,
    feedback: Feedback = SILENT,
    span: tuple[float, float] = (0, 100),
    modes: list[str] | None = None,
) -> list[Regularized]:
    """One result for each geometry. Without a CRS they are taken to be in metres.

    `modes` gives each a mode of its own. Polygons that share walls take that of the first.
    """
    settings = settings or RegularizeSettings()
    crs = credible(crs, shapely.get_coordinates(geometries[:1000]))
    faults = [_fault(geometry) for geometry in geometries]
    parts = [
        _Part(at, polygon, modes[at] if modes else settings.mode, reason=faults[at])
        for at, geometry in enumerate(geometries)
        if geometry is not None and np.isfinite(shapely.get_coordinates(geometry)).all()
        for polygon in shapely.get_parts(geometry.buffer(0) if faults[at] else geometry)
        if not polygon.is_empty
    ]
    if parts:
        bounds = shapely.bounds([part.source for part in parts])
        to_metres = metric(crs, (bounds[:, :2] + bounds[:, 2:]) / 2)
        reach = settings.tolerance * np.linalg.norm(np.linalg.inv(to_metres), axis=2)
        done = 0
        for members in neighbourhoods(np.array([part.source for part in parts]), reach):
            own = [parts[at] for at in members]
            _Neighbourhood(own, to_metres[members].mean(axis=0), settings, feedback).regularize()
            done += len(own)
            advance(feedback, span, done / len(parts))
    owned = groups(np.array([part.owner for part in parts], np.int64))
    results = [
        _result(geometry, [parts[k] for k in owned.get(at, ())], faults[at])
        for at, geometry in enumerate(geometries)
    ]
    if kept := sum(result.status != "regularized" for result in results):
        feedback.pushWarning(
            f"{kept} of {len(results)} outlines were kept as they were, whole or in part."
        )
    return results


def _fault(geometry: shapely.Geometry | None) -> str:
    if geometry is None or geometry.is_empty:
        return "It has no geometry."
    if not isinstance(geometry, (shapely.Polygon, shapely.MultiPolygon)):
        return f"It is a {geometry.geom_type}, not a polygon."
    if not geometry.is_valid:
        return f"It is invalid ({shapely.is_valid_reason(geometry)}). Fix its geometry first."
    return ""


def _result(geometry: shapely.Geometry | None, parts: list[_Part], fault: str) -> Regularized:
    reason = fault or next((part.reason for part in parts if part.new is None), "")
    if all(part.new is None for part in parts):
        return Regularized(geometry, "kept", reason, None)
    shapes = [part.new or part.source for part in parts]
    new = shapes[0] if isinstance(geometry, shapely.Polygon) else shapely.MultiPolygon(shapes)
    shift = round(float(max(part.shift for part in parts)), 3)
    return Regularized(new, "partial" if reason else "regularized", reason, shift)


def _rounded(shape: shapely.Geometry) -> shapely.Geometry:
    """Without vertices so close that the way back to the layer's units could cross them."""
    return shapely.set_precision(shapely.set_precision(shape, 1e-6), 0) if shape.is_valid else shape


class _Neighbourhood:
    """Polygons that are near enough to get in one another's way, in metres."""

    def __init__(
        self,
        parts: list[_Part],
        to_metres: Floats,
        settings: RegularizeSettings,
        feedback: Feedback,
    ) -> None:
        self.parts, self.settings, self.feedback = parts, settings, feedback
        sources = [part.source for part in parts]
        bounds = shapely.total_bounds(sources)
        self.origin = (bounds[:2] + bounds[2:]) / 2
        self.to_metres = to_metres
        self.old = shapely.transform(sources, lambda xy: (xy - self.origin) @ to_metres.T)
        self.new = self.old.copy()
        joined = []
        if len(parts) > 1:
            grown = shapely.buffer(self.old, TOUCH, quad_segs=1)
            pairs = shapely.STRtree(self.old).query(grown, "intersects").T.tolist()
            joined = [(a, b) for a, b in pairs if a < b and shares_wall(self.old[a], self.old[b])]
        self.block = components(len(parts), *np.array(joined, np.int64).reshape(-1, 2).T)
        self.members = groups(self.block)
        self.tries = dict.fromkeys(self.members, 0)

    def regularize(self) -> None:
        for block in self.members:
            self._try(block, "No regular shape fits within the tolerance.")
        while len(self.members) > 1 and (pair := self._conflict()) is not None:
            movable = [at for at in pair if self.new[at] is not self.old[at]]
            movable.sort(key=lambda at: self.old[at].area)
            if not any(self._trim(at, sum(pair) - at) for at in movable):
                self._try(self.block[movable[0]], "Its regular shape would overlap a neighbour.")
        for part, new, old in zip(self.parts, self.new, self.old):
            if new is not old:
                part.new = shapely.transform(new, self._placed)
                lines, step = (new.boundary, old.boundary), self.settings.tolerance / 4
                part.shift = max(furthest(*lines, step), furthest(*lines[::-1], step))

    def _placed(self, xy: Floats) -> Floats:
        """Back in the layer's coordinates."""
        return np.linalg.solve(self.to_metres, xy.T).T + self.origin

    def _try(self, block: int, failure: str) -> None:
        """Regularise a block, more cautiously than the last time; or else put it back as it was."""
        members, tolerance = self.members[block], self.settings.tolerance
        old = list(self.old[members])
        is_sound = not any(self.parts[at].reason for at in members)
        while is_sound and self.tries[block] < len(RETRIES):
            share, self.tries[block] = RETRIES[self.tries[block]], self.tries[block] + 1
            try:
                new = regular_block(
                    old, self.parts[members[0]].mode, share * tolerance, self.feedback
                )
            except (shapely.errors.GEOSException, ValueError):  # degenerate at this scale
                continue
            new = new and [_rounded(shape) for shape in new]
            if (
                new
                and all(keeps_promise(*pair, tolerance) for pair in zip(new, old))
                and self._stay_apart(members, new)
            ):
                self.new[members] = new
                return
        self.new[members] = old
        for at in members:
            part = self.parts[at]
            part.reason = part.reason or (
                failure if is_sound else "It shares a wall with an invalid polygon."
            )

    def _stay_apart(self, members: Ints, new: list[shapely.Polygon]) -> bool:
        """The parts of one multipolygon may not come to share a wall."""
        owned = groups(np.array([self.parts[at].owner for at in members])).values()
        return all(shapely.MultiPolygon([new[at] for at in own]).is_valid for own in owned)

    def _conflict(self) -> tuple[int, int] | None:
        """Two polygons that overlap now and did not before."""
        a, b = index_of(self.new).query(self.new, "intersects")
        for one, other in zip(*(side[self.block[a] < self.block[b]].tolist() for side in (a, b))):
            has_moved = any(self.new[at] is not self.old[at] for at in (one, other))
            overlaps = self.new[one].intersection(self.new[other]).area > 0
            if has_moved and overlaps and shared_area(self.old[one], self.old[other]) <= TOUCH**2:
                return one, other
        return None

    def _trim(self, at: int, other: int) -> bool:
        trimmed = self.new[at].difference(self.new[other].buffer(CLEARANCE, join_style="mitre"))
        trimmed = _rounded(trimmed)
        if fits := keeps_promise(trimmed, self.old[at], self.settings.tolerance):
            self.new[at] = trimmed
        return fits
