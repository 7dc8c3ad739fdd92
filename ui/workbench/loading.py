"""The work that the review panel has done on its threads."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import wait
from typing import Any

from ...core.editing.cloud import OpenCloud
from ...core.editing.scene import Scene
from ...core.editing.site import Site
from ...core.editing.subject import Neighbour, Subject
from ...core.feedback import Feedback, stop_if_cancelled
from ...core.model.footprints import Footprint
from ..cloud_source import CloudSource
from .background import Ticket


def scenes(
    site: Site,
    cloud: CloudSource | None,
    feature: Footprint,
    neighbours: list[Footprint],
    places: list[Any],
    is_blank: bool,
    early: Ticket | None,
    feedback: Feedback,
) -> Iterator[Scene]:
    """The building with its points; but first without, if those will take a while."""
    is_ready = site.cloud and site.cloud.at_hand(Neighbour(feature).outline)
    if not cloud or (is_blank and not is_ready):
        bare = Site(site.crs, site.units)
        yield Scene.of(Subject.of_feature(feature, bare, neighbours, feedback), places)
    if cloud:
        while early and early.future and not wait([early.future], 0.02).done:
            stop_if_cancelled(feedback)
        site.cloud = site.cloud or OpenCloud(
            cloud.paths, cloud.crs, cloud.classes, site.crs, site.units, feedback
        )
        yield Scene.of(Subject.of_feature(feature, site, neighbours, feedback), places)


def read_points(
    site: Site, feature: Footprint, neighbours: list[Footprint], feedback: Feedback
) -> list[Subject]:
    return [Subject.of_feature(feature, site, neighbours, feedback)]


def then_none(found: Iterator[Any]) -> Iterator[Any]:
    yield from found
    yield None
