"""Reads each file of a folder under a cap on memory, and prints what came of it as JSON.

It runs in a process of its own, which a failed allocation in compiled code would end.
"""

import io
import json
import resource
import sys
import traceback
from pathlib import Path

import numpy as np

from roofsmith.core.cloud.las import clues
from roofsmith.core.cloud.sources import cloud_files, open_cloud
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.faults.features import COUNT
from roofsmith.core.faults.forest import Classifier
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.models import writers
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.quality.validation import validate

HEADROOM = 400_000_000  # bytes beyond what the libraries take
CPU_SECONDS = 300  # ends a reader that would never end


def read(path):
    if path.suffix == ".npz":
        Classifier.load(path).predict(np.zeros((1, COUNT)), "2")
    elif path.suffix in (".json", ".jsonl", ".gml"):
        validate(document := read_document(path, SILENT))
        model = model_of(document, SILENT)
        writers()[".json"](model, model.buildings, io.BytesIO())
    else:
        for file in (open_cloud(each, SILENT) for each in cloud_files([path])):
            read = sum(len(clues(chunk)) for chunk in file.chunks() if np.isfinite(chunk.x).all())
            assert read == file.count


def outcome(path):
    print(path.name, file=sys.stderr)
    try:
        read(path)
    except RoofsmithError as error:
        return f"{'crashed' if isinstance(error.__cause__, MemoryError) else 'refused'}: {error}"
    except Exception:
        return f"crashed: {traceback.format_exc(-2)}"
    return "read"


if __name__ == "__main__":
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + HEADROOM,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS,) * 2)
    print(json.dumps({path.name: outcome(path) for path in sorted(Path(sys.argv[1]).iterdir())}))
