"""Writes Wavefront OBJ: each building at its highest level of detail, in triangles.

Viewers keep coordinates in single precision, which would shake a national grid's by decimetres.
So they are written from an origin, which the file's first lines state. Heights are put in
the unit of the plan, as the format has but one.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import IO

import numpy as np

from ..crs import DECIMALS, Units, ogc_url, unit_name
from ..model import Building, CityModel
from ..quality.faces import Faces
from .provenance import Provenance


def write_obj(model: CityModel, buildings: Iterable[Building], file: IO[bytes]) -> None:
    origin = np.zeros(3) if model.extent is None else np.append(np.floor(model.extent[:2]), 0)
    file.write("# origin {:.0f} {:.0f} {:.0f}\n".format(*origin).encode())
    file.write(f"# crs {ogc_url(model.crs) or 'unknown'}\n".encode())
    scale = model.units.scale / model.units.plan
    if model.units != Units():
        file.write(f"# unit {unit_name(model.units.plan)}, also of heights\n".encode())
    file.write(f"# {Provenance(model.inputs).as_text()}\n".encode())
    written = 0
    for building in buildings:
        lines = []
        for solid in building.best_solids():
            lines += [
                "v " + " ".join(f"{value:.{DECIMALS}f}" for value in vertex)
                for vertex in ((solid.vertices - origin) * scale).tolist()
            ]
            faces = Faces.of(solid)
            for at, surface in enumerate(solid.surfaces):
                if not faces.polygons[at].is_valid:  # from elsewhere, and beyond triangulating
                    lines.append("f " + " ".join(str(v + written + 1) for v in surface.rings[0]))
                    continue
                lines.append(f"g {building.id}_{surface.type.value}")
                triangles = faces.vertex[faces.triangles(at)] + written + 1
                lines += [f"f {a} {b} {c}" for a, b, c in triangles.tolist()]
            written += len(solid.vertices)
        if lines:
            file.write("\n".join([f"o {building.id}", *lines, ""]).encode())
