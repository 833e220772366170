"""A waveform through a channel."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uwb import _arrays, _native
from uwb._arrays import Path, Reals
from uwb._calls import call
from uwb._model import Model, as_model
from uwb._options import ApplyOptions
from uwb._responses import grid
from uwb._results import Result


class Received(Result):
    """What `apply` returns."""

    #: The received samples, the channel's tail included: real in passband. None if they went to a file.
    signal: NDArray[Any] | None

    @property
    def time_s(self) -> Reals:
        """The time of each sample."""
        return grid(self.start_s, self.sample_period_s, self.samples)


def apply(
    model: Model | Path,
    signal: ArrayLike | Path,
    *,
    first: int = 0,
    centre_hz: float | None = None,
    doppler_hz: float | None = None,
    specular: bool = False,
    variable: str | None = None,
    output: Path | None = None,
    **options: Unpack[ApplyOptions],
) -> Received:
    """Passes a waveform through one realisation of a model, like `uwb apply`.

    Args:
        model: A model, or the name of a preset or a file.
        signal: The samples, which need `sample_period_s`; or a file with one signal.
        first: The index of the realisation.
        centre_hz: The carrier of a baseband waveform. The channel is drawn about it, unless a band is given.
        doppler_hz: Lets each path fade, with this greatest Doppler shift.
        specular: Gives each path one shift instead, so that it keeps its amplitude.
        variable: The waveform's array, if its file has several.
        output: A file (.npz, .mat, .csv or .npy) to stream the received waveform to, in place of memory.

    It also takes `seed`, `band_hz`, `channel`, `points`, `sample_period_s`, `passband`, `lead_s`, `normalize`,
    `distance_m` and `snr_db`, as `Model.prepare` does.
    """
    keywords = {
        "first": first,
        "centre_hz": centre_hz,
        "doppler_hz": doppler_hz,
        "specular": specular,
        "variable": variable,
        "output": output,
        **options,
    }
    sent: Any = signal
    if not _arrays.is_path(sent):
        keywords["is_complex"] = np.iscomplexobj(sent)
        sent = _arrays.complexes(_arrays.vector(sent, "signal"), "signal")
    samples, outcome = call(_native.apply, as_model(model)._native, sent, keywords=keywords)
    received = Received(outcome)
    received.signal = samples.real if samples is not None and options.get("passband") else samples
    return received
