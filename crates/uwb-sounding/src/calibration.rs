//! Taking the instrument out of a recording.

use std::f64::consts::TAU;

use uwb_core::{
    Complex64, Ensemble, Error, Grid, ImpulseResponses, Note, Quantity, Responses, Sweeps, check,
};

use crate::baseband::positive_spectrum;
use crate::numeric::{energy, from_db, is_magnitudes, peak};

/// A pulse sounds the band where it is within this many decibels of its peak.
const PULSE_BAND_DB: f64 = 20.0;

/// One period of a pseudonoise sounding sequence.
#[derive(Clone, Debug, PartialEq)]
pub struct Sequence {
    chips: Vec<Complex64>,
    chip_period_s: Option<f64>,
}

impl Sequence {
    /// Chips of 0 and 1 are read as −1 and +1. With no period given, a chip lasts one sample.
    ///
    /// # Errors
    /// Fails for under three chips, a chip that is not finite, or a period that is not positive.
    pub fn new(mut chips: Vec<Complex64>, chip_period_s: Option<f64>) -> Result<Self, Error> {
        check::at_least("chips", chips.len(), 3)?;
        check::positive("the energy of the sequence", chips.iter().map(Complex64::norm_sqr).sum())?;
        chip_period_s.map(|period_s| check::positive("chip_period_s", period_s)).transpose()?;
        if chips.iter().all(|&chip| chip == Complex64::ZERO || chip == Complex64::ONE) {
            chips.iter_mut().for_each(|chip| *chip = 2.0 * *chip - 1.0);
        }
        Ok(Self { chips, chip_period_s })
    }
}

/// What to take out of a recording, in the order of the fields. The default takes out nothing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// Whether sweeps on an uneven grid are resampled.
    pub resample: bool,
    /// A recording of the empty room, made in the same way. The mean of its responses is
    /// subtracted from every response.
    pub background: Option<Ensemble>,
    /// The sequence that captures are correlated with, after averaging their whole periods.
    pub sequence: Option<Sequence>,
    /// The instrument alone: a sweep through its cables, or a capture of its pulse. Several
    /// responses are averaged.
    pub reference: Option<Ensemble>,
    /// How far under the reference's peak the division stops boosting: 40 dB by default.
    pub regularisation_db: f64,
    /// A delay to subtract from every path.
    pub cable_delay_s: Option<f64>,
}

impl Default for Calibration {
    fn default() -> Self {
        Self {
            resample: false,
            background: None,
            sequence: None,
            reference: None,
            regularisation_db: 40.0,
            cable_delay_s: None,
        }
    }
}

/// A recording with the instrument taken out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibrated {
    /// The channel. Deconvolving a pulse gives sweeps over the pulse's band.
    pub ensemble: Ensemble,
    /// What was done.
    pub steps: Vec<Note>,
    /// Where it could not be done well.
    pub warnings: Vec<Note>,
}

impl Calibration {
    /// With [`resample`](field@Self::resample) set.
    #[must_use]
    pub fn with_resample(self, resample: bool) -> Self {
        Self { resample, ..self }
    }

    /// With [`background`](field@Self::background) set.
    #[must_use]
    pub fn with_background(self, background: Ensemble) -> Self {
        Self { background: Some(background), ..self }
    }

    /// With [`sequence`](field@Self::sequence) set.
    #[must_use]
    pub fn with_sequence(self, sequence: Sequence) -> Self {
        Self { sequence: Some(sequence), ..self }
    }

    /// With [`reference`](field@Self::reference) set.
    #[must_use]
    pub fn with_reference(self, reference: Ensemble) -> Self {
        Self { reference: Some(reference), ..self }
    }

    /// With [`regularisation_db`](field@Self::regularisation_db) set.
    #[must_use]
    pub fn with_regularisation_db(self, regularisation_db: f64) -> Self {
        Self { regularisation_db, ..self }
    }

