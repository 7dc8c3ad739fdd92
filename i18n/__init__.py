"""Translation. A compiled `roofsmith_<language>.qm` in this folder is used for that language."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator

CONTEXT = "Roofsmith"


def tr(text: str) -> str:
    return QCoreApplication.translate(CONTEXT, text)


def translator_for(locale: str) -> QTranslator | None:
    translator, folder = QTranslator(), str(Path(__file__).parent)
    return translator if translator.load(QLocale(locale), "roofsmith", "_", folder) else None
