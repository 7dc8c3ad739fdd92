"""Building from XBML, with volumes that can be checked on paper."""

import re

import numpy as np
import pytest
import shapely
from lxml import etree
from qgis.core import QgsProcessingException

from command import run_command
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.facade.rebuild import build_xbml
from roofsmith.core.formats.xbml_values import attributes
from roofsmith.core.model import Status, SurfaceType, xbml_elements
from roofsmith.core.quality.validity import solid_errors
from support import ROOT, TEMPORARY, Log, written

SCHEMA = ROOT / "core/formats/xbml.xsd"
HOUSE = re.search(r"```xml\n(.*?)```", (ROOT / "docs/xbml.md").read_text(), re.S)[1]
UPPER = re.search(r' *<Floor height="2.8">.*?</Floor>\n', HOUSE, re.S)[0]
ROW = re.search(r' *<Facade side="south">.*?</Facade>\n', UPPER, re.S)[0]
# 12 by 8 m; 5.8 m to the eaves and 4 m more to the ridge; two eaves of 12 by 0.5 by 0.2 m.
VOLUME = 96 * 5.8 + 96 * 2 + 2 * 1.2


@pytest.fixture
def built(tmp_path):
    def call(text, *edits, log=None):
        for old, new in zip(edits[::2], edits[1::2]):
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "house.xbml").write_text(text, "utf-8")
        return build_xbml(tmp_path / "house.xbml", log or Log())

    return call


def windows(model):
    """The middle of each, from the origin."""
    solid = model.buildings[0].parts[0].best
    assert solid_errors(solid) == []
    rings = [solid.rings_of(f)[0] for f in solid.surfaces if f.type == SurfaceType.WINDOW]
    return sorted(tuple((ring.mean(axis=0) - [500_000, 5_700_000, 20]).round(3)) for ring in rings)


def test_the_example_of_the_manual(built):
    model = built(HOUSE)
    measures = model.buildings[0].measures
    assert measures["volume"] == pytest.approx(VOLUME)
    assert (measures["storeys"], measures["doors"], measures["floor_heights"]) == (
        2,
        1,
        "3.00 2.80",
    )
    assert windows(model) == [(2, 0, 4.6), (3.8, 0, 1.6), (6, 0, 4.6), (6.6, 0, 1.6), (10, 0, 4.6)]
    assert model.buildings[0].attributes == {"name": "Old school"}


def test_a_higher_floor_lifts_all_that_is_above_it(built):
    model = built(HOUSE, '<Floor height="3"', '<Floor height="4.5"')
    assert model.buildings[0].measures["volume"] == pytest.approx(VOLUME + 96 * 1.5)
    assert {z for *_, z in windows(model)} == {1.6, 6.1}


def test_a_floor_can_be_added(built):
    model = built(HOUSE, UPPER, UPPER * 2)
    assert model.buildings[0].measures["volume"] == pytest.approx(VOLUME + 96 * 2.8)
    assert [z for x, _, z in windows(model) if x == 2] == [4.6, 7.4]


def test_a_row_copied_to_an_unscanned_wall_fills_it_and_is_marked_as_edited(built):
    model = built(HOUSE, ROW, ROW + ROW.replace("south", "east"))
    assert [each for each in windows(model) if each[0] == 12] == [(12, 2, 4.6), (12, 6, 4.6)]
    sources = [
        f.source for f in model.buildings[0].parts[0].best.surfaces if f.type.value == "Window"
    ]
    assert (sources.count("observed"), sources.count("edited")) == (3, 4)


def flat(corners, trims, roofs=None):
    sides = "".join(f'<Side id="s{k}" x="{x}" y="{y}"/>' for k, (x, y) in enumerate(corners))
    ring = ", ".join(f"{x} {y}" for x, y in corners)
    roofs = roofs or f'<Roof><FlatRoof height="0" corners="{ring}"/></Roof>'
    body = f'<Outline>{sides}</Outline><Floor height="3"/><Floor height="3"/>{roofs}{trims}'
    part = f'<Part x="0" y="0" z="0">{body}</Part>'
    return f'<XBML version="1"><Building id="a">{part}</Building></XBML>'


def test_a_parapet_all_round(built):
    trims = "".join(f'<Parapet side="s{k}" height="1" thickness="0.5"/>' for k in range(4))
    model = built(flat([(0, 0), (10, 0), (10, 6), (0, 6)], trims))
    assert model.buildings[0].measures["volume"] == pytest.approx(360 + 60 - 45)


