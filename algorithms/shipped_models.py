"""The `.model3` chains in this folder, shown in the Toolbox as the other algorithms are."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm
from qgis.PyQt.QtGui import QIcon

from ..i18n import tr
from ..ui import icon_path
from ..ui.manual import help_url


class ShippedModel(QgsProcessingModelAlgorithm):
    """A model's file has no place for tags, an icon or another language."""

    def displayName(self) -> str:
        return tr(self.name())

    def groupId(self) -> str:
        """The first word of the group's English name, as the other algorithms have it."""
        return super().groupId().partition(" ")[0].lower()

    def tags(self) -> list[str]:
        return tr("lidar,point cloud,3d,model,chain,workflow").split(",")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.groupId())

    def translate(self) -> None:
        self.setGroup(tr(self.group()))
        self.setHelpContent({key: tr(text) for key, text in self.helpContent().items()})
        for parameter in self.parameterDefinitions():
            parameter.setDescription(tr(parameter.description()))
            parameter.setHelp(tr(parameter.help()))

    def link_to_manual(self) -> None:
        """A dialog shows a plain copy of the model, which keeps its help but not our methods."""
        self.setHelpContent({**self.helpContent(), "HELP_URL": help_url(self.name())})


def shipped_models() -> Iterator[ShippedModel]:
    for path in sorted(Path(__file__).parent.glob("*.model3")):
        model = ShippedModel()
        if model.fromFile(str(path)):
            model.translate()
            model.link_to_manual()
            yield model
