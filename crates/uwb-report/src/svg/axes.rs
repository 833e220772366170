//! The ranges, ticks and titles of a figure's axes, and where a value lies in the drawing.

use std::sync::Arc;

use kuva::TickFormat;
use kuva::backend::svg::SvgBackend;
use kuva::render::axis::add_axes_and_grid;
use kuva::render::layout::{ComputedLayout, Layout};
use kuva::render::render::Scene;
use kuva::render::render_utils::{compute_tick_step, generate_ticks, generate_ticks_log};
use kuva::render::theme::Theme;
use maud::{Markup, html};

use super::{Format, printable, px};
use crate::figure::{Figure, Mark};

/// The share of the data's range that is left free at each end.
const PADDING: f64 = 0.04;
/// kuva's logarithmic axes end here.
const LEAST_LOGARITHMIC: f64 = 1e-10;
const GRID_COLOUR: &str = "#e3e7eb";

/// The part of the drawing within the axes.
#[derive(Clone, Copy)]
pub(super) struct Area {
    pub(super) left: f64,
    pub(super) right: f64,
    pub(super) top: f64,
    pub(super) bottom: f64,
}

impl Area {
    pub(super) fn width(self) -> f64 {
        self.right - self.left
    }

    pub(super) fn height(self) -> f64 {
        self.bottom - self.top
    }

    /// To within half a pixel.
    pub(super) fn contains(self, (x, y): (f64, f64)) -> bool {
        (self.left - 0.5..=self.right + 0.5).contains(&x) && (self.top - 0.5..=self.bottom + 0.5).contains(&y)
    }
}

pub(super) struct Axes {
    layout: Layout,
    computed: ComputedLayout,
    format: Format,
}

impl Axes {
    pub(super) fn of(figure: &Figure, format: Format) -> Self {
        let points = || figure.series.iter().flat_map(|series| &series.points);
        let map = figure.heat_map.as_ref();
        let is_lines = figure.series.iter().all(|series| matches!(series.mark, Mark::Line | Mark::Dashed));
        let x_padding = if is_lines && !figure.equal_aspect { 0.25 * PADDING } else { PADDING };
        let x_range = map.map(|map| map.x_range);
        let x_range = range(x_range, points().map(|point| point.0), figure.log_x, x_padding);
        let y_range = figure.y_range.or(map.map(|map| map.y_range));
        let y_range = range(y_range, points().map(|point| point.1), figure.log_y, PADDING);

        let y_ticks = match figure.log_y {
            true => generate_ticks_log(y_range.0, y_range.1),
            false => generate_ticks(y_range.0, y_range.1, format.ticks),
        };
        let widest = y_ticks.iter().map(|&tick| format.text_width(&tick_label(tick))).fold(0.0, f64::max);
        let mut layout = Layout::new(x_range, y_range)
            .with_width(format.width)
            .with_height(if figure.equal_aspect || map.is_some() {
                format.tall_height
            } else {
                format.height
            })
            .with_force_margins((widest + 3.0 * format.font_size).round(), 2.0 * format.font_size)
            .with_force_margins_y(format.font_size, (3.6 * format.font_size).round())
            .with_theme(Theme { grid_color: GRID_COLOUR.to_owned(), ..Theme::default() })
            .with_show_grid(map.is_none())
            .with_ticks(format.ticks)
            .with_tick_size(format.font_size as u32)
            .with_tick_format(TickFormat::Custom(Arc::new(tick_label)))
            .with_x_axis_min(x_range.0)
            .with_x_axis_max(x_range.1)
            .with_y_axis_min(y_range.0)
            .with_y_axis_max(y_range.1);
        layout.log_x = figure.log_x;
        layout.log_y = figure.log_y;
        layout.equal_aspect = figure.equal_aspect;
        let x_counts = map.map(|map| counts_cells(map.x_range));
        if x_counts.unwrap_or_else(|| points().all(|point| point.0.fract() == 0.0)) && !figure.log_x {
            layout = layout.with_x_tick_step(whole_step(x_range, format.ticks));
        }
        let y_counts = map.map(|map| counts_cells(map.y_range));
        if y_counts
            .unwrap_or_else(|| figure.y_range.is_none() && points().all(|point| point.1.fract() == 0.0))
            && !figure.log_y
        {
            layout = layout.with_y_tick_step(whole_step(y_range, format.ticks));
        }
        Self { computed: ComputedLayout::from_layout(&layout), layout, format }
    }

