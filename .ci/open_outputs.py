"""Checks that NumPy and SciPy open what `uwb simulate` writes, and find the same values in each format.

python3 open_outputs.py PATH/TO/uwb
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import loadmat

ARRAYS = {
    "--points=64": ["ctf", "frequency_hz"],
    "--taps": ["cir", "delay_s", "centre_hz"],
    "--rays": ["realization", "cluster", "delay_s", "gain"],
}


def check(uwb: str, folder: Path, option: str, names: list[str]) -> None:
    for name in ["out.npz", "out.mat"]:
        command = [uwb, "simulate", "4a-cm1", "-n", "3", "--seed", "7", option, "-o", str(folder / name)]
        subprocess.run(command, check=True, capture_output=True)
    from_scipy = loadmat(folder / "out.mat", squeeze_me=True)
    with np.load(folder / "out.npz") as from_numpy:
        for name in [*names, "format_version", "seed", "model"]:
            np.testing.assert_array_equal(from_numpy[name], from_scipy[name], err_msg=name)
        np.testing.assert_equal((from_numpy["seed"], from_numpy["model"]), (7, "4a-cm1"))
        if "gain" in names:
            # This preset scales each realisation to unit energy.
            energy = np.bincount(from_numpy["realization"].astype(int), abs(from_numpy["gain"]) ** 2)
        else:
            power = abs(from_numpy[names[0]]) ** 2
            energy = power.mean(axis=1) if "ctf" in names else power.sum(axis=1)
        np.testing.assert_allclose(energy, np.ones(3), rtol=1e-12)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for option, names in ARRAYS.items():
            check(sys.argv[1], Path(scratch), option, names)
    print(f"NumPy and SciPy opened {2 * len(ARRAYS)} files")
