"""Draws the openings and floors of the best-scanned real walls over their points, to be counted."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from common import DATA, SITES
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from roofsmith.console.layers import read_polygons
from roofsmith.core.facade.assemble import Assembly
from roofsmith.core.jobs.footprint_points import surroundings
from roofsmith.core.jobs.gathering import Inputs, gather
from roofsmith.core.jobs.job import Job
from roofsmith.core.model.xbml_elements import OBSERVED, SCANNED
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.settings import ReconstructSettings

WALLS, DEPTH = 6, 0.9  # how many are drawn, and m from them within which points are


def draw(name: str, folder: Path) -> None:
    inputs, settings = Inputs([DATA / name]), ReconstructSettings(lod=("3",))
    if name in SITES:
        inputs = Inputs([*SITES[name].clouds()], read_polygons(DATA / SITES[name].footprints)[0])
    model, walls = reconstruct(inputs, settings), []
    with Job() as job:
        store = gather(inputs, settings, job, (0, 1), with_colours=True).store
    for building in model.buildings:
        for part in (part for part in building.parts if part.description):
            assembly = Assembly.of(part.description, model.units)  # type: ignore[arg-type]
            points = surroundings(part.outline.bounds, store, DEPTH, model.units)
            xyz = assembly.frame.to_local(points.xyz)
            for side, line in assembly.sides.values():
                along, out = line.locate(xyz)
                near = (along > 0) & (along < line.length) & (np.abs(out) < DEPTH)
                if side.state == SCANNED:
                    own = points.moved(np.column_stack([along, out, xyz[:, 2]]))[near]
                    walls.append((f"{building.id} {side.id}", own, assembly, side))
    figure = Figure((20, 13), tight_layout=True)
    for axes, wall in zip(
        figure.subplots(2, WALLS // 2).flat, sorted(walls, key=lambda w: -len(w[1]))
    ):
        _wall(axes, *wall)
    figure.savefig(folder / f"{name}.png")


def _wall(axes: Any, title: str, points: Any, assembly: Assembly, side: Any) -> None:
    """Observed openings are red, and inferred ones blue. Cyan points lie behind the wall."""
    along, out, z = points.xyz.T
    colours = np.where(out < -0.12, "c", "k")
    if points.colours is not None and points.colours.any():
        colours = points.colours / points.colours.max()
    axes.scatter(
        along, z, np.clip(2e5 / len(z), 12, 70) if colours.ndim > 1 else 8, colours, linewidths=0
    )
    for hole in assembly.holes():
        if hole.side is side:
            colour = "r" if hole.opening.source == OBSERVED else "b"
            axes.add_patch(Polygon(hole.ring, fill=False, color=colour, linewidth=1.5))
    axes.hlines(assembly.levels, -0.8, 0, "g")
    axes.set(title=title, aspect=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for name in ("delft_tower", "lidar_hd", "uav_alpe_selle", "uav_zurich"):
        draw(name, folder)


if __name__ == "__main__":
    main()
