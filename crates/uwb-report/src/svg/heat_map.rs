//! A heat map as an embedded picture, with its colour bar.

use std::ops::Range;

use kuva::render::render_utils::generate_ticks;
use maud::{Markup, html};

use super::axes::{Axes, tick_label};
use super::{Format, clipped, png, px};
use crate::figure::HeatMap;

/// More shades than the eye tells apart only make the picture larger.
const SHADES: u8 = 64;
/// The palette's entry for a cell without a value.
const MISSING: u8 = SHADES;
const BAR_HEIGHT: f64 = 12.0;

/// Draws the colour bar from `height` down, and adds the bar's height to it.
pub(super) fn draw(map: &HeatMap, axes: &Axes, format: Format, height: &mut f64) -> Markup {
    let scale = scale(map);
    let (left, top) = axes.place((map.x_range.0, map.y_range.1));
    let (right, bottom) = axes.place((map.x_range.1, map.y_range.0));
    let shade = |value: f64| match value.is_finite() {
        true => (f64::from(SHADES - 1) * (value - scale.0) / (scale.1 - scale.0)).round() as u8,
        false => MISSING,
    };
    let cells = pooled(&map.rows, (right - left).abs() as usize, (bottom - top).abs() as usize);
    let rows = Vec::from_iter(cells.iter().rev().map(|row| Vec::from_iter(row.iter().copied().map(shade))));
    html! {
        g.data { (clipped(axes, picture(&rows, [left, top, right - left, bottom - top]))) }
        (colour_bar(&map.label, scale, axes, format, height))
    }
}

/// The values of the darkest and the lightest shade.
fn scale(map: &HeatMap) -> (f64, f64) {
    let values = map.rows.iter().flatten().filter(|value| value.is_finite());
    match values.map(|&value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
        Some((low, high)) if low < high => (low, high),
        Some((only, _)) => (only - only.abs().max(1.0), only),
        None => (0.0, 1.0),
    }
}

/// No more cells than pixels, each the largest of those that it stands for, so that no path is lost.
fn pooled(rows: &[Vec<f64>], most_columns: usize, most_rows: usize) -> Vec<Vec<f64>> {
    let shares = |count: usize, most: usize| {
        let cells = count.min(most.max(1));
        (0..cells).map(move |cell| cell * count / cells..(cell + 1) * count / cells)
    };
    let width = rows.iter().map(Vec::len).min().unwrap_or(0);
    let row = |members: Range<usize>| {
        let largest = |columns: Range<usize>| {
            let values = rows[members.clone()].iter().flat_map(|row| &row[columns.clone()]);
            values.copied().fold(f64::NAN, f64::max)
        };
        shares(width, most_columns).map(largest).collect()
    };
    shares(rows.len(), most_rows).map(row).collect()
}

/// Viridis grows steadily lighter, so it reads in grey and for colour-blind readers.
fn picture(rows: &[Vec<u8>], [x, y, width, height]: [f64; 4]) -> Markup {
    let shades =
        (0..SHADES).map(|shade| colorous::VIRIDIS.eval_rational(shade.into(), SHADES.into()).as_array());
    let palette = Vec::from_iter(shades.chain([[u8::MAX; 3]]));
    html! {
        image x=(px(x)) y=(px(y)) width=(px(width)) height=(px(height)) preserveAspectRatio="none"
            image-rendering="optimizeSpeed" style="image-rendering:pixelated" href=(png::data_url(rows, &palette)) {}
    }
}

fn colour_bar(label: &str, (low, high): (f64, f64), axes: &Axes, format: Format, height: &mut f64) -> Markup {
    let area = axes.area();
    let size = format.font_size;
    let width = area.width().min(360.0);
    let centre = 0.5 * (area.left + area.right);
    let left = centre - 0.5 * width;
    let top = *height + 0.5 * size;
    let bottom = top + BAR_HEIGHT;
    *height = (bottom + 3.2 * size).round();
    html! {
        (picture(&[Vec::from_iter(0..SHADES)], [left, top, width, BAR_HEIGHT]))
        g text-anchor="middle" {
            @for tick in generate_ticks(low, high, 5) {
                @let x = px(left + width * (tick - low) / (high - low));
                path d={ "M" (x) " " (px(bottom)) "v4" } stroke="#000" {}
                text x=(x) y=(px(bottom + 1.3 * size)) { (tick_label(tick)) }
            }
            text x=(px(centre)) y=(px(bottom + 2.7 * size)) { (format.fitted(label, 2.0 * (format.width - centre))) }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_one_cell_wide_survives_pooling_in_its_place() {
        let row = Vec::from_iter((0..1000).map(|column| if column == 333 { 0.0 } else { -40.0 }));
        let cells = pooled(&[row.clone(), row, vec![f64::NAN; 1000]], 300, 10);
        assert_eq!((cells.len(), cells[0].len()), (3, 300));
        assert_eq!(Vec::from_iter((0..300).filter(|&column| cells[1][column] == 0.0)), [100]);
        assert!(cells[2].iter().all(|value| value.is_nan()));
    }
}
