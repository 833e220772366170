//! The autoregression over tones.

use uwb_toolkit::analysis::{Delay, MaximumEntropy};

use super::{DELAY_AXIS, largest, profile_points};
use crate::Report;
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::words::hertz;

pub(super) fn add(report: &mut Report, model: &MaximumEntropy, delay: Option<&Delay>) {
    report.findings.push(format!(
        "Knowing the frequency correlation over {} (an autoregression of order {}) lowers the entropy of a tone from {:.2} to {:.2} nat.",
        hertz(model.by_order[model.order].bandwidth_hz),
        model.order,
        model.power_only_entropy_nat,
        model.entropy_nat
    ));
    let widest_mhz = model.by_order[model.by_order.len() - 1].bandwidth_hz / 1e6;
    let level = |entropy_nat: f64| [(0.0, entropy_nat), (widest_mhz, entropy_nat)];
    let caption = "Entropy of a tone at unit power, against the band over which the correlation is known. Each tone of it is one order.";
    let entropy = Figure::new("maxent-entropy", caption, "Bandwidth (MHz)", "Entropy (nat)")
        .with(
            Mark::Line,
            "Autoregression",
            model.by_order.iter().map(|at| (at.bandwidth_hz / 1e6, at.entropy_nat)),
        )
        .with(Mark::Dashed, "Power only", level(model.power_only_entropy_nat))
        .with(
            Mark::Dashed,
            "Power and delay span",
            model.power_and_span_entropy_nat.into_iter().flat_map(level),
        );

    let peak = largest(delay.map_or(&model.delay_spectrum, |delay| &delay.mean_power));
    let spectrum = Figure::new(
        "maxent-spectrum",
        "The model's delay spectrum.",
        DELAY_AXIS,
        "Power under the peak (dB)",
    )
    .with(
        Mark::Line,
        "Measured profile",
        delay.iter().flat_map(|delay| profile_points(&delay.delay_s, &delay.mean_power, peak)),
    )
    .with(Mark::Line, "Autoregression", profile_points(&model.delay_s, &model.delay_spectrum, peak));
    report.sections.push(Section::new("Maximum entropy").figure(entropy).figure(spectrum));
}
