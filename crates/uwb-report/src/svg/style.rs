//! How each label is told from the others: by colour, and without colour by a symbol.

use std::fmt::Write;

use maud::{Markup, html};

use super::px;
use crate::figure::{Figure, Mark};

/// Okabe and Ito's colours, which colour-blind readers can tell apart, with grey in place of their yellow.
const COLOURS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#777777"];

/// The outline of each symbol about its centre, as SVG path commands for a radius of 1. There are
/// seven, so that the first 56 labels all differ in colour or symbol.
const SYMBOLS: [&[(char, &[f64])]; 7] = [
    // A circle, as four quadratic arcs.
    &[
        ('m', &[-1.0, 0.0]),
        ('q', &[0.1, -0.9, 1.0, -1.0, 0.9, 0.1, 1.0, 1.0, -0.1, 0.9, -1.0, 1.0, -0.9, -0.1, -1.0, -1.0]),
    ],
    // A triangle, a square, a triangle on its tip, a diamond, and triangles to the right and the left.
    &[('m', &[0.0, -1.3]), ('l', &[1.15, 2.0, -2.3, 0.0])],
    &[('m', &[-0.9, -0.9]), ('l', &[1.8, 0.0, 0.0, 1.8, -1.8, 0.0])],
    &[('m', &[0.0, 1.3]), ('l', &[1.15, -2.0, -2.3, 0.0])],
    &[('m', &[0.0, -1.4]), ('l', &[1.0, 1.4, -1.0, 1.4, -1.0, -1.4])],
    &[('m', &[1.3, 0.0]), ('l', &[-2.0, 1.15, 0.0, -2.3])],
    &[('m', &[-1.3, 0.0]), ('l', &[2.0, 1.15, 0.0, -2.3])],
];

const DASHES: &str = "7 4";
const DOT_RADIUS: f64 = 2.0;
/// Up to so many dots have room to be larger, so that their shape shows.
const FEW_DOTS: usize = 150;
const FEW_DOTS_RADIUS: f64 = 2.8;
const MARKER_RADIUS: f64 = 4.2;
const LINE_SYMBOL_RADIUS: f64 = 3.6;

/// The look of the series of one label.
pub(super) struct Style<'a> {
    pub(super) label: &'a str,
    /// That of each of its series.
    pub(super) marks: Vec<Mark>,
    /// Whether hollow symbols stand along its lines, because another label has lines of the same stroke.
    pub(super) has_line_symbols: bool,
    /// Whether these are the only data points among several curves, and so stand out in black.
    is_black: bool,
    /// Its place among the labels.
    pub(super) index: usize,
}

/// In the order in which the labels first appear.
pub(super) struct Styles<'a>(pub(super) Vec<Style<'a>>);

impl<'a> Styles<'a> {
    pub(super) fn of(figure: &'a Figure) -> Self {
        let mut styles: Vec<Style> = Vec::new();
        for series in &figure.series {
            let mark = series.drawn_mark();
            match styles.iter_mut().find(|style| style.label == series.label) {
                Some(style) => style.marks.push(mark),
                None => styles.push(Style {
                    label: &series.label,
                    marks: vec![mark],
                    has_line_symbols: false,
                    is_black: false,
                    index: styles.len(),
                }),
            }
        }
        // On a map, symbols along a line would be taken for places.
        for stroke in [Mark::Line, Mark::Dashed].into_iter().filter(|_| !figure.equal_aspect) {
            let mut rivals = Vec::from_iter(styles.iter_mut().filter(|style| style.marks.contains(&stroke)));
            if rivals.len() > 1 {
                for style in &mut rivals {
                    // Beside a label's own data points, they would be taken for more of those.
                    let is_lines = style.marks.iter().all(|mark| matches!(mark, Mark::Line | Mark::Dashed));
                    style.has_line_symbols = is_lines && !style.label.is_empty();
                }
            }
        }
        let is_dots = |style: &Style| style.marks.iter().all(|&mark| mark == Mark::Dots);
        let with_dots = styles.iter().filter(|style| is_dots(style)).count();
        if with_dots == 1 && styles.len() > 2 {
            styles.iter_mut().for_each(|style| style.is_black = is_dots(style));
        }
        Self(styles)
    }
}

impl Style<'_> {
    fn colour(&self) -> &'static str {
        if self.is_black { "#000000" } else { COLOURS[self.index % COLOURS.len()] }
    }

    /// `path` holds SVG path commands.
    pub(super) fn line(&self, mark: Mark, path: &str) -> Markup {
        html! {
            path d=(path) fill="none" stroke=(self.colour()) stroke-width="1.5" stroke-linejoin="round"
                stroke-dasharray=[(mark == Mark::Dashed).then_some(DASHES)] {}
        }
    }

    /// Filled symbols for data points, and hollow ones along lines.
    pub(super) fn symbols(&self, mark: Mark, places: &[(f64, f64)]) -> Markup {
        let radius = match mark {
            Mark::Dots if places.len() > FEW_DOTS => DOT_RADIUS,
            Mark::Dots => FEW_DOTS_RADIUS,
            Mark::Markers => MARKER_RADIUS,
            Mark::Line | Mark::Dashed => LINE_SYMBOL_RADIUS,
        };
        let outline =
            String::from_iter(SYMBOLS[self.index % SYMBOLS.len()].iter().map(|(command, steps)| {
                let steps = Vec::from_iter(steps.iter().map(|step| px(step * radius).to_string()));
                format!("{command}{}", steps.join(" "))
            }));
        let mut path = String::new();
        for &(x, y) in places {
            // Writing to a string cannot fail.
            let _ = write!(path, "M{} {}{outline}z", px(x), px(y));
        }
        html! {
            @if path.is_empty() {
            } @else if matches!(mark, Mark::Line | Mark::Dashed) {
                path d=(path) fill="#fff" stroke=(self.colour()) stroke-width="1.3" {}
            } @else {
                path d=(path) fill=(self.colour()) {}
            }
        }
    }
}
