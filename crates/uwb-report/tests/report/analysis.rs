//! The figures of the channel report.

use std::f64::consts::TAU;

use uwb_report::Report;
use uwb_toolkit::aic::Ranking;
use uwb_toolkit::analysis::{Analysis, Section, analyze};
use uwb_toolkit::core::random::{complex_normal, stream};
use uwb_toolkit::core::{Complex64, Ensemble, Responses, Silent, Sweeps};
use uwb_toolkit::eigen::freedom::{AtBandwidth, Counts};
use uwb_toolkit::fit::Family;
use uwb_toolkit::io::Label;

use crate::support::{
    Figures, db, is_close, largest, levels, measurement, options, pairs, scaled, simulated,
};

/// The same formula in another order of operations, on values of some tens.
const ROUNDING: f64 = 1e-9;

#[test]
fn every_figure_shows_the_results() {
    let mut options = options(Section::ALL);
    options.interval_s = Some(1e-3);
    options.tested_points = 4;
    options.bootstrap_draws = 19;
    let mut area = measurement("area.npz");
    let count = area.ensemble.responses().count();
    area.labels.insert("position_m", Label::Numbers((0..count).map(|index| 0.02 * index as f64).collect()));
    options.sections.push(Section::Angles);
    let analysis = analyze(area, &options, &Silent).unwrap();
    let figures = &mut Figures::of(&Report::of_analysis(&analysis));
    for check in [responses, delay, fading, tones, eigen, capacity, maximum_entropy, doppler, angles] {
        check(figures, &analysis);
    }
    figures.assert_all_checked();
}

fn responses(figures: &mut Figures, analysis: &Analysis) {
    let map = analysis.response_map.as_ref().unwrap();
    let columns = map.level_db[0].len();
    let step_s = (map.edges.1 - map.edges.0) / columns as f64;
    let x = Vec::from_iter((0..columns).map(|column| 1e9 * (map.edges.0 + (column as f64 + 0.5) * step_s)));
    let y = Vec::from_iter((0..analysis.input.responses).map(|response| response as f64));
    let lowest_db = (map.noise_db.unwrap() - 3.0).max(-60.0);
    let row = |row: &Vec<f32>| row.iter().map(|&level| f64::from(level).max(lowest_db)).collect();
    // The file has one decimal.
    figures.expect_map("responses", &x, &y, &Vec::from_iter(map.level_db.iter().map(row)), 0.0501);
}

fn delay(figures: &mut Figures, analysis: &Analysis) {
    let delay = analysis.delay.as_ref().unwrap();
    let peak = largest(&delay.mean_power);
    let profile = |power: &[f64]| pairs(&scaled(&delay.delay_s, 1e9), &levels(power, peak, -100.0));
    figures.expect_among("profile", "Counted taps", profile(&delay.mean_power));
    figures.expect_among("profile", "Cut off", profile(&delay.mean_power));
    figures.expect_among(
        "profile",
        "At one time origin",
        profile(delay.aligned_mean_power.as_ref().unwrap()),
    );
    figures.expect_on("profile", "Noise floor", |_| db(delay.noise_power.unwrap() / peak));
    assert!(is_close(figures.series("profile", "Counted taps")[0].0, 1e9 * delay.kept_s.0));

    let spectrum = analysis.conditions.as_ref().unwrap().spectrum.as_ref().unwrap();
    let frequency_ghz = scaled(&spectrum.frequency_hz, 1e-9);
    figures.expect("spectrum", "Signal", pairs(&frequency_ghz, &spectrum.signal_db));
    figures.expect("spectrum", "Noise", pairs(&frequency_ghz, &spectrum.noise_db));
}

/// Each drawn weight is the mean over a run of neighbours, at the middle one's place.
fn weights(figures: &mut Figures, figure: &str, rankings: &[(f64, &Ranking)]) {
    for family in rankings[0].1.fits.keys() {
        let runs = rankings.chunks(rankings.len().div_ceil(40));
        let mean = |run: &[(f64, &Ranking)]| {
            run.iter().map(|at| at.1.fits[family].weight).sum::<f64>() / run.len() as f64
        };
        figures.expect(figure, &family.to_string(), runs.map(|run| (run[run.len() / 2].0, mean(run))));
    }
}

