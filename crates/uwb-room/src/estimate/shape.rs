//! The onset of the multipath, and the corners of its mean profile. Times are in taps.

use uwb_core::Line;
use uwb_core::matrix::{Cholesky, Rows, dot, gram, mean};

use super::groups::Groups;
use super::origin::{Aligned, Cumulative};
use super::peaks::Peaks;

const MOST_CORNERS: usize = 6;
/// A departure under this, in the logarithm, is not worth a corner, however sure it is.
const NEGLIGIBLE: f64 = 0.12;
/// The multipath begins where it comes within this of its peak.
const ONSET_RANGE: f64 = 0.003;
/// The tail that gives the decay time ends 25 dB under its start, in the logarithm, or at this multiple of the
/// noise. A receiver's own sidelobes can keep a profile over its floor for long, and are no reverberation.
const TAIL_RANGE: f64 = 5.76;
const CLEAR_OF_NOISE: f64 = 3.0;

pub(super) struct Shape {
    pub(super) onset: f64,
    /// From the onset: 0, the corners, and the end of the span.
    pub(super) knots: Vec<f64>,
    /// The decay time of the line through the tail, which begins at the mean delay.
    pub(super) decay: f64,
    /// How far over the noise it begins.
    pub(super) tail_over_noise_db: f64,
    /// That of the first stretch, if it falls.
    pub(super) first_decay: Option<f64>,
    /// For each corner, a departure at each knot that leaves that line as it is. The largest is 1.
    pub(super) bends: Rows,
    /// How much of each the mean profile has, in its logarithm.
    pub(super) amounts: Vec<f64>,
}

/// The logarithm of the mean density in a bin.
struct Point {
    time: f64,
    width: f64,
    level: f64,
    error: f64,
}

/// From 0 to `end`, each bin wider than the last by `growth`, and within these limits.
pub(super) fn edges(end: f64, growth: f64, [narrowest, widest]: [f64; 2]) -> Vec<f64> {
    let next = |edge: &f64| Some(edge + (growth * edge).min(widest).max(narrowest));
    let inner = std::iter::successors(Some(0.0), next)
        .take_while(|edge| edge + 0.5 * narrowest.max(0.1 * edge) < end);
    inner.chain([end]).collect()
}

impl Shape {
    pub(super) fn of(aligned: &[Aligned], peaks: &Peaks, length: f64, width: f64, groups: &Groups) -> Self {
        let noise = mean(aligned.iter().map(|one| one.noise));
        let onset = onset(peaks, noise, width).min(0.7 * length);
        let end = length - onset;
        let points = points(aligned, peaks, onset, &edges(end, 0.3, [width, end / 20.0]), groups);
        let mut corners = Vec::new();
        let mut best = broken_line(&points, &corners, end);
        // A corner has a place and an angle.
        while corners.len() < MOST_CORNERS.min(points.len() / 3) {
            let inner = points[1..points.len() - 2].iter().filter(|point| !corners.contains(&point.time));
            let with = |point: &Point| {
                (point.time, broken_line(&points, &[&corners[..], &[point.time]].concat(), end))
            };
            match inner.map(with).min_by(|a, b| a.1.0.total_cmp(&b.1.0)) {
                Some((time, fit)) if fit.0 + 2.0 * groups.penalty() < best.0 => {
                    corners.push(time);
                    best = fit;
                }
                _ => break,
            }
        }
        let (_, knots, levels) = best;
        let energy = |point: &Point| point.width * point.level.exp();
        let mean_delay = points.iter().map(|point| point.time * energy(point)).sum::<f64>()
            / points.iter().map(energy).sum::<f64>();
        let first = mean_delay.min(0.25 * end);
        let top = interpolated(&knots, &levels, first);
        let bottom = (top - TAIL_RANGE).max((CLEAR_OF_NOISE * noise).ln());
        let is_past =
            |point: &&Point| point.time > first && interpolated(&knots, &levels, point.time) < bottom;
        let tail = [first, points.iter().find(is_past).map_or(end, |point| point.time).max(3.0 * first)];
        let decay = -tail_line(&knots, &levels, tail).0.min(-1.0 / end).recip();

        // Each level is the straight line between the ends, plus its corner's hat.
        let chord = |time: f64| levels[0] + (levels[levels.len() - 1] - levels[0]) * time / end;
        let bend = |corner: usize| {
            let hat = Vec::from_iter((0..knots.len()).map(|knot| f64::from(knot == corner)));
            let (slope, intercept) = tail_line(&knots, &hat, tail);
            let bend =
                Vec::from_iter(hat.iter().zip(&knots).map(|(hat, time)| hat - intercept - slope * time));
            let largest = bend.iter().fold(0.0, |largest, value| value.abs().max(largest));
            let amount = largest * (levels[corner] - chord(knots[corner]));
            (Vec::from_iter(bend.iter().map(|value| value / largest)), amount)
        };
        let (bends, amounts) = (1..knots.len() - 1).map(bend).unzip();
        let first_decay = (levels[1] < levels[0]).then(|| knots[1] / (levels[0] - levels[1]));
        Self {
            onset,
            first_decay,
            tail_over_noise_db: crate::DB_PER_LN * (top - noise.ln()),
            knots,
            decay: decay.max(0.3),
            bends,
            amounts,
        }
    }
}

