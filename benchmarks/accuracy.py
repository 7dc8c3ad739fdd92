"""Scores the models of the real sites, at the defaults. It needs val3dity on PATH."""

from __future__ import annotations

import sys

from common import DATA, SITES, fit, report


def main() -> None:
    for name in sys.argv[1:] or SITES:
        site = SITES[name]
        report(name, **fit(site.model(), DATA / site.footprints, site.clouds(site.reference)))


if __name__ == "__main__":
    main()
