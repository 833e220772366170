//! Capacity, and the steadiness of the received energy.

use uwb_toolkit::eigen::capacity::{Capacity, Information};

use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::words::percent;

pub(super) fn add(report: &mut Report, capacity: &Capacity) {
    let codes = ["clipped", "levels_differ", "static_link"];
    report.findings.push(super::with_cautions(finding(capacity), &report.warnings, &codes));
    if capacity.relative_energy.len() < 2 {
        return;
    }
    let values = |information: &Information| information.mutual_information_bit_per_s_hz.clone();
    let caption = format!(
        "Mutual information at {} dB, with equal power on every tone and unit mean gain.",
        capacity.snr_db
    );
    let information =
        Figure::new("mutual-information", caption, "Mutual information (bit/s/Hz)", "Probability")
            .with_cdf(Mark::Line, "Measured", values(&capacity.measured))
            .with_cdf(Mark::Line, "Uncorrelated Ricean", capacity.uncorrelated_ricean.iter().flat_map(values))
            .with(
                Mark::Dashed,
                "No fading",
                [0.0, 1.0].map(|probability| (capacity.awgn_bit_per_s_hz, probability)),
            );
    let flat_rayleigh = (-80..=32)
        .map(|step| f64::from(step) / 4.0)
        .map(|level_db| (level_db, -(-10f64.powf(level_db / 10.0)).exp_m1()));
    let energy = Figure::new(
        "energy",
        "Received energy of each response.",
        "Energy over the mean (dB)",
        "Probability",
    )
    .with_cdf(Mark::Line, "Measured", capacity.relative_energy.iter().copied().map(db))
    .with(Mark::Dashed, "Flat Rayleigh", flat_rayleigh);
    report.sections.push(Section::new("Capacity").figure(information).figure(energy));
}

fn finding(capacity: &Capacity) -> String {
    let mut sentence = format!(
        "At {} dB the ergodic capacity is {:.3} bit/s/Hz, against {:.3} without fading.",
        capacity.snr_db, capacity.measured.ergodic_bit_per_s_hz, capacity.awgn_bit_per_s_hz
    );
    let outage = capacity.measured.outage.first();
    if let Some(outage) = outage {
        sentence += &format!(" At {} outage it is {:.3}.", percent(outage.probability), outage.bit_per_s_hz);
    }
    if let Some(model) = &capacity.uncorrelated_ricean {
        let same = model
            .outage
            .iter()
            .find(|modelled| outage.is_some_and(|outage| outage.probability == modelled.probability));
        let at_outage = same.map_or_else(String::new, |outage| format!(" and {:.3}", outage.bit_per_s_hz));
        sentence +=
            &format!(" Uncorrelated Ricean taps would give {:.3}{at_outage}.", model.ergodic_bit_per_s_hz);
    }
    sentence
}
