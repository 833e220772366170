"""The two-dimensional Yee update in NumPy: single precision, in place, with a lossy ellipse.

It leaves out the absorbing layers and the antennas, which favours NumPy.
"""

import numpy as np
from baselines import cpu_seconds

COURANT = 0.65
STEPS = 100


def step_seconds(cells: int) -> float:
    """CPU seconds for one step of a square grid of about this many cells."""
    side = round(cells**0.5)
    y, x = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    inside = (x / 0.8) ** 2 + (y / 0.75) ** 2 < 1
    keep = np.where(inside, 0.98, 1).astype(np.float32)
    drive = np.where(inside, COURANT / 48, COURANT).astype(np.float32)
    # A random start keeps slow subnormal numbers out of the timing.
    nodes = np.random.default_rng(0).standard_normal((side, side), dtype=np.float32)
    along, across, work = (np.zeros_like(nodes) for _ in range(3))
    u, change, keep, drive = nodes.ravel(), work.ravel(), keep.ravel(), drive.ravel()
    links = ((along.ravel(), 1), (across.ravel(), side))

    def run() -> None:
        for _ in range(STEPS):
            for link, stride in links:
                np.subtract(u[stride:], u[:-stride], out=change[:-stride])
                change[:-stride] *= drive[:-stride]
                link[:-stride] *= keep[:-stride]
                link[:-stride] += change[:-stride]
            np.add(links[0][0], links[1][0], out=change)
            for link, stride in links:
                change[stride:] -= link[:-stride]
            np.multiply(change, COURANT, out=change)
            np.add(u, change, out=u)

    return cpu_seconds(run) / STEPS
