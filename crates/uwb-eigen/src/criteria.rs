//! AIC, MDL and Hannan-Quinn against the number of signal components (Wax and Kailath, 1985).

use serde::Serialize;

use crate::Spectrum;

/// Eigenvalues under this share of the largest are rounding. They count as equal, so that
/// noise-free data give their rank.
const ROUNDING_SHARE: f64 = 1e-13;

/// Three criteria at each order `k = 0 … p − 1`. Each picks the order at which it is least.
///
/// With N snapshots, and `a` and `g` the arithmetic and the geometric mean of the `p − k` smallest
/// eigenvalues, the misfit is `M = N (p − k) ln(a/g)`. The model has `ν = k (2p − k)` free parameters.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OrderCriteria {
    /// N: the responses, or the dimension where the two are [exchanged](crate::ModelOrder::exchanged).
    pub snapshots: usize,
    /// `2M + 2ν`.
    pub aic: Vec<f64>,
    /// `M + ½ ν ln N`.
    pub mdl: Vec<f64>,
    /// `M + ½ ν ln ln N`.
    pub hannan_quinn: Vec<f64>,
}

impl Spectrum {
    /// The curves whose minima [`Spectrum::model_order`] gives, for the same arguments.
    pub fn order_criteria(&self, responses: usize, dimension: usize) -> OrderCriteria {
        let (size, snapshots) = match responses <= dimension {
            true => (responses.saturating_sub(1), dimension),
            false => (dimension, responses),
        };
        let misfits = misfits(self.as_slice(), size, snapshots);
        let curve = |scale: f64, penalty: f64| {
            let score = |(order, misfit): (usize, &f64)| {
                let parameters = order * (2 * size - order);
                scale * (misfit + penalty * parameters as f64)
            };
            misfits.iter().enumerate().map(score).collect()
        };
        let ln_snapshots = (snapshots as f64).ln();
        OrderCriteria {
            snapshots,
            aic: curve(2.0, 1.0),
            mdl: curve(1.0, 0.5 * ln_snapshots),
            hannan_quinn: curve(1.0, 0.5 * ln_snapshots.ln().max(0.0)),
        }
    }
}

/// The misfit at each order, from the first `size` of the descending eigenvalues.
fn misfits(eigenvalues: &[f64], size: usize, snapshots: usize) -> Vec<f64> {
    let floor = (ROUNDING_SHARE * eigenvalues[0]).max(f64::MIN_POSITIVE);
    let mut sum = 0.0;
    let mut log_sum = 0.0;
    let mut misfits = vec![0.0; size];
    for (order, misfit) in misfits.iter_mut().enumerate().rev() {
        let value = eigenvalues.get(order).map_or(floor, |value| value.max(floor));
        let count = (size - order) as f64;
        sum += value;
        log_sum += value.ln();
        *misfit = snapshots as f64 * (count * (sum / count).ln() - log_sum);
    }
    misfits
}

/// The first order at which a criterion is least.
pub(crate) fn best_order(criterion: &[f64]) -> usize {
    (0..criterion.len()).min_by(|&a, &b| criterion[a].total_cmp(&criterion[b])).unwrap_or(0)
}
