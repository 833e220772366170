//! The page of a site model.

use uwb_toolkit::extract::statistical::Site;
use uwb_toolkit::room::Parameters;

use super::{NS, compared};
use crate::Report;
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::table::{Cell, Table};
use crate::words::{percent, seconds};

impl Report {
    /// The model of a site against its measurement.
    pub fn of_site(results: &Site) -> Self {
        let mut report = compared("Site model", &results.comparison);
        report.findings.extend(findings(results));
        let mut model = Section::new("The site").table(figures(results)).text(terms(&results.parameters));
        let p = &results.parameters;
        if p.large_scale.correlations.named().iter().any(|(_, value)| *value != 0.0) {
            model = model.table(correlations(p));
        }
        if !p.fixed_echoes.is_empty() {
            model = model.table(echoes(p));
        }
        report.sections.insert(0, model.figure(path_loss(results)));
        report.sections.extend(sounder(p));
        Self { warnings: results.warnings.clone(), steps: results.steps.clone(), ..report }
    }
}

fn findings(results: &Site) -> Vec<String> {
    let intervals = &results.intervals;
    let direct = match intervals.k_factor_db {
        Some(k) => format!("The K-factor is {:.1} dB ({:.1} to {:.1} dB)", k.value, k.low, k.high),
        None => "No direct path stands out".to_owned(),
    };
    let decay = intervals.decay_s;
    let [decay, low, high] = [decay.value, decay.low, decay.high].map(seconds);
    let [direct_share, specular, dense] =
        [intervals.direct_share, intervals.specular_share, intervals.dense_share].map(|share| {
            format!("{} ({} to {})", percent(share.value), percent(share.low), percent(share.high))
        });
    let mut findings = vec![
        format!("{direct}, and the reverberation time is {decay} ({low} to {high}). Intervals are of 95%."),
        format!("Of the power, {direct_share} is direct, {specular} specular and {dense} dense."),
    ];
    findings.extend(results.path_loss.map(|law| {
        let (n, shadowing_db) = (law.exponent, law.shadowing_db.value);
        format!(
            "The path-loss exponent is {:.2} ({:.2} to {:.2}), with {shadowing_db:.1} dB about the law.",
            n.value, n.low, n.high
        )
    }));
    findings
}

fn figures(results: &Site) -> Table {
    let row = |name: &str, values: [f64; 3]| -> Vec<Cell> {
        [name.into()].into_iter().chain(values.map(Cell::from)).collect()
    };
    let own = results.intervals.named().into_iter().map(|(key, interval)| {
        let (name, factor) = match key {
            "k_factor_db" => ("K-factor (dB)", 1.0),
            "k_factor_deviation_db" => ("Deviation of the K-factor (dB)", 1.0),
            "decay_s" => ("Reverberation time (ns)", NS),
            "decay_deviation_db" => ("Deviation of the reverberation time (dB)", 1.0),
            "direct_share" => ("Direct power (%)", 100.0),
            "specular_share" => ("Specular power (%)", 100.0),
            "dense_share" => ("Dense power (%)", 100.0),
            "level_db" => ("Level (dB)", 1.0),
            "level_deviation_db" => ("Deviation of the level (dB)", 1.0),
            "time_of_flight_s" => ("Time of flight (ns)", NS),
            "frequency_exponent" => ("Frequency exponent κ", 1.0),
            other => (other, 1.0),
        };
        row(name, [interval.value, interval.low, interval.high].map(|value| value * factor))
    });
    let law = results.path_loss.iter().flat_map(|law| {
        [
            ("Path-loss exponent n", law.exponent),
            ("Loss at 1 m (dB)", law.loss_at_1m_db),
            ("Deviation about the law (dB)", law.shadowing_db),
        ]
    });
    let rows =
        own.chain(law.map(|(name, estimate)| row(name, [estimate.value, estimate.low, estimate.high])));
    let caption = "Fitted to all responses, with 95% intervals. Many weak echoes look almost like dense multipath, so the split between the two is the least sure. Values are medians, and deviations are from response to response.";
    Table::new("parameters", caption, &["Parameter", "Estimate", "From", "To"], rows)
}

