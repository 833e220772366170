//! Delay statistics and chip frames where noise, leakage and pulses have misled them.

use std::f64::consts::PI;

use anyhow::Context;
use rand::RngExt;
use uwb_toolkit::Measurement;
use uwb_toolkit::analysis::{Analysis, Delay, Section};
use uwb_toolkit::core::random::{Stream, complex_normal, stream};
use uwb_toolkit::core::{Complex64, Grid, Window};
use uwb_toolkit::eigen::freedom::{Trend, Verdict};
use uwb_toolkit::fit::Family;
use uwb_toolkit::sounding::Frame;

use super::synthetic::{
    NS, Rows, add_noise, add_path, diffuse, exponential, filter, gaussian, noisy, path, random_phase,
    rows_of, sweeps, taps, usual_tones,
};
use super::{analysed, fixed_share, law, mean, mean_spread_s, options, trend, verdict, warns};
use crate::validate::{Checks, Expect};

const CHIP_TAPS: usize = 1016;
const CHIP_RATE_HZ: f64 = 998.4e6;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    precursor(checks)?;
    weak_tail(checks)?;
    drifting_floor(checks)?;
    line_of_sight(checks)?;
    one_tap(checks)?;
    one_path_frames(checks)?;
    fading_frames(checks)?;
    static_frames(checks)?;
    magnitudes(checks)
}

fn delay_of(measurement: impl Into<Measurement>) -> anyhow::Result<(Analysis, Delay)> {
    let analysis = analysed(measurement, &options(&[Section::Delay]))?;
    let delay = analysis.delay.clone().context("no delay")?;
    Ok((analysis, delay))
}

/// The rms delay spread of a direct path with the share `1 − diffuse_share`, ahead of an exponential profile.
fn spread_with_direct_s(decay_s: f64, diffuse_share: f64) -> f64 {
    decay_s * (2.0 * diffuse_share - diffuse_share * diffuse_share).sqrt()
}

fn precursor(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(20, 0), Grid::new(4e9, 0.25e6, 16000)?);
    let clean = diffuse(&mut rng, 4, tones_hz, 55.0 * NS, 30.0 * NS)?;
    let mut leaky = clean.clone();
    (0..400).for_each(|tap| {
        add_path(&mut leaky, tones_hz, -0.25 * NS * f64::from(tap), || complex_normal(&mut rng) * 2e-3)
    });
    let (analysis, _) = delay_of(sweeps(&noisy(&mut rng, leaky, 50.0), tones_hz)?)?;
    // Four standard errors of four sweeps of 440 independent taps.
    checks.value(
        "leakage before delay 0: spread (s)",
        "planted",
        mean_spread_s(&analysis),
        Expect::Relative(55.0 * NS, 0.08),
    );
    checks.holds("leakage before delay 0: is warned of", "planted", warns(&analysis, "precursor"));
    let mut echoing = clean;
    add_path(&mut echoing, tones_hz, 2500.0 * NS, || 0.04.into());
    let (analysis, _) = delay_of(sweeps(&noisy(&mut rng, echoing, 50.0), tones_hz)?)?;
    let expected_s = (55.0f64.powi(2) + 0.0016 * 2415f64.powi(2)).sqrt() * NS;
    checks.value(
        "as weak an echo past mid-axis: spread (s)",
        "closed form",
        mean_spread_s(&analysis),
        Expect::Relative(expected_s, 0.08),
    );
    Ok(())
}

