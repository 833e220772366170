//! Measured amplitudes beside their fitted distributions, on a logarithmic probability axis.

use uwb_toolkit::aic::Ranking;

use crate::figure::{Figure, Mark, db};

const CURVE_POINTS: usize = 120;
/// The measured points stand at so many even steps of probability, and as many of its logarithm.
const MEASURED_STEPS: usize = 40;
/// Amplitudes further under the median are rounding, and would squash the rest of the axis.
const LOWEST_DB: f64 = -80.0;

/// `sorted` holds the amplitudes above zero, ascending.
pub(super) fn fitted_cdfs(name: &str, caption: String, sorted: &[f64], ranking: &Ranking) -> Figure {
    let caption = caption + " The deep fades lie at the lower left.";
    let figure =
        Figure::new(name, caption, "Amplitude over the median (dB)", "Probability of a lower amplitude");
    let Some(&median) = sorted.get(sorted.len() / 2) else { return figure };
    let level_db = |amplitude: f64| 2.0 * db(amplitude / median);
    let first = sorted.partition_point(|&amplitude| level_db(amplitude) < LOWEST_DB);
    let (low, high) = (sorted[first], sorted[sorted.len() - 1]);
    let amplitudes =
        (0..=CURVE_POINTS).map(|step| low * (high / low).powf(step as f64 / CURVE_POINTS as f64));
    let figure = ranking.fits.iter().fold(figure, |figure, (family, ranked)| {
        let curve = amplitudes.clone().map(|x| (level_db(x), ranked.fit.distribution.cdf(x)));
        figure.with(Mark::Line, &family.to_string(), curve)
    });
    let shown = ranks(sorted.len()).into_iter().filter(|&rank| rank >= first);
    let measured = shown.map(|rank| (level_db(sorted[rank]), (rank as f64 + 0.5) / sorted.len() as f64));
    figure.with(Mark::Dots, "Measured", measured).with_log_probability()
}

/// Ascending, from the deepest fade to the highest peak.
fn ranks(count: usize) -> Vec<usize> {
    let shares = (0..=MEASURED_STEPS).map(|step| step as f64 / MEASURED_STEPS as f64);
    let places = shares.flat_map(|share| [share * count as f64, (count as f64).powf(share)]);
    let mut ranks = Vec::from_iter(places.map(|place| (place.round() as usize).clamp(1, count) - 1));
    ranks.sort_unstable();
    ranks.dedup();
    ranks
}
