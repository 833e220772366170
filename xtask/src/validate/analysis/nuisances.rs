//! One nuisance at a time, on Rayleigh fading with uncorrelated scattering unless said.

use std::f64::consts::{E, PI, TAU};

use anyhow::Context;
use rand::RngExt;
use rand::seq::SliceRandom;
use uwb_toolkit::Measurement;
use uwb_toolkit::analysis::{Analysis, Section};
use uwb_toolkit::core::random::{complex_normal, stream};
use uwb_toolkit::core::{Complex64, Grid, SPEED_OF_LIGHT_M_PER_S, Window};
use uwb_toolkit::eigen::ModelOrder;
use uwb_toolkit::eigen::freedom::{Trend, Verdict};
use uwb_toolkit::fit::Family;
use uwb_toolkit::path_loss::Survey;

use super::synthetic::{
    NS, add_noise, add_path, along_a_rail, butterworth, correlate_neighbours, diffuse, exponential, filter,
    from_db, gaussian, noisy, normal, path, rows_of, spread_levels, sweeps, taps, transformed, usual_tones,
};
use super::{analysed, law, mean_spread_s, options, trend, verdict, warns};
use crate::validate::{Checks, Expect};

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    levels(checks)?;
    repeats(checks)?;
    spectra(checks)?;
    scope(checks)?;
    origins_and_clipping(checks)?;
    true_findings(checks)?;
    filtered_tap_line(checks)?;
    doppler(checks)?;
    entropy(checks)?;
    path_loss(checks)
}

/// Analyses a campaign, and checks that it is Rayleigh and uncorrelated, with this trend.
fn plain(
    checks: &mut Checks,
    name: &str,
    campaign: impl Into<Measurement>,
    expected: Trend,
) -> anyhow::Result<Analysis> {
    let analysis = analysed(campaign, &options(&[Section::Delay, Section::Fading, Section::Eigen]))?;
    let found = (law(&analysis), verdict(&analysis), trend(&analysis));
    let planted = (Some(Family::Rayleigh), Some(Verdict::Uncorrelated), Some(expected));
    checks.holds(&format!("{name}: Rayleigh, uncorrelated, {expected:?}"), "planted", found == planted);
    Ok(analysis)
}

fn effective(analysis: &Analysis) -> f64 {
    analysis.input.independence.map_or(f64::NAN, |independence| independence.effective_responses)
}

fn levels(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(30, 0), usual_tones()?);
    for spread_db in [0.0, 2.0, 6.0] {
        let mut rows = diffuse(&mut rng, 250, tones_hz, 10.0 * NS, 10.0 * NS)?;
        spread_levels(&mut rng, &mut rows, spread_db);
        let name = format!("levels of {spread_db} dB");
        let analysis = plain(checks, &name, sweeps(&noisy(&mut rng, rows, 30.0), tones_hz)?, Trend::Linear)?;
        checks.holds(
            &format!("{name}: warned of, if any"),
            "planted",
            warns(&analysis, "levels_differ") == (spread_db > 0.0),
        );
        let found_db = analysis
            .conditions
            .and_then(|conditions| conditions.levels)
            .map_or(f64::NAN, |levels| levels.spread_db);
        // Four standard errors of a deviation from 250 values, and what fading adds to it.
        checks.value(
            &format!("{name}: spread (dB)"),
            "planted",
            found_db,
            Expect::Near(spread_db, 0.18 * spread_db + 0.3),
        );
    }
    // Dividing by the energy of eight taps would give m = 1.2, and by that of the others 0.8.
    let mut rows = gaussian(&mut rng, 4000, 80);
    filter(&mut rows, |tap| f64::from((10..18).contains(&tap)).into());
    spread_levels(&mut rng, &mut rows, 6.0);
    add_noise(&mut rng, &mut rows, 1e-5);
    let fading = analysed(taps(&rows, NS)?, &options(&[Section::Fading]))?.fading.context("no fading")?;
    let judged = fading.taps.iter().filter(|tap| tap.is_judged);
    let shapes = Vec::from_iter(
        judged.filter_map(|tap| tap.ranking.fits.get(&Family::Nakagami)?.fit.distribution.parameter("m")),
    );
    // Four standard errors of eight taps of 4000 responses.
    checks.value(
        "levels of 6 dB on eight taps: Nakagami m",
        "planted",
        super::mean(&shapes),
        Expect::Near(1.0, 0.03),
    );
    Ok(())
}

