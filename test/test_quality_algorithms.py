"""`validate` and `accuracy`."""

import dataclasses
import json

import numpy as np
import pytest

from roofsmith.core.formats.reading import read_document
from roofsmith.core.quality.validation import validate
from support import DATA, TEMPORARY, Log, box, build, memory_layer, needs_data, written


@pytest.fixture(scope="module")
def house(gable):
    return build(gable.cloud, gable.town.footprints(), lod=("2.2",))


def saved(model, path, shift=(0, 0, 0), drop=None):
    (building,) = model.buildings
    solid = building.parts[0].best
    solid = dataclasses.replace(
        solid, vertices=solid.vertices + shift, surfaces=solid.surfaces[:drop]
    )
    parts = [dataclasses.replace(building.parts[0], solids={"2.2": solid})]
    changed = dataclasses.replace(
        model, buildings=[dataclasses.replace(building, id="<b>", parts=parts)]
    )
    path.write_bytes(written(changed, ".json"))
    return path


@needs_data
def test_val3ditys_verdicts_and_codes():
    differences, count = [], 0
    for name, expected in json.loads((DATA / "validity/expected.json").read_text()).items():
        found = {each.id: each.codes for each in validate(read_document(DATA / name, Log()))}
        count += len(expected)
        differences += [
            (name, codes)
            for key, codes in expected.items()
            if (codes or found[key]) and not {*codes} & {*found[key]}
        ]
    assert count == 64 + 1968
    assert differences in ([], [("citymodels/3-20-DELFSHAVEN.city.json", [104])])


def test_an_open_shell_is_located_and_reported_in_words(run, house, tmp_path):
    outputs = {"OUTPUT": TEMPORARY, "ERRORS": TEMPORARY, "REPORT": tmp_path / "r.html"}
    results = run("validate", INPUT=saved(house, tmp_path / "a.json", drop=-1), **outputs)
    (row,) = results["OUTPUT"].getFeatures()
    assert (results["INVALID_COUNT"], row["codes"], row["errors"]) == (
        1,
        "302",
        "the shell is not closed",
    )
    places = np.array(
        [[(p := f.geometry().constGet()).x(), p.y()] for f in results["ERRORS"].getFeatures()]
    )
    assert len(places) in (4, 5)
    assert np.ptp(places, axis=0).min() < 0.001  # all around the one missing wall
    assert "<td>&lt;b&gt;</td>" in outputs["REPORT"].read_text()
    assert "<title>&lt;b&gt;: the shell is not closed</title>" in outputs["REPORT"].read_text()


def test_a_layer_is_validated_like_its_file(run, house, tmp_path):
    for drop, invalid in ((None, 0), (-1, 1)):
        layer = run("import", INPUT=saved(house, tmp_path / "a.json", drop=drop), OUTPUT=TEMPORARY)[
            "OUTPUT"
        ]
        assert run("validate", LAYER=layer)["INVALID_COUNT"] == invalid


def test_signed_distances_from_a_model_that_is_too_high(run, gable, house, tmp_path):
    model = saved(house, tmp_path / "a.json", shift=(0, 0, 0.5))
    results = run(
        "accuracy",
        INPUT=model,
        CLOUD=gable.cloud,
        OUTPUT=TEMPORARY,
        SURFACES=TEMPORARY,
        REPORT=tmp_path / "r.html",
    )
    medians = [
        f["p50"] for f in results["SURFACES"].getFeatures() if f["surface_type"] == "RoofSurface"
    ]
    assert medians == pytest.approx([-0.5 / 2**0.5] * 2, abs=0.01)
    (building,) = results["OUTPUT"].getFeatures()
    assert building["rmse"] ** 2 == pytest.approx(
        building["mean"] ** 2 + building["deviation"] ** 2, abs=0.002
    )
    assert "<svg" in (tmp_path / "r.html").read_text()


def test_distances_to_a_reference_model_and_outlines(run, house, tmp_path):
    outlines = memory_layer("Polygon?crs=EPSG:32631", (box(1, 0, 13, 8).wkt,))
    given = {
        "INPUT": saved(house, tmp_path / "a.json"),
        "REFERENCE": saved(house, tmp_path / "b.json", shift=(1, 0, 0)),
    }
    (building,) = run("accuracy", OUTLINES=outlines, OUTPUT=TEMPORARY, **given)[
        "OUTPUT"
    ].getFeatures()
    found = [
        building[name] for name in ("ref_hausdorff", "corner_rmse", "completeness", "correctness")
    ]
    assert found == pytest.approx([1, 1, 11 / 12, 11 / 12], abs=0.002)
    # One gable end is 1 m out, the other up to 1 m in, and so is a strip of the other faces.
    assert building["ref_mean"] == pytest.approx((56 + 41 + 14.7) / 463.8, abs=0.02)
