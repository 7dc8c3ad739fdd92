"""The files that an extraction can give besides its outlines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ..cloud.sources import ENDINGS
from ..cloud.survey import Survey
from ..cloud.writing import write_classified
from ..crs import CRS
from ..feedback import Feedback
from ..formats.provenance import Provenance
from ..formats.staging import Staging
from .inputs import survey_names
from .rasters import Models, Raster
from .store import Store

TIFF = (".tif", ".tiff")


@dataclass(frozen=True)
class Products:
    classified: Path | None = None
    dtm: Path | None = None
    dsm: Path | None = None

    def endings(self) -> dict[Path, tuple[str, ...]]:
        """Those that each of the files may have."""
        allowed = ((self.classified, ENDINGS), (self.dtm, TIFF), (self.dsm, TIFF))
        return {path: endings for path, endings in allowed if path}

    def write(
        self,
        survey: Survey,
        store: Store,
        cell_size: float,
        write_raster: Callable[[Raster, CRS | None, Path], None],
        staging: Staging,
        feedback: Feedback,
    ) -> None:
        origin = Provenance({"clouds": survey_names(survey)}).as_text()
        if self.classified:
            with staging.draft(self.classified) as draft:
                classes = store.classes_in_order(survey.count)
                write_classified(survey, classes, draft, feedback, origin)
        if self.dtm or self.dsm:
            models = Models(store, survey.units, cell_size, feedback)
            for path, make in ((self.dtm, models.dtm), (self.dsm, models.dsm)):
                if path:
                    with staging.draft(path) as draft:
                        write_raster(replace(make(), origin=origin), survey.crs, draft)
