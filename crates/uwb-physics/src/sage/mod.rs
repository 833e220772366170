//! The delay, gain and decay of each path in a sweep, by SAGE.
//!
//! Paths are added one at a time where the residual is strongest. Each expectation step takes all but a
//! few neighbouring paths out of the sweep, and each maximisation step fits those few together, which
//! converges where paths overlap and one-by-one updates crawl. The noise is taken to be white.

mod fit;
mod group;
mod search;

use std::f64::consts::TAU;

use serde::Serialize;
use uwb_core::{Complex64, Error, Grid, Progress, Silent, check};

use crate::Path;
use fit::Fit;
use search::Search;

const MAX_TONES: usize = 1 << 17;
const MAX_PATHS: usize = 4096;
/// Paths that are tried past the best count, once the residual looks like noise.
const PATIENCE: usize = 2;

/// The form of each path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Shape {
    /// A decaying exponential: p = 4 real parameters.
    #[default]
    Dispersive,
    /// A Dirac pulse: p = 3.
    Dirac,
}

/// What chooses the number of paths L from K tones: it minimises `K ln(residual energy) + L · penalty`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Criterion {
    /// A penalty of `(p/2 + 1) ln K`; the extra `ln K` names the path's tap.
    #[default]
    Mdl,
    /// A penalty of p, which is less than the strongest noise peak gains: it finds too many paths.
    Aic,
}

impl std::str::FromStr for Criterion {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "mdl" => Ok(Self::Mdl),
            "aic" => Ok(Self::Aic),
            _ => Err(Error::Unsuitable(format!("unknown criterion {text:?}, expected mdl or aic"))),
        }
    }
}

/// How to estimate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// Dispersive by default.
    pub shape: Shape,
    /// MDL by default.
    pub criterion: Criterion,
    /// The most paths: 200 by default, at most 4096, and never over a quarter of the tones.
    pub max_paths: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { shape: Shape::default(), criterion: Criterion::default(), max_paths: 200 }
    }
}

impl Options {
    /// Sets [`shape`](Self::shape).
    #[must_use]
    pub fn with_shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Sets [`criterion`](Self::criterion).
    #[must_use]
    pub fn with_criterion(self, criterion: Criterion) -> Self {
        Self { criterion, ..self }
    }

    /// Sets [`max_paths`](Self::max_paths).
    #[must_use]
    pub fn with_max_paths(self, max_paths: usize) -> Self {
        Self { max_paths, ..self }
    }
}

/// The paths of one sweep.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// In order of delay.
    pub paths: Vec<Path>,
    /// One less the residual's share of the energy; 0 for a sweep of zeros.
    pub explained_energy: f64,
    /// The sum of the paths' own energies over the sweep's. Far above 1, paths cancel each other.
    pub summed_energy: f64,
    /// Whether the limit on paths, and not the criterion, ended the search.
    pub reached_limit: bool,
}

/// An estimator for sweeps on one grid, which threads may share.
pub struct Estimator {
    tones_hz: Grid,
    options: Options,
    start_s: f64,
    /// The baseband frequency of each tone, in turns per tap.
    turns: Vec<f64>,
    search: Search,
}

impl Estimator {
    /// Plans the search. A sweep gives delays only up to whole periods `1/Δf`: they are reported in the
    /// period that begins one tap before `start_s`.
    ///
    /// # Errors
    /// Fails unless there are 8 to 131,072 tones and `max_paths` is from 1 to 4096.
    pub fn new(tones_hz: Grid, start_s: f64, options: Options) -> Result<Self, Error> {
        let tones = check::at_least("tones", tones_hz.points(), 8)?;
        check::at_most("tones", tones as f64, MAX_TONES)?;
        check::at_least("paths", options.max_paths, 1)?;
        check::at_most("paths", options.max_paths as f64, MAX_PATHS)?;
        check::finite("start_s", start_s)?;
        let turns: Vec<f64> = (0..tones).map(|k| (k as f64 - (tones / 2) as f64) / tones as f64).collect();
        Ok(Self { tones_hz, options, start_s, search: Search::new(&turns, options.shape), turns })
    }

    /// The paths of one unwindowed sweep.
    ///
    /// # Errors
    /// Fails unless there is one finite value for each tone.
    pub fn estimate(&self, sweep: &[Complex64]) -> Result<Estimate, Error> {
        self.estimate_unless_cancelled(sweep, &Silent)
    }

    /// The same, but it stops when `progress` is cancelled.
    ///
    /// # Errors
    /// As [`Self::estimate`], and [`Error::Cancelled`].
    pub fn estimate_unless_cancelled(
        &self,
        sweep: &[Complex64],
        progress: &dyn Progress,
    ) -> Result<Estimate, Error> {
        check::length("tones", sweep.len(), self.turns.len())?;
        if let Some(point) = sweep.iter().position(|value| !value.is_finite()) {
            return Err(Error::NotFinite { response: 0, point });
        }
        let scale = sweep.iter().map(|value| value.re.abs().max(value.im.abs())).fold(0.0, f64::max);
        if scale == 0.0 {
            let paths = Vec::new();
            return Ok(Estimate { paths, explained_energy: 0.0, summed_energy: 0.0, reached_limit: false });
        }
        let scaled = sweep.iter().map(|value| value / scale).collect();
        let (mut fit, reached_limit) = self.grow(Fit::new(&self.turns, self.options.shape, scaled, progress));
        fit.converge(8);
        fit.prune(self.penalty());
        fit.converge(8);
        progress.check()?;
        let mut paths: Vec<Path> = fit.atoms().iter().map(|atom| self.path(atom, scale)).collect();
        paths.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
        let (explained_energy, summed_energy) = (fit.explained(), fit.summed());
        Ok(Estimate { paths, explained_energy, summed_energy, reached_limit })
    }

    /// The best fit on the way up, and whether the limit stood in its way.
    fn grow<'a>(&self, mut fit: Fit<'a>) -> (Fit<'a>, bool) {
        let (limit, penalty) = (self.options.max_paths.min(self.turns.len() / 4), self.penalty());
        let (mut best, mut next_pass) = (fit.clone(), 2);
        for count in 1..=limit {
            let (atom, prominence) = self.search.strongest(fit.residual());
            // Among many equal paths no single one lowers the score, but each stands out of the noise.
            if fit.is_finished() || (count > best.atoms().len() + PATIENCE && prominence < penalty) {
                return (best, false);
            }
            fit.add(atom);
            if count >= next_pass {
                fit.converge(1);
                next_pass = count + 1 + count / 4;
            }
            if fit.score(penalty) < best.score(penalty) {
                best = fit.clone();
            }
        }
        let is_cut_short = !best.is_finished();
        (best, is_cut_short)
    }

    fn penalty(&self) -> f64 {
        let parameters = group::parameters(self.options.shape) as f64;
        match self.options.criterion {
            Criterion::Mdl => (parameters / 2.0 + 1.0) * (self.turns.len() as f64).ln(),
            Criterion::Aic => parameters,
        }
    }

    fn path(&self, atom: &group::Atom, scale: f64) -> Path {
        let tap_s = self.tones_hz.extent().recip();
        let earliest = self.start_s / tap_s - 1.0;
        let delay_s = (earliest + (atom.delay - earliest).rem_euclid(self.turns.len() as f64)) * tap_s;
        let carrier = Complex64::cis(TAU * self.tones_hz.centre() * delay_s);
        Path::new(delay_s, atom.gain * carrier * scale, atom.decay * tap_s)
    }
}
