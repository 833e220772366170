//! The published parameter sets.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::{Fading, FirstCluster, Model, Parameters, Phase};

/// Saleh and Valenzuela's own parameters, and those of the IEEE 802.15.3a committee's program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// An office building (Saleh and Valenzuela, IEEE JSAC 5(2), 1987).
    Classic,
    /// 802.15.3a CM1: line of sight, 0 to 4 m.
    Cm1,
    /// 802.15.3a CM2: no line of sight, 0 to 4 m.
    Cm2,
    /// 802.15.3a CM3: no line of sight, 4 to 10 m.
    Cm3,
    /// 802.15.3a CM4: no line of sight, fitted to a delay spread of 25 ns.
    Cm4,
}

impl Preset {
    /// The model.
    pub fn model(self) -> Model {
        let parameters = match self {
            Self::Classic => Parameters::classic(1.0 / 300e-9, 0.2e9, 60e-9, 20e-9),
            Self::Cm1 => committee(FirstCluster::AtZero, 0.0233e9, 2.5e9, 7.1e-9, 4.3e-9),
            Self::Cm2 => committee(FirstCluster::Random, 0.4e9, 0.5e9, 5.5e-9, 6.7e-9),
            Self::Cm3 => committee(FirstCluster::Random, 0.0667e9, 2.1e9, 14e-9, 7.9e-9),
            Self::Cm4 => committee(FirstCluster::Random, 0.0667e9, 2.1e9, 24e-9, 12e-9),
        };
        Model { parameters }
    }
}

fn committee(
    first_cluster: FirstCluster,
    cluster_rate: f64,
    ray_rate: f64,
    cluster_s: f64,
    ray_s: f64,
) -> Parameters {
    // Clusters and rays share 4.8 dB equally.
    let deviation_db = 4.8 * FRAC_1_SQRT_2;
    Parameters {
        first_cluster,
        cluster_shadowing_db: deviation_db,
        fading: Fading::Lognormal { deviation_db },
        phase: Phase::Signed,
        energy_deviation_db: Some(3.0),
        ..Parameters::classic(cluster_rate, ray_rate, cluster_s, ray_s)
    }
}
