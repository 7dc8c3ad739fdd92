"""A surface model and an image, from rasters or from a cloud, as the features ask for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional

import numpy as np
import shapely

from ..cloud.nodata import is_height
from ..cloud.points import BUILDING, GROUND, IS_BUILDING, IS_GROUND, Points
from ..cloud.survey import Survey
from ..crs import CRS, Reprojection, Units
from ..geometry.arrays import Floats
from ..geometry.boxes import grown, holds, within
from ..geometry.neighbourhoods import tops
from ..jobs.decoding import Wanted, decode
from ..jobs.job import Job, Span
from ..jobs.store import Store
from ..model import CityModel
from ..settings import ClassSettings
from .sketch import Evidence, Image

CELL = 0.5  # m
PIXEL = 0.2  # m
MAX_CELLS = 250_000  # around one building
SPARE = 3.0  # m of the cloud that are kept beyond the box of each building

# The values of a raster in a box of the model's CRS, resampled to (columns, rows); NaN for no data.
Window = Callable[[Floats, int, int], Floats]
# A raster as it is seen from a CRS, with the mean of so many of its first bands.
RasterWindows = Callable[[Optional[CRS], int], Window]


@dataclass(frozen=True, eq=False)
class Sources:
    """What a model is held against. A DSM is used instead of the clouds."""

    clouds: Sequence[str | Path] = ()
    crs: CRS | None = None  # replaces the clouds' own
    dsm: RasterWindows | None = None
    image: RasterWindows | None = None

    def opened(self, model: CityModel, boxes: Floats, job: Job, span: Span) -> OpenSources:
        """Ready to be read in these boxes, which are in metres."""
        cloud = dsm = image = None
        if self.dsm:
            dsm = raster_surface(self.dsm(model.crs, 1), model.units)
        elif self.clouds:
            survey = Survey.open(list(self.clouds), job.feedback, self.crs, model.crs)
            cloud = StoredCloud.of(survey, model, boxes, job, span)
        else:
            job.feedback.pushWarning("Without a cloud or a DSM, most errors cannot be seen.")
        if self.image:
            image = raster_image(self.image(model.crs, 3), model.units)
        return OpenSources(cloud, dsm, image)


@dataclass(frozen=True, eq=False)
class OpenSources:
    """They stay in the main process, since workers cannot ask a layer."""

    cloud: StoredCloud | None
    dsm: Callable[[Floats], Floats] | None
    image: Callable[[Floats], Image] | None

    def excerpts(self, boxes: Floats) -> list[Excerpt]:
        """One for each building of a batch."""
        cloud = self.cloud and self.cloud.part(boxes)
        return [
            Excerpt(
                cloud, self.dsm(box) if self.dsm else None, self.image(box) if self.image else None
            )
            for box in boxes
        ]


@dataclass(frozen=True, eq=False)
class Excerpt:
    """What a worker is sent of the data in the box of one building."""

    cloud: StoredCloud | None
    cells: Floats | None  # of the DSM
    image: Image | None

    def evidence(self) -> Evidence:
        """The rasters were read beforehand, so they answer with that box whichever is asked for."""
        cloud, cells, pixels = self.cloud, self.cells, self.image
        image = None if pixels is None else lambda box: pixels
        if cloud:
            return Evidence(cloud.surface, image, cloud.points)
        return Evidence(None if cells is None else lambda box: cells, image)


@dataclass(frozen=True, eq=False)
class StoredCloud:
    """Decoded clouds as they are seen from a model: in its CRS, and in metres."""

    store: Store
    units: Units  # of the model in plan, and of the clouds in height
    there: Reprojection
    back: Reprojection
    is_classified: bool  # as a whole, which one part of the store cannot tell

    @classmethod
    def of(
        cls, survey: Survey, model: CityModel, boxes: Floats, job: Job, span: Span
    ) -> StoredCloud:
        there, back = Reprojection(model.crs, survey.crs), Reprojection(survey.crs, model.crs)
        wanted = shapely.box(*(grown(boxes, SPARE) / model.units.plan).T)
        wanted = shapely.bounds(shapely.transform(wanted, there)).reshape(-1, 4)
        job.begin(survey, ClassSettings())
        store = decode(survey, wanted, Wanted(ClassSettings()), job, span)
        is_classified = bool(store.clues & IS_GROUND and store.clues & IS_BUILDING)
        return cls(store, Units(model.units.plan, survey.units.height), there, back, is_classified)

    def part(self, boxes: Floats) -> StoredCloud:
        """What a task that stays near these boxes needs to be sent."""
        box = np.append(boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0))
        return replace(self, store=self.store.part(self._in_store(grown(box, SPARE))))

    def points(self, box: Floats) -> Points:
        """All those in a box, with the noise and the withheld."""
        points = self._around(box)
        return points[holds(box, points.xyz)]

    def surface(self, box: Floats) -> Floats:
        return within(cloud_tops(self._around(box), Units(), self.is_classified), box)

    def _around(self, box: Floats) -> Points:
        """Those in a box and in the cells that its edges cut."""
        points = self.store.read(self._in_store(grown(box, 2 * CELL)))
        points.xyz[:, :2] = self.back(points.xyz[:, :2])
        return points.moved(points.xyz * self.units.scale)

    def _in_store(self, box: Floats) -> Floats:
        return self.there.box(box / self.units.plan)


def cloud_tops(points: Points, units: Units, is_classified: bool = True) -> Floats:
    """The highest point of each cell. In a classified cloud, only buildings and ground count."""
    kept = points.is_usable
    if is_classified:
        kept &= np.isin(points.classes, (BUILDING, GROUND))
    return tops(points.xyz[kept] * units.scale, CELL)


def _grid(box: Floats, cell: float) -> tuple[Floats, int, int, float]:
    cell = max(cell, ((box[2] - box[0]) * (box[3] - box[1]) / MAX_CELLS) ** 0.5)
    low, high = np.floor(box[:2] / cell), np.ceil(box[2:] / cell)
    return np.append(low, high) * cell, int(high[0] - low[0]), int(high[1] - low[1]), cell


def raster_surface(window: Window, units: Units) -> Callable[[Floats], Floats]:
    def read(box: Floats) -> Floats:
        box, columns, rows, cell = _grid(np.asarray(box), CELL)
        z = window(box / units.plan, columns, rows)
        row, column = np.nonzero(is_height(z.ravel()).reshape(z.shape))
        z = z * units.height
        return np.column_stack(
            [box[0] + (column + 0.5) * cell, box[3] - (row + 0.5) * cell, z[row, column]]
        )

    return read


def raster_image(window: Window, units: Units) -> Callable[[Floats], Image]:
    def read(box: Floats) -> Image:
        box, columns, rows, cell = _grid(np.asarray(box), PIXEL)
        return Image(window(box / units.plan, columns, rows), box[0], box[3], cell)

    return read
