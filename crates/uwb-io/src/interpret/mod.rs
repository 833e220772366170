//! From a file's contents to the responses that were meant, and their axis.

mod arrays;
mod traces;

use uwb_core::{Complex64, Ensemble, Grid, ImpulseResponses, Note, Quantity, Responses, Sweeps};

pub(crate) use arrays::{choose_array, merge_parts};
pub(crate) use traces::choose_traces;

use crate::contents::{Contents, Form};
use crate::error::{Parsed, Problem};
use crate::names::Domain;
use crate::{ErrorKind, ReadOptions};

/// The chosen numbers, one response after another.
pub(crate) struct Selection {
    /// The variable's name; empty for traces.
    pub(crate) name: String,
    pub(crate) values: Vec<Complex64>,
    pub(crate) points: usize,
    /// `RealImaginary` for any complex values.
    pub(crate) form: Form,
    pub(crate) axis: Option<(Domain, Vec<f64>)>,
}

pub(crate) fn select(contents: &mut Contents, options: &ReadOptions) -> Parsed<Selection> {
    if is_ray_list(contents) {
        let remedy = "`uwb extract sv` reads them; for responses, simulate without --rays";
        return Err(Problem::new(ErrorKind::RayLists, "it holds ray lists, not responses", remedy));
    }
    let selection = if contents.traces.is_empty() {
        arrays::select(contents, options)
    } else {
        traces::select(contents, options)
    }?;
    if selection.values.is_empty() {
        return Err(Problem::unsupported("the array is empty", "pick another with --var")
            .in_variable(&selection.name));
    }
    Ok(selection)
}

pub(crate) fn is_ray_list(contents: &Contents) -> bool {
    contents.array("delay_s").is_some()
        && contents.array("realization").is_some()
        && contents.array("gain").or(contents.array("gain_re")).is_some()
}

pub(crate) fn guessed_unit(unit: &str) -> Note {
    Note::new(
        "unit_guessed",
        format!(
            "The frequencies have no unit, and were read as {unit} from their size. Put the unit in their name."
        ),
    )
}

impl Selection {
    /// The delay axis that the options give, or else the file.
    pub(crate) fn delay_s(&self, contents: &mut Contents, options: &ReadOptions) -> Parsed<Option<Grid>> {
        let own = match (&self.axis, &contents.chip) {
            (_, Some(chip)) => Some(Ok(chip.delay_s)),
            (Some((Domain::Delay, only)), _) if only.len() == 1 => {
                Some(Grid::new(only[0], contents.number("sample_period_s").unwrap_or(1.0), 1))
            }
            (Some((Domain::Delay, delay_s)), _) => Some(Grid::from_values(delay_s, "s")),
            _ => None,
        };
        let Some(period_s) = options.sample_period_s else { return Ok(own.transpose()?) };
        match own {
            Some(Ok(own)) if (own.step() / period_s - 1.0).abs() < 1e-6 => return Ok(Some(own)),
            Some(_) => {
                let message = format!(
                    "The file's own delays were replaced by a sample period of {}.",
                    Quantity(period_s, "s")
                );
                contents.warnings.push(Note::new("axis_replaced", message));
            }
            None => {}
        }
        Ok(Some(Grid::new(0.0, period_s, self.points)?))
    }

