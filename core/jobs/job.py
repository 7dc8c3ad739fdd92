"""Runs the stages of a job on its workers, and skips the tasks that an earlier run finished."""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..cloud.released import as_released
from ..cloud.survey import Survey
from ..crs import epsg_code
from ..crs.parts import exact_json
from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback, advance
from ..options import describe
from ..settings import RunSettings
from ..workers.cluster import Cluster
from ..workers.pool import Pool, usable_cores
from ..workers.tasks import Died, InProcess, Task, Workers
from .folder import Folder, whole_file

Span = tuple[float, float]
READING, BUILDING = (0.0, 15.0), (15.0, 90.0)  # the rest of the progress bar is for writing
WORTH_WORKERS = 300_000  # points; on fewer, starting processes takes longer than they save


def parts_of(span: Span, *weights: float) -> list[Span]:
    """Stretches of the progress bar, one after another."""
    shares = [total / sum(weights) for total in itertools.accumulate(weights, initial=0)]
    limits = [span[0] + share * (span[1] - span[0]) for share in shares]
    return list(zip(limits, limits[1:]))


class Job:
    def __init__(self, settings: RunSettings | None = None, feedback: Feedback = SILENT) -> None:
        self.settings, self.feedback = settings or RunSettings(), feedback
        if self.settings.scheduler and not self.settings.resume:
            raise RoofsmithError(
                "A scheduler needs a resume folder, on storage that all its workers share."
            )
        self.folder = Folder(self.settings.resume)
        self._workers: Workers = InProcess()

    def __enter__(self) -> Job:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._workers.close()
        if kind:
            self.folder.discard()

    def begin(self, survey: Survey, settings: Any, footprints: Iterable[bytes] = ()) -> None:
        """Refuse a resume folder of other inputs or settings, and engage the workers."""
        files = [tile.file.path for tile in (*survey.tiles, *survey.terrain)]
        # Defaults are left out, so that a setting added later changes nothing.
        chosen = [
            (n, v) for n, default, _ in describe(settings) if (v := getattr(settings, n)) != default
        ]
        chosen += [(type(settings).__name__, float(self.settings.tile_size))]
        facts = {
            "point clouds": (
                repr((p.name, p.stat().st_size, int(p.stat().st_mtime))).encode() for p in files
            ),
            "CRS": self._crs_facts(survey),
            "footprints or floors": footprints,
            "settings": [exact_json(chosen).encode()],
        }
        if self.folder.claim(facts):
            self.feedback.pushInfo(f"Resuming the job in {self.folder.path}.")
        self.engage(survey.count >= WORTH_WORKERS)

    def engage(self, is_large: bool) -> None:
        """Take on workers, unless it has some. A small job gets them only if the user asked."""
        if not isinstance(self._workers, InProcess):
            return
        count = self.settings.jobs or (usable_cores() if is_large else 1)
        if self.settings.scheduler:
            self._workers = Cluster(self.settings.scheduler, self.folder.path, self.feedback)
        elif count > 1:
            self._workers = Pool(count)

    def _crs_facts(self, survey: Survey) -> list[bytes]:
        """The survey's CRS, as the version that began the job spelled it."""
        if self.folder.version != 1:
            crs = survey.crs
            return [str(epsg_code(crs) or crs.to_wkt()).encode()] if crs else []
        crs, was_right = as_released(survey)
        if not was_right:
            raise RoofsmithError(
                f"{self.folder.path} was begun by an earlier Roofsmith, which misread the CRS or "
                "the units of these point clouds. Choose an empty resume folder."
            )
        return [crs.srs.encode()] if crs else []

    def run(
        self,
        names: list[str],
        task: Callable[[int], Task],
        span: Span,
        on_death: Callable[[int], Any] | None = None,
    ) -> list[Any]:
        """The result of each task, which JSON must be able to hold.

        Tasks are made only when they are due. If one kills its worker, `on_death` gives its result.
        """
        results = {name: self._saved(name) for name in names}
        due = {name: at for at, name in enumerate(names) if results[name] is None}
        for is_retry in (False, True):
            tasks = (task(at) for at in list(due.values()))
            for done, result in self._workers.run(tasks, self.feedback):
                if not isinstance(result, Died):
                    results[done.name] = self._save(done.name, result)
                    del due[done.name]
                    advance(self.feedback, span, 1 - len(due) / len(names))
                elif is_retry and not on_death:
                    raise RoofsmithError(
                        f"A worker died twice on {done.name}, most likely for want of memory. Use "
                        "fewer workers."
                    )
                else:
                    self.feedback.pushWarning(f"A worker died on {done.name}.")
            if on_death:
                results.update({name: self._save(name, on_death(at)) for name, at in due.items()})
                break
        return [results[name] for name in names]

    def path(self, name: str) -> Path:
        return self.folder.path / name

    def _saved(self, name: str) -> Any:
        if self.folder.is_temporary:
            return None
        try:
            return json.loads(self.path(f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return None

    def _save(self, name: str, result: Any) -> Any:
        if not self.folder.is_temporary:
            with whole_file(self.path(f"{name}.json")) as file:
                file.write(json.dumps(result).encode())
        return result
