//! The parameters that Gauss-Newton steps move, in scales where the statistics are nearly linear.

use super::bench::Bench;
use super::peaks::Peaks;
use super::shape::Shape;
use crate::parameters::MOST_DECAY_GROWTH;
use crate::profile::Profile;
use crate::{Clusters, DB_PER_LN, Dense, DrawnEchoes, Parameters, db_of};

/// The median K-factor in dB.
pub(super) const K_FACTOR: usize = 0;
/// Its variance.
pub(super) const K_VARIANCE: usize = 1;
/// The decay time in dB over a tap.
pub(super) const DECAY: usize = 2;
/// Its variance.
pub(super) const DECAY_VARIANCE: usize = 3;
/// In taps.
pub(super) const ONSET: usize = 4;
/// What is added to the powers of all fixed echoes, in dB.
const FIXED_GAIN: usize = 5;
/// `1 − √(1 − share)`, which resolves a share near 1.
pub(super) const ECHO_SHARE: usize = 6;
/// The logarithm of the drawn echoes in a pulse width.
pub(super) const ECHO_RATE: usize = 7;
/// The variance of their powers in dB.
const ECHO_VARIANCE: usize = 8;
/// The variance of their rate in dB.
const RATE_VARIANCE: usize = 9;
/// In dB for each decay time.
const RATE_GROWTH: usize = 10;
const CLUSTER_SHARE: usize = 11;
/// The logarithm of the clusters in one's decay time.
const CLUSTER_OVERLAP: usize = 12;
/// The logarithm of that time in taps.
const CLUSTER_DECAY: usize = 13;
/// The variance of their levels in dB.
const CLUSTER_VARIANCE: usize = 14;
/// The level of the first in dB.
const FIRST_CLUSTER: usize = 15;
/// The logarithm of its decay time over that of the others.
const FIRST_DECAY: usize = 16;
/// The decay time of the first profile over the duration of the drawn echoes.
const ECHO_BREVITY: usize = 17;
/// And over that of the clusters.
const CLUSTER_BREVITY: usize = 18;
/// The logarithm of a typical cluster's decay time over that of one at the onset.
const LENGTHENING: usize = 19;
/// The decay time of the first profile over that of the clusters' energies.
const WEAKENING: usize = 20;
/// The time of flight in taps.
pub(super) const ARRIVAL: usize = 21;
/// From here on, the amount of each bend of the profile.
const BENDS: usize = 22;

/// At this K-factor there is no direct path.
pub(super) const NO_DIRECT_DB: f64 = -35.0;
/// Echoes that come more often than this in a pulse width are not resolved, and count as dense.
const MOST_ECHOES: f64 = 1.0;
/// A typical cluster starts this many decay times after the onset.
const TYPICAL_START: f64 = 0.5;
/// Under the first, many responses would stop at once. Over the second, all would stop at nearly one time, and
/// the statistics would not be smooth in it.
const DURATION_SHAPES: [f64; 2] = [2.0, 8.0];

#[derive(Clone, Copy)]
pub(super) struct Unknown {
    pub(super) start: f64,
    /// Of a finite difference: large enough to stand out of chance, and small enough to be nearly linear.
    pub(super) step: f64,
    pub(super) bounds: [f64; 2],
    /// Where the data have no word, the value stays within about this of its start.
    pub(super) leeway: f64,
}

impl Unknown {
    fn new(start: f64, step: f64, bounds: [f64; 2], leeway: f64) -> Self {
        Self { start: start.clamp(bounds[0], bounds[1]), step, bounds, leeway }
    }

    pub(super) fn confine(&self, value: f64) -> f64 {
        value.clamp(self.bounds[0], self.bounds[1])
    }
}

pub(super) struct Unknowns {
    pub(super) all: Vec<Unknown>,
    shape: Shape,
    width: f64,
    tap_s: f64,
}

pub(super) struct WithoutDirect {
    pub(super) values: Vec<f64>,
    pub(super) base: Parameters,
    pub(super) is_held: Vec<bool>,
    /// The share of the power that the multipath has within the direct path's pulse.
    pub(super) hiding: f64,
}

/// A part of the model that the information criterion may leave out.
pub(super) struct Term {
    /// The unknown that removes it at its lower bound.
    pub(super) switch: usize,
    /// All that belong to it.
    pub(super) members: &'static [usize],
}