fn repeats(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(31, 0), usual_tones()?);
    let grid = diffuse(&mut rng, 50, tones_hz, 10.0 * NS, 10.0 * NS)?;
    let mut rows = noisy(&mut rng, [&grid[..]; 5].concat(), 30.0);
    for name in ["five scans of 50", "five scans of 50, shuffled"] {
        let analysis = plain(checks, name, sweeps(&rows, tones_hz)?, Trend::LimitedByResponses)?;
        checks.value(
            &format!("{name}: independent responses"),
            "planted",
            effective(&analysis),
            Expect::Near(50.0, 0.5),
        );
        rows.shuffle(&mut rng);
    }
    for spacing_m in [0.01, 0.02] {
        let radians = TAU * spacing_m * tones_hz.centre() / SPEED_OF_LIGHT_M_PER_S;
        let amplitudes = exponential(40.0);
        let mut gains = along_a_rail(&mut rng, 300, amplitudes.len(), radians);
        filter(&mut gains, |step| amplitudes[step].into());
        let mut rows = transformed(&gains, 2, tones_hz.points())?;
        filter(&mut rows, |tone| path(tones_hz.at(tone), 10.0 * NS));
        let name = format!("300 positions {spacing_m} m apart");
        let analysis =
            plain(checks, &name, sweeps(&noisy(&mut rng, rows, 30.0), tones_hz)?, Trend::LimitedByResponses)?;
        let bessel = |x: f64| {
            (0..2000).map(|step| (x * (PI * (f64::from(step) + 0.5) / 2000.0).sin()).cos()).sum::<f64>()
                / 2000.0
        };
        let shared: f64 = (1..300)
            .map(|lag| 2.0 * (1.0 - f64::from(lag) / 300.0) * bessel(radians * f64::from(lag)).powi(2))
            .sum();
        // The far lags of J₀, each too weak to be told from chance, hold up to a third of the sum.
        checks.value(
            &format!("{name}: independent responses"),
            "N / Σ J₀²",
            effective(&analysis),
            Expect::Relative(300.0 / (1.0 + shared), 0.35),
        );
    }
    Ok(())
}

fn spectra(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, wide_hz) = (stream(32, 0), Grid::spanning(3.1e9, 10.6e9, 801)?);
    for kappa in [1.0, 2.0] {
        let mut rows = diffuse(&mut rng, 600, wide_hz, 4.0 * NS, 10.0 * NS)?;
        filter(&mut rows, |tone| (wide_hz.at(tone) / 5e9).powf(-kappa).into());
        plain(
            checks,
            &format!("a tilt of f^-{kappa}"),
            sweeps(&noisy(&mut rng, rows, 30.0), wide_hz)?,
            Trend::Linear,
        )?;
    }
    let tones_hz = usual_tones()?;
    let mut notched = diffuse(&mut rng, 400, tones_hz, 10.0 * NS, 10.0 * NS)?;
    filter(&mut notched, |tone| (1.0 - 0.9 * (-((tones_hz.at(tone) - 4.6e9) / 0.1e9).powi(2)).exp()).into());
    plain(checks, "a notch of 20 dB", sweeps(&noisy(&mut rng, notched, 30.0), tones_hz)?, Trend::Linear)?;
    let rows = diffuse(&mut rng, 300, tones_hz, 10.0 * NS, 10.0 * NS)?;
    let padded = sweeps(&noisy(&mut rng, rows, 30.0), tones_hz)?
        .to_padded_impulse_responses(Window::Rectangular, 4 * 401)?;
    let analysis = plain(checks, "taps oversampled four times", padded.clone(), Trend::Linear)?;
    let as_sampled = analysis.eigen.and_then(|study| study.as_sampled).is_some_and(|study| study.correlated);
    checks.holds("taps oversampled four times: correlated as sampled", "planted", as_sampled);
    let capacity = analysed(padded, &options(&[Section::Capacity]))?.capacity.context("no capacity")?;
    // Four standard errors of 300 responses of 40 independent tones.
    let expected = Expect::Near(2.907, 0.02);
    checks.value(
        "taps oversampled four times: capacity (bit/s/Hz)",
        "Rayleigh at 10 dB",
        capacity.measured.ergodic_bit_per_s_hz,
        expected,
    );

    let mut linear = 0.0;
    for _ in 0..10 {
        let rows = diffuse(&mut rng, 100, tones_hz, 2.0 * NS, 10.0 * NS)?;
        let analysis =
            analysed(sweeps(&noisy(&mut rng, rows, 30.0), tones_hz)?, &options(&[Section::Eigen]))?;
        linear += f64::from(trend(&analysis) == Some(Trend::Linear));
    }
    checks.value("a decay of four taps: linear, of 10", "planted", linear, Expect::AtLeast(10.0));
    Ok(())
}

