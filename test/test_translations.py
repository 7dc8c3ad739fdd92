import ast
import runpy
from types import SimpleNamespace

import pytest
from qgis.core import QgsApplication

import roofsmith
from roofsmith.algorithms.reconstruct import Reconstruct
from roofsmith.algorithms.shipped_models import shipped_models
from roofsmith.core.languages import CATALOGUES
from roofsmith.i18n import tr, use_language
from support import ROOT

tool = SimpleNamespace(**runpy.run_path(str(ROOT / "scripts/translations.py")))
sentences = SimpleNamespace(**runpy.run_path(str(ROOT / "scripts/engine_sentences.py")))
# What `tr` is given besides literals. The script knows where to find the values of these.
INDIRECT = {
    *("option.title", "option.help", "label", "field.alias", "MEANINGS[label]", "each.label"),
    *("self.name()", "self.group()", "text", "parameter.description()", "parameter.help()"),
}


@pytest.fixture(scope="module")
def english():
    return tool.english()


@pytest.fixture(autouse=True)
def back_to_english():
    yield
    use_language("en")


def test_strings_are_collected_from_code_settings_fields_and_models(english):
    kinds = {"Reconstruct buildings", "Tolerance (m)", "Right angles", "Eave elevation"}
    assert {*kinds, "The data cannot tell", "Reconstruct in stages"} <= {*english["strings"]}
    given = [node for node in tool.tr_arguments() if not isinstance(node, ast.Constant)]
    assert {*map(ast.unparse, given)} <= INDIRECT


@pytest.mark.parametrize("part", ["strings", "sentences"])
@pytest.mark.parametrize("language", CATALOGUES)
def test_a_catalogue_has_every_string_and_no_other(english, language, part):
    """To mend it, see scripts/translations.py."""
    strings = tool.catalogue(language)[part]
    assert tool.missing(strings, english[part]) == []
    assert sorted({*strings} - {*english[part]}) == []
    assert tool.mismatched(strings) == []


@pytest.mark.parametrize(
    ("source", "templates"),
    [
        ('raise RoofsmithError(f"{path} is odd ({cause}).")', ["{1} is odd ({*2})."]),
        ('feedback.pushInfo(f"It has {len(x)} of {y:.1f} m.")', ["It has {#1} of {#2} m."]),
        ('WORDS = "{path} is {size:.0f} MB."', ["{1} is {#2} MB."]),
        ('w = "too low" if a else "odd"\nRemark(f"It is {w}.")', ["It is too low.", "It is odd."]),
        ('Remark("It is bad" + " and old" * b + ".")', ["It is bad.", "It is bad and old."]),
        ("f\"No {' or '.join(names)} here.\"", ["No {*1} here.", "{*1} or {*2}"]),
        ('"""A docstring."""\ntr("A dialog.")\nrun("SELECT a FROM b")\nx == "a key"', []),
    ],
)
def test_a_new_sentence_of_the_engine_is_found_however_it_is_made(source, templates):
    assert sentences.templates_in(source) == templates


def test_a_lost_placeholder_or_tag_is_found():
    strings = {"{} of {}": "{} de", "<i>a</i>": "<i>b", "{} m": "{} mètres"}
    assert tool.mismatched(strings) == ["{} of {}", "<i>a</i>"]


@pytest.mark.parametrize(
    ("locale", "word"), [("fr", "Bâtiments"), ("de_CH", "Gebäude"), ("ja", "Buildings")]
)
def test_the_language_follows_qgis(qgis_app, monkeypatch, locale, word):
    monkeypatch.setattr(QgsApplication, "translation", lambda _: locale)
    roofsmith.classFactory(None)
    assert tr("Buildings") == Reconstruct().group() == word
    assert {model.groupId(): model.group() for model in shipped_models()}["buildings"] == word
