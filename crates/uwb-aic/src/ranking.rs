//! Families ranked on one sample, or on every point of an ensemble.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::ser::{SerializeMap, SerializeStruct};
use serde::{Serialize, Serializer};
use uwb_core::{Complex64, Progress, Responses, check};
use uwb_fit::{Error, Family, Fit, Sample};

use crate::columns::{self, Entry};
use crate::{Criterion, differences, weights};

/// A family's fit, and its place among the candidates.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RankedFit {
    /// The maximum-likelihood fit.
    pub fit: Fit,
    /// Its AIC, whichever criterion ranks.
    pub aic: f64,
    /// Its score under the chosen criterion, less the best one.
    pub difference: f64,
    /// Its weight under the chosen criterion.
    pub weight: f64,
}

impl Serialize for RankedFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_struct("RankedFit", 7)?;
        object.serialize_field("log_likelihood", &self.fit.log_likelihood)?;
        object.serialize_field("aic", &self.aic)?;
        object.serialize_field("difference", &self.difference)?;
        object.serialize_field("weight", &self.weight)?;
        object.serialize_field("parameters", &ByName::of(self.fit.distribution.parameters()))?;
        object.serialize_field("standard_errors", &ByName::of(self.fit.standard_errors()))?;
        object.serialize_field("on_bound", &self.fit.on_bound)?;
        object.end()
    }
}

/// Up to three values, serialised as a map in the order of their names.
struct ByName([Option<(&'static str, f64)>; 3]);

impl ByName {
    fn of(mut values: impl Iterator<Item = (&'static str, f64)>) -> Self {
        let mut values = std::array::from_fn(|_| values.next());
        values.sort_by_key(|value: &Option<(&str, f64)>| value.map(|(name, _)| name));
        Self(values)
    }
}

impl Serialize for ByName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.iter().flatten().count()))?;
        self.0.iter().flatten().try_for_each(|(name, value)| map.serialize_entry(name, value))?;
        map.end()
    }
}

/// The candidates ranked on one sample.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Ranking {
    /// The exact zeros, which no family was fitted to.
    pub zeros: usize,
    /// The family of the greatest weight; `None` if none could be fitted.
    pub best: Option<Family>,
    /// The families that were fitted.
    pub fits: BTreeMap<Family, RankedFit>,
    /// The others, each with the reason.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub not_fitted: BTreeMap<Family, String>,
}

/// The families to compare, and the criterion to compare them by.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Candidates {
    families: Vec<Family>,
    criterion: Criterion,
}

/// The five classic families under AIC.
impl Default for Candidates {
    fn default() -> Self {
        Self { families: Family::CLASSIC.to_vec(), criterion: Criterion::Aic }
    }
}

impl Candidates {
    /// A family named twice counts once.
    ///
    /// # Errors
    /// Fails for no family.
    pub fn new(families: &[Family], criterion: Criterion) -> Result<Self, Error> {
        if families.is_empty() {
            return Err(Error::Parameter {
                name: "the number of families",
                requirement: "at least 1",
                got: 0.0,
            });
        }
        let mut families = families.to_vec();
        families.sort();
        families.dedup();
        Ok(Self { families, criterion })
    }

    /// The families, simplest first.
    pub fn families(&self) -> &[Family] {
        &self.families
    }

    /// The criterion.
    pub fn criterion(&self) -> Criterion {
        self.criterion
    }

    /// Fits and ranks the families on linear amplitudes.
    ///
    /// # Errors
    /// As [`Sample::new`].
    pub fn rank(&self, amplitudes: &[f64]) -> Result<Ranking, Error> {
        Ok(self.rank_sample(&Sample::new(amplitudes)?))
    }

    /// Ranks the magnitudes at each point, tap or tone, advancing `progress` by one for each.
    ///
    /// A point that cannot be fitted, such as one with no spread, says so in its ranking.
    /// It runs to its end; [`Candidates::rank_columns`] can be cancelled.
    pub fn rank_each(&self, responses: &Responses, progress: &dyn Progress) -> Vec<Ranking> {
        self.rank_until(responses.as_slice(), responses.points(), progress, &|| false)
    }