    /// With [`cable_delay_s`](field@Self::cable_delay_s) set.
    #[must_use]
    pub fn with_cable_delay_s(self, cable_delay_s: f64) -> Self {
        Self { cable_delay_s: Some(cable_delay_s), ..self }
    }

    /// Applies each step that is set.
    ///
    /// # Errors
    /// Fails if the background, the reference or the sequence does not match the recording's kind or axis.
    pub fn apply(&self, ensemble: Ensemble) -> Result<Calibrated, Error> {
        let floor = from_db(-check::non_negative("regularisation_db", self.regularisation_db)?.min(300.0));
        let mut result = Calibrated { ensemble, steps: Vec::new(), warnings: Vec::new() };
        if let Some(background) = &self.background {
            result.subtract(background)?;
        }
        if let Some(sequence) = &self.sequence {
            result.correlate(sequence, floor)?;
        }
        if let Some(reference) = &self.reference {
            // A reference taken through the same sounder is a capture of the sequence too.
            let sounder = Self {
                sequence: self.sequence.clone(),
                regularisation_db: self.regularisation_db,
                ..Self::default()
            };
            result.divide(&sounder.apply(reference.clone())?.ensemble, floor)?;
        }
        if let Some(delay_s) = self.cable_delay_s {
            result = result.advanced(check::finite("cable_delay_s", delay_s)?)?;
        }
        if let Ensemble::Sweeps(sweeps) = &result.ensemble
            && self.resample
            && matches!(sweeps.grid_hz(), Err(Error::UnevenGrid { .. }))
        {
            result.ensemble = sweeps.resampled()?.into();
            let message = format!("The uneven grid was resampled to {}.", result.ensemble.describe_axis());
            result.steps.push(Note::new("resampled", message));
        }
        Ok(result)
    }
}

impl Calibrated {
    fn subtract(&mut self, background: &Ensemble) -> Result<(), Error> {
        if !(has_phase(&self.ensemble) && has_phase(background)) {
            let cause = "a background is subtracted as a field, which takes phase, and these are magnitudes";
            return Err(Error::Unsuitable(cause.to_owned()));
        }
        self.ensemble.select(&[0])?.append(background)?;
        let empty_room = background.responses().mean();
        let before = energy(self.ensemble.responses().as_slice());
        let values = match &mut self.ensemble {
            Ensemble::Sweeps(sweeps) => sweeps.values_mut(),
            Ensemble::ImpulseResponses(cir) => cir.values_mut(),
        };
        values.iter_mut().zip(empty_room.iter().cycle()).for_each(|(h, empty)| *h -= empty);
        let left = energy(values) / before;
        let message = format!(
            "Subtracted the background, the mean of {} responses, which leaves {:.3}% of the energy.",
            background.responses().count(),
            100.0 * left
        );
        self.steps.push(Note::new("background", message));
        if left > 1.0 {
            let message = "Subtracting the background added energy: it does not share the recording's phase and \
                timing, or is not of the same room.";
            self.warnings.push(Note::new("background_differs", message));
        }
        Ok(())
    }

    fn divide(&mut self, reference: &Ensemble, floor: f64) -> Result<(), Error> {
        let (mut sweeps, instrument, what) = match (&self.ensemble, reference) {
            (Ensemble::Sweeps(sweeps), Ensemble::Sweeps(instrument)) => {
                let instrument =
                    if sweeps.has_phase() { instrument.clone() } else { instrument.clone().without_phase() };
                self.ensemble.select(&[0])?.append(&instrument.clone().into())?;
                (sweeps.clone(), instrument, "Divided by the reference sweep")
            }
            (Ensemble::ImpulseResponses(captures), Ensemble::ImpulseResponses(pulse)) => {
                let (sweeps, instrument) = pulse_spectra(captures, pulse)?;
                (
                    sweeps,
                    instrument,
                    "Deconvolved with the reference pulse, over the band where it is within 20 dB of its peak",
                )
            }
            _ => {
                return Err(Error::GridMismatch {
                    expected: self.ensemble.describe_axis(),
                    found: reference.describe_axis(),
                });
            }
        };
        let limited = divide_regularised(&mut sweeps, &instrument.responses().mean(), floor)?;
        self.ensemble = sweeps.into();
        self.steps.push(Note::new("reference", format!("{what}: {}.", self.ensemble.describe_axis())));
        self.warn_of_weak_tones(limited, "reference");
        Ok(())
    }

