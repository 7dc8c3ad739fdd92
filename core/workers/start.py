"""The script with which a worker process starts.

It imports neither the program that started it, as `multiprocessing` would, nor QGIS.
"""

from __future__ import annotations

import importlib
import importlib.util
import json
import sys
from pathlib import Path


def main() -> None:
    order = json.loads(sys.stdin.readline())
    sys.path[:] = order["path"]
    name, root = order["package"], Path(__file__).parents[2]
    spec = importlib.util.spec_from_file_location(name, root / "__init__.py")
    if spec and spec.loader:  # the plugin's folder may have any name
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    worker = importlib.import_module(f"{name}.core.workers.worker")
    worker.connect(order["address"], bytes.fromhex(order["key"]))


if __name__ == "__main__":
    main()
