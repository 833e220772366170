//! The path-loss law of a site, from the distance of each response.

use std::collections::BTreeMap;

use uwb_core::matrix::mean;
use uwb_core::{Error, Line, Note, Quantity, SPEED_OF_LIGHT_M_PER_S, check};
use uwb_io::Labels;
use uwb_room::estimate::Estimate;
use uwb_room::{Parameters, PathLoss};
use uwb_sounding::path_loss::LogDistance;

/// The labels that are taken for the true distance unasked. A chip's own range is not among them.
const USUAL_LABELS: [&str; 6] =
    ["distance_m", "distance", "true_range_m", "true_range", "true_distance_m", "true_distance"];
/// Over a smaller ratio of distances, fading and shadowing leave the exponent unknown.
const LEAST_RATIO: f64 = 1.2;

/// The distance of each response.
pub(super) struct Distances {
    label: String,
    lengths_m: Vec<f64>,
    pub(super) warnings: Vec<Note>,
}

impl Distances {
    pub(super) fn of(labels: &Labels, asked: Option<&str>) -> Result<Option<Self>, Error> {
        let Some(label) =
            asked.or_else(|| USUAL_LABELS.into_iter().find(|name| labels.numbers(name).is_ok()))
        else {
            return Ok(None);
        };
        let (lengths_m, warning) = labels.lengths_m(label)?;
        let mut distances = Self { label: label.to_owned(), lengths_m, warnings: Vec::from_iter(warning) };
        let [least_m, most_m] = distances.range_m();
        let problem = if least_m <= 0.0 {
            format!("the label \"{label}\" holds a distance of {least_m} m, and all must be above 0")
        } else if most_m < LEAST_RATIO * least_m {
            if asked.is_none() {
                return Ok(None);
            }
            format!(
                "the distances of the label \"{label}\" differ by under 20%, which gives no path-loss law"
            )
        } else {
            let missing = distances.lengths_m.iter().filter(|m| m.is_nan()).count();
            let message =
                format!("{missing} responses have no \"{label}\", and are left out of the path-loss law.");
            distances.warnings.extend((missing > 0).then(|| Note::new("distance_missing", message)));
            return Ok(Some(distances));
        };
        Err(Error::Unsuitable(problem))
    }

    /// Each known distance with its response's value.
    pub(super) fn beside(&self, values: &[f64]) -> Vec<(f64, f64)> {
        self.lengths_m.iter().copied().zip(values.iter().copied()).filter(|(m, _)| m.is_finite()).collect()
    }

    fn range_m(&self) -> [f64; 2] {
        self.lengths_m.iter().fold([f64::INFINITY, 0.0], |[least, most], &m| [m.min(least), m.max(most)])
    }

    /// Puts the law into the parameters, and the delay that is not the distance's into their sounder.
    pub(super) fn fit(
        &self,
        estimate: &Estimate,
        groups: &[usize],
        p: &mut Parameters,
        steps: &mut Vec<Note>,
    ) -> Result<LogDistance, Error> {
        let known = || (0..groups.len()).filter(|&index| self.lengths_m[index].is_finite());
        // Responses at one distance within a group share their shadowing, and are one point.
        let mut links: BTreeMap<(usize, u64), Vec<f64>> = BTreeMap::new();
        for index in known() {
            links
                .entry((groups[index], self.lengths_m[index].to_bits()))
                .or_default()
                .push(estimate.levels_db[index]);
        }
        check::at_least("links with a distance", links.len(), 3)?;
        let point = |(&(_, bits), levels_db): (&(usize, u64), &Vec<f64>)| {
            (f64::from_bits(bits), -mean(levels_db.iter().copied()))
        };
        let law = LogDistance::fit(&Vec::from_iter(links.iter().map(point)))?;

        // What the measured levels vary by beyond the law, less the fading that the model adds by itself.
        let level_db = mean(known().map(|index| estimate.levels_db[index]));
        let total = mean(known().map(|index| (estimate.levels_db[index] - level_db).powi(2)));
        let fading = (total - p.large_scale.level_deviation_db.powi(2)).max(0.0);
        let left = mean(
            known().map(|index| (estimate.levels_db[index] + law.loss_db(self.lengths_m[index])).powi(2)),
        );
        let [level_at_1m_db, exponent, shadowing_db] =
            [-law.loss_at_1m_db.value, law.exponent.value, (left - fading).max(0.0).sqrt()]
                .map(|value| (1e3 * value).round() / 1e3);
        p.path_loss = Some(PathLoss::new(level_at_1m_db, exponent, shadowing_db, self.range_m()));
        let message = format!(
            "Fitted the path-loss law to {} points, at the distances of the label \"{}\".",
            links.len(),
            self.label
        );
        steps.push(Note::new("path_loss", message));

        let flights_s = || known().map(|index| self.lengths_m[index] / SPEED_OF_LIGHT_M_PER_S);
        let flight_s = mean(flights_s());
        let short = |time_s: f64| (time_s * 1e13).round() / 1e13;
        let Some(sounder) = &mut p.sounder else { return Ok(law) };
        let arrivals = Line::fit(flights_s().zip(known().map(|index| estimate.first_paths_s[index])));
        if sounder.trigger_s.is_some() {
            p.large_scale.time_of_flight_s = short(flight_s);
            p.large_scale.time_of_flight_deviation_s =
                short(mean(flights_s().map(|s| (s - flight_s).powi(2))).sqrt());
        } else if arrivals.is_some_and(|line| line.slope > 0.5) {
            sounder.delay_offset_s =
                short(sounder.delay_offset_s + p.large_scale.time_of_flight_s - flight_s);
            p.large_scale.time_of_flight_s = short(flight_s);
            let offset = Quantity(sounder.delay_offset_s, "s");
            steps.push(Note::new(
                "delay_offset",
                format!(
                    "First paths come {offset} after the distance over c, which counts as the sounder's."
                ),
            ));
        }
        Ok(law)
    }
}
