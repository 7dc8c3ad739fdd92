"""The arguments that commands share, and flags made from a settings class."""

from __future__ import annotations

import argparse
from typing import Any, TypeVar

from ..core.crs import parse
from ..core.options import describe

Settings = TypeVar("Settings")
CLOUD = "A LAS, LAZ, PLY or text file, a surface model (DSM), a folder, a VPC or a VRT."


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_clouds(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    parser.add_argument("clouds", nargs="*" if optional else "+", metavar="CLOUD", help=CLOUD)
    add_cloud_crs(parser)


def add_cloud_crs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--crs", type=parse, help="The CRS of the clouds, where theirs is missing or wrong."
    )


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
            metavar=None
            if option.choices
            else "FOLDER"
            if option.is_folder
            else "ADDRESS"
            if default == ""
            else "N",
            help=text if default == "" else f"{text} Default: {' '.join(map(str, values))}.",
        )


def read_settings(arguments: argparse.Namespace, settings: type[Settings]) -> Settings:
    values: dict[str, Any] = {name: getattr(arguments, name) for name, *_ in describe(settings)}
    return settings(**{k: tuple(v) if isinstance(v, list) else v for k, v in values.items()})
