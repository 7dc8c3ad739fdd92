"""GeoTIFF keys and the spellings of a CRS, against GDAL's and PROJ's reading."""

import struct

import laspy
import numpy as np
import pyproj
import pytest
from osgeo import gdal

from roofsmith.core.cloud.las_crs import stated_in
from roofsmith.core.crs import CRS, Units, epsg_code, height_datum, horizontal, named

US_FOOT = 1200 / 3937
OWN = {1024: 1, 3072: 32767, 3074: 32767}


def key_records(keys):
    """The directory, the doubles and the texts."""
    entries, doubles, texts = [1, 1, 0, len(keys)], [], ""
    for key, value in sorted(keys.items()):
        if isinstance(value, int):
            entries += [key, 0, 1, value]
        elif isinstance(value, str):
            entries += [key, 34737, len(value) + 1, len(texts)]
            texts += value + "|"
        else:
            entries += [key, 34736, np.size(value), len(doubles)]
            doubles += np.ravel(value).tolist()
    packed = struct.pack(f"<{len(entries)}H", *entries), struct.pack(f"<{len(doubles)}d", *doubles)
    return dict(zip((34735, 34736, 34737), (*packed, texts.encode() + b"\0")))


def ours(keys, wkt=None, flag=False):
    header = laspy.LasHeader(version="1.4", point_format=1)
    records = {**key_records(keys), **({2112: wkt.encode()} if wkt else {})}
    header.vlrs.extend(laspy.VLR("LASF_Projection", k, "", data) for k, data in records.items())
    if flag:  # laspy 2.5.0 turns it over to clear it
        header.global_encoding.wkt = True
    return stated_in(header)


