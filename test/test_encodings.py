"""Models and labels give the same result however they were saved."""

import dataclasses
import json

import pytest

from roofsmith.core.errors import RoofsmithError
from roofsmith.core.faults.labels import labels_of
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.formats.text import PIECE, parse_xml
from support import Log, build, written

NAME = "Château d’Œx"


@pytest.fixture(scope="module")
def house(gable):
    return build(gable.cloud, gable.town.footprints())


def with_rows(model, *rows):
    buildings = [dataclasses.replace(model.buildings[0], attributes=row) for row in rows]
    return dataclasses.replace(model, buildings=buildings, fields=list(rows[0]))


def read(data, folder, log=None):
    (folder / "model").write_bytes(data)
    return model_of(read_document(folder / "model", log or Log()), Log())


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", [".jsonl", ".gml"])
def test_an_editor_changes_nothing(ending, encoding, line_end, house, tmp_path):
    text = written(with_rows(house, {"name": NAME}), ending).decode()
    model = read(f"\n{text}\x1a".replace("\n", line_end).encode(encoding), tmp_path, log := Log())
    assert model.buildings[0].attributes == {"name": NAME}
    assert model.extent == pytest.approx(house.extent, abs=1e-6)
    assert ["cp1252, which gives 'Château'" in each for each in log.warnings] == (
        [True] if encoding == "cp1252" else []
    )


@pytest.mark.parametrize(("encoding", "name"), [("Shift_JIS", "屋根"), ("windows-1250", "Łódź")])
def test_a_declared_encoding_is_used(encoding, name, house, tmp_path):
    text = written(with_rows(house, {"name": name}), ".gml").decode().replace("UTF-8", encoding)
    for data in (text.encode(encoding), text.encode()):
        assert read(data, tmp_path, log := Log()).buildings[0].attributes == {"name": name}
        assert log.warnings == []


def test_mixed_encodings_are_refused(house, tmp_path):
    data = written(with_rows(house, {"a": "é", "b": "cafe"}), ".jsonl")
    with pytest.raises(RoofsmithError, match=r"partly in UTF-8.* line 2 \('café'\)"):
        read(data.replace(b"cafe", b"caf\xe9"), tmp_path)


def test_decimal_commas_in_citygml_are_refused(house, tmp_path):
    start, tag, rest = written(house, ".gml").partition(b"<gml:posList")
    with pytest.raises(RoofsmithError, match="coordinates at line 5 are not triples"):
        read(start + tag + rest.replace(b".", b","), tmp_path)


def test_elements_know_their_lines_in_a_long_file(tmp_path):
    text = f'\r<?xml version="1.0"\r?>\r<a>\r<!--{"é" * PIECE}-->\r<b/></a>'
    (tmp_path / "a").write_bytes(text.encode("utf-16"))
    assert [each.sourceline for each in parse_xml(tmp_path / "a", Log()).iter()] == [4, 6]


def test_a_repeated_id_is_reported(house, tmp_path):
    data = written(house, ".json").replace(b'"CityObjects":{', b'"CityObjects":{"b1":{},')
    assert len(read(data, tmp_path, log := Log()).buildings) == 1
    assert "repeats names, such as 'b1'" in log.warnings[0]


def test_a_part_that_its_parent_does_not_list_is_kept(house, tmp_path):
    document = json.loads(written(house, ".json"))
    objects = document["CityObjects"]
    objects["part"] = {**objects["b1"], "type": "BuildingPart", "parents": ["b1"]}
    assert [b.id for b in read(json.dumps(document).encode(), tmp_path).buildings] == ["b1", "part"]


def test_labels_in_words(house):
    rows = [{"\ufeffLabels ": text} for text in (" bib/FUS", '["BIB", "FUS"]', "Valid", "", None)]
    expected = [{"BIB", "FUS"}, {"BIB", "FUS"}, set(), None, None]
    assert labels_of(with_rows(house, *rows), "labels") == expected


@pytest.mark.parametrize(
    ("yes", "no"), [(1, 0), (True, False), ("Yes", "no "), ("WAHR", "FALSCH"), ("oui", "Non")]
)
def test_labels_in_columns_of_yes_and_no(yes, no, house):
    rows = [{"BIB": a, "fus": b} for a, b in ((yes, no), (None, yes), (no, no), (None, ""))]
    assert labels_of(with_rows(house, *rows), "labels") == [{"BIB"}, {"FUS"}, set(), None]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"labels": "yes"}, "'yes', which does not tell whether it is valid"),
        ({"FUS": "maybe"}, "FUS of building b1 is 'maybe', which is neither yes nor no"),
        ({"FUS": "x", "valid": "x"}, "marked as valid and as FUS"),
        ({"name": "a"}, "no field 'labels'. Its fields: name"),
    ],
)
def test_an_ambiguous_label_is_named(row, message, house):
    with pytest.raises(RoofsmithError, match=message):
        labels_of(with_rows(house, row), "labels")