    pub(crate) fn into_ensemble(
        mut self,
        contents: &mut Contents,
        options: &ReadOptions,
    ) -> Parsed<Ensemble> {
        self.put_axis_in_order(contents);
        let name = std::mem::take(&mut self.name);
        let frequency_hz = match (
            self.axis.take_if(|(domain, _)| *domain == Domain::Frequency),
            options.band_hz,
            options.sample_period_s,
        ) {
            (_, Some(_), Some(_)) => {
                return Err(Problem::ambiguous(
                    "both a band and a sample period are given",
                    "give only one of them",
                ));
            }
            (Some(_), _, Some(_)) => {
                return Err(Problem::ambiguous(
                    "it holds sweeps over frequency",
                    "leave out --sample-period",
                ));
            }
            (Some((_, frequency_hz)), ..) => Some((frequency_hz, options.band_hz)),
            (None, Some(_), _) if self.axis.is_some() || contents.chip.is_some() => {
                return Err(Problem::ambiguous(
                    "it holds impulse responses",
                    "leave out --band, or first convert them with --to frequency",
                ));
            }
            (None, Some((low_hz, high_hz)), _) => {
                Some((Grid::spanning(low_hz, high_hz, self.points)?.to_vec(), None))
            }
            (None, None, _) => None,
        };
        let ensemble = match frequency_hz {
            Some((frequency_hz, part_hz)) => {
                self.into_sweeps(frequency_hz, part_hz, contents).map(Ensemble::from)
            }
            None => self.into_impulse_responses(contents, options).map(Ensemble::from),
        };
        let ensemble = ensemble.map_err(|problem| problem.in_variable(&name))?;
        if ensemble.responses().as_slice().iter().all(|&value| value == Complex64::ZERO) {
            contents.warnings.push(Note::new(
                "all_zero",
                "Every value is zero: it was probably not measured. Pick another with --param or --var.",
            ));
        }
        Ok(ensemble)
    }

    fn put_axis_in_order(&mut self, contents: &mut Contents) {
        if let Some((_, axis)) = self.axis.as_mut().filter(|(_, axis)| axis.first() > axis.last()) {
            axis.reverse();
            self.values.chunks_exact_mut(self.points).for_each(<[Complex64]>::reverse);
            contents.steps.push(Note::new("reversed", "The axis ran downwards, and was turned round."));
        }
    }

    fn into_sweeps(
        self,
        frequency_hz: Vec<f64>,
        part_hz: Option<(f64, f64)>,
        contents: &mut Contents,
    ) -> Parsed<Sweeps> {
        let never_negative = || self.values.iter().all(|value| value.re >= 0.0);
        let is_magnitude = matches!(self.form, Form::Magnitude { .. } | Form::Plain) && never_negative();
        if matches!(self.form, Form::Magnitude { .. } | Form::Plain) && !is_magnitude {
            let message = "The sweeps are real with both signs, and were read as complex with no imaginary part. If they are decibels, put dB in their name.";
            contents.warnings.push(Note::new("real_sweeps", message));
        }
        let mut sweeps = Sweeps::new(frequency_hz, Responses::new(self.values, self.points)?)?;
        if let Some((low_hz, high_hz)) = part_hz {
            sweeps = sweeps.sub_band(low_hz, high_hz)?;
            let (low, high) = (Quantity(low_hz, "Hz"), Quantity(high_hz, "Hz"));
            contents
                .steps
                .push(Note::new("sub_band", format!("Kept the file's own tones from {low} to {high}.")));
        }
        Ok(if is_magnitude { sweeps.without_phase() } else { sweeps })
    }

    fn into_impulse_responses(
        self,
        contents: &mut Contents,
        options: &ReadOptions,
    ) -> Parsed<ImpulseResponses> {
        let delay_s = self.delay_s(contents, options)?.ok_or_else(|| {
            let cause = format!("nothing gives the frequency or delay axis of its {} points", self.points);
            Problem::ambiguous(cause, "give --band F1:F2 for sweeps or --sample-period T for impulse responses, and --axis N if they do not run along the last axis")
        })?;
        if !matches!(self.form, Form::Degrees | Form::Imaginary | Form::Real)
            && self.values.iter().all(|h| h.im == 0.0 && h.re >= 0.0)
        {
            let message = "The taps are magnitudes with no phase: delay statistics and fading hold, but not results that go through frequency.";
            contents.warnings.push(Note::new("tap_magnitudes", message));
        }
        Ok(ImpulseResponses::new(
            delay_s,
            contents.number("centre_hz"),
            Responses::new(self.values, self.points)?,
        )?)
    }
}
