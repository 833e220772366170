//! Planted paths in white noise. The receiver is told nothing of the pulse.

use std::f64::consts::TAU;

use rand::RngExt;
use uwb_toolkit::core::matrix::mean;
use uwb_toolkit::core::random::{Stream, complex_normal, stream};
use uwb_toolkit::core::render::{self, Band, Sampling, TapRenderer};
use uwb_toolkit::core::{Complex64, Grid, ImpulseResponses, Ray, Responses, SPEED_OF_LIGHT_M_PER_S, Silent};
use uwb_toolkit::ranging::{self, Errors, Options, Pulse, Ranges, Shape};

use crate::validate::reference::worst;
use crate::validate::{Checks, Expect};

const SEED: u64 = 31_415;
const BANDWIDTH_HZ: f64 = 499.2e6;
const TAPS: usize = 256;
/// The tap near which the first path lies.
const FIRST_TAP: f64 = 120.0;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    one_path(checks)?;
    false_alarms(checks)?;
    weak_direct_path(checks)
}

/// A pulse and a sample rate.
struct Radio {
    shape: Shape,
    renderer: TapRenderer,
}

impl Radio {
    fn new(shape: Shape, oversampling: impl FnOnce(f64) -> f64) -> anyhow::Result<Self> {
        let pulse = match shape {
            Shape::RootRaisedCosine { roll_off } => render::Pulse::RootRaisedCosine { roll_off },
            Shape::Gaussian => render::Pulse::Gaussian,
            _ => render::Pulse::Ideal,
        };
        let delay_s = Grid::new(0.0, 1.0 / (BANDWIDTH_HZ * oversampling(pulse.oversampling())), TAPS)?;
        let renderer = TapRenderer::new(&Sampling::new(delay_s, Band::about(6.5e9, BANDWIDTH_HZ)?, pulse))?;
        Ok(Self { shape, renderer })
    }

    /// Any pulse, at the least rate that it needs or at up to three times that.
    fn random(rng: &mut Stream) -> anyhow::Result<Self> {
        let shapes =
            [Shape::Ideal, Shape::RootRaisedCosine { roll_off: rng.random_range(0.1..1.0) }, Shape::Gaussian];
        let spare = rng.random_range(0.5..3.0f64).max(1.0);
        Self::new(shapes[rng.random_range(0..shapes.len())], |least| least * spare)
    }

    fn delay_s(&self) -> Grid {
        self.renderer.sampling().delay_s
    }

    /// `Σ |h|²` of a unit path.
    fn energy(&mut self) -> anyhow::Result<f64> {
        let mut taps = [Complex64::ZERO; TAPS];
        self.renderer.render(&[Ray::new(FIRST_TAP * self.delay_s().step(), Complex64::ONE, 0)], &mut taps)?;
        Ok(taps.iter().map(Complex64::norm_sqr).sum())
    }

    /// Frames with a unit path anywhere within a tap and, if it has a gain, an echo 5 to 15 ns later;
    /// and the true ranges.
    fn frames(
        &mut self,
        count: usize,
        echo: f64,
        noise: f64,
        rng: &mut Stream,
    ) -> anyhow::Result<(Vec<Complex64>, Vec<Option<f64>>)> {
        let mut values = vec![Complex64::ZERO; count * TAPS];
        let mut truths_m = Vec::new();
        for (index, taps) in values.chunks_exact_mut(TAPS).enumerate() {
            let first_s = (FIRST_TAP + index as f64 / count as f64) * self.delay_s().step();
            let paths = [(first_s, 1.0), (first_s + rng.random_range(5e-9..15e-9), echo)];
            let rays = paths.map(|(delay_s, gain)| {
                Ray::new(delay_s, Complex64::from_polar(gain, TAU * rng.random::<f64>()), 0)
            });
            self.renderer.render(&rays, taps)?;
            taps.iter_mut().for_each(|tap| *tap += noise * complex_normal(rng));
            truths_m.push(Some(SPEED_OF_LIGHT_M_PER_S * first_s));
        }
        Ok((values, truths_m))
    }
}

fn ranged(values: Vec<Complex64>, delay_s: Grid, options: &Options) -> anyhow::Result<Ranges> {
    let cir = ImpulseResponses::new(delay_s, None, Responses::new(values, delay_s.points())?)?;
    Ok(ranging::range(cir, options, &Silent)?)
}

fn magnitudes(values: &[Complex64]) -> Vec<Complex64> {
    values.iter().map(|tap| tap.norm().into()).collect()
}

