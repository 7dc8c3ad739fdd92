"""Writes the small models of `scripts/check-tiles`, and what the browser must find in them."""

from __future__ import annotations

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from common import DATA, SITES

from roofsmith import api
from roofsmith.core.crs import CRS
from roofsmith.core.facade.rebuild import build_xbml
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.models import write_file
from roofsmith.core.formats.staging import Staging
from roofsmith.core.model import Building, CityModel, SurfaceType
from roofsmith.core.synthetic.demo import write_demo_town

CLEAR = 0.7  # m from a probe to the edge of its roof face, so that no pixel shows another
PROBES = 12
# By the name of a field: its id in the tiles, two buildings' values, and what a viewer gives.
AWKWARD: dict[str, tuple[str, list[Any], list[Any]]] = {
    "Höhe (m)": ("Hohe_m", [1.5, None], [1.5, None]),
    "id64": ("id64", [2**62 + 1, -5], ["4611686018427387905n", "-5n"]),
    "rare64": ("rare64", [2**62 + 1, None], ["4611686018427387905", None]),
    "名前": ("field", ['<b>"屋根"</b> 🏠', None], ['<b>"屋根"</b> 🏠', None]),
    "class": ("class", ["", None], ["", None]),
    "listed": ("listed", [True, False], [True, False]),
    "year__built": ("year__built", [None, 0], [None, 0]),
    "__proto__": ("proto", [None, None], [None, None]),
}


def write(model: CityModel, folder: Path) -> None:
    with Staging() as staging:
        for name in ("tileset.json", "model.glb"):
            write_file(model, folder / name, "2.0", staging, SILENT)


def expected(model: CityModel) -> dict[str, Any]:
    """Where PROJ puts each corner, and a point on some roofs, with its building's attributes."""
    way = pyproj.Transformer.from_crs(model.crs, "EPSG:4978", always_xy=True)
    solids = [solid for building in model.buildings for solid in building.best_solids()]
    corners = np.unique(np.vstack([solid.vertices for solid in solids]), axis=0)
    probes = [
        {"at": way.transform(*point), "values": _shown(building)}
        for building in model.buildings
        if (point := _on_roof(building)) is not None
    ]
    return {
        "corners": np.column_stack(way.transform(*corners.T)).tolist(),
        "probes": probes[:: max(len(probes) // PROBES, 1)],
    }


def _shown(building: Building) -> dict[str, Any]:
    values = {"building_id": building.id, "volume": building.measures["volume"]}
    for name, value in building.attributes.items():
        key, given, shown = AWKWARD.get(name, (name, [value], [value]))
        if name in AWKWARD or (value and isinstance(value, str)):
            values[key] = shown[given.index(value)]
    return values


def _on_roof(building: Building) -> np.ndarray | None:
    for solid in building.best_solids():
        for face in solid.surfaces:
            outer, *holes = solid.rings_of(face)
            if face.type != SurfaceType.ROOF:
                continue
            if inner := shapely.Polygon(outer, holes).buffer(-CLEAR):
                xy = np.array(inner.representative_point().coords[0][:2])
                spokes = np.column_stack([outer[:, :2] - xy, np.ones(len(outer))])
                return np.append(xy, np.linalg.lstsq(spokes, outer[:, 2], rcond=None)[0][2])
    return None


def awkward_town() -> CityModel:
    """The demo town, with attributes that are hard to store."""
    with tempfile.TemporaryDirectory() as name:
        model = api.reconstruct(*write_demo_town(Path(name)), feedback=SILENT).city_model
        buildings = [
            replace(each, attributes={key: given[at % 2] for key, (_, given, _) in AWKWARD.items()})
            for at, each in enumerate(model.buildings)
        ]
    return replace(model, buildings=buildings, fields=list(AWKWARD))


def house_with_windows() -> CityModel:
    """The manual's example of LoD3."""
    page = (Path(__file__).parents[2] / "docs/xbml.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as name:
        (path := Path(name, "house.xbml")).write_text(page.split("```xml\n")[1].split("```")[0])
        return build_xbml(path, SILENT)


def main(site: Path) -> None:
    clouds, footprints = SITES["delft"].clouds(), DATA / SITES["delft"].footprints
    delft = api.reconstruct(clouds, footprints, feedback=SILENT).city_model
    models = {
        "delft": delft,
        "delft-egm96": replace(delft, crs=CRS("EPSG:28992+5773")),
        "town": awkward_town(),
        "house": house_with_windows(),
    }
    for name, model in models.items():
        write(model, site / name)
    (site / "expected.json").write_text(json.dumps({k: expected(v) for k, v in models.items()}))
    first = delft.buildings[0]
    write(replace(delft, buildings=[]), site / "empty")
    write(replace(delft, buildings=[replace(first, parts=[])]), site / "no-geometry")
    flat = replace(first, parts=[replace(part, solids={}) for part in first.parts])
    write(replace(delft, buildings=[flat]), site / "flat")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
