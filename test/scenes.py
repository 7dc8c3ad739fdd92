"""Small scenes with known truth, pulse by pulse, for what the simulated town does not have.

The house is a gable of 12 by 8 m: ground at 100, eaves at 106, ridge at 109, 720 m³.
"""

import datetime

import laspy
import numpy as np
import shapely

from roofsmith.core.crs import CRS
from support import X, Y, build, layer

UTM = CRS.from_epsg(32631)
HOUSE = (0, 0, 12, 8)
VOLUME = 720


class Scene:
    """Level ground, on which things are then set. It is turned by `angle` when it is written."""

    def __init__(self, density=8, angle=0.4, seed=0, box=(-12, -12, 30, 20)):
        self.rng, self.angle, step = np.random.default_rng(seed), angle, density**-0.5
        axes = (np.arange(box[at] + step / 2, box[at + 2], step) for at in (0, 1))
        xy = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        self.x, self.y = (xy + self.rng.uniform(-0.4 * step, 0.4 * step, xy.shape)).T
        self.z, self.classes = np.full(len(xy), 100.0), np.full(len(xy), 2)
        self.returns = np.full(len(xy), 11)  # its number, and of how many

    def within(self, box):
        return (self.x > box[0]) & (self.y > box[1]) & (self.x < box[2]) & (self.y < box[3])

    def block(self, box, top, code=6):
        is_hit = self.within(box) & (top > self.z)
        self.z, self.classes = np.where(is_hit, top, self.z), np.where(is_hit, code, self.classes)
        return self

    def gable(self, box=HOUSE, eave=106, code=6):
        inward = np.minimum(self.y - box[1], box[3] - self.y)
        return self.block(box, eave + 0.75 * inward, code)

    def echo(self, which, z, code):
        """The pulses go on, and return a second time from `z`."""
        count = which.sum()
        self.returns[which] = 12
        self.x, self.y = np.append(self.x, self.x[which]), np.append(self.y, self.y[which])
        self.z = np.append(self.z, np.broadcast_to(z, which.shape)[which])
        self.classes = np.append(self.classes, np.broadcast_to(code, which.shape)[which])
        self.returns = np.append(self.returns, np.full(count, 22))
        return self

    def tree(self, x, y, radius, top, code=5, stops=0.9, goes_on=0.5):
        inside = 1 - ((self.x - x) ** 2 + (self.y - y) ** 2) / radius**2
        depth = self.rng.exponential(0.7, len(inside))
        crown = top - radius * (1 - np.sqrt(np.maximum(inside, 0))) - depth
        is_hit = (inside > 0) & (crown > self.z + 0.5) & self.some(stops)
        below, classes = self.z, self.classes
        self.z, self.classes = np.where(is_hit, crown, below), np.where(is_hit, code, classes)
        return self.echo(is_hit & self.some(goes_on), below, classes)

    def some(self, share):
        return self.rng.random(len(self.z)) < share

    def keep(self, which):
        for name in ("x", "y", "z", "classes", "returns"):
            setattr(self, name, getattr(self, name)[which])
        return self

    def unclassify(self, but=(2,)):
        self.classes = np.where(np.isin(self.classes, but), self.classes, 1)
        return self

    def placed(self, xy):
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return xy @ np.array([[cos, sin], [-sin, cos]]) + [X, Y]

    def footprints(self, *boxes):
        shapes = [shapely.transform(shapely.box(*box), self.placed) for box in boxes or [HOUSE]]
        return layer(*shapes, crs=UTM)

    def write(self, path, flown=None, saved=None, noise=0.03):
        """`flown` goes into the GPS times, and `saved` into the header."""
        header = laspy.LasHeader(point_format=6, version="1.4")
        header.scales, header.offsets = np.full(3, 0.001), np.array([X, Y, 0])
        header.add_crs(UTM)
        header.creation_date = saved or header.creation_date
        cloud = laspy.LasData(header)
        cloud.x, cloud.y = self.placed(np.column_stack([self.x, self.y])).T
        cloud.z = self.z + self.rng.normal(0, noise, len(self.z))
        cloud.classification = self.classes
        cloud.return_number, cloud.number_of_returns = np.divmod(self.returns, 10)
        if flown:
            seconds = (flown - datetime.date(1980, 1, 6)).total_seconds()
            cloud.gps_time = seconds - 1e9 + np.arange(len(self.z)) / 1e4
        cloud.write(path)
        return path

    def built(self, folder, *boxes):
        """The buildings on these footprints, or without any those that are found."""
        footprints = self.footprints(*boxes) if boxes else None
        return list(build(self.write(folder / "scene.las"), footprints).buildings)


def volumes(buildings):
    return [building.measures.get("volume", 0) for building in buildings]


def doubts(building):
    return building.measures.get("doubts", "").split()
