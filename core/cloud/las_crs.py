"""The CRS that a LAS header states, in WKT, in GeoTIFF keys or in both."""

from __future__ import annotations

import functools
import re
import struct
from typing import Any, NamedTuple

import laspy

from ..crs import CRS, Units, completed, is_local, joined, same_grid, vertical
from ..crs.geokeys import Key, heights_of, plan_of
from ..crs.wkt import from_wkt

WKT, DIRECTORY, DOUBLES, TEXTS = 2112, 34735, 34736, 34737  # the ids of records


class Stated(NamedTuple):
    crs: CRS | None
    heights: CRS | None  # which it may state without a CRS
    remark: str  # for the user, after the file's name


def stated_in(header: laspy.LasHeader) -> Stated:
    records: dict[int, bytes] = {}
    for record in (*header.vlrs, *(header.evlrs or ())):
        if record.user_id == "LASF_Projection" and not records.get(record.record_id):
            records[record.record_id] = bytes(record.record_data_bytes())
    found = (records.get(name, b"") for name in (WKT, DIRECTORY, DOUBLES, TEXTS))
    # Only in the old point formats of LAS 1.4 does the flag choose.
    can_choose = header.version.minor >= 4 and header.point_format.id < 6
    return _stated(*found, bool(header.global_encoding.wkt) or not can_choose)


@functools.lru_cache  # the tiles of a survey have the same records
def _stated(wkt: bytes, directory: bytes, doubles: bytes, texts: bytes, wkt_rules: bool) -> Stated:
    """Each form fills in what the other lacks. If they disagree, `wkt_rules` decides."""
    keys = _keys(directory, doubles, texts)
    text = wkt.partition(b"\0")[0].decode(errors="replace").strip("\"' \r\n")
    (written, heights), keyed, remark = from_wkt(text), plan_of(keys), ""
    crs = written or keyed
    if written and keyed and is_local(written) and not is_local(keyed):
        crs = keyed
    elif written and keyed and not same_grid(written, completed(keyed, written) or keyed):
        crs = written if wkt_rules or is_local(keyed) else keyed
        remark = (
            f"states two CRSs: {written.name} as WKT, and {keyed.name} in its GeoTIFF keys. "
            f"{crs.name} is used. If that is wrong, set the point cloud's CRS."
        )
    is_claimed = keys.get(Key.PROJECTED_CRS) or (text and not re.search("LOCAL_CS|ENGCRS", text))
    if is_claimed and (crs is None or is_local(crs)):
        remark = "states a CRS that cannot be read. Set the point cloud's CRS."
    heights = vertical(crs) or heights or heights_of(keys, Units.of(crs).height)
    return Stated(joined(crs, heights) if crs and not vertical(crs) else crs, heights, remark)


def _keys(directory: bytes, doubles: bytes, texts: bytes) -> dict[int, Any]:
    numbers = struct.unpack_from(f"<{len(doubles) // 8}d", doubles)
    keys: dict[int, Any] = {}
    for key, where, count, at in struct.iter_unpack("<4H", directory[8 : len(directory) // 8 * 8]):
        if where == DOUBLES:
            keys[key] = numbers[at : at + count]
        elif where == TEXTS:
            keys[key] = texts[at : at + count].decode(errors="replace").replace("\0", "")
        elif where == 0:
            keys[key] = at
    return keys
