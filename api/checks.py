"""Whether a model is valid, and whether it is right."""

from __future__ import annotations

from typing import Any

from ..core.errors import RoofsmithError
from ..core.faults import classifying
from ..core.faults.evidence import Sources
from ..core.feedback import Feedback
from ..core.quality import validation
from ..core.settings import ProblemSettings, Tolerances, WorkerSettings
from . import host
from .clouds import cloud_paths
from .features import files_of
from .keywords import as_crs, as_path, as_raster, settings_of
from .messages import MESSAGES
from .models import as_city_model, as_document
from .results import Judged, Validity


def validate(
    model: Any, *, layer: str | None = None, feedback: Feedback | None = None, **tolerances: Any
) -> Validity:
    """The validity of each object by ISO 19107, with the codes and tolerances of val3dity.

    `model` is a result, a city model file, a layer of 3D polygons, or such polygons in any of the
    forms that footprints may have. `layer` names the one in a file with several. The tolerances are
    `snap_tol`, `planarity_d2p_tol` and `overlap_tol` in metres, and `planarity_n_tol` in degrees.

    >>> validity = validate(reconstruct("street.laz", "footprints.geojson"))
    >>> validity, validity.is_valid
    (<Validity: 4 objects; 4 valid>, True)
    >>> import shapely
    >>> lid = shapely.Polygon([(0, 0, 3), (4, 0, 3), (4, 4, 3)])
    >>> validate(lid).codes  # too few faces for a solid
    {'b1': [301]}
    """
    feedback = feedback or MESSAGES
    (chosen,) = settings_of(tolerances, Tolerances)
    document = as_document(model, layer, feedback)
    return Validity(validation.validate(document, feedback, chosen), document, files_of(model))


def classify_errors(
    model: Any,
    clouds: Any = None,
    *,
    dsm: Any = None,
    image: Any = None,
    classifier: Any = None,
    crs: Any = None,
    layer: str | None = None,
    feedback: Feedback | None = None,
    **settings: Any,
) -> Judged:
    """Each building with a `verdict`, a `finding`, a `priority` and each error's probability.

    `model` and `layer` are as for `validate`, and `clouds` and `crs` as for `reconstruct`. The
    raster `dsm` is used instead of the clouds, and `image` is an orthophoto. `classifier` is the
    file of one that you trained; the shipped one learnt from simulated towns only. The settings
    are `finesse`, `elod`, `exclusive` and `jobs`.

    >>> blocks = reconstruct("street.laz", "footprints.geojson", lod=1.2)
    >>> judged = classify_errors(blocks, "street.laz", finesse=1)
    >>> [(each["design"], each["verdict"]) for each in judged[:2]]
    [('gable', 'erroneous'), ('flat', 'valid')]
    >>> judged.places[0]["errors"]
    'FUS'
    """
    feedback = feedback or MESSAGES
    problem, workers = settings_of(settings, ProblemSettings, WorkerSettings)
    rasters = {
        name: host.rasters().open_windows(as_raster(given, name))
        for name, given in (("dsm", dsm), ("image", image))
        if given is not None
    }
    trained = None if classifier is None else as_path(classifier, "classifier")
    buildings = as_city_model(model, layer, feedback)
    with cloud_paths([] if clouds is None else clouds) as paths:
        if clouds is not None and not paths:
            raise RoofsmithError("The list of point clouds is empty. Give a file, or a folder.")
        sources = Sources(paths, as_crs(crs), **rasters)
        found = classifying.classify_errors(buildings, sources, trained, problem, workers, feedback)
    return Judged(found.table(), found.places_table(), files_of(model))