def gdals(keys):
    """The CRS that GDAL finds in a TIFF of one pixel with these keys."""
    plain = {256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 279: 1}
    tags = [struct.pack("<HHII", tag, 4, 1, value) for tag, value in plain.items()]
    body = bytes(8)
    for (tag, data), (kind, size) in zip(key_records(keys).items(), ((3, 2), (12, 8), (2, 1))):
        if len(data) > 4:
            tags.append(struct.pack("<HHII", tag, kind, len(data) // size, 8 + len(body)))
            body += data + bytes(len(data) % 2)
    head = b"II*\0" + struct.pack("<I", 8 + len(body))
    directory = struct.pack("<H", len(tags)) + b"".join(tags) + bytes(4)
    gdal.FileFromMemBuffer("/vsimem/keys.tif", head + body + directory)
    gdal.SetThreadLocalConfigOption("GTIFF_READ_ANGULAR_PARAMS_IN_DEGREE", "YES")  # as up to 3.9.0
    raster = gdal.Open("/vsimem/keys.tif")
    return CRS(raster.GetSpatialRef().ExportToWkt(["FORMAT=WKT2"]))


def assert_same(found, wanted, longitude, latitude):
    places = [longitude, longitude + 0.5], [latitude, latitude - 0.3]
    ways = [pyproj.Transformer.from_crs(4326, each, always_xy=True) for each in (found, wanted)]
    np.testing.assert_allclose(*(way.transform(*places) for way in ways), rtol=0, atol=0.002)
    assert np.isfinite(ways[0].transform(*places)).all()


ORIGIN = {3080: 9.0, 3081: 50.0, 3082: 2e5, 3083: 1e5}
CENTRE = {3088: 9.0, 3089: 50.0, 3082: 2e5, 3083: 1e5}
PARALLELS = {3078: 49.0, 3079: 52.0}
OBLIQUE = {**CENTRE, 3093: 0.9999, 3094: 53.3, 3096: 53.1}
METHODS = {
    "transverse Mercator": {3075: 1, **ORIGIN, 3092: 0.9996},
    "Hotine A": {3075: 3, **OBLIQUE},
    "Hotine B": {3075: 9815, **OBLIQUE},
    "Laborde": {3075: 4, **CENTRE, 3093: 0.9995, 3094: 18.9},
    "Mercator A": {3075: 7, **ORIGIN, 3081: 0.0, 3092: 0.997},
    "Mercator B": {3075: 7, **ORIGIN, 3081: 0.0, 3078: 42.0},
    "Lambert 2SP": {3075: 8, **PARALLELS, 3084: 9.0, 3085: 48.0, 3086: 2e5, 3087: 1e5},
    "Lambert 2SP, natural origin": {3075: 8, **PARALLELS, **ORIGIN},
    "Lambert 1SP": {3075: 9, **ORIGIN, 3092: 0.9998},
    "LAEA": {3075: 10, **CENTRE},
    "Albers": {3075: 11, **PARALLELS, **ORIGIN},
    "azimuthal equidistant": {3075: 12, **CENTRE},
    "equidistant conic": {3075: 13, **PARALLELS, **ORIGIN},
    "stereographic": {3075: 14, **CENTRE, 3092: 0.9999},
    "polar A": {3075: 15, 3081: 90.0, 3095: -45.0, 3092: 0.994, 3082: 2e6, 3083: 2e6},
    "polar B": {3075: 15, 3081: 70.0, 3095: -45.0, 3092: 1.0, 3082: 0.0, 3083: 0.0},
    "oblique stereographic": {3075: 16, **ORIGIN, 3092: 0.9999},
    "plate carrée": {3075: 17, **CENTRE, 3089: 0.0, 3078: 30.0},
    "Cassini": {3075: 18, **ORIGIN},
    "polyconic": {3075: 22, **ORIGIN},
    "sinusoidal": {3075: 24, **CENTRE},
    "south-oriented": {3075: 27, **ORIGIN, 3082: 0.0, 3083: 0.0, 3092: 1.0},
    "cylindrical equal area": {3075: 28, **ORIGIN, 3078: 30.0},
}


@pytest.mark.parametrize("unit", [9001, 9003])
@pytest.mark.parametrize("name", METHODS)
def test_a_user_defined_projection_is_gdals(name, unit):
    keys = {**OWN, 2048: 4326, 3076: unit, **METHODS[name]}
    assert_same(ours(keys).crs, gdals(keys), 9.2, 50.4)


TM = {**OWN, **METHODS["transverse Mercator"], 3076: 9001}
NO_BASE = {2048: 32767, 2050: 32767, 2054: 9102}
SHIFT = (598.1, 73.7, 418.2, 0.202, 0.045, -2.455, 6.7)


@pytest.mark.parametrize(
    "keys",
    [
        {1024: 1, 3072: 25832, 3076: 9002},
        {1024: 1, 3072: 25832, 3076: 32767, 3077: 0.5},
        {**TM, 2048: 4326, 3076: 32767, 3077: 0.201168},
        {**OWN, 2048: 4258, 3074: 16032, 3076: 9003},
        {**TM, 2048: 32767, 2050: 6258},
        {**TM, 2048: 4807, 2054: 9105},
        {**TM, **NO_BASE, 2056: 7004},
        {**TM, **NO_BASE, 2056: 7004, 2062: SHIFT},
        {**TM, **NO_BASE, 2056: 32767, 2057: 6378388.0, 2059: 297.0},
        {**TM, **NO_BASE, 2056: 32767, 2057: 6378206.4, 2058: 6356583.8},
        {**TM, **NO_BASE, 2056: 7004, 2051: 8903},
        {1024: 32767, 3073: "ESRI PE String = " + CRS(25832).to_wkt("WKT1_ESRI")},
    ],
    ids=lambda keys: "-".join(map(str, keys)),
)
def test_units_and_datums_are_gdals(keys):
    assert_same(ours(keys).crs, gdals(keys), 9.2, 50.4)


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({1024: 1, 3072: 32118, 3076: 9003}, 2263),
        ({1024: 1, 3072: 2263, 3076: 9001}, 32118),
        ({**OWN, 2048: 4269, 3074: 13134, 3076: 9003}, 2263),
        ({**TM, 2048: 4258, 3081: 0.0, 3082: 5e5, 3083: 0.0}, 25832),
        ({**TM, **NO_BASE, 2056: 7019, 3081: 0.0, 3082: 5e5, 3083: 0.0}, None),
        ({1024: 1, 3072: 25832, 3076: 9003}, None),
        ({1024: 1, 3072: 2263, 4096: 5703, 4099: 9003}, 8767),
        ({1024: 1, 3072: 28992, 4096: 5709}, 7415),
        ({1024: 2, 2048: 4269, 3076: 9001}, 4269),
        ({1024: 3, 2048: 4978}, 4978),
        ({1024: 3, 2048: 32767, 2050: 6326, 2052: 9001}, 4978),
    ],
)
def test_keys_find_their_code(keys, code):
    assert epsg_code(ours(keys).crs) == code


