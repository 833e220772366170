//! The correlation between taps, in brief.

use serde::Serialize;
use uwb_core::{Error, ImpulseResponses, Responses};

use crate::Covariance;

const MAX_CELLS: usize = 192;
/// Where the covariance is not at hand, it is formed for no more taps than this.
const MAX_SAMPLED_TAPS: usize = 1024;

/// Magnitudes of the correlation coefficients between distinct taps.
///
/// With over 1024 taps and fewer responses than taps, they are those of evenly spaced taps.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TapCorrelation {
    /// Their root mean square.
    pub rms: f64,
    /// What uncorrelated taps would give with this many responses: `1/√(N − 1)`.
    pub rms_by_chance: f64,
    /// The delays that the map runs from and to.
    pub delay_range_s: (f64, f64),
    /// The root mean square over blocks of taps, at most 192 a side. It is not serialised.
    #[serde(skip)]
    pub map: Vec<Vec<f64>>,
}

impl TapCorrelation {
    pub(super) fn of(cir: &ImpulseResponses, known: Option<Covariance>) -> Result<Self, Error> {
        let responses = cir.responses();
        let covariance = known.map_or_else(|| Covariance::of(&sampled(responses)?), Ok)?;
        let taps = covariance.mean().len();
        let cells = taps.min(MAX_CELLS);
        // Sums of squares and numbers of pairs.
        let mut blocks = vec![vec![(0.0, 0.0); cells]; cells];
        let scale = |variance: &f64| if *variance > 0.0 { variance.sqrt().recip() } else { 0.0 };
        let scales = Vec::from_iter(covariance.variances().iter().map(scale));
        let cell_of = Vec::from_iter((0..taps).map(|tap| tap * cells / taps));
        for column in 0..taps {
            let blocks = &mut blocks[cell_of[column]];
            for (row, entry) in covariance.matrix.column(column)[..column].iter().enumerate() {
                let (squares, pairs) = &mut blocks[cell_of[row]];
                *squares += (entry * scales[row] * scales[column]).norm_sqr();
                *pairs += 1.0;
            }
        }
        let rms = |(squares, pairs): (f64, f64)| if pairs > 0.0 { (squares / pairs).sqrt() } else { 1.0 };
        let delay_s = cir.delay_s();
        Ok(Self {
            rms: rms(blocks
                .iter()
                .flatten()
                .fold((0.0, 0.0), |sum, block| (sum.0 + block.0, sum.1 + block.1))),
            rms_by_chance: (responses.count() as f64 - 1.0).sqrt().recip(),
            delay_range_s: (delay_s.start() - 0.5 * delay_s.step(), delay_s.last() + 0.5 * delay_s.step()),
            map: (0..cells).map(|i| (0..cells).map(|j| rms(blocks[i.max(j)][i.min(j)])).collect()).collect(),
        })
    }
}

fn sampled(responses: &Responses) -> Result<Responses, Error> {
    let stride = responses.points().div_ceil(MAX_SAMPLED_TAPS);
    let values = responses.rows().flat_map(|row| row.iter().step_by(stride).copied());
    Responses::new(values.collect(), responses.points().div_ceil(stride))
}