fn fitted_cdfs(figures: &mut Figures, figure: &str, sorted: &[f64], ranking: &Ranking) {
    let amplitude = |level_db: f64| sorted[sorted.len() / 2] * 10f64.powf(level_db / 20.0);
    for (family, ranked) in &ranking.fits {
        figures.expect_on(figure, &family.to_string(), |level_db| {
            ranked.fit.distribution.cdf(amplitude(level_db))
        });
    }
    let measured = figures.series(figure, "Measured");
    for &(level_db, probability) in &measured {
        assert!(is_close(sorted[(probability * sorted.len() as f64) as usize] / amplitude(level_db), 1.0));
    }
    assert!(is_close(measured[0].1, 0.5 / sorted.len() as f64), "{figure} lacks the deepest fade");
}

fn fading(figures: &mut Figures, analysis: &Analysis) {
    let fading = analysis.fading.as_ref().unwrap();
    let signal = fading.taps.iter().filter(|tap| tap.is_signal);
    let signal = Vec::from_iter(signal.map(|tap| (1e9 * tap.delay_s, &tap.ranking)));
    weights(figures, "akaike-weights", &signal);
    let k_db = |ranking: &Ranking| db(ranking.fits[&Family::Rice].fit.distribution.parameter("k").unwrap());
    let factors = signal.iter().map(|(delay_ns, ranking)| (*delay_ns, k_db(ranking)));
    figures.expect("rice-k", "Fitted", factors.clone().filter(|point| point.1 > -10.0));
    let weak = factors.filter(|point| point.1 <= -10.0).map(|point| (point.0, -10.0));
    figures.expect("rice-k", "−10 dB or less, or K = 0", weak);
    for (figure, example) in ["cdf-strongest", "cdf-middle"].into_iter().zip(&fading.examples) {
        fitted_cdfs(figures, figure, &example.amplitudes, &fading.taps[example.tap].ranking);
    }

    let families = &analysis.tests.as_ref().unwrap().points[1].families;
    let first = &families.values().next().unwrap().quantiles;
    let median = first[first.len() / 2].1;
    for (family, tests) in families {
        let points = tests.quantiles.iter().map(|(fitted, measured)| (fitted / median, measured / median));
        figures.expect("quantiles", &family.to_string(), points);
    }
}

fn tones(figures: &mut Figures, analysis: &Analysis) {
    let tones = analysis.tones.as_ref().unwrap();
    let rankings = Vec::from_iter(tones.tones.iter().map(|tone| (1e-9 * tone.frequency_hz, &tone.ranking)));
    weights(figures, "tone-weights", &rankings);
    fitted_cdfs(figures, "cdf-pooled", &tones.pooled_amplitudes, &tones.pooled);

    let density = analysis.density.as_ref().unwrap();
    let title = &figures.rows("magnitude-density")[0][1];
    let unit: f64 = title.trim_start_matches("Magnitude (units of ").trim_end_matches(')').parse().unwrap();
    let curve = pairs(&scaled(&density.magnitude, unit.recip()), &scaled(&density.magnitude_density, unit));
    figures.expect("magnitude-density", "", curve);
    figures.expect("phase-density", "Measured", pairs(&density.phase_rad, &density.phase_density));
    figures.expect_on("phase-density", "Uniform", |_| TAU.recip());
}

fn eigen(figures: &mut Figures, analysis: &Analysis) {
    let study = analysis.eigen.as_ref().unwrap();
    for (label, spectrum) in [("Measured", &study.eigenvalues), ("Simulated", &study.simulated_eigenvalues)] {
        let shares = spectrum.as_slice().iter().filter(|&&share| share > 1e-12);
        figures.expect("eigenvalues", label, (1..).map(f64::from).zip(shares.map(|&share| db(share))));
    }
    type Pick = fn(&AtBandwidth) -> &Counts;
    let curve = |pick: Pick, value: &dyn Fn(&Counts) -> f64| {
        Vec::from_iter(study.by_bandwidth.iter().map(|at| (1e-9 * at.bandwidth_hz, value(pick(at)))))
    };
    let picks: [(&str, Pick); 3] =
        [("Measured", |at| &at.measured), ("Simulated", |at| &at.simulated), ("Ideal", |at| &at.reference)];
    for (label, pick) in picks {
        figures.expect("degrees-of-freedom", label, curve(pick, &|counts| counts.significant[1] as f64));
        figures.expect("entropy", label, curve(pick, &|counts| counts.entropy_nat));
    }
    for (index, label) in ["50%", "90%", "99%"].into_iter().enumerate() {
        let curves =
            picks[..2].iter().flat_map(|(_, pick)| curve(*pick, &|counts| counts.significant[index] as f64));
        figures.expect("energy-fractions", label, curves);
    }

    let criteria = &study.order_criteria;
    let order = study.by_bandwidth.last().unwrap().model_order;
    for (label, values, best) in [
        ("AIC", &criteria.aic, order.aic),
        ("MDL", &criteria.mdl, order.mdl),
        ("Hannan-Quinn", &criteria.hannan_quinn, order.hannan_quinn),
    ] {
        let least = values.iter().copied().fold(f64::MAX, f64::min);
        let curve = (0..).map(f64::from).zip(values.iter().copied());
        figures.expect("order-criteria", label, curve.chain([(best as f64, least)]));
    }

    let map = &study.correlation.map;
    let (first_s, last_s) = study.correlation.delay_range_s;
    let centre_ns =
        |cell: usize| 1e9 * (first_s + (last_s - first_s) * (cell as f64 + 0.5) / map.len() as f64);
    let axis = Vec::from_iter((0..map.len()).map(centre_ns));
    figures.expect_map("correlation", &axis, &axis, map, 0.0);
}

