"""Times `classifyerrors` and `validate` on our LoD2.2 model of Delft, as whole processes."""

from __future__ import annotations

import tempfile
from pathlib import Path

from common import DATA, ROOFSMITH, SITES, built, medians, report, timed

RUNS = 3


def main() -> None:
    clouds = SITES["delft"].clouds()
    model = built(clouds, DATA / SITES["delft"].footprints, "--lod", "2.2")
    with tempfile.TemporaryDirectory() as folder:
        classifying = ["--cloud", *clouds, "--jobs", "1", "-o", Path(folder, "errors.gpkg")]
        for name, flags in (("classifyerrors", classifying), ("validate", [])):
            report(name, **medians([timed([ROOFSMITH, name, model, *flags]) for _ in range(RUNS)]))


if __name__ == "__main__":
    main()
