//! Degrees of freedom against bandwidth.

use uwb_toolkit::analysis::Analysis;
use uwb_toolkit::core::Note;
use uwb_toolkit::eigen::Spectrum;
use uwb_toolkit::eigen::freedom::{
    AtBandwidth, Counts, Growth, MAIN_FRACTION, ScatteringTest, Study, Trend, Verdict,
};

use super::{DELAY_AXIS, NS, order_criteria, with_cautions};
use crate::Report;
use crate::figure::{Figure, HeatMap, Mark, db};
use crate::page::Section;
use crate::table::{Cell, Table};
use crate::words::{hertz, percent};

const AXIS: &str = "Bandwidth (GHz)";
/// Fewer show no growth, and stand in the table only.
const FEWEST_BANDWIDTHS: usize = 3;

pub(super) fn add(report: &mut Report, study: &Study, analysis: &Analysis) {
    let Some(whole) = study.by_bandwidth.last() else { return };
    let independence = analysis.input.independence.filter(|_| study.scattering.is_some());
    if independence.is_some_and(|all| all.is_static) {
        let finding = "Neither degrees of freedom nor correlation can be judged on one channel: the eigenvalues below are those \
            of noise and drift.";
        report.findings.push(with_cautions(finding.to_owned(), &report.warnings, &["static_link"]));
    } else {
        let correlation = study.scattering.map_or_else(|| entropy_finding(study, whole), scattering_finding);
        let codes = ["clipped", "dependent_responses", "few_responses"];
        let findings = [freedom_finding(study, whole), correlation];
        report.findings.extend(findings.map(|finding| with_cautions(finding, &report.warnings, &codes)));
    }
    let exchanged = if whole.model_order.exchanged {
        " Where responses are no more than tones, the model orders use the non-zero eigenvalues with the two numbers exchanged."
    } else {
        ""
    };
    report.steps.push(Note::new(
        "covariance",
        format!("Eigenvalues are those of the kept taps with no window and the mean removed.{exchanged}"),
    ));

    let mut section = Section::new("Degrees of freedom").text(
        "Two references have the channel's profile and uncorrelated taps. The ideal one is Schuster's, which takes endless \
         responses; it jumps where strong paths fall on or between the taps of a narrower band. The simulated one has as many independent responses as the measurement. Both have a flat spectrum, so an antenna or a pulse puts the measured curves under them.",
    );
    section = section.figure(spectrum(study));
    let shows_growth = study.by_bandwidth.len() >= FEWEST_BANDWIDTHS;
    if shows_growth {
        section = section.figure(counts(study)).figure(fractions(study));
    }
    if let Some(growth) = study.growth {
        section = section.text(format!(
            "A straight line fits the counts with {:.1} a gigahertz and an rms error of {:.2}; A·ln W with A = {:.1} and an rms error of {:.2}.",
            growth.linear.slope * 1e9,
            growth.linear.residual_rms,
            growth.logarithmic.slope,
            growth.logarithmic.residual_rms
        ));
    }
    if shows_growth {
        let entropy = Figure::new("entropy", "Entropy of the eigenvalues.", AXIS, "Entropy (nat)");
        section = section.figure(against_references(entropy, study, |counts| counts.entropy_nat));
    }
    report.sections.push(
        section
            .figure(order_criteria::figure(study, whole))
            .table(table(study))
            .figure(correlation_map(study)),
    );
}

fn freedom_finding(study: &Study, whole: &AtBandwidth) -> String {
    let responses = study.effective_responses;
    let count = format!(
        "Over {}, the number of significant eigenvalues ({} of the varying energy) is {}.",
        hertz(whole.bandwidth_hz),
        percent(MAIN_FRACTION),
        study.main_count(&whole.measured)
    );
    let trend = match study.growth.map(|growth| growth.trend) {
        Some(Trend::Linear) if study.growth.is_some_and(is_slowed_by_spectrum) => {
            " The mean spectrum slows its growth with bandwidth; the channel's own is about linear."
        }
        Some(Trend::Linear) => " It grows about linearly with bandwidth.",
        Some(Trend::Sublinear) => {
            " It grows more slowly than the bandwidth, though the number of responses would allow more."
        }
        Some(Trend::Undecided) => " These data cannot tell how it grows with bandwidth.",
        Some(_) => {
            " It seems to saturate with bandwidth, but these data cannot tell whether the channel does."
        }
        None => "",
    };
    if !whole.limited_by_responses {
        return count + trend;
    }
    format!(
        "{count}{trend} Too few responses, not the channel, limit this count: with {responses} independent ones, an uncorrelated channel \
         whose true count is {} shows {}.",
        study.main_count(&whole.reference),
        study.main_count(&whole.simulated)
    )
}

/// Whether the counts as they are measured grow clearly more slowly than with a flat spectrum.
fn is_slowed_by_spectrum(growth: Growth) -> bool {
    const CLEARLY: f64 = 0.2;
    growth.test.is_some_and(|test| test.exponent - growth.exponent > CLEARLY)
}

fn scattering_finding(test: ScatteringTest) -> String {
    let neighbours = test.neighbour_correlation.unwrap_or(0.0);
    match test.verdict {
        Verdict::Correlated => format!(
            "The taps are correlated, beyond what the spectrum, the levels and the sampling explain: neighbours by {neighbours:.2}, \
             and each tap's squared correlations with the others sum to {:.2}.",
            test.total_correlation.unwrap_or(0.0)
        ),
        Verdict::Uncorrelated => format!(
            "The scattering is uncorrelated, as far as these data show: a correlation of {:.2} between neighbouring taps would \
             have been found.",
            test.detectable_correlation.unwrap_or(1.0)
        ),
        _ => "These data cannot tell whether the scattering is correlated.".to_owned(),
    }
}

