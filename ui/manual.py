"""Where the manual is, and where it tells of each algorithm.

The ZIP has the manual as HTML. A checkout has only the Markdown that it is made from.
"""

from __future__ import annotations

from pathlib import Path

ROOT = Path(__file__).parents[1]
START = "README"
# By the name of an algorithm: its page under docs, and the anchor of its heading there.
TOPICS = {
    "reconstruct": ("reconstruct", ""),
    "layered": ("reconstruct", "towers-spires-and-domes"),
    "roofplanes": ("reconstruct", "detect-roof-planes"),
    "Reconstruct in stages": ("outlines", "reconstruct-in-stages"),
    "extract": ("outlines", "extract-buildings-from-a-point-cloud"),
    "regularize": ("outlines", "regularize-outlines"),
    "facades": ("facades", ""),
    "buildxbml": ("xbml", ""),
    "import": ("quality", "import-a-city-model"),
    "export": ("quality", "export-a-city-model"),
    "validate": ("quality", "validate-a-city-model"),
    "accuracy": ("quality", "measure-the-accuracy-of-a-city-model"),
    "classifyerrors": ("errors", ""),
    "Reconstruct and check": ("errors", "reconstruct-and-check"),
    "trainclassifier": ("errors", "train-an-error-classifier"),
    "evaluateclassifier": ("errors", "evaluate-an-error-classifier"),
    "detectchanges": ("changes", ""),
}


def start_url() -> str:
    """The address of the manual's first page, for `QDesktopServices.openUrl(QUrl(...))`."""
    return _address(f"{START}.html", f"{START}.md")


def help_url(algorithm: str) -> str:
    """The address that the Help button of an algorithm opens."""
    if algorithm not in TOPICS:
        return start_url()
    page, _ = TOPICS[algorithm]
    return _address(forwarding_page(algorithm), f"docs/{page}.md")


def forwarding_page(algorithm: str) -> str:
    """The path in the ZIP of a page that sends the browser on to an algorithm's heading.

    Help cannot name the anchor itself, since Windows drops it from the address of a local file.
    """
    return f"docs/help/{algorithm.lower().replace(' ', '-')}.html"


def _address(packaged: str, source: str) -> str:
    return (ROOT / (packaged if (ROOT / packaged).exists() else source)).absolute().as_uri()
