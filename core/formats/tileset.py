"""Writes 3D Tiles 1.1: a quadtree whose leaves hold the buildings, and whose other tiles blocks.

Each vertex is put on the globe by itself, and then stated in metres east, north and up from the
middle of its tile. QGIS lights a tile as if its axes were those. One tile is in memory at a time.
"""

from __future__ import annotations

import io
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..crs import CRS
from ..crs.earth import Globe
from ..errors import explaining
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints
from ..model import CityModel
from .crs_names import Naming
from .gltf import Glb, as_json, made_from
from .gltf_metadata import Json, Schema
from .meshes import Mesh, mesh_of
from .staging import UNWRITABLE, Staging
from .tile_blocks import Block, at_most, mesh_of_blocks
from .tile_files import check_placeable, tile_name

# A tile stays near half a megabyte, since CesiumJS loads the three beside each that it draws.
MOST_CORNERS, MOST_BUILDINGS, MOST_BLOCKS = 15_000, 200, 400
WIDEST = 4000.0  # m of a leaf; single precision keeps a quarter of a millimetre there
LEAST_ERROR = 16.0  # m; viewers allow 16 pixels, so no block is shown once a metre takes one
SLACK = 0.01  # m around a bounding box, for rounding, and since a flat one has no inside
# Viewers hide a tileset whose error is under 16 pixels. With this, it is then under one itself.
ERRORS_IN_A_DIAGONAL = 16
SIGNS = np.array(list(itertools.product((-1, 1), repeat=3)))


@dataclass(frozen=True, eq=False)
class _Tile:
    uri: str
    frame: Floats  # from its own metres to Earth-centred ones
    centre: Floats  # of its bounding box, in its frame
    half: Floats  # of that box's sides
    error: float
    children: list[_Tile]

    def corners(self) -> Floats:
        """Those of its bounding box, Earth-centred."""
        return (self.centre + SIGNS * self.half) @ self.frame[:3, :3].T + self.frame[:3, 3]

    def as_json(self, parent: Floats) -> Json:
        """`parent` is the frame of the tile above."""
        turned = parent[:3, :3].T @ self.frame[:3]
        turned[:, 3] = _local(self.frame[:3, 3], parent)
        found = {
            "transform": np.vstack([turned, [0, 0, 0, 1]]).T.ravel().tolist(),
            "boundingVolume": {"box": np.append(self.centre, np.diag(self.half)).tolist()},
            "geometricError": round(self.error, 2),
            "refine": "REPLACE",
            "content": {"uri": self.uri},
        }
        children = [child.as_json(self.frame) for child in self.children]
        return {**found, "children": children} if children else found


def write_tileset(model: CityModel, path: Path, staging: Staging, feedback: Feedback) -> None:
    """The tiles go beside it. The staging takes away those of an earlier one."""
    tiler = _Tiler(model, check_placeable(path, model.crs), feedback)
    with explaining(path, UNWRITABLE):
        path.parent.mkdir(parents=True, exist_ok=True)
    with staging.draft(path) as draft:
        draft.write_bytes(as_json(tiler.write(draft)))


