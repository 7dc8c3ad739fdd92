import io
import runpy
import zipfile
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname

import lxml.html
import pytest
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from roofsmith.scripts import manual_html, package
from roofsmith.ui import manual
from support import ROOT


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The plugin's folder, unpacked from the ZIP into a profile with an awkward name."""
    profile = tmp_path_factory.mktemp("manual") / "José's #1 (50%)"
    content = package.zipped(package.shipped_files(), package.read_metadata({}))
    zipfile.ZipFile(io.BytesIO(content)).extractall(profile)
    return profile / "roofsmith"


@pytest.fixture(scope="module")
def pages(installed):
    return {path: lxml.html.fromstring(path.read_bytes()) for path in installed.rglob("*.html")}


@pytest.fixture
def algorithms(plugin):
    """As a dialog gets them: a model's copy is not of our class."""
    registry = QgsApplication.processingRegistry()
    found = registry.providerById("roofsmith").algorithms()
    return [registry.createAlgorithmById(each.id()) for each in found]


def file_at(url):
    return Path(url2pathname(urlsplit(url).path))


def is_there(url, pages):
    scheme, *_, anchor = urlsplit(url)
    if scheme != "file" or not file_at(url).is_file():
        return False
    return not anchor or anchor in pages[file_at(url)].xpath("//@id")


def test_every_link_and_picture_is_in_the_zip(pages):
    links = [
        (path.name, element.tag, urljoin(path.as_uri(), link))
        for path, page in pages.items()
        for element, _, link, _ in page.iterlinks()
        if element.tag != "a" or not link.startswith("https://")
    ]
    assert {tag for _, tag, _ in links} == {"a", "img", "link", "meta"}
    assert [(name, url) for name, _, url in links if not is_there(url, pages)] == []


def test_the_menu_has_every_page_and_every_picture_is_shown(installed, pages):
    menu = pages[installed / "README.html"].xpath("//nav/a[@class='page']/@href")
    assert sorted(menu) == sorted(f"docs/{path.stem}.html" for path in ROOT.glob("docs/*.md"))
    shown = {Path(source).name for page in pages.values() for source in page.xpath("//img/@src")}
    assert shown == {path.name for path in (installed / "docs/images").iterdir()}


def test_help_in_the_zip_leads_to_where_the_algorithm_is_named(installed, pages, algorithms):
    shipped = runpy.run_path(str(installed / "ui/manual.py"))
    assert file_at(shipped["start_url"]()) == installed / "README.html"
    assert {each.name() for each in algorithms} == {*manual.TOPICS}
    for each in algorithms:
        url = shipped["help_url"](each.name())
        assert "#" not in url, "Windows would drop it"
        refresh = pages[file_at(url)].xpath("//meta[@http-equiv='refresh']/@content")[0]
        target = urljoin(url, refresh.partition("url=")[2])
        page, anchor = pages[file_at(target)], urlsplit(target).fragment
        heading = page.get_element_by_id(anchor) if anchor else page.find(".//h1")
        opening = [heading, *heading.xpath("following-sibling::*[position() <= 2]")]
        assert each.displayName() in " ".join(w for e in opening for w in e.text_content().split())


def test_help_in_a_checkout_opens_the_source_of_the_page(algorithms):
    opened = {each.name(): file_at(each.helpUrl()) for each in algorithms}
    assert [name for name, path in opened.items() if path.parent != ROOT / "docs"] == []
    assert opened["regularize"].name == opened["Reconstruct in stages"].name == "outlines.md"
    assert file_at(manual.start_url()) == file_at(manual.help_url("other")) == ROOT / "README.md"


def test_a_shipped_model_asks_for_its_cloud_first(algorithms):
    models = [each for each in algorithms if isinstance(each, QgsProcessingModelAlgorithm)]
    assert [model.parameterDefinitions()[0].name() for model in models] == ["INPUT", "INPUT"]


def test_a_page_gets_the_anchors_of_github_and_links_to_html(tmp_path, monkeypatch):
    monkeypatch.setattr(manual_html, "ROOT", tmp_path)
    text = "# A\n## Höhe, `z` (m)\n## B\n## B\n[x](b.md#b-1) [y](https://example.org/c.md) `d.md`"
    (tmp_path / "a.md").write_text(text, "utf-8")
    page = manual_html.read_page(tmp_path / "a.md")
    assert (page.path, page.title) == ("a.html", "A")
    assert page.sections == {"höhe-z-m": "Höhe, z (m)", "b": "B", "b-1": "B"}
    addresses = lxml.html.fromstring(page.body).xpath("//@href")
    assert addresses == ["b.html#b-1", "https://example.org/c.md"]
