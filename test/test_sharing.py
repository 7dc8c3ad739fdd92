"""glTF, 3D Tiles and DXF, against volumes that can be checked on paper and places from PROJ."""

import json
import re
import struct
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely
from gltf_reading import Gltf, Tile, areas, volume
from osgeo import ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException
from scipy.spatial import cKDTree

from command import run_command
from roofsmith import api
from roofsmith.core.crs import CRS, Units
from roofsmith.core.crs.parts import local_grid
from roofsmith.core.errors import Cancelled, RoofsmithError
from roofsmith.core.facade.rebuild import build_xbml
from roofsmith.core.formats import tileset
from roofsmith.core.formats.gltf_metadata import identifiers
from roofsmith.core.formats.meshes import mesh_of
from roofsmith.core.formats.provenance import version
from roofsmith.core.formats.tables import imported_table
from roofsmith.core.jobs import gathering
from roofsmith.core.model import Building, CityModel, Part, Solid, Status, Surface, SurfaceType
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from support import ROOT, Log, memory_layer, written

DELFT = (84_900.0, 447_500.0)
SIDES = [[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
FACES = [
    Surface(SurfaceType.GROUND, [[3, 2, 1, 0]]),
    Surface(SurfaceType.ROOF, [[4, 5, 6, 7]]),
    *(Surface(SurfaceType.WALL, [side]) for side in SIDES),
]


def block(name, x, y, floor=2.0, **attributes):
    """10 by 8 by 6 units: 480 in all."""
    plan = np.array([[0, 0], [10, 0], [10, 8], [0, 8]]) + np.array([x, y])
    xyz = np.vstack([np.column_stack([plan, np.full(4, z)]) for z in (floor, floor + 6)])
    part = Part(shapely.Polygon(plan), floor, {"1.2": Solid("1.2", xyz, FACES)})
    return Building(name, Status.OK, parts=[part], attributes=attributes)


def town(*buildings, crs="EPSG:28992"):
    crs = CRS(crs) if crs else None
    fields = list(dict.fromkeys(name for each in buildings for name in each.attributes))
    return CityModel(buildings, crs, Units.of(crs), ("1.2",), fields, {"clouds": ["dorp é.laz"]})


def scattered(count, seed=0):
    places = np.random.default_rng(seed).uniform(0, 900, (count, 2)).round(2) + DELFT
    return town(*(block(f"b{at}", *xy) for at, xy in enumerate(places)))


def save(model, *paths, log=None):
    api.write(api.Model(model, imported_table(model)), *paths, feedback=(log := log or Log()))
    return log


def placement(path):
    return json.loads(path.read_bytes())["asset"]["extras"]["placement"]


def off_proj(path, model, crs=None, scale=1):
    """How far, at most, a corner lies from where PROJ puts it, or such a place from a corner."""
    way = pyproj.Transformer.from_crs(crs or model.crs, 4979, always_xy=True)
    onward = pyproj.Transformer.from_crs(4979, 4978, always_xy=True)
    given = np.vstack([s.vertices for b in model.buildings for s in b.best_solids()]) * scale
    true = np.column_stack(onward.transform(*way.transform(*given.T)))
    found = np.vstack([leaf.corners().reshape(-1, 3) for leaf in Tile(path).leaves()])
    return max(cKDTree(true).query(found)[0].max(), cKDTree(found).query(true)[0].max())


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    """LoD3, with five windows and a door."""
    path = tmp_path_factory.mktemp("house") / "house.xbml"
    path.write_text(re.search(r"```xml\n(.*?)```", (ROOT / "docs/xbml.md").read_text(), re.S)[1])
    return build_xbml(path, Log())


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tileset, "MOST_BUILDINGS", 6)
    monkeypatch.setattr(tileset, "MOST_BLOCKS", 12)


def test_gltf_has_closed_solids_that_face_outwards(village):
    gltf = Gltf(written(village.model, ".glb"))
    corners, normals, rows, _ = gltf.triangles()
    for at, measured in enumerate(gltf.columns()["volume"]):
        assert volume(corners[rows == at]) == pytest.approx(measured, abs=0.02)
    sizes = np.linalg.norm(areas(corners), axis=1)
    assert ((areas(corners)[:, None] * normals).sum(axis=2) > 0.999 * sizes[:, None]).all()
    moved = corners.reshape(-1, 3) + gltf.json["asset"]["extras"]["origin"]
    assert [*moved.min(axis=0), *moved.max(axis=0)] == pytest.approx(village.model.extent, abs=1e-3)


def test_openings_fill_their_holes_in_their_own_colour(house):
    gltf = Gltf(written(house, ".glb"))
    corners, _, _, kinds = gltf.triangles()
    assert volume(corners) == pytest.approx(96 * 5.8 + 96 * 2 + 2 * 1.2, abs=0.01)
    assert ((kinds == "Window").sum(), (kinds == "Door").sum()) == (10, 2)
    colours = {m["name"]: m["pbrMetallicRoughness"] for m in gltf.json["materials"]}
    linear = [0.1329, 0.3185, 0.6038, 1]  # of #6699cc
    assert colours["Window"]["baseColorFactor"] == pytest.approx(linear, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_triangles_of_any_face_cover_just_what_it_encloses(seed):
    random = np.random.default_rng(seed)
    ring = random.permutation(np.mgrid[:6, :6].reshape(2, -1).T)[: random.integers(4, 9)] * 1.0
    if seed % 2:  # else it mostly crosses itself
        ring = ring[np.argsort(np.arctan2(*(ring - ring.mean(axis=0)).T))]
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0][:2]
    face = Surface(SurfaceType.ROOF, [list(range(len(ring)))])
    part = Part(shapely.box(0, 0, 1, 1), 0, {"2.2": Solid("2.2", ring @ turn, [face], False)})
    mesh = mesh_of(Building("b", Status.OK, parts=[part]))
    triangles = shapely.polygons((mesh.xyz @ turn.T)[mesh.triangles].round(9))
    enclosed = shapely.make_valid(shapely.Polygon(ring)).buffer(0)
    assert shapely.area(triangles).sum() == pytest.approx(enclosed.area)
    assert shapely.area(shapely.intersection(triangles, enclosed)).sum() == pytest.approx(
        enclosed.area
    )


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ([2**62 + 1, -(2**31)], [2**62 + 1, -(2**31)]),
        ([2**62 + 1, None], [str(2**62 + 1), None]),
        ([2**70, 1], [str(2**70), "1"]),
        ([0, None], [0, None]),
        ([np.float64(0.1), float("nan")], [0.1, None]),
        ([-9999.0, 3], [-9999.0, 3.0]),
        ([False, True], [False, True]),
        ([False, None], ["false", None]),
        (["", None], ["", None]),
        (["", ""], ["", ""]),
        (['屋根 "\n🏠', "\udcff"], ['屋根 "\n🏠', "?"]),
        ([[1, 2], "a"], ["[1, 2]", "a"]),
        ([None, None], [None, None]),
    ],
)
def test_attributes_keep_their_values(given, stored):
    model = town(*(block(f"b{at}", *DELFT, **{"Höhe (m)": v}) for at, v in enumerate(given)))
    columns = Gltf(written(model, ".glb")).columns()
    assert (columns["building_id"], columns["Höhe (m)"]) == (["b0", "b1"], stored)
    assert list(map(type, columns["Höhe (m)"])) == list(map(type, stored))