fn capacity(figures: &mut Figures, analysis: &Analysis) {
    let capacity = analysis.capacity.as_ref().unwrap();
    let model = capacity.uncorrelated_ricean.as_ref().unwrap();
    for (label, information) in [("Measured", &capacity.measured), ("Uncorrelated Ricean", model)] {
        figures.expect_cdf("mutual-information", label, information.mutual_information_bit_per_s_hz.clone());
    }
    figures.expect("mutual-information", "No fading", [0.0, 1.0].map(|share| (11f64.log2(), share)));
    figures.expect_cdf("energy", "Measured", capacity.relative_energy.iter().copied().map(db));
    figures.expect_on("energy", "Flat Rayleigh", |level_db| 1.0 - (-10f64.powf(0.1 * level_db)).exp());
}

fn maximum_entropy(figures: &mut Figures, analysis: &Analysis) {
    let model = analysis.maxent.as_ref().unwrap();
    let entropies = model.by_order.iter().map(|at| (1e-6 * at.bandwidth_hz, at.entropy_nat));
    figures.expect("maxent-entropy", "Autoregression", entropies);
    figures.expect_on("maxent-entropy", "Power only", |_| model.power_only_entropy_nat);
    figures
        .expect_on("maxent-entropy", "Power and delay span", |_| model.power_and_span_entropy_nat.unwrap());
    let delay = analysis.delay.as_ref().unwrap();
    for (label, delay_s, power) in [
        ("Measured profile", &delay.delay_s, &delay.mean_power),
        ("Autoregression", &model.delay_s, &model.delay_spectrum),
    ] {
        let levels = levels(power, largest(&delay.mean_power), -100.0);
        figures.expect("maxent-spectrum", label, pairs(&scaled(delay_s, 1e9), &levels));
    }
}

fn map_levels(powers: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let peak = largest(&powers.concat());
    powers.iter().map(|row| levels(row, peak, -40.0)).collect()
}

fn doppler(figures: &mut Figures, analysis: &Analysis) {
    let results = analysis.doppler.as_ref().unwrap();
    let shifts_hz = &results.doppler_hz;
    let spectrum = levels(&results.doppler_spectrum, largest(&results.doppler_spectrum), f64::MIN);
    figures.expect("doppler-spectrum", "", pairs(shifts_hz, &spectrum));
    figures.expect("doppler-track", "", pairs(&results.segment_time_s, &results.segment_doppler_hz));
    let by_shift =
        (0..shifts_hz.len()).map(|shift| results.spectrogram.iter().map(|row| row[shift]).collect());
    let by_shift = map_levels(&Vec::from_iter(by_shift));
    figures.expect_map("spectrogram", &results.segment_time_s, shifts_hz, &by_shift, ROUNDING);
    let function = map_levels(&results.scattering_function);
    figures.expect_map("scattering-function", &scaled(&results.delay_s, 1e9), shifts_hz, &function, ROUNDING);
    let correlation = &results.time_frequency_correlation;
    let [tones, snapshots] = [correlation[0].len(), correlation.len()]
        .map(|count| Vec::from_iter((0..count).map(|lag| lag as f64)));
    figures.expect_map("time-frequency-correlation", &tones, &snapshots, correlation, 0.0);
}

