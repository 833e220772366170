//! Directions of arrival.

use uwb_toolkit::analysis::{Angles, DelayAngle};

use super::{DELAY_AXIS, NS, largest};
use crate::Report;
use crate::figure::{Figure, HeatMap, Mark, db};
use crate::page::Section;
use crate::table::Table;
use crate::words::seconds;

const ANGLE_AXIS: &str = "Angle from broadside (°)";
const LEVEL: &str = "Power under the peak (dB)";
/// The taper's sidelobes lie just under this.
const RANGE_DB: f64 = 40.0;
const CAUTIONS: [(&str, &str); 3] = [
    ("spatial_aliasing", "the positions are so far apart that paths also show in false directions"),
    ("wide_beam", "the rail is too short to tell many directions apart"),
    ("near_field", "the source may be too near for its wave to be plane"),
];

pub(super) fn add(report: &mut Report, angles: &Angles) {
    let strongest = angles.peaks.first().map_or_else(String::new, |peak| {
        format!(
            " The strongest path comes from {:.1}°, at {}.",
            peak.angle_rad.to_degrees(),
            seconds(peak.delay_s)
        )
    });
    let finding = format!(
        "The rms angular spread is {:.1}°, about a mean of {:.1}° from broadside.{strongest}",
        angles.rms_angular_spread_rad.to_degrees(),
        angles.mean_angle_rad.to_degrees()
    );
    let is_warned = |code: &str| report.warnings.iter().any(|warning| warning.code == code);
    let cautions = CAUTIONS.iter().filter(|(code, _)| is_warned(code));
    let cautions = String::from_iter(cautions.map(|(code, words)| format!(" Caution: {words} ({code}).")));
    report.findings.push(finding + &cautions);

    let peak = largest(&angles.power);
    let levels = angles.angle_rad.iter().zip(&angles.power);
    let levels = levels.map(|(angle_rad, power)| (angle_rad.to_degrees(), db(power / peak).max(-RANGE_DB)));
    let caption = format!(
        "Angular power spectrum, net of noise. The beam is {:.1}° wide at broadside, and wider towards the ends.",
        angles.beamwidth_rad.to_degrees()
    );
    let rows = angles.peaks.iter().map(|peak| {
        vec![peak.angle_rad.to_degrees().into(), (peak.delay_s * NS).into(), db(peak.power).into()]
    });
    let header = [ANGLE_AXIS, DELAY_AXIS, "Power (dB)"];
    report.sections.push(
        Section::new("Angles")
            .text(
                "A path at a positive angle arrives earlier at later positions. A straight rail cannot tell its \
                 two sides apart. The spectra show each path blurred by the beam, with its sidelobes and any \
                 aliases. The mean and the spread are taken after that blur has been undone.",
            )
            .figure(Figure::new("angular-spectrum", caption, ANGLE_AXIS, LEVEL).with(Mark::Line, "", levels))
            .figure(
                Figure::new("delay-angle-spectrum", "Delay-angle spectrum.", DELAY_AXIS, ANGLE_AXIS)
                    .with_heat_map(heat_map(&angles.delay_angle)).with_matrix_csv(),
            )
            .table(Table::new("angle-peaks", "The peaks of the delay-angle spectrum.", &header, rows)),
    );
}

fn heat_map(spectrum: &DelayAngle) -> HeatMap {
    let edges = |centres: &[f64], scale: f64| {
        let half_step = 0.5 * (centres[1] - centres[0]);
        (scale * (centres[0] - half_step), scale * (centres[centres.len() - 1] + half_step))
    };
    let peak = largest(&spectrum.power.concat());
    let levels = |row: &Vec<f64>| row.iter().map(|power| db(power / peak).max(-RANGE_DB)).collect();
    HeatMap {
        x_range: edges(&spectrum.delay_s, NS),
        y_range: edges(&spectrum.angle_rad, 1f64.to_degrees()),
        rows: spectrum.power.iter().map(levels).collect(),
        label: LEVEL.to_owned(),
    }
}
