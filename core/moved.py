"""Keeps the modules that have moved importable under the names that they were released with."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

CORE = __name__.rpartition(".")[0]  # the plugin's folder may have any name
MOVED = {
    "arrays": "geometry.arrays",
    "axes": "geometry.axes",
    "building": "modelling.record",
    "drafts": "modelling.candidates",
    "elements": "model.xbml_elements",
    "extraction": "outline.extraction",
    "footprints": "model.footprints",
    "gathering": "jobs.gathering",
    "inspection": "modelling.inspection",
    "interpreter": "workers.interpreter",
    "ladder": "modelling.ladder",
    "neighbourhoods": "geometry.neighbourhoods",
    "objects": "model.documents",
    "parts": "modelling.parts",
    "plots": "jobs.footprint_points",
    "roof.site": "roof.evidence",
    "tiles": "jobs",
    "tiles.batches": "jobs.batches",
    "tiles.blocks": "jobs.blocks",
    "tiles.decoding": "jobs.decoding",
    "tiles.folder": "jobs.folder",
    "tiles.job": "jobs.job",
    "tiles.rasters": "jobs.rasters",
    "tiles.records": "jobs.records",
    "tiles.store": "jobs.store",
    "tiles.tracing": "jobs.tracing",
}
_TODAY = {f"{CORE}.{old}": f"{CORE}.{new}" for old, new in MOVED.items()}


class _OldNames:
    """Finds an old name, and loads it as the very module that has taken its place."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _TODAY else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes a stand-in, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_TODAY[module.__name__])


def keep_old_names() -> None:
    """Go before Python's own finders, which would load `tiles.store` a second time from `jobs`.

    QGIS reloads a plugin without ending Python, and does not know of the old names. So an earlier
    finder, and the modules that it gave, may have to make way.
    """
    for name in _TODAY:
        sys.modules.pop(name, None)
    others = [finder for finder in sys.meta_path if type(finder).__module__ != __name__]
    sys.meta_path[:] = [_OldNames(), *others]
