//! The libraries' errors in the command's own terms: its flags, and the option that helps.

use uwb_toolkit::core::Error;

/// The names that the toolkit's errors put in backticks, with the flag for each.
const FLAGS: &[(&str, &str)] = &[
    ("background", "--background"),
    ("background_variable", "--background-var"),
    ("band_hz", "--band"),
    ("chip_period_s", "--chip-period"),
    ("cluster_table", "--clusters"),
    ("count", "-n"),
    ("distances_m", "--distances"),
    ("first", "--first"),
    ("interval_s", "--interval"),
    ("method", "--method"),
    ("points", "--points"),
    ("positions", "--positions"),
    ("reference", "--reference"),
    ("reference_variable", "--reference-var"),
    ("refinement", "--refinement"),
    ("regularization_db", "--regularization"),
    ("route_m", "--route"),
    ("sample_period_s", "--sample-period"),
    ("sequence", "--sequence"),
    ("spacing_m", "--spacing"),
    ("threshold_db", "--threshold"),
    ("window", "--window"),
    ("with_map", "--save-map"),
];

/// The toolkit's error behind all context, if there is one.
pub(crate) fn root(error: &anyhow::Error) -> Option<&uwb_toolkit::Error> {
    error.chain().find_map(|cause| cause.downcast_ref()).map(uwb_toolkit::Error::root)
}

/// The error and its causes on one line, with flags in place of fields.
pub(crate) fn message(error: &anyhow::Error) -> String {
    let mut message = String::from("error");
    // The alternate form of a file's error has the flags. Some errors already end with the text of their source.
    for cause in error.chain().map(|cause| format!("{cause:#}")) {
        if !message.contains(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    // What a model file's error has in backticks is one of its keys.
    if matches!(root(error), Some(uwb_toolkit::Error::Model(_))) {
        return message;
    }
    FLAGS.iter().fold(message, |message, (name, flag)| message.replace(&format!("`{name}`"), flag))
}

pub(crate) fn for_error(error: &anyhow::Error) -> Option<&'static str> {
    let cause = match root(error) {
        Some(uwb_toolkit::Error::Data(cause)) => cause,
        Some(_) => return None,
        // A file's error has its own remedy.
        None if error.is::<uwb_toolkit::io::Error>() => return None,
        None => error.chain().find_map(|cause| cause.downcast_ref())?,
    };
    Some(match cause {
        Error::UnevenGrid { .. } => {
            "--resample interpolates onto an even grid, and --band F1:F2 picks an even part"
        }
        Error::NoPhase => {
            "measure the phase too, or use `uwb analyze`, which ranks the fading of each tone without it"
        }
        Error::TooFew { what: "responses", .. } => {
            "give more files or a folder; if the array is read the wrong way round, --axis N names the axis of delay or frequency"
        }
        _ => return None,
    })
}
