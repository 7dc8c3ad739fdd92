"""Hostile and damaged files are refused with a message, under a cap on memory."""

import io
import json
import os
import random
import re
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from roofsmith.core.cloud.points import Points
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.faults import trees
from roofsmith.core.formats.text import parse_xml, read_text
from roofsmith.core.synthetic.scanner import write_cloud
from support import DATA, ROOT, Log, build, written

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
MUTANTS = int(os.environ.get("ROOFSMITH_MUTANTS", 80))  # of each sample
XYZ = np.random.default_rng(0).uniform(0, 50, (20, 3)).round(2) + np.array([5e5, 57e5, 0])
ROWS = "".join(f"{x} {y} {z} 200 90 50\n" for x, y, z in XYZ)
WORDS = b'- , ; " [ { } < \n \0 \xff null [] {} "" -1 0 1e999 1e300 nan 99999999999999999999 &e;'
GML = '<CityModel xmlns:g="g" xmlns:x="http://www.w3.org/1999/xlink">{}</CityModel>'
TRIANGLE = "<Polygon g:id='s0'><LinearRing><pos>0 0 0 1 0 0 1 1 0</pos></LinearRing></Polygon>"


def outcomes(files, folder):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    child = subprocess.run(
        [sys.executable, ROOT / "test/capped.py", folder],
        capture_output=True,
        text=True,
        env={**os.environ, "RAYON_NUM_THREADS": "1", "RUST_BACKTRACE": "0"},
    )
    assert child.returncode == 0, child.stderr[-500:]
    return json.loads(child.stdout)


def ply(form, count=20):
    names = "double x", "double y", "double z", "uchar red", "uchar green", "uchar blue"
    lines = ["ply", f"format {form} 1.0", f"element vertex {count}"]
    header = "\n".join([*lines, *(f"property {name}" for name in names), "end_header\n"])
    packed = b"".join(struct.pack("<3d3B", *xyz, 200, 90, 50) for xyz in XYZ)
    return header.encode() + (ROWS.encode() if form == "ascii" else packed)


def cityjson(objects, **more):
    return json.dumps({"type": "CityJSON", "CityObjects": objects, "vertices": [[0] * 3], **more})


def instances(count, size):
    """So many buildings that each place a template of so many vertices."""
    matrix = np.eye(4).ravel().tolist()
    placed = {"type": "GeometryInstance", "template": 0, "boundaries": [0]}
    building = {"type": "Building", "geometry": [{**placed, "transformationMatrix": matrix}]}
    template = {"type": "MultiSurface", "lod": "2", "boundaries": [[list(range(size))]]}
    templates = {
        "templates": [template],
        "vertices-templates": [[k, k * k, 0] for k in range(size)],
    }
    return cityjson({f"b{k}": building for k in range(count)}, **{"geometry-templates": templates})


def linked(surfaces):
    held = f"<Building><lod2MultiSurface>{surfaces}</lod2MultiSurface></Building>"
    return GML.format(held)


def classifier(**changes):
    """One tree of one split."""
    arrays = {
        "roots": np.array([0]),
        "feature": np.zeros(3, int),
        "threshold": np.zeros(3),
        "children": np.array([[1, 2], [1, 1], [2, 2]]),
        "chance": np.array([0.5, 0, 1]),
    }
    named = {f"2.unqualifiable.{name}": array for name, array in (arrays | changes).items()}
    np.savez(file := io.BytesIO(), versions=trees.VERSIONS, origin="test", **named)
    return file.getvalue()


