"""Opens QGIS's 3D view on a terrain, with the camera on the buildings."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis import core
from qgis.core import QgsProject, QgsRasterLayer, QgsRectangle, QgsVector3D
from qgis.PyQt.QtWidgets import QAction

from .terrain import is_ours

NAME = "Roofsmith"
PITCH, HEADING = 55.0, 20.0  # degrees from straight down, and from north
ROOM = 1.15  # the camera's distance over the diagonal of what it looks at
NEAREST = 40.0  # map units of that diagonal, so that one small house has some surroundings


def can_open(iface: Any) -> bool:
    """Whether a plugin may open a view and steer its camera, as from QGIS 3.36."""
    return hasattr(iface, "createNewMapCanvas3D")


def has_own_terrain(project: QgsProject) -> bool:
    """Whether the user has given the project a terrain that is not flat."""
    if not hasattr(project, "elevationProperties"):
        return False
    provider = project.elevationProperties().terrainProvider()
    layer = provider.layer() if hasattr(provider, "layer") else None
    return layer is not None and not is_ours(layer)


def set_terrain(project: QgsProject, layer: QgsRasterLayer) -> bool:
    """Makes it that of new 3D views and of profiles. Says whether QGIS can: from 3.26."""
    if not hasattr(project, "elevationProperties"):
        return False
    provider = core.QgsRasterDemTerrainProvider()
    provider.setLayer(layer)
    project.elevationProperties().setTerrainProvider(provider)
    return True


def open_by_menu(iface: Any) -> bool:
    """As *View › New 3D Map View* does: from above, and at a height of 0."""
    action = iface.mainWindow().findChild(QAction, "mActionNew3DMapCanvas")
    if action is None or not action.isVisible():
        return False
    action.trigger()
    return True


def open_view(iface: Any, scene: QgsRectangle, box: np.ndarray) -> bool:
    """`box` is what the camera looks at. Both are in the project's CRS. Says whether it opened."""
    iface.closeMapCanvas3D(NAME)
    QgsProject.instance().viewsManager().remove3DView(NAME)
    if (canvas := iface.createNewMapCanvas3D(NAME)) is None:
        return False
    settings = canvas.mapSettings()
    settings.setExtent(scene)
    middle = settings.mapToWorldCoordinates(QgsVector3D(*((box[:3] + box[3:]) / 2).tolist()))
    distance = ROOM * max(NEAREST, float(np.linalg.norm(box[3:] - box[:3])))
    canvas.cameraController().setLookingAtPoint(middle, distance, PITCH, HEADING)
    return True
