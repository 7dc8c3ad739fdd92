"""What users see in QGIS apart from the Processing dialogs."""

from pathlib import Path

ICON = str(Path(__file__).with_name("icon.svg"))


def icon_path(*names: str) -> str:
    """The first of these names that has a file in `icons/`, or else the plugin's icon."""
    paths = (Path(__file__).with_name("icons") / f"{name}.svg" for name in names)
    return next((str(path) for path in paths if path.is_file()), ICON)
