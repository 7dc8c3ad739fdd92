"""The Python packages that the plugin needs: which are missing, and how they load inside QGIS."""

from __future__ import annotations

import importlib
import importlib.util
import re
import sys
import sysconfig
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from .core import system


@dataclass(frozen=True)
class Package:
    name: str  # as pip knows it
    module: str
    oldest: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}>={'.'.join(map(str, self.oldest))}" if self.oldest else self.name


# These come first, so that no other package imports them in the usual way: see `_import`.
BUNDLING = (Package("shapely", "shapely", (2,)), Package("pyproj", "pyproj", (3, 2)))
REQUIRED = (
    *BUNDLING,
    Package("laspy", "laspy", (2, 5)),
    Package("lazrs", "lazrs"),
    Package("lxml", "lxml", (4, 6)),
    Package("scipy", "scipy", (1, 7)),
)
TRAINING = Package("scikit-learn", "sklearn", (1, 0))


def private_folder(profile: str | Path) -> Path:
    """It outlives an update of the plugin. A QGIS with another Python or numpy gets a new one."""
    numpy = ".".join(map(str, _version(importlib.import_module("numpy"))[:2]))
    build = f"{sys.implementation.cache_tag}-{sysconfig.get_platform()}-numpy{numpy}"
    return Path(profile).resolve() / "roofsmith-packages" / build


def load(folder: Path, packages: Sequence[Package]) -> list[Package]:
    """Import the packages, from the folder if it has them. Returns those that are missing."""
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
    for package in packages:
        if (folder / package.module).is_dir() and not _is_loaded_from(folder, package.module):
            _forget(package.module)  # QGIS or another plugin may have imported an older one
    if "lazrs" not in sys.modules:
        _forget("laspy")  # it looks for lazrs only while it is imported
    missing = [package for package in packages if not _is_usable(package)]
    _keep_proj_contexts()
    return missing


def is_installed(package: Package) -> bool:
    """Answers without the second that an import may take."""
    importlib.invalidate_caches()
    return importlib.util.find_spec(package.module) is not None


def kept_versions(wanted: Sequence[Package]) -> list[str]:
    """What QGIS has and goes on using, such as `numpy==1.24.2`. New packages must fit these."""
    names = {"numpy", *(package.module for package in {*REQUIRED} - {*wanted})}
    versions = {name: _version(sys.modules.get(name)) for name in sorted(names)}
    return [f"{name}=={'.'.join(map(str, parts))}" for name, parts in versions.items() if parts]


def _is_usable(package: Package) -> bool:
    try:
        return _version(_import(package)) >= package.oldest
    except Exception:  # a package that was built for another numpy fails in many ways
        return False


def _import(package: Package) -> ModuleType:
    """Import a package so that it calls the GEOS or PROJ it came with.

    On Linux, QGIS has already loaded its own. A wheel would take the functions that both have from
    QGIS's and the newer ones from its own, and the mixture crashes QGIS.
    """
    if package not in BUNDLING:
        return importlib.import_module(package.module)
    importlib.import_module("numpy")  # which shapely imports, and which must load as usual
    with system.binding_own_libraries():
        return importlib.import_module(package.module)


def _keep_proj_contexts() -> None:
    """Without this, pyproj 3.7 crashes QGIS in the second task that a thread runs.

    It frees a thread's PROJ context when Qt's thread leaves Python, and uses it again when that
    thread returns (pyproj issue 1622). So every context is kept for as long as QGIS runs.
    """
    if _version(sys.modules.get("pyproj"))[:2] != (3, 7):
        return
    holder = getattr(sys.modules.get("pyproj._context"), "ContextManagerLocal", None)
    if holder is not None and not hasattr(holder, "kept"):  # the plugin may be loaded again

        def keep(local: threading.local, name: str, value: object) -> None:
            if value is not None:
                holder.kept.append(value)
            threading.local.__setattr__(local, name, value)

        holder.kept, holder.__setattr__ = [], keep


def _version(module: ModuleType | None) -> tuple[int, ...]:
    release = re.match(r"\d+(\.\d+)*", getattr(module, "__version__", ""))
    return tuple(map(int, release[0].split("."))) if release else ()


def _is_loaded_from(folder: Path, name: str) -> bool:
    return folder in Path(getattr(sys.modules.get(name), "__file__", None) or "").parents


def _forget(name: str) -> None:
    for loaded in [each for each in sys.modules if each.partition(".")[0] == name]:
        del sys.modules[loaded]
