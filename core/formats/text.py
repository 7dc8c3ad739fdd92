"""Turns a user's file into text or XML, whatever its encoding and line ends."""

from __future__ import annotations

import codecs
import locale
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import RoofsmithError, explaining
from ..feedback import Feedback, stop_if_cancelled

if TYPE_CHECKING:
    from lxml import etree

Element = Any
PIECE = 1 << 20  # bytes or characters read at once
MAX_BYTES = 2_000_000_000  # of a file that is held in memory whole
MAX_XML_DEPTH = 256  # libxml2's own limit
WESTERN = "cp1252"
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it starts
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
PADDING = "\ufeff\x00\x1a \t\n"  # \x1a is DOS's end of file


def marked_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the zeros among the first bytes show it.

    >>> marked_encoding("{}".encode("utf-16-be")), marked_encoding(b"{}")
    ('utf-16-be', None)
    """
    marked = (name for mark, name in MARKS.items() if start.startswith(mark))
    return next(marked, None) or ZEROS.get("".join("x" if byte else "0" for byte in start[:4]))


def _start(path: Path) -> bytes:
    with explaining(path), path.open("rb") as file:
        return file.read(PIECE)


def likely_encoding(path: Path) -> str:
    """From the first bytes alone: enough for a file of which only the numbers are kept."""
    start = _start(path)
    is_utf8 = (
        start.startswith(codecs.BOM_UTF8) or "\ufffd" not in start.decode(errors="replace")[:-1]
    )
    return marked_encoding(start) or ("utf-8" if is_utf8 else _code_page())


def first_character(path: Path) -> str:
    """The first that is not blank, which tells JSON from XML. Empty if there is none."""
    start = _start(path)
    text = start.decode(marked_encoding(start) or "utf-8", "replace")
    return text.lstrip(PADDING + "\r\x1e")[:1]


def encoding_of(path: Path, feedback: Feedback) -> str:
    """By its mark; else UTF-8 if it is that; else as declared; else a code page, with a warning."""
    start = _start(path)
    if marked := marked_encoding(start):
        return marked
    declared = _declared(start)
    has_utf8, stray = _scan(path, feedback)
    if stray is None:
        return "utf-8" if has_utf8 else declared or "utf-8"
    if declared:
        return declared
    line, word = stray
    page = _code_page()
    shown = word.decode(page, "replace")
    if has_utf8:
        raise RoofsmithError(
            f"{path} is only partly in UTF-8: not so in line {line} ({shown!r}). Check that text, "
            "and save the file as UTF-8."
        )
    feedback.pushWarning(
        f"{path} is not in UTF-8 and does not name its encoding. It is read as {page}, which gives "
        f"{shown!r} in line {line}. If that is wrong, save the file as UTF-8."
    )
    return page


def _declared(start: bytes) -> str | None:
    """Editors change a file's encoding and leave its declaration, so a claim of Unicode is void."""
    match = DECLARATION.match(start)
    try:
        name = codecs.lookup(match[1].decode()).name if match else "ascii"
        is_plausible = b"<?xml".decode(name) == "<?xml"
    except (LookupError, ValueError):
        return None
    return name if is_plausible and not name.startswith(("utf", "ascii")) else None


def _scan(path: Path, feedback: Feedback) -> tuple[bool, tuple[int, bytes] | None]:
    """Whether it has UTF-8 beyond ASCII, and the first line and word that are not UTF-8."""
    has_utf8, line = False, 1
    with explaining(path), path.open(encoding="utf-8", errors="surrogateescape") as file:
        while piece := file.read(PIECE):
            stop_if_cancelled(feedback)
            stray = None
            if not piece.isascii():
                stray = re.search("[\udc80-\udcff]", piece)
                has_utf8 = has_utf8 or bool(re.search("[^\0-\x7f\udc80-\udcff]", piece))
            good = piece[: stray.start()] if stray else piece
            line += good.count("\n")
            if stray:
                before = re.split(r"[^\w-]", good[-20:])[-1]
                after = re.split(r"[^\w\udc80-\udcff-]", piece[stray.start() :][:20])[0]
                return has_utf8, (line, (before + after).encode("utf-8", "surrogateescape"))
    return has_utf8, None


