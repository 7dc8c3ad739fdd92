"""The shipped classifier and its examples. `scripts/train_classifier.py` makes them."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .examples import Examples
from .features import MISSING
from .forest import load_arrays, save_arrays

CLASSIFIER = Path(__file__).with_name("simulated_classifier.npz")
EXAMPLES = Path(__file__).with_name("simulated_examples.npz")


def save_examples(examples: dict[str, Examples]) -> None:
    arrays = {
        f"{name}{elod}": array
        for elod, own in examples.items()
        for name, array in vars(own).items()
    }
    save_arrays(
        EXAMPLES,
        **{
            k: v.clip(-6e4, 6e4).astype(np.float16) if v.dtype == float else v
            for k, v in arrays.items()
        },
    )


def load_examples(elod: str) -> Examples:
    arrays = load_arrays(EXAMPLES)
    rows = np.maximum(arrays[f"rows{elod}"].astype(float), MISSING)  # half floats round it down
    return Examples(rows, arrays[f"labels{elod}"], arrays[f"groups{elod}"])
