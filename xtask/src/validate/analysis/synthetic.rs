//! Pieces that synthetic campaigns are made from. They use the toolkit's transforms and no model of it.

use std::f64::consts::TAU;

use rand::RngExt;
use uwb_toolkit::core::random::{Stream, complex_normal};
use uwb_toolkit::core::{Complex64, Grid, ImpulseResponses, Responses, Sweeps};

/// A response to a row.
pub(super) type Rows = Vec<Vec<Complex64>>;

pub(super) const NS: f64 = 1e-9;

/// 401 tones from 3.1 to 5.1 GHz.
pub(super) fn usual_tones() -> anyhow::Result<Grid> {
    Ok(Grid::new(3.1e9, 5e6, 401)?)
}

pub(super) fn from_db(level_db: f64) -> f64 {
    10f64.powf(level_db / 10.0)
}

pub(super) fn normal(rng: &mut Stream) -> f64 {
    complex_normal(rng).re * 2f64.sqrt()
}

pub(super) fn random_phase(rng: &mut Stream) -> Complex64 {
    Complex64::cis(rng.random_range(0.0..TAU))
}

pub(super) fn gaussian(rng: &mut Stream, count: usize, points: usize) -> Rows {
    (0..count).map(|_| (0..points).map(|_| complex_normal(rng)).collect()).collect()
}

pub(super) fn sweeps(rows: &Rows, tones_hz: Grid) -> anyhow::Result<Sweeps> {
    Ok(Sweeps::new(tones_hz.to_vec(), Responses::new(rows.concat(), tones_hz.points())?)?)
}

pub(super) fn taps(rows: &Rows, step_s: f64) -> anyhow::Result<ImpulseResponses> {
    let points = rows[0].len();
    Ok(ImpulseResponses::new(Grid::new(0.0, step_s, points)?, None, Responses::new(rows.concat(), points)?)?)
}

pub(super) fn rows_of(responses: &Responses) -> Rows {
    responses.rows().map(<[Complex64]>::to_vec).collect()
}

/// The middle `tones` of the transform of each row, whose gains lie `density` to a tap from delay 0.
pub(super) fn transformed(gains: &Rows, density: usize, tones: usize) -> anyhow::Result<Rows> {
    let padded = gains.iter().map(|row| {
        row.iter().copied().chain(std::iter::repeat(Complex64::ZERO)).take(density * tones).collect()
    });
    let wide = taps(&padded.collect(), 1.0)?.to_sweeps()?;
    let first = density * tones / 2 - tones / 2;
    Ok(wide.responses().rows().map(|row| row[first..first + tones].to_vec()).collect())
}

/// Amplitudes under an exponential profile of unit power, over ten decays of so many steps.
pub(super) fn exponential(decay_steps: f64) -> Vec<f64> {
    let power =
        Vec::from_iter((0..(10.0 * decay_steps) as usize).map(|step| (-(step as f64) / decay_steps).exp()));
    let total: f64 = power.iter().sum();
    power.iter().map(|power| (power / total).sqrt()).collect()
}

/// Sweeps of Rayleigh fading with uncorrelated scattering, four scatterers to a tap, of unit power
/// and with the rms delay spread `decay_s`.
pub(super) fn diffuse(
    rng: &mut Stream,
    count: usize,
    tones_hz: Grid,
    decay_s: f64,
    start_s: f64,
) -> anyhow::Result<Rows> {
    const DENSITY: usize = 4;
    let amplitudes = exponential(decay_s * tones_hz.extent() * DENSITY as f64);
    let mut gains = gaussian(rng, count, amplitudes.len());
    filter(&mut gains, |step| amplitudes[step].into());
    let mut rows = transformed(&gains, DENSITY, tones_hz.points())?;
    filter(&mut rows, |tone| path(tones_hz.at(tone), start_s));
    Ok(rows)
}

pub(super) fn path(frequency_hz: f64, delay_s: f64) -> Complex64 {
    Complex64::cis(-TAU * frequency_hz * delay_s)
}

/// Multiplies every row by the same factors.
pub(super) fn filter(rows: &mut Rows, factor: impl Fn(usize) -> Complex64) {
    let factors = Vec::from_iter((0..rows[0].len()).map(factor));
    rows.iter_mut().for_each(|row| row.iter_mut().zip(&factors).for_each(|(h, factor)| *h *= factor));
}

/// Adds a path whose gain is drawn for each row.
pub(super) fn add_path(rows: &mut Rows, tones_hz: Grid, delay_s: f64, mut gain: impl FnMut() -> Complex64) {
    let turns = Vec::from_iter(tones_hz.iter().map(|f| path(f, delay_s)));
    for row in rows {
        let gain = gain();
        row.iter_mut().zip(&turns).for_each(|(h, turn)| *h += gain * turn);
    }
}

pub(super) fn mean_power(rows: &Rows) -> f64 {
    rows.iter().flatten().map(Complex64::norm_sqr).sum::<f64>() / (rows.len() * rows[0].len()) as f64
}

pub(super) fn add_noise(rng: &mut Stream, rows: &mut Rows, power: f64) {
    rows.iter_mut().flatten().for_each(|h| *h += complex_normal(rng) * power.sqrt());
}

/// With white noise, `snr_db` under the mean power of a point.
pub(super) fn noisy(rng: &mut Stream, mut rows: Rows, snr_db: f64) -> Rows {
    let power = mean_power(&rows) * from_db(-snr_db);
    add_noise(rng, &mut rows, power);
    rows
}

/// Gives each row a lognormal level.
pub(super) fn spread_levels(rng: &mut Stream, rows: &mut Rows, spread_db: f64) {
    for row in rows {
        let amplitude = from_db(0.5 * spread_db * normal(rng));
        row.iter_mut().for_each(|h| *h *= amplitude);
    }
}

/// Gaussian values along a rail in isotropic scattering, so that rows `radians` of phase apart
/// correlate as J₀: each column is a sum of plane waves.
pub(super) fn along_a_rail(rng: &mut Stream, count: usize, points: usize, radians: f64) -> Rows {
    /// Enough for a Gaussian law, with each wave's gain Gaussian too.
    const WAVES: usize = 48;
    let mut rows = vec![vec![Complex64::ZERO; points]; count];
    for point in (0..points).flat_map(|point| [point; WAVES]) {
        let turn = Complex64::cis(radians * rng.random_range(0.0..TAU).cos());
        let mut wave = complex_normal(rng) / (WAVES as f64).sqrt();
        for row in &mut rows {
            row[point] += wave;
            wave *= turn;
        }
    }
    rows
}

/// Makes neighbouring columns correlate by `rho`, each at a phase of its own so that the spectrum stays flat.
pub(super) fn correlate_neighbours(rng: &mut Stream, rows: &mut Rows, rho: f64) {
    for row in rows.iter_mut() {
        (1..row.len()).for_each(|tap| row[tap] = rho * row[tap - 1] + (1.0 - rho * rho).sqrt() * row[tap]);
    }
    let phases = Vec::from_iter((0..rows[0].len()).map(|_| random_phase(rng)));
    filter(rows, |tap| phases[tap]);
}

/// A fourth-order Butterworth filter, at this multiple of its cut-off from the centre of its band.
pub(super) fn butterworth(offset: f64) -> Complex64 {
    let pole = |index: u32| Complex64::cis(TAU * f64::from(2 * index + 5) / 16.0);
    (0..4).map(|index| -pole(index) / (Complex64::I * offset - pole(index))).product()
}
