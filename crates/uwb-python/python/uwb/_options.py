"""The keywords that several functions share. None stands for the default throughout."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal, TypedDict

from numpy.typing import ArrayLike

from uwb._arrays import Path

if TYPE_CHECKING:
    from uwb._responses import Responses


class Control(TypedDict, total=False):
    #: True for a bar on standard error, or a function of the stage's name, its units done and its units in all.
    progress: bool | Callable[[str, int, int], object] | None
    #: By default one for each core. Results do not depend on it.
    threads: int | None


class TableReading(TypedDict, total=False):
    values: Literal["amplitude", "power", "db", "loss"] | None
    columns: str | Sequence[str] | None
    first_row: Literal["names", "data"] | None
    sheet: str | None


class Reading(TableReading, total=False):
    variable: str | None
    parameter: str | None
    band_hz: tuple[float, float] | None
    sample_period_s: float | None
    axis: int | None
    axis_unit: str | None
    phase_unit: Literal["deg", "rad"] | None
    pairs: Literal["re-im", "mag-phase", "none"] | None
    first_path: str | None
    frame_taps: int | None
    sample_type: Literal["int16", "int18", "int32", "float32"] | None
    dummy_bytes: int | None
    merge_repeats: bool
    subfolders: bool
    label_files: bool
    skip_bad: bool


class Calibration(TypedDict, total=False):
    reference: "Path | Responses | None"
    reference_variable: str | None
    background: "Path | Responses | None"
    background_variable: str | None
    sequence: Path | ArrayLike | None
    chip_period_s: float | None
    regularization_db: float | None
    cable_delay_s: float | None
    resample: bool


class Preparation(TypedDict, total=False):
    raw: bool
    window: str | None
    gate_s: tuple[float, float] | None
    align: bool | None
    normalize: Literal["none", "response", "ensemble"] | None
    threshold_db: float | None


class Positions(TypedDict, total=False):
    spacing_m: float | None
    per_rail: int | None
    positions_m: ArrayLike | None


class Candidates(TypedDict, total=False):
    families: str | Sequence[str] | None
    criterion: Literal["aic", "aicc", "bic", "mdl"] | None


class Channel(TypedDict, total=False):
    seed: int
    band_hz: tuple[float, float] | None
    channel: int | None
    points: int | None
    sample_period_s: float | None
    passband: bool
    lead_s: float | None
    normalize: Literal["none", "realization", "ensemble"] | None
    distance_m: float | None
    snr_db: float | None


class Sampling(Channel, total=False):
    domain: Literal["sweeps", "taps", "rays"] | None
    pulse: Path | ArrayLike | None
    as_measured: bool
    vna_bandwidth_hz: float | None
    vna_dwell_s: float | None
    vna_noise_db: float | None


class Receiver(Control, total=False):
    false_alarm: float | None
    search_back_s: float | None
    dynamic_range_db: float | None
    pulse: str | None


class Reader(Reading, Calibration, total=False):
    pass


class ReadOptions(Reader, Control, total=False):
    pass


class InfoOptions(Reading, Control, total=False):
    pass


class CalibrateOptions(Calibration, Control, total=False):
    pass


class PrepareOptions(Preparation, Control, total=False):
    pass


class FitOptions(Candidates, TableReading, Control, total=False):
    pass


class AnalyzeOptions(Preparation, Candidates, Positions, Control, total=False):
    steps: int | None
    fractions: Sequence[float] | None
    snr_db: float | None
    tested: int | None
    bootstrap: int | None
    order: int | None
    interval_s: float | None
    seed: int


class ExtractOptions(Preparation, Positions, Control, total=False):
    seed: int
    link: str | None
    distance: str | None
    method: Literal["simulation", "procedure"] | None
    clusters: Path | Sequence[Sequence[float]] | None
    rank: int | None
    detection_db: float | None
    max_scatterers: int | None
    dirac: bool | None
    criterion: Literal["mdl", "aic"] | None
    max_paths: int | None


class SimulateOptions(Sampling, Control, total=False):
    pass


class ApplyOptions(Channel, Control, total=False):
    pass
