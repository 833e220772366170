//! The standard models and their rendering.

use uwb_toolkit::cm802154a::{Edition, Environment, stream};
use uwb_toolkit::core::render::{Band, Filter, Pulse, Sampling, SweepRenderer, TapRenderer, direct_sum};
use uwb_toolkit::core::{Complex64, Grid};

use super::Bench;

const RAY_LISTS: u64 = 5000;
const NUMPY_RAYS: &str = "from baselines import *
rng = np.random.default_rng(0)
print(cpu_seconds(lambda: [office_rays(rng, 100) for _ in range(50)], 5))";

/// Clusters that decay in 50 ns.
const LONG_MODEL: &str = "format_version = 1
kind = 'saleh-valenzuela'
[parameters]
band_hz = [3.1e9, 10.6e9]
[parameters.multipath]
cluster_rate_per_s = 2e7
ray_rate_per_s = 1e9
cluster_decay_s = 50e-9
ray_decay_s = 15e-9";

/// Rayleigh taps with the same decay and no clusters.
const DIFFUSE_SWEEPS: &str = "import numpy as np
rng = np.random.default_rng(1)
delay = np.arange(8000) / 7.5e9
power = np.where(delay > 1e-8, np.exp(-(delay - 1e-8) / 50e-9), 0)
normal = lambda: rng.normal(size=(18, 8000)) + 1j * rng.normal(size=(18, 8000))
ctf = np.fft.fft(normal() * np.sqrt(power) + normal() * 0.01)
np.savez('diffuse.npz', ctf=ctf, frequency_hz=np.linspace(3.1e9, 10.6e9, 8000))
print(0)";

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    ray_lists(bench)?;
    rendering(bench)?;
    industrial_taps(bench)?;
    saleh_valenzuela(bench)?;
    site(bench)?;
    let megabytes =
        bench.uwb_megabytes("simulate 4a-cm1 -n 100000 --channel 5 --points 1024 --threads 1 -o cm1.npz")?;
    std::fs::remove_file(bench.path("cm1.npz"))?;
    bench.figure("100,000 CM1 sweeps to a file of 1.6 GB, peak memory", megabytes, "MB", Some(200.0));
    Ok(())
}

fn ray_lists(bench: &mut Bench) -> anyhow::Result<()> {
    // The baseline has the program's parameters.
    let (model, mut rays) = (Environment::OfficeLos.model(Edition::Program2004), Vec::new());
    let numpy_s = bench.python_number(NUMPY_RAYS)?;
    let library_s = bench.seconds(|| {
        for index in 0..RAY_LISTS {
            model.multipath().draw(&mut stream(0, index), &mut rays);
            std::hint::black_box(&rays);
        }
        Ok(())
    })?;
    bench.ratio("5000 CM3 ray lists, library", library_s, "NumPy", numpy_s, Some(8.0));
    let process_s =
        bench.uwb_seconds(&format!("simulate 4a-cm3 --rays -n {RAY_LISTS} --threads 1 -o rays.npz"))?;
    bench.ratio("5000 CM3 ray lists, process writing .npz", process_s, "NumPy", numpy_s, Some(1.5));
    Ok(())
}

/// The models with the most rays: thousands each.
fn industrial_taps(bench: &mut Bench) -> anyhow::Result<()> {
    for preset in ["4a-cm7", "4a-cm8"] {
        let line = format!("simulate {preset} -n 2000 --channel 5 --taps --threads 1 -o taps.npz");
        bench.against_release(
            &format!("2000 channels of {preset} as taps on channel 5"),
            &line,
            Some(3.0),
        )?;
    }
    Ok(())
}

fn saleh_valenzuela(bench: &mut Bench) -> anyhow::Result<()> {
    std::fs::copy(crate::repository("fixtures/room.npz"), bench.path("room.npz"))?;
    bench.against_release("extract sv on room.npz", "extract sv room.npz --threads 1 --json", Some(3.0))?;
    std::fs::write(bench.path("long.toml"), LONG_MODEL)?;
    bench.uwb_seconds("simulate long.toml -n 18 --points 8000 --distance 3m --snr 30dB -o long.npz")?;
    let job = "extract sv on 18 sweeps of 8000 tones, 50 ns decay";
    bench.against_release(job, "extract sv long.npz --threads 1 --json", Some(5.0))?;
    bench.python_number(DIFFUSE_SWEEPS)?;
    let job = "the same of diffuse multipath";
    bench.against_release(job, "extract sv diffuse.npz --threads 1 --json", Some(5.0))
}

/// The longest responses of the standard models, which are the most work for a fit.
fn site(bench: &mut Bench) -> anyhow::Result<()> {
    bench.uwb_seconds("simulate 4a-cm8 -n 100 --points 8000 --snr 30dB -o cm8.npz")?;
    let fit_s = bench.uwb_seconds("extract room cm8.npz --threads 1 -o site.toml")?;
    bench.figure("extract room on 100 CM8 sweeps of 8000 tones", fit_s, "s", Some(10.0));
    let preset_s =
        bench.uwb_seconds("simulate 4a-cm8 -n 1000 --points 8000 --snr 30dB --threads 1 --json")?;
    let site_s = bench.uwb_seconds("simulate site.toml -n 1000 --as-measured --threads 1 --json")?;
    bench.ratio("1000 sweeps of that site as measured", site_s, "4a-cm8", preset_s, None);
    Ok(())
}

fn rendering(bench: &mut Bench) -> anyhow::Result<()> {
    const POINTS: usize = 1601;
    let model = Environment::OfficeLos.model(Edition::Report);
    let lists: Vec<_> = (0..20).map(|index| model.multipath().realization(0, index)).collect();
    let tones_hz = Grid::spanning(3.1e9, 10.6e9, POINTS)?;
    let (frequency_hz, mut values) = (tones_hz.to_vec(), vec![Complex64::ZERO; POINTS]);
    let direct_s =
        bench.seconds(|| Ok(lists.iter().map(|rays| direct_sum(rays, &frequency_hz)).collect::<Vec<_>>()))?;
    let mut sweeps = SweepRenderer::new(tones_hz);
    let sweeps_s =
        bench.seconds(|| Ok(lists.iter().try_for_each(|rays| sweeps.render(rays, &mut values))?))?;
    bench.ratio("20 CM3 sweeps of 1601 tones from rays", sweeps_s, "direct sum", direct_s, None);

    let delay_s = Grid::new(0.0, 1.0 / Band::FCC.width_hz(), POINTS)?;
    let mut taps = TapRenderer::new(&Sampling::new(delay_s, Band::FCC, Pulse::Ideal))?;
    let taps_s = bench.seconds(|| Ok(lists.iter().try_for_each(|rays| taps.render(rays, &mut values))?))?;
    bench.figure("a CM3 response of 1601 taps from rays", 1e6 * taps_s / lists.len() as f64, "µs", None);

    let (mut filter, waveform, mut received) =
        (Filter::new(&values)?, vec![Complex64::I; 1 << 20], Vec::new());
    let filter_s = bench.seconds(|| {
        received.clear();
        filter.process(&waveform, &mut received);
        Ok(())
    })?;
    bench.figure("a waveform through 1601 taps", waveform.len() as f64 / filter_s / 1e6, "MS/s", None);
    Ok(())
}
