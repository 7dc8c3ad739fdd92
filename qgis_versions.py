"""The names that differ between QGIS 3.22 and 4."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.core import Qgis, QgsField
from qgis.PyQt import QtCore

VERSION = Qgis.QGIS_VERSION_INT

if VERSION >= 33600:
    POINT_CLOUD = Qgis.ProcessingSourceType.PointCloud
    IN_PLACE = Qgis.ProcessingAlgorithmFlag.SupportsInPlaceEdits
    POLYGONS = Qgis.ProcessingSourceType.VectorPolygon
    LINES = Qgis.ProcessingSourceType.VectorLine
    POINTS = Qgis.ProcessingSourceType.VectorPoint
    OPTIONAL = Qgis.ProcessingParameterFlag.Optional
    TABLE = Qgis.ProcessingSourceType.Vector
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    FOLDER = Qgis.ProcessingFileParameterBehavior.Folder
    INTEGER = Qgis.ProcessingNumberParameterType.Integer
    DOUBLE = Qgis.ProcessingNumberParameterType.Double
    SKIP_VALIDITY = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    NO_GEOMETRY = Qgis.FeatureRequestFlag.NoGeometry
else:
    POINT_CLOUD = core.QgsProcessing.SourceType.TypePointCloud
    IN_PLACE = core.QgsProcessingAlgorithm.Flag.FlagSupportsInPlaceEdits
    POLYGONS = core.QgsProcessing.SourceType.TypeVectorPolygon
    LINES = core.QgsProcessing.SourceType.TypeVectorLine
    POINTS = core.QgsProcessing.SourceType.TypeVectorPoint
    OPTIONAL = core.QgsProcessingParameterDefinition.Flag.FlagOptional
    TABLE = core.QgsProcessing.SourceType.TypeVector
    ADVANCED = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    FOLDER = core.QgsProcessingParameterFile.Behavior.Folder
    INTEGER = core.QgsProcessingParameterNumber.Type.Integer
    DOUBLE = core.QgsProcessingParameterNumber.Type.Double
    SKIP_VALIDITY = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    NO_GEOMETRY = core.QgsFeatureRequest.Flag.NoGeometry

WkbType = Qgis.WkbType if VERSION >= 33000 else core.QgsWkbTypes.Type
POINT, LINE, POLYGON = (
    getattr(Qgis.GeometryType, name)
    if VERSION >= 33000
    else getattr(core.QgsWkbTypes.GeometryType, f"{name}Geometry")
    for name in ("Point", "Line", "Polygon")
)
WKT2 = (
    Qgis.CrsWktVariant.Preferred
    if VERSION >= 33600
    else core.QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED
)


def make_field(name: str, kind: type) -> QgsField:
    if VERSION >= 33800:
        meta = QtCore.QMetaType.Type
        return QgsField(name, {str: meta.QString, int: meta.LongLong, float: meta.Double}[kind])
    variant = QtCore.QVariant
    return QgsField(name, {str: variant.String, int: variant.LongLong, float: variant.Double}[kind])


def is_null(value: Any) -> bool:
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def clamp_absolutely(symbol: Any) -> None:
    """Use a 3D symbol's own heights. Added to the terrain's, buildings would float."""
    if hasattr(Qgis, "AltitudeClamping"):
        symbol.setAltitudeClamping(Qgis.AltitudeClamping.Absolute)
    else:
        from qgis._3d import Qgs3DTypes

        symbol.setAltitudeClamping(Qgs3DTypes.AltitudeClamping.AltClampAbsolute)


def set_material(symbol: Any, material: Any) -> None:
    (symbol.setMaterialSettings if VERSION >= 33000 else symbol.setMaterial)(material)


def set_offset(symbol: Any, height: float) -> None:
    (symbol.setOffset if hasattr(symbol, "setOffset") else symbol.setHeight)(height)


def save_default_style(layer: core.QgsVectorLayer) -> None:
    save = getattr(layer, "saveStyleToDatabaseV2", layer.saveStyleToDatabase)
    save("roofsmith", "", True, "")
