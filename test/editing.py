"""What the tests of the workbench share: buildings to edit, and edits at random."""

import numpy as np
import shapely

from roofsmith.core.editing import building_edits, outline_edits, roof_edits
from roofsmith.core.editing.cloud import OpenCloud
from roofsmith.core.editing.handles import Handles
from roofsmith.core.editing.others import other_roofs, take_roof
from roofsmith.core.editing.site import Refused, Site
from roofsmith.core.editing.subject import Subject
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.fields import building_fields
from roofsmith.core.formats.rows import building_rows
from roofsmith.core.model.drawing import FaceMark
from roofsmith.core.model.footprints import Footprint
from roofsmith.core.settings import ClassSettings


def site_of(model, *clouds, **classes):
    cloud = OpenCloud(clouds, None, ClassSettings(**classes), model.crs, model.units, SILENT)
    return Site(model.crs, model.units, cloud)


def features_of(model):
    names = [field.name for field in building_fields(model)]
    rows = enumerate(building_rows(model))
    return [Footprint(row.geometry, dict(zip(names, row.values)), at) for at, row in rows]


def subject_of(model, site, at=0):
    features = features_of(model)
    return Subject.of_feature(features.pop(at), site, features, SILENT)


def after(subject, change):
    """The subject as a change leaves it."""
    neighbours = [each for each in subject.neighbours if each not in change.gone]
    return Subject.open(change.edited, subject.site, neighbours, SILENT)


def random_edit(subject, rng):
    """The change that some edit gives, with places as a careless user would choose them."""
    handles, outline = Handles.of(subject), subject.building.outline
    low, high = np.reshape(outline.bounds, (2, 2))
    corners = handles.segments.reshape(-1, 2)

    def place():
        if rng.random() < 0.25:
            return rng.choice(corners) + rng.choice([0, 0, 0.001, 0.03]) * rng.normal(size=2)
        return rng.uniform(low - 0.5, high + 0.5)

    def near(xy):
        return xy + rng.choice([0.02, 0.4, 1.5, 4]) * rng.normal(size=2)

    def line():
        return np.array([place() for _ in range(rng.choice([2, 2, 3, 4]))])

    def ring():
        turns = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(3, 6)))
        turns = turns if rng.random() < 0.8 else rng.permutation(turns)
        return place() + rng.uniform(1, 7) * np.column_stack([np.cos(turns), np.sin(turns)])

    def face():
        floor = subject.building.parts[0].floor
        height = floor + rng.uniform(-1, 14) if rng.random() < 0.7 else None
        tilt = (rng.uniform(0, 60), rng.uniform(0, 360)) if rng.random() < 0.6 else ()
        return FaceMark(*place().tolist(), height, *tilt)

    def neighbour():
        if not subject.neighbours:
            return place()
        nearest = min(subject.neighbours, key=lambda each: each.outline.distance(outline))
        return shapely.get_coordinates(nearest.outline.point_on_surface())[0]

    def other_roof():
        if not (roof := next(other_roofs(subject, SILENT), None)):
            raise Refused("There is no other roof.")
        return roof

    xy = place()
    edits = [
        (roof_edits.split_face, lambda: [line()]),
        (roof_edits.split_face, lambda: [(lambda r: np.vstack([r, r[:1]]))(ring())]),
        (roof_edits.merge_faces, lambda: [xy, place()]),
        (roof_edits.remove_face, lambda: [xy]),
        (roof_edits.move_roof_corner, lambda: [xy, near(xy)]),
        (roof_edits.move_roof_edge, lambda: [xy, near(xy)]),
        (roof_edits.bend_roof_edge, lambda: [xy, near(xy)]),
        (outline_edits.bend_wall, lambda: [xy, near(xy)]),
        (roof_edits.set_face, lambda: [face()]),
        (roof_edits.set_floor, lambda: [subject.building.parts[0].floor + rng.normal(0, 2)]),
        (roof_edits.leave_out, lambda: [ring()]),
        (outline_edits.move_outline_corner, lambda: [xy, near(xy)]),
        (outline_edits.move_wall, lambda: [xy, near(xy)]),
        (outline_edits.redraw_outline, lambda: [ring()]),
        (outline_edits.add_piece, lambda: [ring()]),
        (outline_edits.cut_piece, lambda: [ring()]),
        (building_edits.split_building, lambda: [line()]),
        (building_edits.merge_buildings, lambda: [neighbour()]),
        (building_edits.draw_building, lambda: [ring()]),
        (take_roof, lambda: [other_roof()]),
    ]
    edit, arguments = edits[rng.integers(len(edits))]
    return edit(subject, *arguments(), SILENT)
