//! The option that helps with an error; the numerical libraries know nothing of options.

use uwb_toolkit::core::Error;

pub(crate) fn for_error(error: &anyhow::Error) -> Option<&'static str> {
    let cause = error.chain().find_map(|cause| match cause.downcast_ref::<uwb_toolkit::Error>() {
        Some(uwb_toolkit::Error::Data(cause)) => Some(cause),
        _ => cause.downcast_ref::<Error>(),
    })?;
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
