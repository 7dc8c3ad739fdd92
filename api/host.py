"""Reads and writes GIS files with QGIS's GDAL inside QGIS, and with pyogrio and rasterio elsewhere.

A process must never load both, and the plugin's ZIP has only the first.
"""

from __future__ import annotations

import sys
from types import ModuleType
from typing import TYPE_CHECKING

from .. import dependencies

if TYPE_CHECKING:
    from ..core.formats.layer_files import LayerFiles


def is_in_qgis() -> bool:
    return "qgis.core" in sys.modules


def is_qgis_object(value: object) -> bool:
    return any(kind.__module__.startswith("qgis.") for kind in type(value).__mro__)


def layers() -> LayerFiles:
    if is_in_qgis():
        from . import qgis_layers

        return qgis_layers
    from ..console import layers

    return layers


def rasters() -> ModuleType:
    """A module with `open_terrain`, `open_windows` and `write_raster`."""
    if is_in_qgis():
        from . import qgis_rasters

        return qgis_rasters
    from ..console import rasters

    return rasters


def _load_packages() -> None:
    """As the plugin does when it starts, which in a PyQGIS script it has not."""
    from qgis.core import QgsApplication

    folder = dependencies.private_folder(QgsApplication.qgisSettingsDirPath())
    if missing := dependencies.load(folder, dependencies.REQUIRED):
        raise ImportError(
            f"Roofsmith needs {', '.join(map(str, missing))}. Install them with Plugins › "
            "Roofsmith › Install Python packages."
        )


if is_in_qgis():
    _load_packages()
