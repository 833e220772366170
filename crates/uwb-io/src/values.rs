//! From numbers as a file has them to linear amplitudes. Every guess at their scale is made here.

use std::f64::consts::TAU;

use uwb_core::{Complex64, Note};

use crate::error::{Parsed, Problem};
use crate::names::{Name, Part};
use crate::options::{Flag, Request};
use crate::{ErrorKind, PhaseUnit, Values};

/// What the file says of real values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    Unstated,
    /// Called a magnitude or an amplitude, which people also say of decibels.
    Magnitude,
    Linear,
    /// Called a power, which people also say of decibels.
    Power,
    Decibels,
    /// Called a loss, which is written with either sign.
    Loss,
}

impl Scale {
    pub(crate) fn of(name: &Name) -> Self {
        const LOSSES: &[&str] = &["loss", "pathloss", "attenuation", "atten", "pl", "il", "dämpfung"];
        const POWERS: &[&str] =
            &["power", "powers", "pwr", "pow", "pdp", "pdps", "apdp", "psd", "energy", "squared"];
        match name.part() {
            _ if name.has(LOSSES) => Self::Loss,
            Some(Part::Decibels) => Self::Decibels,
            _ if name.has(POWERS) || name.watts().is_some() => Self::Power,
            _ if name.volts().is_some() || name.has(&["lin", "linear", "linmag", "mlin", "voltage"]) => {
                Self::Linear
            }
            Some(Part::Magnitude) => Self::Magnitude,
            Some(Part::Real | Part::Imaginary) => Self::Linear,
            _ => Self::Unstated,
        }
    }
}

/// How a file's numbers are to be read. Until then a pair is held as one complex number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Complex,
    Polar(Scale, Option<PhaseUnit>),
    /// The rest have one number a point.
    Single(Scale),
    Phase(Option<PhaseUnit>),
    Real,
    Imaginary,
}

impl Form {
    /// As instruments write a magnitude with its phase.
    pub(crate) const fn with_degrees(scale: Scale) -> Self {
        Self::Polar(scale, Some(PhaseUnit::Degrees))
    }
}

/// What values are, once they are linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Complex,
    /// Real and never negative.
    Magnitudes,
    /// Real, of both signs.
    Samples,
    /// The rest are halves, which another file completes.
    Phases,
    RealParts,
    ImaginaryParts,
}

/// What the values are read for, which decides the guesses that are made and the warnings given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Sweeps,
    Taps,
    /// Amplitudes to be fitted: that they are is the caller's word.
    Fit,
    /// A waveform, or an array as it is stored: nothing is guessed.
    Signal,
}

/// Turns numbers of one form into linear values.
pub(crate) struct Converter<'a> {
    pub(crate) purpose: Purpose,
    /// Whether decibels are always a warning, with the code `decibels`, as they are in arrays.
    pub(crate) notes_decibels: bool,
    pub(crate) request: &'a Request<'a>,
    pub(crate) warnings: &'a mut Vec<Note>,
}

