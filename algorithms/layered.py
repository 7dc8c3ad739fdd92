"""`roofsmith:layered`."""

from __future__ import annotations

from ..core.settings import ReconstructSettings
from ..i18n import tr
from .reconstruct import Reconstruct


class Layered(Reconstruct):
    FIXED = (
        ("method", "layered"),
        ("plane_method", "growing"),
        ("plane_tolerance", 0),
        ("min_plane_area", 0),
        ("line_tolerance", ReconstructSettings.line_tolerance),  # it takes no roof lines
    )

    def name(self) -> str:
        return "layered"

    def displayName(self) -> str:
        return tr("Reconstruct buildings in layers")

    def tags(self) -> list[str]:
        return tr("lidar,point cloud,3d,tower,spire,dome,church,slice,kulawiak").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Slices each building by height, traces the silhouette of each slice, and joins the "
            "slices into a closed solid. It follows towers, spires and domes, and does not mind "
            "walls without points.\n"
            "Ordinary roofs come out better from planes. <i>Reconstruct buildings</i> uses both "
            "methods by itself, each where it fits."
        )
