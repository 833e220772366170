//! Where along a straight rail, or a linear array, each response was taken.

use std::path::Path;

use uwb_core::{Error, check};
use uwb_io::Labels;

/// The label, or the array of a file, that holds positions in metres.
const LABEL: &str = "position_m";
/// Positions this close are one: far under any wavelength, and over the rounding of a text file.
const SAME_POSITION_M: f64 = 1e-6;

/// The positions along one rail. The responses may make several such rails, one after another.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Positions {
    /// Those of the label `position_m`, or of one such as `Position (cm)`. A new rail starts where
    /// the first position comes again.
    #[default]
    Labelled,
    /// Evenly spaced, from 0.
    Spaced {
        /// The step between them.
        spacing_m: f64,
        /// The responses on each rail; by default all make one.
        per_rail: Option<usize>,
    },
    /// These, in metres.
    Listed(Vec<f64>),
}

impl Positions {
    /// Reads a file's `position_m`, or its one column of numbers, in metres.
    ///
    /// # Errors
    /// Fails if the file cannot be read, or holds anything but one column of real numbers.
    pub fn read(path: &Path) -> Result<Self, crate::Error> {
        let array = uwb_io::read_array(path, Some(LABEL)).or_else(|_| uwb_io::read_array(path, None))?;
        let is_list = array.shape.iter().filter(|&&length| length > 1).count() <= 1;
        if !is_list || array.values.iter().any(|value| value.im != 0.0) {
            let cause = "the positions must be one column of real numbers";
            return Err(uwb_io::Error::malformed(path, None, cause, "give metres along the rail").into());
        }
        Ok(Self::Listed(array.values.iter().map(|value| value.re).collect()))
    }

    /// Whether there are positions to be had, right or wrong.
    pub(crate) fn are_given(&self, labels: &Labels) -> bool {
        *self != Self::Labelled || labelled_m(labels).is_some()
    }

    /// The positions on one rail, of which `responses` make a whole number.
    pub(crate) fn on_rail_m(&self, labels: &Labels, responses: usize) -> Result<Vec<f64>, Error> {
        let not_whole = |positions: usize| {
            Error::Unsuitable(format!("{responses} sweeps do not make whole rails of {positions} positions"))
        };
        let positions_m = match self {
            Self::Labelled => first_rail_m(labelled_m(labels).ok_or_else(unknown)?)?,
            Self::Spaced { spacing_m, per_rail } => {
                check::positive("spacing_m", *spacing_m)?;
                let count = per_rail.unwrap_or(responses);
                if count > responses {
                    return Err(not_whole(count));
                }
                (0..count).map(|index| index as f64 * spacing_m).collect()
            }
            Self::Listed(positions_m) => positions_m.clone(),
        };
        if !responses.is_multiple_of(positions_m.len()) {
            return Err(not_whole(positions_m.len()));
        }
        Ok(positions_m)
    }
}

fn unknown() -> Error {
    Error::Unsuitable(
        "the positions along a straight rail are not known: give `spacing_m` or `positions`".to_owned(),
    )
}

/// A label with no unit is passed over, since a bare "position" is usually a counter.
fn labelled_m(labels: &Labels) -> Option<Vec<f64>> {
    let in_metres = |name: &str| match labels.lengths_m(name) {
        Ok((lengths_m, None)) => Some(lengths_m),
        _ => None,
    };
    let names = labels.iter().map(|(name, _)| name);
    let mut others = names.filter(|name| name.to_lowercase().starts_with("position")).filter_map(in_metres);
    // Several would be the coordinates of a plane.
    in_metres(LABEL).or_else(|| others.next().filter(|_| others.next().is_none()))
}

fn first_rail_m(mut all_m: Vec<f64>) -> Result<Vec<f64>, Error> {
    if let Some(response) = all_m.iter().position(|position_m| !position_m.is_finite()) {
        return Err(Error::Unsuitable(format!(
            "response {response} (counted from 0) has no position: give `spacing_m` or `positions`"
        )));
    }
    let are_one = |a: usize, b: usize| (all_m[a] - all_m[b]).abs() < SAME_POSITION_M;
    let count = (1..all_m.len()).find(|&response| are_one(response, 0)).unwrap_or(all_m.len());
    if let Some(response) = (count..all_m.len()).find(|&response| !are_one(response, response % count)) {
        return Err(Error::Unsuitable(format!(
            "every rail needs the positions of the first, in their order, but response {response} (counted \
             from 0) is at {} m, not {} m",
            all_m[response],
            all_m[response % count]
        )));
    }
    all_m.truncate(count);
    Ok(all_m)
}

#[cfg(test)]
mod tests {
    use uwb_io::Label;

    use super::*;

    fn from_label(name: &str, values: &[f64]) -> Result<Vec<f64>, Error> {
        let mut labels = Labels::default();
        labels.insert(name, Label::Numbers(values.to_vec()));
        Positions::Labelled.on_rail_m(&labels, values.len())
    }

    #[test]
    fn a_label_gives_one_rail_in_metres() {
        assert_eq!(from_label("position_m", &[0.0, 0.5, 2.0, 0.0, 0.5, 2.0]).unwrap(), [0.0, 0.5, 2.0]);
        assert_eq!(from_label("Position (cm)", &[100.0, 50.0]).unwrap(), [1.0, 0.5]);
    }

    #[test]
    fn counters_gaps_and_unlike_rails_are_refused() {
        let message = |name, values: &[f64]| from_label(name, values).unwrap_err().to_string();
        assert!(message("position", &[1.0, 2.0]).contains("not known"));
        assert!(message("position_m", &[1.0, f64::NAN]).contains("response 1"));
        assert!(message("position_m", &[0.0, 1.0, 0.0, 2.0]).contains("response 3"));
        assert!(message("position_m", &[0.0, 1.0, 0.0]).contains("whole rails"));
    }
}