def test_any_field_names_get_legal_ids_of_their_own():
    random = np.random.default_rng(1)
    names = {"".join(random.choice([*"a_2 é高-"], random.integers(4))) for _ in range(300)}
    found = identifiers([*sorted(names), "__proto__"])
    assert len(set(found)) == len(names) + 1 and "__proto__" not in found
    assert all(re.fullmatch("[a-zA-Z_][a-zA-Z0-9_]*", each) for each in found)


def test_a_footprint_alone_is_shown_flat_and_a_building_without_one_keeps_its_row(tmp_path):
    outline = shapely.box(*DELFT, *np.add(DELFT, 10), ccw=False)
    flat = Building("flat", Status.NO_POINTS, parts=[Part(outline - outline.buffer(-3), 1.0)])
    model = town(Building("none", Status.BAD_FOOTPRINT), flat)
    log = save(model, tmp_path / "a.glb", tmp_path / "tileset.json")
    gltf = Gltf((tmp_path / "a.glb").read_bytes())
    corners, _, rows, kinds = gltf.triangles()
    assert areas(corners).sum(axis=0) == pytest.approx([0, 0, 100 - 16])
    assert (gltf.columns()["building_id"], {*rows}, {*kinds}) == (
        ["none", "flat"],
        {1},
        {"Footprint"},
    )
    assert Tile(tmp_path / "tileset.json").gltf.columns()["building_id"] == ["flat"]
    assert "no place on the globe: 1." in log.warnings[0]


def test_an_empty_model_gives_empty_files(tmp_path):
    log = save(town(), *(tmp_path / name for name in ("a.glb", "a.dxf", "tileset.json")))
    assert Gltf((tmp_path / "a.glb").read_bytes()).json["scenes"] == [{}]
    assert "content" not in json.loads((tmp_path / "tileset.json").read_bytes())["root"]
    assert dxf_faces(tmp_path / "a.dxf") == []
    assert log.warnings == ["tileset.json is empty, as there is no building to show."]


