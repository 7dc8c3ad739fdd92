"""`roofsmith:classifyerrors`."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterFile

from ..core.crs import stating
from ..core.faults.classifying import PLACE_FIELDS, classify_errors
from ..core.faults.judging import JUDGEMENT_FIELDS
from ..core.formats.fields import building_fields
from ..core.formats.staging import Staging
from ..core.settings import ProblemSettings
from ..i18n import tr
from ..qgis_versions import POLYGONS, WkbType, make_field
from ..ui.cloud_source import RUN, CloudSource
from ..ui.styles import style_findings, style_judgements
from .base import Parameters
from .city_models import INPUT, LAYER
from .evidence import EvidenceAlgorithm
from .features import source_layer
from .outputs import Layer
from .settings import add_settings, read_settings

OUTPUT, CLASSIFIER = "OUTPUT", "CLASSIFIER"
PLACES = Layer("PLACES", WkbType.MultiPolygon, PLACE_FIELDS, style_findings)


class ClassifyErrors(EvidenceAlgorithm):
    def name(self) -> str:
        return "classifyerrors"

    def displayName(self) -> str:
        return tr("Classify the errors of a city model")

    def tags(self) -> list[str]:
        return tr("quality,error,review,random forest,3d,check").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Tells which buildings are probably wrong, how and where, whoever made the model.\n"
            "Check those with a <i>priority</i> of 0.5 or more, from the top: they include all "
            "that are doubtful. <i>Plugins › Roofsmith › Review buildings</i> steps through them."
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
            OUTPUT,
            tr("Classified errors"),
            POLYGONS,
            tr("Each building with its verdict and probabilities."),
        )
        self.add_sink(
            PLACES.parameter,
            tr("Places of the errors"),
            POLYGONS,
            tr("Where each error in a verdict shows, with its sentence."),
        )
        self.add_report()

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        source = None if parameters.get(INPUT) else source_layer(parameters.get(LAYER), context)
        self._run = None if source is None else source.customProperty(RUN, "")
        self._cloud = None if source is None else CloudSource.of(source)
        return super().prepareAlgorithm(parameters, context, feedback)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        problem, outputs = (
            read_settings(self, ProblemSettings, parameters, context),
            self.outputs(parameters, context),
        )
        model = self.model(feedback)
        found = classify_errors(
            model, self.sources(), self.paths.get(CLASSIFIER), problem, self.workers, feedback
        )
        extra, rows = found.rows()
        fields = [*building_fields(model), *JUDGEMENT_FIELDS]
        cloud = CloudSource.given(*self._clouds, self._cloud.classes if self._cloud else None)
        cloud = cloud or self._dsm or self._cloud
        outputs.run = outputs.run if self._run is None else self._run
        layer = Layer(OUTPUT, WkbType.MultiPolygonZ, fields, style_judgements, cloud)
        crs, theirs = stating(model.crs, model.units), [make_field(f.name, f.type) for f in extra]
        with Staging() as staging:
            outputs.save_report(found.save_report, self.provenance(problem), staging)
            outputs.write(layer, crs, rows, staging, feedback, theirs)
            outputs.write(PLACES, model.crs, found.place_rows(), staging, feedback)
        return outputs.results
