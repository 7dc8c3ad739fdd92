"""Puts a model's coordinates on the globe: WGS 84, with heights above its ellipsoid.

Only the grids that are installed are used, unless the user has switched PROJ's network on.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyproj
from pyproj.transformer import AreaOfInterest, TransformerGroup

from ..errors import RoofsmithError
from ..feedback import Feedback
from ..geometry.arrays import Floats
from .codes import datum_name, height_systems, standard
from .heights import height_datum
from .lengths import FURTHEST, beyond_area
from .parts import CRS, ELLIPSOID, horizontal, joined, unbound, unit_of, vertical
from .reprojection import Reprojection, placed
from .units import Units

RADIUS, FLATTENING = 6378137.0, 1 / 298.257223563  # of WGS 84
AROUND = 1e-4  # degrees around the site within which a transformation must apply
GUESS = "ballpark"  # PROJ's word for a step that it has no data for, and passes over
GUESSED_HEIGHT = "ballpark vertical"


class Globe:
    """The way from a CRS to WGS 84 at a site, which is a point in that CRS.

    Without its geoid, PROJ 9.1 drops a compound CRS's datum shift too, which puts Dutch
    buildings 110 m aside. So the plan has a way of its own.
    """

    def __init__(self, crs: CRS, units: Units, site: Floats) -> None:
        self._crs, self._units, self._site = crs, units, site
        self._plan = Reprojection(crs, CRS.from_epsg(4326))
        self._place = self._in_plan(site[None])[0]
        if not np.isfinite(self._place).all():
            raise RoofsmithError(
                f"The coordinates are no place on the Earth in {horizontal(crs).name}, so 3D "
                "Tiles cannot be written. Check the CRS."
            )
        self.datum = height_datum(crs)
        self._source = _with_heights(crs, self.datum)
        self._heights, self.missing_grids = self._way_of_heights()
        self.shift = 0.0  # m from a height at the site to that above the ellipsoid
        if self._heights:
            self.shift = float(self._by(self._heights, site[None])[0, 2] - self._place[2])
        self.left_the_grid = False  # whether any point so far lay beyond the geoid's

    @property
    def converts_heights(self) -> bool:
        return self._heights is not None

    def geodetic(self, xyz: Floats) -> Floats:
        """Longitudes, latitudes and heights in metres. NaN for what is not on the globe."""
        found = self._in_plan(xyz)
        if self._heights:
            exact = self._by(self._heights, xyz)
            if GUESS in self._heights.description.lower():
                exact[:, :2] = found[:, :2]
            is_known = np.isfinite(exact).all(axis=1)
            self.left_the_grid |= bool(np.isfinite(found[~is_known, 0]).any())
            found = np.where(is_known[:, None], exact, found + np.array([0, 0, self.shift]))
        return found

    def earth_centred(self, xyz: Floats) -> Floats:
        return _earth_centred(self.geodetic(xyz))

    def frame(self, point: Floats) -> Floats:
        """The 4 by 4 matrix from metres east, north and up at a point to Earth-centred ones."""
        place = self.geodetic(point[None])
        longitude, latitude = np.radians(place[0, :2])
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        up = np.array([east[1] * np.cos(latitude), -east[0] * np.cos(latitude), np.sin(latitude)])
        columns = np.column_stack([east, np.cross(up, east), up, _earth_centred(place)[0]])
        return np.vstack([columns, [0, 0, 0, 1]])

    @property
    def mirrors(self) -> bool:
        """Whether y lies clockwise from x, as in Krovak's grid."""
        step = 1e-5 if self._crs.is_geographic else 1.0
        start, *ends = _earth_centred(self._in_plan(self._site + np.eye(3, k=-1) * step))
        return bool(np.cross(*(np.array(ends) - start)) @ start < 0)

    @property
    def plan_method(self) -> str:
        """PROJ's name for the way that the plan takes at the site."""
        if self._heights and GUESS not in self._heights.description.lower():
            return _short(self._heights)
        for way in self._ways(placed(self._crs), 4326)[0]:
            if np.allclose(way.transform(*self._site[:2]), self._place[:2], rtol=0, atol=1e-9):
                return _short(way)
        return f"{horizontal(self._crs).name} to WGS 84"

    @property
    def heights_method(self) -> str:
        """A sentence on how heights reach the ellipsoid."""
        if self._heights and self.datum == ELLIPSOID:
            return "The heights count from an ellipsoid already, and need no geoid."
        if self._heights:
            return (
                f"Heights above {self.datum} become heights above the WGS 84 ellipsoid by adding "
                f"{self.shift:.2f} m in the middle of the model. PROJ's transformation is "
                f"{_short(self._heights)}."
            )
        if self.datum is None:
            return "The CRS names no vertical datum, so heights are taken as above the ellipsoid."
        return f"Heights above {self.datum} are taken as above the ellipsoid, for want of a geoid."

    def report(self, feedback: Feedback) -> None:
        """Says how the model was placed, and warns of what may be wrong with that."""
        feedback.pushInfo(self.heights_method)
        for warning in (*self._plan_warnings(), *self._height_warnings()):
            feedback.pushWarning(warning)

    def _plan_warnings(self) -> Iterator[str]:
        name = horizontal(self._crs).name
        if beyond_area(self._crs, self._site[None])[0] > FURTHEST:
            yield f"The 3D Tiles lie far outside the area of their CRS, {name}. Check the CRS."
        elif GUESS in self.plan_method.lower():
            yield (
                f"PROJ knows no datum shift from {name} to WGS 84 here, so the 3D Tiles may lie "
                "hundreds of metres aside. Check the CRS, and give it by its EPSG code."
            )

    def _height_warnings(self) -> Iterator[str]:
        if self.left_the_grid:
            yield (
                f"Part of the model lies beyond the geoid grid. There, {self.shift:.2f} m is added "
                "to the heights of the 3D Tiles, as in its middle."
            )
        if self._heights:
            return
        if self.datum is None:
            yield (
                f"{self._crs.name} names no vertical datum, so the heights of the 3D Tiles are "
                "left as they are. If they count from sea level, the buildings lie up to 100 m "
                "below or above a globe's terrain. Give a CRS with heights, such as EPSG:7415 in "
                "the Netherlands."
            )
        elif self.missing_grids:
            grids, folder = ", ".join(self.missing_grids), pyproj.datadir.get_user_data_dir()
            yield (
                f"The geoid grid for {self.datum} is not installed, so the heights of the 3D Tiles "
                "are left as they are, and the buildings lie up to 100 m below or above a globe's "
                f"terrain. Download {grids} from https://cdn.proj.org into {folder}, then restart."
            )
        else:
            yield (
                f"PROJ has no geoid for {self.datum} here, so the heights of the 3D Tiles are left "
                "as they are, and the buildings lie up to 100 m below or above a globe's terrain. "
                "If they count from sea level, a CRS with EGM96 heights (EPSG:5773) comes near."
            )

    def _in_plan(self, xyz: Floats) -> Floats:
        found = np.column_stack([self._plan(xyz[:, :2]), xyz[:, 2] * self._units.height])
        found[~(np.abs(found[:, :2]) <= [540, 90]).all(axis=1)] = np.nan
        return found

    def _by(self, way: pyproj.Transformer, xyz: Floats) -> Floats:
        heights = xyz[:, 2] * self._units.height / Units.of(self._source).height
        return np.column_stack(way.transform(xyz[:, 0], xyz[:, 1], heights))

    def _way_of_heights(self) -> tuple[pyproj.Transformer | None, list[str]]:
        """The best transformation that is installed, or else the grids that the best one lacks."""
        if self._source is None:
            return None, []
        ways, lacking = self._ways(self._source, 4979)
        if pyproj.proj_version_str.startswith("8."):  # whose groups leave the geoid out
            ways = [*ways, pyproj.Transformer.from_crs(self._source, 4979, always_xy=True)]
        for way in sorted(ways, key=lambda way: GUESS in way.description.lower()):
            shift = self._by(way, self._site[None])[0, 2] - self._place[2]
            has_geoid = GUESSED_HEIGHT not in way.description.lower() and abs(shift) > 1e-6
            if np.isfinite(shift) and (has_geoid or self.datum == ELLIPSOID):
                return way, []
        of_plan = {name for names in self._ways(placed(self._crs), 4326)[1] for name in names}
        return None, next((names for names in lacking if not of_plan.issuperset(names)), [])

    def _ways(self, source: CRS, code: int) -> tuple[list[pyproj.Transformer], list[list[str]]]:
        """The transformations at the site, the best first; and the grids to fetch for others."""
        x, y = (self._place[0] + 180) % 360 - 180, self._place[1]
        area = AreaOfInterest(x, max(y - AROUND, -90), min(x + AROUND, 180), y)
        with suppress(pyproj.exceptions.ProjError, IndexError), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that the best is not installed
            group = TransformerGroup(source, code, always_xy=True, area_of_interest=area)
            return group.transformers, [
                [grid.short_name for grid in way.grids if not grid.available]
                for way in group.unavailable_operations
                if all(grid.available or grid.url for grid in way.grids)
            ]
        return [], []


def _with_heights(crs: CRS, datum: str | None) -> CRS | None:
    """The CRS spelled so that PROJ finds a way for its heights, or None if it names none."""
    whole = unbound(crs)
    if whole.is_compound and whole.sub_crs_list[1].is_bound:  # it names its own geoid grid
        return crs
    if datum is None or (heights := vertical(crs)) is None:
        return None
    plan = standard(placed(crs))
    if datum == ELLIPSOID:
        return plan.to_3d()
    in_metres = (each for each in height_systems() if vertical(each) and unit_of(each) == 1)
    return joined(plan, next((each for each in in_metres if datum_name(each) == datum), heights))


def _short(way: pyproj.Transformer) -> str:
    return " + ".join(step for step in way.description.split(" + ") if "axis order" not in step)


def _earth_centred(places: Floats) -> Floats:
    longitude, latitude = np.radians(places[:, :2]).T
    squared = FLATTENING * (2 - FLATTENING)  # the eccentricity
    normal = RADIUS / np.sqrt(1 - squared * np.sin(latitude) ** 2)
    across = (normal + places[:, 2]) * np.cos(latitude)
    along = (normal * (1 - squared) + places[:, 2]) * np.sin(latitude)
    return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), along])