@pytest.mark.parametrize(
    ("crs", "place", "cubic_metres"),
    [
        ("EPSG:28992+5773", DELFT, 480),
        ("EPSG:2180+5773", (637_000, 486_000), 480),  # northing first
        ("EPSG:2263+5773", (1_000_000, 200_000), 480 * 0.3048**2),  # feet in plan
        ("EPSG:5513+5773", (1_043_000, 743_000), 480),  # south and west: a mirror image
        ("EPSG:32760+5773", (819_400, 8_140_000), 480),  # across the date line
    ],
)
def test_each_corner_lies_where_proj_puts_it(crs, place, cubic_metres, tmp_path):
    """A plane that touches the Earth at one building is 0.7 m above it at the other."""
    model = town(block("a", *place), block("b", place[0] + 3000, place[1]), crs=crs)
    log = save(model, path := tmp_path / "tileset.json")
    assert off_proj(path, model) < 0.001
    corners, normals, rows, kinds = Tile(path).gltf.triangles()
    assert volume(corners[rows == 0]) == pytest.approx(cubic_metres, rel=0.005)
    assert normals[kinds == "RoofSurface", :, 2].min() > 0.999
    assert log.warnings == [] and log.infos == [placement(path)["heights"]]
    assert "EGM96" in log.infos[0] and placement(path)["heights_are_ellipsoidal"]


def test_heights_in_feet_become_metres(tmp_path):
    model = replace(town(block("a", *DELFT), crs="EPSG:28992+5773"), units=Units(1.0, 0.3048))
    save(model, path := tmp_path / "tileset.json")
    assert off_proj(path, model, scale=[1, 1, 0.3048]) < 0.001
    assert volume(Gltf(written(model, ".glb")).triangles()[0]) == pytest.approx(480 * 0.3048)


def test_a_geoid_is_added_and_its_edge_is_told(tmp_path):
    """The grid rises from 30 m at 51.9° north to 50 m at 52.1°."""
    grid = tmp_path / "geoid.gtx"
    grid.write_bytes(struct.pack(">4d2i4f", 51.9, 2.9, 0.2, 0.2, 2, 2, 30, 30, 50, 50))
    crs = f'+proj=tmerc +lat_0=52 +lon_0=3 +datum=WGS84 +geoidgrids="{grid}" +type=crs'
    model = town(block("a", -5, -4), block("b", 95, -4), block("far", 20_000, 0), crs=crs)
    log = save(model, path := tmp_path / "tileset.json")
    way = pyproj.Transformer.from_crs(4978, 4979)
    for leaf in Tile(path).leaves():
        heights = way.transform(*leaf.corners().reshape(-1, 3).T)[2]
        assert (heights.min(), heights.max()) == pytest.approx((42, 48), abs=0.01)
    assert "adding 40.00 m" in log.infos[0]
    assert ["beyond the geoid grid" in each for each in log.warnings] == [True]


@pytest.mark.parametrize(
    ("crs", "warning"),
    [
        ("EPSG:28992", "names no vertical datum.*EPSG:7415"),
        ("EPSG:7415", "Normaal Amsterdams Peil is not installed.*nl_nsgi_nlgeo2018.tif"),
        ("EPSG:28992+5778", "PROJ has no geoid for"),  # Austria's heights
    ],
)
def test_without_a_geoid_heights_stay_and_the_plan_is_still_right(crs, warning, tmp_path):
    log = save(model := town(block("a", *DELFT), crs=crs), path := tmp_path / "tileset.json")
    if crs == "EPSG:7415" and placement(path)["height_shift"] > 40:
        pytest.skip("the Dutch geoid is installed")
    if crs == "EPSG:7415" and pyproj.proj_version_str.startswith("8."):
        warning = "PROJ has no geoid for Normaal"  # it does not name the grid that it lacks
    assert off_proj(path, model, "EPSG:28992") < 0.001
    assert len(log.warnings) == 1 and re.search(warning, log.warnings[0])
    assert not placement(path)["heights_are_ellipsoidal"]
    assert "Amersfoort to WGS 84" in placement(path)["plan"]


def test_heights_above_the_ellipsoid_need_no_geoid(tmp_path):
    model = town(block("a", 600_000, 5_760_000), crs=CRS(32631).to_3d())
    log = save(model, path := tmp_path / "tileset.json")
    assert off_proj(path, model) < 0.001
    assert log.warnings == [] and "need no geoid" in log.infos[0]


