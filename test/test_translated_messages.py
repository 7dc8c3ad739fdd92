"""What the engine says, as a user of a German or French QGIS reads it."""

import json
import random
from pathlib import Path

import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeedback

from roofsmith.core.languages import CATALOGUES, catalogue, in_english, in_language
from roofsmith.core.phrasebook import HOLE
from roofsmith.core.synthetic.town import write_geojson
from roofsmith.i18n import row_translator, use_language
from roofsmith.ui.workbench.words import sentences_of
from support import TEMPORARY, box, layer

PHRASE = "the shell is not closed"
USERS = "C:/St. Gallen/north, {1} the shell cuts itself 1.5.laz"
NO_POINTS = "The footprint holds no building points; it needs"


@pytest.fixture(autouse=True)
def back_to_english():
    yield
    use_language("en")


def filled(template, number, phrase):
    kinds = {"#": lambda at: f"{at}{number}", "*": lambda _: phrase}
    return HOLE.sub(lambda m: kinds.get(m[1][0], lambda at: f"{USERS}{at}")(m[1][-1]), template)


@pytest.mark.parametrize("language", CATALOGUES)
def test_each_sentence_is_recognised_and_comes_back_with_the_users_text_whole(language):
    known = catalogue(language)["sentences"]
    pairs = {
        filled(ours, ".5", PHRASE): filled(theirs, ",5", known[PHRASE])
        for ours, theirs in known.items()
        if ours.endswith(".")
    }
    assert len(pairs) > 400
    assert [text for text in pairs if in_language(text, language) != pairs[text]] == []
    assert [text for text in pairs if in_english(pairs[text]) != text] == []


@pytest.mark.parametrize(
    ("english", "german"),
    [
        (
            "a.1: Part 2: No LoD2.2 or LoD1.3: a face has a fold (error 204). 40% of its "
            "footprint has no building points.",
            "a.1: Teil 2: Kein LoD2.2 oder LoD1.3: eine Fläche hat einen Knick (Fehler 204). "
            "40\u00a0% seines Grundrisses haben keine Gebäudepunkte.",
        ),
        (
            "Its geometry is not valid: a face has a fold (error 204 at LoD1.3 and LoD2.2), the "
            "shell cuts itself (error 306 at LoD2.2).",
            "Seine Geometrie ist ungültig: eine Fläche hat einen Knick (Fehler 204 in LoD1.3 und "
            "LoD2.2), die Hülle schneidet sich selbst (Fehler 306 in LoD2.2).",
        ),
        (
            "Its footprint repeats north, and overlaps east, 1.5 and 2 more.",
            "Sein Grundriss wiederholt north, und überlappt east, 1.5 und 2 weitere.",
        ),
        (
            "The south-west face of 12 m² has no points.",
            "Die Südwestfläche von 12 m² hat keine Punkte.",
        ),
        (
            "16,000 points have no-data values. They are left out.",
            "16\u202f000 Punkte haben Leerwerte. Sie werden ausgelassen.",
        ),
        ("Ask Anna. It has no roof. Why? Twice", "Ask Anna. Es hat kein Dach. Why? Twice"),
    ],
)
def test_sentences_within_and_beside_others(english, german):
    assert in_language(english, "de") == german
    assert in_english(german) == english


@pytest.mark.parametrize(
    "note", ["Gebäude abgerissen.", "Building is gone", "Nord", "est.", "3 bis 4 Jahre", ""]
)
def test_a_users_note_in_a_reason_is_left_alone(note):
    assert in_english(note) == in_language(note, "de") == note
    edited = "Its geometry was edited, and has not been held against the points. Before the edit: "
    assert in_english(in_language(edited + note, "de")) == edited + note
    assert in_language(edited + note, "de").endswith(f"Vor der Bearbeitung: {note}")