def _code_page() -> str:
    """The one in which this computer's programs save, if it is a Windows one."""
    own = codecs.lookup(locale.getpreferredencoding(False)).name
    return own if own.startswith("cp") else WESTERN


def pieces(path: Path, encoding: str, errors: str = "strict") -> Iterator[str]:
    """The text bit by bit, without byte-order marks at its start, with `\\n` for every line end."""
    with explaining(path), path.open(encoding=encoding, errors=errors) as file:
        try:
            piece = file.read(PIECE).lstrip("\ufeff")
            while piece:
                yield piece
                piece = file.read(PIECE)
        except UnicodeError as error:
            raise RoofsmithError(
                f"{path} seems to be in {encoding}, but is not so throughout. It may be cut short. "
                "Copy it again, or save it as UTF-8."
            ) from error


def read_text(path: Path, feedback: Feedback, limit: int = MAX_BYTES) -> str:
    _check_size(path, limit)
    return "".join(pieces(path, encoding_of(path, feedback)))


def parse_xml(path: Path, feedback: Feedback, limit: int = MAX_BYTES) -> Element:
    """The root, without comments. Each element's `sourceline` is its line in the file."""
    _check_size(path, limit)
    *_, root = stream_xml(path, feedback, ["{}no-element"])
    return root


def stream_xml(path: Path, feedback: Feedback, tags: Sequence[str]) -> Iterator[Element]:
    """Each element with one of these tags as it ends, and last the root. Nothing else is loaded."""
    from lxml import etree  # a run on point clouds alone does not wait for it to load

    if not first_character(path):
        raise RoofsmithError(f"{path} is empty. Choose another file.")
    parser = etree.XMLPullParser(
        tag=tags,
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        for piece in _xml_pieces(path, feedback):
            stop_if_cancelled(feedback)
            parser.feed(piece.encode("utf-8", "replace"))
            _raise_first_error(parser)
            yield from _ended(parser)
        root = parser.close()
        yield from _ended(parser)
        yield root
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in str(error):
            raise RoofsmithError(
                f"{path} nests elements more than {MAX_XML_DEPTH} deep, in line {error.lineno}. No "
                "model needs that: export it again."
            ) from error
        raise RoofsmithError(
            f"{path} is not well-formed XML: {error.msg}. Correct that place, or copy the file "
            "again if it is cut short."
        ) from error


def _ended(parser: etree.XMLPullParser) -> Iterator[Element]:
    return (element for _, element in parser.read_events() if element.getparent() is not None)


def _raise_first_error(parser: etree.XMLPullParser) -> None:
    """With entities off, lxml passes over an unknown one, and then parses nothing more."""
    from lxml import etree

    for entry in parser.feed_error_log.filter_from_fatals():
        message = f"{entry.message}, line {entry.line}"
        raise etree.XMLSyntaxError(message, entry.type, entry.line, entry.column)


def _xml_pieces(path: Path, feedback: Feedback) -> Iterator[str]:
    """Without the declaration, which may be stale or follow blank lines, but with its line ends."""
    last = ""
    for piece in pieces(path, encoding_of(path, feedback)):
        if "<!ENTITY" in last[-8:] + piece:
            raise RoofsmithError(
                f"{path} declares XML entities, which can exhaust memory or read other files. "
                "Remove its <!DOCTYPE ...>, and write their text in their place."
            )
        if not last and (start := re.match(r"\s*<\?xml\s[^>]*>", piece)):
            piece = " " + "\n" * start[0].count("\n") + piece[start.end() :]
        yield last
        last = piece
    yield last.rstrip(PADDING)


def _check_size(path: Path, limit: int) -> None:
    with explaining(path):
        size = path.stat().st_size
    if size > limit:
        raise RoofsmithError(
            f"{path} has {size / 1e6:,.0f} MB, and the most that is read is {limit / 1e6:,.0f} MB. "
            "Split it into smaller files."
        )
