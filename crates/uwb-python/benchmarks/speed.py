"""The package's speed on one thread, in CPU time: the five fits against SciPy's, and single draws against a batch.

python crates/uwb-python/benchmarks/speed.py
"""

import os
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import uwb
from scipy import stats

RESPONSES = 2722
TAPS = 701
#: SciPy is timed on every so-manyth tap, unless --all-taps is given.
SCIPY_STRIDE = 7
FITS_TARGET = 300
DRAW_ALLOWANCE_S = 20e-6

SIMULATIONS: dict[str, tuple[str, dict[str, Any], int]] = {
    "4a-cm9, taps on channel 5": ("4a-cm9", {"channel": 5, "domain": "taps"}, 20000),
    "4a-cm1, taps on channel 5": ("4a-cm1", {"channel": 5, "domain": "taps"}, 10000),
    "4a-cm3, sweeps with noise": ("4a-cm3", {"snr_db": 20}, 1000),
    "3a-cm1, ray lists": ("3a-cm1", {"domain": "rays"}, 5000),
    "gas-station, one rail": ("gas-station", {}, 4),
}


def cpu_seconds(job: Callable[[], object], repeats: int) -> float:
    """The best of several runs, over all threads of the process."""
    return min(timeit.repeat(job, timer=time.process_time, repeat=repeats, number=1))


def scipy_fits(cir: Any) -> list[list[float]]:
    families = (stats.rayleigh, stats.rice, stats.nakagami, stats.lognorm, stats.weibull_min)
    return [[family.logpdf(x, *family.fit(x, floc=0)).sum() for family in families] for x in abs(cir).T]


def fits() -> bool:
    """Ricean taps with an exponential profile, as in the other benchmarks."""
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(RESPONSES, TAPS)) + 1j * rng.normal(size=(RESPONSES, TAPS))
    mean = rng.uniform(0, 3, TAPS) * np.exp(2j * np.pi * rng.uniform(size=TAPS))
    cir = (mean + noise) * np.exp(-2 * np.arange(TAPS) / TAPS)
    sampled = cir if "--all-taps" in sys.argv else cir[:, ::SCIPY_STRIDE]
    scipy_s = cpu_seconds(lambda: scipy_fits(sampled), 1) * TAPS / sampled.shape[1]
    call_s = cpu_seconds(lambda: uwb.fit(cir, threads=1), 7)
    whole_s = cpu_seconds(lambda: uwb.fit(cir, threads=1).to_dict(), 7)
    print(f"Five fits on {RESPONSES} × {TAPS}: SciPy takes {scipy_s:.1f} s; the target is {FITS_TARGET}×")
    print(f"  uwb.fit          {1e3 * call_s:6.1f} ms  {scipy_s / call_s:4.0f}×")
    print(f"  with to_dict()   {1e3 * whole_s:6.1f} ms  {scipy_s / whole_s:4.0f}×")
    return bool(scipy_s / whole_s >= FITS_TARGET)


def one_at_a_time(simulation: uwb.Simulation, count: int) -> None:
    draw = simulation.draw_rays if simulation.domain == "rays" else simulation.draw
    for index in range(count):
        draw(index)


def draws() -> bool:
    print(f"{'One channel, in µs':28}{'singly':>10}{'in a batch':>12}{'limit':>10}")
    is_met = True
    for title, (name, options, count) in SIMULATIONS.items():
        simulation = uwb.Model(name).prepare(**options)
        single_s = cpu_seconds(partial(one_at_a_time, simulation, count), 3) / count
        share_s = cpu_seconds(partial(simulation.simulate, count, threads=1), 3) / count
        limit_s = 2 * share_s + DRAW_ALLOWANCE_S
        print(f"  {title:26}{1e6 * single_s:10.1f}{1e6 * share_s:12.1f}{1e6 * limit_s:10.1f}")
        is_met &= single_s < limit_s
    return is_met


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(0 if all([fits(), draws()]) else "A target was missed.")
