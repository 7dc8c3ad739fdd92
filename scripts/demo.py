"""Reconstructs a simulated town, or a cloud and its footprints, through QGIS Processing."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
from picture import draw, view
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

import roofsmith
from roofsmith.core.model import Solid, Surface, SurfaceType
from roofsmith.core.synthetic.demo import write_demo_town

FILES = {
    "OUTPUT": "buildings.gpkg",
    "SURFACES": "surfaces.gpkg",
    "CITYJSON": "buildings.city.json",
    "CITYGML": "buildings.gml",
    "OBJ": "buildings.obj",
}


class Printing(QgsProcessingFeedback):
    def pushInfo(self, message: str) -> None:
        print(message)

    def pushWarning(self, message: str) -> None:
        print(f"Warning: {message}")

    def reportError(self, message: str, fatalError: bool = False) -> None:
        print(f"Error: {message}", file=sys.stderr)


def save_project(folder: Path) -> None:
    project = QgsProject()
    for name, key in (("Buildings", "OUTPUT"), ("Surfaces", "SURFACES")):
        layer = project.addMapLayer(QgsVectorLayer(str(folder / FILES[key]), name))
    project.setCrs(layer.crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(layer.extent(), layer.crs()))
    project.write(str(folder / "roofsmith.qgz"))


def save_picture(folder: Path) -> None:
    model = json.loads((folder / FILES["CITYJSON"]).read_bytes())
    vertices = np.reshape(model["vertices"], (-1, 3)) * model["transform"]["scale"]
    solids = []
    for feature in model["CityObjects"].values():
        for best in feature.get("geometry", [])[-1:]:
            if best["type"] == "Solid":
                kinds, values = best["semantics"]["surfaces"], best["semantics"]["values"][0]
                faces = zip(values, best["boundaries"][0])
                surfaces = [Surface(SurfaceType(kinds[at]["type"]), rings) for at, rings in faces]
                solids.append(Solid(best["lod"], vertices, surfaces))
    if solids:
        matplotlib.image.imsave(folder / "buildings.png", draw(solids, 1600, view()))


def reconstruct(cloud: Path, footprints: Path | None, folder: Path) -> bool:
    parameters = {key: str(folder / name) for key, name in FILES.items()}
    parameters.update(INPUT=str(cloud), FOOTPRINTS=str(footprints or ""))
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("roofsmith:reconstruct")
    return algorithm.run(parameters, QgsProcessingContext(), Printing())[1]


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument(
        "cloud", type=Path, nargs="?", help="a LAS or LAZ file, or a folder of them"
    )
    parser.add_argument("footprints", type=Path, nargs="?", help="a polygon layer")
    parser.add_argument(
        "--output", type=Path, default=Path("demo-output"), help="the folder to fill"
    )
    arguments = parser.parse_args()
    folder = arguments.output.resolve()
    folder.mkdir(parents=True, exist_ok=True)

    application = QgsApplication([], False)
    application.initQgis()
    plugin = roofsmith.classFactory(None)
    plugin.initProcessing()
    cloud, footprints = (
        (arguments.cloud, arguments.footprints) if arguments.cloud else write_demo_town(folder)
    )
    succeeded = reconstruct(cloud, footprints, folder)
    if succeeded:
        save_project(folder)
        save_picture(folder)
        print(f"The results are in {folder}: open roofsmith.qgz in QGIS, or see buildings.png.")
    plugin.unload()
    application.exitQgis()
    return 0 if succeeded else 2


if __name__ == "__main__":
    sys.exit(main())
