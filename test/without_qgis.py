"""A pytest plugin for a Python without QGIS: it skips the tests that need it, and only those.

Many modules hold tests of both kinds, so what they import from QGIS at their top is stood in for.
"""

import re
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

import pytest

import roofsmith.api  # noqa: F401 # before the stand-ins, which it would take for QGIS

ABSENT = re.compile(r"(qgis|osgeo|processing|roofsmith\.(algorithms|ui|plugin|qgis_\w+))\b")


def skip(*_, **__):
    pytest.skip("it needs QGIS", allow_module_level=True)


class Absent(ModuleType):
    """A module, or anything in it. Using it skips the test, or the module that is being read."""

    __call__ = __mro_entries__ = skip

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        return Absent(name)


class Finder:
    def find_spec(self, name, path=None, target=None):
        return ModuleSpec(name, self, is_package=True) if ABSENT.match(name) else None

    def create_module(self, spec):
        return Absent(spec.name)

    def exec_module(self, module):
        pass


@pytest.fixture(autouse=True)
def _forget_stand_ins():
    """The engine and the API ask `sys.modules` whether they are inside QGIS."""
    for name in list(filter(ABSENT.match, sys.modules)):
        del sys.modules[name]


@pytest.fixture(scope="session")
def qgis_app():
    skip()


@pytest.fixture(scope="session")
def qgis_iface(qgis_app):
    pass


@pytest.fixture(scope="session")
def qgis_processing(qgis_app):
    pass


sys.meta_path.insert(0, Finder())
