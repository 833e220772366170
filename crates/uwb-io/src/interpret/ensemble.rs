//! The chosen numbers on their axis.

use uwb_core::{Complex64, Ensemble, Grid, ImpulseResponses, Note, Quantity, Responses, Sweeps};

use super::Selection;
use super::frames::is_accumulator;
use crate::chips::TAP_S;
use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::names::Domain;
use crate::options::{Flag, Request};
use crate::values::{Kind, Purpose};

impl Selection {
    pub(crate) fn domain(&self) -> Option<Domain> {
        self.axis.as_ref().map(|axis| axis.domain)
    }

    /// The delay axis that the options give, or else the file.
    pub(crate) fn delay_s(&self, contents: &mut Contents, request: &Request) -> Parsed<Option<Grid>> {
        let own = match (self.axis.as_ref().map(|axis| &axis.values[..]), contents.chip) {
            (_, Some(delay_s)) => Some(Ok(delay_s)),
            (Some(&[only]), _) => Some(Grid::new(only, contents.number("sample_period_s").unwrap_or(1.0), 1)),
            (Some(delay_s), _) => Some(Grid::from_values(delay_s, "s")),
            (None, None) => None,
        };
        let Some(period_s) = request.sample_period_s else { return Ok(own.transpose()?) };
        request.honour(Flag::SamplePeriod);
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

    /// Takes the values out, and says what they are.
    pub(crate) fn take_ensemble(
        &mut self,
        contents: &mut Contents,
        request: &Request,
    ) -> Parsed<(Ensemble, Kind)> {
        let is_swept = self.is_swept(contents, request)?;
        let purpose = if is_swept { Purpose::Sweeps } else { Purpose::Taps };
        let kind = self.convert(purpose, request, &mut contents.warnings)?;
        self.put_axis_in_order(contents);
        let ensemble = if is_swept {
            self.take_sweeps(kind, contents, request)?.into()
        } else {
            Ensemble::from(self.take_impulse_responses(kind, contents, request)?)
        };
        if request.frame_taps == Some(ensemble.responses().points()) {
            request.honour(Flag::FrameTaps);
        }
        if ensemble.responses().as_slice().iter().all(|&value| value == Complex64::ZERO) {
            let message =
                "Every value is zero: it was probably not measured. Pick another with --param or --var.";
            contents.warnings.push(Note::new("all_zero", message));
        }
        Ok((ensemble, kind))
    }

    fn is_swept(&self, contents: &Contents, request: &Request) -> Parsed<bool> {
        let domain = self.domain().or(contents.chip.map(|_| Domain::Delay));
        let (cause, remedy) = match (domain, request.band_hz, request.sample_period_s) {
            (_, Some(_), Some(_)) => ("both a band and a sample period are given", "give only one of them"),
            (Some(Domain::Frequency), _, Some(_)) => {
                ("it holds sweeps over frequency", "leave out --sample-period")
            }
            (Some(Domain::Delay), Some(_), _) => {
                ("it holds impulse responses", "leave out --band, or first convert them with --to frequency")
            }
            (domain, band_hz, _) => return Ok(domain == Some(Domain::Frequency) || band_hz.is_some()),
        };
        Err(Problem::ambiguous(cause, remedy))
    }

    fn put_axis_in_order(&mut self, contents: &mut Contents) {
        if let Some(axis) = self.axis.as_mut().filter(|axis| axis.values.first() > axis.values.last()) {
            axis.values.reverse();
            self.values.chunks_exact_mut(self.points).for_each(<[Complex64]>::reverse);
            contents.steps.push(Note::new("reversed", "The axis ran downwards, and was turned round."));
        }
    }

    /// Averages the values at each frequency that is repeated. Parsers let one pass only on request.
    fn merge_repeats(&mut self, frequency_hz: &mut Vec<f64>, warnings: &mut Vec<Note>) {
        let runs = Vec::from_iter(frequency_hz.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())));
        let repeated = runs.iter().filter(|(_, count)| *count > 1);
        let repeated = crate::error::listed(repeated.map(|(hz, _)| format!("{:.6}", Quantity(*hz, "Hz"))));
        if repeated.is_empty() {
            return;
        }
        let mut values = self.values.iter();
        let means = runs.iter().cycle().take(runs.len() * self.count());
        self.values =
            means.map(|&(_, count)| values.by_ref().take(count).sum::<Complex64>() / count as f64).collect();
        self.points = runs.len();
        frequency_hz.dedup();
        warnings.push(Note::new(
            "repeated_frequency",
            format!("The values at a repeated frequency were averaged: {repeated}."),
        ));
    }

    fn take_sweeps(&mut self, kind: Kind, contents: &mut Contents, request: &Request) -> Parsed<Sweeps> {
        request.honour(Flag::Band);
        let part_hz = request.band_hz.filter(|_| self.axis.is_some());
        let mut frequency_hz = match (self.axis.take(), request.band_hz) {
            (Some(axis), _) => axis.values,
            (None, band_hz) => {
                let (low_hz, high_hz) = band_hz.unwrap_or_default();
                Grid::spanning(low_hz, high_hz, self.points)?.to_vec()
            }
        };
        if request.merge_repeats {
            self.merge_repeats(&mut frequency_hz, &mut contents.warnings);
        }
        if kind == Kind::Samples {
            let message = "The sweeps are real with both signs, and were read as complex with no imaginary part. If they are decibels, give --values db.";
            contents.warnings.push(Note::new("real_sweeps", message));
        }
        let mut sweeps =
            Sweeps::new(frequency_hz, Responses::new(std::mem::take(&mut self.values), self.points)?)?;
        if let Some((low_hz, high_hz)) = part_hz {
            sweeps = sweeps.sub_band(low_hz, high_hz)?;
            let (low, high) = (Quantity(low_hz, "Hz"), Quantity(high_hz, "Hz"));
            contents
                .steps
                .push(Note::new("sub_band", format!("Kept the file's own tones from {low} to {high}.")));
        }
        Ok(if kind == Kind::Magnitudes { sweeps.without_phase() } else { sweeps })
    }

    fn take_impulse_responses(
        &mut self,
        kind: Kind,
        contents: &mut Contents,
        request: &Request,
    ) -> Parsed<ImpulseResponses> {
        let delay_s = match self.delay_s(contents, request)? {
            Some(delay_s) => delay_s,
            None if is_accumulator(&self.labels, self.points) => {
                let message = "Nothing gives the step of the taps. Their number and the first-path index are a DW1000's or DW3000's, so its 1.0016 ns was taken. --sample-period says otherwise.";
                contents.warnings.push(Note::new("axis_guessed", message));
                Grid::new(0.0, TAP_S, self.points)?
            }
            None => {
                let cause =
                    format!("nothing gives the frequency or delay axis of its {} points", self.points);
                let remedy = "give --band F1:F2 for sweeps or --sample-period T for impulse responses, and --axis N if they do not run along the last axis";
                return Err(Problem::ambiguous(cause, remedy));
            }
        };
        let is_magnitude = |h: &Complex64| h.im == 0.0 && h.re >= 0.0;
        if kind == Kind::Magnitudes || kind == Kind::Complex && self.values.iter().all(is_magnitude) {
            let message =
                "The taps are magnitudes with no phase, which results that go through frequency need.";
            contents.warnings.push(Note::new("tap_magnitudes", message));
        }
        let responses = Responses::new(std::mem::take(&mut self.values), self.points)?;
        Ok(ImpulseResponses::new(delay_s, contents.number("centre_hz"), responses)?)
    }
}