def test_an_unknown_datum_is_told(tmp_path):
    model = town(block("a", 600_000, 5_760_000), crs="+proj=utm +zone=31 +ellps=intl +type=crs")
    assert "knows no datum shift" in save(model, tmp_path / "tileset.json").warnings[0]


@pytest.mark.parametrize("crs", [None, local_grid(0.3048)])
def test_a_model_without_a_place_is_refused(crs, tmp_path):
    with pytest.raises(RoofsmithError, match="no CRS that places them"):
        save(town(block("a", 0, 0), crs=crs), tmp_path / "new/tileset.json")
    assert list(tmp_path.iterdir()) == []


def test_a_building_off_the_globe_does_not_cost_the_others(tmp_path):
    places = {"a": 600_000, "b": 600_020, "lost": 9e9}
    model = town(*(block(name, x, 5_760_000) for name, x in places.items()), crs="EPSG:32631")
    log = save(model, path := tmp_path / "tileset.json")
    assert Tile(path).gltf.columns()["building_id"] == ["a", "b"]
    assert "no place on the globe: 1." in log.warnings[0]
    with pytest.raises(RoofsmithError, match="no place on the Earth"):
        save(replace(model, buildings=model.buildings[2:]), path)


def test_the_hierarchy_bounds_its_content_and_its_errors(small_tiles, tmp_path):
    model = scattered(60)
    twins = [block(f"twin{at}", *DELFT) for at in range(8)]
    save(model := town(*model.buildings, *twins), path := tmp_path / "tileset.json")
    root = Tile(path)
    ids = [name for leaf in root.leaves() for name in leaf.gltf.columns()["building_id"]]
    assert sorted(ids) == sorted(model.ids) and off_proj(path, model) < 0.001
    for tile in root.all():
        assert all(tile.holds(each.corners()) for each in tile.all())
        assert len(tile.gltf.columns()["building_id"]) <= (12 if tile.children else 6)
        error = tile.json["geometricError"]
        assert (error > 0) == bool(tile.children)
        assert all(child.json["geometricError"] <= error for child in tile.children)
        shown, true = tile.corners(), np.vstack([leaf.corners() for leaf in tile.leaves()])
        assert cKDTree(true.reshape(-1, 3)).query(shown.mean(axis=1))[0].max() < error + 7
    assert volume(root.gltf.triangles()[0][:10]) > 0
    assert root.json["geometricError"] < 400  # under half of the town


def test_a_rerun_replaces_our_tiles_and_no_other_file(small_tiles, tmp_path):
    path, other = tmp_path / "web/town/tileset.json", tmp_path / "web/town/old.tileset.json"
    save(scattered(20), path)
    save(scattered(20), other)
    (theirs := path.with_name("tile-0123456789abcdef.glb")).write_text("theirs")
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(Cancelled):
        save(scattered(20, 1), path, log=Log(cancel_after=35))
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before
    save(scattered(10, 1), path)
    tiles = {tile.json["content"]["uri"] for each in (path, other) for tile in Tile(each).all()}
    assert {f.name for f in path.parent.iterdir()} == {*tiles, path.name, other.name, theirs.name}


def test_a_tileset_from_elsewhere_keeps_its_tiles(tmp_path):
    (tile := tmp_path / "tile-0123456789abcdef.glb").write_text("theirs")
    theirs = {"asset": {"extras": {}}, "root": {"content": {"uri": tile.name}}}
    (tmp_path / "tileset.json").write_text(json.dumps(theirs))
    save(scattered(1), tmp_path / "tileset.json")
    assert tile.read_text() == "theirs"


def dxf_faces(path):
    """The layer and the closed ring of each, as GDAL reads them."""
    source = ogr.Open(str(path))
    return [
        (each["Layer"], each.geometry().GetGeometryRef(0).GetPoints())
        for each in source.GetLayer(0)
    ]


def test_gdal_reads_a_drawing_as_closed_faces_on_the_layers_of_their_types(house, tmp_path):
    save(house, path := tmp_path / "house.dxf")
    layers, rings = map(np.array, zip(*dxf_faces(path)))
    assert (rings[:, 0] == rings[:, 3]).all()
    assert volume(rings) == pytest.approx(house.buildings[0].measures["volume"], abs=0.01)
    assert {*layers} == {face.type.value for face in house.buildings[0].parts[0].best.surfaces}
    assert areas(rings[layers == "GroundSurface"]).sum(axis=0) == pytest.approx([0, 0, -96])


