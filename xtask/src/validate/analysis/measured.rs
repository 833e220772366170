//! The pipeline on other people's measurements.

use std::path::Path;

use anyhow::Context;
use serde_json::Value;
use uwb_toolkit::analysis::Section;
use uwb_toolkit::core::{Ensemble, Responses, Window};
use uwb_toolkit::eigen::KarhunenLoeve;
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::path_loss::{Survey, distance_in_name};

use super::{analysed, mean, mean_spread_s, options, raw_options, read, warns};
use crate::validate::reference::{absolute_error, load, number, worst};
use crate::validate::{Checks, Expect};

pub(super) fn run(checks: &mut Checks, folder: &Path) -> anyhow::Result<()> {
    let derived = &load(&folder.join("expected.json"))?["derived"];
    millimetre_waves(checks, folder, &derived["vna-60ghz-mimo"])?;
    apartment(checks, folder)?;
    every_link(checks, folder)?;
    profiles(checks, folder)?;
    radar(checks, folder)?;
    let magnitudes = analysed(
        read(&[folder.join("scalar-60ghz-angles")], &Default::default())?,
        &options(Section::DEFAULT),
    )?;
    let ranked = magnitudes
        .tones
        .as_ref()
        .and_then(|tones| tones.summary.as_ref())
        .map_or(0, |summary| summary.points);
    checks.value("magnitude-only set: tones ranked", "the files", ranked as f64, Expect::Near(81.0, 0.0));
    checks.holds(
        "magnitude-only set: says why it has no delays",
        "the files",
        magnitudes.delay.is_none() && warns(&magnitudes, "section_skipped"),
    );
    for (name, expected) in derived["dw1000-outdoor-pathloss"].as_object().context("no path-loss fits")? {
        path_loss(checks, &folder.join("dw1000-outdoor-pathloss"), name, expected)?;
    }
    Ok(())
}

fn millimetre_waves(checks: &mut Checks, folder: &Path, expected: &Value) -> anyhow::Result<()> {
    let files =
        |stem: &str| ["", "2"].map(|suffix| folder.join(format!("vna-60ghz-mimo/{stem}{suffix}.mat")));
    let mut reading = ReadOptions::default();
    (reading.band_hz, reading.axis) = (Some((55e9, 65e9)), Some(2));
    let room = read(&files("CTF"), &reading)?;
    let Ensemble::Sweeps(sweeps) = &room.ensemble else { anyhow::bail!("CTF.mat holds no sweeps") };
    let theirs = files("CIR")
        .iter()
        .map(|path| Ok(io::read_array(path, None)?.values))
        .collect::<anyhow::Result<Vec<_>>>()?
        .concat();
    let ours = sweeps.to_impulse_responses(Window::Rectangular)?;
    let error = worst(
        ours.responses()
            .as_slice()
            .iter()
            .zip(&theirs)
            .map(|(ours, theirs)| ours.norm() / theirs.norm() - 1.0),
    );
    checks.value(
        "60 GHz: tap magnitudes, worst relative error",
        "their CIR.mat",
        error,
        Expect::AtMost(1e-9),
    );

    let delay = analysed(room.clone(), &raw_options(&[Section::Delay]))?.delay.context("no delay")?;
    let peak = delay.mean_power[number(&expected["mean_pdp_peak_index"]) as usize];
    checks.value(
        "60 GHz: peak of the mean profile",
        "expected.json",
        peak,
        Expect::Relative(number(&expected["mean_pdp_peak"]), 1e-10),
    );
    // The reference keeps the mean; beside their own negatives the sweeps have none to remove.
    let values = sweeps.responses().as_slice();
    let mirrored = Responses::new(
        values.iter().copied().chain(values.iter().map(|h| -h)).collect(),
        sweeps.responses().points(),
    )?;
    let shares = KarhunenLoeve::of(&mirrored)?.spectrum().as_slice()[..4].to_vec();
    let error = absolute_error(shares, &expected["first_eigenvalue_fractions"]);
    checks.value("60 GHz: leading eigenvalues, worst error", "expected.json", error, Expect::AtMost(1e-10));

    let delay = analysed(room, &options(&[Section::Delay]))?.delay.context("no delay")?;
    let floor_db =
        10.0 * (worst(delay.mean_power.iter().copied()) / delay.noise_power.unwrap_or(f64::NAN)).log10();
    checks.value(
        "60 GHz: noise floor under the peak (dB)",
        "the set's notes",
        floor_db,
        Expect::Near(55.0, 2.0),
    );
    checks.value(
        "60 GHz: first path (s)",
        "the set's notes",
        mean(&delay.first_path_s),
        Expect::Near(8.3e-9, 0.05e-9),
    );
    Ok(())
}