    /// As [`Candidates::rank_each`], on borrowed rows of `points` values each.
    ///
    /// # Errors
    /// Fails for no values or a partial row, and if `progress` cancels.
    pub fn rank_columns(
        &self,
        values: &[Complex64],
        points: usize,
        progress: &dyn Progress,
    ) -> Result<Vec<Ranking>, uwb_core::Error> {
        self.rank_checked(values, points, progress)
    }

    /// The same on linear amplitudes. A column with a negative one is not fitted, and says so.
    ///
    /// # Errors
    /// As [`Candidates::rank_columns`].
    pub fn rank_amplitude_columns(
        &self,
        amplitudes: &[f64],
        points: usize,
        progress: &dyn Progress,
    ) -> Result<Vec<Ranking>, uwb_core::Error> {
        self.rank_checked(amplitudes, points, progress)
    }

    fn rank_checked<T: Entry>(
        &self,
        values: &[T],
        points: usize,
        progress: &dyn Progress,
    ) -> Result<Vec<Ranking>, uwb_core::Error> {
        check::at_least("points", points, 1)?;
        check::at_least("responses", values.len().div_ceil(points), 1)?;
        check::length("points in the last response", (values.len() - 1) % points + 1, points)?;
        let rankings = self.rank_until(values, points, progress, &|| progress.is_cancelled());
        if rankings.len() == points { Ok(rankings) } else { Err(uwb_core::Error::Cancelled) }
    }

    /// Columns are missing if `stops` has said so.
    fn rank_until<T: Entry>(
        &self,
        values: &[T],
        points: usize,
        progress: &dyn Progress,
        stops: &(dyn Fn() -> bool + Sync),
    ) -> Vec<Ranking> {
        let count = values.len() / points;
        let firsts: Vec<usize> = (0..points).step_by(columns::PER_PASS).collect();
        let passes = firsts.par_iter().map_init(
            || (Vec::new(), None),
            |(amplitudes, spare), &first| {
                if stops() {
                    return Vec::new();
                }
                amplitudes.resize(count * columns::PER_PASS.min(points - first), 0.0);
                columns::gather(values, points, first, amplitudes);
                let wanted = amplitudes.chunks_exact(count).take_while(|_| !stops());
                let rankings = Vec::from_iter(wanted.map(|column| self.rank_reusing(column, spare)));
                progress.advance(rankings.len() as u64);
                rankings
            },
        );
        passes.flatten_iter().collect()
    }

    fn rank_reusing(&self, amplitudes: &[f64], spare: &mut Option<Sample>) -> Ranking {
        match spare.take().map_or_else(|| Sample::new(amplitudes), |sample| sample.refill(amplitudes)) {
            Ok(sample) => self.rank_sample(spare.insert(sample)),
            Err(cause) => Ranking {
                zeros: amplitudes.iter().filter(|&&x| x == 0.0).count(),
                best: None,
                fits: BTreeMap::new(),
                not_fitted: self.families.iter().map(|&family| (family, cause.to_string())).collect(),
            },
        }
    }

    fn rank_sample(&self, sample: &Sample) -> Ranking {
        let score = |criterion: Criterion, fit: &Fit| {
            criterion.score(fit.log_likelihood, fit.distribution.family().free_parameters(), sample.count())
        };
        let (mut fitted, mut not_fitted) = (Vec::new(), BTreeMap::new());
        for &family in &self.families {
            let too_few = Error::TooFew { needed: family.free_parameters() + 2, found: sample.count() };
            match sample.fit(family) {
                Ok(fit) if score(self.criterion, &fit).is_finite() => fitted.push(fit),
                failed => drop(not_fitted.insert(family, failed.err().unwrap_or(too_few).to_string())),
            }
        }
        let scores: Vec<f64> = fitted.iter().map(|fit| score(self.criterion, fit)).collect();
        let ranked = fitted.iter().zip(differences(&scores)).zip(weights(&scores)).map(
            |((&fit, difference), weight)| {
                (
                    fit.distribution.family(),
                    RankedFit { fit, aic: score(Criterion::Aic, &fit), difference, weight },
                )
            },
        );
        let fits: BTreeMap<Family, RankedFit> = ranked.collect();
        let best = fits.iter().find(|(_, ranked)| ranked.difference == 0.0).map(|(&family, _)| family);
        Ranking { zeros: sample.zeros(), best, fits, not_fitted }
    }
}
