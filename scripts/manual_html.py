"""Renders the README and docs/*.md as HTML that a browser shows without a network."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path
from urllib.parse import urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

from roofsmith.ui.manual import START, TOPICS, forwarding_page

ROOT = Path(__file__).resolve().parents[1]
STYLE = "docs/manual.css"
MARKDOWN = MarkdownIt("commonmark").enable("table")
PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="stylesheet" href="{style}">
</head>
<body>
<main>
{body}</main>
<nav>
{menu}
</nav>
</body>
</html>
"""
FORWARDING_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="refresh" content="0; url={target}">
<title>Roofsmith</title>
</head>
<body><a href="{target}">Open the manual</a></body>
</html>
"""


@dataclass(frozen=True)
class Page:
    path: str  # in the plugin's folder
    title: str
    sections: dict[str, str]  # the headings of the second level, by their anchors
    body: str


def manual_files() -> dict[str, bytes]:
    """The whole manual, by its paths in the plugin's folder, which are those of its sources."""
    sources = [ROOT / f"{START}.md", *sorted(ROOT.glob("docs/*.md"))]
    pages = {page.path: page for page in map(read_page, sources)}
    menu = [pages[path] for path in _in_reading_order(sources[0])]
    texts = {path: _framed(page, menu) for path, page in pages.items()}
    texts.update(_forwarding_pages())
    texts[STYLE] = Path(__file__).with_name("manual.css").read_text("utf-8")
    pictures = {_path(each): each.read_bytes() for each in ROOT.glob("docs/images/*.png")}
    return {path: text.encode() for path, text in texts.items()} | pictures


def read_page(source: Path) -> Page:
    tokens = MARKDOWN.parse(source.read_text("utf-8"))
    headings = list(_anchored_headings(tokens))
    for link in _links(tokens):
        link.attrSet("href", _to_html(str(link.attrs["href"])))
    sections = {anchor: text for tag, anchor, text in headings if tag == "h2"}
    body = MARKDOWN.renderer.render(tokens, MARKDOWN.options, {})
    return Page(_to_html(_path(source)), headings[0][2], sections, body)


def _anchored_headings(tokens: list[Token]) -> Iterator[tuple[str, str, str]]:
    """The tag, anchor and text of each heading. It gets the anchor that GitHub would give it."""
    seen: list[str] = []
    for opening, inline in zip(tokens, tokens[1:]):
        if opening.type == "heading_open":
            text = "".join(child.content for child in inline.children or ())
            name = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            anchor = f"{name}-{seen.count(name)}" if name in seen else name
            seen.append(name)
            opening.attrSet("id", anchor)
            yield opening.tag, anchor, text


def _links(tokens: list[Token]) -> list[Token]:
    return [each for token in tokens for each in token.children or () if each.type == "link_open"]


def _to_html(address: str) -> str:
    """The address of the rendered page, if this one is that of a Markdown file of ours."""
    return address if urlsplit(address).scheme else re.sub(r"\.md(?=#|$)", ".html", address)


def _path(file: Path) -> str:
    return file.relative_to(ROOT).as_posix()


def _in_reading_order(start: Path) -> list[str]:
    """The start page, and then the pages that its last table lists."""
    tokens = MARKDOWN.parse(start.read_text("utf-8"))
    table = max(at for at, token in enumerate(tokens) if token.type == "table_open")
    linked = [str(link.attrs["href"]) for link in _links(tokens[table:])]
    return [_to_html(path) for path in (_path(start), *linked) if path.endswith(".md")]


def _framed(page: Page, menu: list[Page]) -> str:
    entries = []
    for other in menu:
        kind = "here" if other is page else "page"
        entries.append(_entry(kind, _relative(other.path, page.path), other.title))
        if other is page:
            entries += [_entry("section", f"#{at}", text) for at, text in page.sections.items()]
    style = _relative(STYLE, page.path)
    return PAGE.format(
        title=escape(page.title), style=style, body=page.body, menu="\n".join(entries)
    )


def _entry(kind: str, address: str, text: str) -> str:
    return f'<a class="{kind}" href="{escape(address)}">{escape(text)}</a>'


def _relative(target: str, page: str) -> str:
    return posixpath.relpath(target, posixpath.dirname(page) or ".")


def _forwarding_pages() -> Iterator[tuple[str, str]]:
    for algorithm, (page, anchor) in TOPICS.items():
        path = forwarding_page(algorithm)
        target = _relative(f"docs/{page}.html", path) + (f"#{anchor}" if anchor else "")
        yield path, FORWARDING_PAGE.format(target=target)
