"""Each kind of cloud file, whole and in runs."""

import pickle
import struct

import laspy
import numpy as np
import pytest

from roofsmith.core.cloud.sources import cloud_files, open_cloud
from roofsmith.core.crs import CRS, Reprojection
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from support import DATA, TEMPORARY, Log, X, build, needs_data

XYZ = np.array([[500001.25, 5700002.5, 20.125], [500004.5, 5700001.75, -3.5], [500002, 5700003, 7]])
RGB = [[200, 100, 50], [0, 255, 40], [90, 90, 90]]
PLAIN = "500001.25 5700002.5 20.125\n500004.5 5700001.75 -3.5\n500002 5700003 7\n"
COMMAS, GERMAN = PLAIN.replace(" ", ","), PLAIN.replace(" ", ";").replace(".", ",")


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def column(file, *names):
    return np.vstack([np.column_stack([chunk[name] for name in names]) for chunk in file.chunks()])


def rows(layout):
    return "".join(
        layout.format(*xyz, *rgb, n=n) + "\n" for n, (xyz, rgb) in enumerate(zip(XYZ, RGB), 1)
    )


def ply(form, columns, before=""):
    """`columns` gives the values of each property, such as "double x"."""
    order = ">" if "big" in form else "<"
    kinds = {"double": "f8", "float": "f4", "uchar": "u1"}
    table = np.rec.fromarrays(
        columns.values(), formats=[order + kinds[name.split()[0]] for name in columns]
    )
    lines = ["ply", f"format {form} 1.0", "comment café", f"{before}element vertex {len(table)}"]
    lines += [f"property {name}" for name in columns]
    lines += ["element face 1", "property list uchar int vertex_indices", "end_header", ""]
    if form != "ascii":
        return "\n".join(lines).encode() + bytes(4 * bool(before)) + table.tobytes() + bytes(13)
    body = ["0"] * bool(before) + [" ".join(map(str, row)) for row in table.tolist()]
    return ("\n".join(lines) + "\n".join([*body, "3 0 1 2"])).encode()


def doubles(xyz):
    return dict(zip(("double x", "double y", "double z"), xyz.T))


