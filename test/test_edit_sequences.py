"""Random edits, written into real layers and undone again."""

from collections import Counter

import numpy as np
import pytest
from qgis.core import QgsProject
from scipy.spatial.distance import pdist

from editing import random_edit
from roofsmith.core.editing.changes import Action, Change
from roofsmith.core.editing.cloud import OpenCloud
from roofsmith.core.editing.site import Refused
from roofsmith.core.editing.subject import Subject
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.reading import building_of
from roofsmith.core.quality.soundness import faults_of
from roofsmith.core.settings import ClassSettings
from roofsmith.core.synthetic.town import make_town, write_geojson
from roofsmith.qgis_data import values_of
from roofsmith.ui.workbench.history import History
from roofsmith.ui.workbench.layers import ReviewedLayers
from support import TEMPORARY, scanned

SEQUENCES = 500


def contents(layers):
    return [
        (
            k.fields().names(),
            [(f.id(), bytes(f.geometry().asWkb()), values_of(f)) for f in k.getFeatures()],
        )
        for k in layers
    ]


def faces_by_building(layers):
    """As the layer of buildings has them, and as that of surfaces does."""
    buildings = (building_of(layers.footprint(each)) for each in layers.layer.getFeatures())
    solids = Counter(b.id for b in buildings for solid in b.best_solids() for _ in solid.surfaces)
    return solids, Counter(each["building_id"] for each in layers.all[1].getFeatures())


@pytest.fixture
def street(run, tmp_path, qgis_new_project):
    town = make_town(5, 4, ["terrace", "hip", "dormer", "cross_gable"])
    cloud = scanned(town, tmp_path, density=3)
    footprints = write_geojson(tmp_path / "footprints.geojson", town.footprints())
    found = run(
        "reconstruct", INPUT=cloud, FOOTPRINTS=footprints, OUTPUT=TEMPORARY, SURFACES=TEMPORARY
    )
    QgsProject.instance().addMapLayers([found["OUTPUT"], found["SURFACES"]])
    history = History()
    layers = ReviewedLayers(found["OUTPUT"], history)
    site = layers.site()
    site.cloud = OpenCloud([cloud], None, ClassSettings(), site.crs, site.units, SILENT)
    yield layers, site
    for layer in layers.all:
        layer.rollBack()


def test_no_sequence_of_edits_gives_an_invalid_solid_and_undoing_restores_all(street):
    layers, site = street
    start, (queue, _), made = contents(layers.all), layers.queue(), Counter()
    assert len(layers.all) == 2
    for seed in range(SEQUENCES):
        rng, steps = np.random.default_rng(seed), 0
        entry = queue[rng.integers(len(queue))]
        for _ in range(rng.integers(2, 5)):
            if (feature := layers.feature(entry)) is None:
                break
            near = layers.near(feature.geometry().boundingBox())
            near = [each for each in near if each.key != feature.id()]
            subject = Subject.of_feature(layers.footprint(feature), site, near, SILENT)
            try:
                is_false = rng.random() < 0.02
                change = Change(Action.DELETE_BUILDING) if is_false else random_edit(subject, rng)
            except Refused:
                continue
            added = layers.write(change, "edit", entry, site)
            made[change.action] += 1
            steps += 1
            for written in filter(None, map(layers.feature, [entry, *added])):
                building = building_of(layers.footprint(written))
                assert not faults_of(building), seed
                for solid in building.best_solids():
                    assert pdist(solid.vertices).min() > 0.0015, seed
            entry = added[0] if added and rng.random() < 0.5 else entry
        solids, surfaces = faces_by_building(layers)
        assert solids == surfaces, seed
        for _ in range(steps):
            layers.layer.undoStack().undo()
        assert contents(layers.all) == start, seed
    assert min(made[action] for action in Action) >= 10
