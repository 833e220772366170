//! The parameters of the nine environments, in nanoseconds and gigahertz as they were published.

use uwb_core::Error;
use uwb_core::render::Band;
use uwb_sv::{Arrivals, Fading, FirstCluster, SoftOnset};

use crate::{Model, Parameters, PathGain};

/// The channel models CM1 to CM9, in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Environment {
    /// CM1.
    ResidentialLos,
    /// CM2.
    ResidentialNlos,
    /// CM3.
    OfficeLos,
    /// CM4.
    OfficeNlos,
    /// CM5.
    OutdoorLos,
    /// CM6.
    OutdoorNlos,
    /// CM7.
    IndustrialLos,
    /// CM8.
    IndustrialNlos,
    /// CM9: a farm, or ground under snow.
    OpenField,
}

/// The committee published two sets of parameters, which differ most in CM4, CM7 and CM8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edition {
    /// The final report, IEEE 802.15-04-0662. Use this for new work.
    Report,
    /// The rays of the MATLAB program of 14 September 2004, each with a uniform phase. It has no
    /// path gain and no frequency dependence.
    Program2004,
}

/// PL₀ in dB, n, σ_S in dB and κ of the report.
const PATH_GAINS: [[f64; 4]; 9] = [
    [43.9, 1.79, 2.22, 1.12],
    [48.7, 4.58, 3.51, 1.53],
    [35.4, 1.63, 1.9, 0.03],
    [57.9, 3.07, 3.9, 0.71],
    [45.6, 1.76, 0.83, 0.12],
    [73.0, 2.5, 2.0, 0.13],
    [56.7, 1.2, 6.0, -1.103],
    [56.7, 2.15, 6.0, -1.427],
    [48.96, 1.58, 3.96, 0.0],
];

/// m₀ and m̂₀, read as natural logarithms; both editions have the same.
const NAKAGAMI: [(f64, f64); 9] = [
    (0.67, 0.28),
    (0.69, 0.32),
    (0.42, 0.31),
    (0.5, 0.25),
    (0.77, 0.78),
    (0.56, 0.25),
    (0.36, 1.13),
    (0.3, 1.15),
    (4.1, 2.5),
];

/// σ_cluster in dB.
const REPORT_SHADOWING: [f64; 9] = [2.75, 2.93, 0.0, 0.0, 0.0, 0.0, 4.32, 0.0, 0.0];
const PROGRAM_SHADOWING: [f64; 9] = [2.75, 2.93, 3.0, 3.0, 3.0, 3.0, 4.32, 2.88, 3.0];

/// m̃₀ of the report's CM7.
const INDUSTRIAL_FIRST_RAY_M: f64 = 12.99;

#[derive(Clone, Copy)]
enum Clusters {
    /// L̄, Λ, Γ, γ₀ and k_γ.
    Many(f64, f64, f64, f64, f64),
    One,
}

#[derive(Clone, Copy)]
enum Rays {
    /// λ₁, λ₂ and β.
    Mixed(f64, f64, f64),
    Poisson(f64),
    /// The sample rate of the program.
    Taps(f64),
}

/// χ, γ_rise and γ₁.
type Onset = Option<(f64, f64, f64)>;

impl Environment {
    /// CM1 to CM9.
    pub const ALL: &[Self] = &[
        Self::ResidentialLos,
        Self::ResidentialNlos,
        Self::OfficeLos,
        Self::OfficeNlos,
        Self::OutdoorLos,
        Self::OutdoorNlos,
        Self::IndustrialLos,
        Self::IndustrialNlos,
        Self::OpenField,
    ];

    /// The number after "CM".
    pub fn number(self) -> usize {
        self as usize + 1
    }

    /// The model in one of its editions.
    pub fn model(self, edition: Edition) -> Model {
        self.parameters(edition).and_then(Model::new).expect("a test builds every row of the tables")
    }

    fn parameters(self, edition: Edition) -> Result<Parameters, Error> {
        let [loss_db, exponent, shadowing_db, kappa] = PATH_GAINS[self as usize];
        let ([low_ghz, high_ghz], distances_m) = self.measured();
        let is_report = edition == Edition::Report;
        Ok(Parameters {
            band_hz: Band::new(low_ghz * 1e9, high_ghz * 1e9)?,
            distances_m,
            frequency_exponent: if is_report { kappa } else { 0.0 },
            multipath: if is_report { self.report_multipath() } else { self.program_multipath() },
            path_gain: is_report.then(|| PathGain::new(loss_db, exponent, shadowing_db)),
        })
    }

    /// Bands as the program notes them; distances from section 6 of the Newcom survey (2006).
    fn measured(self) -> ([f64; 2], Option<[f64; 2]>) {
        match self {
            Self::ResidentialLos | Self::ResidentialNlos => ([2.0, 10.0], Some([7.0, 20.0])),
            Self::OfficeLos | Self::OfficeNlos => ([3.0, 6.0], Some([3.0, 28.0])),
            Self::OutdoorLos | Self::OutdoorNlos => ([3.0, 6.0], Some([5.0, 17.0])),
            Self::IndustrialLos | Self::IndustrialNlos => ([2.0, 8.0], Some([2.0, 8.0])),
            Self::OpenField => ([2.0, 8.0], None),
        }
    }