TEXTS = {
    "plain.xyz": PLAIN,
    "blanks.TXT": "\n  " + PLAIN.replace(" ", " \t ").replace("\n", " \n\n"),
    "commas.csv": COMMAS,
    "decimal commas.txt": PLAIN.replace(".", ","),
    "excel.csv": ("sep=;\nRechtswert;Hochwert;Höhe [m]\n" + GERMAN + ";;\n").encode("cp1252"),
    "unicode.txt": ("X\tY\tZ\n" + GERMAN.replace(";", "\t")).replace("\n", "\r\n").encode("utf-16"),
    "unmarked.txt": PLAIN.encode("utf-16-be"),
    "marked.csv": COMMAS.encode("utf-8-sig"),
    "mac.csv": COMMAS.replace("\n", "\r") + "\x1a",
    "title.csv": "Survey of 12 May 2024,,\n,,\nx,y,z\nm,m,m\n" + COMMAS + "End of list\n",
    "cloudcompare.txt": "//X Y Z\n3\n" + PLAIN,
    "units.txt": "Easting (m) Northing (m) Elevation (m)\n" + PLAIN,
    "pnezd.csv": "Point,Northing,Easting,Elevation,Note\n" + rows('{n},{1},{0},{2},"a, b"'),
    "chinese.csv": ("x,y,z,备注\n" + rows("{0},{1},{2},屋顶")).encode("gbk"),
    "quoted.csv": '"x","y","z"\n' + rows('"{0}","{1}","{2}"').replace(".", ","),
    "thousands.csv": rows("{0:,};{1:,};{2}"),
    "spaced.csv": rows("{0:,};{1:,};{2}").replace(",", "\u202f").replace(".", ","),
    "exponents.xyz": rows("{0:.12e} {1:.12e} {2:.12e}"),
    "two scans.pts": "1\n" + PLAIN.replace("\n", "\n2\n", 1),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_gives_the_same_points_however_it_was_saved(name, tmp_path):
    file = open_cloud(saved(tmp_path / name, TEXTS[name]), Log())
    assert column(file, *"xyz") == pytest.approx(XYZ, abs=1e-6)
    assert (file.count, *file.bounds) == (3, 500001.25, 5700001.75, 500004.5, 5700003)


COLOURED = {
    "metashape.txt": rows("{0} {1} {2} {3} {4} {5} 0.6 0.0 0.8"),
    "leica.pts": "3\n" + rows("{0} {1} {2} 1200 {3} {4} {5}"),
    "named.csv": "B,G,R,X,Y,Z\n" + rows("{5},{4},{3},{0},{1},{2}"),
    "shares.ply": ply(
        "ascii", doubles(XYZ) | {f"float {c}": v / 255 for c, v in zip("rgb", np.transpose(RGB))}
    ),
}


@pytest.mark.parametrize("name", COLOURED)
def test_colours_are_found(name, tmp_path):
    file = open_cloud(saved(tmp_path / name, COLOURED[name]), Log())
    assert (column(file, "red", "green", "blue") / 257).tolist() == RGB


@pytest.mark.parametrize("before", ["", "element camera 1\nproperty float focal\n"])
@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_a_ply_gives_its_vertices_and_their_classes(form, before, tmp_path):
    columns = {"float nx": [0, 0, 1], **doubles(XYZ), "float scalar_Classification": [2, 6, 6]}
    file = open_cloud(saved(tmp_path / "a.PLY", ply(form, columns, before)), Log())
    expected = np.column_stack([XYZ, [2, 6, 6]])
    assert column(file, *"xyz", "classification") == pytest.approx(expected, abs=1e-6)


REFUSED = {
    "numbered.csv": (rows("{n},{1}1,{0}1,{2}"), "first column seems to name the points"),
    "named.csv": (rows("P{n},{1},{0},{2}"), "first column seems to name the points"),
    "all commas.csv": (COMMAS.replace(".", ",").splitlines()[0], "commas may be decimal"),
    "headed.csv": ("x,y,z\n" + COMMAS.replace(".", ","), "commas may be decimal"),
    "marks.csv": ("1,234;5.678;9\n" * 2, "both '5.678' and '1,234'"),
    "flat.csv": ("x,y,depth\n" + COMMAS, r"\(x, y, depth\) is named z"),
    "twice.csv": ("x,y,z,Z\n" + rows("{0},{1},{2},1"), "two columns are named 'z'"),
    "typo.xyz": (PLAIN + "1 2 3O\n" + PLAIN, "Line 4 of .* its z is '3O'"),
    "first.csv": ("x,y,z\nca. 1,2,3\n" + COMMAS, "Line 2 of .* its x is 'ca. 1'"),
    "late mark.csv": (GERMAN * 200 + "1.234;2;3\n", "Line 601 of .* its x is '1.234'"),
    "cut.xyz": (PLAIN + "500002 57", "Line 4 of .* 2 values, where the others have 3"),
    "cut.pts": ("4\n" + PLAIN, "ends after 3 of the 4 points"),
    "readme.txt": ("Tiles of\nthe survey\n", "none of its first 2 lines has three numbers"),
    "cut.ply": (ply("binary_big_endian", doubles(XYZ))[:-20], "ends after 2 of the 3 points"),
    "flat.ply": (ply("ascii", {"float x": [1], "float y": [2]}), "its vertices have no z"),
    "scan.e57": ("ASTM-E57", "Convert it to one of .las"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_ambiguous_or_damaged_is_named(name, tmp_path):
    content, message = REFUSED[name]
    with pytest.raises(RoofsmithError, match=message) as error:
        open_cloud(saved(tmp_path / name, content), Log())
    assert name in str(error.value)


DOUBTFUL = {
    "gaps.csv": ("#DIV/0!,2,3\n" + COMMAS + "1,2,\nnan,nan,nan\n", "3 rows without x, y or z"),
    "degrees.xyz": ("4.361 52.001 5\n4.362 52.002 6\n", "seems to be in degrees"),
    "single.ply": (
        ply("binary_little_endian", dict(zip(("float x", "float y", "float z"), XYZ.T))),
        "rounded them to 0.5 units",
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_what_is_doubtful_gets_a_warning(name, tmp_path):
    open_cloud(saved(tmp_path / name, DOUBTFUL[name][0]), log := Log())
    assert DOUBTFUL[name][1] in log.warnings[0]


def test_a_prj_file_gives_the_crs(tmp_path):
    saved(tmp_path / "a.prj", CRS.from_epsg(32631).to_wkt("WKT1_ESRI"))
    assert open_cloud(saved(tmp_path / "a.xyz", PLAIN), Log()).crs.to_epsg() == 32631


def test_a_folder_gives_each_cloud_once_and_no_other_text(tmp_path):
    for name in ("a.csv", "b.TXT"):
        saved(tmp_path / name, PLAIN)
    saved(tmp_path / "readme.txt", "Flown on\n12 5 2024\nin sunshine")
    assert [path.name for path in cloud_files([tmp_path])] == ["a.csv", "b.TXT"]
    for name in ("a.LAZ", "a.ply", "c.xyz"):
        saved(tmp_path / name, PLAIN)
    files = cloud_files([tmp_path], log := Log())
    assert [path.name for path in files] == ["a.LAZ", "c.xyz"]
    assert "such as b.TXT, are left out" in log.warnings[0]


@pytest.fixture(scope="module")
def points(gable):
    return Scanner().scan(gable.town)


def as_text(xyz, classes, heading):
    table = np.column_stack([xyz, classes]).tolist()
    return "\n".join([heading, *(";".join(map(str, row)) for row in table)]).replace(".", ",")


def test_tiles_of_three_formats_give_the_house(run, gable, points, tmp_path):
    west, middle, east = (points[np.digitize(points.xyz[:, 0] - X, [4, 8]) == k] for k in range(3))
    write_cloud(west, gable.town.crs, tmp_path / "a.LAZ")
    saved(tmp_path / "b.XYZ", as_text(middle.xyz, middle.classes, "x;y;z;class"))
    columns = {**doubles(east.xyz), "uchar classification": east.classes}
    saved(tmp_path / "c.ply", ply("binary_little_endian", columns))
    layer = run("reconstruct", INPUT=tmp_path, FOOTPRINTS=gable.footprints, OUTPUT=TEMPORARY)
    (house,) = layer["OUTPUT"].getFeatures()
    assert (house["roof_type"], house["volume"]) == ("gable", pytest.approx(672, rel=0.015))
    run("extract", INPUT=tmp_path, CLASSIFIED=tmp_path / "all.laz")
    assert len(laspy.read(tmp_path / "all.laz")) == len(points)


def test_text_in_latitude_and_longitude_is_projected(gable, points, tmp_path):
    degrees = Reprojection(gable.town.crs, CRS.from_epsg(4326))(points.xyz)
    xyz = np.column_stack([degrees[:, ::-1], points.xyz[:, 2]])
    cloud = saved(tmp_path / "a.csv", as_text(xyz, points.classes, "Lat;Lon;Alt;Class"))
    model = build(cloud, gable.town.footprints())
    assert model.crs == gable.town.crs
    assert model.buildings[0].measures["volume"] == pytest.approx(672, rel=0.015)


def check_runs(file):
    file, whole = pickle.loads(pickle.dumps(file)), column(file, *"XYZ")
    assert len(whole) == file.count
    for first in (0, 1, file.count // 3, 49_990, 50_000, file.count - 1, file.count):
        found = [x for chunk in file.chunks(first, 300) for x in chunk.X.tolist()]
        assert found == whole[first : first + 300, 0].tolist()


@pytest.mark.parametrize("ending", [".las", ".laz", ".ply", ".xyz"])
def test_a_run_of_points_is_that_part_of_the_whole(ending, points, tmp_path):
    many, path = points[np.arange(60_000) % len(points)], tmp_path / f"a{ending}"
    if ending == ".ply":
        saved(path, ply("binary_little_endian", doubles(many.xyz)))
    elif ending == ".xyz":
        saved(path, as_text(many.xyz.round(3), many.classes, ""))
    else:
        write_cloud(many, None, path)
    file = open_cloud(path, Log())
    assert (file.count, file.can_seek) == (60_000, ending != ".xyz")
    check_runs(file)


@needs_data
@pytest.mark.parametrize("path", sorted(DATA.glob("las_formats/*")), ids=lambda path: path.name)
def test_every_sample_is_read_whole_and_in_runs(path):
    file = open_cloud(path, Log())
    assert bool(file.count) == (path.name != "no-points.las")
    if file.count:
        check_runs(file)


@pytest.mark.parametrize(
    "patches",
    [
        [("<I", 107, 0)],  # the legacy count
        [("<H", 6, 0)],  # the flag that says WKT
        [("<Q", 247, 0), ("<I", 107, 3)],  # only the legacy count
        [("<Q", 247, 0), ("<I", 107, 0)],  # no count at all
        [("<Q", 235, 2**40), ("<I", 243, 2**32 - 1)],  # extended records that are not there
    ],
)
def test_a_careless_las_14_header_is_read(patches, points, gable, tmp_path):
    write_cloud(points[:3], gable.town.crs, path := tmp_path / "a.las")
    data = bytearray(path.read_bytes())
    for layout, at, value in patches:
        struct.pack_into(layout, data, at, value)
    file = open_cloud(saved(path, bytes(data)), Log())
    assert file.crs == gable.town.crs
    assert column(file, *"xyz") == pytest.approx(points.xyz[:3], abs=0.001)