pub(super) const TERMS: [Term; 6] = [
    Term {
        switch: CLUSTER_SHARE,
        members: &[
            CLUSTER_SHARE,
            CLUSTER_OVERLAP,
            CLUSTER_DECAY,
            CLUSTER_VARIANCE,
            FIRST_CLUSTER,
            FIRST_DECAY,
            CLUSTER_BREVITY,
            LENGTHENING,
            WEAKENING,
        ],
    },
    Term {
        switch: ECHO_SHARE,
        members: &[ECHO_SHARE, ECHO_RATE, ECHO_VARIANCE, RATE_VARIANCE, RATE_GROWTH, ECHO_BREVITY],
    },
    Term { switch: LENGTHENING, members: &[LENGTHENING, WEAKENING] },
    Term { switch: K_FACTOR, members: &[K_FACTOR, K_VARIANCE] },
    Term { switch: K_VARIANCE, members: &[K_VARIANCE] },
    Term { switch: DECAY_VARIANCE, members: &[DECAY_VARIANCE] },
];

impl Unknowns {
    /// `signal` is the mean share of a response's energy that is not noise.
    pub(super) fn new(peaks: &Peaks, shape: Shape, signal: f64, bench: &Bench, arrival: f64) -> Self {
        let (width, tap_s) = (bench.width, bench.tap_s);
        let [earliest, latest] = bench.arrivals;
        let direct = (peaks.direct.share / signal).clamp(0.003, 0.999);
        let length = shape.knots[shape.knots.len() - 1];
        let fixed_db = if peaks.echoes.is_empty() { 0.0 } else { 30.0 };
        let rarest = (0.5 * width / length).min(0.1 * MOST_ECHOES);
        let shortest = 3.0 * width;
        let mut all = vec![
            Unknown::new(db_of(direct / (1.0 - direct)), 1.5, [NO_DIRECT_DB, 45.0], 15.0),
            Unknown::new(1.0, 4.0, [0.0, 225.0], 60.0),
            Unknown::new(db_of(shape.decay), 0.4, [db_of(0.2), db_of(2.0 * length)], 6.0),
            Unknown::new(0.1, 0.4, [0.0, 9.0], 3.0),
            Unknown::new(shape.onset, 0.5 * width, [0.0, shape.onset + 4.0 * width], 1.5 * width),
            Unknown::new(0.0, 1.0, [-fixed_db, fixed_db], 10.0),
            Unknown::new(0.3, 0.15, [0.0, 1.0], 1.0),
            Unknown::new(0.1f64.ln(), 0.5, [rarest.ln(), MOST_ECHOES.ln()], 2.0),
            Unknown::new(9.0, 6.0, [0.0, 49.0], 15.0),
            Unknown::new(0.2, 1.5, [0.0, 12.0], 3.0),
            Unknown::new(0.0, 0.8, [-4.0, 6.0], 2.0),
            Unknown::new(0.3, 0.15, [0.0, 1.0], 1.0),
            Unknown::new(0.4f64.ln(), 0.5, [0.02f64.ln(), 4f64.ln()], 1.5),
            Unknown::new(
                (0.3 * shape.decay).ln(),
                0.4,
                [shortest.ln(), (0.25 * length).max(shortest).ln()],
                1.5,
            ),
            Unknown::new(9.0, 6.0, [0.0, 49.0], 12.0),
            Unknown::new(0.0, 3.0, [-20.0, 20.0], 8.0),
            Unknown::new(0.0, 0.4, [-6.0, 1.0], 2.5),
            Unknown::new(0.0, 0.15, [0.0, 3.0], 0.5),
            Unknown::new(0.0, 0.15, [0.0, 3.0], 0.5),
            Unknown::new(0.0, 0.4, [0.0, 5.0], 2.5),
            Unknown::new(0.0, 0.4, [0.0, 6.0], 2.5),
            Unknown::new(arrival, 0.3 * width, bench.arrivals, latest - earliest + width),
        ];
        all.extend(
            shape.amounts.iter().map(|&amount| Unknown::new(amount, 0.4, [amount - 8.0, amount + 8.0], 2.0)),
        );
        Self { all, shape, width, tap_s }
    }

