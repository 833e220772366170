"""Channel models."""

from collections.abc import Sequence
from typing import Any, Self, Unpack

from numpy.typing import ArrayLike

from uwb import _arrays, _native
from uwb._arrays import Path
from uwb._calls import call, control
from uwb._options import Control, Sampling, SimulateOptions
from uwb._records import Rows
from uwb._results import Result
from uwb._simulation import Simulation, whole


class Model:
    """A channel model: a preset, a model file, or what `extract` gives. It cannot be changed, and can be pickled.

    Args:
        name: The name or alias of a preset, such as "4a-cm3" or "office-los" (see `models`), or the path of a file.
    """

    def __init__(self, name: Path) -> None:
        self._native = _native.Model.load(name)

    @classmethod
    def _of(cls, native: _native.Model) -> Self:
        model = object.__new__(cls)
        model._native = native
        return model

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """From the text of a model file. To change a parameter, edit what `to_toml` gives."""
        return cls._of(_native.Model.from_toml(text))

    def to_toml(self) -> str:
        """The text of a model file that reads back as exactly this model."""
        return self._native.to_toml()

    def save(self, path: Path) -> None:
        """Writes that file."""
        _native.write_text(path, self.to_toml())

    def __getstate__(self) -> str:
        return self.to_toml()

    def __setstate__(self, text: str) -> None:
        self._native = _native.Model.from_toml(text, marks_edits=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_toml() == other.to_toml()

    def __hash__(self) -> int:
        return hash(self.to_toml())

    def __repr__(self) -> str:
        return f"<uwb.Model {self.name!r} of kind {self.kind}>"

    @property
    def name(self) -> str:
        """The name that simulated files record."""
        return self._native.header()[0]

    @property
    def kind(self) -> str:
        """The `kind` of its model file."""
        return self._native.header()[1]

    @property
    def description(self) -> str:
        """A line for people."""
        return self._native.header()[2]

    @property
    def band_hz(self) -> tuple[float, float]:
        """The band that is simulated unless another is asked for."""
        return self._native.header()[3]

    def prepare(self, **options: Unpack[Sampling]) -> Simulation:
        """Checks the options and plans the rendering once, for many runs or single draws.

        Args:
            seed: With its index, this decides a realisation; 0 by default.
            domain: "sweeps", "taps" or "rays". By default taps if an option of taps is given or the model is one of
                taps, and otherwise sweeps.
            band_hz, channel: The band, or the number of an IEEE 802.15.4 UWB channel; by default the model's own.
            points: The tones or taps of a response; by default enough for the model's delays.
            sample_period_s: The time between taps; by default the longest that the pulse allows.
            pulse: "ideal", "gaussian", "rrc" or "rrc:ROLL_OFF"; a file; or samples `sample_period_s` apart, whose
                strongest is at time 0.
            passband: Real samples with the carrier, in place of complex baseband.
            lead_s: How long before delay 0 the taps start.
            normalize: "none", "realization" or "ensemble"; by default as the model says.
            distance_m: Adds the time of flight and, if the model has one, the path gain.
            snr_db: Adds white noise.
            as_measured: What a site's sounder would have recorded: its domain, grid, level, spectrum and noise.
            vna_bandwidth_hz, vna_dwell_s: Smooths sweeps as an analyser with this IF bandwidth and time on a tone does.
            vna_noise_db: Adds its noise: the density in 1 Hz relative to the transmitted power.
        """
        return Simulation(self, **options)

    def simulate(self, count: int = 100, *, first: int = 0, **options: Unpack[SimulateOptions]) -> Any:
        """Realisations `first` to `first + count - 1`, like `uwb simulate`, with the keywords of `prepare`.

        Returns:
            `Sweeps` (see their `ctf`), `ImpulseResponses` (`cir`) or `Rays`, by the domain.
        """
        running = control(options)
        sampling: dict[str, Any] = {name: value for name, value in options.items() if name not in running}
        return self.prepare(**sampling).simulate(count, first=first, **running)

    def with_components(self, components: str | Sequence[str]) -> Self:
        """The outdoor geometry model with only these of "line-of-sight", "scatterers" and "diffuse"."""
        return self._of(
            self._native.with_components(components.split(",") if isinstance(components, str) else components)
        )

    def with_map(self, *, seed: int = 0, index: int = 0) -> Self:
        """The outdoor geometry model that holds the map of one realisation, to edit or to simulate again."""
        return self._of(self._native.with_map(whole(seed, "seed"), whole(index, "index")))

    def with_route(self, route_m: ArrayLike) -> Self:
        """That map, evaluated at these points: a row of x and y for each, with the base station at the origin."""
        points = _arrays.numbers(route_m, "route_m")
        if points.ndim != 2 or points.shape[1] != 2:
            raise ValueError(f"route_m must have a row of x and y for each point, but has the shape {points.shape}")
        return self._of(self._native.with_route(points.tolist()))

    def overview(self, count: int = 100, *, seed: int = 0, first: int = 0, **options: Unpack[Control]) -> Result:
        """Of the outdoor geometry model, the first map and the delay spreads of a run, like `uwb simulate --report`."""
        indices = whole(first, "first"), whole(count, "count", 1)
        return Result(call(self._native.overview, whole(seed, "seed"), *indices, keywords=options))


def as_model(model: Model | Path) -> Model:
    return model if isinstance(model, Model) else Model(model)


def models() -> Rows:
    """The presets, each with its name, alias, kind, band and description."""
    return Rows(Result(_native.catalogue()).to_dict()["models"])
