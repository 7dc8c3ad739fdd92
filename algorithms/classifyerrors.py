"""`roofsmith:classifyerrors`."""

from __future__ import annotations

from collections import Counter

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterFile

from ..core.faults import shipped
from ..core.faults.forest import Classifier
from ..core.faults.judging import JUDGEMENT_FIELDS, LABEL, judgements
from ..core.formats.fields import BUILDING_FIELDS
from ..core.formats.rows import Row, as_type
from ..core.formats.staging import Staging
from ..core.settings import ProblemSettings
from ..i18n import tr
from ..qgis_versions import POLYGONS, WkbType
from ..ui.styles import style_judgements
from .base import Parameters
from .city_models import model_table
from .evidence import EvidenceAlgorithm
from .outputs import Layer
from .settings import add_settings, read_settings

OUTPUT = Layer(
    "OUTPUT", WkbType.MultiPolygonZ, [*BUILDING_FIELDS, *JUDGEMENT_FIELDS], style_judgements
)
CLASSIFIER = "CLASSIFIER"


class ClassifyErrors(EvidenceAlgorithm):
    def name(self) -> str:
        return "classifyerrors"

    def displayName(self) -> str:
        return tr("Classify the errors of a city model")

    def tags(self) -> list[str]:
        return tr("quality,error,review,random forest,3d,check").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Tells which buildings are probably wrong, and how, whoever made the model. Step "
            "through "
            "them with <i>Plugins › Roofsmith › Review buildings</i>.\nThe classifier that "
            "comes with "
            "Roofsmith learnt from simulated towns only. One trained on your own reviews will suit "
            "your data better."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_evidence()
        self.add(
            QgsProcessingParameterFile(
                CLASSIFIER, tr("Classifier"), optional=True, fileFilter="Classifier (*.npz)"
            ),
            tr("One that you trained. Without it, the one trained on simulated towns is used."),
        )
        add_settings(self, ProblemSettings)
        self.add_sink(
            OUTPUT.parameter,
            tr("Classified errors"),
            POLYGONS,
            tr("Each building with its verdict and probabilities."),
        )

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        problem, outputs = (
            read_settings(self, ProblemSettings, parameters, context),
            self.outputs(parameters, context),
        )
        classifier = Classifier.load(self.paths.get(CLASSIFIER, shipped.CLASSIFIER))
        feedback.pushInfo(tr("The classifier was trained on {}.").format(classifier.origin))
        model = self.model(feedback)
        judged = list(
            judgements(self.describe(model, feedback, with_pictures=True), classifier, problem)
        )
        counts = Counter(word for values in judged for word in values[0].split())
        feedback.pushInfo(", ".join(f"{count} {word}" for word, count in counts.most_common()))

        # The results of an earlier run are replaced, but the user's labels stay.
        for values, building in zip(judged, model.buildings):
            values[JUDGEMENT_FIELDS.index(LABEL)] = as_type(
                building.attributes.get(LABEL.name), str
            )
        is_rerun = {"verdict", "residuals"} <= set(model.fields)
        replaced = frozenset(field.name for field in (JUDGEMENT_FIELDS if is_rerun else [LABEL]))
        extra, rows = model_table(model, replaced, JUDGEMENT_FIELDS)
        ours = len(BUILDING_FIELDS)
        rows = (
            Row(row.geometry, [*row.values[:ours], *own, *row.values[ours:]])
            for row, own in zip(rows, judged)
        )
        with Staging() as staging:
            outputs.write(OUTPUT, model.crs, rows, staging, feedback, extra)
        return outputs.results