    /// From nearly Gaussian multipath to a few rays, each with few clusters and with plain ones.
    pub(super) fn starts(&self) -> Vec<Vec<f64>> {
        let textures = [(0.15, 0.1), (0.6, 0.3), (0.85, 0.1), (0.85, 0.03), (0.85, 0.01), (0.85, 0.002)];
        let start = |((share, rate), clustered): ((f64, f64), f64)| {
            let mut values = Vec::from_iter(self.all.iter().map(|unknown| unknown.start));
            values[ECHO_SHARE] = share;
            values[ECHO_RATE] = self.all[ECHO_RATE].confine(rate.ln());
            values[CLUSTER_SHARE] = clustered;
            values
        };
        let mut starts = Vec::from_iter(
            textures.into_iter().flat_map(|texture| [(texture, 0.15), (texture, 0.8)]).map(start),
        );
        // A profile that falls steeply at first may be a short first cluster, ahead of long ones.
        let steep = self.shape.first_decay.filter(|&decay| decay < 0.3 * self.shape.decay);
        for (decay, overlap) in steep.into_iter().flat_map(|decay| [(decay, 0.5), (decay, 2.0)]) {
            let mut values = start((textures[0], 1.0));
            let later = self.all[CLUSTER_DECAY].confine(self.shape.decay.ln());
            let first =
                [(FIRST_CLUSTER, 6.0), (FIRST_DECAY, decay.ln() - later), (K_FACTOR, values[K_FACTOR] - 3.0)];
            for (index, value) in
                [(CLUSTER_DECAY, later), (CLUSTER_OVERLAP, f64::ln(overlap))].into_iter().chain(first)
            {
                values[index] = self.all[index].confine(value);
            }
            starts.push(values);
        }
        // Or the shortest of clusters that lengthen, each lasting about as long as it is late.
        for (decay, overlap) in steep.into_iter().flat_map(|decay| [(decay, 0.5), (decay, 1.5)]) {
            let mut values = start((textures[0], 1.0));
            let typical = self.all[CLUSTER_DECAY].confine((TYPICAL_START * self.shape.decay).ln());
            for (index, value) in [
                (CLUSTER_DECAY, typical),
                (CLUSTER_OVERLAP, f64::ln(overlap)),
                (LENGTHENING, typical - decay.ln()),
                (WEAKENING, TYPICAL_START.recip()),
                (K_FACTOR, values[K_FACTOR] - 3.0),
            ] {
                values[index] = self.all[index].confine(value);
            }
            starts.push(values);
        }
        starts
    }

    /// About how many drawn echoes come to a tap, late in a response.
    pub(super) fn echoes_per_tap(&self, values: &[f64]) -> f64 {
        let late = (values[ECHO_RATE] + 3.0 * values[RATE_GROWTH] / DB_PER_LN).exp() / self.width;
        late.min(1.0)
    }

    /// Whether an unknown belongs to a term with next to no share, and so has no effect.
    pub(super) fn is_idle(index: usize, values: &[f64]) -> bool {
        const IDLE: f64 = 0.05;
        // Clusters lengthen only from a start where they do, which spares other sites two derivatives.
        let are_alike = values[LENGTHENING] < IDLE && [LENGTHENING, WEAKENING].contains(&index);
        are_alike
            || TERMS[..2].iter().any(|term| values[term.switch] < IDLE && term.members[1..].contains(&index))
    }

    /// Idle unknowns return to their starts, lest they stay where their term cannot come back from.
    pub(super) fn reset_idle(&self, values: &mut [f64]) {
        for (index, unknown) in self.all.iter().enumerate() {
            if Self::is_idle(index, values) {
                values[index] = unknown.start;
            }
        }
    }

    /// The same site without its direct path, if that is weaker than the multipath which shares its pulse.
    pub(super) fn without_doubtful_direct(&self, values: &[f64], base: &Parameters) -> Option<WithoutDirect> {
        const CELLS: usize = 8;
        let p = self.parameters(values, base);
        // An onset within the pulse may itself be the mistake, so the multipath counts as if it began at once.
        let shared_s = 2.0 * self.width * self.tap_s;
        let mut powers = Vec::new();
        if values[ONSET] < 2.0 * self.width {
            Profile::new(&p.dense, p.large_scale.decay_s).cells(
                shared_s / CELLS as f64,
                1.0,
                CELLS,
                &mut powers,
            );
        }
        let [direct, ..] = crate::model::power_shares(&p);
        let hiding = (1.0 - direct) * powers.iter().sum::<f64>();
        if direct >= hiding {
            return None;
        }
        // The multipath begins as much earlier as takes the path's energy in.
        let advance = shared_s / self.tap_s * direct / hiding - values[ONSET];
        let mut without = WithoutDirect {
            values: values.to_vec(),
            base: base.clone(),
            is_held: vec![false; values.len()],
            hiding,
        };
        for index in [K_FACTOR, K_VARIANCE, ONSET] {
            without.values[index] = self.all[index].bounds[0];
            without.is_held[index] = true;
        }
        without.values[ARRIVAL] = self.all[ARRIVAL].confine(values[ARRIVAL] - advance);
        without
            .base
            .fixed_echoes
            .iter_mut()
            .for_each(|echo| echo[0] = (echo[0] + advance * self.tap_s).max(0.0));
        Some(without)
    }