/// Half way up the first rise of the remainder; 0 if that is too near the direct path to be told.
fn onset(peaks: &Peaks, noise: f64, width: f64) -> f64 {
    let taps = (2.0 * width).round() as usize;
    let first = (peaks.origin + peaks.direct.shadow[1]).ceil() as usize;
    let later = peaks.remainder.get(first..).unwrap_or_default();
    let smooth = Vec::from_iter(later.windows(taps).map(|run| mean(run.iter().copied())));
    let peak = smooth.iter().copied().fold(0.0, f64::max);
    let level = (ONSET_RANGE * peak).max(noise.min(0.3 * peak));
    let Some(rise) = smooth.iter().position(|&share| share > level).filter(|&rise| rise > 0) else {
        return 0.0;
    };
    let top = smooth.iter().skip(rise).take(2 * taps).copied().fold(0.0, f64::max);
    let half_way = rise + smooth[rise..].iter().position(|&share| share >= 0.5 * top).unwrap_or(0);
    (first + half_way) as f64 + 0.5 * (taps - 1) as f64 - peaks.origin
}

fn points(aligned: &[Aligned], peaks: &Peaks, onset: f64, edges: &[f64], groups: &Groups) -> Vec<Point> {
    let sums = Vec::from_iter(aligned.iter().map(Cumulative::new));
    let point = |bin: &[f64]| {
        let clear = peaks.clear([onset + bin[0], onset + bin[1]]);
        let width = bin[1] - bin[0];
        let seen =
            Some(clear.iter().map(|[from, to]| to - from).sum::<f64>()).filter(|&seen| seen > 0.3 * width)?;
        let density = |(sum, one): (&Cumulative, &Aligned)| {
            clear.iter().map(|&stretch| sum.between(stretch)).sum::<f64>() / seen - one.noise
        };
        let (density, variance) = groups.mean_and_variance(sums.iter().zip(aligned).map(density));
        // The floor itself is known to about a twentieth.
        let variance = variance + (0.05 * mean(aligned.iter().map(|one| one.noise))).powi(2);
        let density = density.max(variance.sqrt());
        let error = (variance / density.powi(2) + NEGLIGIBLE.powi(2)).sqrt();
        Some(Point { time: 0.5 * (bin[0] + bin[1]), width, level: density.ln(), error })
    };
    edges.windows(2).filter_map(point).collect()
}

/// Weighted least squares with corners at these times: the misfit, the knots and the level at each.
fn broken_line(points: &[Point], corners: &[f64], end: f64) -> (f64, Vec<f64>, Vec<f64>) {
    let mut knots = [&[0.0, end], corners].concat();
    knots.sort_by(f64::total_cmp);
    let column = |knot: usize| -> Vec<f64> {
        let hat = Vec::from_iter((0..knots.len()).map(|other| f64::from(other == knot)));
        points.iter().map(|point| interpolated(&knots, &hat, point.time) / point.error).collect()
    };
    let columns = Vec::from_iter((0..knots.len()).map(column));
    let targets = Vec::from_iter(points.iter().map(|point| point.level / point.error));
    let moments = Vec::from_iter(columns.iter().map(|column| dot(column, &targets)));
    let levels =
        Cholesky::of(&gram(&columns, 1e-9)).map_or(vec![0.0; knots.len()], |normal| normal.solve(&moments));
    (dot(&targets, &targets) - dot(&levels, &moments), knots, levels)
}

fn interpolated(knots: &[f64], values: &[f64], time: f64) -> f64 {
    let next = knots.partition_point(|&knot| knot <= time).clamp(1, knots.len() - 1);
    let share = (time - knots[next - 1]) / (knots[next] - knots[next - 1]);
    values[next - 1] + share * (values[next] - values[next - 1])
}

/// The slope and intercept of the least-squares line through a broken one, over a range.
fn tail_line(knots: &[f64], values: &[f64], [from, to]: [f64; 2]) -> (f64, f64) {
    const SAMPLES: u32 = 64;
    let times =
        (0..SAMPLES).map(|sample| from + (to - from) * (f64::from(sample) + 0.5) / f64::from(SAMPLES));
    let line = Line::fit(times.map(|time| (time, interpolated(knots, values, time))));
    line.map_or((0.0, 0.0), |line| (line.slope, line.intercept))
}