    /// Circular correlation, with the sequence's own sidelobes divided out.
    fn correlate(&mut self, sequence: &Sequence, floor: f64) -> Result<(), Error> {
        let Ensemble::ImpulseResponses(captures) = &self.ensemble else {
            return Err(Error::Unsuitable(
                "a sequence is correlated with captures in time, and these are sweeps".to_owned(),
            ));
        };
        let step_s = captures.delay_s().step();
        let per_chip = sequence.chip_period_s.map_or(1.0, |period_s| period_s / step_s);
        let exact = per_chip * sequence.chips.len() as f64;
        let whole = (exact - exact.round()).abs() < 0.01 && per_chip > 0.999;
        check::that(
            "a period of the sequence, in samples,",
            exact,
            whole,
            "a whole number, and at least one a chip",
        )?;
        let period = exact.round() as usize;
        check::at_least("samples for a period of the sequence", captures.responses().points(), period)?;

        let periods = captures.responses().points() / period;
        let folded = captures.responses().rows().flat_map(|row| {
            (0..period).map(move |at| {
                row.chunks_exact(period).map(|turn| turn[at]).sum::<Complex64>() / periods as f64
            })
        });
        let delay_s = Grid::new(0.0, step_s, period)?;
        let mut sweeps =
            ImpulseResponses::new(delay_s, captures.centre_hz(), Responses::new(folded.collect(), period)?)?
                .to_sweeps()?;
        let limited = divide_regularised(&mut sweeps, &chip_spectrum(&sequence.chips, period)?, floor)?;

        let mut values =
            sweeps.to_impulse_responses(uwb_core::Window::Rectangular)?.responses().as_slice().to_vec();
        if captures.responses().is_real() && sequence.chips.iter().all(|chip| chip.im == 0.0) {
            values.iter_mut().for_each(|h| h.im = 0.0);
        }
        let message = format!(
            "Correlated with the sequence of {} chips, averaging {periods} whole periods and leaving out the last {} samples.",
            sequence.chips.len(),
            captures.responses().points() % period
        );
        self.ensemble =
            ImpulseResponses::new(delay_s, captures.centre_hz(), Responses::new(values, period)?)?.into();
        self.steps.push(Note::new("sequence", message));
        self.warn_of_weak_tones(limited, "sequence");
        Ok(())
    }

    fn advanced(mut self, delay_s: f64) -> Result<Self, Error> {
        self.ensemble = match self.ensemble {
            Ensemble::Sweeps(sweeps) if !sweeps.has_phase() => return Err(Error::NoPhase),
            Ensemble::Sweeps(mut sweeps) => {
                let turns: Vec<Complex64> =
                    sweeps.frequency_hz().iter().map(|f| Complex64::cis(TAU * f * delay_s)).collect();
                sweeps.values_mut().iter_mut().zip(turns.iter().cycle()).for_each(|(h, turn)| *h *= turn);
                sweeps.into()
            }
            Ensemble::ImpulseResponses(cir) => {
                let start_s = cir.delay_s().start() - delay_s;
                cir.starting_at(start_s)?.into()
            }
        };
        self.steps
            .push(Note::new("cable_delay", format!("Removed a cable delay of {}.", Quantity(delay_s, "s"))));
        Ok(self)
    }

    fn warn_of_weak_tones(&mut self, limited: usize, divisor: &str) {
        if limited > 0 {
            let message = format!(
                "The {divisor} is too weak to divide by at {limited} tones, where the channel reads low."
            );
            self.warnings.push(Note::new("weak_reference", message));
        }
    }
}

