"""The engine. It imports neither QGIS nor Qt."""

from .moved import keep_old_names

keep_old_names()
