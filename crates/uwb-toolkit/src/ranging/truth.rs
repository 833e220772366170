//! The true ranges, and what the errors against them show.

use serde::Serialize;
use uwb_core::{Error, Line, Note, check};
use uwb_io::Labels;

use super::{Errors, Estimates, Interval, median, present};

/// Errors are summarised in up to this many bins of distance, of about equal counts.
const BINS: usize = 8;
/// Ranges that are this many times their truth, or this small a share of it, point to a wrong unit.
const WRONG_SCALE: f64 = 3.0;

/// Where the true ranges come from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Truth {
    /// The label of this name, in the unit that the name gives, or else in metres.
    Label(String),
    /// One distance for all responses, in metres.
    Distance(f64),
}

impl Truth {
    pub(super) fn ranges_m(
        &self,
        labels: &Labels,
        count: usize,
        warnings: &mut Vec<Note>,
    ) -> Result<Vec<Option<f64>>, Error> {
        let name = match self {
            Self::Distance(distance_m) => {
                return Ok(vec![Some(check::non_negative("the true distance", *distance_m)?); count]);
            }
            Self::Label(name) => name,
        };
        let (ranges_m, guess) = labels.lengths_m(name)?;
        warnings.extend(guess);
        let ranges_m =
            Vec::from_iter(present(&ranges_m).into_iter().map(|range_m| range_m.filter(|&m| m >= 0.0)));
        let lacking = ranges_m.iter().filter(|range_m| range_m.is_none()).count();
        if lacking == count {
            return Err(Error::Unsuitable(format!("the label {name:?} holds no distance")));
        }
        if lacking > 0 {
            let message = format!(
                "{lacking} of {count} responses have a missing or negative truth, and count in no error."
            );
            warnings.push(Note::new("no_truth", message));
        }
        Ok(ranges_m)
    }
}

/// The default estimator against the truth.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The true range of each response.
    pub range_m: Vec<Option<f64>>,
    /// The errors at each distance, or in bins of distance.
    pub by_distance: Vec<DistanceBin>,
    /// The least-squares line of the error against the distance, in metres; `None` at a single distance.
    pub trend: Option<Line>,
    /// The mean size of our errors less that of the chip's, on the responses that have both: negative
    /// where ours are better. Its interval is by link, or without links by true distance.
    pub excess_over_chip_m: Option<Interval>,
}

/// The errors at true distances from `from_m` to `to_m`, both included.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DistanceBin {
    /// The shortest.
    pub from_m: f64,
    /// The longest.
    pub to_m: f64,
    /// The errors.
    #[serde(flatten)]
    pub errors: Errors,
}

impl Comparison {
    pub(super) fn of(
        range_m: Vec<Option<f64>>,
        ours: &Estimates,
        chip: Option<&Estimates>,
        links: Option<&[usize]>,
    ) -> Self {
        let errors_m = ours.errors_m(&range_m);
        let mut points: Vec<(f64, f64)> =
            range_m.iter().zip(&errors_m).filter_map(|(truth, error)| truth.zip(*error)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let excess_over_chip_m = chip.and_then(|chip| {
            let chip_errors_m = chip.errors_m(&range_m);
            let excess = |response: usize| {
                let truth_m = range_m[response]?;
                // Responses at the very same distance are most likely of one link.
                let link = links.map_or_else(
                    || points.partition_point(|point| point.0 < truth_m),
                    |links| links[response],
                );
                Some((link, errors_m[response]?.abs() - chip_errors_m[response]?.abs()))
            };
            Interval::of_mean_by_link((0..range_m.len()).filter_map(excess))
        });
        Self {
            by_distance: bins(&points),
            trend: Line::fit(points.iter().copied()),
            excess_over_chip_m,
            range_m,
        }
    }

    /// A warning if the ranges and their truth seem to be in different units, or from different origins.
    pub(super) fn scale_warning(&self, ours: &Estimates) -> Option<Note> {
        let ratio = median(
            ours.range_m.iter().zip(&self.range_m).filter_map(|(ours, truth)| Some((*ours)? / (*truth)?)),
        )?;
        let message = format!(
            "The ranges are typically {ratio:.3} times their truth. Check the units in the labels' names, and that \
             delay 0 is the moment of sending."
        );
        (!(1.0 / WRONG_SCALE..WRONG_SCALE).contains(&ratio)).then(|| Note::new("truth_scale", message))
    }
}

/// `points` are `(distance, error)`, in order of distance. Equal distances stay in one bin.
fn bins(points: &[(f64, f64)]) -> Vec<DistanceBin> {
    let distances = points.chunk_by(|a, b| a.0 == b.0).count();
    let size = if distances <= BINS { 1 } else { points.len().div_ceil(BINS) };
    let mut bins = Vec::new();
    let mut rest = points;
    while let Some(&(to_m, _)) = rest.get(size - 1).or(rest.last()) {
        let (bin, later) = rest.split_at(rest.partition_point(|point| point.0 <= to_m));
        bins.extend(Errors::of(bin.iter().map(|point| point.1)).map(|errors| DistanceBin {
            from_m: bin[0].0,
            to_m,
            errors,
        }));
        rest = later;
    }
    bins
}
