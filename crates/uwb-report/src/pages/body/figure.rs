//! The page of `uwb body --3d`.

use uwb_toolkit::body::figure::{Link, Links, Responses};
use uwb_toolkit::core::{Quantity, Window};
use uwb_toolkit::physics::body::Material;
use uwb_toolkit::physics::body::figure::{Route, RouteKind};

use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::table::{Cell, Table};
use crate::words::hertz;

const LIMITS: &str = "Antennas are matched short dipoles, and the skin is a surface impedance. The standard's law \
    includes its own antennas, so compare slopes with it, and not levels.";
const RAYS: &str = "Rays creep along the skin, and are reflected once by another part or the floor. They leave out \
    repeated reflections and what the flat ends diffract. FDTD holds all of these, and is the reference. \
    rays.csv lists each ray.";
/// The part of an impulse response that is drawn.
const SHOWN_NS: f64 = 15.0;
const SHOWN_DB: f64 = 70.0;

impl Report {
    /// The links of a posed figure.
    pub fn of_figure(links: &Links) -> Self {
        let options = &links.options;
        let shown = furthest(links);
        let views = Section::new("The figure")
            .figure(view(links, shown, 0, "Seen from behind", "To the figure's right (m)"))
            .figure(view(links, shown, 1, "Seen from the figure's right", "Forwards (m)"));
        let losses = Section::new("Path loss").text(LIMITS).figure(loss(links)).table(receivers(links));
        let responses = Section::new("Responses")
            .text(RAYS)
            .figure(sweep(links, shown))
            .figure(impulse_response(links, shown))
            .data(routes(links));
        let subject = format!(
            "A figure of {} in three dimensions, {} a floor, {} to {}",
            if options.material == Material::Conductor { "conductor" } else { "tissue" },
            if options.figure.floor.is_some() { "on" } else { "without" },
            hertz(options.band_hz.0),
            hertz(options.band_hz.1)
        );
        Self {
            title: "Propagation around the body".to_owned(),
            subject,
            findings: findings(links),
            sections: vec![views, losses, responses],
            warnings: links.warnings.clone(),
            ..Self::default()
        }
    }
}

fn methods(links: &Links) -> impl Iterator<Item = (&'static str, &Responses)> {
    [("FDTD", &links.fdtd), ("Rays", &links.rays)]
        .into_iter()
        .filter_map(|(name, found)| Some((name, found.as_ref()?)))
}

/// The receiver whose responses are drawn: the furthest where the rays hold, or else the furthest.
fn furthest(links: &Links) -> usize {
    let rank =
        |link: &Link| (link.ray_doubt.is_none(), link.ray_loss_db.is_some(), (link.distance_m * 1e6) as u64);
    (0..links.receivers.len()).max_by_key(|&index| rank(&links.receivers[index])).unwrap_or(0)
}

fn findings(links: &Links) -> Vec<String> {
    let losses_db = || links.receivers.iter().filter_map(|link| link.fdtd_loss_db.or(link.ray_loss_db));
    let mut findings = vec![format!(
        "The path loss is from {:.1} to {:.1} dB, by {}.",
        losses_db().fold(f64::INFINITY, f64::min),
        losses_db().fold(f64::NEG_INFINITY, f64::max),
        if links.fdtd.is_some() { "FDTD" } else { "rays" }
    )];
    let is_rough = links.receivers.iter().any(|link| link.is_around && link.ray_doubt.is_some());
    findings.extend(methods(links).filter_map(|(name, found)| {
        let name = if name == "Rays" && is_rough { "Rays, rough ones included" } else { name };
        Some(format!(
            "{name}: round the body it grows by {:.1} dB/m from 0.1 m on; the IEEE 802.15.4a law has {:.1} dB/m from 2 to 6 GHz.",
            found.loss_db_per_m?, links.standard_loss_db_per_m
        ))
    }));
    let holding = || links.receivers.iter().filter(|link| link.ray_doubt.is_none());
    let gaps_db = holding().filter_map(|link| Some((link.fdtd_loss_db? - link.ray_loss_db?).abs()));
    let gap = gaps_db.reduce(f64::max).map(|gap_db| format!(", and are within {gap_db:.1} dB of FDTD there"));
    findings.push(format!(
        "The rays hold at {} of {} receivers{}.",
        holding().count(),
        links.receivers.len(),
        gap.unwrap_or_default()
    ));
    findings.extend(links.run.map(|run| {
        format!(
            "FDTD took {} steps on {:.1} million cells of {:.3}.",
            run.steps,
            run.cells as f64 / 1e6,
            Quantity(run.cell_m, "m")
        )
    }));
    findings
}

