"""The review of one layer: which building is shown, and what is being done to it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsFeature, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSignal

from ...core.editing.changes import Action, Change
from ...core.editing.others import OtherRoof, other_roofs
from ...core.editing.scene import Scene
from ...core.editing.site import Site
from ...core.editing.subject import Neighbour, Subject
from ...core.errors import RoofsmithError
from ...core.feedback import Feedback
from ...core.geometry.arrays import Floats
from ...core.model.footprints import Footprint
from ...i18n import tr
from ..cloud_source import RUN, CloudSource
from .background import Background, Ticket
from .history import History
from .layers import Entry, ReviewedLayers
from .loading import read_points, scenes, then_none
from .words import action_titles, outcome_of

AHEAD = 5  # buildings whose points are read before they are asked for
REST = 0.25  # s for which that pauses while a building is shown or edited
PAINTED = 60  # ms after which the views are drawn, and other work may begin
Edit = Callable[[Subject, Feedback], Change]


class Session(QObject):
    turned = pyqtSignal()  # another building is current, or its fields have changed
    drawn = pyqtSignal()  # `scene` is new, or gone
    offered = pyqtSignal()  # `others` has changed
    told = pyqtSignal(str, bool)  # a notice, and whether it is of a failure
    wrote = pyqtSignal()
    outdated = pyqtSignal()  # another run has replaced what the layer holds

    def __init__(self, layer: QgsVectorLayer, history: History, parent: QObject) -> None:
        super().__init__(parent)
        self.layers = ReviewedLayers(layer, history)
        self.queue, self.at = self.layers.queue()
        self.feature: QgsFeature | None = None
        self.scene: Scene | None = None
        self.others: list[OtherRoof] = []
        self.cloud, self.has_points, self.is_watched = CloudSource.of(layer), False, False
        self._site: Site | None = None
        self._front, self._ahead = Background(self), Background(self)
        self._tickets: dict[Entry, Ticket] = {}
        self._waiting: list[Callable[[], None]] | None = None  # what came in during an edit
        self._others_key: Any = None
        self._said = ""  # the title of the edit whose RMSE is still to be told
        self._is_reading = False
        self._rmse: float | None = None
        self._reload = QTimer(self, singleShot=True, interval=0, timeout=self.show)
        self._later = QTimer(self, singleShot=True, interval=PAINTED, timeout=self._look_further)
        self._front.progressed.connect(self._show_progress)
        self._history = history
        history.moved.connect(self._follow)
        layer.selectionChanged.connect(self._follow_selection)
        self._run = layer.customProperty(RUN)
        layer.dataSourceChanged.connect(self._follow_source, Qt.ConnectionType.QueuedConnection)

    @property
    def entry(self) -> Entry:
        return self.queue[self.at]

    @property
    def is_idle(self) -> bool:
        return (
            self._front.is_idle
            and self._ahead.is_idle
            and not (self._reload.isActive() or self._later.isActive())
        )

    def close(self) -> None:
        self.is_watched = False
        self._reload.stop()
        self._later.stop()
        self._history.moved.disconnect(self._follow)
        self.layers.layer.selectionChanged.disconnect(self._follow_selection)
        self.layers.layer.dataSourceChanged.disconnect(self._follow_source)
        self._front.cancel()
        self._ahead.close()
        self._front.close()
        if self._site and self._site.cloud:
            self._site.cloud.close()
        self.setParent(None)

    def choose_cloud(self, cloud: CloudSource) -> None:
        cloud.keep_for_user(self.layers.layer)
        self.cloud, self._site, self._others_key, self._tickets = cloud, None, None, {}
        self.show()

    def step(self, by: int) -> None:
        """Past those that were deleted. At either end it stays."""
        if self._defers(partial(self.step, by)):
            return
        if (at := next(self._present(by), None)) is None and by > 0:
            self.show()
            self.told.emit(tr("That was the last building."), False)
        elif at is not None:
            self.go_to(at)

    def _present(self, way: int) -> Iterator[int]:
        """The places in the queue, onwards or back, of the buildings that are still there."""
        onward = range(self.at + way, len(self.queue) if way > 0 else -1, way)
        return (at for at in onward if self.layers.feature(self.queue[at]) is not None)

    def go_to(self, at: int) -> None:
        self.at, self.scene, self._said = at, None, ""
        self._drop_others()
        self.told.emit("", False)
        self.drawn.emit()
        self.show()

    def go_to_feature(self, key: int) -> None:
        if self._defers(partial(self.go_to_feature, key)):
            return
        entry = self.layers.entry(key)
        alike = [at for at, each in enumerate(self.queue) if each.name == entry.name]
        if not alike:  # it was added beside this panel
            self.queue.append(entry)
        at = next((k for k in alike if self.queue[k] == entry), alike[0] if alike else -1)
        self.go_to(at % len(self.queue))

    def judge(self, errors: Collection[str], is_approved: bool) -> None:
        """Writes the user's verdict, and goes on."""
        if self.feature is None:
            return
        if self._writes(partial(self.layers.write_verdict, self.entry, errors, is_approved)):
            self.step(1)

    def delete(self) -> None:
        if self.feature is None or self._defers(self.delete):
            return
        self._apply(Change(Action.DELETE_BUILDING))

    def undo(self, by: int) -> None:
        """Or, with 1, redo."""
        if not self._defers(partial(self.undo, by)):
            stack = self.layers.layer.undoStack()
            stack.undo() if by < 0 else stack.redo()
            self.layers.layer.triggerRepaint()

    def edit(self, edit: Edit, places: Floats | None = None) -> None:
        """Carries out an edit, and writes it. `places` may lie far from the building."""
        if self._defers(partial(self.edit, edit, places)):
            return
        if not (self.scene and self.has_points and self.feature):
            words = (
                tr("Wait for its points.") if self.cloud else tr("Choose the point cloud first.")
            )
            self.told.emit(words, True)
            return
        subject = self.scene.subject
        if places is not None:
            known = {self.feature.id(), *(each.feature.key for each in subject.neighbours)}
            near = self._near(QgsRectangle(*places.min(axis=0), *places.max(axis=0)), known)
            subject = replace(subject, neighbours=[*subject.neighbours, *map(Neighbour, near)])
        self._later.stop()
        self._front.cancel()
        self._ahead.rest(REST)
        self._waiting, self._rmse = [], subject.rmse
        self.told.emit(tr("Rebuilding…"), False)
        self._front.submit(lambda feedback: [edit(subject, feedback)], self._apply, self._fail)

    def when_ready(self, call: Callable[[], Any]) -> None:
        """At once, or after the edit that is being carried out."""
        if not self._defers(call):
            call()

    def give_up(self) -> bool:
        """Cancels the edit that is being carried out, if there is one."""
        if self._waiting is None:
            return False
        self._waiting = None
        self.told.emit("", False)
        self.show()
        return True

    def show(self) -> None:
        """Reads the current building from the layer. Its points follow, if anyone is looking."""
        self._reload.stop()
        self._later.stop()
        self._front.cancel()
        self.feature = self.layers.feature(self.entry) if self.queue else None
        self.has_points = False
        self.turned.emit()
        if self.feature is None or not self.is_watched:
            self.scene = None
            self.drawn.emit()
            self._resume()
            return
        try:
            self._site = site = self._site or self.layers.site()
        except RoofsmithError as error:
            self.told.emit(str(error), True)
            return
        wanted = self.queue[self.at : self.at + 1 + AHEAD]
        self._tickets = {entry: own for entry, own in self._tickets.items() if entry in wanted}
        self._ahead.cancel(but=self._tickets.values())
        early = self._tickets.get(self.entry)
        self._ahead.rest(REST, but=early)
        work = partial(
            scenes, site, self.cloud, *self._read(self.feature), self.scene is None, early
        )
        self._front.submit(work, self._draw, self._fail_to_show)

    def _read(self, feature: QgsFeature) -> tuple[Footprint, list[Footprint], list[Any]]:
        box = feature.geometry().boundingBox()
        near = self._near(box, {feature.id()}) if feature.hasGeometry() else []
        return self.layers.footprint(feature), near, self.layers.places(feature)

    def _near(self, box: QgsRectangle, known: set[Any]) -> list[Footprint]:
        found = self.layers.near(box, self._site.units.plan if self._site else 1)
        return [each for each in found if each.key not in known and each.geometry is not None]

    def _draw(self, scene: Scene) -> None:
        self.scene, self.has_points = scene, scene.subject.site.cloud is not None
        self.drawn.emit()
        if self.cloud and not self.has_points:
            self._show_progress(0)
            return
        if self._said:
            self.told.emit(outcome_of(self._said, self._rmse, scene.subject.rmse), False)
        elif self.has_points and scene.subject.layouts and not len(scene.dots.xyz):
            self.told.emit(tr("The point cloud has no points here. Is it the right one?"), False)
        elif self._is_reading:
            self.told.emit("", False)
        self._said, self._is_reading = "", False
        if self.has_points:
            if self._key_of(scene.subject) != self._others_key:
                self._drop_others()
            self._later.start()
        self._resume()

    def _look_further(self) -> None:
        if self.scene and self.has_points:
            self._offer_others(self.scene.subject)
            self._read_ahead(self.scene.subject.site)

    def _key_of(self, subject: Subject) -> Any:
        """The other roofs stay while only the roof is edited, so that their keys do too."""
        return self.entry, [data.points for data in subject.roof_data]

    def _drop_others(self) -> None:
        self.others, self._others_key = [], None
        self.offered.emit()

    def _show_progress(self, percent: float) -> None:
        if not self.has_points and self.cloud:
            self._is_reading = True
            self.told.emit(tr("Reading the points… {}%").format(round(percent)), False)

    def _offer_others(self, subject: Subject) -> None:
        if (key := self._key_of(subject)) == self._others_key:
            return
        self._drop_others()

        def add(roof: OtherRoof | None) -> None:
            if roof is None:
                self._others_key = key
            else:
                self.others.append(roof)
                self.offered.emit()

        self._front.submit(lambda feedback: then_none(other_roofs(subject, feedback)), add)

    def _read_ahead(self, site: Site) -> None:
        for entry in self.queue[self.at + 1 : self.at + 1 + AHEAD]:
            if entry not in self._tickets and (feature := self.layers.feature(entry)) is not None:
                work = partial(read_points, site, *self._read(feature)[:2])
                self._tickets[entry] = self._ahead.submit(work)

    def _apply(self, change: Change) -> None:
        title, added = action_titles()[change.action], []

        def write() -> None:
            added.extend(
                self.layers.write(change, title, self.entry, self._site or self.layers.site())
            )

        if not self._writes(write):
            self._waiting = None
        elif change.edited:
            self.queue[self.at + 1 : self.at + 1], self._said = added, title
            self.show()
        else:
            self.queue[self.at + 1 : self.at + 1] = added
            self.go_to(next(itertools.chain(self._present(1), self._present(-1)), self.at))
            self.told.emit(f"{title}.", False)

    def _writes(self, write: Callable[[], None]) -> bool:
        try:
            write()
        except RoofsmithError as error:
            self.told.emit(str(error), True)
            return False
        self.wrote.emit()
        return True

    def _fail(self, words: str) -> None:
        """What was typed during an edit that failed would hit the wrong roof, and is dropped."""
        self._waiting = None
        self.told.emit(words, True)
        self._later.start()

    def _fail_to_show(self, words: str) -> None:
        self._waiting = None
        self.told.emit(words, True)

    def _defers(self, call: Callable[[], None]) -> bool:
        if self._waiting is not None:
            self._waiting.append(call)
        return self._waiting is not None

    def _resume(self) -> None:
        waiting, self._waiting = self._waiting or [], None
        for call in waiting:
            call()

    def _follow_source(self) -> None:
        if self.parent() and self.layers.layer.customProperty(RUN) != self._run:
            self.outdated.emit()

    def _follow_selection(self, selected: list[int], *_: Any) -> None:
        """So that a building can be chosen in the attribute table."""
        if self.is_watched and len(selected) == 1 == self.layers.layer.selectedFeatureCount():
            self.go_to_feature(selected[0])

    def _follow(self, entry: Entry | None) -> None:
        """A layer was changed from outside, or a step was undone."""
        if entry is not None and self.queue and entry != self.entry and entry in self.queue:
            self.at, self.scene = self.queue.index(entry), None
            self._drop_others()
        if entry is not None:
            self.told.emit("", False)
        self._said = ""
        self._reload.start()
