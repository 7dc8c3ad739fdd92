"""Loads libraries late, and without the optional ones that they would load for other users."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..core.formats.layer_files import LayerFiles

# laspy takes the first to read from servers, and pyogrio the others for data frames.
UNUSED = ("requests", "pandas", "geopandas", "pyarrow")


@contextmanager
def without_unused() -> Iterator[None]:
    """What is imported meanwhile finds the `UNUSED` libraries missing, unless they are loaded."""
    hidden = [name for name in UNUSED if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def layer_files() -> LayerFiles:
    """The reader and writer of layers. Its GDAL takes a while to load."""
    with without_unused():
        from . import layers

    return layers