/// What the information criteria kept.
fn terms(p: &Parameters) -> String {
    let profile = match p.dense.shape.len() {
        0 => "one exponential".to_owned(),
        knots => format!("{} exponentials, end to end", knots - 1),
    };
    let mut text = format!("The mean profile of the multipath is {profile}.");
    if p.large_scale.k_factor_db.is_some() && p.dense.onset_s > 0.0 {
        text += &format!(" It begins {} after the direct path.", seconds(p.dense.onset_s));
    }
    if let Some(echoes) = p.drawn_echoes {
        let gap = seconds(echoes.rate_per_s.recip());
        text +=
            &format!(" {} of its power comes as drawn echoes, at first {gap} apart.", percent(echoes.share));
    }
    if let Some(clusters) = p.clusters {
        let [gap, decay] = [clusters.rate_per_s.recip(), clusters.decay_s].map(seconds);
        text += &format!(
            " {} is gathered in clusters, which come {gap} apart and decay in {decay}.",
            percent(clusters.share)
        );
    }
    text
}

fn correlations(p: &Parameters) -> Table {
    let pairs = [
        "Level and K-factor",
        "Level and reverberation time",
        "Level and time of flight",
        "K-factor and reverberation time",
        "K-factor and time of flight",
        "Reverberation time and time of flight",
    ];
    let kept =
        pairs.into_iter().zip(p.large_scale.correlations.named()).filter(|(_, (_, value))| *value != 0.0);
    let rows = kept.map(|(pair, (_, value))| vec![pair.into(), value.into()]);
    Table::new("correlations", "What varies together by more than chance.", &["Pair", "Correlation"], rows)
}

fn echoes(p: &Parameters) -> Table {
    let rows = p.fixed_echoes.iter().map(|echo| {
        echo.iter().zip([NS, 1.0, NS, 1.0]).map(|(value, factor)| (value * factor).into()).collect()
    });
    let header =
        ["Excess delay (ns)", "Power (dB)", "Deviation of the delay (ns)", "Deviation of the power (dB)"];
    Table::new("fixed-echoes", "Fixed echoes. Their powers are over that of the multipath.", &header, rows)
}

fn path_loss(results: &Site) -> Figure {
    let line =
        results.parameters.path_loss.iter().flat_map(|law| law.distances_m.map(|m| (m, law.level_db(m))));
    Figure::new("path-loss", "The level of each response.", "Distance (m)", "Level (dB)")
        .with(Mark::Dots, "Measured", results.levels_by_distance.iter().copied())
        .with(Mark::Line, "Law", line)
        .with_log_x()
}

fn sounder(p: &Parameters) -> Option<Section> {
    let sounder = p.sounder.as_ref()?;
    let spectrum = |knots_db: &[f64]| {
        let hz = |knot: usize| {
            p.band_hz.low_hz() + (knot as f64 + 0.5) / knots_db.len() as f64 * p.band_hz.width_hz()
        };
        Vec::from_iter(knots_db.iter().enumerate().map(|(knot, &db)| (hz(knot) / 1e9, db)))
    };
    let figure = Figure::new("sounder", "The shapes of the spectra.", "Frequency (GHz)", "Gain (dB)")
        .with(Mark::Line, "Signal", spectrum(&sounder.spectrum_db))
        .with(Mark::Dashed, "Noise", spectrum(&sounder.noise_spectrum_db));
    let text = format!(
        "The noise is {:.1} dB on each of its {} {}, and its spectrum is {}. Both are kept apart from the channel: only \
         --as-measured puts them back.",
        sounder.noise_db,
        sounder.points,
        if sounder.domain.is_sweeps() { "tones" } else { "taps" },
        if sounder.spectrum_db.is_empty() { "flat" } else { "as shown" },
    );
    Some(Section::new("The sounder").text(text).figure(figure))
}
