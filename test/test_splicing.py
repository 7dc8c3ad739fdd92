"""The updated model as a copy of its CityJSON file."""

import json
from types import SimpleNamespace

import jsonschema
import numpy as np
import pytest

from roofsmith import api
from roofsmith.core.crs import CRS, Reprojection
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.formats.provenance import version
from roofsmith.core.synthetic.house import Body, House
from roofsmith.core.synthetic.town import ORIGIN, Town
from support import DATA, Log, X, Y, Z, needs_data, scanned

KEPT, RAISED = "{kept}", "7 raised"  # ids that our own writers would change
# Of a box, whose corners count east, north and up in binary.
FACES = [(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (1, 3, 7, 5), (3, 2, 6, 7), (2, 0, 4, 6)]
TRANSFORM = {"scale": [0.01, 0.01, 0.01], "translate": [X - 0.37, Y, Z]}
STEPS = [(k & 1, k >> 1 & 1, k >> 2) for k in range(8)]


def city():
    """Four boxes of 8 by 8 by 5 m and a tree, with all that our own buildings cannot hold."""
    vertices = []

    def solid(west, look):
        first = len(vertices)
        vertices.extend([37 + 100 * west + 800 * x, 800 * y, 500 * z] for x, y, z in STEPS)
        surfaces = [{"type": "RoofSurface", "tiles": f"clay {west}"}]
        return {
            "type": "Solid",
            "lod": "2",
            "boundaries": [[[[first + k for k in face]] for face in FACES]],
            "semantics": {"surfaces": surfaces, "values": [[None, 0, *[None] * 4]]},
            "material": {"paint": {"values": [[None, *[look] * 5]]}},
            "texture": {
                "photo": {"values": [[[[None]], [[look, *range(look, look + 4)]], *[[[None]]] * 4]]}
            },
        }

    def building(west, look, **more):
        geometry = [solid(west, look)]
        return {"type": "Building", "attributes": {"use": west}, "geometry": geometry, **more}

    def address(corner):
        place = {"type": "MultiPoint", "lod": "1", "boundaries": [corner]}
        return [{"street": f"Lane {corner}", "location": place}]

    objects = {
        "razed": building(0, 0, parents=["lane"]),
        "tree": {
            "type": "SolitaryVegetationObject",
            "geometry": [
                {
                    "type": "GeometryInstance",
                    "template": 0,
                    "boundaries": [3],
                    "transformationMatrix": np.eye(4).ravel().tolist(),
                }
            ],
        },
        KEPT: {
            "type": "Building",
            "attributes": {"status": "in use", "owners": ["Zoë", {"share": 0.5}], "note": None},
            "children": ["wing"],
            "parents": ["lane"],
            "address": address(9),
        },
        "wing": {**building(12, 1, parents=[KEPT]), "type": "BuildingPart"},
        RAISED: building(24, 0, parents=["lane"], address=address(17)),
        "same": building(48, 2),
        "lane": {"type": "CityObjectGroup", "children": ["razed", KEPT, RAISED]},
    }
    crown = {"type": "MultiSurface", "lod": "2", "boundaries": [[[0, 1, 2]]]}
    return {
        "type": "CityJSON",
        "version": "2.0",
        "transform": TRANSFORM,
        "metadata": {
            "title": "Lane",
            "referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/32631",
        },
        "CityObjects": objects,
        "vertices": vertices,
        "appearance": {
            "materials": [{"name": name} for name in ("red", "green", "blue")],
            "textures": [{"type": "PNG", "image": f"{k}.png"} for k in range(3)],
            "vertices-texture": [[k / 8, 1 - k / 8] for k in range(6)],
        },
        "geometry-templates": {
            "templates": [{**crown, "material": {"paint": {"value": 1}}}],
            "vertices-templates": [[0, 0, 0], [1, 0, 0], [0, 0, 4]],
        },
    }


def first_version():
    """The same city in CityJSON 1.0, without a transform."""
    old = city()
    for entry in old["CityObjects"].values():
        if entry.get("parents") == ["lane"]:
            del entry["parents"]
        if "address" in entry:
            (entry["address"],) = entry["address"]
    lane = old["CityObjects"]["lane"]
    lane["members"] = lane.pop("children")
    old["metadata"]["referenceSystem"] = "urn:ogc:def:crs:EPSG::32631"
    old.update(version="1.0", vertices=coordinates(old, old.pop("transform")))
    return json.loads(
        json.dumps(old).replace('"lod": "2"', '"lod": 2').replace('"lod": "1"', '"lod": 1')
    )


def coordinates(document, transform):
    xyz = np.reshape(document["vertices"], (-1, 3)) * transform["scale"] + transform["translate"]
    return xyz.round(6).tolist()


def spelled_out(documents):
    """The city objects and templates, with what each index refers to in its place."""

    def each(nested, items):
        if isinstance(nested, list):
            return [each(k, items) for k in nested]
        return None if nested is None else items[nested]

    def mapping(nested, looks):
        if isinstance(nested[0], list):
            return [mapping(k, looks) for k in nested]
        return [each(nested[0], looks["textures"]), each(nested[1:], looks["vertices-texture"])]

    def spelled(value, xyz, looks, member=None):
        if member == "boundaries":
            return each(value, xyz)
        if member == "paint":
            return {k: each(v, looks["materials"]) for k, v in value.items()}
        if member == "photo":
            return mapping(value["values"], looks)
        if isinstance(value, dict):
            return {k: spelled(v, xyz, looks, k) for k, v in value.items()}
        return [spelled(k, xyz, looks) for k in value] if isinstance(value, list) else value

    header = documents[0]
    given = header["geometry-templates"]
    found = {"": spelled(given["templates"], given["vertices-templates"], header["appearance"])}
    for document in documents:
        xyz = coordinates(document, header["transform"])
        found.update(spelled(document["CityObjects"], xyz, document.get("appearance")))
    return found


@pytest.fixture(scope="module")
def cloud(tmp_path_factory):
    heights = {12: 5, 24: 8, 36: 4, 48: 5}  # by the west wall
    houses = [House(str(x), [Body.roofed((x, 0, x + 8, 8), z)], ORIGIN) for x, z in heights.items()]
    town = Town(houses, [], (X - 5, Y - 5, X + 61, Y + 13), 0.0)
    return scanned(town, tmp_path_factory.mktemp("lane"), density=4)


def compared(document, cloud, folder, log=None):
    (folder / "old.json").write_text(json.dumps(document))
    return api.detect_changes(
        folder / "old.json", cloud, update=True, jobs=1, max_shift=0, feedback=log or Log()
    )


def written(changes, path):
    changes.write_updated(path)
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


@pytest.fixture(scope="module", params=[city, first_version])
def update(request, cloud, tmp_path_factory):
    folder = tmp_path_factory.mktemp("update")
    changes = compared(request.param(), cloud, folder)
    plain, sequence = (written(changes, folder / name) for name in ("now.json", "now.jsonl"))
    return SimpleNamespace(plain=plain, sequence=sequence, folder=folder)


def test_what_is_unchanged_is_exactly_as_it_was(update):
    old, now = spelled_out([city()]), spelled_out(update.plain)
    assert list(now) == ["", "tree", KEPT, "wing", RAISED, "same", "new-1", "lane"]
    for name in ("", "tree", KEPT, "wing", "same"):
        assert now[name] == old[name]
    assert now["lane"]["children"] == [KEPT, RAISED]
    made = {"roofsmith": version(), "inputs": {"model": ["old.json"], "clouds": ["cloud.las"]}}
    for header in (update.plain[0], update.sequence[0]):
        assert header["metadata"] == {**city()["metadata"], "roofsmithUpdates": [made]}


def test_a_rebuilt_building_has_its_new_height_and_keeps_the_old_one_aside(cloud, tmp_path):
    old = city()
    for name in (RAISED, "same"):
        old["CityObjects"][name]["attributes"].update(measuredHeight=5.25, roofType="3100")
    changes = compared(old, cloud, tmp_path)
    assert [each["source_measuredHeight"] for each in changes.updated] == [None, 5.25, None, None]
    (once,) = written(changes, tmp_path / "once.json")
    raised = once["CityObjects"][RAISED]
    assert raised["attributes"]["measuredHeight"] == pytest.approx(8, abs=0.1)
    assert once["CityObjects"]["same"]["attributes"]["measuredHeight"] == 5.25

    # Against a survey in which it is lower again, only the derived values change.
    low = Town(
        [House("", [Body.roofed((x, 0, x + 8, 8), 5)], ORIGIN) for x in (12, 24, 36, 48)],
        [],
        (X - 5, Y - 5, X + 61, Y + 13),
        0.0,
    )
    (twice,) = written(
        compared(once, scanned(low, tmp_path, density=4), tmp_path), tmp_path / "twice.json"
    )
    values = twice["CityObjects"][RAISED]["attributes"]
    assert {k: v for k, v in values.items() if k.endswith(("Height", "Type"))} == {
        "measuredHeight": pytest.approx(5, abs=0.1),
        "roofType": "1000",
        "source_measuredHeight": 5.25,
        "source_roofType": "3100",
    }
    assert len(twice["metadata"]["roofsmithUpdates"]) == 2


def test_a_rebuilt_building_keeps_its_id_attributes_address_and_group(update):
    now = spelled_out(update.plain)
    raised = now[RAISED]
    assert (raised["attributes"]["use"], raised["parents"]) == (24, ["lane"])
    assert raised["address"] == [{"street": "Lane 17"}]
    for name, west, top in ((RAISED, 24, 8), ("new-1", 36, 4)):
        (shell,) = now[name]["geometry"][-1]["boundaries"]
        xyz = np.vstack([face[0] for face in shell]) - ORIGIN
        assert [*xyz.min(0), *xyz.max(0)] == pytest.approx([west, 0, 0, west + 8, 8, top], abs=0.4)


def test_a_sequence_has_the_same_but_for_groups_and_can_be_updated_again(update, cloud):
    plain = spelled_out(update.plain)
    del plain["lane"], plain[KEPT]["parents"], plain[RAISED]["parents"]
    assert spelled_out(update.sequence) == plain
    again = api.detect_changes(
        update.folder / "now.jsonl", cloud, update=True, jobs=1, feedback=Log()
    )
    assert spelled_out(written(again, update.folder / "again.json")) == plain


@needs_data
def test_the_copies_pass_the_schemas(update):
    def errors(document):
        name = document["type"].lower()
        schema = json.loads((DATA / f"schemas/cityjson/{name}.min.schema.json").read_text())
        return [error.message for error in jsonschema.Draft7Validator(schema).iter_errors(document)]

    assert [error for each in update.plain + update.sequence for error in errors(each)] == []


def test_a_file_that_changed_after_the_comparison_is_not_copied(cloud, tmp_path):
    changes = compared(document := city(), cloud, tmp_path)
    del document["CityObjects"]["razed"]
    (tmp_path / "old.json").write_text(json.dumps(document))
    with pytest.raises(RoofsmithError, match="was changed or removed"):
        changes.write_updated(tmp_path / "now.json")
    assert not (tmp_path / "now.json").exists()


def test_a_model_in_degrees_is_written_anew_with_a_warning(cloud, tmp_path):
    document = first_version()
    to_degrees = Reprojection(CRS.from_epsg(32631), CRS.from_epsg(4326))
    document["vertices"] = to_degrees.points(np.array(document["vertices"])).tolist()
    document["metadata"]["referenceSystem"] = "urn:ogc:def:crs:EPSG::4326"
    (now,) = written(compared(document, cloud, tmp_path, log := Log()), tmp_path / "now.json")
    uses = [each["attributes"].get("use") for each in now["CityObjects"].values()]
    assert uses == [None, 24, 48, None]
    assert any("in another CRS" in each for each in log.warnings)
