"""Counts the statuses and doubts on the real sites, at the defaults."""

from __future__ import annotations

import json
import sys
from collections import Counter

from common import SITES, built, files, report

WITH_FOOTPRINTS = ("delft", "delft_2", "delft_0.8", "fusa", "lidar_hd")
ALONE = {
    "delft_alone": "delft/ahn3/*.laz",
    "williams": "williams/*.laz",
    "uav_alpe_selle": "uav_alpe_selle/*.laz",
    "uav_zanzibar": "uav_zanzibar/*.laz",
}


def main() -> None:
    """Any other site is given by its name in `SITES`, or by a pattern of its clouds."""
    for name in sys.argv[1:] or [*WITH_FOOTPRINTS, *ALONE]:
        model = SITES[name].model() if name in SITES else built(files(ALONE.get(name, name)))
        objects = json.loads(model.read_bytes())["CityObjects"].values()
        rows = [each["attributes"] for each in objects if each["type"] == "Building"]
        statuses = Counter(row["status"] for row in rows)
        doubts = Counter(code for row in rows for code in row.get("doubts", "").split())
        report(name, statuses=statuses, doubts=doubts)


if __name__ == "__main__":
    main()
