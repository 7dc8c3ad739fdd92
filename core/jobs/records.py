"""Buildings as lines of JSON, and a job's buildings as a sequence that stays on disk."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ..errors import RoofsmithError
from ..model import Building, Part, Solid, Status, Surface, SurfaceType
from ..model.doubts import Remark, remarked
from .folder import Folder, whole_file

if TYPE_CHECKING:
    from ..model.xbml_elements import Element

READ_AHEAD = 16_384  # bytes, which hold most records
_JSON = json.JSONEncoder(check_circular=False, separators=(",", ":"), default=lambda n: n.item())
_KINDS = {kind.value: kind for kind in SurfaceType}  # quicker than asking the enumeration


def write_records(buildings: Iterable[Building], path: Path) -> list[int]:
    """Where each line starts. Ids and the footprints' attributes are not written."""
    starts = []
    with whole_file(path) as file:
        for building in buildings:
            starts.append(file.tell())
            parts = [_plain_part(part) for part in building.parts]
            record = [building.status.value, building.reason, building.measures, parts]
            file.write(_JSON.encode(record).encode() + b"\n")
    return starts


def _plain_part(part: Part) -> list[Any]:
    solids = [
        [
            solid.lod,
            solid.vertices.astype("<f8").tobytes().hex(),
            [[s.type, s.rings, s.source, s.confidence] for s in solid.surfaces],
            solid.is_closed,
        ]
        for solid in part.solids.values()
    ]
    return [part.outline.wkb_hex, part.floor, solids, part.description and _plain(part.description)]


def _plain(element: Element) -> list[Any]:
    return [type(element).__name__, {**vars(element), "children": [*map(_plain, element.children)]}]


def _element(name: str, values: dict[str, Any]) -> Any:
    from ..model.xbml_elements import REGISTRY  # only LoD3 waits for it to load

    children = [_element(*child) for child in values["children"]]
    return REGISTRY[name](**{**values, "children": children})


def _part(outline: str, floor: float, solids: list[Any], description: Any) -> Part:
    built = {
        lod: Solid(
            lod,
            np.frombuffer(bytearray.fromhex(vertices), "<f8").reshape(-1, 3),
            [Surface(_KINDS[kind], *rest) for kind, *rest in surfaces],
            is_closed,
        )
        for lod, vertices, surfaces, is_closed in solids
    }
    polygon = shapely.from_wkb(bytes.fromhex(outline))
    return Part(polygon, floor, built, description and _element(*description))


@dataclasses.dataclass(frozen=True, eq=False)
class StoredBuildings(Sequence[Building]):
    folder: Folder
    places: list[tuple[str, int]]  # each one's file, and where its line starts
    ids: list[str]
    attributes: list[dict[str, Any]]
    remarks: Mapping[int, Remark] = dataclasses.field(default_factory=dict)  # to add, by position

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[each] for each in range(len(self))[at]]
        name, start = self.places[at]
        try:
            with open(f"{self.folder.path}/{name}", "rb", READ_AHEAD) as file:
                file.seek(start)
                status, reason, measures, parts = json.loads(file.readline())
        except (OSError, ValueError) as error:
            path = self.folder.path / name
            raise RoofsmithError(
                f"{path} is missing or damaged. Delete {path.stem}.json beside it, and run again."
            ) from error
        parts = [_part(*part) for part in parts]
        found = Building(self.ids[at], Status(status), reason, parts, measures, self.attributes[at])
        remark = self.remarks.get(at % len(self))
        return remarked(found, [remark]) if remark else found
