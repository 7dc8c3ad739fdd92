"""Makes the shipped classifier and its examples, from seeded simulated towns."""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from concurrent.futures import ProcessPoolExecutor
from functools import reduce
from operator import add

from roofsmith.core.faults.forest import train, without_modalities
from roofsmith.core.faults.shipped import CLASSIFIER, load_examples, save_examples
from roofsmith.core.faults.simulation import simulate

TOWNS = 48

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        towns = list(pool.map(simulate, range(TOWNS)))
    save_examples({elod: reduce(add, (town[elod] for town in towns)) for elod in "12"})
    examples = {elod: without_modalities(load_examples(elod)) for elod in "12"}
    train(examples, "simulated towns with injected errors")[0].save(CLASSIFIER)
