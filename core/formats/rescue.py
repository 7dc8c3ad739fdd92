"""Keeps a finished model when its outputs cannot be written."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import RoofsmithError
from ..model import CityModel
from .cityjson import write_cityjsonseq
from .staging import Kept, rescue_folder


@contextmanager
def rescuing(model: CityModel, *failures: type[Exception]) -> Iterator[None]:
    """On a `RoofsmithError` or one of the `failures`, the message tells where the model is."""
    failures = (RoofsmithError, *failures)
    try:
        yield
    except Kept:
        raise
    except failures as error:
        try:
            path = rescue_folder() / "buildings.city.jsonl"
            with path.open("wb") as file:
                write_cityjsonseq(model, model.buildings, file)
        except (OSError, RoofsmithError):
            raise error from None
        raise Kept(
            f"{error} The buildings are kept in {path}. 'Import a city model' reads it."
        ) from error
