//! Any ensemble as taps in which a first path can be sought.

use uwb_core::matrix::mean;
use uwb_core::{Complex64, Ensemble, Error, ImpulseResponses, Note, Quantity, Sweeps, Window};

use crate::measurement::{ensure_copies, ensure_room};

/// Taps at the end of a sweep's period that are put ahead of delay 0, for the rise of a path that lies there.
const LEAD_TAPS: usize = 12;
/// Parts into which the positive frequencies of real samples are cut, to see where their power lies.
const PARTS: usize = 64;
/// Real samples have a carrier if their lowest part is this far (6 dB) under their strongest.
const PASSBAND_DIP: f64 = 0.25;

pub(super) fn of(ensemble: Ensemble, steps: &mut Vec<Note>) -> Result<ImpulseResponses, Error> {
    match ensemble {
        Ensemble::Sweeps(ref sweeps) => {
            ensure_copies("ranging", &ensemble, 1.0)?;
            transformed(sweeps, steps)
        }
        Ensemble::ImpulseResponses(cir) => {
            let is_signed = || cir.responses().as_slice().iter().any(|tap| tap.re < 0.0);
            if !(cir.responses().is_real() && is_signed()) {
                return Ok(cir);
            }
            let Some(analytic) = analytic(&cir)? else { return Ok(cir) };
            let message =
                "The samples are real and have a carrier, so paths were sought in their analytic signal.";
            steps.push(Note::new("baseband", message));
            Ok(analytic)
        }
    }
}

fn transformed(sweeps: &Sweeps, steps: &mut Vec<Note>) -> Result<ImpulseResponses, Error> {
    let mut cir = sweeps.to_impulse_responses(Window::Rectangular)?;
    let delay_s = cir.delay_s();
    let lead = LEAD_TAPS.min(delay_s.points() / 8);
    cir.values_mut().chunks_exact_mut(delay_s.points()).for_each(|row| row.rotate_right(lead));
    let start_s = -(lead as f64) * delay_s.step();
    let message = format!(
        "Transformed to delays from {} to {}; a path beyond them wraps round.",
        Quantity(start_s, "s"),
        Quantity(start_s + delay_s.extent(), "s")
    );
    steps.push(Note::new("transform", message));
    cir.starting_at(start_s)
}

/// The samples without their negative frequencies; `None` if they are baseband.
fn analytic(real: &ImpulseResponses) -> Result<Option<ImpulseResponses>, Error> {
    // The spectrum and its transform are held at once.
    ensure_room("ranging", 2.0 * real.responses().as_slice().len() as f64, "take fewer responses at once")?;
    let taps = real.delay_s().points();
    let mut spectrum = real.clone().starting_at(0.0)?.to_sweeps()?;
    let first_positive = taps / 2 + 1;
    let power = spectrum.responses().mean_power();
    let parts: Vec<f64> = power[first_positive.min(taps)..]
        .chunks(taps.div_ceil(2 * PARTS))
        .map(|part| mean(part.iter().copied()))
        .collect();
    let strongest = parts.iter().copied().fold(0.0, f64::max);
    if parts.first().is_none_or(|&lowest| lowest >= PASSBAND_DIP * strongest) {
        return Ok(None);
    }
    spectrum.values_mut().chunks_exact_mut(taps).for_each(|row| row[..first_positive].fill(Complex64::ZERO));
    let (_, _, responses) = spectrum.to_impulse_responses(Window::Rectangular)?.into_parts();
    ImpulseResponses::new(real.delay_s(), None, responses).map(Some)
}
