"""The classified cloud keeps everything but its classes."""

import laspy
import numpy as np
import pytest

from roofsmith.core.cloud.survey import Survey
from roofsmith.core.cloud.writing import write_classified
from roofsmith.core.crs import CRS
from roofsmith.core.errors import RoofsmithError
from support import DATA, Log, needs_data


def tile(path, point_format, scale, **values):
    header = laspy.LasHeader(point_format=point_format)
    header.scales, header.offsets = np.full(3, scale), np.array([1000 * point_format, 0, 0])
    if "width" in values:
        header.add_extra_dim(laspy.ExtraBytesParams("width", np.float32))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = np.array([[1000.25, 2, 3], [1004, 5, 6 + scale]]).T
    for name, value in values.items():
        cloud[name] = value
    cloud.write(path)


def rewritten(source, target, crs=None):
    survey = Survey.open([source], Log(), crs)
    write_classified(
        survey, np.full(sum(t.file.count for t in survey.tiles), 6, np.uint8), target, Log()
    )
    return laspy.read(target)


def test_tiles_of_different_formats_and_scales_lose_nothing(tmp_path):
    tile(tmp_path / "a.las", 2, 0.01, red=[7, 8], scan_angle_rank=[-6, 12], withheld=[0, 1])
    tile(tmp_path / "b.laz", 6, 0.001, gps_time=[1.5, 2.5], width=[0.5, 4], intensity=[9, 10])
    cloud = rewritten(tmp_path, tmp_path / "both.laz", CRS.from_epsg(7415))
    assert np.asarray(cloud.z) == pytest.approx([3, 6.01, 3, 6.001])
    expected = {
        "x": [1000.25, 1004] * 2,
        "classification": [6] * 4,
        "red": [7, 8, 0, 0],
        "scan_angle": [-1000, 2000, 0, 0],
        "withheld": [0, 1, 0, 0],
        "gps_time": [0, 0, 1.5, 2.5],
        "width": [0, 0, 0.5, 4],
        "intensity": [0, 0, 9, 10],
    }
    assert {name: np.asarray(cloud[name]).tolist() for name in expected} == expected
    assert cloud.header.parse_crs().to_epsg() == 7415


EMPTY, OBSOLETE = "no-points.las", "simple-laszip-compressor-version-1.2r0.laz"
SAMPLES = [path.name for path in sorted(DATA.glob("las_formats/*.la[sz]"))]


@needs_data
def test_an_empty_file_gets_a_message(tmp_path):
    with pytest.raises(RoofsmithError, match=f"{EMPTY} holds no points"):
        rewritten(DATA / "las_formats" / EMPTY, tmp_path / "out.laz")


@needs_data
def test_the_oldest_laz_has_the_points_of_its_plain_twin(tmp_path):
    after = rewritten(DATA / "las_formats" / OBSOLETE, tmp_path / "out.laz")
    assert np.array_equal(after.xyz, laspy.read(DATA / "las_formats/extrabytes.las").xyz)


@needs_data
@pytest.mark.parametrize("sample", [name for name in SAMPLES if name not in (EMPTY, OBSOLETE)])
def test_every_version_and_format_is_kept(sample, tmp_path):
    after = rewritten(path := DATA / "las_formats" / sample, tmp_path / "out.laz")
    before = laspy.read(path)
    for name in set(before.point_format.dimension_names) - {"classification", "X", "Y", "Z"}:
        assert np.array_equal(before[name], after[name], equal_nan=True), name
    assert np.asarray(after.z) == pytest.approx(np.asarray(before.z), abs=0.001)
