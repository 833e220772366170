//! Lines and dots. What would fall on the same pixel is drawn once.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use maud::{Markup, html};

use super::axes::{Area, Axes};
use super::style::{Style, Styles};
use super::{clipped, px};
use crate::figure::{Figure, Mark, Series};

/// Of the dots within a square of this many pixels a side, one is drawn.
const DOT_SPACING: f64 = 2.0;
/// The lines of one label carry a symbol for every so many pixels of the figure's width.
const SYMBOL_SPACING: f64 = 130.0;

/// On a curve of so few points, a symbol between two of them would be taken for another.
const FEW_POINTS: RangeInclusive<usize> = 3..=40;

type Place = (f64, f64);

/// Lines lie under symbols, and those under the data points.
pub(super) fn draw(figure: &Figure, styles: &Styles, axes: &Axes) -> Markup {
    let area = axes.area();
    let mut lines = Vec::new();
    let mut symbols = Vec::new();
    let mut dots = Vec::new();
    for style in &styles.0 {
        let own = figure.series.iter().filter(|series| series.label == style.label);
        for (index, series) in own.enumerate() {
            let mark = series.drawn_mark();
            let places = placed(series, axes);
            match mark {
                Mark::Line | Mark::Dashed => {
                    let places = thinned(&places);
                    lines.push(style.line(mark, &polyline(&places)));
                    if style.has_line_symbols {
                        let turn = (style.index as f64 + 0.5) / styles.0.len() as f64;
                        symbols.push(line_symbols(style, &places, area, turn + 0.382 * index as f64));
                    }
                }
                Mark::Dots | Mark::Markers => dots.push(style.symbols(mark, &distinct(&places, area))),
            }
        }
    }
    html! {
        @if !lines.is_empty() { (clipped(axes, html! { @for line in lines { (line) } })) }
        @for layer in symbols.into_iter().chain(dots) { (layer) }
    }
}

fn placed(series: &Series, axes: &Axes) -> Vec<Place> {
    series.points.iter().map(|&point| axes.place(point)).collect()
}

pub(super) fn polyline(places: &[Place]) -> String {
    let (mut path, mut digits) = (String::from("M"), zmij::Buffer::new());
    for value in places.iter().flat_map(|&(x, y)| [x, y]) {
        let number = digits.format(px(value));
        path.extend([if path.len() > 1 { " " } else { "" }, number.strip_suffix(".0").unwrap_or(number)]);
    }
    path
}

/// Of each run of points in one column of pixels, keeps the ends, the lowest and the highest, so
/// that every peak and fade stays.
fn thinned(places: &[Place]) -> Vec<Place> {
    let kept = |run: &[Place]| {
        let by_height = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
        let extremes = [(0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height)];
        let mut indices = Vec::from_iter(extremes.into_iter().flatten().chain([0, run.len() - 1]));
        indices.sort_unstable();
        indices.dedup();
        Vec::from_iter(indices.into_iter().map(|index| run[index]))
    };
    places.chunk_by(|a, b| a.0.floor() == b.0.floor()).flat_map(kept).collect()
}

fn distinct(places: &[Place], area: Area) -> Vec<Place> {
    let mut taken = HashSet::new();
    let is_new = |&(x, y): &Place| taken.insert(((x / DOT_SPACING) as i64, (y / DOT_SPACING) as i64));
    places.iter().copied().filter(|&place| area.contains(place)).filter(is_new).collect()
}

/// Symbols at even steps along what shows of the line. `turn` shifts them by a share of a step, so
/// that those of lines that coincide do not.
fn line_symbols(style: &Style, places: &[Place], area: Area, turn: f64) -> Markup {
    let length = |pair: &[Place]| (pair[1].0 - pair[0].0).hypot(pair[1].1 - pair[0].1);
    let shown =
        Vec::from_iter(places.windows(2).filter(|pair| pair.iter().all(|&place| area.contains(place))));
    let total: f64 = shown.iter().map(|pair| length(pair)).sum();
    let per_line = area.width() / SYMBOL_SPACING / (style.marks.len() as f64).sqrt();
    let step = (total / per_line.ceil()).max(0.3 * SYMBOL_SPACING);

    let mut symbols = Vec::new();
    let mut ahead = turn.fract() * step;
    for pair in shown {
        while ahead < length(pair) {
            let share = ahead / length(pair);
            let share = if FEW_POINTS.contains(&places.len()) { share.round() } else { share };
            symbols.push((
                pair[0].0 + share * (pair[1].0 - pair[0].0),
                pair[0].1 + share * (pair[1].1 - pair[0].1),
            ));
            ahead += step;
        }
        ahead -= length(pair);
    }
    style.symbols(Mark::Line, &symbols)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_single_peak_and_a_single_fade() {
        let height = |index: u32| match index {
            1234 => -50.0,
            7777 => 50.0,
            _ => f64::from(index % 2),
        };
        let kept =
            thinned(&Vec::from_iter((0..10_000).map(|index| (f64::from(index) / 100.0, height(index)))));
        assert!(kept.len() <= 400 && kept.contains(&(12.34, -50.0)) && kept.contains(&(77.77, 50.0)));
        assert!(kept.is_sorted_by(|a, b| a.0 < b.0));
    }
}
