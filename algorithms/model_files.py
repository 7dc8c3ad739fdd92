"""The city model files that an algorithm can write."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsProcessingParameterEnum, QgsProcessingParameterFileDestination

from ..core.feedback import Feedback
from ..core.formats.models import CITYGML_VERSIONS, Writer, write_model, writers
from ..core.formats.staging import Staging
from ..core.formats.tile_files import check_placeable
from ..core.formats.tileset import write_tileset
from ..core.model import CityModel
from ..i18n import tr
from .base import Algorithm
from .outputs import Outputs

CITYGML_VERSION = "CITYGML_VERSION"
TILES = "TILES"
FORMATS = {
    "CITYJSON": ("CityJSON", ".json"),
    "CITYJSONSEQ": ("CityJSONSeq", ".jsonl"),
    "CITYGML": ("CityGML", ".gml"),
    "OBJ": ("OBJ", ".obj"),
    "XBML": ("XBML", ".xbml"),
    "GLTF": ("glTF", ".glb"),
    TILES: ("3D Tiles", ".json"),
    "DXF": ("DXF", ".dxf"),
}


def add_model_files(algorithm: Algorithm, with_xbml: bool = False) -> None:
    algorithm.add(
        QgsProcessingParameterEnum(
            CITYGML_VERSION, tr("CityGML version"), CITYGML_VERSIONS, False, 0
        ),
        tr("Most programs read 2.0."),
        advanced=True,
    )
    for name, (title, ending) in FORMATS.items():
        if name == "XBML" and not with_xbml:
            continue
        algorithm.add(
            QgsProcessingParameterFileDestination(
                name, title, f"{title} (*{ending})", None, True, False
            ),
            _help(name, title),
        )


def _help(name: str, title: str) -> str:
    if name == TILES:
        return tr(
            "The buildings for a web globe. Name it tileset.json, in a folder of its own: the "
            "tiles are written beside it. It needs a CRS, at best one with heights."
        )
    return tr("The buildings in the format {}.").format(title)


def write_model_files(
    model: CityModel,
    outputs: Outputs,
    staging: Staging,
    feedback: Feedback,
    adapted: Callable[[Writer], Writer] = lambda writer: writer,
) -> None:
    if tiles := outputs.files.get(TILES):
        check_placeable(tiles, model.crs)  # before the other files take their time
    for name, (_, ending) in FORMATS.items():
        path = outputs.files.get(name)
        if path and name == TILES:
            write_tileset(model, path, staging, feedback)
        elif path:
            is_sequence = name == "CITYJSON" and path.suffix.lower() == ".jsonl"
            known = writers(CITYGML_VERSIONS[outputs.choice(CITYGML_VERSION)])
            writer = adapted(known[".jsonl" if is_sequence else ending])
            write_model(model, writer, path, staging, feedback)
