"""What was learnt from simulated towns. `scripts/train_classifier.py` makes both files."""

from __future__ import annotations

import functools
from pathlib import Path

from .trees import Trees, load_arrays

CLASSIFIER = Path(__file__).with_name("simulated_classifier.npz")
# Its answers go into the features, so users' classifiers need it as it is: new trees make new
# columns, beside these.
PARTS = Path(__file__).with_name("simulated_parts.npz")


@functools.lru_cache(maxsize=1)
def part_trees() -> dict[str, Trees]:
    """By what they tell of a face, a piece of border or a spot."""
    arrays = load_arrays(PARTS)
    questions = {name.partition(".")[0] for name in arrays if "." in name}
    return {question: Trees.among(arrays, question) for question in questions}
