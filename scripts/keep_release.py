"""Writes what users store with a release, from a simulated street, for later versions to open.

Run it with the release on the Python path, and commit the folder:

    PYTHONPATH=FOLDER_THAT_HOLDS_THE_RELEASE .venv/bin/python scripts/keep_release.py \\
        test/released/COMMIT
"""

from __future__ import annotations

import argparse
import dataclasses
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely.affinity
from interface import offered, start_provider
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsVectorLayer

from roofsmith.core.synthetic.facades import make_street
from roofsmith.core.synthetic.house import Body, House
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import ORIGIN, Town, make_town, write_geojson

MODIFIED = 1_700_000_000  # s; a resume folder knows its clouds by their times, which git drops
FINISHED = 2  # of the street's four buildings
SHIFT = 1.5  # m; a footprint that is this far off has the error BIB
NOTE = "Rue d'Été <&>"
HOUSES = (  # each one's design, body, and the height of its ridge and its volume
    ("gable", Body.roofed((0, 0, 12, 8), 5, 45, "SN"), 9, 672),
    ("flat", Body.roofed((18, 0, 26, 8), 6), 6, 384),
    ("pyramid", Body.roofed((0, 14, 8, 22), 4, 45, "SNEW"), 8, 341.3),
    ("gable", Body.roofed((16, 14, 26, 20), 3, 45, "SN"), 6, 270),
)


class Interrupting(QgsProcessingFeedback):
    """Cancels a run once its resume folder has `FINISHED` buildings."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self.progressChanged.connect(self._look)

    def _look(self) -> None:
        if len(list(self._folder.glob("buildings-*.json"))) >= FINISHED:
            self.cancel()


class Release:
    def __init__(self, provider: Any, folder: Path, scratch: Path) -> None:
        self.provider, self.folder, self.scratch = provider, folder, scratch
        self.cloud, self.footprints = folder / "street.laz", folder / "footprints.geojson"

    def run(self, name: str, feedback: Any = None, **parameters: Any) -> None:
        given = {key: str(v) if isinstance(v, Path) else v for key, v in parameters.items()}
        self.provider.algorithm(name).create().run(
            given, QgsProcessingContext(), feedback or QgsProcessingFeedback(), {}, False
        )

    def write_street(self) -> None:
        """The footprints carry the truth."""
        houses = [House(design, [body], ORIGIN) for design, body, *_ in HOUSES]
        bounds = np.tile(ORIGIN[:2], 2) + np.array([-4, -4, 30, 26])
        town = Town(houses, [], tuple(bounds), 0.0)
        footprints = town.footprints()
        for feature, (*_, ridge, volume) in zip(footprints.features, HOUSES):
            feature.attributes.update(
                true_ridge_z=ORIGIN[2] + ridge, true_volume=float(volume), note=NOTE
            )
        write_geojson(self.footprints, footprints)
        points = Scanner(density=4).scan(town)
        raw = dataclasses.replace(points, classes=np.zeros_like(points.classes))
        for path, own in ((self.cloud, points), (self.folder / "unclassified.laz", raw)):
            write_cloud(own, town.crs, path)
            os.utime(path, (MODIFIED, MODIFIED))

    def write_resume_folders(self) -> None:
        for name, inputs in (
            ("resume", {"INPUT": self.cloud, "FOOTPRINTS": self.footprints}),
            ("resume-unclassified", {"INPUT": self.folder / "unclassified.laz"}),
        ):
            resume, output = self.folder / name, self.scratch / "never.json"
            self.run(
                "reconstruct",
                Interrupting(resume),
                RESUME=resume,
                JOBS=1,
                CITYJSON=output,
                **inputs,
            )

    def write_xbml(self) -> None:
        """The description of houses with windows, and what the release builds from it."""
        street, cloud = make_street(seed=1, count=4), self.scratch / "facades.laz"
        write_cloud(street.scan(), street.town.crs, cloud)
        plans = street.footprints()
        for number, feature in enumerate(plans.features):
            feature.attributes.update(note=NOTE, number=number)
        footprints = write_geojson(self.scratch / "facades.geojson", plans)
        xbml = self.folder / "facades.xbml"
        self.run("reconstruct", INPUT=cloud, FOOTPRINTS=footprints, LOD=[4], XBML=xbml)
        self.run("buildxbml", INPUT=xbml, CITYJSON=self.folder / "facades.city.json")

    def write_classifier(self) -> None:
        """It learns from a town in which every other footprint is misplaced."""
        town = make_town(seed=2, lots=16, kinds=["gable", "hip", "flat"])
        features = list(town.footprints().features)
        features[::2] = [
            dataclasses.replace(each, geometry=shapely.affinity.translate(each.geometry, SHIFT))
            for each in features[::2]
        ]
        for at, feature in enumerate(features):
            feature.attributes["labels"] = "valid" if at % 2 else "BIB"
        cloud, model = self.scratch / "town.laz", self.scratch / "town.json"
        write_cloud(Scanner(density=4).scan(town), town.crs, cloud)
        footprints = dataclasses.replace(town.footprints(), features=features)
        shifted = write_geojson(self.scratch / "town.geojson", footprints)
        self.run("reconstruct", INPUT=cloud, FOOTPRINTS=shifted, CITYJSON=model)
        self.run("trainclassifier", INPUT=model, CLOUD=cloud, OUTPUT=self.folder / "classifier.npz")

    def write_labels(self) -> None:
        """The street as that classifier judges it by a DSM, labelled as the review panel does."""
        built, labelled = self.scratch / "street.gpkg", self.folder / "labelled.gpkg"
        # In the classifier's own cells, so that no program's way of resampling has a say.
        self.run("extract", INPUT=self.cloud, CELL_SIZE=0.5, DSM=self.folder / "dsm.tif")
        self.run("reconstruct", INPUT=self.cloud, FOOTPRINTS=self.footprints, OUTPUT=built)
        self.run(
            "classifyerrors",
            LAYER=built,
            DSM=self.folder / "dsm.tif",
            CLASSIFIER=self.folder / "classifier.npz",
            OUTPUT=labelled,
        )
        layer = QgsVectorLayer(str(labelled))
        column = layer.fields().indexOf("labels")
        labels = {1: "valid", 2: "BIB FUS", 4: "unqualifiable"}  # one of each form, and one unseen
        layer.dataProvider().changeAttributeValues({k: {column: v} for k, v in labels.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    folder = parser.parse_args().folder.resolve()
    folder.mkdir(parents=True)
    provider, (_application, plugin) = start_provider()
    (folder / "interface.txt").write_text("\n".join(offered(provider)) + "\n", encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        release = Release(provider, folder, Path(scratch))
        release.write_street()
        release.write_resume_folders()
        release.write_xbml()
        release.write_classifier()
        release.write_labels()
    (folder / "dsm.tif.aux.xml").unlink(missing_ok=True)  # QGIS's statistics
    plugin.unload()


if __name__ == "__main__":
    main()
