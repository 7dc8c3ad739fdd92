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
from ..cloud.points import Points
from ..cloud.raster import RasterFile
from ..cloud.survey import Survey
from ..cloud.twins import originals
from ..crs import CRS, Reprojection, Units
from ..errors import RoofsmithError
from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..geometry.boxes import grown, holds
from ..jobs.classing import lacks_of
from ..jobs.decoding import Wanted, decode
from ..jobs.job import Job
from ..jobs.store import Store
from ..settings import ClassSettings, ExtractSettings

MARGIN = 15.0  # m around a building in which its ground and its neighbours are looked for
SLACK = 3.0  # m by which an outline may grow before its window is read again
WINDOWS = 12  # kept in memory
MOST_POINTS = 150_000_000  # kept on disk, at 30 bytes each
SMALL, LARGE = 2_000_000, 6_000_000  # points of a file that is never read in part, and on workers


@dataclass(frozen=True, eq=False)
class Window:
    """The classified points of a box, in the CRS and the units of the buildings."""

    box: Floats
    points: Points

    def read(self, box: Floats) -> Points:
        return self.points[holds(box, self.points.xyz)]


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

    def at_hand(self, outline: shapely.Geometry) -> Window | None:
        """A window that was read before, and holds an outline with its surroundings."""
        corners = grown(outline.bounds, (MARGIN - SLACK) / self._units.plan).reshape(2, 2)
        return next((each for each in self._windows if holds(each.box, corners).all()), None)

    def around(self, outline: shapely.Geometry, feedback: Feedback) -> Window:
        if window := self.at_hand(outline):
            return window
        box = grown(outline.bounds, MARGIN / self._units.plan)
        window = Window(box, self._points(box, outline, feedback))
        self._windows = [*self._windows[1 - WINDOWS :], window]
        return window

    def _points(self, box: Floats, outline: shapely.Geometry, feedback: Feedback) -> Points:
        box, survey = self._there.box(box), self._survey
        stores = [self._store(at, box, feedback) for at in self._tiles_at(box)]
        stores = [store for store in stores if store and store.sheets]
        pieces = [store.read_all(box)[0] for store in stores if store]
        points = Points.join(pieces)
        if len(points):
            files = np.arange(len(pieces)).repeat([len(piece) for piece in pieces])
            order = points.order()
            order = order[originals(points[order], files[order]) == np.arange(len(order))]
            lacks = [self._lacks(store) for store in stores if store]
            covers = shapely.get_parts(shapely.transform(outline, self._there))
            points = classify(
                points[order], files[order], lacks, survey.units, self._classes, feedback, covers
            )
        z = points.xyz[:, 2] * (survey.units.height / self._units.height)
        return points.moved(np.column_stack([self._back(points.xyz[:, :2]), z]))

    @staticmethod
    def _lacks(store: Store) -> Lacks:
        (lacks,) = lacks_of(store).values()
        return lacks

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
