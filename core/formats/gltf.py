"""Writes binary glTF 2.0: one mesh with a material for each kind of face, and the attributes.

glTF is in metres and single precision, with y up. So a file counts from an origin, which
`asset.extras` states: x runs along the CRS's x, and z against its y.
"""

from __future__ import annotations

import io
import itertools
import re
import shutil
import struct
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, Any

import numpy as np

from ..crs.parts import exact_json
from ..errors import RoofsmithError
from ..geometry.arrays import Floats
from ..model import Building, CityModel
from .crs_names import Naming
from .gltf_metadata import Json, Schema
from .meshes import COLOURS, KINDS, Mesh, mesh_of
from .provenance import Provenance, version

FORMAT_VERSION = 1  # of `extras`
FLOAT, UNSIGNED_INT, VERTICES, INDICES = 5126, 5125, 34962, 34963  # glTF's codes
STRIDE = 28  # bytes of a vertex: its position, its normal and the number of its building
ALIGNMENT = 8  # bytes; 64-bit attributes need it
LARGEST = 2**32 - 1  # bytes; the header has no room for more
IN_MEMORY = 2**22  # bytes of each buffer, beyond which it waits on disk
BATCH = 200  # buildings that are packed at once


def write_glb(model: CityModel, buildings: Iterable[Building], file: IO[bytes]) -> None:
    origin = np.zeros(3)
    if (extent := model.extent) is not None:
        origin = np.floor([*(extent[:2] + extent[3:5]) / 2, extent[2]])
    schema, rows, waiting = Schema(model), [], enumerate(buildings)
    with Glb() as glb:
        while batch := list(itertools.islice(waiting, BATCH)):
            rows += [schema.values(building) for _, building in batch]
            mesh = Mesh.joined([mesh_of(building, at) for at, building in batch])
            glb.add(replace(mesh, xyz=(mesh.xyz - origin) * model.units.scale))
        for row in rows:
            schema.see(row)
        naming = Naming.of(model)
        place = {"origin": origin.tolist(), "crs": naming.wkt or naming.url}
        glb.write(file, schema, rows, {**made_from(model), **place})


def made_from(model: CityModel) -> Json:
    """The version and the inputs, for `asset.extras`."""
    return {"format_version": FORMAT_VERSION, **Provenance(model.inputs).made_by()}


def as_json(document: Json) -> bytes:
    """With every digit, and without the half characters of a misread name, which QGIS refuses."""

    def whole(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: whole(each) for key, each in value.items()}
        if isinstance(value, list):
            return [whole(each) for each in value]
        return re.sub("[\ud800-\udfff]", "?", value) if isinstance(value, str) else value

    return exact_json(whole(document)).encode()


class _Primitive:
    """The triangles of one kind of face."""

    def __init__(self, vertices: IO[bytes], indices: IO[bytes]) -> None:
        self.vertices, self.indices = vertices, indices
        self.count, self.owners = 0, 0
        self.low, self.high = np.full(3, np.inf), np.full(3, -np.inf)

    def add(self, mesh: Mesh) -> None:
        packed = np.column_stack([_y_up(mesh.xyz), _y_up(mesh.normals()), mesh.owner]).astype("<f4")
        self.vertices.write(packed.tobytes())
        self.indices.write((mesh.triangles + self.count).astype("<u4").tobytes())
        self.count += len(packed)
        self.owners += len(np.unique(mesh.owner))
        self.low = np.minimum(self.low, packed[:, :3].min(axis=0))
        self.high = np.maximum(self.high, packed[:, :3].max(axis=0))


