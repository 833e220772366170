//! Time variation.

use uwb_toolkit::sounding::time_variation::Scattering;

use super::{DELAY_AXIS, NS, largest};
use crate::Report;
use crate::figure::{Figure, HeatMap, Mark, db};
use crate::page::Section;
use crate::words::{hertz, percent, seconds};

const AXIS: &str = "Doppler shift (Hz)";
const LEVEL: &str = "Power under the peak (dB)";
const RANGE_DB: f64 = 40.0;

pub(super) fn add(report: &mut Report, scattering: &Scattering) {
    let coherence =
        scattering.coherence_time_s.map_or_else(|| "longer than half the record".to_owned(), seconds);
    report.findings.push(format!(
        "{} of the power is static. The rest has a Doppler spread of {} about {}, and its coherence time is {coherence}.",
        percent(scattering.static_share),
        hertz(scattering.doppler_spread_hz),
        hertz(scattering.mean_doppler_hz)
    ));
    let shifts = edges(&scattering.doppler_hz, 1.0);
    let function = levels(edges(&scattering.delay_s, NS), shifts, &scattering.scattering_function);
    let by_shift: Vec<Vec<f64>> = (0..scattering.doppler_hz.len())
        .map(|bin| scattering.spectrogram.iter().map(|row| row[bin]).collect())
        .collect();
    let track = scattering.segment_time_s.iter().copied().zip(scattering.segment_doppler_hz.iter().copied());
    let peak = largest(&scattering.doppler_spectrum);
    let spectrum = scattering
        .doppler_hz
        .iter()
        .zip(&scattering.doppler_spectrum)
        .map(|(shift_hz, power)| (*shift_hz, db(power / peak)));
    let correlation = &scattering.time_frequency_correlation;
    let lags = |count: usize| (-0.5, count as f64 - 0.5);
    let correlation = HeatMap {
        x_range: lags(correlation[0].len()),
        y_range: lags(correlation.len()),
        rows: correlation.clone(),
        label: "Correlation".to_owned(),
    };

    let in_time = "Doppler spectrum against time. A path that shortens has a positive shift.";
    report.sections.push(
        Section::new("Time variation")
            .text("The mean over time is removed first. Shifts beyond half the snapshot rate alias.")
            .figure(Figure::new("doppler-spectrum", "Doppler spectrum.", AXIS, LEVEL).with(
                Mark::Line,
                "",
                spectrum,
            ))
            .figure(Figure::new("spectrogram", in_time, "Time (s)", AXIS).with_heat_map(levels(
                edges(&scattering.segment_time_s, 1.0),
                shifts,
                &by_shift,
            )))
            .figure(Figure::new("doppler-track", "Mean Doppler shift against time.", "Time (s)", AXIS).with(
                Mark::Line,
                "",
                track,
            ))
            .figure(
                Figure::new("scattering-function", "Scattering function.", DELAY_AXIS, AXIS)
                    .with_heat_map(function),
            )
            .figure(
                Figure::new(
                    "time-frequency-correlation",
                    "Time-frequency correlation.",
                    "Lag (tones)",
                    "Lag (snapshots)",
                )
                .with_heat_map(correlation),
            ),
    );
}

/// The outer edges of cells with these even centres.
fn edges(centres: &[f64], scale: f64) -> (f64, f64) {
    let half = centres.get(1).map_or(0.5 / scale, |second| 0.5 * (second - centres[0]));
    (scale * (centres[0] - half), scale * (centres[centres.len() - 1] + half))
}

fn levels(x_range: (f64, f64), y_range: (f64, f64), powers: &[Vec<f64>]) -> HeatMap {
    let peak = largest(&powers.concat());
    let rows = powers.iter().map(|row| row.iter().map(|power| db(power / peak).max(-RANGE_DB)).collect());
    HeatMap { x_range, y_range, rows: rows.collect(), label: LEVEL.to_owned() }
}
