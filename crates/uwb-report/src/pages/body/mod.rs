//! The page of `uwb body`.

mod figure;
mod presets;

use uwb_toolkit::body::{Body, Curve};
use uwb_toolkit::core::Quantity;
use uwb_toolkit::physics::Polarization;
use uwb_toolkit::physics::body::{Material, SubBand};

use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::table::Table;
use crate::words::hertz;

const LIMITS: &str = "The model is two-dimensional: waves spread in one plane only, and there are no limbs, layers, \
    floor or real antennas. Levels are scaled so that free space at 0.1 m loses what isotropic antennas would. \
    Compare slopes with the standard's law, and not levels.";

impl Report {
    /// Path loss around the torso.
    pub fn of_body(body: &Body) -> Self {
        let (geometry, (low_hz, high_hz)) = (body.options.geometry, body.options.band_hz);
        let fdtd =
            if body.options.material == Material::Conductor { "FDTD, conductor" } else { "FDTD, tissue" };
        let methods = [(fdtd, &body.fdtd), ("UTD, conductor", &body.utd)];
        let curves: Vec<_> =
            methods.iter().filter_map(|(name, curve)| Some((*name, curve.as_ref()?))).collect();
        let mut findings: Vec<String> = curves.iter().map(|(name, curve)| finding(name, curve)).collect();
        findings.push(format!("The IEEE 802.15.4a law has {:.1} dB/m.", body.standard.loss_db_per_m));
        let mut sections =
            vec![Section::new("Path loss").text(LIMITS).figure(loss(body, &curves)).figure(back(&curves))];
        if !body.bands.is_empty() {
            sections.push(Section::new("Sub-bands").table(bands(&body.bands)));
        }
        let subject = format!(
            "A two-dimensional torso of {} by {}, antennas {} above it, {} polarisation, {} to {}",
            Quantity(geometry.width_m, "m"),
            Quantity(geometry.depth_m, "m"),
            Quantity(geometry.height_m, "m"),
            if geometry.polarization == Polarization::Normal { "normal" } else { "tangential" },
            hertz(low_hz),
            hertz(high_hz)
        );
        let title = "Propagation around the body".to_owned();
        Self { title, subject, findings, sections, warnings: body.warnings.clone(), ..Self::default() }
    }
}

fn finding(name: &str, curve: &Curve) -> String {
    let slope = curve.loss_db_per_m.map(|slope| format!(", growing by {slope:.1} dB/m from 0.1 m on"));
    let back_db = curve.path_loss_db.last().copied().unwrap_or(f64::NAN);
    format!("{name}: the loss at the back is {back_db:.1} dB{}.", slope.unwrap_or_default())
}

fn loss(body: &Body, curves: &[(&str, &Curve)]) -> Figure {
    let points = |x: &[f64], y: &[f64]| x.iter().copied().zip(y.iter().copied()).collect::<Vec<_>>();
    let caption = "Loss of the mean power over the band, from the chest to the middle of the back.";
    let figure = Figure::new("path-loss", caption, "Distance around the torso (m)", "Path loss (dB)");
    curves
        .iter()
        .fold(figure, |figure, (name, curve)| {
            figure.with(Mark::Line, name, points(&curve.distance_m, &curve.path_loss_db))
        })
        .with(Mark::Dashed, "IEEE 802.15.4a", points(&body.standard.distance_m, &body.standard.path_loss_db))
}

fn back(curves: &[(&str, &Curve)]) -> Figure {
    let figure =
        Figure::new("back", "The response at the middle of the back.", "Frequency (GHz)", "Gain (dB)");
    curves.iter().fold(figure, |figure, (name, curve)| {
        let gains =
            curve.sweeps.responses().rows().last().into_iter().flatten().map(|value| db(value.norm_sqr()));
        figure.with(Mark::Line, name, curve.sweeps.frequency_hz().iter().map(|hz| hz / 1e9).zip(gains))
    })
}

fn bands(bands: &[SubBand]) -> Table {
    let header = ["Centre (GHz)", "Permittivity", "Conductivity (S/m)", "Cell (mm)", "Cells", "Steps"];
    let row = |band: &SubBand| {
        let (centre, cell) = ((band.centre_hz / 1e9).into(), (band.cell_m * 1e3).into());
        vec![
            centre,
            band.permittivity.into(),
            band.conductivity_s_per_m.into(),
            cell,
            band.cells.into(),
            band.steps.into(),
        ]
    };
    Table::new("sub-bands", "The FDTD run of each band.", &header, bands.iter().map(row))
}
