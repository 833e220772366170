//! The legend, in rows under the axes.

use maud::{Markup, html};

use super::axes::Axes;
use super::series::polyline;
use super::style::{Style, Styles};
use super::{Format, px};
use crate::figure::Mark;

const SAMPLE_WIDTH: f64 = 30.0;
/// Between a sample and its text; twice as much lies between entries.
const GAP: f64 = 6.0;

/// Draws from `height` down, and adds its own height to it.
pub(super) fn draw(styles: &Styles, axes: &Axes, format: Format, height: &mut f64) -> Markup {
    let row_height = (1.6 * format.font_size).round();
    let left = axes.area().left.min(0.1 * format.width);
    let mut x = f64::INFINITY;
    let mut entries = Vec::new();
    for style in styles.0.iter().filter(|style| !style.label.is_empty()) {
        let label = format.fitted(style.label, format.width - left - SAMPLE_WIDTH - 2.0 * GAP);
        let width = SAMPLE_WIDTH + GAP + format.text_width(&label);
        if x + width > format.width {
            x = left;
            *height += row_height;
        }
        let y = *height - 0.5 * row_height;
        entries.push(html! {
            (sample(style, x, y))
            text x=(px(x + SAMPLE_WIDTH + GAP)) y=(px(y + 0.35 * format.font_size)) { (label) }
        });
        x += width + 2.0 * GAP;
    }
    html! { @for entry in entries { (entry) } }
}

/// The label's first kind of line, and its first kind of point.
fn sample(style: &Style, x: f64, y: f64) -> Markup {
    let is_line = |mark: &Mark| matches!(mark, Mark::Line | Mark::Dashed);
    let line = style.marks.iter().copied().find(is_line);
    let point = style.marks.iter().copied().find(|mark| !is_line(mark));
    html! {
        @if let Some(mark) = line { (style.line(mark, &polyline(&[(x, y), (x + SAMPLE_WIDTH, y)]))) }
        @if let Some(mark) = point.or(style.has_line_symbols.then_some(Mark::Line)) {
            (style.symbols(mark, &[(x + 0.5 * SAMPLE_WIDTH, y)]))
        }
    }
}
