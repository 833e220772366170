//! Running the sections that were asked for.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use uwb_core::{Complex64, Error, Note, Progress, Stage, memory};
use uwb_sounding::time_variation::{Scattering, Snapshots};
use uwb_sounding::{Noise, Prepared};

use super::aside::Aside;
use super::channel::Channel;
use super::{
    Analysis, Delay, Density, Fading, FitTests, MaximumEntropy, Options, Section, Tones, eigen, fading,
};

/// One stage of progress, with an equal share for the survey of the measurement and for each section.
pub(super) struct Shares<'a> {
    stage: Stage<'a>,
    count: usize,
    taken: AtomicUsize,
}

impl<'a> Shares<'a> {
    pub(super) fn of(progress: &'a dyn Progress, sections: &[Section]) -> Self {
        let is_surveyed = sections != [Section::Angles];
        let count = sections.len() + usize::from(is_surveyed);
        Self { stage: Stage::begin(progress, "analysing"), count, taken: AtomicUsize::new(0) }
    }

    /// The listener for the next so many shares.
    pub(super) fn next(&self, shares: usize) -> &dyn Progress {
        let taken = self.taken.fetch_add(shares, Ordering::Relaxed) + shares;
        let percent = (100 * taken / self.count) as u64;
        if shares > 1 { self.stage.towards(percent) } else { self.stage.until(percent) }
    }

    pub(super) fn finish(self) {
        self.stage.finish();
    }
}

/// The sections that the data did not allow, each with the cause.
#[derive(Default)]
pub(super) struct Failures(BTreeMap<Section, Error>);

impl Failures {
    /// Passes on the errors that are not the data's fault, and keeps the others.
    pub(super) fn tolerate<T>(
        &mut self,
        section: Section,
        outcome: Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(cause @ (Error::Parameter { .. } | Error::Cancelled | Error::OutOfMemory { .. })) => {
                Err(cause)
            }
            Err(cause) => {
                self.0.insert(section, cause);
                Ok(None)
            }
        }
    }

    /// If all the sections that were `asked` for have failed, the last one's cause is an error.
    pub(super) fn into_warnings(mut self, asked: usize) -> Result<Vec<Note>, Error> {
        if self.0.len() == asked
            && let Some((_, cause)) = self.0.pop_last()
        {
            return Err(cause);
        }
        Ok(self.0.iter().map(|(section, cause)| skipped(*section, cause)).collect())
    }
}

fn skipped(section: Section, cause: &Error) -> Note {
    let remedy = match cause {
        Error::TooFew { what: "responses", .. } => " Give more files, or ask for other sections.",
        Error::TooMany { .. } => " Gate the delays, or narrow the band.",
        _ => "",
    };
    Note::new("section_skipped", format!("The section \"{section}\" was left out: {cause}.{remedy}"))
}

impl Analysis {
    /// The eigenvalues leave threads idle at times, so the other quick sections run beside them.
    pub(super) fn run_all(
        &mut self,
        mut sections: Vec<Section>,
        channel: &Channel,
        options: &Options,
        failures: &mut Failures,
        shares: &Shares,
    ) -> Result<(), Error> {
        /// All of those sections together hold under this many times the responses, at any shape.
        const COPIES: f64 = 24.0;
        if !sections.contains(&Section::Eigen) {
            return self.run_each(&sections, channel, options, failures, &|| shares.next(1));
        }
        sections.retain(|&section| section != Section::Eigen);
        let (quick, later) =
            sections.split_at(sections.partition_point(|section| Section::DEFAULT.contains(section)));
        let values = (self.input.responses * self.input.points) as f64;
        // The tests that end the eigenvalues report nothing, so half of the way is left for them and the others.
        let progress = shares.next(1 + quick.len());
        let aside = Aside::of(progress);
        let (study, outcome) = memory::join(
            COPIES * size_of::<Complex64>() as f64 * values
                + fading::result_bytes(self.input.points, &options.candidates),
            || {
                let study =
                    channel.small_scale().and_then(|view| eigen::study(view, &options.freedom, progress));
                aside.take_over();
                study
            },
            || self.run_each(quick, channel, options, failures, &|| &aside),
        );
        outcome?;
        if let Some(study) = failures.tolerate(Section::Eigen, study)? {
            let view = channel.small_scale()?;
            // That a static link has no degrees of freedom to count has been said.
            if options.preparation.is_raw() || !view.independence().is_some_and(|all| all.is_static) {
                self.warnings.extend(eigen::warnings(&study, view.responses().len()));
            }
            self.eigen = Some(study);
        }
        self.run_each(later, channel, options, failures, &|| shares.next(1))
    }

    fn run_each<'a>(
        &mut self,
        sections: &[Section],
        channel: &Channel,
        options: &Options,
        failures: &mut Failures,
        next_listener: &dyn Fn() -> &'a dyn Progress,
    ) -> Result<(), Error> {
        sections.iter().try_for_each(|&section| {
            let progress = next_listener();
            progress.check()?;
            failures.tolerate(section, self.run(section, channel, options, progress)).map(drop)
        })
    }

    fn run(
        &mut self,
        section: Section,
        channel: &Channel,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<(), Error> {
        let is_raw = options.preparation.is_raw();
        match section {
            Section::Delay => self.delay = Some(Delay::of(channel, &mut self.warnings)?),
            Section::Fading => {
                let fading = Fading::of(channel.small_scale()?, &options.candidates, progress)?;
                self.warnings.extend(fading.summary.warnings("taps"));
                self.fading = Some(fading);
            }
            Section::Capacity => {
                self.capacity = Some(channel.capacity(options.snr_db, options.seed, progress)?)
            }
            Section::Tests => self.tests = Some(FitTests::of(channel, options, progress)?),
            Section::Tones => {
                let tones = Tones::of(&*channel.small_scale_sweeps()?, &options.candidates, progress)?;
                self.warnings.extend(tones.summary.iter().flat_map(|summary| summary.warnings("tones")));
                self.tones = Some(tones);
            }
            Section::Density => self.density = Some(Density::of(channel)?),
            Section::MaximumEntropy => {
                self.maxent = Some(MaximumEntropy::of(channel, options.order, is_raw, progress)?)
            }
            Section::Doppler => self.doppler = Some(doppler(channel.prepared()?, options)?),
            Section::Eigen | Section::Angles => unreachable!("they are run apart"),
        }
        Ok(())
    }
}

fn doppler(prepared: &Prepared, options: &Options) -> Result<Scattering, Error> {
    let unknown =
        || Error::Unsuitable("the time between responses is not known: give `interval_s`".to_owned());
    let interval_s = options.interval_s.ok_or_else(unknown)?;
    if !prepared.has_phase() {
        return Err(Error::Unsuitable(
            "the taps hold magnitudes only, and a Doppler shift is a change of phase".to_owned(),
        ));
    }
    let taps = prepared.taps();
    let snapshots = Snapshots::new(&taps, interval_s)?;
    match options.preparation.noise {
        Noise::Remove => snapshots.scattering_net_of_noise(prepared.noise_power()),
        _ => snapshots.scattering(),
    }
}