@pytest.mark.parametrize(
    ("keys", "units", "datum"),
    [
        ({3076: 9002}, (0.3048, 0.3048), None),
        ({1024: 1, 2048: 4269, 3072: 32767, 3076: 9003, 4099: 9001}, (US_FOOT, 1), None),
        ({3072: 26918, 4096: 6360}, (1, US_FOOT), "North American Vertical Datum 1988"),
        ({3072: 26918, 4096: 5703, 4099: 9002}, (1, 0.3048), "North American Vertical Datum 1988"),
        ({3072: 2263, 4096: 5102}, (US_FOOT,) * 2, "National Geodetic Vertical Datum 1929"),
        ({3072: 28992, 4096: 32767, 4098: 5109}, (1, 1), "Normaal Amsterdams Peil"),
        ({3072: 26918, 4097: "NAVD88 - Geoid12B"}, (1, 1), "North American Vertical Datum 1988"),
        ({3072: 26918, 4096: 5030, 4099: 9001}, (1, 1), "Ellipsoid"),
        ({3072: 26918, 3076: 32632, 4096: 1, 4099: 0}, (1, 1), None),
    ],
)
def test_the_units_and_the_height_datum_of_keys(keys, units, datum):
    crs = ours(keys).crs
    assert Units.of(crs).scale[1:] == pytest.approx(units, rel=1e-9)
    assert height_datum(crs) == datum


def test_keys_fill_in_the_heights_of_wkt():
    stated = ours({3072: 26918, 4099: 9003}, CRS(26918).to_wkt("WKT1_ESRI"))
    assert (Units.of(stated.crs).height, stated.remark) == (pytest.approx(US_FOOT), "")


@pytest.mark.parametrize(("flag", "code"), [(True, 32118), (False, 2263)])
def test_the_header_chooses_between_wkt_and_keys_that_disagree(flag, code):
    stated = ours({3072: 32118, 3076: 9003}, CRS(32118).to_wkt(), flag)
    assert epsg_code(stated.crs) == code
    assert "two CRSs" in stated.remark


UTM = CRS(26918).to_wkt("WKT1_GDAL")
NAVD88 = 'VERT_CS["NAVD88",VERT_DATUM["NAVD88",2005],UNIT["US survey foot",{}]]'


@pytest.mark.parametrize(
    ("wkt", "units"),
    [
        (f'COMPD_CS["a",{UTM},{NAVD88.format(US_FOOT)}]', (1, US_FOOT)),
        (f'COMPD_CS["a",{UTM},{NAVD88.format(1.0)}]', (1, US_FOOT)),
        (f"{UTM[:-1]},{NAVD88.format(1.0).replace('VERT_CS', 'VERTCS')}]", (1, US_FOOT)),
        ('PROJCS["a",GEOGCS["b",UNIT["degree",0.01745]],UNIT["foot",0.3048]]', (0.3048, 0.3048)),
        ('PROJCS["a",GEOGCS["b",UNIT["degree",0.01745]]]', (1, 1)),
        ('LOCAL_CS["a",UNIT["unknown",0]]', (1, 1)),
    ],
    ids=range(6),
)
def test_the_units_of_wkt_that_proj_reads_in_part(wkt, units):
    assert Units.of(ours({}, wkt).crs).scale[1:] == pytest.approx(units, rel=1e-9)