@pytest.mark.parametrize(
    ("stored", "english"),
    [
        ("Seine Geometrie ist ungültig: ein Ring wiederholt einen Punkt.", "Its geometry is not"),
        ("Sa géométrie n’est pas valide : une face a un pli.", "Its geometry is not valid: a"),
        ("Kein LoD3: Es hat kein LoD2 als Grundlage.", "No LoD3: it has no LoD2"),
        ("Pas de LoD3 : il n’a pas de LoD2 d’où partir.", "No LoD3: it has no LoD2"),
        ("Seine Fehler wurden klassifiziert, und es ist wahrscheinlich falsch.", "Its errors were"),
        ("Ses erreurs ont été classées, et il est probablement erroné.", "Its errors were"),
    ],
)
def test_sentences_that_layers_hold_and_the_engine_acts_on_stay_readable(stored, english):
    assert in_english(stored).startswith(english)


def test_no_text_makes_it_raise_or_lose_what_it_does_not_know():
    rng, bits = random.Random(1), [". ", ", ", ": ", "; ", "{*1}", "\n", "\\1", "xy", "1.", "\0"]
    for text in ("".join(rng.choices(bits, k=size)) for size in (*range(60), 2000)):
        assert in_language(text, "fr") == in_english(text) == text
    tangled = f"{PHRASE}, " * 400
    assert in_language(tangled, "de") == tangled


def test_only_our_sentence_fields_are_translated():
    use_language("de")
    row = ["It has no roof."] * 3 + [None]
    found = row_translator(["", "reason", "status", "finding"])(row)
    assert found == [row[0], "Es hat kein Dach.", row[2], None]


def test_the_panel_shows_a_german_layer_in_french():
    use_language("fr")
    stored = (
        "Es hat kein Dach. Seine Fehler wurden klassifiziert, und es ist wahrscheinlich falsch."
    )
    assert sentences_of({"reason": stored}) == "Il n’a pas de toit."


@pytest.fixture
def in_german(run, gable, tmp_path):
    """The layer and the log of a house and an empty plot."""
    shapes = layer(box(0, 0, 12, 8), box(15, 0, 20, 5), crs=gable.town.crs)
    footprints, log = write_geojson(tmp_path / "f.geojson", shapes), QgsProcessingFeedback()
    use_language("de")
    found = run("reconstruct", log, INPUT=gable.cloud, FOOTPRINTS=footprints, OUTPUT=TEMPORARY)
    return found["OUTPUT"], log


def test_the_log_and_the_reasons_are_german_but_the_codes_are_not(in_german):
    buildings, log = in_german
    assert "2 Gebäude: 1 in LoD2.2, 1 in LoD0." in log.textLog()
    assert "Nicht wie verlangt erzeugt: 1 no_points." in log.textLog()
    assert log.progress() == 100
    (empty,) = buildings.getFeatures("status = 'no_points'")
    assert empty["reason"].startswith("Der Grundriss enthält keine Gebäudepunkte; nötig sind")


def test_a_german_layer_is_exported_in_english_from_a_french_qgis(run, in_german, tmp_path):
    use_language("fr")
    path = Path(run("export", INPUT=in_german[0], CITYJSON=tmp_path / "a.json")["CITYJSON"])
    objects = json.loads(path.read_bytes())["CityObjects"].values()
    reasons = [each.get("attributes", {}).get("reason", "") for each in objects]
    assert max(reasons).startswith(NO_POINTS)


def test_a_report_is_french_but_for_the_users_names(run, in_german, tmp_path):
    use_language("fr")
    in_german[0].setName("Reference model")
    run("validate", LAYER=in_german[0], REPORT=tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert '<html lang="fr">' in page
    assert "<title>Validité selon ISO 19107</title>" in page
    assert "objets sur 2 sont valides." in page
    assert "<th>Modèle urbain</th><td>Reference model</td>" in page


def test_an_error_is_french_with_its_cause_and_its_path(run, tmp_path):
    (cloud := tmp_path / "it is empty. north.laz").touch()
    use_language("fr")
    with pytest.raises(QgsProcessingException) as raised:
        run("reconstruct", INPUT=cloud, OUTPUT=TEMPORARY)
    assert f"lire {cloud} comme nuage de points LAS ou LAZ (il est vide)." in str(raised.value)