/// For raw data, where no test is made.
fn entropy_finding(study: &Study, whole: &AtBandwidth) -> String {
    let gap = |counts: &Counts| counts.entropy_nat - study.entropy_nat;
    if study.correlated {
        let gap_nat = gap(&whole.simulated);
        return format!(
            "The taps are correlated: the entropy is {gap_nat:.2} nat under that of an uncorrelated channel with as many responses."
        );
    }
    let explained = match gap(&whole.reference) {
        ideal_gap if ideal_gap > 0.1 => format!(
            " The gap of {ideal_gap:.2} nat to the ideal reference comes from the number of responses."
        ),
        _ => String::new(),
    };
    format!("The entropy shows no correlation between taps beyond chance.{explained}")
}

fn spectrum(study: &Study) -> Figure {
    // Beyond the rank, and under −120 dB, there is only rounding.
    let levels = |spectrum: &Spectrum| -> Vec<(f64, f64)> {
        let shares = spectrum.as_slice().iter().take_while(|&&share| share > 1e-12);
        shares.enumerate().map(|(index, &share)| (index as f64 + 1.0, db(share))).collect()
    };
    Figure::new(
        "eigenvalues",
        "Eigenvalues of the covariance over the whole band.",
        "Rank",
        "Share of the energy (dB)",
    )
    .with(Mark::Line, "Measured", levels(&study.eigenvalues))
    .with(Mark::Dashed, "Simulated", levels(&study.simulated_eigenvalues))
}

fn counts(study: &Study) -> Figure {
    let caption = format!(
        "Significant eigenvalues: the most whose sum is within {} of the energy.",
        percent(MAIN_FRACTION)
    );
    against_references(Figure::new("degrees-of-freedom", caption, AXIS, "Eigenvalues"), study, |counts| {
        study.main_count(counts) as f64
    })
}

fn fractions(study: &Study) -> Figure {
    let caption =
        "Significant eigenvalues at each share of the energy. Dashed: the simulated uncorrelated channel.";
    let figure = Figure::new("energy-fractions", caption, AXIS, "Eigenvalues");
    study.fractions.iter().enumerate().fold(figure, |figure, (index, fraction)| {
        let curve = |counts: fn(&AtBandwidth) -> &Counts| {
            study
                .by_bandwidth
                .iter()
                .map(move |at| (at.bandwidth_hz / 1e9, counts(at).significant[index] as f64))
        };
        // Rounded, because 100 times 0.07 is not quite 7.
        let label = format!("{}%", (1e8 * fraction).round() / 1e6);
        figure.with(Mark::Line, &label, curve(|at| &at.measured)).with(
            Mark::Dashed,
            &label,
            curve(|at| &at.simulated),
        )
    })
}

fn against_references(figure: Figure, study: &Study, value: impl Fn(&Counts) -> f64) -> Figure {
    let point = |at: &AtBandwidth, counts: &Counts| (at.bandwidth_hz / 1e9, value(counts));
    let all = study.by_bandwidth.iter();
    figure
        .with(Mark::Line, "Measured", all.clone().map(|at| point(at, &at.measured)))
        .with(Mark::Dashed, "Simulated", all.clone().map(|at| point(at, &at.simulated)))
        .with(Mark::Dashed, "Ideal", all.clone().map(|at| point(at, &at.reference)))
        .with(
            Mark::Markers,
            "Too few responses",
            all.filter(|at| at.limited_by_responses).map(|at| point(at, &at.measured)),
        )
}

fn table(study: &Study) -> Table {
    let fractions = study.fractions.iter().map(|fraction| format!("Count at {fraction}"));
    let rest =
        ["Order: AIC", "MDL", "HQ", "Orders hold", "Span k/W (ns)", "Neighbour correlation", "Limited"]
            .map(str::to_owned);
    let header: Vec<String> = [AXIS.to_owned()].into_iter().chain(fractions).chain(rest).collect();
    let rows = study.by_bandwidth.iter().map(|at| {
        let order = at.model_order;
        let counts = at
            .measured
            .significant
            .iter()
            .copied()
            .chain([order.aic, order.mdl, order.hannan_quinn])
            .map(Cell::from);
        let word = |is: bool| Cell::from(if is { "yes" } else { "no" });
        let rest = [
            word(order.reliable),
            (at.delay_span_s * NS).into(),
            at.neighbour_correlation.into(),
            word(at.limited_by_responses),
        ];
        [(at.bandwidth_hz / 1e9).into()].into_iter().chain(counts).chain(rest).collect()
    });
    Table::new(
        "by-bandwidth",
        "By bandwidth. k/W is a rough span of delays, not the rms delay spread.",
        &header,
        rows,
    )
}

fn correlation_map(study: &Study) -> Figure {
    let correlation = &study.correlation;
    let caption = format!(
        "Correlation between distinct taps as they are sampled, as the rms over blocks. Overall it is {:.3}; chance alone gives {:.3}.",
        correlation.rms, correlation.rms_by_chance
    );
    let range = (correlation.delay_range_s.0 * NS, correlation.delay_range_s.1 * NS);
    let map = HeatMap {
        x_range: range,
        y_range: range,
        rows: correlation.map.clone(),
        label: "Correlation".to_owned(),
    };
    Figure::new("correlation", caption, DELAY_AXIS, DELAY_AXIS).with_heat_map(map)
}
