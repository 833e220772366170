//! The settings of `extract sv`.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use uwb_core::Error;
use uwb_core::render::Band;
use uwb_sv::extract::Procedure;

use super::starts::cluster_starts_s;

/// How responses are fitted. Ray lists always go by the procedure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Through the same band, window and noise.
    #[default]
    Simulation,
    /// From picked peaks and their clusters.
    Procedure,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Simulation => "simulation",
            Self::Procedure => "procedure",
        })
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let known = [Self::Simulation, Self::Procedure].into_iter().find(|method| method.to_string() == text);
        known.ok_or_else(|| Error::Unsuitable(format!("{text:?} is no method: give simulation or procedure")))
    }
}

/// The settings of [`sv`](super::sv) and [`sv_of_rays`](super::sv_of_rays).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SvOptions {
    /// The method. Cluster starts imply the procedure.
    pub method: Method,
    /// The procedure's threshold and cluster starts, and the seed of either method.
    pub procedure: Procedure,
    /// Gate, alignment and noise of responses. Its threshold counts as the procedure's.
    pub preparation: uwb_sounding::Options,
    /// The label of each response's link, as in [`RoomOptions::link`](crate::extract::statistical::RoomOptions::link).
    pub link: Option<String>,
    /// A table of cluster starts, as [`cluster_starts_s`] reads it.
    pub cluster_table: Option<PathBuf>,
    /// The band over which ray lists are compared with the model, by default 3.1 to 10.6 GHz.
    pub band: Option<Band>,
}

impl SvOptions {
    /// Sets [`SvOptions::method`].
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets [`Procedure::seed`].
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { procedure: self.procedure.with_seed(seed), ..self }
    }

    /// Sets [`Procedure::threshold_db`].
    #[must_use]
    pub fn with_threshold_db(self, threshold_db: f64) -> Self {
        Self { procedure: self.procedure.with_threshold_db(threshold_db), ..self }
    }

    /// Sets [`Procedure::cluster_starts_s`].
    #[must_use]
    pub fn with_cluster_starts_s(self, cluster_starts_s: Vec<Vec<f64>>) -> Self {
        Self { procedure: self.procedure.with_cluster_starts_s(cluster_starts_s), ..self }
    }

    /// Sets [`SvOptions::cluster_table`].
    #[must_use]
    pub fn with_cluster_table(self, path: impl Into<PathBuf>) -> Self {
        Self { cluster_table: Some(path.into()), ..self }
    }

    /// Sets [`SvOptions::preparation`].
    #[must_use]
    pub fn with_preparation(self, preparation: uwb_sounding::Options) -> Self {
        Self { preparation, ..self }
    }

    /// Sets [`SvOptions::link`].
    #[must_use]
    pub fn with_link(self, link: impl Into<String>) -> Self {
        Self { link: Some(link.into()), ..self }
    }

    /// Sets [`SvOptions::band`].
    #[must_use]
    pub fn with_band(self, band: Band) -> Self {
        Self { band: Some(band), ..self }
    }

    pub(super) fn follows_procedure(&self) -> bool {
        self.method == Method::Procedure || self.procedure.cluster_starts_s.is_some()
    }

    /// With the threshold and the table moved into the procedure.
    pub(super) fn resolved(&self, responses: usize) -> Result<Self, crate::Error> {
        let mut options = self.clone();
        options.procedure.threshold_db =
            self.procedure.threshold_db.or(options.preparation.threshold_db.take());
        if let Some(path) = options.cluster_table.take() {
            if self.procedure.cluster_starts_s.is_some() {
                return Err(crate::Error::usage("give `cluster_table` or `cluster_starts_s`, not both"));
            }
            let table = uwb_io::read_table(&path)?;
            options.procedure.cluster_starts_s = Some(cluster_starts_s(&path, &table, responses)?);
        }
        Ok(options)
    }
}