/// Real captures at 40 GS/s of a Gaussian pulse at 4 GHz, 2 GHz wide at −10 dB.
fn scope(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(33, 0), Grid::new(-20e9, 5e6, 8000)?);
    let lit_hz = Grid::new(1e9, 5e6, 1201)?;
    let mut lit = diffuse(&mut rng, 200, lit_hz, 10.0 * NS, 10.0 * NS)?;
    filter(&mut lit, |tone| (-1.15 * ((lit_hz.at(tone) - 4e9) / 1e9).powi(2)).exp().into());
    let placed = lit.iter().map(|row| [&[Complex64::ZERO; 4200][..], row, &[Complex64::ZERO; 2599]].concat());
    let analytic = sweeps(&placed.collect(), tones_hz)?.to_impulse_responses(Window::Rectangular)?;
    let deviation =
        (0.5 * analytic.responses().mean_power().into_iter().fold(0.0, f64::max) * from_db(-40.0)).sqrt();
    let mut captures = rows_of(analytic.responses());
    captures.iter_mut().flatten().for_each(|h| *h = (h.re + deviation * normal(&mut rng)).into());
    let analysis = plain(checks, "scope captures", taps(&captures, 25e-12)?, Trend::Linear)?;
    let band = analysis.conditions.and_then(|conditions| conditions.occupied_band).context("no band")?;
    // The peak that the edges are set by is the highest of some noisy blocks.
    checks.value("scope captures: lower edge (Hz)", "planted", band.low_hz, Expect::Near(3e9, 0.05e9));
    checks.value("scope captures: upper edge (Hz)", "planted", band.high_hz, Expect::Near(5e9, 0.05e9));
    Ok(())
}

fn origins_and_clipping(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(34, 0), usual_tones()?);
    let together = diffuse(&mut rng, 250, tones_hz, 5.0 * NS, 30.0 * NS)?;
    let mut apart = together.clone();
    for row in &mut apart {
        let late_s = rng.random_range(-10.0 * NS..10.0 * NS);
        row.iter_mut().zip(tones_hz.iter()).for_each(|(h, f)| *h *= path(f, late_s));
    }
    let analysis = plain(
        checks,
        "origins within 20 ns",
        sweeps(&noisy(&mut rng, apart, 30.0), tones_hz)?,
        Trend::Linear,
    )?;
    // Four standard errors of 250 responses.
    checks.value(
        "origins within 20 ns: spread (s)",
        "planted",
        mean_spread_s(&analysis),
        Expect::Relative(5.0 * NS, 0.04),
    );
    let deviation_s = |analysis: Analysis| {
        analysis.conditions.and_then(|all| all.time_origins).map_or(0.0, |origins| origins.deviation_s)
    };
    checks.value(
        "origins within 20 ns: deviation (s)",
        "planted",
        deviation_s(analysis),
        Expect::Relative(20.0 * NS / 12f64.sqrt(), 0.12),
    );

    let mut cir = sweeps(&noisy(&mut rng, together, 30.0), tones_hz)?.to_impulse_responses(Window::Hann)?;
    let whole = analysed(cir.clone(), &options(&[Section::Delay]))?;
    checks.holds("taps that are not cut: no clipping", "planted", !warns(&whole, "clipped"));
    checks.value("one origin: deviation (s)", "planted", deviation_s(whole), Expect::Near(0.0, 0.0));
    cir.values_mut()
        .iter_mut()
        .for_each(|h| *h = Complex64::new(h.re.clamp(-0.4, 0.4), h.im.clamp(-0.4, 0.4)));
    let cut = analysed(cir, &options(&[Section::Fading]))?;
    checks.holds(
        "taps that are cut: warned of, and Rayleigh",
        "planted",
        warns(&cut, "clipped") && law(&cut) == Some(Family::Rayleigh),
    );
    Ok(())
}

