//! Directions of arrival, on waves whose delays come from the distances to far sources.

use std::f64::consts::TAU;

use rand::RngExt;
use uwb_toolkit::analysis::{Analysis, Angles, Options, Positions, Section, analyze};
use uwb_toolkit::core::random::{Stream, complex_normal, stream};
use uwb_toolkit::core::{Complex64, Grid, Responses, SPEED_OF_LIGHT_M_PER_S, Silent, Sweeps};

use super::{Checks, Expect};

const PLANTED: &str = "planted paths";
/// From here a wave is plane to a thousandth of a wavelength over the rail.
const FAR_M: f64 = 1e5;

#[derive(Clone, Copy)]
struct Path {
    angle_deg: f64,
    delay_s: f64,
    gain: Complex64,
}

impl Path {
    fn drawn(angle_deg: f64, power_db: f64, rng: &mut Stream) -> Self {
        let gain = Complex64::from_polar(10f64.powf(power_db / 20.0), TAU * rng.random::<f64>());
        Self { angle_deg, delay_s: rng.random_range(10e-9..50e-9), gain }
    }
}

#[derive(Clone, Copy)]
struct Rail {
    positions: usize,
    spacing_m: f64,
    tones_hz: Grid,
    /// The noise power on a tone.
    noise: f64,
}

impl Rail {
    fn offset_m(&self, position: usize) -> f64 {
        self.spacing_m * (position as f64 - 0.5 * (self.positions - 1) as f64)
    }

    fn sweeps(&self, paths: &[Path], rng: &mut Stream) -> anyhow::Result<Sweeps> {
        let mut values = Vec::new();
        for position in 0..self.positions {
            let delay_s = |path: &Path| {
                let (along, across) = path.angle_deg.to_radians().sin_cos();
                let range_m = (FAR_M * along - self.offset_m(position)).hypot(FAR_M * across);
                path.delay_s + (range_m - FAR_M) / SPEED_OF_LIGHT_M_PER_S
            };
            let rays = Vec::from_iter(paths.iter().map(|path| (path.gain, delay_s(path))));
            values.extend(self.tones_hz.iter().map(|hz| {
                let waves = rays.iter().map(|(gain, delay_s)| gain * Complex64::cis(-TAU * hz * delay_s));
                waves.sum::<Complex64>() + complex_normal(rng) * self.noise.sqrt()
            }));
        }
        Ok(Sweeps::new(self.tones_hz.to_vec(), Responses::new(values, self.tones_hz.points())?)?)
    }

    fn options(&self) -> Options {
        Options::default()
            .with_positions(Positions::Spaced { spacing_m: self.spacing_m, per_rail: None })
            .with_sections([Section::Angles])
    }

    fn analysis(&self, paths: &[Path], rng: &mut Stream) -> anyhow::Result<Analysis> {
        Ok(analyze(self.sweeps(paths, rng)?, &self.options(), &Silent)?)
    }

    fn angles(&self, paths: &[Path], rng: &mut Stream) -> anyhow::Result<Angles> {
        Ok(self.analysis(paths, rng)?.angles.expect("it is the one section"))
    }
}

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let rail = Rail { positions: 48, spacing_m: 0.015, tones_hz: Grid::spanning(3e9, 9e9, 401)?, noise: 0.1 };
    two_directions(checks, rail)?;
    spreads(checks, rail)?;
    formulas(checks, Rail { noise: 0.0, ..rail })
}

/// The rms angular spread of the paths themselves.
fn spread_deg(paths: &[Path]) -> f64 {
    let moment =
        |order| paths.iter().map(|path| path.gain.norm_sqr() * path.angle_deg.powi(order)).sum::<f64>();
    (moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)).max(0.0).sqrt()
}

/// Within 70° of broadside, 0.2 or more apart in their sines, and up to 10 dB apart in power.
fn two_directions(checks: &mut Checks, rail: Rail) -> anyhow::Result<()> {
    let draws = if checks.thorough() { 200 } else { 12 };
    let [mut spectrum_deg, mut peaks_deg, mut delay_s, mut power_db, mut spread_error_deg] = [0.0f64; 5];
    for draw in 0..draws {
        let rng = &mut stream(161, draw);
        let angles_deg = loop {
            let pair: [f64; 2] = [(); 2].map(|()| rng.random_range(-70.0..70.0));
            if (pair[0].to_radians().sin() - pair[1].to_radians().sin()).abs() >= 0.2 {
                break pair;
            }
        };
        let weaker_db = rng.random_range(-10.0..-1.0);
        let paths = [Path::drawn(angles_deg[0], 0.0, rng), Path::drawn(angles_deg[1], weaker_db, rng)];
        let found = rail.angles(&paths, rng)?;
        let power = &found.power;
        let is_maximum = |&at: &usize| power[at] > power[at - 1] && power[at] >= power[at + 1];
        let mut maxima = Vec::from_iter((1..power.len() - 1).filter(is_maximum));
        maxima.sort_by(|&a, &b| power[b].total_cmp(&power[a]));
        anyhow::ensure!(maxima.len() >= 2 && found.peaks.len() >= 2, "draw {draw} shows one direction");
        for ((path, maximum), peak) in paths.iter().zip(maxima).zip(&found.peaks) {
            spectrum_deg = spectrum_deg.max((found.angle_rad[maximum].to_degrees() - path.angle_deg).abs());
            peaks_deg = peaks_deg.max((peak.angle_rad.to_degrees() - path.angle_deg).abs());
            delay_s = delay_s.max((peak.delay_s - path.delay_s).abs());
            power_db = power_db.max((10.0 * (peak.power / path.gain.norm_sqr()).log10()).abs());
        }
        let error_deg = found.rms_angular_spread_rad.to_degrees() - spread_deg(&paths);
        spread_error_deg = spread_error_deg.max(error_deg.abs());
    }
    let mut worst = |what: &str, got, limit| {
        checks.value(
            &format!("two directions, worst of {draws}: {what}"),
            PLANTED,
            got,
            Expect::AtMost(limit),
        );
    };
    worst("maxima of the angular spectrum (°)", spectrum_deg, 1.5);
    worst("angles of the peaks (°)", peaks_deg, 1.5);
    // A quarter of a tap.
    worst("delays of the peaks (ns)", 1e9 * delay_s, 0.04);
    worst("powers of the peaks (dB)", power_db, 0.5);
    worst("angular spread (°)", spread_error_deg, 1.5);
    Ok(())
}

