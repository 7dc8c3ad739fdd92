"""The tiles of a virtual point cloud: a `.vpc`, or a `.vpz`, which is a ZIP with one in it."""

from __future__ import annotations

import json
import lzma
import os
import unicodedata
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from urllib.parse import urlparse
from urllib.request import url2pathname

from ..errors import RoofsmithError, explaining
from ..feedback import Feedback
from ..formats.text import PADDING, marked_encoding, read_text
from ..remote import is_remote, without_secrets

VIRTUAL = (".vpc", ".vpz")
MOST_BYTES = 500_000_000  # unpacked; a tile takes a few thousand
# What `zipfile` raises for damage, a password, or a compression that it lacks.
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


def is_overview(path: Path, virtual: list[Path]) -> bool:
    """Whether it is the thinned copy that PDAL writes beside one of these virtual clouds."""
    return any(path.name.startswith(f"{each.stem}-overview") for each in virtual)


def tiles_of(vpc: Path, feedback: Feedback) -> list[Path]:
    try:
        items = json.loads(_text(vpc, feedback).rstrip(PADDING + "\r"))["features"]
        assets = [item["assets"] for item in items]
        links = [str((own.get("data") or next(iter(own.values())))["href"]) for own in assets]
    except (
        RecursionError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        StopIteration,
    ) as error:
        raise RoofsmithError(
            f"{vpc} is not a readable virtual point cloud ({error!r}). Build it again, or choose "
            "the folder of its tiles."
        ) from error
    if not links:
        raise RoofsmithError(f"{vpc} lists no tiles. Build it again.")
    return [_tile(vpc, link) for link in links]


def _text(vpc: Path, feedback: Feedback) -> str:
    """Its first bytes tell whether it is zipped, since either kind gets renamed to the other."""
    with explaining(vpc), vpc.open("rb") as file:
        is_zipped = file.read(2) == b"PK"
    if not is_zipped:
        return read_text(vpc, feedback)
    try:
        content = _unzipped(vpc)
    except (OSError, *DAMAGE) as error:
        raise RoofsmithError(
            f"{vpc} cannot be unzipped ({error}). Copy it or build it again, or choose the folder "
            "of its tiles."
        ) from error
    try:
        return content.decode(marked_encoding(content) or "utf-8-sig")
    except UnicodeError as error:
        raise RoofsmithError(f"{vpc} is not in UTF-8. Unzip it, and choose the .vpc.") from error


def _unzipped(vpz: Path) -> bytes:
    with zipfile.ZipFile(vpz) as archive:
        entries = [entry for entry in archive.infolist() if _is_vpc(PurePosixPath(entry.filename))]
        if len(entries) != 1:
            raise RoofsmithError(
                f"{vpz} holds {len(entries)} .vpc files, and must hold one. Build it again, or "
                "choose the folder of its tiles."
            )
        if entries[0].file_size > MOST_BYTES:
            raise RoofsmithError(
                f"{vpz} unzips to {entries[0].file_size / 1e6:,.0f} MB, which is more than is "
                "read. Choose the folder of its tiles."
            )
        if entries[0].flag_bits & 1:
            raise RoofsmithError(f"{vpz} has a password. Unzip it, and choose the .vpc.")
        with archive.open(entries[0]) as file:
            return file.read(entries[0].file_size + 1)


def _is_vpc(name: PurePosixPath) -> bool:
    """The Finder adds a `._` file for each that it zips."""
    return name.suffix.lower() == ".vpc" and not name.name.startswith("._")


def _tile(vpc: Path, link: str) -> Path:
    if link.startswith("file:"):
        link = url2pathname(urlparse(link).path)
    tile = vpc.parent / link.replace("\\", "/")
    # macOS may store an accent apart from its letter, and other systems tell the two forms apart.
    for name in (str(tile), *(unicodedata.normalize(form, str(tile)) for form in ("NFC", "NFD"))):
        if os.path.isfile(name):  # which, unlike Path's, takes any text
            return Path(name)
    if is_remote(link):
        raise RoofsmithError(
            f"{vpc} lists {without_secrets(link)}, which is not on this computer. Download it."
        )
    raise RoofsmithError(f"{vpc} lists {tile}, which is missing. Put it back or rebuild the VPC.")
