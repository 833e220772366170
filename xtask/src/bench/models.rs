//! The standard models and their rendering.

use uwb_toolkit::cm802154a::{Edition, Environment, stream};
use uwb_toolkit::core::render::{Band, Filter, Pulse, Sampling, SweepRenderer, TapRenderer, direct_sum};
use uwb_toolkit::core::{Complex64, Grid};

use super::Bench;

const RAY_LISTS: u64 = 5000;
const NUMPY_RAYS: &str = "from baselines import *
rng = np.random.default_rng(0)
print(cpu_seconds(lambda: [office_rays(rng, 100) for _ in range(50)], 5))";

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    ray_lists(bench)?;
    rendering(bench)?;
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
            model.multipath().generate(&mut stream(0, index), &mut rays);
            std::hint::black_box(&rays);
        }
        Ok(())
    })?;
    bench.ratio("5000 CM3 ray lists, library", library_s, "NumPy", numpy_s, Some(3.0));
    let process_s =
        bench.uwb_seconds(&format!("simulate 4a-cm3 --rays -n {RAY_LISTS} --threads 1 -o rays.npz"))?;
    bench.ratio("5000 CM3 ray lists, process writing .npz", process_s, "NumPy", numpy_s, Some(1.5));
    Ok(())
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