fn spreads(checks: &mut Checks, rail: Rail) -> anyhow::Result<()> {
    let rng = &mut stream(162, 0);
    // Left in, the beam's own width would give 2.4°.
    let lone = rail.angles(&[Path::drawn(30.0, 0.0, rng)], rng)?;
    checks.value(
        "one path: angular spread (°)",
        PLANTED,
        lone.rms_angular_spread_rad.to_degrees(),
        Expect::AtMost(1.0),
    );
    checks.value(
        "one path: mean angle (°)",
        PLANTED,
        lone.mean_angle_rad.to_degrees(),
        Expect::Near(30.0, 0.25),
    );

    let cluster = Vec::from_iter((0..60).map(|_| {
        let laplacian = (rng.random::<f64>() / rng.random::<f64>()).ln();
        Path::drawn((-20.0 + 8.0 * laplacian).clamp(-80.0, 80.0), rng.random_range(-20.0..-10.0), rng)
    }));
    let coarse = Rail { spacing_m: 0.048, positions: 100, ..rail };
    for (name, rail, aliases) in [("1.5 cm", rail, false), ("4.8 cm", coarse, true)] {
        let analysis = rail.analysis(&cluster, rng)?;
        let warns = analysis.warnings.iter().any(|warning| warning.code == "spatial_aliasing");
        let verb = if aliases { "is" } else { "is not" };
        checks.holds(
            &format!("{name} apart at 9 GHz {verb} said to alias"),
            "half a wavelength",
            warns == aliases,
        );
        if aliases {
            continue;
        }
        // Paths that share a delay and a beam interfere, which the sum of their powers leaves out.
        checks.value(
            &format!("Laplacian cluster, {name} apart: angular spread (°)"),
            PLANTED,
            analysis.angles.map_or(f64::NAN, |found| found.rms_angular_spread_rad.to_degrees()),
            Expect::Relative(spread_deg(&cluster), 0.1),
        );
    }
    Ok(())
}

fn formulas(checks: &mut Checks, rail: Rail) -> anyhow::Result<()> {
    let rng = &mut stream(163, 0);
    let paths = [-55.0, 5.0, 8.0].map(|angle_deg| Path::drawn(angle_deg, 0.0, rng));
    let sweeps = rail.sweeps(&paths, rng)?;
    let raw = rail.options().with_preparation(uwb_toolkit::sounding::Options::raw());
    let found = analyze(sweeps.clone(), &raw, &Silent)?.angles.expect("it is the one section");
    // By Parseval's theorem, the sum over delays is the mean over tones.
    let taper = |position: usize| 0.54 - 0.46 * (TAU * position as f64 / (rail.positions - 1) as f64).cos();
    let direct_sum = |angle_rad: f64| {
        let beam = |(tone, hz): (usize, f64)| {
            let term = |(position, value): (usize, Complex64)| {
                let lead_s = rail.offset_m(position) * angle_rad.sin() / SPEED_OF_LIGHT_M_PER_S;
                value * taper(position) * Complex64::cis(-TAU * hz * lead_s)
            };
            sweeps.responses().column(tone).enumerate().map(term).sum::<Complex64>().norm_sqr()
        };
        let gain: f64 = (0..rail.positions).map(taper).sum();
        rail.tones_hz.iter().enumerate().map(beam).sum::<f64>()
            / (gain * gain * rail.tones_hz.points() as f64)
    };
    let errors = found.angle_rad.iter().zip(&found.power).step_by(9);
    let worst =
        errors.map(|(&angle_rad, power)| (power / direct_sum(angle_rad) - 1.0).abs()).fold(0.0, f64::max);
    checks.value("angular spectrum, worst relative error", "a direct sum", worst, Expect::AtMost(1e-9));

    // A Hamming taper is 1.30 bins wide at half power; the figure has three digits, and 48 elements are few.
    let narrow = Rail { tones_hz: Grid::spanning(5.99e9, 6.01e9, 16)?, ..rail };
    let bin_rad = SPEED_OF_LIGHT_M_PER_S / 6e9 / (rail.spacing_m * (rail.positions - 1) as f64);
    let width = narrow.angles(&paths[..1], rng)?.beamwidth_rad / bin_rad;
    checks.value(
        "beamwidth at one frequency, in λ/L",
        "the Hamming window",
        width,
        Expect::Relative(1.30, 0.01),
    );
    Ok(())
}
