//! The paths of measured responses, played back.

use serde::{Deserialize, Serialize};
use uwb_core::render::Band;
use uwb_core::{Complex64, Error, Grid, Note, check};
use uwb_physics::{Path, sweep_about};

use super::Model;
use super::kind::{Kind, Sampler, Source, SweepKind};
use super::registration::Reader;

const KEY: &str = "paths";

pub(super) const KINDS: &[Reader] = &[Reader { key: KEY, read: |document| document.build(build) }];

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Parameters {
    band_hz: Band,
    points: usize,
    responses: Vec<Response>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Response {
    paths: Vec<[f64; 4]>,
}

#[derive(Debug)]
struct Playback {
    parameters: Parameters,
    tones_hz: Grid,
}

/// The model of these responses' paths, as they were found on `tones_hz`.
pub(crate) fn playback<'a>(
    responses: impl Iterator<Item = &'a [Path]>,
    tones_hz: Grid,
) -> Result<Model, Error> {
    let row = |path: &Path| [path.delay_s, path.gain.re, path.gain.im, path.decay_s];
    build(Parameters {
        band_hz: Band::new(tones_hz.start(), tones_hz.last())?,
        points: tones_hz.points(),
        responses: responses.map(|paths| Response { paths: paths.iter().map(row).collect() }).collect(),
    })
}

fn build(parameters: Parameters) -> Result<Model, Error> {
    check::at_least("responses", parameters.responses.len(), 1)?;
    for &[delay_s, re, im, decay_s] in parameters.responses.iter().flat_map(|response| &response.paths) {
        check::that("paths", delay_s, delay_s.abs() <= 1.0, "rows whose delay is within 1 s of 0")?;
        check::that("paths", decay_s, (0.0..=1.0).contains(&decay_s), "rows whose decay is from 0 to 1 s")?;
        for part in [re, im] {
            check::that("paths", part, part.abs() <= 1e100, "rows whose gain is finite")?;
        }
    }
    let (band, points) = (parameters.band_hz, parameters.points);
    let tones_hz = Grid::spanning(band.low_hz(), band.high_hz(), points)?;
    Ok(Model::of_kind(Playback { parameters, tones_hz }))
}

impl Kind for Playback {
    fn key(&self) -> &'static str {
        KEY
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        toml::Table::try_from(&self.parameters)
    }

    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("band_hz", "the measured tones; decays are about the centre one"),
            ("paths", "[delay_s, re, im, decay_s] of each"),
        ]
    }

    fn band(&self) -> Band {
        self.parameters.band_hz
    }

    fn source(&self) -> Source<'_> {
        Source::Sweeps(self)
    }

    fn warnings(&self, band: Option<Band>, _distance_m: Option<f64>) -> Vec<Note> {
        let (count, own) = (self.parameters.responses.len(), self.band());
        let repeats =
            format!("This model draws nothing: realisation i is measured response i modulo {count}.");
        let outside = band
            .filter(|&band| !own.covers(band))
            .map(|_| Note::new("outside_measured_band", format!("The paths were fitted over {own} only.")));
        [Note::new("playback", repeats)].into_iter().chain(outside).collect()
    }
}

impl SweepKind for Playback {
    fn tones_hz(&self) -> Grid {
        self.tones_hz
    }

    fn sampler(&self, tones_hz: Grid) -> Result<Sampler<'_>, Error> {
        let path =
            |&[delay_s, re, im, decay_s]: &[f64; 4]| Path::new(delay_s, Complex64::new(re, im), decay_s);
        let responses = &self.parameters.responses;
        Ok(Box::new(move |_seed, index, row| {
            let rows = &responses[(index % responses.len() as u64) as usize].paths;
            let paths = Vec::from_iter(rows.iter().map(path));
            row.copy_from_slice(&sweep_about(&paths, tones_hz, self.tones_hz.centre()));
            Ok(())
        }))
    }
}
