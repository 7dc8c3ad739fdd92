"""Scores the models of the real sites, at the defaults. Put val3dity on PATH to judge validity."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from common import DATA, SITES, score, timed


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.city.json")
        for name in sys.argv[1:] or SITES:
            site = SITES[name]
            timed(site.command(model))
            truth = "--footprints", DATA / site.footprints, "--cloud", *site.clouds(site.reference)
            print(name, score("models", model, *truth), flush=True)


if __name__ == "__main__":
    main()