    pub(super) fn height(&self) -> f64 {
        self.computed.height
    }

    pub(super) fn area(&self) -> Area {
        let drawing = &self.computed;
        Area {
            left: drawing.margin_left,
            right: drawing.width - drawing.margin_right,
            top: drawing.margin_top,
            bottom: drawing.height - drawing.margin_bottom,
        }
    }

    /// In pixels from the top left corner. On a logarithmic axis, zero lies far outside.
    pub(super) fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        /// Browsers draw no path with coordinates past the range of their integers.
        const FARTHEST: f64 = 1e6;
        (self.computed.map_x(x).clamp(-FARTHEST, FARTHEST), self.computed.map_y(y).clamp(-FARTHEST, FARTHEST))
    }

    pub(super) fn lines_and_ticks(&self) -> String {
        let mut scene = Scene::new(self.computed.width, self.computed.height);
        scene.background_color = None;
        add_axes_and_grid(&mut scene, &self.computed, &self.layout);
        let drawing = SvgBackend.render_scene(&scene);
        let content = drawing.split_once('>').and_then(|(_, rest)| rest.rsplit_once("</svg>"));
        content.map_or_else(String::new, |(content, _)| content.to_owned())
    }

    pub(super) fn titles(&self, figure: &Figure) -> Markup {
        let area = self.area();
        let size = self.format.font_size;
        // A long title is set smaller, so that it stays within the drawing.
        let size_for = |text: &str, room: f64| px(size * (room / self.format.text_width(text)).min(1.0));
        let centre = px(0.5 * (area.left + area.right));
        let middle = px(0.5 * (area.top + area.bottom));
        let x_size = size_for(&figure.x_label, 2.0 * (self.format.width - centre));
        html! { g text-anchor="middle" {
            text x=(centre) y=(px(self.height() - 0.6 * size)) font-size=(x_size) { (printable(&figure.x_label)) }
            text transform={ "translate(" (px(1.1 * size)) " " (middle) ") rotate(-90)" }
                font-size=(size_for(&figure.y_label, 2.0 * middle)) { (printable(&figure.y_label)) }
        } }
    }
}

/// The range that was asked for, or else one about the values.
fn range(
    asked: Option<(f64, f64)>,
    values: impl Iterator<Item = f64>,
    is_log: bool,
    padding: f64,
) -> (f64, f64) {
    let is_usable =
        |&(low, high): &(f64, f64)| low < high && (high - low).is_finite() && (!is_log || low > 0.0);
    if let Some(asked) = asked.filter(is_usable) {
        return asked;
    }
    let values = values.filter(|&value| !is_log || value >= LEAST_LOGARITHMIC);
    let ends = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = ends.unwrap_or((1.0, 1.0));
    if is_log {
        return logarithmic_range(low, high, padding);
    }
    let size = low.abs().max(high.abs());
    let margin = match high - low {
        // Differences in the last digits are rounding.
        span if span > 1e-9 * size => padding * span,
        _ if size > 0.0 => 0.1 * size,
        _ => 1.0,
    };
    (low - margin, high + margin)
}

/// Wide enough to hold two of the ticks at 1, 2 and 5 times a power of ten.
fn logarithmic_range(low: f64, high: f64, padding: f64) -> (f64, f64) {
    let margin = (high / low).powf(padding).max(1.05);
    let (mut low, mut high) = ((low / margin).max(LEAST_LOGARITHMIC), high * margin);
    while generate_ticks_log(low, high).len() < 2 && high.is_finite() {
        low = (low / 1.1).max(LEAST_LOGARITHMIC);
        high *= 1.1;
    }
    (low, high)
}

/// Whether these are the edges of cells that are numbered from 0.
fn counts_cells((low, high): (f64, f64)) -> bool {
    low == -0.5 && (high + 0.5).fract() == 0.0
}

/// A step between ticks for an axis that counts.
fn whole_step((low, high): (f64, f64), ticks: usize) -> f64 {
    compute_tick_step(low, high, ticks).floor().max(1.0)
}

/// The shortest text for a round number.
pub(super) fn tick_label(value: f64) -> String {
    let value: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    let is_plain = value == 0.0 || (1e-4..1e6).contains(&value.abs());
    let size = if is_plain { value.abs().to_string() } else { format!("{:e}", value.abs()) };
    if value < 0.0 { format!("−{size}") } else { size }
}
