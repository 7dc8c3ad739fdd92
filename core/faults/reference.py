"""The errors of a model that comparing it with the true buildings shows, each with its size.

The kinds are those of Ennafii et al. (2019), who leave their limits to the eye. Ours are here.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask
from ..geometry.neighbourhoods import tree_of
from ..geometry.polygons import index_of
from ..roof.planes import heights, slope_cosines
from ..synthetic.house import Clutter, House
from .baseline import angle_between
from .borders import PIECE, Borders
from .local_rows import LocalRows
from .sketch import Sketch
from .summary import MISPLACED, MISSED, MISSED_TWO, OFF
from .taxonomy import UNQUALIFIABLE

NEAR = 0.3  # m between a line and its true place
RIGHT = 0.9  # the F1 of its lines, from which a roof is right
LARGE = 20.0  # m² of one error, which needs a person on a building of any size
NOTABLE = 2.0  # m²; no one draws what is smaller
BORDER, WALL, WING = 0.4, 0.5, 2.0  # m of width: a face's border, a wall, a piece of the plan
HOUSE = 12.0  # m² of another building, or of another model, that join or split one
OFF_HEIGHT, OFF_SLOPE = 0.2, 5.0  # m and degrees of a face
DISTINCT = 0.1  # m; a true face nearer than this to the model is not missed
OFF_BLOCK = 1.0  # m beyond the heights of the true roof, less a tenth at each end
SAMPLES = 5  # on a piece of border


@dataclass(frozen=True, eq=False)
class Errors:
    sizes: dict[str, float]  # m² of each error that holds
    line_f1: float
    faces: dict[str, Mask]  # which faces have each facet error
    missing: Floats  # points of the true lines that the model lacks, a fifth of a piece apart
    true_lines: Floats
    misplaced: shapely.Geometry  # what only one of the two outlines covers

    @classmethod
    def unqualifiable(cls, sketch: Sketch) -> Errors:
        return cls(
            {UNQUALIFIABLE: sketch.outline.area},
            0.0,
            {},
            np.zeros((0, 3)),
            np.zeros((0, 3)),
            sketch.outline,
        )

    def needs_a_person(self, elod: str) -> bool:
        if elod == "1":
            return any(not label.startswith("F") for label in self.sizes)
        large = [size for label, size in self.sizes.items() if label != "BIG" and size >= LARGE]
        return bool(self.line_f1 < RIGHT or large or self.sizes.keys() & {"BUS", "BOS"})

    def answers(self, local: LocalRows) -> dict[str, Mask]:
        """To each of the questions about the parts."""
        missing = tree_of(self.missing[:, :2]).query_ball_point(
            local.places, local.spot_side / 2, p=np.inf, return_length=True
        )
        return {
            **self.faces,
            OFF: _is_far(local.borders.samples(SAMPLES), self.true_lines).mean(axis=1) > 0.5,
            MISSED: missing > 0,
            MISSED_TWO: missing > 1.5 * SAMPLES * local.spot_side / PIECE,
            MISPLACED: shapely.contains_xy(self.misplaced, *local.places.T),
        }


def true_sketch(house: House, outline: shapely.Geometry | None = None) -> Sketch | None:
    """A simulated house as a draughtsperson would draw it, within that outline."""
    plain = replace(house, bodies=[body for body in house.bodies if not isinstance(body, Clutter)])
    polygons, planes = [], []
    for rings in plain.roof_rings():
        centre = rings[0].mean(axis=0)
        spokes = rings[0] - centre
        gradient = np.linalg.lstsq(spokes[:, :2], spokes[:, 2], rcond=None)[0]
        plan = shapely.Polygon(rings[0][:, :2], [ring[:, :2] for ring in rings[1:]]).buffer(0)
        polygons.append(plan if outline is None else plan & outline)
        planes.append(np.append(gradient, centre[2] - gradient @ centre[:2]))
    return Sketch.of_faces(polygons, planes, house.origin[2])


def errors_of(sketch: Sketch, neighbours: Sequence[Sketch], truths: Sequence[Sketch]) -> Errors:
    """`truths` are the true buildings on the site, and `neighbours` the other models near by."""
    outline = sketch.outline
    touched = [each for each in truths if each.outline.intersects(outline)]
    shared = np.array([each.outline.intersection(outline).area for each in touched])
    if shared.sum() < 0.3 * outline.area:  # it is gone, or is a tree
        return Errors.unqualifiable(sketch)
    own = [
        each
        for each, area in zip(touched, shared)
        if area == shared.max() or area > max(HOUSE, each.outline.area / 2)
    ]
    truth = Sketch(
        np.concatenate([each.polygons for each in own]),
        np.vstack([each.planes for each in own]),
        own[0].floor,
    )
    rest = [o.outline for o in neighbours if _is_part_of(o.outline, truth.outline)]
    true = truth.outline.difference(shapely.union_all(rest))
    strips = _wider(np.array([outline - true, true - outline]), WALL)
    faces = dict(_facet_errors(sketch, truth))
    sizes = {
        "BUS": truth.outline.area - max(each.outline.area for each in own) if own[1:] else 0.0,
        "BOS": min(outline.area, sum(each.area for each in rest)),
        **_outline_errors(strips),
        "BIG": outline.area * _is_off_in_height(sketch, truth),
        **{label: areas.sum() for label, areas in faces.items()},
    }
    found = {label: float(size) for label, size in sizes.items() if size >= NOTABLE}
    ours, theirs = Borders.of(sketch), Borders.of(truth)
    lines, true_lines = (each.samples(4 * SAMPLES).reshape(-1, 3) for each in (ours, theirs))
    wanted = theirs.samples(SAMPLES)
    is_missing = _is_far(wanted, lines)
    recall = 1 - np.average(is_missing.mean(axis=1), weights=theirs.lengths)
    is_off = _is_far(ours.samples(SAMPLES), true_lines)
    precision = 1 - np.average(is_off.mean(axis=1), weights=ours.lengths)
    return Errors(
        found,
        float(2 * precision * recall / max(precision + recall, 1e-9)),
        {label: areas >= NOTABLE / 2 for label, areas in faces.items()},
        wanted[is_missing],
        true_lines,
        shapely.union_all(strips),
    )


def _is_far(points: Floats, others: Floats) -> Mask:
    return tree_of(others).query(points, distance_upper_bound=NEAR)[0] > NEAR


def _is_part_of(model: shapely.Geometry, truth: shapely.Geometry) -> bool:
    return bool(model.intersection(truth).area > max(HOUSE / 2, 0.6 * model.area))


def _wider(shapes: shapely.Geometry | np.ndarray, width: float) -> shapely.Geometry | np.ndarray:
    """What of them is at least that wide."""
    cores = shapely.buffer(shapes, -width / 2, join_style="mitre")
    return shapely.buffer(cores, width / 2, join_style="mitre", mitre_limit=2)


def _outline_errors(strips: np.ndarray) -> dict[str, float]:
    """A wide difference is a wrong form, and a narrow one a misplaced border."""
    wide = shapely.area(_wider(strips, WING)).sum()
    narrow = shapely.area(strips).sum() - wide
    return {"BIT": wide, "BIB": narrow if narrow > wide / 3 else 0.0}


def _is_off_in_height(sketch: Sketch, truth: Sketch) -> bool:
    low, high = np.percentile(truth.samples()[:, 2], [10, 90])
    return not low - OFF_BLOCK < np.median(sketch.samples()[:, 2]) < high + OFF_BLOCK


def _facet_errors(sketch: Sketch, truth: Sketch) -> Iterator[tuple[str, Floats]]:
    """The m² of each error on each face.

    A face stands for the true one that it covers most, and much rather for one that it lies on.
    """
    count = len(sketch.planes)
    ours, theirs = index_of(truth.polygons).query(sketch.polygons, "intersects")
    pieces = shapely.intersection(sketch.polygons[ours], truth.polygons[theirs])
    areas = np.zeros((count, len(truth.planes)))
    areas[ours, theirs] = shapely.area(pieces)
    gaps = heights(sketch.planes[ours] - truth.planes[theirs], sketch.centres[ours])
    angles, weights = angle_between(sketch.planes[ours], truth.planes[theirs]), areas.copy()
    weights[ours, theirs] *= np.where((np.abs(gaps) < OFF_HEIGHT) & (angles < OFF_SLOPE), 4, 1)
    meant = weights.argmax(axis=1)
    covered = areas[np.arange(count), meant]
    is_on_a_roof = areas.max(axis=1) > shapely.area(sketch.polygons) / 3
    is_meant = (meant[:, None] == np.arange(areas.shape[1])) & is_on_a_roof[:, None]
    apart = _apart(sketch, truth.planes[meant])
    is_first = is_on_a_roof & ((areas * is_meant).argmax(axis=0)[meant] == np.arange(count))

    is_absent = ~is_meant.any(axis=0) & (areas.sum(axis=0) >= NOTABLE)
    is_absent &= _apart(truth, sketch.planes[areas.argmax(axis=0)]) > DISTINCT
    swallowed = areas[:, is_absent].sum(axis=1)
    yield "FUS", swallowed
    yield "FOS", covered * (is_on_a_roof & ~is_first & (apart <= NEAR))
    yield "FIT", covered * (is_on_a_roof & ~is_first & (apart > NEAR))
    is_stray = is_meant.any(axis=0)[theirs] & (meant[ours] != theirs)
    strays = shapely.area(_wider(pieces[is_stray], BORDER))
    yield "FIB", np.bincount(ours[is_stray], strays, count).astype(float)
    is_off = (apart > OFF_HEIGHT) | (angle_between(sketch.planes, truth.planes[meant]) > OFF_SLOPE)
    # A face that stands for several is bound to be off, which is no error of its own.
    yield "FIG", covered * (is_first & is_off & (swallowed < covered / 4) & (covered > 2 * NOTABLE))


def _apart(sketch: Sketch, planes: Floats) -> Floats:
    """The RMS distance of each face from a plane, halfway from its middle to its corners."""
    corners, face = shapely.get_coordinates(sketch.polygons, return_index=True)
    xy = (corners + sketch.centres[face]) / 2
    return _rms(heights((sketch.planes - planes)[face], xy), face) * slope_cosines(planes)


def _rms(values: Floats, owner: Ints) -> Floats:
    return np.sqrt(np.bincount(owner, values**2) / np.maximum(np.bincount(owner), 1))