    fn row(self, edition: Edition) -> (Clusters, Rays, Onset) {
        use {Clusters::*, Edition::*, Environment::*, Rays::*};
        match (self, edition) {
            (ResidentialLos, _) => (Many(3.0, 0.047, 22.61, 12.53, 0.0), Mixed(1.54, 0.15, 0.095), None),
            (ResidentialNlos, _) => (Many(3.5, 0.12, 26.27, 17.5, 0.0), Mixed(1.77, 0.15, 0.045), None),
            (OfficeLos, _) => (Many(5.4, 0.016, 14.6, 6.4, 0.0), Mixed(0.19, 2.97, 0.0184), None),
            (OfficeNlos, Report) => (One, Taps(3.0), Some((0.86, 15.21, 11.84))),
            (OfficeNlos, Program2004) => {
                (Many(3.1, 0.19, 19.8, 11.2, 0.0), Mixed(0.11, 2.09, 0.0096), Some((0.78, 15.21, 11.84)))
            }
            // The report prints Λ = 0.0048, but only the program's value gives its 29 ns of spread.
            (OutdoorLos, Report) => (Many(13.6, 0.0448, 31.7, 3.7, 0.0), Mixed(0.27, 2.41, 0.0078), None),
            (OutdoorLos, Program2004) => {
                (Many(13.6, 0.0448, 31.7, 3.7, 0.0), Mixed(0.13, 2.41, 0.0078), None)
            }
            (OutdoorNlos, _) => (Many(10.5, 0.0243, 104.7, 9.3, 0.0), Mixed(0.15, 1.13, 0.062), None),
            (IndustrialLos, Report) => (Many(4.75, 0.0709, 13.47, 0.651, 0.926), Taps(6.0), None),
            (IndustrialLos, Program2004) => (Many(4.75, 0.0709, 3.1, 0.15, 0.21), Taps(6.0), None),
            (IndustrialNlos, Report) => (One, Taps(6.0), Some((1.0, 17.35, 85.36))),
            (IndustrialNlos, Program2004) => (One, Taps(6.0), Some((0.99, 4.0, 19.7))),
            (OpenField, _) => (Many(3.31, 0.0305, 56.0, 0.92, 0.0), Poisson(0.0225), None),
        }
    }

    fn report_multipath(self) -> uwb_sv::Parameters {
        let mut p = self.multipath(Edition::Report);
        p.cluster_shadowing_db = REPORT_SHADOWING[self as usize];
        if let (_, Rays::Mixed(first, second, beta), _) = self.row(Edition::Report) {
            p.ray_width_s = Some(1e-9 / ((1.0 - beta) * first + beta * second + 1.0));
        }
        if let (Self::IndustrialLos, Fading::Nakagami { first_ray_m, .. }) = (self, &mut p.fading) {
            *first_ray_m = Some(INDUSTRIAL_FIRST_RAY_M);
        }
        p
    }

    fn program_multipath(self) -> uwb_sv::Parameters {
        let mut p = self.multipath(Edition::Program2004);
        p.cluster_shadowing_db = PROGRAM_SHADOWING[self as usize];
        match self {
            Self::ResidentialNlos | Self::OutdoorNlos | Self::OpenField => {
                p.first_cluster = FirstCluster::Random
            }
            // The program's rounding lets in the tap that lies exactly on ten decay times.
            Self::IndustrialNlos => p.cutoff_decays = 10.001,
            _ => {}
        }
        p
    }

    /// What the editions have in common.
    fn multipath(self, edition: Edition) -> uwb_sv::Parameters {
        let (clusters, rays, onset) = self.row(edition);
        let (Rays::Mixed(rate, ..) | Rays::Poisson(rate) | Rays::Taps(rate)) = rays;
        let soft_onset =
            onset.map(|(depth, rise, decay)| SoftOnset::new(depth, seconds(rise), seconds(decay)));
        let only_decay_s = soft_onset.map_or(0.0, |onset| onset.decay_s);
        let mut p = uwb_sv::Parameters::classic(0.0, per_second(rate), f64::INFINITY, only_decay_s);
        if let Clusters::Many(mean, rate, cluster_decay, ray_decay, slope) = clusters {
            (p.mean_clusters, p.cluster_rate_per_s) = (Some(mean), per_second(rate));
            (p.cluster_decay_s, p.ray_decay_s, p.ray_decay_slope) =
                (seconds(cluster_decay), seconds(ray_decay), slope);
        }
        p.arrivals = match rays {
            Rays::Mixed(_, second, probability) => {
                Arrivals::Mixed { probability, second_rate_per_s: per_second(second) }
            }
            Rays::Poisson(_) => Arrivals::Poisson,
            Rays::Taps(_) => Arrivals::Tapped,
        };
        let (mean, deviation) = NAKAGAMI[self as usize];
        (p.soft_onset, p.ray_width_s, p.fading) = (soft_onset, Some(1e-9), Fading::nakagami(mean, deviation));
        p
    }
}

/// Goes through whole picoseconds, so that a model file shows the digits of the table.
fn seconds(nanoseconds: f64) -> f64 {
    (nanoseconds * 1e3).round() / 1e12
}

fn per_second(per_nanosecond: f64) -> f64 {
    (per_nanosecond * 1e9).round()
}
