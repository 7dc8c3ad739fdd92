"""Writes DXF R12, the version that CAD programs have in common: 3D faces, on a layer for each kind.

Coordinates are those of the CRS. Heights are put in the unit of the plan, as a drawing has but one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from ..crs import DECIMALS, ogc_url, unit_name
from ..geometry.arrays import Ints
from ..model import Building, CityModel, SurfaceType
from .meshes import FOOTPRINT, KINDS, Mesh, mesh_of
from .provenance import Provenance

Group = tuple[int, object]  # a code and its value
APPLICATION = "ROOFSMITH"  # under which a face has the id of its building
LONGEST = 250  # characters of a value; programs refuse more than 255
UNITS = {"metre": 6, "foot": 2, "US survey foot": 21}  # the codes of $INSUNITS
COLOURS = {  # of AutoCAD's palette, which is all that R12 has. 7 is black or white, as shows best
    SurfaceType.ROOF.value: 22,
    SurfaceType.WALL.value: 7,
    SurfaceType.GROUND.value: 8,
    SurfaceType.CLOSURE.value: 141,
    SurfaceType.CEILING.value: 9,
    SurfaceType.FLOOR.value: 141,
    SurfaceType.WINDOW.value: 153,
    SurfaceType.DOOR.value: 35,
    FOOTPRINT: 8,
}
CORNERS = "".join(
    f"{axis}{at}\n{{:.{DECIMALS}f}}\n" for at in range(4) for axis in (" 1", " 2", " 3")
)


def write_dxf(model: CityModel, buildings: Iterable[Building], file: IO[bytes]) -> None:
    scale = model.units.scale / model.units.plan
    file.write(_text([*_header(model), *_tables(), (0, "SECTION"), (2, "ENTITIES")]).encode())
    for building in buildings:
        mesh = mesh_of(building)
        corners, hidden = _faces(mesh)
        owner = _text([(1001, APPLICATION), *((1000, line) for line in _lines(building.id))])
        places = (mesh.xyz * scale)[corners].reshape(-1, 12).tolist()
        faces = (
            f"  0\n3DFACE\n  8\n{KINDS[kind]}\n{CORNERS.format(*place)} 70\n{flags}\n{owner}"
            for kind, place, flags in zip(mesh.kind[corners[:, 0]], places, hidden.tolist())
        )
        file.write("".join(faces).encode())
    file.write(_text([(0, "ENDSEC"), (0, "EOF")]).encode())


def _faces(mesh: Mesh) -> tuple[Ints, Ints]:
    """Four vertices for each 3D face, and a bit for each of its edges that is not drawn.

    A triangle has its last corner twice, so its third edge is the format's fourth.
    """
    return mesh.triangles[:, [0, 1, 2, 2]], mesh.inner_edges() @ np.array([1, 2, 4 + 8])


def _header(model: CityModel) -> Iterator[Group]:
    unit = unit_name(model.units.plan)
    crs = ogc_url(model.crs) or (model.crs.name if model.crs else "unknown")
    for comment in (Provenance(model.inputs).as_text(), f"CRS: {crs}", f"Unit: {unit}"):
        yield from ((999, line) for line in _lines(comment))
    yield from [(0, "SECTION"), (2, "HEADER"), (9, "$ACADVER"), (1, "AC1009")]
    yield from [(9, "$DWGCODEPAGE"), (3, "ANSI_1252"), (9, "$INSUNITS"), (70, UNITS.get(unit, 0))]
    if model.extent is not None:
        ends = model.extent.reshape(2, 3) * model.units.scale / model.units.plan
        for name, end in zip(("$EXTMIN", "$EXTMAX"), ends.round(DECIMALS).tolist()):
            yield from [(9, name), *zip((10, 20, 30), end)]
    yield 0, "ENDSEC"


def _tables() -> Iterator[Group]:
    line: list[Group] = [(3, "Solid line"), (72, 65), (73, 0), (40, 0.0)]
    tables: dict[str, dict[str, list[Group]]] = {
        "LTYPE": {"CONTINUOUS": line},
        "LAYER": {
            k: [(62, colour), (6, "CONTINUOUS")] for k, colour in {"0": 7, **COLOURS}.items()
        },
        "APPID": {"ACAD": [], APPLICATION: []},
    }
    yield from [(0, "SECTION"), (2, "TABLES")]
    for table, entries in tables.items():
        yield from [(0, "TABLE"), (2, table), (70, len(entries))]
        for name, groups in entries.items():
            yield from [(0, table), (2, name), (70, 0), *groups]
        yield 0, "ENDTAB"
    yield 0, "ENDSEC"


def _lines(text: str) -> list[str]:
    r"""The text in values that are short enough, with all but plain ASCII as DXF escapes it.

    >>> _lines("Tür\n")
    ['T\\U+00FCr\\U+000A']
    """
    units = np.frombuffer(text.encode("utf-16-le", "replace"), "<u2").tolist()
    lines = [""]
    for unit in units:
        piece = chr(unit) if 32 <= unit < 127 and chr(unit) not in "\\^" else f"\\U+{unit:04X}"
        if len(lines[-1]) + len(piece) > LONGEST:
            lines.append("")
        lines[-1] += piece
    return lines


def _text(groups: Iterable[Group]) -> str:
    return "".join(f"{code:3}\n{value}\n" for code, value in groups)