def claiming(shape):
    """An archive whose one array has a header and no data."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive, archive.open("a.npy", "w") as entry:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(entry, header)
    return file.getvalue()


def patched(data, layout, at, value):
    struct.pack_into(layout, data := bytearray(data), at, value)
    return bytes(data)


@pytest.fixture(scope="module")
def samples(gable, tmp_path_factory):
    folder, model = tmp_path_factory.mktemp("samples"), build(gable.cloud, gable.town.footprints())
    for name in ("a.las", "a.laz"):
        write_cloud(Points.of(XYZ, 6), None, folder / name)
    copc = DATA / "las_formats/1.2-with-color.copc.laz"
    return {
        **{path.name: path.read_bytes() for path in [*folder.iterdir(), copc] if path.exists()},
        **{f"a{ending}": written(model, ending) for ending in (".json", ".jsonl", ".gml")},
        "instances.json": instances(2, 3).encode(),
        "text.ply": ply("ascii"),
        "binary.ply": ply("binary_little_endian"),
        "a.pts": f"20\n{ROWS}".encode(),
        "a.csv": f"X Y Z R G B\n{ROWS}".replace(" ", ";").replace(".", ",").encode("utf-16"),
        "commas.csv": f'"x" "y" "z" r g b\n{ROWS}'.replace(" ", ",").encode(),
        "a.vpc": json.dumps({"features": [{"assets": {"data": {"href": "a.las"}}}]}).encode(),
        "a.npz": classifier(),
    }


def hostile_clouds(las, laz):
    (start,) = struct.unpack_from("<I", laz, 96)
    (table,) = struct.unpack_from("<q", laz, start)
    return {
        "points.las": (
            patched(las, "<Q", 247, 2**50),
            "ends after 20 of the 1,125,899,906,842,624",
        ),
        "points.laz": (patched(laz, "<Q", 247, 2**50), "more than it holds"),
        "records.las": (patched(las, "<I", 100, 2**32 - 1), "claims more room"),
        "offset.las": (patched(las, "<I", 96, 2**32 - 1), "claims more room"),
        "scale.las": (patched(las, "<d", 131, np.nan), "scale or offset is impossible"),
        "chunks.laz": (patched(laz, "<I", table + 4, 2**32 - 1), "more chunks than"),
        "layer.laz": (patched(laz, "<I", start + 8 + 36 + 4, 2**32 - 1), "do not add up"),
        "points.ply": (ply("binary_little_endian", 10**15), "ends after 20 of"),
        "rows.ply": (ply("ascii", 10**15), "ends after 20 of"),
        "line.xyz": ("1 2 3 " * 500_000, "line of over 100,000"),
        "deep.vpc": ("[" * 100_000, "not a readable virtual point cloud"),
    }


def hostile_models():
    laughs = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(12))
    bomb = f'<!DOCTYPE a [<!ENTITY e0 "ha">{laughs}]>' + GML.format("<a b='&e12;'>&e12;</a>")
    doubling = "".join(
        f"<c g:id='s{k + 1}'><m x:href='#s{k}'/><m x:href='#s{k}'/></c>" for k in range(20)
    )
    chain = {f"b{k}": {"type": "Building", "children": [f"b{k + 1}"]} for k in range(100)}
    nested = {"type": "Building", "attributes": {"a": json.loads("[" * 100 + "]" * 100)}}
    return {
        "laughs.gml": (bomb, "declares XML entities"),
        "laughs16.gml": (bomb.encode("utf-16"), "declares XML entities"),
        "deep.gml": (GML.format("<a>" * 100_000), "more than 256 deep"),
        "cycle.gml": (linked("<c g:id='c'><m x:href='#c'/></c>"), "go round in a circle"),
        "doubling.gml": (linked(TRIANGLE + doubling), "or multiply"),
        "deep.json": ('{"a":' * 100_000, "more than 64 deep"),
        "chain.json": (cityjson(chain), "more than 64 deep"),
        "nested.json": (cityjson({"b": nested}), "more than 64 deep"),
        "instances.json": (instances(6000, 20_000), "place 120,000,000 vertices"),
    }


def hostile_classifiers():
    onward = np.minimum(np.arange(1, 201), 199)
    flat = {"feature": np.zeros(200, int), "threshold": np.zeros(200), "chance": np.zeros(200)}
    return {
        "claim.npz": (claiming((10**12,)), "claims more values"),
        "cut.npz": (classifier()[:-30], "not a Roofsmith classifier"),
        "trees.npz": (classifier(roots=np.zeros(10**5, int)), "damaged"),
        "deep.npz": (classifier(children=np.column_stack([onward, onward]), **flat), "damaged"),
        "types.npz": (classifier(children=np.array([[1.0, 2], [1, 1], [2, 2]])), "damaged"),
    }


def test_what_claims_too_much_is_refused_for_that(samples, tmp_path):
    cases = hostile_clouds(samples["a.las"], samples["a.laz"])
    cases |= hostile_models() | hostile_classifiers()
    found = outcomes({name: content for name, (content, _) in cases.items()}, tmp_path)
    assert {
        name: found[name]
        for name, (_, cause) in cases.items()
        if not re.match(f"refused: .*{name}.*{cause}", found[name])
    } == {}


def mutant(data, dice):
    """Cut short, or with a byte, four bytes, a word or a stretch changed."""
    at, way = dice.randrange(min(len(data), dice.choice([400, 2000, 10**9]))), dice.randrange(8)
    if way == 0:
        return data[:at]
    if way == 1:
        return data[:at] + data[dice.randrange(len(data)) :]
    if way < 4 or data.startswith((b"LASF", b"PK")):
        new = dice.choice([dice.randbytes(1), dice.randbytes(4), b"\xff" * 4, bytes(4)])
        return data[:at] + new + data[at + len(new) :]
    word = dice.choice(list(re.finditer(rb'"[^"]*"|\[[^][]*\]|[\w.]+', data)))
    return data[: word.start()] + dice.choice(WORDS.split(b" ")) + data[word.end() :]


def test_a_damaged_file_of_any_format_is_read_or_refused_with_a_message(samples, tmp_path):
    mutants = {
        f"{seed}-{name}": mutant(data, random.Random(f"{seed}{name}"))
        for name, data in samples.items()
        for seed in range(MUTANTS)
    }
    found = outcomes(samples | mutants, tmp_path)
    assert {found[name] for name in samples} == {"read"}
    assert {name: text for name, text in found.items() if text.startswith("crashed")} == {}
    refused = {name.partition("-")[2] for name in mutants if found[name] != "read"}
    assert refused == samples.keys()


@pytest.mark.parametrize("read", [read_text, parse_xml])
def test_a_file_over_the_limit_is_not_read(read, tmp_path):
    (tmp_path / "a").write_text("<a/>" + " " * 2_000_000)
    with pytest.raises(RoofsmithError, match="has 2 MB, and the most that is read is 1 MB"):
        read(tmp_path / "a", Log(), 1_000_000)