fn one_path(checks: &mut Checks) -> anyhow::Result<()> {
    /// An rms has a standard error of 1.8% then, and the mean of an eighth of them one of 0.07 rms.
    const FRAMES: usize = 1600;
    const FRACTIONS: usize = 8;
    let settings = if checks.thorough() { 200 } else { 16 };
    let (mut ratios, mut biases) = (Vec::new(), Vec::new());
    let mut undetected = 0;
    for setting in 0..settings {
        let mut rng = stream(SEED, setting);
        let mut radio = Radio::random(&mut rng)?;
        let snr_db = rng.random_range(10.0..50.0f64).max(20.0);
        let noise = (radio.energy()? / 10f64.powf(snr_db / 10.0)).sqrt();
        let (values, truths_m) = radio.frames(FRAMES, 0.0, noise, &mut rng)?;
        let bound_m = Pulse::new(radio.shape, BANDWIDTH_HZ)?.bound_m(snr_db);
        let ranges = ranged(values, radio.delay_s(), &Options::default())?;
        undetected += ranges.range_m.iter().filter(|range_m| range_m.is_none()).count();
        for estimates in ranges.estimators.values() {
            let errors = Vec::from_iter(
                estimates.errors_m(&truths_m).iter().flatten().map(|error_m| error_m / bound_m),
            );
            ratios.push(mean(errors.iter().map(|error| error * error)).sqrt());
            biases.extend(
                errors.chunks(errors.len().div_ceil(FRACTIONS)).map(|part| mean(part.iter().copied())),
            );
        }
    }
    let of = |what: &str| {
        format!("one path, {settings} random pulses, rates and SNRs of 20 to 50 dB, every estimator: {what}")
    };
    checks.value(
        &of("mean rms error over the bound"),
        "Cramér-Rao",
        mean(ratios.iter().copied()),
        Expect::Near(1.0, 0.1),
    );
    checks.value(&of("the worst"), "Cramér-Rao", worst(ratios), Expect::AtMost(1.3));
    // At 20 dB, 256 taps can hold so few samples of the noise that its estimate lifts the threshold over the path.
    let share = undetected as f64 / (settings as f64 * FRAMES as f64);
    checks.value(&of("share without a range"), "planted", share, Expect::AtMost(1e-4));
    // Five standard errors.
    checks.value(
        &of("worst bias in an eighth of a tap, over the bound"),
        "planted",
        worst(biases),
        Expect::AtMost(0.35),
    );
    Ok(())
}

fn false_alarms(checks: &mut Checks) -> anyhow::Result<()> {
    const BATCH: usize = 5000;
    let cases: &[(f64, usize)] = if checks.thorough() {
        &[(0.1, 1016), (0.01, 1016), (1e-3, 128), (1e-4, 128)]
    } else {
        &[(0.1, 1016), (0.01, 128)]
    };
    for &(rate, taps) in cases {
        let mut options = Options::default();
        options.receiver.false_alarm = rate;
        let batches = (400.0 / rate / BATCH as f64).ceil() as u64;
        let mut alarms = [0, 0];
        for batch in 0..batches {
            let mut rng = stream(SEED + 1, batch);
            let noise = Vec::from_iter((0..BATCH * taps).map(|_| complex_normal(&mut rng)));
            for (alarms, values) in alarms.iter_mut().zip([magnitudes(&noise), noise]) {
                *alarms +=
                    ranged(values, Grid::new(0.0, 1e-9, taps)?, &options)?.range_m.iter().flatten().count();
            }
        }
        for (kind, alarms) in ["magnitudes", "complex taps"].into_iter().zip(alarms) {
            // Four standard errors of 400 alarms.
            let share = alarms as f64 / (batches as f64 * BATCH as f64);
            checks.value(
                &format!("false alarms on {taps} {kind} of noise"),
                "the stated rate",
                share,
                Expect::Relative(rate, 0.2),
            );
        }
    }
    Ok(())
}

fn weak_direct_path(checks: &mut Checks) -> anyhow::Result<()> {
    let rrc = Shape::RootRaisedCosine { roll_off: 0.5 };
    for (shape, oversampling) in
        [(rrc, 2.0), (Shape::Gaussian, 2.0), (Shape::Ideal, 2.0), (Shape::Ideal, 1.0)]
    {
        let mut radio = Radio::new(shape, |_| oversampling)?;
        let (values, truths_m) =
            radio.frames(2000, 10f64.sqrt(), 10f64.powf(-26.0 / 20.0), &mut stream(SEED + 2, 0))?;
        // The sidelobes of an ideal pulse cannot be filtered out of magnitudes.
        let kinds = [("complex taps", values.clone()), ("magnitudes", magnitudes(&values))];
        for (kind, values) in kinds.into_iter().take(if shape == Shape::Ideal { 1 } else { 2 }) {
            let ranges = ranged(values, radio.delay_s(), &Options::default())?;
            let errors_m = ranges.default_estimates().errors_m(&truths_m);
            let p90_m = Errors::of(errors_m.iter().map(|error_m| error_m.unwrap_or(f64::MAX)))
                .map_or(f64::NAN, |errors| errors.p90_m);
            let check = format!(
                "direct path 10 dB under an echo, {shape} at {oversampling}× its width, {kind}: 90% of errors under (m)"
            );
            checks.value(&check, "planted", p90_m, Expect::AtMost(0.07));
        }
    }
    Ok(())
}