impl Converter<'_> {
    pub(crate) fn convert(&mut self, numbers: &mut [Complex64], form: Form) -> Parsed<Kind> {
        if self.request.values == Some(Values::Amplitude) {
            self.request.honour(Flag::Values);
        }
        Ok(match form {
            Form::Complex => Kind::Complex,
            Form::Real => Kind::RealParts,
            Form::Imaginary => {
                numbers.iter_mut().for_each(|number| *number = Complex64::new(0.0, number.re));
                Kind::ImaginaryParts
            }
            Form::Phase(unit) => {
                // The magnitudes that `--values` speaks of are in the other file.
                self.request.honour(Flag::Values);
                let turn = self.turn(numbers.iter().map(|number| number.re), unit);
                numbers.iter_mut().for_each(|number| *number = turn(number.re));
                Kind::Phases
            }
            Form::Polar(scale, unit) => {
                self.make_linear(numbers, scale)?;
                let turn = self.turn(numbers.iter().map(|number| number.im), unit);
                numbers.iter_mut().for_each(|number| *number = number.re * turn(number.im));
                Kind::Complex
            }
            Form::Single(scale) => {
                self.make_linear(numbers, scale)?;
                if numbers.iter().any(|number| number.re < 0.0) { Kind::Samples } else { Kind::Magnitudes }
            }
        })
    }

    /// Converts the first number of each pair.
    fn make_linear(&mut self, numbers: &mut [Complex64], scale: Scale) -> Parsed<()> {
        self.request.honour(Flag::Values);
        let values = self.request.values.unwrap_or_else(|| self.guess(numbers, scale));
        match values {
            Values::Amplitude => {}
            Values::Decibels => {
                numbers.iter_mut().for_each(|number| number.re = 10f64.powf(number.re / 20.0))
            }
            Values::Loss => numbers.iter_mut().for_each(|number| number.re = 10f64.powf(-number.re / 20.0)),
            Values::Power => {
                if let Some(negative) = numbers.iter().find(|number| number.re < 0.0) {
                    let cause = format!("the values are taken for powers, but one is {}", negative.re);
                    let remedy = "mend it, or say what they are with --values amplitude or --values db";
                    return Err(Problem::new(ErrorKind::Ambiguous, cause, remedy));
                }
                numbers.iter_mut().for_each(|number| number.re = number.re.sqrt());
            }
        }
        Ok(())
    }

    fn guess(&mut self, numbers: &[Complex64], scale: Scale) -> Values {
        let reals = || numbers.iter().map(|number| number.re);
        match scale {
            Scale::Linear => Values::Amplitude,
            Scale::Loss if 2 * reals().filter(|&value| value > 0.0).count() > numbers.len() => {
                self.warn("loss", "The values are named as a loss, and were read as decibels with their sign turned. --values db takes them as they stand.");
                Values::Loss
            }
            Scale::Decibels | Scale::Loss => {
                if self.notes_decibels {
                    self.warn(
                        "decibels",
                        "The values are named as decibels, and were made linear by 10^(x/20).",
                    );
                }
                Values::Decibels
            }
            _ if self.purpose == Purpose::Signal => Values::Amplitude,
            _ if self.look_like_decibels(numbers)
                || scale == Scale::Power && reals().any(|value| value < -1.0) =>
            {
                let code = if self.notes_decibels { "decibels" } else { "unit_guessed" };
                self.warn(code, "The values have no unit, and were read as decibels because they are negative. --values says otherwise.");
                Values::Decibels
            }
            Scale::Power => {
                self.warn("powers", "The values are named as powers, and their square roots were taken as amplitudes. --values says otherwise.");
                Values::Power
            }
            Scale::Unstated | Scale::Magnitude => {
                let is_signed = reals().any(|value| value < 0.0);
                let is_doubtful = match self.purpose {
                    Purpose::Taps if is_signed => is_lopsided(numbers),
                    Purpose::Sweeps | Purpose::Taps => scale == Scale::Unstated && !is_signed,
                    Purpose::Fit | Purpose::Signal => false,
                };
                if is_doubtful {
                    self.warn("values_guessed", "Nothing says what the real values are, and they were read as linear amplitudes. If they are powers or decibels, give --values power or --values db.");
                }
                Values::Amplitude
            }
        }
    }

    fn look_like_decibels(&self, numbers: &[Complex64]) -> bool {
        let reals = numbers.iter().map(|number| number.re);
        // A pulse that only goes down is at rest most of the time; a profile in decibels is not.
        let is_mostly_low = || 2 * reals.clone().filter(|&value| value < -1.0).count() > numbers.len();
        look_like_decibels(reals.clone()) && (self.purpose == Purpose::Sweeps || is_mostly_low())
    }

    /// `exp(j · phase)` for phases in the unit that is asked for, stated or guessed.
    fn turn(
        &mut self,
        mut phases: impl Iterator<Item = f64>,
        stated: Option<PhaseUnit>,
    ) -> fn(f64) -> Complex64 {
        /// Room for a full turn that was rounded up in print.
        const ROUNDING: f64 = 1e-3;
        self.request.honour(Flag::PhaseUnit);
        let unit = self.request.phase_unit.or(stated).unwrap_or_else(|| {
            let is_small = phases.all(|phase| phase.abs() <= TAU + ROUNDING);
            let (unit, word) =
                if is_small { (PhaseUnit::Radians, "radians") } else { (PhaseUnit::Degrees, "degrees") };
            let message = format!(
                "A phase has no unit, and was read as {word} from its values. --phase-unit says otherwise."
            );
            self.warn("unit_guessed", &message);
            unit
        });
        if unit == PhaseUnit::Degrees {
            turn_by_degrees
        } else {
            |radians| turn_by_degrees(radians.to_degrees())
        }
    }

    fn warn(&mut self, code: &str, message: &str) {
        self.warnings.push(Note::new(code, message));
    }
}

/// Passive channels have negative levels in decibels, and a linear magnitude has none.
pub(crate) fn look_like_decibels(mut values: impl Iterator<Item = f64> + Clone) -> bool {
    values.clone().all(|value| value <= 0.0) && values.any(|value| value < -1.0)
}

/// A passband capture swings about zero. With half its power in its mean, it may be decibels.
fn is_lopsided(numbers: &[Complex64]) -> bool {
    let sum: f64 = numbers.iter().map(|number| number.re).sum();
    let squares: f64 = numbers.iter().map(|number| number.re * number.re).sum();
    2.0 * sum * sum > squares * numbers.len() as f64
}

/// Exact at right angles.
fn turn_by_degrees(degrees: f64) -> Complex64 {
    let quarters = (degrees / 90.0).round();
    let rest = Complex64::cis((degrees - 90.0 * quarters).to_radians());
    rest * [Complex64::ONE, Complex64::I, -Complex64::ONE, -Complex64::I]
        [quarters.rem_euclid(4.0) as usize % 4]
}

/// What two columns of no name hold, going by their values, with that guess as a warning.
pub(crate) fn guess_pair(
    first: impl Iterator<Item = f64> + Clone,
    second: impl Iterator<Item = f64> + Clone,
) -> (Form, Note) {
    let is_degrees = second.clone().any(|x| x.abs() > 7.0) && second.clone().all(|x| x.abs() <= 360.0);
    let (form, guess) = if look_like_decibels(first.clone()) {
        (Form::Polar(Scale::Decibels, None), "decibels and phase")
    } else if is_degrees && first.clone().all(|x| (0.0..=1.0).contains(&x)) {
        (Form::with_degrees(Scale::Linear), "magnitude and degrees")
    } else {
        (Form::Complex, "real and imaginary parts")
    };
    (
        form,
        pairs_guessed(&format!(
            "No name says what two columns hold, and they were read as {guess} from their values"
        )),
    )
}

pub(crate) fn pairs_guessed(what: &str) -> Note {
    Note::new("columns_guessed", format!("{what}. --pairs says otherwise."))
}

/// The form of the pairs that `--pairs` asks for, if it asks for any.
pub(crate) fn asked_pairs(request: &Request) -> Option<Form> {
    match request.pairs? {
        crate::Pairs::RealImaginary => Some(Form::Complex),
        crate::Pairs::MagnitudePhase => Some(Form::Polar(Scale::Magnitude, None)),
        crate::Pairs::None => None,
    }
}
