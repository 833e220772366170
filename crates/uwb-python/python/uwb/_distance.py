"""Path loss against distance, and distance from responses."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from uwb import _arrays, _native
from uwb._arrays import Path, is_path
from uwb._calls import call
from uwb._model import Model, as_model
from uwb._options import Control, Reader, Receiver
from uwb._reading import Files, Source, as_responses, listed, paths_in
from uwb._responses import Responses, with_instrument
from uwb._results import Result


def path_loss(
    source: Files | Sequence[Responses] | ArrayLike,
    distances_m: ArrayLike | None = None,
    *,
    link: str | ArrayLike | None = None,
    column: str | int | None = None,
    distance_column: str | int | None = None,
    distance_unit_m: float | None = None,
    reading: Reader | None = None,
    **options: Unpack[Control],
) -> Result:
    """Fits the log-distance law of path loss, with its shadowing, like `uwb pathloss`.

    Args:
        source: Losses in decibels; a list with the responses of each area; or files: a table of distances and losses
            or levels, or tables or sweeps with the distance in their name, as in 10m.csv.
        distances_m: The distance of each loss, area or file.
        link: Which rows are repeats of one link: "distance", "none", a table's column, or a value for each loss.
            By default their scatter decides.
        column: A table's column of losses or levels, by name or by number from 0.
        distance_column: Its column of distances.
        distance_unit_m: The metres in the unit of that column, such as 0.3048 for feet.
        reading: The keywords of `read`, for files.
    """
    given = listed(source)
    distances = [] if distances_m is None else _arrays.real_vector(distances_m, "distances_m").tolist()
    links = None if link is None or isinstance(link, str) else _arrays.label(link, "link")
    keywords = {
        "link": link if isinstance(link, str) else None,
        "column": None if column is None else str(column),
        "distance_column": None if distance_column is None else str(distance_column),
        "distance_unit_m": distance_unit_m,
        **with_instrument(reading or {}),
        **options,
    }
    members = given if isinstance(given, list | tuple) else [given]
    is_files = all(map(is_path, members))
    is_areas = all(isinstance(member, Responses) for member in members)
    if distances_m is None and not is_files:
        raise TypeError("losses and responses in memory need distances_m")
    if links is not None and (is_files or is_areas):
        raise TypeError("a link for each row is for losses in an array; for a table, name its column")
    if is_files:
        return Result(call(_native.path_loss_of_files, paths_in(given), distances, keywords=keywords))
    if is_areas:
        outcome = call(
            _native.path_loss_of_responses, [area._parts() for area in members], distances, keywords=keywords
        )
        return Result(outcome, [warning for area in members for warning in area.warnings])
    losses_db = _arrays.real_vector(given, "the losses")
    return Result(call(_native.path_loss_of_losses, losses_db, distances, links, keywords=keywords))


class Ranges(Result):
    """What `range` returns. `range_m` has the default estimator's range for each response."""

    def save_classifier(self, path: Path) -> None:
        """Writes the line-of-sight classifier that was trained, for `classifier=` or the command's --classifier."""
        if "classifier.toml" not in self._model_files:
            raise ValueError("no classifier was trained: give label, and see the warnings")
        _native.write_text(path, self._model_files["classifier.toml"])


def range(
    source: Source,
    *,
    truth: str | ArrayLike | None = None,
    label: str | None = None,
    los: str | int | None = None,
    link: str | None = None,
    classifier: Path | None = None,
    chip_range: str | None = None,
    chip_first_path: str | None = None,
    chip_offset_s: float | None = None,
    bandwidth_hz: float | None = None,
    reading: Reader | None = None,
    **options: Unpack[Receiver],
) -> Ranges:
    """The range of each response and how wrong it is, like `uwb range`. For a model, see `range_study`.

    Args:
        source: Responses, or anything that `read` takes. Unless they bring a chip's range, delay 0 is the sending.
        truth: The true range in metres, for all responses or for each; or the label that holds it.
        label: The label of classes: errors are grouped by it, and a classifier is trained on it.
        los: Its value for a line of sight. By default "LOS"; 0 in a label called NLOS; 1 in one called LOS.
        link: The label that is the same for the repeats of one link; or "file" or "folder".
        classifier: A saved classifier to apply, in place of training one.
        chip_range, chip_first_path: The labels of the chip's range and first-path index; by default by their names.
        chip_offset_s: How long after the chip's index a path peaks; by default the median over the responses.
        bandwidth_hz: The bandwidth of the pulse; by default it is estimated.
        reading: The keywords of `read`, for a source that is yet to be read.
        pulse: "ideal", "gaussian", "rrc[:ROLL_OFF]" or "rc[:ROLL_OFF]"; by default it is estimated.
        false_alarm: The probability that noise passes for a path in one response; 1e-6 by default.
        search_back_s: How far ahead of a path to look for an earlier one; 200 ns by default.
        dynamic_range_db: How far under the strongest path the first may be; 30 by default.
    """
    if isinstance(source, Model):
        raise TypeError("range is for responses; range_study tries a receiver on a model")
    responses = as_responses(source, reading, options, [label, link])
    parts = responses._parts()
    if truth is not None and np.ndim(truth) > 0:
        parts["labels"].append(("true range (m)", _arrays.real_vector(truth, "truth")))
        truth = "true range (m)"
    keywords = {
        "truth": truth,
        "label": label,
        "los": los if los is None or isinstance(los, str) else f"{los:g}",
        "link": link,
        "classifier": classifier,
        "chip_range": chip_range,
        "chip_first_path": chip_first_path,
        "chip_offset_s": chip_offset_s,
        "bandwidth_hz": bandwidth_hz,
        **options,
    }
    return Ranges(call(_native.range, parts, keywords=keywords), responses.warnings)


def range_study(
    models: Model | Path | Sequence[Model | Path],
    *,
    snr_db: ArrayLike | None = None,
    distance_m: float | None = None,
    band_hz: tuple[float, float] | None = None,
    channel: int | None = None,
    sample_period_s: float | None = None,
    count: int | None = None,
    seed: int = 0,
    **options: Unpack[Receiver],
) -> Result:
    """Tries the receiver on a model, like `uwb range MODEL`. Several models give `studies`, one for each.

    Args:
        models: Models, or the names of presets or files.
        snr_db: The values of E/N0, a response's energy over the noise of a tap; by default 0 to 40 in steps of 5.
        distance_m: The true range.
        band_hz, channel: The band, or the number of an IEEE 802.15.4 UWB channel; by default the model's own.
        sample_period_s: The time between taps.
        count: The number of realisations; by default enough for 500 responses.
        seed: Decides the channels and the noise.

    It also takes `pulse`, `false_alarm`, `search_back_s` and `dynamic_range_db`, as `range` does.
    """
    members: Any = models if isinstance(models, list | tuple) else [models]
    if not members:
        raise ValueError("no model was given")
    keywords = {
        "snr_db": None if snr_db is None else _arrays.real_vector(snr_db, "snr_db").tolist(),
        "distance_m": distance_m,
        "band_hz": band_hz,
        "channel": channel,
        "sample_period_s": sample_period_s,
        "count": count,
        "seed": seed,
        **options,
    }
    return Result(call(_native.study, [as_model(model)._native for model in members], keywords=keywords))
