"""For tests of what goes on in the background of a window."""

import time

from qgis.PyQt.QtCore import QCoreApplication


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        QCoreApplication.processEvents()
        time.sleep(0.01)