def test_an_annex_stays_on_its_floor_and_has_an_eave_of_its_own(built):
    roofs = (
        '<Roof floor="1"><FlatRoof height="0" corners="0 0, 4 0, 4 6, 0 6"/></Roof>'
        '<Roof><FlatRoof height="0" corners="4 0, 10 0, 10 6, 4 6"/></Roof>'
    )
    text = flat(
        [(0, 0), (10, 0), (10, 6), (0, 6)], '<Eave side="s0" overhang="1" thickness="0.25"/>', roofs
    )
    model = built(text, "<Roof ", '<Floor height="2"/><Roof ')
    assert model.buildings[0].measures["volume"] == pytest.approx(24 * 3 + 36 * 8 + 2.5)


def test_eaves_that_end_a_hair_from_the_border_of_the_roof_face(built):
    corners = [(1.3567, 12.8442), (24.462, 0.9735), (28.6611, 9.1466), (5.5558, 21.0174)]
    trims = "".join(f'<Eave side="s{k}" overhang="0.8" thickness="0.2"/>' for k in range(4))
    plan = shapely.Polygon(corners)
    exact = np.array(plan.buffer(0.8, join_style="mitre").exterior.coords[:-1])
    for face in exact + np.random.default_rng(0).uniform(-3e-4, 3e-4, (20, 4, 2)):
        ring = ", ".join(f"{x:.4f} {y:.4f}" for x, y in face)
        model = built(flat(corners, trims, f'<Roof><FlatRoof height="0" corners="{ring}"/></Roof>'))
        eaves = 0.2 * (0.8 * plan.length + 4 * 0.8**2)
        assert model.buildings[0].measures["volume"] == pytest.approx(
            6 * plan.area + eaves, abs=0.05
        )


@pytest.mark.parametrize("seed", range(25))
def test_any_outline_with_any_eaves_and_parapets_is_valid(seed, built):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4, 9))
    angles = (np.arange(count) + rng.uniform(0, 0.6, count)) * 2 * np.pi / count
    corners = (
        rng.uniform(6, 12, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    ).round(3)
    trims = "".join(
        f'<{tag} side="s{k}" {size}="{rng.choice([0.4, 0.9])}" thickness="0.3"/>'
        for tag, size in (("Eave", "overhang"), ("Parapet", "height"))
        for k in range(count)
        if rng.random() < 0.6
    )
    (building,) = built(flat(corners.tolist(), trims)).buildings
    plan = shapely.Polygon(corners)
    assert solid_errors(building.parts[0].best) == []
    assert -0.01 <= building.measures["volume"] - 6 * plan.area < 0.7 * plan.length


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('height="2.8"', 'height="2,8"', "no number. Write it like 2.75"),
        ('height="2.8"', 'height="-1"', "out of range"),
        ('height="2.8"', 'heigth="2.8"', "Did you mean height"),
        ('<Floor height="2.8"', "<Floor", "needs the attribute height"),
        (
            '<Door width="1"',
            '<Gate width="1"',
            "<Gate> cannot stand in <StackWall>. It takes Window, Door",
        ),
        ('<Eave side="north"', '<Eave side="nord"', "names the side 'nord'"),
        ('<Side id="north"', '<Side id="east"', "which another has too"),
        ('<Door width="1" height="2.1"', '<Door width="1" height="9"', "is not wholly on the wall"),
        ('<Door width="1"', '<Door at="-1.5" width="1"', "is not wholly on the wall"),
        ('<GridWall spacing="4"', "<GridWall", "needs a count or a spacing"),
        ("<Roof>", '<Roof floor="3">', "there are only 2"),
        ('0 0, 12 0, 12 4, 0 4"', '0 0, 12 4, 12 0, 0 4"', "edges cross"),
        ('<XBML version="2"', '<XBML version="3"', 'reads version="1" to "2"'),
        ("EPSG:32631", "EPSG:4326", "in degrees"),
        ("</Outline>", "</Outlines>", "not well-formed"),
    ],
)
def test_a_mistake_gets_its_line_and_cause(old, new, cause, built):
    line = HOUSE[: HOUSE.index(old)].count("\n") + 1
    with pytest.raises(RoofsmithError, match=re.escape(cause)) as caught:
        built(HOUSE, old, new)
    assert re.search(rf"house.xbml.*[Ll]ine {line}\b", str(caught.value))


