//! Standard errors when responses repeat each other within groups.

use std::collections::BTreeMap;

use statrs::distribution::{ContinuousCDF, StudentsT};
use uwb_core::matrix::{Rows, column_means, mean};

/// The responses of each group. Groups are independent of each other.
pub(super) struct Groups(Vec<Vec<usize>>);

impl Groups {
    /// From the number of each response's group.
    pub(super) fn new(numbers: impl Iterator<Item = usize>) -> Self {
        let mut members: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        numbers.enumerate().for_each(|(response, number)| members.entry(number).or_default().push(response));
        Self(members.into_values().collect())
    }

    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    /// The cluster-robust covariance of the mean row.
    pub(super) fn covariance_of_mean(&self, rows: &[Vec<f64>]) -> Rows {
        let means = column_means(rows);
        let sum_of = |members: &Vec<usize>| -> Vec<f64> {
            let column = |(i, mean): (usize, &f64)| members.iter().map(|&row| rows[row][i] - mean).sum();
            means.iter().enumerate().map(column).collect()
        };
        let sums = Vec::from_iter(self.0.iter().map(sum_of));
        let count = self.count() as f64;
        let scale = count / (count - 1.0) / (rows.len() as f64).powi(2);
        let entry = |i: usize, j: usize| scale * sums.iter().map(|sum| sum[i] * sum[j]).sum::<f64>();
        (0..means.len()).map(|i| (0..means.len()).map(|j| entry(i, j)).collect()).collect()
    }

    /// The mean of one value for each response, and the variance of that mean.
    pub(super) fn mean_and_variance(&self, values: impl Iterator<Item = f64>) -> (f64, f64) {
        let rows = Vec::from_iter(values.map(|value| vec![value]));
        (mean(rows.iter().map(|row| row[0])), self.covariance_of_mean(&rows)[0][0])
    }

    /// What the Bayesian information criterion charges for a parameter.
    pub(super) fn penalty(&self) -> f64 {
        (self.count() as f64).ln().max(2.0)
    }

    /// The standard errors to either end of a 95% interval.
    pub(super) fn student(&self) -> f64 {
        StudentsT::new(0.0, 1.0, self.count() as f64 - 1.0).map_or(f64::NAN, |law| law.inverse_cdf(0.975))
    }
}

pub(super) fn variance(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let centre = mean(values.clone());
    let count = values.clone().count() as f64;
    values.map(|value| (value - centre).powi(2)).sum::<f64>() / (count - 1.0)
}

pub(super) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(f64::total_cmp);
    uwb_core::quantile(&values, 0.5)
}
