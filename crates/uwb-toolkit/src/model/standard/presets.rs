//! The names of the standard models.

use uwb_cm802154a::Edition::{Program2004, Report};
use uwb_cm802154a::Environment;
use uwb_core::render::Band;

use crate::model::Model;
use crate::model::registration::Preset;

/// Takes the name, the alias, the description and an expression for the model.
macro_rules! presets {
    ($($name:literal, $alias:expr, $description:literal, $model:expr;)*) => {
        &[$(Preset { name: $name, alias: $alias, description: $description, build: || $model.into() }),*]
    };
}

fn clustered(preset: uwb_sv::Preset) -> Model {
    Model::saleh_valenzuela(preset.model(), Band::FCC)
}

pub(in crate::model) const PRESETS: &[Preset] = presets! {
    "sv-classic", None, "Saleh and Valenzuela's office building (1987)", clustered(uwb_sv::Preset::Classic);
    "3a-cm1", None, "IEEE 802.15.3a: line of sight, 0 to 4 m", clustered(uwb_sv::Preset::Cm1);
    "3a-cm2", None, "IEEE 802.15.3a: no line of sight, 0 to 4 m", clustered(uwb_sv::Preset::Cm2);
    "3a-cm3", None, "IEEE 802.15.3a: no line of sight, 4 to 10 m", clustered(uwb_sv::Preset::Cm3);
    "3a-cm4", None, "IEEE 802.15.3a: extreme multipath", clustered(uwb_sv::Preset::Cm4);
    "4a-cm1", Some("residential-los"), "IEEE 802.15.4a: residential, line of sight",
        Environment::ResidentialLos.model(Report);
    "4a-cm2", Some("residential-nlos"), "IEEE 802.15.4a: residential, no line of sight",
        Environment::ResidentialNlos.model(Report);
    "4a-cm3", Some("office-los"), "IEEE 802.15.4a: office, line of sight",
        Environment::OfficeLos.model(Report);
    "4a-cm4", Some("office-nlos"), "IEEE 802.15.4a: office, no line of sight",
        Environment::OfficeNlos.model(Report);
    "4a-cm5", Some("outdoor-los"), "IEEE 802.15.4a: outdoor, line of sight",
        Environment::OutdoorLos.model(Report);
    "4a-cm6", Some("outdoor-nlos"), "IEEE 802.15.4a: outdoor, no line of sight",
        Environment::OutdoorNlos.model(Report);
    "4a-cm7", Some("industrial-los"), "IEEE 802.15.4a: industrial, line of sight",
        Environment::IndustrialLos.model(Report);
    "4a-cm8", Some("industrial-nlos"), "IEEE 802.15.4a: industrial, no line of sight",
        Environment::IndustrialNlos.model(Report);
    "4a-cm9", Some("open-field"), "IEEE 802.15.4a: farm or snow",
        Environment::OpenField.model(Report);
    "4a-cm1-2004", Some("residential-los-2004"), "CM1 of the 802.15.4a program of 2004",
        Environment::ResidentialLos.model(Program2004);
    "4a-cm2-2004", Some("residential-nlos-2004"), "CM2 of the 802.15.4a program of 2004",
        Environment::ResidentialNlos.model(Program2004);
    "4a-cm3-2004", Some("office-los-2004"), "CM3 of the 802.15.4a program of 2004",
        Environment::OfficeLos.model(Program2004);
    "4a-cm4-2004", Some("office-nlos-2004"), "CM4 of the 802.15.4a program of 2004",
        Environment::OfficeNlos.model(Program2004);
    "4a-cm5-2004", Some("outdoor-los-2004"), "CM5 of the 802.15.4a program of 2004",
        Environment::OutdoorLos.model(Program2004);
    "4a-cm6-2004", Some("outdoor-nlos-2004"), "CM6 of the 802.15.4a program of 2004",
        Environment::OutdoorNlos.model(Program2004);
    "4a-cm7-2004", Some("industrial-los-2004"), "CM7 of the 802.15.4a program of 2004",
        Environment::IndustrialLos.model(Program2004);
    "4a-cm8-2004", Some("industrial-nlos-2004"), "CM8 of the 802.15.4a program of 2004",
        Environment::IndustrialNlos.model(Program2004);
    "4a-cm9-2004", Some("open-field-2004"), "CM9 of the 802.15.4a program of 2004",
        Environment::OpenField.model(Program2004);
};
