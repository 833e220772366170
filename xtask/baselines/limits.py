"""What this machine's memory and arithmetic allow, on one thread."""

from pathlib import Path

import numpy as np
from baselines import cpu_seconds


def reading_ms(path: str) -> float:
    """A cached file into memory that the process has not touched before, and that memory given back."""
    kept = []
    seconds = cpu_seconds(lambda: kept.append(Path(path).read_bytes()), 5)
    return 1e3 * (seconds + cpu_seconds(kept.pop, 5))


def pass_ms(path: str) -> float:
    """The least that can be done with each value of an archive's `cir`."""
    values = np.load(path)["cir"].view(np.uint64).ravel()
    return 1e3 * cpu_seconds(values.max, 7)


def product_gflop_per_s(side: int = 1500) -> float:
    """The best rate of arithmetic that tuned code reaches on data in memory."""
    first, second = np.random.default_rng(0).random((2, side, side))
    return 2e-9 * side**3 / cpu_seconds(lambda: first @ second)
