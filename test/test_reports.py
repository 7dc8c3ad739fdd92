"""What every report shows: its inputs, a map, and its codes in words."""

import re

import numpy as np
import pytest
import shapely
from lxml import html

from roofsmith.core.formats.report_map import BAD, GOOD, MAX_SHAPES, Shape, map_html

COLOURS = {"good": GOOD, "<bad>": BAD}


def corners(path):
    return np.array(re.findall(r"[\d.]+", path.get("d")), float).reshape(-1, 2)


def test_a_map_has_north_up_and_a_true_scale_bar_in_feet():
    south, north = shapely.box(0, 0, 100, 50), shapely.box(0, 200, 100, 250)
    shapes = [Shape(south, "good", "a"), Shape(north, "<bad>", "<b>&"), Shape(None, "good", "c")]
    page = html.fromstring(map_html(shapes, COLOURS, 0.3048))
    drawn = {path.text_content(): path for path in page.xpath("//g/path")}
    assert {name: path.get("fill") for name, path in drawn.items()} == {"a": GOOD, "<b>&": BAD}
    assert corners(drawn["<b>&"])[:, 1].max() < corners(drawn["a"])[:, 1].min()
    bar = float(re.search(r"h([\d.]+)", page.xpath("//path[@class='scale']/@d")[0])[1])
    assert page.xpath("//text")[0].text == "20 m"
    assert np.ptp(corners(drawn["a"])[:, 0]) / bar * 20 == pytest.approx(30.48, abs=0.05)
    assert "good (2) <bad> (1)" in page.text_content()
    assert "for want of geometry: 1." in page.text_content()


def test_a_long_tooltip_ends_with_a_whole_sentence():
    shapes = [Shape(shapely.box(0, 0, 9, 9), "good", "a: " + "It has no roof. " * 9)]
    (path,) = html.fromstring(map_html(shapes, COLOURS, 1)).xpath("//g/path")
    assert path.text_content() == "a:" + " It has no roof." * 7


def test_a_map_of_100000_buildings_is_small_and_names_the_urgent_ones():
    x, y = np.random.default_rng(0).uniform(0, 20_000, (2, 100_000))
    shapes = [
        Shape(outline, "<bad>" if at % 1000 == 999 else "good", f"b{at}" + "x" * 200)
        for at, outline in enumerate(shapely.box(x, y, x + 12, y + 8))
    ]
    text = map_html(shapes, COLOURS, 1)
    assert len(text) < 2e6
    page = html.fromstring(text)
    assert len(page.xpath("//title")) == MAX_SHAPES
    assert len(page.xpath(f"//path[@fill='{BAD}']/title")) == 100


def test_nothing_with_a_place_gives_no_map():
    assert map_html([Shape(shapely.Polygon(), "good", "a")], COLOURS, 1) == ""
    assert map_html([], COLOURS, 1) == ""