/// Correlation and saturation that are the channel's own.
fn true_findings(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(35, 0);
    for (rho, count) in [(0.3, 1000), (0.5, 50)] {
        let mut rows = gaussian(&mut rng, count, 400);
        correlate_neighbours(&mut rng, &mut rows, rho);
        filter(&mut rows, |tap| {
            if (20..220).contains(&tap) { (-(tap as f64 - 20.0) / 80.0).exp() } else { 0.0 }.into()
        });
        add_noise(&mut rng, &mut rows, 1e-6);
        let study =
            analysed(taps(&rows, 0.5 * NS)?, &options(&[Section::Eigen]))?.eigen.context("no eigen")?;
        let name = format!("neighbours at {rho}, {count} responses");
        checks.holds(&format!("{name}: correlated"), "planted", study.correlated);
        // The taper at the band's edges takes up to a tenth off, and 200 random phases scatter by 3%.
        let found = study.scattering.and_then(|test| test.neighbour_correlation).unwrap_or(f64::NAN);
        checks.value(&format!("{name}: correlation"), "planted", found, Expect::Relative(rho, 0.2));
    }

    let tones_hz = usual_tones()?;
    let mut rows = vec![vec![Complex64::ZERO; tones_hz.points()]; 100];
    for path in 0..20 {
        let delay_s = (10.0 + 3.0 * f64::from(path) + rng.random_range(0.0..2.0)) * NS;
        add_path(&mut rows, tones_hz, delay_s, || complex_normal(&mut rng));
    }
    let mut chirped = rows.clone();
    // The group delay changes by five taps across the band.
    filter(&mut chirped, |tone| Complex64::cis(4.0 * (tone as f64 / 200.0 - 1.0).powi(2)));
    let chirped = analysed(sweeps(&noisy(&mut rng, chirped, 40.0), tones_hz)?, &options(&[Section::Eigen]))?;
    checks.holds(
        "twenty paths through dispersive antennas: uncorrelated",
        "planted",
        verdict(&chirped) == Some(Verdict::Uncorrelated),
    );
    let analysis = analysed(sweeps(&noisy(&mut rng, rows, 40.0), tones_hz)?, &options(&[Section::Eigen]))?;
    checks.holds("twenty paths: sublinear", "planted", trend(&analysis) == Some(Trend::Sublinear));
    let bands = &analysis.eigen.as_ref().context("no eigen")?.by_bandwidth;
    let unflagged = bands.iter().map(|at| at.model_order).filter(|order| order.reliable);
    let highest = |order: fn(ModelOrder) -> usize| unflagged.clone().map(order).max().unwrap_or(0) as f64;
    checks.value(
        "twenty paths: highest unflagged order by MDL",
        "planted",
        highest(|order| order.mdl),
        Expect::Near(20.0, 0.0),
    );
    // The lighter penalties are under what the largest few eigenvalues of noise gain.
    let lighter = highest(|order| order.aic.max(order.hannan_quinn));
    checks.value(
        "twenty paths: the same by AIC or Hannan-Quinn",
        "planted",
        lighter,
        Expect::Near(20.0, 4.0),
    );
    checks.holds(
        "twenty paths: the others are warned of",
        "planted",
        warns(&analysis, "model_order_unreliable"),
    );
    Ok(())
}

/// Lognormal taps behind a dispersive antenna, saved at twice their rate.
fn filtered_tap_line(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(39, 0), usual_tones()?);
    let amplitudes = exponential(20.0);
    let mut gains = gaussian(&mut rng, 200, amplitudes.len());
    gains.iter_mut().flatten().for_each(|h| *h *= from_db(0.5 * 4.0 * normal(&mut rng)) / h.norm());
    filter(&mut gains, |tap| amplitudes[tap].into());
    let mut rows = transformed(&gains, 1, tones_hz.points())?;
    filter(&mut rows, |tone| {
        path(tones_hz.at(tone), 40.0 / tones_hz.extent()) * butterworth((tone as f64 - 200.0) / 150.0)
    });
    let padded = sweeps(&noisy(&mut rng, rows, 40.0), tones_hz)?
        .to_padded_impulse_responses(Window::Rectangular, 802)?;
    let analysis = analysed(padded, &options(&[Section::Fading]))?;
    checks.holds(
        "lognormal taps, filtered and oversampled: lognormal",
        "planted",
        law(&analysis) == Some(Family::Lognormal),
    );
    Ok(())
}