def test_a_projection_that_is_not_known_keeps_its_unit():
    stated = ours({**OWN, 2048: 4269, 3075: 99, 3076: 9002})
    assert Units.of(stated.crs).plan == 0.3048
    assert "cannot be read" in stated.remark


def test_damaged_keys_give_a_usable_unit_or_none():
    rng = np.random.default_rng(5)
    junk = [
        0,
        1,
        9001,
        4326,
        5703,
        7415,
        4978,
        32767,
        65535,
        -1.0,
        0.0,
        1e300,
        np.nan,
        "x",
        (1.0,) * 3,
    ]
    names = [*range(2048, 2063), *range(3072, 3097), *range(4096, 4100), 1024]
    for _ in range(150):
        keys = {**TM, **NO_BASE} if rng.random() < 0.7 else {}
        keys.update({int(rng.choice(names)): junk[rng.integers(len(junk))] for _ in range(4)})
        assert (Units.of(ours(keys).crs).scale > 0).all(), keys


@pytest.mark.parametrize("dialect", ["WKT1_ESRI", "WKT1_GDAL"])
@pytest.mark.parametrize("code", [3006, 2180, 31468, 2263, 6677, 27572, 2053, 5514, 7415, 4326])
def test_esri_and_wkt_1_spellings_find_their_code(code, dialect):
    assert epsg_code(CRS(CRS(code).to_wkt(dialect))) == code


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ('"central_meridian",9', '"central_meridian",15', 25833),
        ('"false_easting",500000', '"false_easting",500001', None),
        ('UNIT["metre",1,AUTHORITY["EPSG","9001"]]', 'UNIT["foot",0.3048]', None),
        ('"false_easting",500000', '"false_easting",500000.001', 25832),
        ('"EPSG","25832"', '"EPSG","32632"', 25832),
        ('AUTHORITY["EPSG","6258"]', 'TOWGS84[0,0,0,0,0,0,0],AUTHORITY["EPSG","6258"]', 25832),
    ],
)
def test_a_code_that_the_definition_contradicts_is_not_taken(old, new, code):
    text = CRS(25832).to_wkt("WKT1_GDAL")
    assert old in text
    assert epsg_code(CRS(text.replace(old, new))) == code


@pytest.mark.parametrize(
    ("name", "code", "height"),
    [
        ("http://www.opengis.net/def/crs/epsg/0/25832", 25832, 1),
        ("URN:OGC:DEF:CRS:EPSG::2263", 2263, US_FOOT),
        ("urn:x-ogc:def:crs:epsg:6.12:3068", 3068, 1),
        ("http://www.opengis.net/gml/srs/EPSG.xml#28992", 28992, 1),
        ("epsg:26918+6360", 26918, US_FOOT),
        ("urn:ogc:def:crs,crs:EPSG::25832,crs:EPSG::99999", 25832, 1),
        ("urn:adv:crs:DE_DHDN_3GK4*DE_DHHN92_NH", 31468, 1),
        ("urn:adv:crs:DE_DHDN_3GK2_NW177*DE_DHHN2016_NH", 31466, 1),
        ("urn:adv:crs:etrs89_utm33*de_dhhn2016_nh", 25833, 1),
        ("urn:adv:crs:DE_42-83_3GK4*DE_SNN76_NH", 2398, 1),
        ("ADV:DE_RD-83_3GK5", 3399, 1),
        ("urn:ogc:def:crs:IGNF::LAMB93", 2154, 1),
    ],
)
def test_the_names_in_city_models(name, code, height):
    assert epsg_code(horizontal(named(name))) == code
    assert Units.of(named(name)).height == pytest.approx(height)
