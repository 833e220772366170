//! Kernel densities and the test of uniform phase.

use std::f64::consts::{PI, TAU};

use uwb_toolkit::analysis::{Density, SIGNIFICANCE};

use super::largest;
use crate::Report;
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::words::percent;

pub(super) fn add(report: &mut Report, density: &Density) {
    report.findings.extend(density.uniform_phase.iter().map(|tests| {
        format!(
            "The phase passes a test of uniformity on {} of the taps above the noise; uniform phases pass on about {}.",
            percent(tests.pass_rate),
            percent(1.0 - SIGNIFICANCE)
        )
    }));
    let decade = largest(&density.magnitude).log10().floor();
    let unit = 10f64.powf(decade);
    let curve = density
        .magnitude
        .iter()
        .zip(&density.magnitude_density)
        .map(|(x, density)| (x / unit, density * unit));
    let caption = "Kernel density of the magnitude, pooled over tones and responses.";
    let magnitude =
        Figure::new("magnitude-density", caption, &format!("Magnitude (units of 1e{decade})"), "Density")
            .with(Mark::Line, "", curve);
    let mut section = Section::new("Magnitude and phase").figure(magnitude);
    if !density.phase_rad.is_empty() {
        section = section.figure(
            Figure::new(
                "phase-density",
                "Wrapped kernel density of the phase, pooled alike.",
                "Phase (rad)",
                "Density (1/rad)",
            )
            .with(
                Mark::Line,
                "Measured",
                density.phase_rad.iter().copied().zip(density.phase_density.iter().copied()),
            )
            .with(Mark::Dashed, "Uniform", [(-PI, 1.0 / TAU), (PI, 1.0 / TAU)])
            .with_y_range(0.0, 1.25 * largest(&density.phase_density)),
        );
    }
    report.sections.push(section);
}
