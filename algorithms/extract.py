"""`roofsmith:extract`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsRasterFileWriter,
)

from ..core.cloud.survey import Survey
from ..core.crs import CRS
from ..core.formats.fields import OUTLINE_FIELDS, traced_fields
from ..core.formats.rows import footprint_rows
from ..core.formats.staging import Staging
from ..core.jobs.products import Products
from ..core.jobs.rasters import NO_DATA, Raster
from ..core.jobs.tracing import extract
from ..core.settings import ExtractSettings, RunSettings
from ..i18n import tr
from ..qgis_versions import POLYGONS, WkbType
from ..ui.geotiff import new_geotiff
from ..ui.styles import style_outlines
from .base import Algorithm, Parameters, user_errors
from .clouds import add_clouds, read_clouds
from .outputs import Layer, Outputs
from .parcels import ParcelSource, add_parcels
from .settings import add_settings, read_settings

OUTPUT = Layer("OUTPUT", WkbType.Polygon, OUTLINE_FIELDS, style_outlines)
CLASSIFIED, DTM, DSM = "CLASSIFIED", "DTM", "DSM"


class Extract(Algorithm):
    def name(self) -> str:
        return "extract"

    def displayName(self) -> str:
        return tr("Extract buildings from a point cloud")

    def tags(self) -> list[str]:
        return tr("lidar,drone,point cloud,classify,ground,footprint,outline,dtm,dsm").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the ground and the buildings in a LiDAR or drone cloud, and traces an outline "
            "around each building or block. Classes that the cloud has are used, and those that it "
            "lacks are derived.\n"
            "The outlines follow the points, so their edges are ragged: pass them through "
            "<i>Regularize outlines</i>. Check those of low <i>confidence</i> by eye."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        add_clouds(self)
        add_settings(self, ExtractSettings)
        add_parcels(self)
        add_settings(self, RunSettings)
        self.add_sink(
            OUTPUT.parameter,
            tr("Outlines"),
            POLYGONS,
            tr("One polygon for each building or block, with its courtyards."),
        )
        self.add(
            QgsProcessingParameterFileDestination(
                CLASSIFIED,
                tr("Classified point cloud"),
                "LAZ (*.laz);;LAS (*.las)",
                None,
                True,
                False,
            ),
            tr("All the points in one file, with their classes and every other attribute."),
        )
        rasters = (
            (
                DTM,
                tr("Terrain model (DTM)"),
                tr("The ground, carried on under buildings and trees."),
            ),
            (DSM, tr("Surface model (DSM)"), tr("The highest point of each cell.")),
        )
        for name, title, text in rasters:
            self.add(QgsProcessingParameterRasterDestination(name, title, None, True, False), text)

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        with user_errors():
            self._clouds, self._crs = read_clouds(self, parameters, context)
        self._parcels = ParcelSource(self, parameters, context)
        return True

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        settings = read_settings(self, ExtractSettings, parameters, context)
        outputs = Outputs(self, parameters, context)
        survey = Survey.open(self._clouds, feedback, self._crs)
        outputs.protect([*(tile.file.path for tile in survey.tiles), *self._parcels.files])
        running = read_settings(self, RunSettings, parameters, context)
        found = extract(survey, settings, feedback, running, self._parcels.read(feedback))
        layer = replace(OUTPUT, fields=traced_fields(found.outlines.fields))
        with Staging() as staging:
            products = Products(*map(outputs.files.get, (CLASSIFIED, DTM, DSM)))
            products.write(survey, found.store, settings.cell_size, write_raster, staging, feedback)
            outputs.write(layer, survey.crs, footprint_rows(found.outlines), staging, feedback)
        return outputs.results


def write_raster(raster: Raster, crs: CRS | None, path: Path) -> None:
    """Other formats than GeoTIFF are copied from one, since many cannot be written in pieces."""
    driver = QgsRasterFileWriter.driverForExtension(path.suffix) or "GTiff"
    tiff = path if driver == "GTiff" else path.with_name(f"{path.name}.tif")
    try:
        image = new_geotiff(tiff, raster.grid, crs, raster.tags, "BIGTIFF=IF_SAFER")
        image.GetRasterBand(1).SetNoDataValue(NO_DATA)
        gdal.ErrorReset()
        for first, rows in raster.strips():
            image.GetRasterBand(1).WriteRaster(0, first, *rows.shape[::-1], rows.tobytes())
        image.FlushCache()
        is_written = tiff == path or bool(gdal.GetDriverByName(driver).CreateCopy(str(path), image))
        del image
    except RuntimeError as error:  # another plugin may have turned GDAL's exceptions on
        raise OSError(str(error)) from error
    if not is_written or gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise OSError(gdal.GetLastErrorMsg())
    if tiff != path:
        tiff.unlink()
