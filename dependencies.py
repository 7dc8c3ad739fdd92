"""Loads the Python packages that need care inside QGIS."""

from __future__ import annotations

import importlib
import os
import sys


def load_shapely() -> None:
    """Import shapely so that it calls the GEOS it came with.

    On Linux, QGIS has already loaded its own GEOS. A shapely wheel would take the functions that
    both have from QGIS's and the newer ones from its own, and the mixture crashes QGIS.
    """
    if sys.platform != "linux" or not hasattr(os, "RTLD_DEEPBIND"):
        return
    importlib.import_module("numpy")  # which shapely imports, and which must load as usual
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
    try:
        importlib.import_module("shapely")
    finally:
        sys.setdlopenflags(flags)
