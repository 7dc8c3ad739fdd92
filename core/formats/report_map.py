"""A map of outlines as inline SVG, of bounded size however many there are."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
import shapely

from ..geometry.arrays import Floats

GOOD, UNKNOWN, BAD = "#9ecae1", "#c8c8c8", "#c0281c"  # told apart without red-green vision
RAMP = ("#4a90c4", GOOD, "#fee090", "#fdae61", "#f0683c", BAD, "#67001f")

# All in pixels.
WIDTH, HEIGHT, BORDER = 830, 620, 20
SPOT = 4  # what is smaller is drawn as a square of this side, so that it can be seen
DETAIL = 0.2  # by which an outline may be simplified
# Beyond either count the least urgent shapes become anonymous spots, which keeps a map under 2 MB.
MAX_SHAPES, MAX_CORNERS = 4000, 60_000
MAX_HOVER = 120  # characters


class Shape(NamedTuple):
    outline: shapely.Geometry | None
    kind: str  # its entry in the legend
    hover: str


def graded(
    values: Sequence[float | None], edges: Sequence[float], unit: str = ""
) -> tuple[list[str], dict[str, str]]:
    """The class of each value, and the colours of the classes. High values are the worst.

    >>> graded([0.05, None, 3], [0.1, 0.5], " m")[0]
    ['under 0.1 m', 'no value', '0.5 m or more']
    """
    names = [
        f"under {edges[0]:g}{unit}",
        *(f"{low:g} to {high:g}{unit}" for low, high in zip(edges, edges[1:])),
        f"{edges[-1]:g}{unit} or more",
    ]
    shades = np.linspace(0, len(RAMP) - 1, len(names)).round().astype(int)
    kinds = ["no value" if v is None else names[np.searchsorted(edges, v, "right")] for v in values]
    return kinds, {"no value": UNKNOWN, **{name: RAMP[at] for name, at in zip(names, shades)}}


def map_html(shapes: Sequence[Shape], colours: Mapping[str, str], metres: float) -> str:
    """The map with its legend, or nothing if no shape has a place.

    `colours` lists the kinds from the least to the most urgent. A unit is so many `metres` long.
    """
    outlines = np.array([shape.outline for shape in shapes], object)
    boxes = shapely.bounds(outlines).reshape(-1, 4)
    placed = np.flatnonzero(np.isfinite(boxes).all(axis=1))
    if not len(placed):
        return ""
    view = _View(boxes[placed], metres)
    rank = {kind: at for at, kind in enumerate(colours)}
    urgency = np.array([rank[shape.kind] for shape in shapes])
    placed = placed[np.argsort(-urgency[placed], kind="stable")]
    first = placed[:MAX_SHAPES]
    sizes = (boxes[first, 2:] - boxes[first, :2]).max(axis=1) * view.scale
    drawn = _drawn(shapely.transform(outlines[first], view.pixels))
    rest = placed[len(drawn) :]
    centres = view.pixels((boxes[rest, :2] + boxes[rest, 2:]) / 2)
    parts = _spots(centres, urgency[rest], list(colours.values()))
    # Large shapes go below small ones, and among spots the urgent come on top.
    for at in np.lexsort((urgency[first], -np.maximum(sizes, SPOT))):
        if at < len(drawn):
            _, kind, hover = shapes[first[at]]
            parts.append(
                f'<path fill="{colours[kind]}" d="{_path(drawn[at])}">'
                f"<title>{escape(_shortened(hover))}</title></path>"
            )
    notes = ["Point at a building for its id."]
    if len(rest):
        notes = [
            f"Point at one of the {len(drawn):,} most urgent for its id. The other {len(rest):,} "
            "are merged into spots, each in the colour of its most urgent."
        ]
    if len(placed) < len(shapes):
        notes.append(f"Not shown, for want of geometry: {len(shapes) - len(placed):,}.")
    return (
        f'<figure><svg class="map" role="img" aria-label="Map" width="{WIDTH}" '
        f'height="{view.height}" viewBox="0 0 {WIDTH} {view.height}">'
        f'<g fill-rule="evenodd" stroke="#333" stroke-width="0.3">{"".join(parts)}</g>'
        f"{view.scale_and_north()}</svg>"
        f"<figcaption>{_legend(shapes, colours)}<br>{' '.join(notes)}</figcaption></figure>"
    )


class _View:
    """The pixels that show these boxes, above a strip for the scale bar and the north arrow."""

    def __init__(self, boxes: Floats, metres: float) -> None:
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        size = np.maximum(high - low, 1 / metres)
        self.scale = float((np.array([WIDTH - 2 * BORDER, HEIGHT]) / size).min())  # pixels a unit
        self.height = math.ceil(size[1] * self.scale) + 4 * BORDER
        self._centre, self._metres = (low + high) / 2, metres

    def pixels(self, xy: Floats) -> Floats:
        middle = np.array([WIDTH / 2, self.height / 2 - BORDER])
        return (xy - self._centre) * [self.scale, -self.scale] + middle

    def scale_and_north(self) -> str:
        longest = WIDTH / 4 / self.scale * self._metres
        power = 10.0 ** math.floor(math.log10(longest))
        length = max(step * power for step in (0.5, 1, 2, 5) if step * power <= longest)
        text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        bar, y, x = length / self._metres * self.scale, self.height - 14, WIDTH - BORDER
        return (
            f'<path class="scale" d="M{BORDER} {y - 6}v6h{bar:.1f}v-6" fill="none" stroke="#222"/>'
            f'<text x="{BORDER + bar + 6:.1f}" y="{y}">{text}</text>'
            f'<path d="M{x} {y - 24}l7 24l-7-6l-7 6z" fill="#222"/>'
            f'<text x="{x - 11}" y="{y}" text-anchor="end">Grid north</text>'
        )


def _drawn(outlines: np.ndarray) -> np.ndarray:
    """The first of these outlines as they are drawn: as many as `MAX_CORNERS` allows."""
    boxes = shapely.bounds(outlines)
    centres, sides = (
        (boxes[:, :2] + boxes[:, 2:]) / 2,
        np.maximum(boxes[:, 2:] - boxes[:, :2], SPOT),
    )
    outlines = shapely.simplify(outlines, DETAIL, preserve_topology=False)
    is_unseen = (sides.max(axis=1) == SPOT) | (shapely.area(outlines) == 0)
    squares = shapely.box(*(centres - sides / 2).T, *(centres + sides / 2).T)
    outlines = np.where(is_unseen, squares, outlines)
    return outlines[shapely.get_num_coordinates(outlines).cumsum() <= MAX_CORNERS]


def _path(outline: shapely.Geometry) -> str:
    rings = shapely.get_rings(shapely.get_parts(outline))
    corners = (shapely.get_coordinates(ring)[:-1].tolist() for ring in rings)
    return "".join("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in ring) + "z" for ring in corners)


def _spots(centres: Floats, urgency: np.ndarray, colours: list[str]) -> list[str]:
    """One path for each colour, with a square in each cell. The most urgent centres come first."""
    cells, first = np.unique((centres // SPOT).astype(int) * SPOT, axis=0, return_index=True)
    paths = []
    for rank in np.unique(urgency[first]):
        strokes = "".join(f"M{x} {y + SPOT // 2}h{SPOT}" for x, y in cells[urgency[first] == rank])
        paths.append(f'<path stroke="{colours[rank]}" stroke-width="{SPOT}" d="{strokes}"/>')
    return paths


def _legend(shapes: Sequence[Shape], colours: Mapping[str, str]) -> str:
    counts = Counter(shape.kind for shape in shapes)
    return " ".join(
        f'<span class="key"><i style="background:{colour}"></i>{escape(kind)} '
        f"({counts[kind]:,})</span>"
        for kind, colour in colours.items()
        if counts[kind]
    )


def _shortened(hover: str) -> str:
    """What fits into a tooltip: whole sentences, if any do, since only those can be translated."""
    if len(hover) <= MAX_HOVER:
        return hover
    return hover[: hover.rfind(". ", 0, MAX_HOVER + 1) + 1] or hover[:MAX_HOVER]
