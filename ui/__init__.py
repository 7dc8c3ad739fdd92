"""What users see in QGIS apart from the Processing dialogs."""

from pathlib import Path

ICON = str(Path(__file__).with_name("icon.svg"))
