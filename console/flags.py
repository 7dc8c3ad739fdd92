"""Command-line flags made from a settings class."""

from __future__ import annotations

import argparse
from typing import Any, TypeVar

from ..core.options import describe

Settings = TypeVar("Settings")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_settings(parser: argparse.ArgumentParser, settings: type) -> None:
    for name, default, option in describe(settings):
        text = f"{option.title}. {option.help}".replace("%", "%%")
        if isinstance(default, bool):
            parser.add_argument(flag(name), action="store_true", help=text)
            continue
        values = default if isinstance(default, tuple) else (default,)
        parser.add_argument(
            flag(name),
            default=default,
            type=type(values[0]),
            nargs="+" if isinstance(default, tuple) else None,
            choices=list(option.choices) if option.choices else None,
            metavar=None if option.choices else "N",
            help=f"{text} Default: {' '.join(map(str, values))}.",
        )


def read_settings(arguments: argparse.Namespace, settings: type[Settings]) -> Settings:
    values: dict[str, Any] = {name: getattr(arguments, name) for name, *_ in describe(settings)}
    return settings(**{k: tuple(v) if isinstance(v, list) else v for k, v in values.items()})