/// A direct path 27 dB over the noise, and a tail that starts 5 dB over it.
fn weak_tail(checks: &mut Checks) -> anyhow::Result<()> {
    const STEP_S: f64 = 0.125 * NS;
    const DECAY_TAPS: f64 = 220.0;
    let mut rng = stream(21, 0);
    let mut measure = |tail: f64, noise: f64| -> anyhow::Result<(Analysis, Delay)> {
        let mut rows = gaussian(&mut rng, 50, 1600);
        filter(&mut rows, |tap| {
            tap.checked_sub(240)
                .map_or(0.0, |late| (tail * (-(late as f64) / DECAY_TAPS).exp()).sqrt())
                .into()
        });
        rows.iter_mut().for_each(|row| row[240] += 1.0);
        add_noise(&mut rng, &mut rows, noise);
        delay_of(taps(&rows, STEP_S)?)
    };
    let spread_s =
        |tail: f64| spread_with_direct_s(DECAY_TAPS * STEP_S, tail * DECAY_TAPS / (1.0 + tail * DECAY_TAPS));
    let (analysis, delay) = measure(0.006, 0.002)?;
    // The floor is known to 1%, which is 5% of this spread.
    checks.value(
        "tail near the noise: spread (s)",
        "closed form",
        mean_spread_s(&analysis),
        Expect::Relative(spread_s(0.006), 0.1),
    );
    let covers =
        delay.rms_delay_spread_interval_s.is_some_and(|(low, high)| (low..high).contains(&spread_s(0.006)));
    checks.holds("tail near the noise: the interval holds the truth", "closed form", covers);
    checks.holds(
        "tail under the noise: noise_limited",
        "planted",
        warns(&measure(0.0002, 0.002)?.0, "noise_limited"),
    );
    checks.holds(
        "tail clear of the noise: no noise_limited",
        "planted",
        !warns(&measure(0.006, 2e-5)?.0, "noise_limited"),
    );
    Ok(())
}

/// A long axis whose noise swells by half a decibel, far from a weak channel; and that noise alone.
fn drifting_floor(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(28, 0);
    let mut noise = gaussian(&mut rng, 40, 6000);
    filter(&mut noise, |tap| (1e-4 * (1.0 + 0.12 * (tap as f64 / 700.0).cos())).sqrt().into());
    let (amplitudes, mut rows) = (exponential(80.0), noise.clone());
    for row in &mut rows {
        row[200..].iter_mut().zip(&amplitudes).for_each(|(h, size)| *h += complex_normal(&mut rng) * size);
    }
    let (analysis, _) = delay_of(taps(&rows, 0.2 * NS)?)?;
    // The peak is 21 dB over the noise, and the floor under the tail is known to 3%.
    checks.value(
        "drifting floor: spread (s)",
        "planted",
        mean_spread_s(&analysis),
        Expect::Relative(16.0 * NS, 0.1),
    );
    checks.holds(
        "noise alone: noise_limited",
        "planted",
        warns(&delay_of(taps(&noise, 0.2 * NS)?)?.0, "noise_limited"),
    );
    Ok(())
}

fn line_of_sight(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(22, 0), usual_tones()?);
    let mut measure = |k: f64, snr_db: f64, delay_taps: f64| {
        let start_s = delay_taps / tones_hz.extent();
        let mut rows = diffuse(&mut rng, 200, tones_hz, 10.0 * NS, start_s)?;
        add_path(&mut rows, tones_hz, start_s, || k.sqrt().into());
        sweeps(&noisy(&mut rng, rows, snr_db), tones_hz)
    };
    let (noisy, _) = delay_of(measure(10.0, 10.0, 20.0)?)?;
    let expected_s = spread_with_direct_s(10.0 * NS, 1.0 / 11.0);
    checks.value(
        "K = 10 at 10 dB: spread (s)",
        "closed form",
        mean_spread_s(&noisy),
        Expect::Relative(expected_s, 0.1),
    );

    let clear = analysed(measure(4.0, 30.0, 20.0)?, &options(&[Section::Delay, Section::Fading]))?;
    let delay = clear.delay.as_ref().context("no delay")?;
    checks.holds(
        "K = 4: the correlation never falls to 0.5",
        "closed form",
        delay.coherence_bandwidth_50_hz.is_none(),
    );
    // Four standard errors of the diffuse power of 200 responses, and of its beat with the path.
    checks.value("K = 4: share of the fixed path", "planted", fixed_share(&clear), Expect::Near(0.8, 0.02));
    checks.holds("K = 4: the rest is Rayleigh", "planted", law(&clear) == Some(Family::Rayleigh));
    let blocked = analysed(measure(0.0, 30.0, 20.0)?, &options(&[Section::Delay]))?;
    checks.value("K = 0: share of a fixed path", "planted", fixed_share(&blocked), Expect::Near(0.0, 0.0));
    let half_hz = blocked.delay.and_then(|delay| delay.coherence_bandwidth_50_hz).unwrap_or(f64::NAN);
    checks.value(
        "K = 0: coherence bandwidth (Hz)",
        "√3 / 2πγ",
        half_hz,
        Expect::Relative(3f64.sqrt() / (2.0 * PI * 10.0 * NS), 0.06),
    );

    let plain = measure(10.0, 40.0, 20.5)?.to_impulse_responses(Window::Rectangular)?;
    let plain = analysed(plain, &options(&[Section::Delay, Section::Fading]))?;
    checks.holds(
        "K = 10 between unwindowed taps: Rayleigh",
        "planted",
        law(&plain) == Some(Family::Rayleigh),
    );
    checks.value(
        "K = 10 between unwindowed taps: spread (s)",
        "closed form",
        mean_spread_s(&plain),
        Expect::Relative(expected_s, 0.04),
    );
    Ok(())
}

