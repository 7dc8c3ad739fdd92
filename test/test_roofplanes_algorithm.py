from collections import Counter

import pytest

from support import Z

EVERYTHING = dict.fromkeys(["OUTPUT", "LINES", "CORNERS"], "TEMPORARY_OUTPUT")


def test_the_planes_and_ridge_of_a_gable(run, gable):
    found = run("roofplanes", INPUT=gable.cloud, FOOTPRINTS=gable.footprints, **EVERYTHING)
    planes = sorted((f["azimuth"], f["slope"], f["area"]) for f in found["OUTPUT"].getFeatures())
    assert [plane[:2] for plane in planes] == [pytest.approx((a, 45), abs=0.3) for a in (0, 180)]
    assert [plane[2] for plane in planes] == pytest.approx([67.9] * 2, rel=0.06)
    (ridge,) = found["LINES"].getFeatures()
    assert (ridge["line_type"], ridge["relation"]) == ("ridge", "S+")
    assert ridge["length"] == pytest.approx(12, abs=0.6)
    assert [v.z() for v in ridge.geometry().vertices()] == pytest.approx([Z + 9] * 2, abs=0.03)


@pytest.mark.parametrize(
    ("name", "lines", "corners"),
    [
        ("house-1", {("ridge", "S+"): 1, ("hip", "O+"): 4}, 2),
        ("house-3", {("ridge", "S+"): 1, ("valley", "N"): 1, ("step", "N"): 3}, 0),
        ("house-4", {("ridge", "S+"): 2, ("valley", "O-"): 2}, 1),
    ],
)
def test_the_graph_of_a_hip_a_dormer_and_a_cross_gable(name, lines, corners, run, village):
    found = run(
        "roofplanes",
        INPUT=village.cloud,
        FOOTPRINTS=village.footprints,
        ID_FIELD="name",
        **EVERYTHING,
    )
    own = f"building_id = '{name}'"
    assert (
        Counter((f["line_type"], f["relation"]) for f in found["LINES"].getFeatures(own)) == lines
    )
    assert len(list(found["CORNERS"].getFeatures(own))) == corners
