"""`roofsmith:trainclassifier`."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFileDestination,
)

from ..core.faults.judging import labelled
from ..core.faults.labels import as_made
from ..core.faults.training import train_on_labels
from ..core.formats.staging import Staging
from ..core.settings import TrainingSettings
from ..i18n import tr
from .base import Parameters
from .evidence import LABEL_FIELD, EvidenceAlgorithm
from .settings import add_settings, read_settings

OUTPUT = "OUTPUT"


class TrainClassifier(EvidenceAlgorithm):
    FIXED = (("finesse", "3"), ("exclusive", False))  # the other problems follow from this one

    def name(self) -> str:
        return "trainclassifier"

    def displayName(self) -> str:
        return tr("Train an error classifier")

    def tags(self) -> list[str]:
        return tr("quality,error,learn,random forest,labels").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Refines the shipped classifier with the buildings that you labelled in the review "
            "panel. The log tells how the result does in cross-validation. Give it the same kind "
            "of cloud, DSM and orthophoto that you will classify with. It needs scikit-learn."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_evidence()
        self.add_labels()
        add_settings(self, TrainingSettings)
        self.add(
            QgsProcessingParameterFileDestination(OUTPUT, tr("Classifier"), "Classifier (*.npz)"),
            tr("Plain arrays of numbers, which are safe to share."),
        )

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        settings = read_settings(self, TrainingSettings, parameters, context)
        outputs, model = (
            self.outputs({OUTPUT: "TEMPORARY_OUTPUT", **parameters}, context),
            as_made(self.model(feedback)),
        )
        field = self.parameterAsString(parameters, LABEL_FIELD, context)
        examples = labelled(model, self.describe(model, feedback, 60), field)[0]
        classifier = train_on_labels(examples, settings, feedback)
        with Staging() as staging, staging.draft(outputs.files[OUTPUT]) as draft:
            classifier.save(draft)
        return outputs.results