def test_a_drawing_shows_only_the_edges_of_the_surfaces(house):
    drawn = 0
    for face in written(house, ".dxf").decode("ascii").split("  0\n3DFACE\n")[1:]:
        lines = face.splitlines()
        groups = dict(zip(map(int, lines[::2]), lines[1::2]))
        xyz = np.array([[groups[axis + at] for axis in (10, 20, 30)] for at in range(4)], float)
        lengths = np.linalg.norm(np.roll(xyz, -1, axis=0) - xyz, axis=1)
        drawn += lengths @ [not int(groups[70]) >> at & 1 for at in range(4)]
    solid = house.buildings[0].parts[0].best
    rings = [ring for face in solid.surfaces for ring in solid.rings_of(face)]
    assert drawn == pytest.approx(
        sum(np.linalg.norm(np.roll(r, 1, axis=0) - r, axis=1).sum() for r in rings)
    )


def test_a_drawing_is_in_one_unit_and_takes_any_text(tmp_path):
    model = town(block("é\n" * 200, 1_000_000, 200_000), crs="EPSG:2263+5703")
    save(model, path := tmp_path / "feet.dxf")
    heights = np.array([ring for _, ring in dxf_faces(path)])[:, :, 2]
    assert np.ptp(heights) == pytest.approx(6 / 0.3048006, abs=1e-3)
    assert "$INSUNITS\n 70\n21\n" in path.read_text("ascii")
    assert max(map(len, path.read_text("ascii").splitlines())) < 256


def test_every_file_names_the_version_and_the_inputs(tmp_path):
    model = scattered(1)
    save(model, path := tmp_path / "tileset.json")
    for document in (
        json.loads(path.read_bytes()),
        Tile(path).gltf.json,
        Gltf(written(model, ".glb")).json,
    ):
        extras = document["asset"]["extras"]
        assert (extras["roofsmith"], extras["inputs"]) == (version(), {"clouds": ["dorp é.laz"]})
    said = f"Made by Roofsmith {version()}. Point clouds: dorp é.laz."
    origin, crs, made = written(model, ".obj").decode().splitlines()[:3]
    assert (origin[:9], crs[:6], made) == ("# origin ", "# crs ", f"# {said}")
    assert written(model, ".dxf").decode().splitlines()[1] == said.replace("é", r"\U+00E9")


def test_the_dialog_writes_all_three_and_leaves_no_stale_tile(run, tmp_path):
    files = {"GLTF": "a.glb", "TILES": "web/any name.json", "DXF": "a.dxf"}
    (tmp_path / "web").mkdir()
    for count in (3, 2):
        save(scattered(count), source := tmp_path / f"town{count}.gpkg")
        run("export", INPUT=source, **{key: tmp_path / name for key, name in files.items()})
    assert len(list((tmp_path / "web").iterdir())) == 2
    for gltf in (Tile(tmp_path / files["TILES"]).gltf, Gltf((tmp_path / "a.glb").read_bytes())):
        assert gltf.columns()["building_id"] == ["b0", "b1"]
        assert "town2" in str(gltf.json["asset"]["extras"]["inputs"])
    assert len(dxf_faces(tmp_path / "a.dxf")) == 24


def test_the_dialog_refuses_tiles_without_a_crs(run, tmp_path):
    layer = memory_layer("PolygonZ", ["Polygon Z ((0 0 5, 9 0 5, 9 9 5, 0 0 5))"])
    layer.setCrs(QgsCoordinateReferenceSystem())
    with pytest.raises(QgsProcessingException, match="no CRS that places them"):
        run("export", INPUT=layer, TILES=tmp_path / "tileset.json")


def test_a_cloud_without_a_crs_is_refused_before_it_is_read(run, gable, tmp_path, monkeypatch):
    write_cloud(Scanner().scan(gable.town), None, tmp_path / "a.las")
    monkeypatch.delattr(gathering, "extract_in")
    with pytest.raises(QgsProcessingException, match="no CRS that places them"):
        run("reconstruct", INPUT=tmp_path / "a.las", TILES=tmp_path / "web.json")


def test_the_command_writes_all_three(gable, tmp_path):
    outputs = ["-o", "web/tileset.json", "-o", "a.glb", "-o", "a.dxf"]
    done = run_command(
        "reconstruct", gable.cloud, "--footprints", gable.footprints, *outputs, cwd=tmp_path
    )
    assert done.returncode == 0 and "names no vertical datum" in done.stderr
    for corners in (
        Tile(tmp_path / "web/tileset.json").corners(),
        Gltf((tmp_path / "a.glb").read_bytes()).triangles()[0],
        np.array([ring for _, ring in dxf_faces(tmp_path / "a.dxf")]),
    ):
        assert volume(corners) == pytest.approx(672, rel=0.01)