fn apartment(checks: &mut Checks, folder: &Path) -> anyhow::Result<()> {
    let link = analysed(
        read(&[folder.join("dw1000-apartment/6.log")], &Default::default())?,
        &options(&[Section::Delay]),
    )?;
    checks.holds("apartment link 6: is called static", "the set's notes", warns(&link, "static_link"));
    let delay = link.delay.context("no delay")?;
    // Frames left out of line would show as clusters ahead of the first path.
    let early = delay
        .delay_s
        .iter()
        .zip(&delay.mean_power)
        .filter(|(delay_s, _)| **delay_s < -3e-9)
        .map(|(_, power)| *power);
    let early_db = 10.0 * (worst(early) / worst(delay.mean_power.iter().copied())).log10();
    checks.value(
        "apartment link 6: most power before the first path (dB)",
        "floor near −40 dB",
        early_db,
        Expect::AtMost(-35.0),
    );
    Ok(())
}

fn every_link(checks: &mut Checks, folder: &Path) -> anyhow::Result<()> {
    let mut logs = io::list_files(&[folder.join("dw1000-apartment")])?.files;
    logs.retain(|path| path.extension().is_some_and(|ending| ending == "log"));
    logs.push(folder.join("dw1000-labelled-rows/27.log"));
    let mut static_links = 0.0;
    for log in logs {
        let link = analysed(read(&[log], &Default::default())?, &options(&[Section::Delay]))?;
        static_links += f64::from(warns(&link, "static_link"));
    }
    checks.value(
        "DecaRanging logs that are called static",
        "the sets' notes",
        static_links,
        Expect::Near(13.0, 0.0),
    );

    let table = read(&[folder.join("dw1000-labelled-rows/frames_iq.csv")], &Default::default())?;
    let links =
        analysed(table, &options(&[Section::Delay]))?.input.independence.context("no independence")?;
    // Someone who walks by makes a second channel of a link.
    checks.value(
        "960 frames of 24 links: independent responses",
        "the set's notes",
        links.effective_responses,
        Expect::Near(24.0, 2.0),
    );
    Ok(())
}

fn profiles(checks: &mut Checks, folder: &Path) -> anyhow::Result<()> {
    let mut reading = ReadOptions::default();
    reading.sample_period_s = Some(0.25e-9);
    let profiles = read(&[folder.join("pdp-60-profiles/turin_obs_rows_0_59.npy")], &reading)?;
    let profiles = analysed(profiles, &options(&[Section::Delay]))?;
    // The reference stops at tap 269, a little before the tail does.
    checks.value(
        "60 profiles: rms delay spread (s)",
        "NumPy",
        mean_spread_s(&profiles),
        Expect::Relative(6.25e-9, 0.1),
    );
    checks.holds("60 profiles: are not called static", "the set's notes", !warns(&profiles, "static_link"));
    Ok(())
}

/// The target approaches from about scan 50 to 430, and recedes until about 750.
fn radar(checks: &mut Checks, folder: &Path) -> anyhow::Result<()> {
    const INTERVAL_S: f64 = 0.033;
    let mut settings = options(&[Section::Doppler]);
    settings.interval_s = Some(INTERVAL_S);
    let scans = read(&[folder.join("pulson-moving-target/101_P1.mat")], &Default::default())?;
    let doppler = analysed(scans, &settings)?.doppler.context("no doppler")?;
    let shift_hz = |scans: std::ops::Range<f64>| {
        let segments = doppler.segment_time_s.iter().zip(&doppler.segment_doppler_hz);
        mean(&Vec::from_iter(
            segments
                .filter(|(time_s, _)| scans.contains(&(*time_s / INTERVAL_S)))
                .map(|(_, shift_hz)| *shift_hz),
        ))
    };
    // A slow walk of 0.1 m/s would give 2.5 Hz.
    checks.value(
        "radar: Doppler shift while approaching (Hz)",
        "the set's notes",
        shift_hz(110.0..370.0),
        Expect::AtLeast(2.5),
    );
    checks.value(
        "radar: Doppler shift while receding (Hz)",
        "the set's notes",
        shift_hz(490.0..710.0),
        Expect::AtMost(-2.5),
    );
    Ok(())
}

fn path_loss(checks: &mut Checks, folder: &Path, name: &str, expected: &Value) -> anyhow::Result<()> {
    let mut survey = Survey::default();
    for path in io::list_files(&[folder.join(name)])?.files {
        survey.add_table(&path, &io::read_table(&path)?, distance_in_name(&path))?;
    }
    let results = survey.fit()?;
    let got = [
        results.links.len() as f64,
        results.fit.exponent.value,
        -results.fit.loss_at_1m_db.value,
        results.fit.residual_rms_db,
    ];
    let keys = ["files_with_rows", "exponent", "rssi_at_1m_dbm", "residual_rms_db"];
    let error = worst(got.iter().zip(keys).map(|(got, key)| got - number(&expected[key])));
    checks.value(
        &format!("path loss {name}: worst error of the fit"),
        "expected.json",
        error,
        Expect::AtMost(1e-10),
    );
    Ok(())
}
