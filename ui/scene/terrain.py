"""The terrain under a layer of buildings, as a raster layer of the project."""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsHillshadeRenderer,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...core.crs import CRS
from ...core.errors import RoofsmithError, as_os_errors, explaining
from ...core.feedback import Feedback, stop_if_cancelled
from ...core.formats.provenance import Provenance, file_names
from ...core.formats.staging import UNWRITABLE, Staging
from ...core.geometry.arrays import Floats
from ...core.jobs.backdrop import Backdrop, backdrop
from ...core.jobs.rasters import DESCRIPTION
from ...core.model import SurfaceType
from ...i18n import tr
from ...qgis_data import from_qgis, to_shapely
from ..cloud_source import RUN, CloudSource
from ..geotiff import new_geotiff

PROPERTY = "roofsmith/terrain"  # marks the layers that were made here
BRIGHTER, FAINTER = 35, -25  # on the scales of Layer Properties
SUN = (315, 50)  # degrees: its azimuth and its height
_LATEST: dict[object, Backdrop] = {}  # so that a look at another building reads no cloud


@dataclass(frozen=True, eq=False)
class Terrain:
    path: Path
    extent: Floats  # west, south, east, north
    box: Floats  # of the buildings that are to be looked at: the lowest x, y and z, and the highest
    is_from_cloud: bool
    lowered: float  # how far its heights lie under the true ones
    trouble: str = ""  # why the cloud could not be read


class TerrainMaker:
    """Made on the main thread, where layers may be touched, and run on any."""

    def __init__(self, layer: QgsVectorLayer, cloud: CloudSource | None, chosen: list[int]) -> None:
        self._source, self._cloud, self._chosen = QgsVectorLayerFeatureSource(layer), cloud, chosen
        self._crs, self._title = from_qgis(layer.crs()), layer.name()
        self._run = layer.customProperty(RUN, "")
        self._folder = Path(QgsApplication.qgisSettingsDirPath(), "roofsmith", "terrain")

    def make(self, feedback: Feedback, from_zero: bool = False) -> Terrain:
        """`from_zero` lowers it until it touches 0, for a view whose camera cannot be raised."""
        floors, boxes, keys = self._read(feedback)
        whole = np.append(boxes[:, :2].min(axis=0), boxes[:, 3:5].max(axis=0))
        trouble, cloud = "", self._cloud
        key = (cloud, self._run, self._crs, *whole.tolist())
        try:
            ground = _LATEST.get(key) or backdrop(whole, floors, self._crs, cloud, feedback)
        except RoofsmithError as error:
            trouble, ground = str(error), backdrop(whole, floors, self._crs, None, feedback)
        _LATEST.clear()
        if ground.is_from_cloud:
            _LATEST[key] = ground
        lowered = float(np.floor(ground.heights.min())) if from_zero else 0.0
        ground = replace(ground, heights=ground.heights - lowered)
        names = {"clouds": file_names(cloud.paths)} if cloud and ground.is_from_cloud else {}
        path = _stored(ground, self._crs, self._folder, Provenance(names).as_text())
        boxes = boxes[np.isin(keys, self._chosen)] if {*self._chosen} & {*keys} else boxes
        box = np.append(boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0))
        return Terrain(path, ground.grid.box, box, ground.is_from_cloud, lowered, trouble)

    def _read(self, feedback: Feedback) -> tuple[Floats, Floats, list[int]]:
        """The lowest corners of the features, the box of each, and its id."""
        floors, boxes, keys = [], [], []
        for feature in self._source.getFeatures():
            stop_if_cancelled(feedback)
            xyz = shapely.get_coordinates(to_shapely(feature.geometry(), True), include_z=True)
            at = feature.fields().indexOf("surface_type")
            is_floor = at < 0 or feature[at] == SurfaceType.GROUND.value
            if len(xyz := xyz[np.isfinite(xyz).all(axis=1)]):
                boxes.append(np.append(xyz.min(axis=0), xyz.max(axis=0)))
                keys.append(feature.id())
                floors += [xyz[xyz[:, 2] == xyz[:, 2].min()]] if is_floor else []
        if not boxes:
            raise RoofsmithError(tr("The layer {} has no 3D buildings.").format(self._title))
        return np.vstack(floors or [min(boxes, key=lambda box: box[2])[:3]]), np.array(boxes), keys


def _stored(ground: Backdrop, crs: CRS | None, folder: Path, origin: str) -> Path:
    """In the user's profile, so that a saved project finds it; the same terrain only once."""
    rows = np.ascontiguousarray(ground.heights.T[::-1], np.float32)
    place, wkt = ground.grid.transform, crs.to_wkt() if crs else ""
    digest = hashlib.sha256(rows.tobytes() + repr((place, wkt)).encode()).hexdigest()
    if os.path.exists(path := folder / f"{digest[:16]}.tif"):
        return path
    with explaining(folder, UNWRITABLE):
        folder.mkdir(parents=True, exist_ok=True)
    with Staging() as staging, staging.draft(path) as draft, as_os_errors(RuntimeError):
        image = new_geotiff(draft, ground.grid, crs, {DESCRIPTION: origin}, "PREDICTOR=3")
        image.GetRasterBand(1).WriteRaster(0, 0, *ground.grid.shape, rows.tobytes())
        del image
    return path


def is_ours(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(PROPERTY))


def add_terrain(terrain: Terrain, under: QgsVectorLayer) -> QgsRasterLayer:
    """As a hillshade below the other layers, unless the project has it."""
    project = QgsProject.instance()
    for layer in project.mapLayers().values():
        if is_ours(layer) and Path(layer.source()) == terrain.path:
            return layer
    title = tr("Terrain") if terrain.is_from_cloud else tr("Terrain, guessed from the floors")
    if terrain.lowered:
        title = tr("{}, lowered by {:g}").format(title, terrain.lowered)
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsRasterLayer(str(terrain.path), title, "gdal", options)
    layer.setCrs(under.crs())
    layer.setCustomProperty(PROPERTY, True)
    layer.setRenderer(QgsHillshadeRenderer(layer.dataProvider(), 1, *SUN))
    _smoothen(layer)
    project.layerTreeRoot().addLayer(project.addMapLayer(layer, False))
    return layer


def _smoothen(layer: QgsRasterLayer) -> None:
    """Shaded after it is resampled, it shows no cells; and lighter, it sets off the roofs."""
    provider = layer.dataProvider()
    provider.setZoomedInResamplingMethod(provider.ResamplingMethod.CubicSpline)
    provider.setZoomedOutResamplingMethod(provider.ResamplingMethod.Bilinear)
    layer.setResamplingStage(Qgis.RasterResamplingStage.Provider)
    layer.brightnessFilter().setBrightness(BRIGHTER)
    layer.brightnessFilter().setContrast(FAINTER)
