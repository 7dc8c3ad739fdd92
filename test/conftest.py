import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from types import SimpleNamespace

import pytest

import roofsmith
from roofsmith.core.synthetic.town import make_town, write_geojson
from support import build, gable_town, scanned


def _site(town, folder):
    footprints = write_geojson(folder / "footprints.geojson", town.footprints())
    return SimpleNamespace(
        town=town, cloud=scanned(town, folder, "cloud.laz"), footprints=footprints
    )


@pytest.fixture(scope="session")
def gable(tmp_path_factory):
    return _site(gable_town(), tmp_path_factory.mktemp("gable"))


@pytest.fixture(scope="session")
def village(tmp_path_factory):
    town = make_town(3, 4, ["hip", "courtyard", "dormer", "cross_gable"])
    site = _site(town, tmp_path_factory.mktemp("village"))
    site.model = build(site.cloud, town.footprints())
    return site


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_iface, qgis_processing):
    loaded = roofsmith.classFactory(qgis_iface)
    loaded.initGui()
    yield loaded
    loaded.unload()


@pytest.fixture
def run(plugin):
    """`processing.run` for one of our algorithms."""
    import processing

    def call(name, feedback=None, context=None, **parameters):
        given = {k: str(v) if isinstance(v, os.PathLike) else v for k, v in parameters.items()}
        return processing.run(f"roofsmith:{name}", given, feedback=feedback, context=context)

    return call
