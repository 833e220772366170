//! Real passband captures to complex baseband.

use std::ops::Range;

use uwb_core::{Ensemble, Error, ImpulseResponses, Note, Quantity, Sweeps, Window};

use crate::prepare::{Floor, TAPS_PER_INDEPENDENT, signal_taps};

/// The share of energy that may be cut off each edge of the band.
const EDGE_SHARE: f64 = 5e-4;

/// Whether these are samples of an oscillating real signal, and not magnitudes or baseband.
pub(crate) fn is_passband(cir: &ImpulseResponses) -> bool {
    let responses = cir.responses();
    responses.points() >= 16 && responses.is_real() && responses.as_slice().iter().any(|h| h.re < 0.0)
}

/// The analytic signal over the band that holds the energy, sampled at that band's own rate.
pub(crate) fn to_baseband(passband: &ImpulseResponses) -> Result<(Ensemble, Note), Error> {
    let spectrum = positive_spectrum(passband)?;
    let band = occupied(&net_of_noise(spectrum.responses().mean_power()));
    let (low_hz, high_hz) = (spectrum.frequency_hz()[band.start], spectrum.frequency_hz()[band.end - 1]);
    let mut occupied = spectrum.sub_band(low_hz, high_hz)?;
    // Twice the positive half is the analytic signal, whose magnitude is the envelope.
    let gain = 2.0 * band.len() as f64 / passband.responses().points() as f64;
    occupied.values_mut().iter_mut().for_each(|h| *h *= gain);

    let cir = occupied.to_impulse_responses(Window::Rectangular)?;
    let baseband = cir.starting_at(passband.delay_s().start())?;
    let message = format!(
        "The samples are real, so they were taken as passband and turned into complex baseband over {} to {}, which holds 99.9% of their energy above the noise.",
        Quantity(low_hz, "Hz"),
        Quantity(high_hz, "Hz")
    );
    Ok((baseband.into(), Note::new("baseband", message)))
}

/// The spectrum of real samples above 0 Hz, with delay counted from the first sample.
pub(crate) fn positive_spectrum(real: &ImpulseResponses) -> Result<Sweeps, Error> {
    let cir = ImpulseResponses::new(real.delay_s(), None, real.responses().clone())?;
    let spectrum = cir.starting_at(0.0)?.to_sweeps()?;
    spectrum.sub_band(0.5 / real.delay_s().extent(), 1.0 / real.delay_s().step())
}

/// A scope samples far more band than its pulse fills, and the noise there can outweigh the
/// pulse's skirts.
fn net_of_noise(power: Vec<f64>) -> Vec<f64> {
    let Some(floor) = Floor::of(&power, TAPS_PER_INDEPENDENT) else { return power };
    let tones = power.iter().zip(signal_taps(&power, Some(floor)));
    tones.map(|(power, is_signal)| if is_signal { power - floor.power } else { 0.0 }).collect()
}

/// The tones between the two edges; at least two, so that they have a step.
fn occupied(power: &[f64]) -> Range<usize> {
    let allowed = EDGE_SHARE * power.iter().sum::<f64>();
    let negligible = |from_edge: &mut dyn Iterator<Item = &f64>| {
        let mut cut = 0.0;
        let within = from_edge.take_while(|&&p| {
            cut += p;
            cut <= allowed
        });
        within.count()
    };
    let first = negligible(&mut power.iter()).min(power.len() - 2);
    first..(power.len() - negligible(&mut power.iter().rev())).max(first + 2)
}