fn angles(figures: &mut Figures, analysis: &Analysis) {
    let angles = analysis.angles.as_ref().unwrap();
    let degrees = |angle_rad: &[f64]| scaled(angle_rad, 360.0 / TAU);
    let spectrum = levels(&angles.power, largest(&angles.power), -40.0);
    figures.expect("angular-spectrum", "", pairs(&degrees(&angles.angle_rad), &spectrum));
    let map = &angles.delay_angle;
    let delay_ns = scaled(&map.delay_s, 1e9);
    // A large map's file may be rounded to one decimal.
    figures.expect_map(
        "delay-angle-spectrum",
        &delay_ns,
        &degrees(&map.angle_rad),
        &map_levels(&map.power),
        0.0501,
    );
}

#[test]
fn levels_that_differ_are_drawn() {
    let mut both = simulated("office-los", 2.0, 30).ensemble;
    both.append(&simulated("office-los", 20.0, 30).ensemble).unwrap();
    let analysis = analyze(both, &options(&[Section::Delay]), &Silent).unwrap();
    let level_db = &analysis.conditions.as_ref().unwrap().levels.as_ref().unwrap().level_db;
    Figures::of(&Report::of_analysis(&analysis)).expect(
        "levels",
        "",
        (0..).map(f64::from).zip(level_db.clone()),
    );
}

/// Sweeps 40 dB over their noise, on taps of 0.5 ns. `path` gives each one's delay and gain.
fn one_path(count: u64, tones: usize, path: impl Fn(u64) -> (f64, Complex64)) -> Sweeps {
    let frequency_hz = Vec::from_iter((0..tones).map(|tone| 3e9 + 2e9 * tone as f64 / tones as f64));
    let sweep = |index: u64| {
        let (delay_s, gain) = path(index);
        let mut noise = stream(1, index);
        let tone = |hz: &f64| gain * Complex64::cis(-TAU * hz * delay_s) + 0.01 * complex_normal(&mut noise);
        Vec::from_iter(frequency_hz.iter().map(tone))
    };
    let responses = Responses::new((0..count).flat_map(sweep).collect(), tones).unwrap();
    Sweeps::new(frequency_hz.clone(), responses).unwrap()
}

fn figures_of(ensemble: impl Into<Ensemble>, section: Section) -> Figures {
    Figures::of(&Report::of_analysis(&analyze(ensemble.into(), &options(&[section]), &Silent).unwrap()))
}

#[test]
fn a_moving_path_shows_at_its_delay_and_level_in_every_row() {
    // Pairs of responses share a row and a path; the later half is 20 dB weaker.
    let delay_ns = |response: u64| 20.0 + 0.5 * (response / 2) as f64;
    let gain = |response: u64| if response < 150 { 1.0 } else { 0.1 };
    let sweeps = one_path(300, 400, |response| (1e-9 * delay_ns(response), gain(response).into()));
    let cells = figures_of(sweeps, Section::Delay).cells("responses");
    let rows = Vec::from_iter(cells.chunk_by(|a, b| a[1] == b[1]));
    assert_eq!(rows.len(), 150);
    for row in rows {
        let [x, y, level_db] = *row.iter().max_by(|a, b| a[2].total_cmp(&b[2])).unwrap();
        // The noise moves the weaker paths' amplitudes by under 1%, three standard deviations of it by 0.2 dB.
        assert!(
            (x - delay_ns(y as u64)).abs() < 1e-3 && (level_db - 2.0 * db(gain(y as u64))).abs() < 0.3,
            "{y}"
        );
    }
}

#[test]
fn sweeps_without_phase_are_drawn_against_frequency() {
    let sweeps = one_path(10, 100, |response| (0.0, (1.0 + response as f64).into())).without_phase();
    let cells = figures_of(sweeps, Section::Tones).cells("responses");
    assert_eq!((cells.len(), cells[0][0], cells[99][0]), (1000, 3.0, 4.98));
    // The noise is 1% of the weakest amplitude.
    assert!(cells.iter().all(|[_, y, level_db]| (level_db - 2.0 * db(0.1 * (1.0 + y))).abs() < 0.3));
}

#[test]
fn a_few_taps_make_a_table_and_no_figure() {
    let sweeps = one_path(60, 100, |response| (20e-9, complex_normal(&mut stream(2, response))));
    let mut figures = figures_of(sweeps, Section::Fading);
    assert!(!figures.is_unchecked("rice-k") && !figures.is_unchecked("akaike-weights"));
    assert!(figures.rows("signal-taps")[1..].iter().any(|row| is_close(row[0].parse().unwrap(), 20.0)));
}
