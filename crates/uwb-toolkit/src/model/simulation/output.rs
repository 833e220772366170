//! Where the realisations of a run go: into memory, or streamed to a file.

use std::ops::Range;
use std::path::Path;

use uwb_core::{Complex64, Ensemble, ImpulseResponses, Progress, Ray, Responses, Silent, Sweeps, check};
use uwb_io::{Batch, EnsembleWriter, Label, Provenance, RayWriter};

use super::{Axis, Realization, Simulation, Summary};
use crate::measurement::ensure_room;
use crate::{Error, Measurement};

/// The most values, or rays, that are gathered in memory: 4 GiB of values.
const MAX_GATHERED: usize = 1 << 28;

/// The indices of `count` realisations from `first` on.
///
/// # Errors
/// Fails past 2⁵³, where a file's floating-point numbers could no longer tell indices apart.
pub fn indices(first: u64, count: u64) -> Result<Range<u64>, Error> {
    let end = first.checked_add(count).filter(|&end| end <= 1 << f64::MANTISSA_DIGITS);
    Ok(first..end.ok_or_else(|| Error::usage("`first` plus `count` must not pass 2^53"))?)
}

impl Simulation {
    /// The responses of `indices` in memory. [`Simulation::measurement`] also gives the warnings.
    ///
    /// # Errors
    /// As [`Simulation::run`], and for ray lists or more than 2²⁸ values.
    pub fn ensemble(&self, indices: Range<u64>) -> Result<Ensemble, uwb_core::Error> {
        self.gather(indices, &Silent).map(|(ensemble, _)| ensemble)
    }

    /// The same with their labels, steps, warnings and provenance, and the summary of the run.
    ///
    /// # Errors
    /// As [`Simulation::ensemble`].
    pub fn measurement(
        &self,
        indices: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<(Measurement, Summary), Error> {
        let (ensemble, summary) = self.gather(indices, progress)?;
        let mut labels = self.truth(ensemble.responses().count());
        for (name, values) in self.labels() {
            labels.insert(name, Label::Numbers(values.repeat(summary.realizations as usize)));
        }
        let measurement = Measurement {
            labels,
            provenance: self.provenance(summary.first),
            steps: summary.steps.clone(),
            warnings: summary.warnings.clone(),
            ..ensemble.into()
        };
        Ok((measurement, summary))
    }

    /// The ray lists of `indices` in memory.
    ///
    /// # Errors
    /// As [`Simulation::run`], for a simulation of responses, and for more than 2²⁸ rays.
    pub fn ray_lists(
        &self,
        indices: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<(Vec<Vec<Ray>>, Summary), Error> {
        let mut lists = Vec::new();
        let mut gathered = 0;
        let summary = self.run(indices, progress, |_, realization| {
            let Realization::Rays(rays) = realization else {
                return Err(Error::unsuitable("this is a simulation of responses: ask for rays"));
            };
            gathered = check::at_most("rays in memory", (gathered + rays.len()) as f64, MAX_GATHERED)?;
            lists.push(rays.to_vec());
            Ok(())
        })?;
        Ok((lists, summary))
    }

    /// What a file of the realisations from `first` on records.
    pub fn provenance(&self, first: u64) -> Provenance {
        let recorded = self.recorded.get_or_init(|| self.as_given.provenance(self.options.seed, 0));
        let mut provenance = recorded.clone();
        provenance.first = Some(first);
        provenance
    }

    /// Streams the realisations of `indices` to a `.npz`, `.mat` or `.csv` file.
    ///
    /// # Errors
    /// As [`Simulation::run`], and if the file cannot be written. It then does not appear.
    pub fn write(&self, path: &Path, indices: Range<u64>, progress: &dyn Progress) -> Result<Summary, Error> {
        let mut batch = Batch::default();
        let summary = self.write_into(&mut batch, path, indices, progress)?;
        batch.commit()?;
        Ok(summary)
    }

    /// The same, for a file that takes its place with the others of `batch`.
    ///
    /// # Errors
    /// As [`Simulation::write`].
    pub fn write_into(
        &self,
        batch: &mut Batch,
        path: &Path,
        indices: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<Summary, Error> {
        let provenance = self.provenance(indices.start);
        let axis = match self.axis() {
            Axis::Rays => {
                return self.write_rays(batch, RayWriter::create(path, &provenance)?, indices, progress);
            }
            Axis::Tones(tones_hz) => uwb_io::Axis::Frequency(tones_hz.to_vec()),
            Axis::Taps { delay_s, centre_hz } => uwb_io::Axis::Delay { delay_s, centre_hz },
        };
        let responses = self.rows(&indices) as usize;
        let truth = self.truth(responses);
        if !self.has_phase() && matches!(axis, uwb_io::Axis::Frequency(_)) {
            // Only a whole ensemble can be written as magnitudes, so this one is not streamed.
            let (ensemble, summary) = self.gather(indices, progress)?;
            uwb_io::write_labelled(path, &ensemble, &truth, &provenance)?;
            return Ok(summary);
        }
        let labels = self.labels();
        let tables = Vec::from_iter(labels.iter().map(|(name, values)| (*name, 1, values.as_slice())));
        let mut writer =
            EnsembleWriter::create_labelled(path, &axis, responses, &provenance, &tables, &truth)?;
        let summary = self.run(indices, progress, |_, realization| match realization {
            Realization::Responses(rows) => writer.push(rows).map_err(Error::from),
            Realization::Rays(_) => unreachable!("the axis is one of responses"),
        })?;
        writer.finish_into(batch)?;
        Ok(summary)
    }

    fn write_rays(
        &self,
        batch: &mut Batch,
        mut writer: RayWriter,
        indices: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<Summary, Error> {
        let summary = self.run(indices, progress, |index, realization| match realization {
            Realization::Rays(rays) => writer.push(index, rays).map_err(Error::from),
            Realization::Responses(_) => unreachable!("the axis is that of rays"),
        })?;
        writer.finish_into(batch)?;
        Ok(summary)
    }

    /// The responses of `indices`, which need not fit an integer.
    fn rows(&self, indices: &Range<u64>) -> f64 {
        indices.end.saturating_sub(indices.start) as f64 * self.responses_per_realization() as f64
    }

    fn gather(
        &self,
        indices: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<(Ensemble, Summary), uwb_core::Error> {
        let points = self.axis().points();
        let responses = || {
            let count =
                check::at_most("values in memory", self.rows(&indices) * points as f64, MAX_GATHERED)?;
            ensure_room("the simulation", count as f64, "draw fewer at once, or write them to a file")?;
            let mut values: Vec<Complex64> = Vec::with_capacity(count);
            let summary = self.run(indices, progress, |_, realization| {
                if let Realization::Responses(rows) = realization {
                    values.extend_from_slice(rows);
                }
                Ok::<(), uwb_core::Error>(())
            })?;
            Responses::new(values, points).map(|responses| (responses, summary))
        };
        match self.axis() {
            Axis::Rays => Err(uwb_core::Error::Unsuitable(
                "ray lists make no ensemble: ask for sweeps or taps".to_owned(),
            )),
            Axis::Tones(tones_hz) => {
                let (responses, summary) = responses()?;
                let sweeps = Sweeps::new(tones_hz.to_vec(), responses)?;
                Ok((if self.has_phase() { sweeps } else { sweeps.without_phase() }.into(), summary))
            }
            Axis::Taps { delay_s, centre_hz } => {
                let (responses, summary) = responses()?;
                Ok((ImpulseResponses::new(delay_s, centre_hz, responses)?.into(), summary))
            }
        }
    }
}
