//! A classifier as a TOML file.

use std::fmt::Write;

use serde::Deserialize;
use uwb_core::Error;

use super::{Classifier, Term};

const FORMAT_VERSION: u32 = 1;
const KIND: &str = "nlos-classifier";

/// Read first, so that a file of another kind or layout is not blamed for its keys.
#[derive(Deserialize)]
struct Header {
    format_version: Option<u32>,
    kind: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    #[serde(rename = "format_version")]
    _format_version: u32,
    #[serde(rename = "kind")]
    _kind: String,
    intercept: f64,
    terms: Vec<Term>,
}

/// The text of a classifier's file.
pub fn classifier_to_toml(classifier: &Classifier) -> String {
    let mut text = format!(
        "format_version = {FORMAT_VERSION}\nkind = \"{KIND}\"\n\n\
         # The log-odds of a blocked path are the intercept plus each weight * (value - mean) / deviation.\n\
         intercept = {:?}\nterms = [\n",
        classifier.intercept()
    );
    for Term { feature, mean, deviation, weight, .. } in classifier.terms() {
        let name = feature.name();
        // Writing to a string cannot fail.
        let _ = writeln!(
            text,
            "  {{ feature = \"{name}\", mean = {mean:?}, deviation = {deviation:?}, weight = {weight:?} }},"
        );
    }
    text + "]\n"
}

/// Reads what [`classifier_to_toml`] writes.
///
/// # Errors
/// Fails for a file of another kind or of a later layout, and names the line of a bad key or value.
pub fn classifier_from_toml(text: &str) -> Result<Classifier, Error> {
    let located = |error: toml::de::Error| {
        let line = error
            .span()
            .and_then(|span| text.get(..span.start))
            .map(|before| 1 + before.matches('\n').count());
        Error::Unsuitable(line.map_or_else(String::new, |line| format!("line {line}: ")) + error.message())
    };
    let header: Header = toml::from_str(text).map_err(located)?;
    if header.kind.as_deref() != Some(KIND) {
        return Err(Error::Unsuitable(format!("this is no classifier: its kind is not \"{KIND}\"")));
    }
    if let Some(version) = header.format_version.filter(|&version| version != FORMAT_VERSION) {
        return Err(Error::Unsuitable(format!(
            "format_version is {version}, and this release reads {FORMAT_VERSION}: use a newer one"
        )));
    }
    let stored: Stored = toml::from_str(text).map_err(located)?;
    Classifier::new(stored.intercept, stored.terms)
}