class _Tiler:
    def __init__(self, model: CityModel, crs: CRS, feedback: Feedback) -> None:
        self._model, self._feedback, self._schema = model, feedback, Schema(model)
        self._made_from, self._written = made_from(model), 0
        self._places = np.full((len(model.buildings), 3), np.nan)
        self._corners = np.zeros(len(model.buildings), np.int64)
        self._survey()
        self._shown = np.flatnonzero(np.isfinite(self._places).all(axis=1))
        if len(self._shown):
            places = self._places[self._shown]
            middle = np.abs(places - np.median(places, axis=0)).sum(axis=1).argmin()
            self._globe = Globe(crs, model.units, places[middle])
            self._shown = self._shown[np.isfinite(self._globe.geodetic(places)).all(axis=1)]

    def write(self, draft: Path) -> Json:
        """Writes the tiles beside `draft`, and gives the tileset."""
        naming = Naming.of(self._model)
        extras = {**self._made_from, "crs": naming.wkt or naming.url}
        root = self._tile(self._shown, draft)[0] if len(self._shown) else None
        if left_out := len(self._model.buildings) - self._written:
            self._feedback.pushWarning(
                f"{draft.name} leaves out the buildings that have no geometry or no place on the "
                f"globe: {left_out}. The layers and the other formats have them."
            )
        asset = {"version": "1.1", "extras": extras}
        if root is None:
            self._feedback.pushWarning(f"{draft.name} is empty, as there is no building to show.")
            world = {"region": [-math.pi, -math.pi / 2, math.pi, math.pi / 2, 0, 0]}
            nothing = {"boundingVolume": world, "geometricError": 0, "refine": "REPLACE"}
            return {"asset": asset, "geometricError": 0, "root": nothing}
        self._globe.report(self._feedback)
        extras["placement"] = {
            "plan": self._globe.plan_method,
            "heights": self._globe.heights_method,
            "heights_are_ellipsoidal": self._globe.converts_heights,
            "height_shift": round(self._globe.shift, 3),
            "missing_grids": self._globe.missing_grids,
        }
        error = max(ERRORS_IN_A_DIAGONAL * 2 * float(np.linalg.norm(root.half)), root.error)
        return {"asset": asset, "geometricError": math.ceil(error), "root": root.as_json(np.eye(4))}

    def _survey(self) -> None:
        """Notes where each building is, how large, and the types of its attributes."""
        for at, building in enumerate(self._model.buildings):
            stop_if_cancelled(self._feedback)
            if building.parts:
                self._schema.see(self._schema.values(building))
                self._places[at] = building.parts[0].floor_rings()[0].mean(axis=0)
                faces = (face for solid in building.best_solids() for face in solid.surfaces)
                self._corners[at] = sum(len(ring) for face in faces for ring in face.rings)

    def _tile(self, members: Ints, draft: Path) -> tuple[_Tile | None, list[Block]]:
        """The tile of these buildings, if any can be shown, and the blocks that stand for them."""
        groups = self._split(members)
        if len(groups) == 1:
            return self._leaf(members, draft)
        below = [self._tile(group, draft) for group in groups]
        children = [tile for tile, _ in below if tile]
        blocks = at_most(MOST_BLOCKS, [block for _, own in below for block in own])
        if len(children) < 2:
            return next(iter(children), None), blocks
        error = max(LEAST_ERROR, *(b.error for b in blocks), *(child.error for child in children))
        mesh, rows = mesh_of_blocks(blocks, self._model.units), [block.values for block in blocks]
        return self._saved(mesh, rows, draft, float(error), children), blocks

    def _split(self, members: Ints) -> list[Ints]:
        """The buildings in each quarter of their extent, or each half of a long one; or all."""
        xy = self._places[members, :2] * self._model.units.plan
        size = np.ptp(xy, axis=0)
        is_light = len(members) <= MOST_BUILDINGS and self._corners[members].sum() <= MOST_CORNERS
        if len(members) == 1 or (is_light and size.max() <= WIDEST):
            return [members]
        if size.max() < SLACK:  # on one spot
            return np.array_split(members, 2)
        quarter = ((xy > xy.min(axis=0) + size / 2) & (size > size.max() / 2)) @ [1, 2]
        return [members[quarter == each] for each in np.unique(quarter)]

    def _leaf(self, members: Ints, draft: Path) -> tuple[_Tile | None, list[Block]]:
        meshes: list[Mesh] = []
        blocks = []
        for at in members.tolist():
            stop_if_cancelled(self._feedback)
            building = self._model.buildings[at]
            mesh = mesh_of(building, len(meshes))
            if len(mesh.triangles):
                values = self._schema.values(building)
                meshes.append(mesh)
                blocks.append(Block.of(building, mesh, self._model.units, values))
        if not meshes:
            return None, []
        rows = [block.values for block in blocks]
        tile = self._saved(Mesh.joined(meshes), rows, draft, 0.0, [])
        return tile, blocks

    def _saved(
        self, mesh: Mesh, rows: Sequence[Json], draft: Path, error: float, children: list[_Tile]
    ) -> _Tile | None:
        """The tile that shows a mesh, once its file is written."""
        earth = self._globe.earth_centred(mesh.xyz)
        is_placed = np.isfinite(earth).all(axis=1)
        whole = ~np.isin(mesh.owner[mesh.triangles[:, 0]], mesh.owner[~is_placed])
        if not (whole.any() or children):
            return None
        known = mesh.xyz[is_placed]
        frame = self._globe.frame((known.min(axis=0) + known.max(axis=0)) / 2)
        triangles = mesh.triangles[:, ::-1] if self._globe.mirrors else mesh.triangles
        mesh = replace(mesh, xyz=_local(earth, frame), triangles=triangles).only(whole)
        if not children:
            self._written += len(np.unique(mesh.owner))
        with Glb() as glb:
            glb.add(mesh)
            glb.write(content := io.BytesIO(), self._schema, rows, self._made_from)
        name = tile_name(draft, content.getvalue())
        draft.with_name(name).write_bytes(content.getvalue())
        inside = np.vstack([mesh.xyz, *(_local(child.corners(), frame) for child in children)])
        low, high = inside.min(axis=0) - SLACK, inside.max(axis=0) + SLACK
        return _Tile(name, frame, (low + high) / 2, (high - low) / 2, error, children)


def _local(earth: Floats, frame: Floats) -> Floats:
    return (earth - frame[:3, 3]) @ frame[:3, :3]