fn has_phase(ensemble: &Ensemble) -> bool {
    match ensemble {
        Ensemble::Sweeps(sweeps) => sweeps.has_phase(),
        Ensemble::ImpulseResponses(cir) => !is_magnitudes(cir.responses()),
    }
}

/// `H = Y P* / max(|P|², floor · max |P|²)`: plain division wherever the divisor is strong.
/// Returns the number of tones where it is not.
fn divide_regularised(sweeps: &mut Sweeps, divisor: &[Complex64], floor: f64) -> Result<usize, Error> {
    let power: Vec<f64> = divisor.iter().map(Complex64::norm_sqr).collect();
    let least = floor * check::positive("the power of the reference", peak(&power).1)?;
    let inverse: Vec<Complex64> =
        divisor.iter().zip(&power).map(|(p, power)| p.conj() / power.max(least)).collect();
    sweeps.values_mut().iter_mut().zip(inverse.iter().cycle()).for_each(|(y, inverse)| *y *= inverse);
    Ok(power.iter().filter(|&&power| power < least).count())
}

/// The spectra of captures and of their pulse, on one grid over the pulse's band.
fn pulse_spectra(captures: &ImpulseResponses, pulse: &ImpulseResponses) -> Result<(Sweeps, Sweeps), Error> {
    let (delay_s, pulse_s) = (captures.delay_s(), pulse.delay_s());
    if (pulse_s.step() - delay_s.step()).abs() * pulse_s.points() as f64 > 0.01 * delay_s.step() {
        let period = |grid: Grid| format!("a sample every {}", Quantity(grid.step(), "s"));
        return Err(Error::GridMismatch { expected: period(delay_s), found: period(pulse_s) });
    }
    check::at_least("samples in a capture, to hold the pulse", delay_s.points(), pulse_s.points().max(4))?;
    let mut padded = pulse.responses().mean();
    padded.resize(delay_s.points(), Complex64::ZERO);
    let padded =
        ImpulseResponses::new(delay_s, captures.centre_hz(), Responses::new(padded, delay_s.points())?)?;

    let real = captures.responses().is_real() && pulse.responses().is_real();
    let spectrum = |cir: &ImpulseResponses| if real { positive_spectrum(cir) } else { cir.to_sweeps() };
    let (received, mut sent) = (spectrum(captures)?, spectrum(&padded)?);
    // The two records may start at different times after the trigger.
    let (lead_s, carrier_hz) =
        (delay_s.start() - pulse_s.start(), captures.centre_hz().filter(|_| !real).unwrap_or(0.0));
    let tones_hz = sent.frequency_hz().to_vec();
    sent.values_mut()
        .iter_mut()
        .zip(&tones_hz)
        .for_each(|(p, f)| *p *= Complex64::cis(TAU * (f - carrier_hz) * lead_s));

    let power = sent.responses().mean_power();
    let (centre, strongest) = peak(&power);
    let is_strong = |p: &&f64| **p >= strongest * from_db(-PULSE_BAND_DB);
    let low_hz = tones_hz[centre - power[..centre].iter().rev().take_while(is_strong).count()];
    let high_hz = tones_hz[centre + power[centre + 1..].iter().take_while(is_strong).count()];
    Ok((received.sub_band(low_hz, high_hz)?, sent.sub_band(low_hz, high_hz)?))
}

/// The spectrum of the chips as impulses, on the `tones` centred harmonics of their period. The
/// shape of a chip stays in the result, as the sounder's pulse.
fn chip_spectrum(chips: &[Complex64], tones: usize) -> Result<Vec<Complex64>, Error> {
    let count = chips.len();
    let own =
        ImpulseResponses::new(Grid::new(0.0, 1.0, count)?, None, Responses::new(chips.to_vec(), count)?)?
            .to_sweeps()?;
    let first = count / 2 + count - tones / 2 % count;
    Ok((0..tones).map(|tone| own.responses().row(0)[(first + tone) % count]).collect())
}