    /// `base` with these values in it.
    pub(super) fn parameters(&self, values: &[f64], base: &Parameters) -> Parameters {
        let mut p = base.clone();
        let share = |index: usize| Some(1.0 - (1.0 - values[index]).powi(2)).filter(|&share| share > 0.0);
        let large = &mut p.large_scale;
        large.k_factor_db = Some(values[K_FACTOR]).filter(|&db| db > NO_DIRECT_DB);
        large.k_factor_deviation_db = large.k_factor_db.map_or(0.0, |_| values[K_VARIANCE].sqrt());
        large.decay_s = (values[DECAY] / DB_PER_LN).exp() * self.tap_s;
        large.time_of_flight_s = values[ARRIVAL] * self.tap_s;
        large.decay_deviation_db = values[DECAY_VARIANCE].sqrt();
        p.fixed_echoes.iter_mut().for_each(|echo| echo[1] += values[FIXED_GAIN]);
        let decay_s = p.large_scale.decay_s;
        let knot = |(index, time): (usize, &f64)| {
            let bends = self.shape.bends.iter().zip(&values[BENDS..]);
            [
                time * self.tap_s / decay_s,
                DB_PER_LN * bends.map(|(bend, amount)| bend[index] * amount).sum::<f64>(),
            ]
        };
        let knots = self.shape.knots.iter().enumerate().filter(|_| !self.shape.bends.is_empty());
        p.dense = Dense { onset_s: values[ONSET] * self.tap_s, shape: knots.map(knot).collect() };
        let rate_per_s = values[ECHO_RATE].exp() / (self.width * self.tap_s);
        let [deviation_db, rate_deviation_db] =
            [ECHO_VARIANCE, RATE_VARIANCE].map(|index| values[index].sqrt());
        let duration_s =
            |index: usize| (values[index] > 0.01).then(|| self.shape.decay * self.tap_s / values[index]);
        let shape_of =
            |index: usize, rate_per_s: f64| duration_s(index).map(|s| duration_shape(rate_per_s * s));
        p.drawn_echoes = share(ECHO_SHARE).map(|share| DrawnEchoes {
            share,
            rate_per_s,
            rate_growth_db: values[RATE_GROWTH],
            rate_deviation_db,
            duration_s: duration_s(ECHO_BREVITY),
            duration_shape: shape_of(ECHO_BREVITY, rate_per_s),
            deviation_db,
        });
        let typical_decay_s = values[CLUSTER_DECAY].exp() * self.tap_s;
        let rate_per_s = values[CLUSTER_OVERLAP].exp() / typical_decay_s;
        let decay_s = typical_decay_s * (-values[LENGTHENING]).exp();
        let profile_decay_s = self.shape.decay * self.tap_s;
        let lengthens = values[LENGTHENING] > 0.0;
        let decay_growth =
            ((typical_decay_s - decay_s) / (TYPICAL_START * profile_decay_s)).min(MOST_DECAY_GROWTH);
        let (deviation_db, first_db) = (values[CLUSTER_VARIANCE].sqrt(), values[FIRST_CLUSTER]);
        let first_decay_s = Some(decay_s * values[FIRST_DECAY].exp());
        p.clusters = share(CLUSTER_SHARE).map(|share| Clusters {
            share,
            rate_per_s,
            duration_s: duration_s(CLUSTER_BREVITY),
            duration_shape: shape_of(CLUSTER_BREVITY, rate_per_s),
            decay_s,
            decay_growth: lengthens.then_some(decay_growth),
            energy_decay_s: (lengthens && values[WEAKENING] > 0.01)
                .then(|| profile_decay_s / values[WEAKENING]),
            deviation_db,
            first_db,
            first_decay_s,
        });
        p
    }
}

/// A Poisson number of arrivals, with this mean, take a time whose relative variance is `2 / arrivals`. The
/// gamma distribution of this shape has the same, so a site with many seldom ends after its first few.
fn duration_shape(arrivals: f64) -> u32 {
    (0.5 * arrivals).round().clamp(DURATION_SHAPES[0], DURATION_SHAPES[1]) as u32
}
