"""Counts the statuses and doubts on the real sites, at the defaults."""

from __future__ import annotations

import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

from common import DATA, ROOFSMITH, SITES, timed

ALONE = ("delft/ahn3", "fusa", "williams", "sparse_1km", "uav_alpe_selle", "uav_zanzibar")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.city.json")
        commands = {name: site.command(model) for name, site in SITES.items()}
        for name in ALONE:
            commands[f"{name} alone"] = [ROOFSMITH, "reconstruct", DATA / name, "-o", model]
        for name in sys.argv[1:] or commands:
            timed(commands[name])
            objects = json.loads(model.read_bytes())["CityObjects"].values()
            rows = [each["attributes"] for each in objects if each["type"] == "Building"]
            statuses = Counter(row["status"] for row in rows)
            doubts = Counter(code for row in rows for code in row.get("doubts", "").split())
            print(name, dict(statuses.most_common()), dict(doubts.most_common()), flush=True)


if __name__ == "__main__":
    main()