def test_openings_on_a_party_wall_and_on_one_another_are_mistakes(built):
    with pytest.raises(RoofsmithError, match="a party wall"):
        built(HOUSE, ROW, ROW.replace("south", "west"))
    with pytest.raises(RoofsmithError, match=r"touches that of line \d+"):
        built(HOUSE, ROW, ROW * 2)


def test_one_wrong_building_does_not_cost_the_others(built):
    first, log = re.search("<Building.*</Building>", HOUSE, re.S)[0], Log()
    wrong = first.replace('"school"', '"other"').replace('side="north"', 'side="up"')
    model = built(HOUSE, first, first + wrong, log=log)
    assert [building.status for building in model.buildings] == [Status.OK, Status.FAILED]
    assert model.buildings[1].reason in log.warnings[0]


def test_a_registered_class_extends_the_language(built, monkeypatch):
    monkeypatch.setitem(xbml_elements.REGISTRY, "Gable", None)

    @xbml_elements.element
    class Gable(xbml_elements.Door):
        def corners(self):
            return [(0, 0), (1, 0), (0.5, 1)]

    solid = built(HOUSE, "<Door", "<Gable").buildings[0].parts[0].best
    assert [len(f.rings[0]) for f in solid.surfaces if f.type == SurfaceType.DOOR] == [3]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(encoding, tmp_path):
    text = HOUSE.replace("Old school", "École &lt;b&gt;").replace("\n", "\r\n")
    (tmp_path / "a.xbml").write_bytes(text.encode(encoding))
    assert build_xbml(tmp_path / "a.xbml").buildings[0].attributes == {"name": "École <b>"}


def test_what_is_written_passes_the_schema_and_keeps_its_attributes(built):
    model = built(HOUSE)
    values = {"名": 'a "b"\n<c>', "n": 2**62, "x": None, "ok": True, "bell": "\x07"}
    model.buildings[0].attributes.update(values)
    text = written(model, ".xbml")
    for document in (text, HOUSE.encode()):
        etree.XMLSchema(file=str(SCHEMA)).assertValid(etree.fromstring(document))
    assert built(text.decode()).buildings[0].attributes == {"name": "Old school", **values}


def test_the_schema_has_every_element_and_attribute():
    root = etree.parse(str(SCHEMA))
    declared = set(root.xpath("/*/*[local-name()='element'][not(@abstract)]/@name"))
    assert declared == {"XBML", *xbml_elements.REGISTRY}
    known = {name for kind in xbml_elements.REGISTRY.values() for name, *_ in attributes(kind)}
    assert set(root.xpath("//*[local-name()='attribute']/@name")) == {
        "version",
        "crs",
        "heightUnit",
        "planUnit",
        *known,
    }


@pytest.mark.parametrize("seed", range(3))
def test_a_mutated_file_builds_valid_solids_or_gets_a_message(seed, built):
    rng, outcomes = np.random.default_rng(seed), set()
    words = ["0", "-3", "1e4", "0.001", "nan", "", "7", "2.5", "south", "89.9"]
    for _ in range(60):
        pieces = re.split(r'(?<=[" ])(-?[\d.]+)(?=[", ])', HOUSE)
        for at in rng.choice(range(3, len(pieces), 2), rng.integers(1, 3)):
            pieces[at] = rng.choice(words)
        lines = "".join(pieces).splitlines()
        lines[rng.integers(len(lines))] *= rng.choice([0, 1, 1, 1, 2])
        try:
            solids = [s for b in built("\n".join(lines)).buildings for s in b.best_solids()]
            outcomes.add(str([solid_errors(solid) for solid in solids]))
        except RoofsmithError as error:
            outcomes.add("house.xbml" in str(error))
    assert outcomes == {"[[]]", True}


def test_the_algorithm_and_the_command(run, tmp_path):
    (path := tmp_path / "a.xbml").write_text(HOUSE)
    (row,) = run("buildxbml", INPUT=path, OUTPUT=TEMPORARY)["OUTPUT"].getFeatures()
    assert (row["volume"], row["windows"], row["name"]) == (pytest.approx(VOLUME), 5, "Old school")
    assert run_command("buildxbml", path, "-o", tmp_path / "a.gpkg").returncode == 0
    path.write_text(HOUSE.replace("2.8", "high"))
    with pytest.raises(QgsProcessingException, match=r"line \d+: height has 'high'"):
        run("buildxbml", INPUT=path, OUTPUT=TEMPORARY)
