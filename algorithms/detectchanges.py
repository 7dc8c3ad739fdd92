"""`roofsmith:detectchanges`."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ..core.changes.detection import Resurvey, detect_changes
from ..core.changes.report import save_report
from ..core.changes.results import CHANGE_FIELDS, PATCH_FIELDS
from ..core.changes.splicing import Splicer
from ..core.crs import stating
from ..core.formats.fields import building_fields
from ..core.formats.staging import Staging
from ..core.model import CityModel
from ..core.settings import ChangeSettings, RunSettings
from ..i18n import tr
from ..qgis_versions import POLYGONS, WkbType, is_null, make_field
from ..ui.change_styles import style_changes, style_patches
from ..ui.styles import style_buildings
from .base import Parameters
from .city_models import INPUT, CityModelAlgorithm, model_table
from .clouds import CLOUD, add_clouds
from .features import as_footprints, read_features
from .model_files import FORMATS, add_model_files, write_model_files
from .outputs import Layer, Outputs
from .settings import add_settings, read_settings

AREA, OUTPUT, PATCHES, UPDATED = "AREA", "OUTPUT", "PATCHES", "UPDATED"


class DetectChanges(CityModelAlgorithm):
    def name(self) -> str:
        return "detectchanges"

    def displayName(self) -> str:
        return tr("Detect changes since a city model")

    def tags(self) -> list[str]:
        return tr("change,update,new,demolished,compare,survey,3d").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Holds a city model, whoever made it, against a newer point cloud or DSM. Each "
            "building is <i>unchanged</i>, <i>altered</i>, <i>demolished</i> or <i>unknown</i> "
            "(hidden or not covered), and <i>new</i> buildings get outlines.\n"
            "A small shift between the two is measured and allowed for. A model that is merely "
            "coarse, such as a block on a pitched roof, is not called changed.\n"
            "The updated model keeps the unchanged and unknown buildings as they are. Altered ones "
            "are rebuilt under their ids, new ones are added, and demolished ones are left out."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_model()
        add_clouds(self, CLOUD)
        self.add_layer(
            AREA,
            tr("Area of interest"),
            tr(
                "Polygons in which new buildings count. Without them, those among the model's "
                "buildings count, and a district that the model never had does not."
            ),
        )
        add_settings(self, ChangeSettings)
        add_settings(self, RunSettings)
        self.add_sink(
            OUTPUT,
            tr("Changes"),
            POLYGONS,
            tr("The outline of each building of the model and of each new one, with its change."),
        )
        for name, title, help in (
            (PATCHES, tr("Changed patches"), tr("What was raised, lowered, added or removed.")),
            (UPDATED, tr("Updated model"), tr("The 3D buildings as they are now.")),
        ):
            self.add_sink(name, title, POLYGONS, help, by_default=False)
        add_model_files(self)
        for name, (title, _) in FORMATS.items():
            if definition := self.parameterDefinition(name):
                definition.setDescription(tr("Updated model as {}").format(title))
        self.add_report()

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        settings = read_settings(self, ChangeSettings, parameters, context)
        running = read_settings(self, RunSettings, parameters, context)
        outputs = self.outputs(parameters, context)
        model, area = self.model(feedback), None
        if (source := self._sources.get(AREA)) is not None:
            area = as_footprints(source, read_features(source, feedback))
        has_layer = not is_null(parameters.get(UPDATED)) and parameters[UPDATED] != ""
        with_update = has_layer or any(name in outputs.files for name in FORMATS)
        resurvey = Resurvey(*self._clouds, area)
        changes = detect_changes(model, resurvey, settings, feedback, running, with_update)
        theirs = [make_field(each.name, each.type) for each in changes.source_fields().values()]
        with Staging() as staging:
            outputs.save_report(partial(save_report, changes), self.provenance(settings), staging)
            if changes.updated:
                splicer = Splicer(changes, self.paths.get(INPUT), feedback)
                write_model_files(changes.updated, outputs, staging, feedback, splicer.instead_of)
                _write_layer(changes.updated, outputs, staging, feedback)
            layer = Layer(OUTPUT, WkbType.MultiPolygon, CHANGE_FIELDS, style_changes)
            outputs.write(layer, model.crs, changes.rows(), staging, feedback, theirs)
            layer = Layer(PATCHES, WkbType.MultiPolygon, PATCH_FIELDS, style_patches)
            outputs.write(layer, model.crs, changes.patch_rows(), staging, feedback)
        return outputs.results


def _write_layer(
    model: CityModel, outputs: Outputs, staging: Staging, feedback: QgsProcessingFeedback
) -> None:
    extra, rows = model_table(model)
    layer = Layer(UPDATED, WkbType.MultiPolygonZ, building_fields(model), style_buildings)
    outputs.write(layer, stating(model.crs, model.units), rows, staging, feedback, extra)
