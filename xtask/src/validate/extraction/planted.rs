//! Noisy sweeps of a known model, made here by direct sums that share no code with the fit.

use std::f64::consts::TAU;

use rand::RngExt;
use rayon::prelude::*;
use uwb_toolkit::core::random::{Stream, complex_normal, side_stream};
use uwb_toolkit::core::{Complex64, Grid, Ray, Responses, Silent, Sweeps};
use uwb_toolkit::sounding::prepare;
use uwb_toolkit::sv::extract::{Estimates, Sounder};

use super::worst_error;
use crate::validate::{Checks, Expect};

/// Λ and λ per nanosecond, Γ and γ in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Setting(pub(super) [f64; 4]);

pub(super) const CENTRAL: Setting = Setting([0.02, 1.0, 10.0, 2.0]);

impl Setting {
    pub(super) fn in_seconds(self) -> [f64; 4] {
        [self.0[0] * 1e9, self.0[1] * 1e9, self.0[2] * 1e-9, self.0[3] * 1e-9]
    }

    /// In order of delay, from 7.3 ns.
    pub(super) fn rays(self, seed: u64, index: u64) -> Vec<Ray> {
        let ([cluster_rate, ray_rate, cluster_decay, ray_decay], mut rng) =
            (self.in_seconds(), side_stream(seed, index, 99));
        let arrivals = |rng: &mut Stream, rate: f64, decay: f64| {
            let times = std::iter::successors(Some(0.0), |time| Some(time - rng.random::<f64>().ln() / rate));
            Vec::from_iter(times.take_while(|&time| time < 12.0 * decay))
        };
        let mut rays = Vec::new();
        for (start, cluster) in arrivals(&mut rng, cluster_rate, cluster_decay).into_iter().zip(0..) {
            for offset in arrivals(&mut rng, ray_rate, ray_decay) {
                let gain =
                    complex_normal(&mut rng) * (-0.5 * (start / cluster_decay + offset / ray_decay)).exp();
                rays.push(Ray::new(7.3e-9 + start + offset, gain, cluster));
            }
        }
        rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
        rays
    }

    /// `noise` is that of a tap over the first ray's power.
    pub(super) fn sweeps(
        self,
        count: u64,
        tones: usize,
        bandwidth_hz: f64,
        noise: f64,
        seed: u64,
    ) -> anyhow::Result<Sweeps> {
        let tones_hz = Grid::spanning(3e9, 3e9 + bandwidth_hz, tones)?;
        let sweep = |index: u64| {
            let mut rng = side_stream(seed, index, 98);
            let mut ctf =
                Vec::from_iter((0..tones).map(|_| complex_normal(&mut rng) * (noise * tones as f64).sqrt()));
            for ray in self.rays(seed, index) {
                let (mut term, turn) = (ray.gain, Complex64::cis(-TAU * tones_hz.step() * ray.delay_s));
                for h in &mut ctf {
                    *h += term;
                    term *= turn;
                }
            }
            ctf
        };
        let values = (0..count).into_par_iter().flat_map_iter(sweep).collect();
        Ok(Sweeps::new(tones_hz.to_vec(), Responses::new(values, tones)?)?)
    }

    /// The fit of `count` sweeps of 801 tones, with the noise of a tap 40 dB under the first ray.
    fn fitted(self, count: u64, bandwidth_hz: f64, seed: u64) -> anyhow::Result<Estimates> {
        let prepared =
            prepare(self.sweeps(count, 801, bandwidth_hz, 1e-4, seed)?.into(), &[], &Default::default())?;
        Ok(Sounder::new(prepared.whole(), prepared.kept())?.fit(1.0, None, seed, &Silent)?.estimates)
    }
}

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    for (name, setting, bandwidth_hz) in [
        ("central", CENTRAL, 4e9),
        ("dense and short", Setting([0.05, 2.0, 7.0, 1.5]), 4e9),
        ("5 ns long", Setting([0.4, 20.0, 0.5, 0.1]), 40e9),
        ("1 µs long", Setting([0.002, 0.1, 100.0, 20.0]), 0.4e9),
    ] {
        let error = worst_error(&setting.fitted(1000, bandwidth_hz, 1)?, setting);
        checks.value(
            &format!("1000 noisy sweeps, {name}: worst error of Λ, λ, Γ, γ"),
            "planted",
            error,
            Expect::AtMost(0.2),
        );
    }
    Ok(())
}
