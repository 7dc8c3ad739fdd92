"""What the tests share."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
import shapely

from roofsmith.core.formats.models import writers
from roofsmith.core.jobs.gathering import Inputs
from roofsmith.core.model import SurfaceType
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.settings import ReconstructSettings
from roofsmith.core.synthetic.house import Body, House
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import ORIGIN, Town

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("ROOFSMITH_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"the public test data is not in {DATA}")
TEMPORARY = "TEMPORARY_OUTPUT"
X, Y, Z = ORIGIN.tolist()


class Log:
    """Feedback that keeps its messages, and can cancel after some number of checks."""

    def __init__(self, cancel_after=None):
        self.infos, self.warnings, self.progress = [], [], []
        self.checks, self.cancel_after = 0, cancel_after

    def setProgress(self, percent):
        self.progress.append(percent)

    def pushInfo(self, message):
        self.infos.append(message)

    def pushWarning(self, message):
        self.warnings.append(message)

    def isCanceled(self):
        self.checks += 1
        return self.cancel_after is not None and self.checks > self.cancel_after


def town_of(*bodies, gradient=0.0):
    """One house at the origin, on a plot that reaches 10 m beyond it."""
    house = House("test", list(bodies), ORIGIN)
    return Town([house], [], tuple(np.add(house.footprint.bounds, [-10, -10, 10, 10])), gradient)


def gable_town(gradient=0.0):
    """12 by 8 m, with eaves at 5 m and the ridge, which runs east, at 9 m: 672 m³."""
    return town_of(Body.roofed((0, 0, 12, 8), 5, 45, "SN"), gradient=gradient)


def scanned(town, folder, name="cloud.las", **scanner):
    write_cloud(Scanner(**scanner).scan(town), town.crs, folder / name)
    return folder / name


def box(west, south, east, north):
    return shapely.box(X + west, Y + south, X + east, Y + north)


def layer(*geometries, crs=None):
    return Footprints([Footprint(geometry) for geometry in geometries], crs)


def build(cloud, footprints, log=None, inputs=None, **settings):
    clouds = cloud if isinstance(cloud, list) else [cloud]
    given = Inputs(clouds, footprints, **inputs or {})
    return reconstruct(given, ReconstructSettings(**settings), log or Log())


def roofs(solid):
    return [face for face in solid.surfaces if face.type == SurfaceType.ROOF]


def memory_layer(definition, *rows):
    from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

    layer = QgsVectorLayer(definition, "footprints", "memory")
    for wkt, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    return layer


def written(model, ending, version="2.0"):
    writers(version)[ending](model, model.buildings, file := io.BytesIO())
    return file.getvalue()
