//! Draws a figure as SVG: kuva's axes, then the heat map, the series and their legend.

mod axes;
mod heat_map;
mod legend;
mod png;
mod series;
mod style;

use maud::{Markup, PreEscaped, html};

use crate::figure::Figure;
use axes::Axes;

const FONT: &str = "system-ui, DejaVu Sans, sans-serif";
/// The mean width of a character over the font's size, in the widest font of [`FONT`].
const CHARACTER_WIDTH: f64 = 0.62;

/// The measures of a drawing, in pixels.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    /// The class by which the page's style sheet picks the drawing that suits the screen.
    class: &'static str,
    width: f64,
    /// Down to the title of the x axis; the legend adds to it.
    height: f64,
    /// The same for maps.
    tall_height: f64,
    font_size: f64,
    ticks: usize,
}

impl Format {
    /// For screens, paper and the SVG files.
    pub(crate) const WIDE: Self =
        Self { class: "wide", width: 800.0, height: 340.0, tall_height: 460.0, font_size: 13.0, ticks: 7 };
    /// For phones, on which the wide drawing's text would be five pixels high.
    pub(crate) const NARROW: Self =
        Self { class: "narrow", width: 360.0, height: 260.0, tall_height: 320.0, font_size: 11.0, ticks: 4 };

    fn text_width(self, text: &str) -> f64 {
        CHARACTER_WIDTH * self.font_size * text.chars().count() as f64
    }

    /// The text without control characters, for which XML has no place, and cut to fit `width`.
    fn fitted(self, text: &str, width: f64) -> String {
        let text = printable(text);
        let most = (width / (CHARACTER_WIDTH * self.font_size)) as usize;
        if text.chars().count() <= most {
            return text;
        }
        text.chars().take(most.saturating_sub(1)).chain(['…']).collect()
    }
}

pub(crate) fn draw(figure: &Figure, format: Format) -> String {
    let axes = Axes::of(figure, format);
    let styles = style::Styles::of(figure);
    let mut height = axes.height();
    let map = figure.heat_map.as_ref().map(|map| heat_map::draw(map, &axes, format, &mut height));
    let legend = legend::draw(&styles, &axes, format, &mut height);
    let width = format.width;
    let drawing = html! {
        svg xmlns="http://www.w3.org/2000/svg" class=(format.class) width=(width) height=(height)
            viewBox={ "0 0 " (width) " " (height) } font-family=(FONT) font-size=(format.font_size)
            role="img" aria-label=(printable(&figure.caption))
        {
            rect width=(width) height=(height) fill="#fff" {}
            @if let Some(map) = map { (map) }
            (PreEscaped(axes.lines_and_ticks()))
            (axes.titles(figure))
            g.data { (series::draw(figure, &styles, &axes)) }
            (legend)
        }
    };
    drawing.into_string()
}

fn printable(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

/// To a tenth of a pixel, which keeps the files small.
fn px(value: f64) -> f64 {
    (10.0 * value).round() / 10.0
}

/// Shows only what `content` draws within the axes. Unlike a clip path, it needs no name of its own on the page.
fn clipped(axes: &Axes, content: Markup) -> Markup {
    /// A line along an edge keeps its whole width.
    const SLACK: f64 = 1.0;
    let area = axes.area();
    let [x, y] = [area.left - SLACK, area.top - SLACK].map(px);
    let [width, height] = [area.width() + 2.0 * SLACK, area.height() + 2.0 * SLACK].map(px);
    html! { svg x=(x) y=(y) width=(width) height=(height) viewBox={ (x) " " (y) " " (width) " " (height) } { (content) } }
}
