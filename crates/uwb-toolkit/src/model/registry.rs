//! Every kind of model and every preset.

use super::registration::{Preset, Reader};
use super::{Model, autoregression, dispersive, gscm, paths, room, standard, taps};

pub(super) fn readers() -> impl Iterator<Item = &'static Reader> {
    [
        standard::KINDS,
        gscm::KINDS,
        taps::KINDS,
        dispersive::KINDS,
        dispersive::interactions::KINDS,
        paths::KINDS,
        autoregression::KINDS,
        room::KINDS,
    ]
    .into_iter()
    .flatten()
}

pub(super) fn presets() -> impl Iterator<Item = &'static Preset> {
    [standard::PRESETS, gscm::PRESETS, dispersive::PRESETS, BODY_PRESETS].into_iter().flatten()
}

/// The files that `body::presets::derive` wrote.
const BODY_PRESETS: &[Preset] = &[
    Preset {
        name: "body-front",
        alias: None,
        description: "Chest to front of the torso, 4-17 cm; our fit to FDTD, not the 802.15.4a tables",
        build: || stored(include_str!("../body/presets/body-front.toml")),
    },
    Preset {
        name: "body-side",
        alias: None,
        description: "Chest to side of the torso, 15-33 cm; our fit to FDTD, not the 802.15.4a tables",
        build: || stored(include_str!("../body/presets/body-side.toml")),
    },
    Preset {
        name: "body-back",
        alias: None,
        description: "Chest to back of the torso, 26-50 cm; our fit to FDTD, not the 802.15.4a tables",
        build: || stored(include_str!("../body/presets/body-back.toml")),
    },
];

fn stored(text: &str) -> Model {
    Model::from_toml(text).expect("a built-in file is valid")
}
