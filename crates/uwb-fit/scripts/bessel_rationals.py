"""Prints the coefficients of the rational Bessel approximations in src/kernels/vector.rs.

Each is fitted over all z >= 0 for relative error, by reweighted linear least squares. Needs mpmath.
"""

from collections.abc import Callable

import mpmath as mp

mp.mp.dps = 90
NODES = [6 * mp.tan(mp.pi * (k + 0.5) / 300) ** 2 for k in range(150)]


def fit(name: str, function: Callable[[mp.mpf], mp.mpf], top: int, bottom: int) -> None:
    """Prints P and Q of the given degrees, highest power first, with P(0) = Q(0) = 1."""
    targets = [function(z) for z in NODES]
    weights = [1 / (f * (1 + z / 6) ** bottom) for z, f in zip(NODES, targets)]
    for _ in range(5):
        rows = [
            [w * z**k for k in range(1, top + 1)] + [-w * f * z**k for k in range(1, bottom + 1)]
            for z, f, w in zip(NODES, targets, weights)
        ]
        solution = list(mp.lu_solve(rows, [w * (f - 1) for f, w in zip(targets, weights)]))
        p, q = (solution[:top][::-1] + [1], solution[top:][::-1] + [1])
        weights = [1 / abs(f * mp.polyval(q, z)) for z, f in zip(NODES, targets)]
    error = max(abs(mp.polyval(p, z) / mp.polyval(q, z) / f - 1) for z, f in zip(NODES, targets))
    print(f"// Relative error under {float(error):.0e}.")
    for part, terms in (("NUMERATOR", p), ("DENOMINATOR", q)):
        print(f"const {name}_{part}: [f64; {len(terms)}] = {[float(c) for c in terms]};")


if __name__ == "__main__":
    fit("COMPLEMENT", lambda z: 1 - mp.besseli(1, z) / mp.besseli(0, z), 14, 15)
    fit("INVERSE_SQUARE", lambda z: (mp.exp(z) / mp.besseli(0, z)) ** 2, 16, 15)
