import ast
import runpy
from types import SimpleNamespace

import pytest
from qgis.core import QgsApplication

import roofsmith
from roofsmith.algorithms.reconstruct import Reconstruct
from roofsmith.algorithms.shipped_models import shipped_models
from roofsmith.i18n import CATALOGUES, tr, use_language
from support import ROOT

tool = SimpleNamespace(**runpy.run_path(str(ROOT / "scripts/translations.py")))
# What `tr` is given besides literals. The script knows where to find the values of these.
INDIRECT = {
    *("option.title", "option.help", "label", "field.alias", "MEANINGS[label]", "words"),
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
    assert {*kinds, "The data cannot tell", "Reconstruct in stages"} <= {*english}
    given = [node for node in tool.tr_arguments() if not isinstance(node, ast.Constant)]
    assert {*map(ast.unparse, given)} <= INDIRECT


@pytest.mark.parametrize("language", CATALOGUES)
def test_a_catalogue_has_every_string_and_no_other(english, language):
    """To mend it, see scripts/translations.py."""
    strings = tool.catalogue(language)["strings"]
    assert tool.missing(strings, english) == []
    assert sorted({*strings} - {*english}) == []
    assert tool.mismatched(strings) == []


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
