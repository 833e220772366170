//! One estimator's ranges, and their errors.

use serde::Serialize;
use uwb_io::Label;

use super::Errors;

/// The ranges of one estimator, or of the chip.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Estimates {
    /// For each response; `None` where no path was found, or the chip gave no range to correct.
    pub range_m: Vec<Option<f64>>,
    /// The first path on the delay axis of each response.
    pub delay_s: Vec<Option<f64>>,
    /// How long after the chip's mark the same path is taken to peak.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chip_offset_s: Option<f64>,
    /// Against the truth, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub errors: Option<Errors>,
    /// The same for each value of the label.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub by_label: Vec<Group>,
    /// The same for each link.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub by_link: Vec<Group>,
}

/// The errors of the responses that share a value of a label.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Group {
    /// The value.
    pub value: String,
    /// Their errors.
    #[serde(flatten)]
    pub errors: Errors,
}

impl Estimates {
    /// Each range less its truth.
    pub fn errors_m(&self, true_range_m: &[Option<f64>]) -> Vec<Option<f64>> {
        self.range_m
            .iter()
            .zip(true_range_m)
            .map(|(range_m, truth_m)| Some((*range_m)? - (*truth_m)?))
            .collect()
    }

    /// The standard deviation of the errors about the mean of their own link, if links are repeated.
    pub fn deviation_within_links_m(&self) -> Option<f64> {
        let links =
            self.by_link.iter().filter_map(|link| Some((link.errors.count as f64, link.errors.deviation_m?)));
        let freedom: f64 = links.clone().map(|(count, _)| count - 1.0).sum();
        let squares: f64 = links.map(|(count, deviation_m)| count * deviation_m * deviation_m).sum();
        (freedom > 0.0).then(|| (squares / freedom).sqrt())
    }

    pub(super) fn judge(
        &mut self,
        true_range_m: &[Option<f64>],
        label: Option<&Label>,
        link: Option<&Label>,
    ) {
        let errors_m = self.errors_m(true_range_m);
        let group = |(value, responses): (String, Vec<usize>)| {
            let errors = Errors::of(responses.iter().filter_map(|&response| errors_m[response]))?;
            Some(Group { value, errors })
        };
        let by =
            |label: Option<&Label>| label.into_iter().flat_map(Label::groups).filter_map(group).collect();
        self.errors = Errors::of(errors_m.iter().flatten().copied());
        self.by_label = by(label);
        self.by_link = by(link);
    }
}
