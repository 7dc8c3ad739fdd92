"""CityJSON of boxes, whose sizes can be checked on paper, and a check of the CityGML made of it."""

import json
import subprocess

import numpy as np

from support import DATA, X, Y, Z

CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
FACES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
METRES, FEET = 32631, 2263


def corners(west=0, size=(8, 8, 5), floor=0):
    return CORNERS * size + [west, 0, floor]


class City:
    def __init__(self, epsg=METRES):
        self.epsg, self.objects, self.vertices = epsg, {}, []

    def solid(self, xyz, roof=None, walls=None, faces=FACES):
        """`roof` and `walls` are the attributes of those surfaces."""
        first = len(self.vertices)
        self.vertices += np.rint(np.multiply(xyz, 1e4)).astype(int).tolist()
        surfaces = [
            {"type": "GroundSurface"},
            {"type": "RoofSurface", **(roof or {})},
            {"type": "WallSurface", **(walls or {})},
        ]
        return {
            "type": "Solid",
            "lod": "2",
            "boundaries": [[[[first + k for k in face]] for face in faces]],
            "semantics": {"surfaces": surfaces, "values": [[0, 1, 2, 2, 2, 2]]},
        }

    def add(self, name, *geometries, **attributes):
        """A building, with a part for each geometry if there are several."""
        self.objects[name] = main = {"type": "Building", "attributes": attributes}
        if len(geometries) == 1:
            main["geometry"] = list(geometries)
        for at, each in enumerate(geometries if len(geometries) > 1 else ()):
            part = {"type": "BuildingPart", "parents": [name], "geometry": [each]}
            self.objects[f"{name}{at}"] = part
            main.setdefault("children", []).append(f"{name}{at}")
        return self

    def save(self, path):
        origin = [X, Y, Z] if self.epsg == METRES else [990_000, 200_000, 30]
        document = {
            "type": "CityJSON",
            "version": "2.0",
            "transform": {"scale": [1e-4] * 3, "translate": origin},
            "metadata": {"referenceSystem": f"https://www.opengis.net/def/crs/EPSG/0/{self.epsg}"},
            "CityObjects": self.objects,
            "vertices": self.vertices,
        }
        path.write_text(json.dumps(document))
        return path


def schema_errors(citygml, version):
    schema = DATA / f"schemas/xsd/citygml-{version}-all.xsd"
    command = ["xmllint", "--nonet", "--noout", "--schema", schema, "-"]
    result = subprocess.run(command, input=citygml, capture_output=True)
    return result.stderr.decode() or "xmllint failed" if result.returncode else ""
