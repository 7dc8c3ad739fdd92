"""The city model files that an algorithm can write."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsProcessingParameterEnum, QgsProcessingParameterFileDestination

from ..core.feedback import Feedback
from ..core.formats.citygml import VERSIONS
from ..core.formats.models import Writer, write_model, writers
from ..core.formats.staging import Staging
from ..core.model import CityModel
from ..i18n import tr
from .base import Algorithm
from .outputs import Outputs

CITYGML_VERSION = "CITYGML_VERSION"
FORMATS = {
    "CITYJSON": ("CityJSON", ".json"),
    "CITYJSONSEQ": ("CityJSONSeq", ".jsonl"),
    "CITYGML": ("CityGML", ".gml"),
    "OBJ": ("OBJ", ".obj"),
    "XBML": ("XBML", ".xbml"),
}


def add_model_files(algorithm: Algorithm, with_xbml: bool = False) -> None:
    algorithm.add(
        QgsProcessingParameterEnum(CITYGML_VERSION, tr("CityGML version"), VERSIONS, False, 0),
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
            tr("The buildings as a {} file.").format(title),
        )


def write_model_files(
    model: CityModel,
    outputs: Outputs,
    staging: Staging,
    feedback: Feedback,
    adapted: Callable[[Writer], Writer] = lambda writer: writer,
) -> None:
    for name, (_, ending) in FORMATS.items():
        if path := outputs.files.get(name):
            is_sequence = name == "CITYJSON" and path.suffix.lower() == ".jsonl"
            known = writers(VERSIONS[outputs.choice(CITYGML_VERSION)])
            writer = adapted(known[".jsonl" if is_sequence else ending])
            write_model(model, writer, path, staging, feedback)
