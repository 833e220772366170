//! Draws a figure with kuva.

use kuva::plot::{ColorMap, Heatmap, LegendPosition, LinePlot, ScatterPlot};
use kuva::render::layout::Layout;
use kuva::render::plots::Plot;

use crate::figure::{Figure, HeatMap, Mark, Series};

/// Okabe and Ito's colours, which colour-blind readers can tell apart, then two greys.
const COLOURS: [&str; 9] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#777777", "#bbbbbb"];
/// More points in a series than the drawing has pixels only make the page heavy.
const MAX_DRAWN_POINTS: usize = 2000;
const MAX_CELLS_A_SIDE: usize = 96;

pub(crate) fn draw(figure: &Figure) -> String {
    let mut plots: Vec<Plot> = figure.heat_map.iter().map(heat_map).collect();
    let mut labels: Vec<&str> = Vec::new();
    for series in &figure.series {
        let known = labels.iter().position(|label| *label == series.label);
        let colour = COLOURS[known.unwrap_or(labels.len()) % COLOURS.len()];
        if known.is_none() {
            labels.push(&series.label);
        }
        let legend = (known.is_none() && !series.label.is_empty()).then(|| literal(&series.label));
        plots.push(plot(series, colour, legend));
    }
    let layout = layout(figure, &plots);
    kuva::render_to_svg(plots, layout)
}

fn layout(figure: &Figure, plots: &[Plot]) -> Layout {
    let mut layout = Layout::auto_from_plots(plots)
        .with_width(880.0)
        .with_height(if figure.equal_aspect || figure.heat_map.is_some() { 560.0 } else { 380.0 })
        .with_font_family("system-ui, DejaVu Sans, sans-serif")
        .with_legend_position(LegendPosition::OutsideRightTop)
        .with_legend_box(false)
        .with_x_label(literal(&figure.x_label))
        .with_y_label(literal(&figure.y_label));
    if let Some(map) = &figure.heat_map {
        layout = layout.with_x_axis_min(map.x_range.0).with_x_axis_max(map.x_range.1).with_show_grid(false);
        // kuva puts no label on a colour bar.
        layout = layout.with_title(literal(&format!("Colour: {}", map.label))).with_title_size(14);
    }
    if let Some((low, high)) = figure.y_range.or(figure.heat_map.as_ref().map(|map| map.y_range)) {
        layout = layout.with_y_axis_min(low).with_y_axis_max(high);
    }
    if figure.log_x {
        layout = layout.with_log_x();
    }
    if figure.log_y {
        layout = layout.with_log_y();
    }
    if figure.equal_aspect { layout.with_equal_aspect() } else { layout }
}

fn plot(series: &Series, colour: &str, legend: Option<String>) -> Plot {
    let points = thinned(&series.points);
    match series.mark {
        Mark::Line | Mark::Dashed if points.len() > 1 => {
            let mut line = LinePlot::new().with_data(points).with_color(colour).with_stroke_width(1.5);
            line.legend_label = legend;
            Plot::Line(if series.mark == Mark::Dashed { line.with_dashed() } else { line })
        }
        _ => {
            let size = if series.mark == Mark::Dots { 1.8 } else { 4.0 };
            let mut dots = ScatterPlot::new().with_data(points).with_color(colour).with_size(size);
            dots.legend_label = legend;
            Plot::Scatter(dots)
        }
    }
}

/// Keeps the lowest and the highest point of each run, so that peaks and fades stay visible.
fn thinned(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    if points.len() <= MAX_DRAWN_POINTS {
        return points.to_vec();
    }
    let extremes = |run: &[(f64, f64)]| {
        let by_height = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
        let low = (0..run.len()).min_by(by_height).unwrap_or(0);
        let high = (0..run.len()).max_by(by_height).unwrap_or(0);
        [run[low.min(high)], run[low.max(high)]]
    };
    points.chunks(points.len().div_ceil(MAX_DRAWN_POINTS / 2)).flat_map(extremes).collect()
}

fn heat_map(map: &HeatMap) -> Plot {
    let lowest = map.rows.iter().flatten().copied().filter(|v| v.is_finite()).reduce(f64::min).unwrap_or(0.0);
    let shares = |count: usize| {
        let cells = count.min(MAX_CELLS_A_SIDE);
        (0..cells).map(move |cell| cell * count / cells..(cell + 1) * count / cells)
    };
    let cells = shares(map.rows.len()).map(|rows| -> Vec<f64> {
        let rows = &map.rows[rows];
        let largest = |columns: std::ops::Range<usize>| {
            rows.iter()
                .flat_map(|row| &row[columns.clone()])
                .copied()
                .filter(|v| v.is_finite())
                .fold(lowest, f64::max)
        };
        shares(rows[0].len()).map(largest).collect()
    });
    Plot::Heatmap(
        Heatmap::new()
            .with_data(cells)
            .with_x_range(map.x_range.0, map.x_range.1)
            .with_y_range(map.y_range.0, map.y_range.1)
            .with_color_map(ColorMap::Viridis)
            .with_cell_size(1.0),
    )
}

/// kuva reads `$…$` as mathematics, and XML has no place for control characters.
fn literal(text: &str) -> String {
    text.replace('$', "\\$").replace(char::is_control, " ")
}
