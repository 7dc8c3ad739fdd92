"""The points around any building of a layer, decoded file by file as they are asked for."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from ..cloud.classify import classify
from ..cloud.copc import runs_within
from ..cloud.lacks import Lacks
from ..cloud.points import DERIVED, Points
from ..cloud.raster import RasterFile
from ..cloud.survey import Survey
from ..cloud.twins import originals
from ..crs import CRS, Reprojection, Units
from ..errors import RoofsmithError
from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints
from ..geometry.boxes import grown, holds
from ..jobs.classing import lacks_of
from ..jobs.decoding import Wanted, decode
from ..jobs.job import Job
from ..jobs.store import Store
from ..settings import ClassSettings, ExtractSettings

# m around a building that are read. Finding the ground takes the wider, as far as points allow.
MARGIN, WIDE_MARGIN, WIDE_POINTS = 15.0, 40.0, 150_000
SLACK = 3.0  # m by which an outline may grow before its window is read again
UNCOVERED = 2.0  # m² by which it may grow before the classes are derived again
WINDOWS, IN_MEMORY = 16, 8_000_000  # that are kept, and the points of all but the newest
MOST_POINTS = 150_000_000  # kept on disk, at 30 bytes each
SMALL, LARGE = 2_000_000, 6_000_000  # points of a file that is never read in part, and on workers


@dataclass(frozen=True, eq=False)
class Window:
    """The classified points of a box, in the CRS and the units of the buildings."""

    box: Floats
    points: Points
    margin: float = MARGIN
    covered: shapely.Geometry | None = None  # by the outlines that helped to derive its classes

    def read(self, box: Floats) -> Points:
        return self.points[holds(box, self.points.xyz)]

    def serves(self, outline: shapely.Geometry, units: Units) -> bool:
        if not holds(
            self.box, grown(outline.bounds, (self.margin - SLACK) / units.plan).reshape(2, 2)
        ).all():
            return False
        return (
            self.covered is None
            or outline.difference(self.covered).area * units.plan**2 < UNCOVERED
        )


class OpenCloud:
    """It may be asked from several threads."""

    def __init__(
        self,
        sources: Sequence[str | Path],
        cloud_crs: CRS | None,
        classes: ClassSettings,
        crs: CRS | None,
        units: Units,
        feedback: Feedback,
    ) -> None:
        self._survey = survey = Survey.open(sources, feedback, cloud_crs, crs)
        self._classes, self._units = ExtractSettings(**vars(classes)), units
        self._there, self._back = Reprojection(crs, survey.crs), Reprojection(survey.crs, crs)
        self._tiles = shapely.box(*np.nan_to_num([tile.bounds for tile in survey.tiles]).T)
        self._stores: OrderedDict[int, Store] = OrderedDict()
        self._windows: list[Window] = []
        self._locks, self._lock = [threading.Lock() for _ in survey.tiles], threading.Lock()
        self._is_stale: dict[int, bool] = {}

    def close(self) -> None:
        """Deletes its files. QGIS ends without the clean-up that Python would do."""
        with self._lock:
            stores, self._stores = self._stores, OrderedDict()
        for store in stores.values():
            if store.keeper:
                store.keeper.discard()

    def at_hand(self, outline: shapely.Geometry) -> Window | None:
        """A window that was read before, and holds an outline with its surroundings."""
        return next((each for each in self._windows if each.serves(outline, self._units)), None)

    def around(
        self, outline: shapely.Geometry, beside: Sequence[shapely.Geometry], feedback: Feedback
    ) -> Window:
        """Where classes are missing, the outline and those `beside` it help to find them."""
        if window := self.at_hand(outline):
            return window
        unit, margin = self._units.plan, MARGIN
        points, files, lacks = self._read(box := grown(outline.bounds, margin / unit), feedback)
        if any(each.ground for each in lacks) and 0 < len(points) < WIDE_POINTS:
            side = float(np.prod(box[2:] - box[:2]) ** 0.5) * unit
            margin = min(MARGIN + side * ((WIDE_POINTS / len(points)) ** 0.5 - 1) / 2, WIDE_MARGIN)
            points, files, lacks = self._read(box := grown(outline.bounds, margin / unit), feedback)
        covers, units = shapely.get_parts([outline, *beside]), self._survey.units
        if len(points):
            there = shapely.transform(covers, self._there)
            points = classify(points, files, lacks, units, self._classes, feedback, there)
        z = points.xyz[:, 2] * (units.height / self._units.height)
        points = points.moved(np.column_stack([self._back(points.xyz[:, :2]), z]))
        covered = shapely.union_all(covers) if (points.clues & DERIVED).any() else None
        window = Window(box, points, margin, covered)
        earlier = self._windows[: WINDOWS - 1]
        fits = np.cumsum([len(each.points) for each in earlier]) <= IN_MEMORY
        self._windows = [window, *earlier[: np.count_nonzero(fits)]]
        return window

    def _read(self, box: Floats, feedback: Feedback) -> tuple[Points, Ints, list[Lacks]]:
        """The points in a box, without copies; the file of each; and what each file lacks."""
        box = self._there.box(box)
        stores = [own for at in self._tiles_at(box) if (own := self._store(at, box, feedback))]
        stores = [store for store in stores if store.sheets]
        pieces = [store.read_all(box)[0] for store in stores]
        points = Points.join(pieces)
        files = np.arange(len(pieces)).repeat(np.array([*map(len, pieces)], np.int64))
        order = points.order()
        order = order[originals(points[order], files[order]) == np.arange(len(order))]
        return points[order], files[order], [k for own in stores for k in lacks_of(own).values()]

    def _tiles_at(self, box: Floats) -> list[int]:
        """The files that reach into a box; if none does, those whose headers may be wrong."""
        west, south, east, north = shapely.bounds(self._tiles).T
        meets = (west <= box[2]) & (south <= box[3]) & (east >= box[0]) & (north >= box[1])
        if meets.any():
            return np.flatnonzero(meets).tolist()
        if not self._is_stale:
            self._is_stale = dict(enumerate(not t.has_true_bounds() for t in self._survey.tiles))
        return [at for at, is_stale in self._is_stale.items() if is_stale]

    def _store(self, at: int, box: Floats, feedback: Feedback) -> Store | None:
        """A file's points: those near the box if it can be read in part, and else all, once."""
        file = self._survey.tiles[at].file
        if file.count > SMALL and (isinstance(file, RasterFile) or runs_within(file, box[None])):
            try:
                return self._decoded(at, box[None], feedback)
            except RoofsmithError:
                if not isinstance(file, RasterFile):
                    raise
                return None  # it has only no-data there
        with self._locks[at]:
            store = self._stores.get(at) or self._decoded(at, None, feedback)
            with self._lock:
                self._stores[at] = store
                self._stores.move_to_end(at)
                counts = [self._survey.tiles[each].file.count for each in self._stores]
                if sum(counts) > MOST_POINTS and len(counts) > 4:  # as many meet at a corner
                    self._stores.popitem(last=False)
            return store

    def _decoded(self, at: int, boxes: Floats | None, feedback: Feedback) -> Store:
        survey = replace(self._survey, tiles=[self._survey.tiles[at]])
        with Job(feedback=feedback) as job:
            job.engage(boxes is None and survey.count > LARGE)
            return decode(survey, boxes, Wanted(self._classes), job, (0, 100))
