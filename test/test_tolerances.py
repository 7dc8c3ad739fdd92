"""The tolerances of validation."""

import json

import numpy as np
import pytest
from boxes import FACES, FEET, City, corners

from command import run_command
from roofsmith import api
from support import TEMPORARY, Log


def codes(city, folder, **tolerances):
    found = api.validate(city.save(folder / "a.json"), feedback=Log(), **tolerances).codes
    return found.get("a", [])


def warped(lift, size=(8, 8, 5), city=None):
    """With one corner lifted, which puts all four a quarter of that off the roof's plane."""
    city, xyz = city or City(), corners(size=size)
    xyz[6, 2] += lift
    return city.add("a", city.solid(xyz))


def test_planarity(tmp_path):
    assert codes(warped(0.08), tmp_path) == [203]
    assert codes(warped(0.08), tmp_path, planarity_d2p_tol=0.019) == [203]
    assert codes(warped(0.08), tmp_path, planarity_d2p_tol=0.021) == []


def test_a_fold(tmp_path):
    city = warped(0.02, (1, 1, 1))  # each triangle tilts by 0.81°
    assert [codes(city, tmp_path, planarity_n_tol=each) for each in (0.7, 0.9)] == [[204], []]


def test_snapping_closes_a_gap(tmp_path):
    city, xyz = City(), corners()
    roof = (8, 5, 6, 7)
    city.add("a", city.solid([*xyz, xyz[4] + [0.004, 0, 0]], faces=[FACES[0], roof, *FACES[2:]]))
    assert [codes(city, tmp_path, snap_tol=each) for each in (None, 0.003, 0.005)] == [
        [302],
        [302],
        [],
    ]


def test_tolerances_are_metres_and_places_are_in_the_models_units(tmp_path):
    city = warped(0.08, city=City(FEET))  # 0.02 ft, or 6 mm, off its plane
    assert codes(city, tmp_path) == []
    (error,) = api.validate(tmp_path / "a.json", planarity_d2p_tol=0.006, feedback=Log()).errors
    assert error.geometry.coords[0] == pytest.approx((990_004, 200_004, 35.02), abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_parts_may_overlap_by_twice_the_tolerance(seed, tmp_path):
    city, (depth, angle) = City(), np.random.default_rng(seed).uniform([0.05, 0], [0.5, 6])
    turn = [[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]
    city.add("a", *(city.solid(corners(west) @ turn) for west in (0, 8 - depth)))
    found = [codes(city, tmp_path, overlap_tol=share * depth) for share in (0, 0.48, 0.52, 20)]
    assert found == [[601], [601], [], []]


@pytest.mark.parametrize(("west", "code"), [(7.9, 501), (8.1, 503)])
def test_the_solids_of_a_composite_may_overlap_or_lie_apart(west, code, tmp_path):
    city = City()
    solids = [city.solid(corners(each))["boundaries"] for each in (0, west)]
    city.add("a", {"type": "CompositeSolid", "lod": "2", "boundaries": solids})
    assert [codes(city, tmp_path, overlap_tol=t) for t in (0, 0.04, 0.06)] == [[code], [code], []]


def test_a_tolerance_out_of_range_is_refused(tmp_path):
    with pytest.raises(api.RoofsmithError, match=r"Snapping tolerance: -1.0 is out of range"):
        codes(warped(0), tmp_path, snap_tol=-1)


def test_the_dialog_takes_them_and_its_report_shows_them(run, tmp_path):
    given = {"INPUT": warped(0.08).save(tmp_path / "a.json"), "OUTPUT": TEMPORARY}
    assert run("validate", **given)["INVALID_COUNT"] == 1
    result = run("validate", **given, PLANARITY_D2P_TOL=0.025, REPORT=tmp_path / "a.html")
    assert result["INVALID_COUNT"] == 0
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<th>Planarity tolerance (m)</th><td>0.025</td>" in page


def test_the_command_takes_them_in_both_spellings(tmp_path):
    path, report = warped(0.08).save(tmp_path / "a.json"), tmp_path / "report.json"
    flags = ["--planarity_d2p_tol", 0.025, "--snap-tol", 0.002]
    assert run_command("validate", path, *flags, "--report", report).returncode == 0
    told = json.loads(report.read_text())
    assert told["inputs"] == {"model": ["a.json"]}
    assert told["settings"] == {
        "snap_tol": 0.002,
        "planarity_d2p_tol": 0.025,
        "planarity_n_tol": 20,
        "overlap_tol": 0,
    }
