//! What to know before quoting a figure's links.

use uwb_core::Note;
use uwb_physics::body::Material;
use uwb_physics::body::figure::{Antenna, Scene, Solution};

use super::{Link, Options};

/// A wave through a part that loses less than this can rival one that creeps round it.
const LEAST_PENETRATION_LOSS_DB: f64 = 20.0;
/// Under this magnitude of the permittivity, the surface impedance changes by over 5% with the angle.
const LEAST_PERMITTIVITY: f64 = 10.0;
/// An error of this much in the impedance moves the loss at the back by about a decibel.
const NOTABLE_MISFIT: f64 = 0.01;
/// Under this refinement a wavelength may have fewer than 12 cells, and an antenna's stencil may reach the skin.
const COARSE_UNDER: f64 = 0.75;

/// The first few of these receivers' names.
fn names<'a>(links: impl Iterator<Item = &'a Link>) -> Option<String> {
    const SHOWN: usize = 8;
    let names: Vec<&str> = links.map(|link| link.name.as_str()).collect();
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    (!names.is_empty()).then(|| names[..names.len().min(SHOWN)].join(", ") + &more)
}

pub(super) fn ray_doubts(links: &[Link]) -> Vec<Note> {
    let rough = names(links.iter().filter(|link| link.ray_doubt.is_some() && link.ray_loss_db.is_some()));
    let rough = rough.map(|names| {
        Note::new("rays_rough", format!("The rays are only rough at {names}: quote FDTD there."))
    });
    let missing = names(links.iter().filter(|link| link.ray_loss_db.is_none())).map(|names| {
        Note::new("rays_missing", format!("No ray reaches {names}: only FDTD gives a response there."))
    });
    rough.into_iter().chain(missing).collect()
}

pub(super) fn material_doubt(scene: &Scene, options: &Options) -> Option<Note> {
    let Material::Tissue(tissue) = &options.material else { return None };
    let loss_db = scene.penetration_loss_db()?;
    let permittivity = tissue.permittivity(options.band_hz.1).norm();
    let message = format!(
        "Both methods take the skin as a surface impedance, which leaves out waves through the body. That is \
         doubtful here: the permittivity is {permittivity:.1}, and a wave through the thinnest part loses \
         {loss_db:.0} dB."
    );
    (loss_db < LEAST_PENETRATION_LOSS_DB || permittivity < LEAST_PERMITTIVITY)
        .then(|| Note::new("body_translucent", message))
}

pub(super) fn fdtd_doubts(solved: &Solution, options: &Options, links: &[Link]) -> Vec<Note> {
    let figure = &options.figure;
    let ringing =
        names(links.iter().zip(&solved.settled).filter(|(_, settled)| !**settled).map(|(link, _)| link));
    let ringing = ringing.map(|names| {
        let message = format!(
            "The field at {names} had not died away when the run ended, so the responses are cut short."
        );
        Note::new("fdtd_unsettled", message)
    });
    let has_pattern = |antenna: &Antenna| antenna.pattern.is_some();
    let patterns =
        (has_pattern(&figure.transmitter) || figure.receivers.iter().any(has_pattern)).then(|| {
            Note::new(
                "pattern_rays_only",
                "Patterns act on the rays only: FDTD takes every antenna as a short dipole.",
            )
        });
    let misfit = (solved.impedance_misfit > NOTABLE_MISFIT).then(|| {
        let message = format!(
            "The tissue's surface impedance is met only to {:.1}% of that of free space: narrow --band.",
            100.0 * solved.impedance_misfit
        );
        Note::new("fdtd_impedance", message)
    });
    let coarse = (options.refinement < COARSE_UNDER).then(|| {
        let message = format!(
            "With --refinement under {COARSE_UNDER}, FDTD may be off by several decibels in deep shadow."
        );
        Note::new("fdtd_coarse", message)
    });
    [ringing, patterns, misfit, coarse].into_iter().flatten().collect()
}
