"""Tasks that go wrong. Workers import this module, so it must not import QGIS."""

import os
import sys
import time

from roofsmith.core.errors import RoofsmithError
from roofsmith.core.model import Building, Status


def fatal_at_three(item, store, feedback):
    if item == 3:
        os._exit(1)
    return Building("", Status.OK, f"item {item}")


class FatalExcerpt:
    def evidence(self):
        os._exit(1)


def fatal_once(marker, feedback):
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return "done"


def stuck(marker, feedback):
    marker.with_suffix(".part").write_text(str(os.getpid()))
    marker.with_suffix(".part").rename(marker)
    time.sleep(600)


def refusing(feedback):
    raise RoofsmithError("The file is wrong.")


def surroundings(feedback):
    return [os.getpid(), os.environ.get("OMP_NUM_THREADS"), "qgis.core" in sys.modules]
