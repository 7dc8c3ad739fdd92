"""What the columns of a text cloud, or the properties of a PLY, are called."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

XYZ, RGB = ("x", "y", "z"), ("red", "green", "blue")
LONGITUDES = ("longitude", "lon", "long", "lng")
# By LAS dimension, the surest name first. A "label" is no class: its codes are the producer's own.
NAMES = {
    "x": ("x", "easting", "east", "rechtswert", "ostwert", "ost", "est", "e", *LONGITUDES),
    "y": ("y", "northing", "north", "hochwert", "nordwert", "nord", "n", "latitude", "lat"),
    "z": ("z", "elevation", "elev", "altitude", "alt", "height", "hohe", "hoehe", "hauteur", "h"),
    "red": ("red", "r", "rf", "rot", "rouge"),
    "green": ("green", "g", "gf", "grun", "vert"),
    "blue": ("blue", "b", "bf", "blau", "bleu"),
    "classification": ("classification", "class", "klasse", "classe"),
    "intensity": ("intensity",),
    "return_number": ("returnnumber",),
    "number_of_returns": ("numberofreturns",),
}
UNIT = re.compile(r"\([^()]*\)|\[[^][]*\]")
AFFIX = re.compile(r"^(scalar|diffuse|point|position|coord(inate)?)|coord(inate)?$")


def plain_name(name: str) -> str:
    """Without case, accents, units and what programs put around it.

    >>> plain_name("//X"), plain_name("Höhe [m]"), plain_name("scalar_Return_Number")
    ('x', 'hohe', 'returnnumber')
    """
    letters = unicodedata.normalize("NFKD", UNIT.sub("", name)).casefold()
    return AFFIX.sub("", re.sub(r"[\W_]", "", letters))


def named_columns(names: Sequence[str]) -> dict[str, int]:
    """The column of each dimension that is named. ValueError if one is named twice."""
    plain, found = [plain_name(name) for name in names], {}
    for dimension, known in NAMES.items():
        if name := next((each for each in known if each in plain), None):
            if plain.count(name) > 1:
                raise ValueError(f"two columns are named {names[plain.index(name)].strip()!r}")
            found[dimension] = plain.index(name)
    has_colours = set(RGB) <= found.keys()
    return {name: at for name, at in found.items() if has_colours or name not in RGB}
