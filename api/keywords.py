"""Settings, paths and CRSs from keywords, in the forms that people write them in."""

from __future__ import annotations

import difflib
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.crs import CRS, parse
from ..core.errors import RoofsmithError
from ..core.options import Option, describe
from . import host


def settings_of(keywords: Mapping[str, Any], *kinds: type) -> list[Any]:
    """One object of each settings class. A keyword that is None leaves the default."""
    known = [name for kind in kinds for name, *_ in describe(kind)]
    for name in keywords:
        if name not in known:
            like = difflib.get_close_matches(name.lower(), known, 1)
            hint = f" Did you mean {like[0]}?" if like else ""
            raise RoofsmithError(f"{name!r} is no setting.{hint} The settings: {', '.join(known)}.")
    return [
        kind(
            **{
                name: _setting(name, keywords[name], default, option)
                for name, default, option in describe(kind)
                if keywords.get(name) is not None
            }
        )
        for kind in kinds
    ]


def _setting(name: str, value: Any, default: Any, option: Option) -> Any:
    if not isinstance(default, tuple):
        return _single(name, value, default, option)
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    values = value if isinstance(value, Iterable) else [value]
    return tuple(sorted({_single(name, each, default[0], option) for each in values}))


def _single(name: str, value: Any, default: Any, option: Option) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if option.choices:
        return choice(name, value, option.choices)
    if option.is_folder:
        return value and str(as_path(value, name))
    if isinstance(default, bool):
        if isinstance(value, int) and value in (0, 1):
            return bool(value)
        wanted = "True or False"
    elif isinstance(default, str):
        if isinstance(value, str):
            return value
        wanted = "text"
    else:
        number = _number(value)
        if number is not None and (isinstance(default, float) or number.is_integer()):
            return type(default)(number)
        wanted = "a number" if isinstance(default, float) else "a whole number"
    raise RoofsmithError(f"{name} cannot be {value!r}. Give {wanted}.")


def _number(value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, (str, numbers.Real)):
        return None
    try:
        return float(value)
    except (ValueError, OverflowError):
        return None


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """The choice that is meant.

    >>> [choice("lod", each, ["0", "2.2", "3"]) for each in (0, 2.2, "LoD2.2", 3.0)]
    ['0', '2.2', '2.2', '3']
    """
    text = str(value).strip().lower().removeprefix("lod")
    number = _number(text)
    for each in choices:
        if each == text or (number is not None and number == _number(each)):
            return each
    raise RoofsmithError(f"{name} cannot be {value!r}. Use {', '.join(choices)}.")


def is_path(value: Any) -> bool:
    return isinstance(value, (str, os.PathLike))


def as_path(value: Any, name: str) -> Path:
    if not is_path(value):
        raise RoofsmithError(f"{name} cannot be {described(value)}. Give a path.")
    return Path(os.path.expanduser(value))


def as_raster(value: Any, name: str) -> Any:
    """A path, or a QGIS layer as it is."""
    return value if host.is_qgis_object(value) else as_path(value, name)


def as_crs(value: Any) -> CRS | None:
    """From text, an EPSG number, or the CRS of pyproj, QGIS, rasterio or fiona."""
    if host.is_qgis_object(value) and hasattr(value, "toWkt"):
        from ..qgis_data import from_qgis

        return from_qgis(value)
    if isinstance(value, np.generic):
        value = value.item()
    return parse(value) if value else None


def described(value: Any) -> str:
    """What an error calls an argument of the wrong kind."""
    return "None" if value is None else f"of type {type(value).__name__}"