fn one_tap(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(23, 0);
    let mut rows = gaussian(&mut rng, 100, 300);
    rows.iter_mut().for_each(|row| row[5] *= 4.0);
    let (analysis, delay) = delay_of(taps(&rows, 1.6 * NS)?)?;
    let is_withheld = mean_spread_s(&analysis).is_nan() && delay.profile_rms_delay_spread_s.is_none();
    checks.holds(
        "one tap: no spread is given",
        "planted",
        is_withheld && warns(&analysis, "unresolved_spread"),
    );
    Ok(())
}

/// Tones about 0 Hz at a chip's rate.
fn chip_tones() -> anyhow::Result<Grid> {
    let step_hz = CHIP_RATE_HZ / CHIP_TAPS as f64;
    Ok(Grid::new(-0.5 * CHIP_RATE_HZ, step_hz, CHIP_TAPS)?)
}

/// Frames of these channels through a raised-cosine pulse of 499.2 MHz, each late by its own
/// taps and with a phase of its own, with the first-path indices that a chip reported, if any.
fn frames(
    rng: &mut Stream,
    mut rows: Rows,
    late_taps: &[f64],
    reported: Option<&[f64]>,
) -> anyhow::Result<Measurement> {
    let tones_hz = chip_tones()?;
    for (row, late) in rows.iter_mut().zip(late_taps) {
        let phase = random_phase(rng);
        row.iter_mut().zip(tones_hz.iter()).for_each(|(h, f)| *h *= phase * path(f, late / CHIP_RATE_HZ));
    }
    filter(&mut rows, |tone| {
        (PI * (tones_hz.at(tone).abs() / 499.2e6 - 0.25).clamp(0.0, 0.5)).cos().powi(2).into()
    });
    let mut rows = rows_of(sweeps(&rows, tones_hz)?.to_impulse_responses(Window::Rectangular)?.responses());
    add_noise(rng, &mut rows, 5e-5);
    let mut measurement = Measurement::from(taps(&rows, 1.0 / CHIP_RATE_HZ)?);
    measurement.frames = vec![Frame::default(); rows.len()];
    for (frame, index) in measurement.frames.iter_mut().zip(reported.into_iter().flatten()) {
        frame.first_path_index = Some(*index);
    }
    Ok(measurement)
}

fn one_path_frames(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(24, 0);
    let one_path = vec![vec![Complex64::ONE; CHIP_TAPS]; 4];
    // The chip's index marks the leading edge, 1.5 taps ahead of the peak.
    for (name, reported) in [("log", Some(&[745.5; 4][..])), ("dump", None)] {
        let (_, delay) = delay_of(frames(&mut rng, one_path.clone(), &[747.0; 4], reported)?)?;
        let check = format!("one path in a {name}: mean excess delay (s)");
        checks.value(&check, "planted", mean(&delay.mean_excess_delay_s), Expect::Near(0.0, 0.1 * NS));
    }
    let mut spiked = one_path;
    add_path(&mut spiked, chip_tones()?, -360.0 / CHIP_RATE_HZ, || 0.112.into());
    let (analysis, delay) = delay_of(frames(&mut rng, spiked, &[750.0; 4], None)?)?;
    checks.value(
        "spike 360 taps early: tap of the first path",
        "planted",
        -delay.delay_s[0] * CHIP_RATE_HZ,
        Expect::Near(750.0, 1e-6),
    );
    checks.holds("spike 360 taps early: is warned of", "planted", warns(&analysis, "stray_spike"));
    Ok(())
}