fn view(links: &Links, shown: usize, across: usize, caption: &str, x_label: &str) -> Figure {
    let seen = |point: &[f64; 3]| (point[across], point[2]);
    let link = &links.receivers[shown];
    let caption = format!("{caption}, with the rays to receiver {}. Hidden lines are drawn too.", link.name);
    let mut figure = Figure::new(["from-behind", "from-the-side"][across], caption, x_label, "Height (m)");
    for outline in &links.outlines_m[across] {
        figure = figure.with(Mark::Line, "Body", outline.iter().copied());
    }
    for route in &link.routes {
        figure = figure.with(Mark::Dashed, "Rays", route.points_m.iter().map(seen));
    }
    figure
        .with(Mark::Markers, "Receivers", links.receivers.iter().map(|link| seen(&link.position_m)))
        .with(Mark::Markers, "Transmitter", [seen(&links.transmitter_m)])
        .with_equal_aspect()
}

fn loss(links: &Links) -> Figure {
    let points = |loss_db: fn(&Link) -> Option<f64>| {
        let around = links.receivers.iter().filter(|link| link.is_around);
        Vec::from_iter(around.filter_map(|link| link.skin_distance_m.zip(loss_db(link))))
    };
    let caption =
        "Loss of the mean power over the band, at the receivers that lie round the transmitter's part.";
    Figure::new("path-loss", caption, "Distance along the skin (m)", "Path loss (dB)")
        .with(Mark::Markers, "FDTD", points(|link| link.fdtd_loss_db))
        .with(Mark::Markers, "Rays", points(|link| link.ray_loss_db.filter(|_| link.ray_doubt.is_none())))
        .with(
            Mark::Markers,
            "Rays, rough",
            points(|link| link.ray_loss_db.filter(|_| link.ray_doubt.is_some())),
        )
}

fn sweep(links: &Links, shown: usize) -> Figure {
    let caption = format!("The transfer function at receiver {}.", links.receivers[shown].name);
    methods(links).fold(
        Figure::new("sweep", caption, "Frequency (GHz)", "Gain (dB)"),
        |figure, (name, found)| {
            let Ok(row) = found.receiver.binary_search(&shown) else { return figure };
            let gains_db = found.sweeps.responses().row(row).iter().map(|value| db(value.norm_sqr()));
            figure.with(Mark::Line, name, found.sweeps.frequency_hz().iter().map(|hz| hz / 1e9).zip(gains_db))
        },
    )
}

fn impulse_response(links: &Links, shown: usize) -> Figure {
    let caption =
        format!("The impulse response at receiver {}, under a Hann window.", links.receivers[shown].name);
    let mut figure = Figure::new("impulse-response", caption, "Delay (ns)", "Power (dB)");
    let mut peak_db = f64::NEG_INFINITY;
    for (name, found) in methods(links) {
        let (Ok(row), Ok(taps)) =
            (found.receiver.binary_search(&shown), found.sweeps.to_impulse_responses(Window::Hann))
        else {
            continue;
        };
        let powers_db = || taps.responses().row(row).iter().map(|value| db(value.norm_sqr()));
        peak_db = powers_db().fold(peak_db, f64::max);
        let points = taps.delay_s().iter().map(|delay_s| delay_s * 1e9).zip(powers_db());
        figure = figure.with(Mark::Line, name, points.filter(|&(delay_ns, _)| delay_ns <= SHOWN_NS));
    }
    if peak_db.is_finite() { figure.with_y_range(peak_db - SHOWN_DB, peak_db + 5.0) } else { figure }
}

fn receivers(links: &Links) -> Table {
    let header =
        ["Receiver", "Distance (m)", "Along the skin (m)", "FDTD loss (dB)", "Ray loss (dB)", "The rays"];
    let row = |link: &Link| {
        let verdict = match (&link.ray_loss_db, &link.ray_doubt) {
            (None, _) => "do not arrive".to_owned(),
            (_, Some(doubt)) => format!("are rough: {doubt}"),
            (_, None) => "hold".to_owned(),
        };
        let numbers = [Some(link.distance_m), link.skin_distance_m, link.fdtd_loss_db, link.ray_loss_db];
        [link.name.as_str().into()]
            .into_iter()
            .chain(numbers.map(Cell::from))
            .chain([verdict.into()])
            .collect()
    };
    Table::new("receivers", "Each receiver.", &header, links.receivers.iter().map(row))
}

fn routes(links: &Links) -> Table {
    let row = |link: &Link, route: &Route| {
        let part = route.part.map_or("", |part| &links.options.figure.parts[part].name);
        let way = match route.kind {
            RouteKind::Creeping => format!("creeping on {part}"),
            RouteKind::Reflected => format!("reflected by {part}"),
            RouteKind::Floor => "reflected by the floor".to_owned(),
            _ => "direct".to_owned(),
        };
        vec![link.name.as_str().into(), way.into(), (route.delay_s * 1e9).into(), route.gain_db.into()]
    };
    let rows = links.receivers.iter().flat_map(|link| link.routes.iter().map(move |route| row(link, route)));
    Table::new("rays", "Each ray.", &["Receiver", "Way", "Delay (ns)", "Gain (dB)"], rows)
}
