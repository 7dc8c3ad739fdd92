"""`roofsmith:evaluateclassifier`."""

from __future__ import annotations

import functools

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterString

from ..core.faults.evaluation import SCORE_FIELDS, Evaluation
from ..core.faults.judging import labelled, value_of
from ..core.faults.labels import as_made
from ..core.formats.staging import Staging
from ..core.settings import TrainingSettings
from ..i18n import tr
from ..qgis_versions import TABLE, WkbType
from ..ui.styles import style_plain
from .base import Parameters
from .evidence import LABEL_FIELD, EvidenceAlgorithm
from .outputs import Layer
from .settings import add_settings, read_settings

OUTPUT = Layer("OUTPUT", WkbType.NoGeometry, SCORE_FIELDS, style_plain)
ZONE_FIELD, GROUP_FIELD = "ZONE_FIELD", "GROUP_FIELD"


class EvaluateClassifier(EvidenceAlgorithm):
    def name(self) -> str:
        return "evaluateclassifier"

    def displayName(self) -> str:
        return tr("Evaluate an error classifier")

    def tags(self) -> list[str]:
        return tr("quality,error,precision,recall,cross-validation,ablation").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Shows how well a classifier trained on your labels would do: for each error, with "
            "each "
            "kind of data, with fewer labels, and in zones that it has not seen. It needs "
            "scikit-learn."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_evidence()
        self.add_labels()
        self.add(
            QgsProcessingParameterString(ZONE_FIELD, tr("Field of the zones"), optional=True),
            tr("Names each building's town or district, to test how a classifier carries over."),
        )
        self.add(
            QgsProcessingParameterString(GROUP_FIELD, tr("Field of the groups"), optional=True),
            tr(
                "Buildings with one value, such as variants of one model, are never split "
                "between training and test."
            ),
            advanced=True,
        )
        add_settings(self, TrainingSettings)
        self.add_sink(
            OUTPUT.parameter, tr("Scores"), TABLE, tr("One row for each trial and label.")
        )
        self.add_report()

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        settings = read_settings(self, TrainingSettings, parameters, context)
        outputs, model = self.outputs(parameters, context), as_made(self.model(feedback))
        label, zone, group = (
            self.parameterAsString(parameters, k, context)
            for k in (LABEL_FIELD, ZONE_FIELD, GROUP_FIELD)
        )
        examples, positions = labelled(model, self.describe(model, feedback, 40), label, group)
        zones = [str(value_of(model, at, zone)) for at in positions] if zone else []
        evaluation = Evaluation(examples, zones, settings, feedback).run()
        report = functools.partial(evaluation.save_report, model, positions)
        with Staging() as staging:
            outputs.save_report(report, self.provenance(settings), staging)
            outputs.write(OUTPUT, None, evaluation.rows(), staging, feedback)
        return outputs.results
