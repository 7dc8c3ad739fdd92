"""`roofsmith:validate`."""

from __future__ import annotations

import functools

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingOutputNumber

from ..core.formats.staging import Staging
from ..core.formats.verdicts import (
    PLACE_FIELDS,
    VERDICT_FIELDS,
    place_rows,
    save_report,
    verdict_rows,
)
from ..core.quality.validation import validate
from ..core.settings import Tolerances
from ..i18n import tr
from ..qgis_versions import POINTS, TABLE, WkbType
from ..ui.styles import style_places, style_plain
from .base import Parameters
from .city_models import CityModelAlgorithm
from .outputs import Layer
from .settings import add_settings, read_settings

OUTPUT = Layer("OUTPUT", WkbType.NoGeometry, VERDICT_FIELDS, style_plain)
ERRORS = Layer("ERRORS", WkbType.PointZ, PLACE_FIELDS, style_places)
INVALID_COUNT = "INVALID_COUNT"


class Validate(CityModelAlgorithm):
    def name(self) -> str:
        return "validate"

    def displayName(self) -> str:
        return tr("Validate a city model")

    def tags(self) -> list[str]:
        return tr("iso 19107,val3dity,solid,watertight,check,3d").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Checks each object against ISO 19107: that its faces are planar and do not cross, "
            "that "
            "its solids are closed, and that its parts do not overlap. The codes and tolerances "
            "are those of val3dity.\nA file is checked at all its levels of detail."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_model()
        add_settings(self, Tolerances, decimals=6)
        self.add_sink(OUTPUT.parameter, tr("Validity"), TABLE, tr("One row for each object."))
        self.add_sink(
            ERRORS.parameter,
            tr("Error locations"),
            POINTS,
            tr("A point at each error, or in the face that has it."),
        )
        self.add_report()
        self.addOutput(QgsProcessingOutputNumber(INVALID_COUNT, tr("Invalid objects")))

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        tolerances = read_settings(self, Tolerances, parameters, context)
        outputs, document = self.outputs(parameters, context), self.document(feedback)
        verdicts = validate(document, feedback, tolerances)
        with Staging() as staging:
            report = functools.partial(save_report, verdicts, document)
            outputs.save_report(report, self.provenance(), staging)
            outputs.write(OUTPUT, None, verdict_rows(verdicts), staging, feedback)
            outputs.write(ERRORS, document.crs, place_rows(verdicts), staging, feedback)
        return {**outputs.results, INVALID_COUNT: sum(bool(each.findings) for each in verdicts)}
