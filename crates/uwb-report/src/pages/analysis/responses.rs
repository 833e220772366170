//! The picture of the responses themselves.

use uwb_toolkit::analysis::{MapAxis, ResponseMap};

use super::{DELAY_AXIS, NS};
use crate::Report;
use crate::figure::{Figure, HeatMap, Mark};
use crate::page::Section;

/// The colours reach no further under the strongest cell than this.
const WIDEST_RANGE_DB: f64 = 60.0;
/// They end this far under the noise floor, so that the noise is dark and still shows.
const UNDER_NOISE_DB: f64 = 3.0;
/// A curve has room for more.
const CURVE_RANGE_DB: f64 = 100.0;
/// Up to so many responses are drawn as curves.
const MOST_CURVES: usize = 3;
const LEVEL: &str = "Power under the strongest (dB)";

pub(super) fn add(report: &mut Report, map: &ResponseMap) {
    let (axis, scale, points) = match map.axis {
        MapAxis::Delay => (DELAY_AXIS, NS, "taps"),
        MapAxis::Frequency => ("Frequency (GHz)", 1e-9, "tones"),
        _ => ("Tone", 1.0, "tones"),
    };
    let x_range = (scale * map.edges.0, scale * map.edges.1);
    let mut caption =
        "The power of each response, in the order of reading, after any window and alignment.".to_owned();
    if map.responses_per_row > 1 {
        caption += &format!(" A row is the mean of {} responses.", map.responses_per_row);
    }
    if map.points_per_column > 1 {
        caption += &format!(" Of every {} {points}, the strongest is shown.", map.points_per_column);
    }
    let figure = if map.level_db.len() <= MOST_CURVES {
        curves(Figure::new("responses", caption, axis, LEVEL), map, x_range)
    } else {
        if map.axis == MapAxis::Delay {
            caption += " A path shows as a bright line, with a glow that dies away to its right. If all is speckle, or the \
                glow runs to the left, check how the file was read (uwb info).";
        }
        Figure::new("responses", caption, axis, "Response")
            .with_heat_map(heat_map(map, x_range))
            .with_matrix_csv()
    };
    report.sections.push(Section::new("The responses").figure(figure));
}

/// To a tenth of a decibel, which keeps the CSV file small.
fn rounded(level_db: f32, lowest_db: f64) -> f64 {
    (10.0 * f64::from(level_db).max(lowest_db)).round() / 10.0
}

fn curves(figure: Figure, map: &ResponseMap, (low, high): (f64, f64)) -> Figure {
    map.level_db.iter().enumerate().fold(figure, |figure, (response, levels_db)| {
        let x = |column: usize| low + (high - low) * (column as f64 + 0.5) / levels_db.len() as f64;
        let points =
            levels_db.iter().enumerate().map(|(column, &level)| (x(column), rounded(level, -CURVE_RANGE_DB)));
        figure.with(Mark::Line, &format!("Response {response}"), points)
    })
}

fn heat_map(map: &ResponseMap, x_range: (f64, f64)) -> HeatMap {
    let lowest_db =
        map.noise_db.map_or(-WIDEST_RANGE_DB, |noise_db| (noise_db - UNDER_NOISE_DB).max(-WIDEST_RANGE_DB));
    let rows = map.level_db.iter().map(|row| row.iter().map(|&level| rounded(level, lowest_db)).collect());
    HeatMap {
        x_range,
        y_range: (-0.5, (map.level_db.len() * map.responses_per_row) as f64 - 0.5),
        rows: rows.collect(),
        label: LEVEL.to_owned(),
    }
}
