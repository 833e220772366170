"""Propagation around the body."""

import os
from typing import Any, Literal, Unpack

from uwb import _native
from uwb._arrays import Path
from uwb._calls import call
from uwb._model import Model
from uwb._options import Control
from uwb._responses import Responses, of_parts
from uwb._results import Result
from uwb._simulation import whole


class Body(Result):
    """What `body`, `body_3d` and `body_presets` return."""

    #: The sweeps at the receivers, by the name of each method that ran.
    sweeps: dict[str, Responses]

    def __init__(self, outcome: _native.Outcome, sweeps: list[tuple[str, dict[str, Any]]]) -> None:
        super().__init__(outcome)
        self.sweeps = {method: of_parts(parts) for method, parts in sweeps}

    @property
    def models(self) -> dict[str, Model]:
        """Those of `body_presets`, by their names."""
        return {name.removesuffix(".toml"): Model.from_toml(text) for name, text in self._model_files.items()}

    def save(self, folder: Path) -> None:
        """Writes the report's folder, with an .npz file of each method's sweeps."""
        super().save(folder)
        for method, sweeps in self.sweeps.items():
            sweeps.save(os.path.join(folder, f"{method}.npz"))


def body(
    *,
    width_m: float | None = None,
    depth_m: float | None = None,
    height_m: float | None = None,
    spacing_m: float | None = None,
    polarization: Literal["normal", "tangential"] | None = None,
    band_hz: tuple[float, float] | None = None,
    points: int | None = None,
    fdtd: bool = True,
    tissue: Path | None = None,
    sub_band_hz: float | None = None,
    refinement: float | None = None,
    **options: Unpack[Control],
) -> Body:
    """Simulates propagation around a two-dimensional torso, by FDTD and creeping rays, like `uwb body`.

    Args:
        width_m, depth_m: The torso from side to side and from front to back; 0.3 and 0.24 by default.
        height_m: From the skin to each antenna; 5 mm by default.
        spacing_m: The most that lies between receivers; 25 mm by default.
        polarization: Whether the electric field points out of the skin (the default), or lies along the torso's axis.
        band_hz, points: The first and last tone, and their number; 3 to 9 GHz and 601 by default.
        fdtd: False computes the creeping rays alone.
        tissue: What FDTD fills the torso with: "muscle" (the default), "conductor", or a TOML file.
        sub_band_hz: The most that one FDTD run spans; 500 MHz by default.
        refinement: Divides the FDTD cell; the time grows as its cube.
    """
    keywords = {
        "width_m": width_m,
        "depth_m": depth_m,
        "height_m": height_m,
        "spacing_m": spacing_m,
        "polarization": polarization,
        "band_hz": band_hz,
        "points": points,
        "fdtd": fdtd,
        "tissue": tissue,
        "sub_band_hz": sub_band_hz,
        "refinement": refinement,
        **options,
    }
    return Body(*call(_native.body, keywords=keywords))


def body_3d(
    figure: Path | None = None,
    *,
    tissue: Path | None = None,
    band_hz: tuple[float, float] | None = None,
    points: int | None = None,
    fdtd: bool = True,
    refinement: float | None = None,
    dry_run: bool = False,
    **options: Unpack[Control],
) -> Body:
    """Simulates the links of a whole posed figure, by rays and by FDTD, like `uwb body --3d`.

    Args:
        figure: A file with the figure, its pose and its antennas; by default that of `standing_figure`.
        tissue, band_hz, points: As in `body`.
        fdtd: False computes the rays alone.
        refinement: Divides the FDTD cell; the time grows as its fourth power.
        dry_run: Only states the `seconds` and `memory_bytes` that FDTD would take, which can be many.
    """
    keywords = {
        "figure": figure,
        "tissue": tissue,
        "band_hz": band_hz,
        "points": points,
        "fdtd": fdtd,
        "refinement": refinement,
        "dry_run": dry_run or None,
        **options,
    }
    return Body(*call(_native.body_3d, keywords=keywords))


def standing_figure() -> str:
    """The text of the default figure's file, to edit for `body_3d`: a person standing on a floor."""
    return _native.standing_figure()


def body_presets(builds: int, *, seed: int = 0, dry_run: bool = False, **options: Unpack[Control]) -> Body:
    """Fits the three body models to FDTD runs of this many random people, like `uwb body --3d --derive`.

    They are the result's `models`. `dry_run` is as in `body_3d`.
    """
    counts = whole(builds, "builds"), whole(seed, "seed")
    return Body(*call(_native.body_presets, *counts, keywords={"dry_run": dry_run, **options}))