class Glb(ExitStack):
    """One file. It takes meshes in metres with z up, whose owners are numbers of rows."""

    def __init__(self) -> None:
        super().__init__()
        self._primitives: dict[int, _Primitive] = {}
        self._buffers: list[IO[bytes]] = []
        self._views: list[Json] = []
        self._accessors: list[Json] = []
        self._size = 0

    def add(self, mesh: Mesh) -> None:
        """Each building comes whole in one call."""
        kinds = mesh.kind[mesh.triangles[:, 0]]
        for kind in np.unique(kinds).tolist():
            if kind not in self._primitives:
                self._primitives[kind] = _Primitive(self._scratch(), self._scratch())
            self._primitives[kind].add(mesh.only(kinds == kind))

    def write(self, file: IO[bytes], schema: Schema, rows: Sequence[Json], extras: Json) -> None:
        text = as_json(self._document(schema, rows, extras))
        text += b" " * (
            -(len(text) + 20 + 8) % ALIGNMENT
        )  # with the headers before the binary part
        total = 20 + len(text) + (8 + self._size if self._size else 0)
        if total > LARGEST:
            raise RoofsmithError("A glTF file cannot hold more than 4 GB. Write 3D Tiles instead.")
        file.write(struct.pack("<4sIII4s", b"glTF", 2, total, len(text), b"JSON") + text)
        if self._size:
            file.write(struct.pack("<I4s", self._size, b"BIN"))
        for buffer in self._buffers:
            buffer.seek(0)
            shutil.copyfileobj(buffer, file)
            file.write(bytes(-buffer.tell() % ALIGNMENT))

    def _scratch(self) -> IO[bytes]:
        return self.enter_context(tempfile.SpooledTemporaryFile(IN_MEMORY))

    def _document(self, schema: Schema, rows: Sequence[Json], extras: Json) -> Json:
        """glTF allows no empty list, so what a file has none of is left out."""
        asset = {"version": "2.0", "generator": f"Roofsmith {version()}", "extras": extras}
        document: Json = {"asset": asset, "scene": 0, "scenes": [{}]}
        if not rows:
            return document
        table = schema.extension(rows, lambda data: self._view(io.BytesIO(data)))
        document["extensions"] = {"EXT_structural_metadata": table}
        document["extensionsUsed"] = ["EXT_structural_metadata"]
        if kinds := sorted(self._primitives):
            primitives = [self._described(self._primitives[k], at) for at, k in enumerate(kinds)]
            document["extensionsUsed"].append("EXT_mesh_features")
            document["scenes"] = [{"nodes": [0]}]
            document["nodes"] = [{"name": "Buildings", "mesh": 0}]
            document["meshes"] = [{"primitives": primitives}]
            document["materials"] = [_material(KINDS[kind]) for kind in kinds]
            document["accessors"] = self._accessors
        return {**document, "bufferViews": self._views, "buffers": [{"byteLength": self._size}]}

    def _view(self, buffer: IO[bytes], **more: int) -> int:
        buffer.seek(0, io.SEEK_END)
        size = buffer.tell()
        self._views.append({"buffer": 0, "byteOffset": self._size, "byteLength": size, **more})
        self._buffers.append(buffer)
        self._size += size + -size % ALIGNMENT
        return len(self._views) - 1

    def _accessor(self, view: int, count: int, shape: str, **more: Any) -> int:
        plain = {"bufferView": view, "count": count, "type": shape, "componentType": FLOAT}
        self._accessors.append({**plain, **more})
        return len(self._accessors) - 1

    def _described(self, primitive: _Primitive, material: int) -> Json:
        view = self._view(primitive.vertices, byteStride=STRIDE, target=VERTICES)
        count, low, high = primitive.count, primitive.low.tolist(), primitive.high.tolist()
        attributes = {
            "POSITION": self._accessor(view, count, "VEC3", min=low, max=high),
            "NORMAL": self._accessor(view, count, "VEC3", byteOffset=12),
            "_FEATURE_ID_0": self._accessor(view, count, "SCALAR", byteOffset=24),
        }
        view = self._view(primitive.indices, target=INDICES)
        count = self._views[view]["byteLength"] // 4
        features = {"featureCount": primitive.owners, "attribute": 0, "propertyTable": 0}
        return {
            "attributes": attributes,
            "indices": self._accessor(view, count, "SCALAR", componentType=UNSIGNED_INT),
            "material": material,
            "extensions": {"EXT_mesh_features": {"featureIds": [features]}},
        }


def _y_up(xyz: Floats) -> Floats:
    return xyz[:, [0, 2, 1]] * [1, 1, -1]


def _material(kind: str) -> Json:
    """It has two sides, since the loose surfaces of a model from elsewhere may face either way."""
    shown = np.array(list(bytes.fromhex(COLOURS[kind][1:]))) / 255
    linear = np.where(shown <= 0.04045, shown / 12.92, ((shown + 0.055) / 1.055) ** 2.4)  # of sRGB
    looks = {"baseColorFactor": [*linear.round(4).tolist(), 1.0], "metallicFactor": 0.0}
    return {"name": kind, "pbrMetallicRoughness": looks, "doubleSided": True}
