import re
import sys

import pytest

from roofsmith.benchmarks import figures
from roofsmith.benchmarks.manual import pages, speed_figures, wording
from roofsmith.scripts.manual_html import MARKDOWN

PAGE = """# Times

It takes <!--words-->1 s<!--/-->, or <!--other-->2 s<!--/-->.

<!--rows-->
| Old |
| --- |
<!--/-->

The end, with a \\1.
"""


def words(found):
    return f"{found['job']['seconds']} s"


def rows(found):
    return wording.table(["Job", "MiB"], [["", found["job"]["mib"]]])


def other(found):
    return f"{found['job']['seconds']} s"


@pytest.fixture
def scripts():
    """The Python code of two benchmarks."""
    return {
        "first": """print('a remark\\n{"job": {"seconds": 3, "mib": 40}}')""",
        "second": """print('{"job": {"seconds": 5}}')""",
    }


@pytest.fixture
def page(tmp_path, monkeypatch, scripts):
    (path := tmp_path / "page.md").write_text(PAGE)
    untimed, timed = {"first": [words, rows]}, {"second": [other]}
    values = {"UNTIMED": untimed, "TIMED": timed, "FIGURES": untimed | timed, "PAGES": [path]}
    for name, value in {**values, "RESULTS": tmp_path / "results"}.items():
        monkeypatch.setattr(figures, name, value)
    monkeypatch.setattr(figures, "command", lambda name: [sys.executable, "-c", scripts[name]])
    return path


def test_figures_are_replaced_and_the_rest_is_untouched(page):
    figures.main(["first"])
    table = "| Job | MiB |\n| --- | --- |\n| | 40 |"
    assert page.read_text() == PAGE.replace("1 s", "3 s").replace("| Old |\n| --- |", table)


def test_a_page_is_written_again_without_measuring(page, scripts):
    figures.main([])
    written = page.read_text()
    page.write_text(PAGE)
    scripts.clear()
    figures.main(["--write"])
    assert page.read_text() == written != PAGE


@pytest.mark.parametrize("fault", ["script", "results", "program", "marker"])
def test_a_failure_leaves_its_figures_and_stops_no_other(page, scripts, monkeypatch, fault):
    if fault == "script":
        scripts["first"] += "; exit(1)"
    elif fault == "results":
        scripts["first"] = scripts["second"]  # enough for its words, but not for its rows
    elif fault == "program":
        monkeypatch.setitem(figures.PROGRAMS, "first", "a-judge-that-is-not-installed")
    else:
        page.write_text(PAGE.replace("1 s<!--/-->", "1 s"))
    before = page.read_text()
    with pytest.raises(SystemExit, match=r"failed.*: first$"):
        figures.main([])
    assert page.read_text() == before.replace("2 s", "5 s")


def test_each_marker_has_its_benchmark_and_each_figure_one_place():
    marked = [name for page in figures.PAGES for name in pages.markers(page.read_text("utf-8"))]
    assert sorted(marked) == sorted(f.__name__ for own in figures.FIGURES.values() for f in own)
    assert len(marked) == len(set(marked))
    assert {*figures.FIGURES} <= {path.stem for path in figures.ROOT.glob("benchmarks/*.py")}


def test_markers_change_nothing_that_a_reader_sees():
    def shown(markdown):
        return re.sub(r"<!--.*?-->", "", MARKDOWN.render(markdown)).split()

    for page in figures.PAGES:
        text = page.read_text("utf-8")
        assert shown(text) == shown(re.sub(r"(?<!`)<!--.*?-->", "", text)), page.name


def test_a_country_follows_from_the_time_of_two_workers():
    text = speed_figures.country({"delft_10 on 2": {"seconds": 28.8, "buildings": 1600}})
    assert re.findall(r"\d+", text) == ["36", "100", "50", "6", "16"]
