"""What one trial teaches: the features of its buildings and of their parts, with the answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..crs import Units
from ..geometry.arrays import Floats, Mask
from ..synthetic.photographs import photograph
from .evidence import raster_image
from .features import completed, measure
from .scenes import Scene, scenes_to_learn_from
from .sketch import Evidence
from .summary import Parts
from .taxonomy import NEEDS_A_PERSON
from .trees import Trees
from .trials import Trial

PHOTOGRAPHED = 0.3  # of the towns


@dataclass(frozen=True, eq=False)
class Lesson:
    row: Floats  # without the summary of its parts
    parts: Parts | None
    answers: dict[str, Mask]  # about the parts; none if it is unqualifiable
    labels: dict[str, set[str]]  # by eLoD; with NEEDS_A_PERSON

    @classmethod
    def of(cls, scene: Scene, evidence: Evidence) -> Lesson:
        found, errors = measure(scene.sketch, scene.neighbours, evidence), scene.errors
        return cls(
            found.row,
            Parts.of(found.local) if found.local else None,
            errors.answers(found.local) if found.local and errors.faces else {},
            {
                elod: {*errors.sizes, *([NEEDS_A_PERSON] if errors.needs_a_person(elod) else [])}
                for elod in "12"
            },
        )

    def whole_row(self, trees: Mapping[str, Trees]) -> Floats:
        """With the summary of what these trees make of its parts."""
        if self.parts is None:
            return self.row
        return completed(self.row, self.parts, self.parts.chances(trees))


def lessons_of(trial: Trial, seed: int) -> list[Lesson]:
    rng, image = np.random.default_rng([seed, 5]), None
    if rng.random() < PHOTOGRAPHED:
        image = raster_image(photograph(trial.town, rng), Units())
    return [Lesson.of(scene, scene.evidence(image)) for scene in scenes_to_learn_from(trial, rng)]
