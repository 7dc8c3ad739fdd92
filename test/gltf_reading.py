"""Reads glTF and 3D Tiles as their specifications have it, with none of the writers' code."""

import json
import struct

import numpy as np

DTYPES = {5125: "<u4", 5126: "<f4", "INT32": "<i4", "INT64": "<i8", "FLOAT64": "<f8"}
Z_UP = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


class Gltf:
    def __init__(self, data):
        magic, version, size, length = struct.unpack_from("<4sIII", data)
        assert (magic, version, size) == (b"glTF", 2, len(data))
        self.json, self._binary = json.loads(data[20 : 20 + length]), data[28 + length :]
        assert (28 + length) % 8 == 0

    def view(self, number):
        view = self.json["bufferViews"][number]
        assert view["byteOffset"] % 8 == 0 and view["byteLength"] > 0
        return self._binary[view["byteOffset"] :][: view["byteLength"]]

    def accessor(self, number):
        own = self.json["accessors"][number]
        width = 3 if own["type"] == "VEC3" else 1
        stride = self.json["bufferViews"][own["bufferView"]].get("byteStride", 4 * width)
        shape, kind = (own["count"], width), DTYPES[own["componentType"]]
        data = self.view(own["bufferView"])
        return np.ndarray(shape, kind, data, own.get("byteOffset", 0), (stride, 4))

    def triangles(self):
        """For each: its corners and their normals with z up, its row, and its material's name."""
        found = []
        for primitive in self.json["meshes"][0]["primitives"]:
            numbers = self.accessor(primitive["indices"]).reshape(-1, 3)
            xyz, normals, rows = (
                self.accessor(primitive["attributes"][name])[numbers]
                for name in ("POSITION", "NORMAL", "_FEATURE_ID_0")
            )
            features = primitive["extensions"]["EXT_mesh_features"]["featureIds"][0]
            assert features["featureCount"] == len(np.unique(rows))
            names = np.full(len(numbers), self.json["materials"][primitive["material"]]["name"])
            found.append((xyz @ Z_UP, normals @ Z_UP, rows[:, 0, 0].astype(int), names))
        return [np.concatenate(each) for each in zip(*found)]

    def columns(self):
        """The attributes, by the names that they are shown under."""
        metadata = self.json["extensions"]["EXT_structural_metadata"]
        (table,) = metadata["propertyTables"]
        return {
            own["name"]: self._column(own, table["properties"].get(key), table["count"])
            for key, own in metadata["schema"]["classes"][table["class"]]["properties"].items()
        }

    def _column(self, definition, stored, count):
        if stored is None:
            return [None] * count
        data = self.view(stored["values"])
        if definition["type"] == "STRING":
            ends = np.frombuffer(self.view(stored["stringOffsets"]), "<u4")
            values = [data[start:end].decode() for start, end in zip(ends, ends[1:])]
        elif definition["type"] == "BOOLEAN":
            values = [bool(data[at // 8] >> at % 8 & 1) for at in range(count)]
        else:
            values = np.frombuffer(data, DTYPES[definition["componentType"]]).tolist()
        assert len(values) == count
        return [None if each == definition.get("noData") else each for each in values]


class Tile:
    def __init__(self, path, own=None, parent=None):
        self.json = own = own or json.loads(path.read_bytes())["root"]
        self.matrix = np.reshape(own["transform"], (4, 4)).T
        if parent:
            self.matrix = parent.matrix @ self.matrix
        self.gltf = Gltf(path.with_name(own["content"]["uri"]).read_bytes())
        self.children = [Tile(path, child, self) for child in own.get("children", [])]

    def all(self):
        return [self, *(each for child in self.children for each in child.all())]

    def leaves(self):
        return [each for each in self.all() if not each.children]

    def corners(self):
        """Those of its triangles, Earth-centred."""
        return self.gltf.triangles()[0] @ self.matrix[:3, :3].T + self.matrix[:3, 3]

    def holds(self, points):
        centre, *axes = np.reshape(self.json["boundingVolume"]["box"], (4, 3))
        own = (points - self.matrix[:3, 3]) @ np.linalg.inv(self.matrix[:3, :3]).T
        return bool((np.abs((own - centre) @ np.linalg.inv(axes)) <= 1).all())


def areas(corners):
    """Each triangle's area times its normal."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def volume(corners):
    return (areas(corners) * (corners[:, 0] - corners[0, 0])).sum() / 3
