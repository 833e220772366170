//! The driver with kinds that have no rays, each a single path of amplitude 2 at 20 ns.

use std::f64::consts::TAU;

use uwb_core::random::{Stream, complex_normal, stream};
use uwb_core::render::Band;
use uwb_core::{Complex64, Error, Grid};

use super::{Axis, Domain, Normalization, Options, Simulation};
use crate::model::Model;
use crate::model::kind::{Kind, Sampler, Source, SweepKind, TapKind};

#[derive(Debug)]
enum Planted {
    /// Three responses a realisation, which fade together, on tones 10 MHz apart.
    Sweeps,
    Taps,
}

fn path(hz: f64) -> Complex64 {
    Complex64::from_polar(2.0, -TAU * hz * 20e-9)
}

impl Kind for Planted {
    fn key(&self) -> &'static str {
        "planted"
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        Ok(toml::Table::new())
    }

    fn band(&self) -> Band {
        Band::new(4.01e9, 5.01e9).unwrap()
    }

    fn source(&self) -> Source<'_> {
        match self {
            Self::Sweeps => Source::Sweeps(self),
            Self::Taps => Source::Taps(self),
        }
    }
}

impl SweepKind for Planted {
    fn tones_hz(&self) -> Grid {
        Grid::new(4.01e9, 10e6, 101).unwrap()
    }

    fn has_fixed_step(&self) -> bool {
        true
    }

    fn responses_per_realization(&self) -> usize {
        3
    }

    fn sampler(&self, tones_hz: Grid) -> Result<Sampler<'_>, Error> {
        Ok(Box::new(move |seed, index, rows| {
            let fading = complex_normal(&mut stream(seed, index));
            rows.iter_mut().zip(tones_hz.iter().cycle()).for_each(|(value, hz)| *value = fading * path(hz));
            Ok(())
        }))
    }
}

impl TapKind for Planted {
    fn delay_s(&self) -> Grid {
        Grid::new(-5e-9, 1e-9, 50).unwrap()
    }

    fn has_carrier(&self) -> bool {
        true
    }

    fn generate(&self, rng: &mut Stream, taps: &mut [Complex64]) {
        taps.fill(Complex64::ZERO);
        taps[25] = complex_normal(rng) * path(4.51e9);
    }

    fn mean_energy(&self) -> Option<f64> {
        Some(4.0)
    }
}

fn simulate(kind: Planted, change: impl FnOnce(&mut Options)) -> Result<Simulation, Error> {
    let mut options = Options::default();
    change(&mut options);
    Simulation::new(&Model::of_kind(kind), &options)
}

#[test]
fn the_path_shows_in_either_domain_on_any_band() {
    let fading = complex_normal(&mut stream(0, 7));
    for band in [None, Band::new(4.203e9, 4.703e9).ok()] {
        for domain in [Domain::Sweeps, Domain::Taps] {
            for kind in [Planted::Sweeps, Planted::Taps] {
                let simulation = simulate(kind, |o| (o.domain, o.band) = (Some(domain), band)).unwrap();
                let ensemble = simulation.ensemble(7..8).unwrap();
                assert_eq!(ensemble.responses().count(), simulation.responses_per_realization());
                let row = ensemble.responses().rows().next_back().unwrap();
                let (point, hz) = match simulation.axis() {
                    Axis::Taps { delay_s, centre_hz } => {
                        (delay_s.iter().position(|s| (s - 20e-9).abs() < 1e-15).unwrap(), centre_hz.unwrap())
                    }
                    Axis::Tones(tones_hz) => (11, tones_hz.at(11)),
                    Axis::Rays => unreachable!(),
                };
                assert!((row[point] - fading * path(hz)).norm() < 1e-9, "{simulation:?}");
            }
        }
    }
}

#[test]
fn the_expected_energy_is_found_without_a_closed_form() {
    for kind in [Planted::Sweeps, Planted::Taps] {
        let simulation = simulate(kind, |o| o.normalization = Some(Normalization::Ensemble)).unwrap();
        // Three times the error at which the search stops.
        assert!((simulation.expected_energy / 4.0 - 1.0).abs() < 0.01, "{simulation:?}");
    }
}

#[test]
fn what_a_kind_does_not_have_is_refused() {
    assert!(simulate(Planted::Sweeps, |o| o.points = Some(201)).is_err());
    assert!(simulate(Planted::Sweeps, |o| (o.domain, o.points) = (Some(Domain::Taps), Some(201))).is_err());
    assert!(simulate(Planted::Sweeps, |o| o.domain = Some(Domain::Rays)).is_err());
    assert!(simulate(Planted::Taps, |o| o.distance_m = Some(1.0)).is_err());
    assert!(simulate(Planted::Taps, |o| o.band = Some(Band::FCC)).is_err());
}
