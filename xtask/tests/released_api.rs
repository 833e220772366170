//! Uses every public item of each release, with its exact types. Nothing runs: that it compiles is the check.

#![allow(unused, deprecated, irrefutable_let_patterns, clippy::all)]

use uwb_toolkit::{
    aic as uwb_aic, cm802154a as uwb_cm802154a, core as uwb_core, eigen as uwb_eigen, fit as uwb_fit,
    gscm as uwb_gscm, io as uwb_io, physics as uwb_physics, sounding as uwb_sounding, sv as uwb_sv,
};

/// Stands for a value of any type.
fn any<T>() -> T {
    unreachable!("these functions are never called")
}

include!("../../.ci/released/api-0.1.0.rs");