fn fading_frames(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut rng, tones_hz) = (stream(25, 0), chip_tones()?);
    let mut rows = diffuse(&mut rng, 300, tones_hz, 12.0 * NS, 0.0)?;
    add_path(&mut rows, tones_hz, 0.0, || Complex64::ONE);
    let late_taps = Vec::from_iter((0..rows.len()).map(|_| rng.random_range(741.0..749.0)));
    let measurement = frames(&mut rng, rows, &late_taps, None)?;

    let mut unaligned = options(&[Section::Delay]);
    unaligned.preparation.alignment = uwb_toolkit::sounding::Alignment::None;
    let delay = analysed(measurement.clone(), &unaligned)?.delay.context("no delay")?;
    let early = delay
        .first_path_s
        .iter()
        .zip(&late_taps)
        .filter(|(first_s, late)| *first_s * CHIP_RATE_HZ < *late - 1.5);
    // The scatterers just behind the direct path ring too, and now and then add up.
    checks.value(
        "chip frames: first paths on the pulse's precursor, of 300",
        "planted",
        early.count() as f64,
        Expect::AtMost(15.0),
    );

    let analysis = analysed(measurement, &options(Section::DEFAULT))?;
    let found = (law(&analysis), verdict(&analysis), trend(&analysis));
    let planted = (Some(Family::Rayleigh), Some(Verdict::Uncorrelated), Some(Trend::Linear));
    checks.holds("chip frames: Rayleigh, uncorrelated and linear", "planted", found == planted);
    let capacity = analysis.capacity.context("no capacity")?.measured.ergodic_bit_per_s_hz;
    // The direct path adds 0.1 to a flat Rayleigh channel's, and the pulse's slopes take as much off.
    checks.value("chip frames: capacity (bit/s/Hz)", "Rayleigh at 10 dB", capacity, Expect::Near(2.91, 0.1));
    Ok(())
}

/// One channel, and a chip's index that jumps by up to four taps.
fn static_frames(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(26, 0);
    let rows = vec![diffuse(&mut rng, 1, chip_tones()?, 12.0 * NS, 0.0)?.remove(0); 60];
    let late_taps = Vec::from_iter((0..rows.len()).map(|_| rng.random_range(745.0..751.0)));
    let reported = Vec::from_iter(late_taps.iter().map(|late| late + rng.random_range(-4.0..4.0)));
    let analysis =
        analysed(frames(&mut rng, rows, &late_taps, Some(&reported))?, &options(Section::DEFAULT))?;
    let similarity = analysis.input.independence.map_or(0.0, |independence| independence.similarity);
    checks.value("jumping index: similarity of the frames", "planted", similarity, Expect::AtLeast(0.99));
    let is_withheld = law(&analysis).is_none() && verdict(&analysis) == Some(Verdict::Undecided);
    checks.holds(
        "jumping index: static, with no law and no verdict",
        "planted",
        warns(&analysis, "static_link") && is_withheld,
    );
    Ok(())
}

/// Fixed paths hold most of the power, so the magnitudes of all positions look alike.
fn magnitudes(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(27, 0);
    let amplitudes = exponential(35.0);
    let mut rows = gaussian(&mut rng, 100, 400);
    filter(&mut rows, |tap| {
        tap.checked_sub(24).and_then(|late| amplitudes.get(late)).map_or(0.0, |size| *size).into()
    });
    for (row, (tap, size)) in
        (0..rows.len()).flat_map(|row| [(24, 0.7), (39, 0.5), (58, 1.3)].map(|path| (row, path)))
    {
        rows[row][tap] += size * random_phase(&mut rng);
    }
    let repeats = vec![rows[0].clone(); 100];
    for (name, mut rows, expected) in [("100 positions", rows, 100.0), ("one position", repeats, 1.0)] {
        add_noise(&mut rng, &mut rows, 2.5e-5);
        rows.iter_mut().flatten().for_each(|h| *h = h.norm().into());
        let (analysis, _) = delay_of(taps(&rows, 0.25 * NS)?)?;
        let effective =
            analysis.input.independence.map_or(f64::NAN, |independence| independence.effective_responses);
        checks.value(
            &format!("magnitudes of {name}: independent responses"),
            "planted",
            effective,
            Expect::Relative(expected, 0.05),
        );
    }
    Ok(())
}
