//! What keeps traces from being joined as responses of one channel.

use crate::names::Name;

/// Words that set a trace apart from the plain measurement, by what they make of it.
#[rustfmt::skip]
const MARKS: [(&str, &[&str]); 12] = [
    (CORRECTED, &["corrected", "corr", "calibrated", "cal", "deembedded", "compensated"]),
    ("uncorrected data", &["raw", "uncorrected", "uncal", "uncalibrated"]),
    ("a memory trace", &["mem", "memory"]),
    ("displayed values", &["formatted"]),
    ("processed data", &["math", "smoothed", "smooth", "filtered", "gated", "fit", "fitted", "normalized", "normalised"]),
    ("a statistic", &["mean", "avg", "average", "std", "stdev", "sigma", "median", "min", "max", "peak", "uncertainty", "error"]),
    ("a reference", &["ref", "reference", "thru", "through", "background", "baseline", "limit"]),
    ("a simulation", &["sim", "simulated", "simulation", "model", "theory"]),
    ("noise", &["noise", "snr"]),
    ("a reflection", &["reflection", "refl", "return"]),
    ("a trigger", &["trigger", "trig", "sync"]),
    ("another quantity", &["vswr", "swr", "impedance", "ohm", "ohms", "temperature", "temp", "humidity", "group"]),
];
pub(crate) const CORRECTED: &str = "corrected data";

/// What a name marks its trace as, if it is not the plain measurement.
pub(crate) fn mark(name: &Name) -> Option<&'static str> {
    MARKS.iter().rev().find(|(_, words)| name.has(words)).map(|(mark, _)| *mark)
}

/// Whether a name is that of a place, a direction or a count of measurements, as against a signal.
pub(crate) fn is_coordinate(name: &Name) -> bool {
    #[rustfmt::skip]
    const COORDINATES: &[&str] = &[
        "distance", "dist", "range", "height", "az", "azimuth", "el", "elevation", "rotation", "turntable", "tilt",
        "aoa", "aod", "timestamp", "id", "lat", "lon", "latitude", "longitude",
    ];
    name.parameter.is_none() && (name.has(COORDINATES) || name.words().len() > 1 && name.metres().is_some())
}

/// Whether numbered columns of this name are each a response, as `CH1` and `pos2` are.
pub(crate) fn numbers_responses(name: &Name) -> bool {
    #[rustfmt::skip]
    const RESPONSES: &[&str] = &[
        "ch", "chan", "channel", "trace", "trc", "tr", "pos", "position", "run", "meas", "measurement", "sweep",
        "capture", "response", "snapshot", "realization", "realisation", "frame", "location", "loc", "record",
    ];
    name.has(RESPONSES)
}

/// Whether numbered columns of this name are each a point of one response, as `CIR0` is.
pub(crate) fn numbers_points(name: &Name) -> bool {
    name.has(&[
        "cir",
        "tap",
        "taps",
        "sample",
        "samples",
        "bin",
        "tone",
        "subcarrier",
        "accumulator",
        "accum",
        "pdp",
    ])
}