/// 2048 snapshots 1 ms apart, of which the moving part has Clarke's spectrum to 10 Hz.
fn doppler(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(36, 0);
    let mut settings = options(&[Section::Doppler]);
    settings.interval_s = Some(1e-3);
    for static_share in [0.0, 0.9] {
        let amplitudes = exponential(8.0);
        let mut rows = along_a_rail(&mut rng, 2048, 128, TAU * 10.0 * 1e-3);
        rows.iter_mut().flatten().for_each(|h| *h = *h * f64::sqrt(1.0 - static_share) + static_share.sqrt());
        filter(&mut rows, |tap| {
            tap.checked_sub(10).and_then(|late| amplitudes.get(late)).map_or(0.0, |size| *size).into()
        });
        add_noise(&mut rng, &mut rows, 0.01 / 128.0);
        let doppler = analysed(taps(&rows, NS)?, &settings)?.doppler.context("no doppler")?;
        // Four standard errors of 16 taps with 40 independent shifts each.
        let check = format!("Clarke's spectrum, {static_share} static, at 20 dB: spread (Hz)");
        checks.value(
            &check,
            "10 Hz / √2",
            doppler.doppler_spread_hz,
            Expect::Relative(10.0 / 2f64.sqrt(), 0.07),
        );
    }
    Ok(())
}

fn entropy(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(37, 0), usual_tones()?);
    for snr_db in [30.0, 40.0, 60.0] {
        let rows = diffuse(&mut rng, 200, tones_hz, 5.0 * NS, 10.0 * NS)?;
        let analysis = analysed(
            sweeps(&noisy(&mut rng, rows, snr_db), tones_hz)?,
            &options(&[Section::MaximumEntropy]),
        )?;
        // The mean logarithm of the delay spectrum: ten decays of 5 ns in a window of 200 ns.
        let level = |step: u32| {
            let delay_ns = (f64::from(step) + 0.5) / 100.0;
            (if delay_ns < 50.0 { 40.0 * (-delay_ns / 5.0).exp() } else { 0.0 } + from_db(-snr_db))
                / (1.0 + from_db(-snr_db))
        };
        let expected = (PI * E).ln() + (0..20_000).map(|step| level(step).ln()).sum::<f64>() / 20_000.0;
        // A predictor of finite order rounds off the profile's sharp onset.
        let got = analysis.maxent.context("no maxent")?.entropy_nat;
        checks.value(
            &format!("entropy of a tone at {snr_db} dB (nat)"),
            "Kolmogorov's formula",
            got,
            Expect::Near(expected, 0.1),
        );
    }
    Ok(())
}

/// n = 3.5, κ = 1 and no shadowing, down to 3.5 dB under a fixed noise floor.
fn path_loss(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(38, 0), Grid::spanning(3.1e9, 10.6e9, 801)?);
    let tilt = (tones_hz.iter().map(|f| f.powi(-2)).sum::<f64>() / 801.0).sqrt();
    let mut survey = Survey::default();
    for distance_m in [1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 14.0, 20.0] {
        let mut rows = diffuse(&mut rng, 25, tones_hz, 4.0 * NS, distance_m / 6e8)?;
        let gain = from_db(-48.0 - 35.0 * f64::log10(distance_m)).sqrt();
        filter(&mut rows, |tone| (gain / tones_hz.at(tone) / tilt).into());
        add_noise(&mut rng, &mut rows, from_db(-90.0));
        survey.add_measurement("link", distance_m, &sweeps(&rows, tones_hz)?.into());
    }
    let loss = survey.fit()?;
    // Fading leaves each link's mean power 0.13 dB off, and its κ 0.05: four standard errors over eight.
    checks.value("path loss in noise: exponent", "planted", loss.fit.exponent.value, Expect::Near(3.5, 0.05));
    checks.value(
        "path loss in noise: κ",
        "planted",
        loss.frequency_exponent.map_or(f64::NAN, |all| all.mean),
        Expect::Near(1.0, 0.07),
    );
    checks.value(
        "path loss in noise: shadowing (dB)",
        "planted",
        loss.fit.shadowing_db.value,
        Expect::AtMost(0.3),
    );
    Ok(())
}
