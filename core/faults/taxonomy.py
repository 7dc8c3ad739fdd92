"""The errors, and the classification problems that finesse, eLoD and exclusivity make of them.

The words are those of Ennafii et al. (2019). Finesse is how finely errors are named, and eLoD is
the level of detail at which a building is judged.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ..errors import RoofsmithError
from ..formats.answers import NO, YES
from ..geometry.arrays import Floats
from ..settings import ProblemSettings

VALID, UNQUALIFIABLE, ERRONEOUS = "valid", "unqualifiable", "erroneous"
BUILDING, FACET = "building_error", "facet_error"
NEEDS_A_PERSON = "priority"  # what a classifier is asked beside the labels
BUILDING_ERRORS = {
    "BUS": "Several buildings are modelled as one",
    "BOS": "One building is split into several",
    "BIB": "A border of the footprint is misplaced",
    "BIT": "The footprint has the wrong form",
    "BIG": "The block has the wrong height",
}
FACET_ERRORS = {
    "FUS": "Several roof faces are modelled as one",
    "FOS": "One roof face is split into several",
    "FIB": "A border between roof faces is misplaced",
    "FIT": "A roof face has the wrong form",
    "FIG": "A roof face has the wrong height or slope",
}
MEANINGS = {UNQUALIFIABLE: "The data cannot tell", **BUILDING_ERRORS, **FACET_ERRORS}
LABELS = tuple(MEANINGS)
LIKELY = 0.5


def atomic_errors(elod: str) -> list[str]:
    """At eLoD 2 a wrong height is an error of the faces, so BIG is not reported."""
    if elod == "1":
        return list(BUILDING_ERRORS)
    return [label for label in (*BUILDING_ERRORS, *FACET_ERRORS) if label != "BIG"]


def pose(atomic: Mapping[str, Floats], problem: ProblemSettings) -> dict[str, Floats]:
    """The labels of a problem in the paper's Table 1, from those of the atomic errors.

    Known labels, as 0 and 1, convert in the same way.
    """
    errors = {label: atomic[label] for label in atomic_errors(problem.elod)}
    building = _any([errors[label] for label in BUILDING_ERRORS if label in errors])
    if problem.exclusive:
        errors.update({k: errors[k] * (building < LIKELY) for k in FACET_ERRORS if k in errors})
    families = {BUILDING: building}
    if problem.elod == "2":
        families[FACET] = _any([errors[label] for label in FACET_ERRORS])
    posed = {"1": {ERRONEOUS: _any([*families.values()])}, "2": families, "3": errors}
    return {UNQUALIFIABLE: atomic[UNQUALIFIABLE], **posed[problem.finesse]}


def _any(chances: list[Floats]) -> Floats:
    """That at least one of them is so, were they independent."""
    return 1 - np.prod(1 - np.array(chances), axis=0)


def verdict(probabilities: Mapping[str, float]) -> str:
    if probabilities[UNQUALIFIABLE] >= LIKELY:
        return UNQUALIFIABLE
    return " ".join(label for label, chance in probabilities.items() if chance >= LIKELY) or VALID


def parse_labels(text: object, where: str) -> set[str] | None:
    """The errors in a label such as "BIB FUS", or None if it is empty.

    >>> sorted(parse_labels("bib, FUS", "here")), parse_labels("Valid", "here")
    (['BIB', 'FUS'], set())
    """
    words = re.findall(r"[^\s,;+/|\ufeff\"'[\]]+", "" if text is None else str(text))
    known = {label.lower(): label for label in (*LABELS, VALID)}
    if words and words[0].lower() in YES | NO:
        raise RoofsmithError(
            f"{where} has the label {words[0]!r}, which does not tell whether it is valid or what "
            "is wrong. Write valid or its errors, or give each error a column of yes and no."
        )
    if unknown := [word for word in words if word.lower() not in known]:
        raise RoofsmithError(
            f"{where} has the label {unknown[0]!r}. Use {', '.join(known.values())}."
        )
    return {known[word.lower()] for word in words} - {VALID} if words else None
