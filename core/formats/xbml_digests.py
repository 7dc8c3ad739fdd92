"""Digests of XBML elements, which tell what was edited since a file was written.

They depend on values alone, not on how a file spells them. Files hold them, so a change here needs
a new version of XBML.
"""

from __future__ import annotations

import hashlib
import itertools
import json
from collections.abc import Sequence
from typing import Any

from ..crs import Units
from ..model import xbml_elements as xbml
from .xbml_values import text_of, texts_of

DIGITS = 10  # hexadecimal; one edit in a million million goes unseen


def digest_of(elements: Sequence[xbml.Element]) -> str:
    """The digest of all that the elements hold."""
    return _hashed([_content(each) for each in elements])


def shape_digest(parts: Sequence[xbml.Part], units: Units) -> str:
    """The digest of where the parts stand and of their shapes, whatever their order."""
    placed = [[*map(text_of, (part.x, part.y, part.z)), part_shape(part)] for part in parts]
    return _hashed([f"{units.plan:.6g} {units.height:.6g}", sorted(placed)])


def part_shape(part: xbml.Part) -> str:
    """The digest of a part's outline, roofs, eaves and parapets; or else of its mesh.

    Openings do not count, and storeys only by the height to which they lift each roof.
    """
    if not part.is_described:
        return digest_of([face for mesh in part.children for face in mesh.children])
    rings = [outline.children for outline in part.all(xbml.Outline)]
    corners = {side.id: text_of([[(side.x, side.y)]]) for ring in rings for side in ring}
    outlines = [text_of([[(side.x, side.y) for side in ring]]) for ring in rings]
    tops = list(itertools.accumulate(_as_written(floor.height) for floor in part.all(xbml.Floor)))
    roofs = []
    for roof in part.all(xbml.Roof):
        base = dict(enumerate(tops, 1)).get(roof.floor or len(tops), 0)
        for face in roof.children:
            values = base + _as_written(face.height), face.slope, face.azimuth, face.corners
            roofs.append([*map(text_of, values)])
    trims = [
        [type(trim).__name__, corners.get(trim.side, ""), *map(text_of, (size, trim.thickness))]
        for kind, name in ((xbml.Eave, "overhang"), (xbml.Parapet, "height"))
        for trim, size in ((each, getattr(each, name)) for each in part.all(kind))
    ]
    return _hashed([sorted(outlines), sorted(roofs), sorted(trims)])


def _as_written(number: float) -> float:
    return float(text_of(number))


def _content(element: xbml.Element) -> list[Any]:
    return [type(element).__name__, texts_of(element), [*map(_content, element.children)]]


def _hashed(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:DIGITS]
