"""Roofsmith: valid, semantic 3D buildings from LiDAR and drone point clouds."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls. The command line imports this package without QGIS."""
    from .plugin import RoofsmithPlugin

    return RoofsmithPlugin(iface)
