//! From a file's contents to the responses that were meant, and their axis.

mod array_axes;
mod array_choice;
mod array_labels;
mod array_shapes;
mod arrays;
mod ensemble;
mod frames;
mod selection;
mod traces;

pub(crate) use array_choice::{choose_array, merge_parts};
pub(crate) use array_labels::unguarded;
pub(crate) use frames::frames;
pub(crate) use selection::Selection;
pub(crate) use traces::choose_traces;

use crate::ErrorKind;
use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::options::Request;

/// Chooses the responses, and gives everything else in the file its role.
pub(crate) fn select(contents: &mut Contents, request: &Request) -> Parsed<Selection> {
    if is_ray_list(contents) {
        let remedy = "`uwb analyze` and `uwb extract sv` read them; for responses, simulate without --rays";
        return Err(Problem::new(ErrorKind::RayLists, "it holds ray lists, not responses", remedy));
    }
    let mut selection = match contents.selection.take() {
        Some(selection) => selection,
        None if contents.traces.is_empty() => arrays::select(contents, request)?,
        None => traces::select(contents, request)?,
    };
    if selection.values.is_empty() {
        return Err(Problem::unsupported("the array is empty", "pick another with --var")
            .in_variable(&selection.name));
    }
    selection.part_unlike_responses(contents, request)?;
    Ok(selection)
}

pub(crate) fn is_ray_list(contents: &Contents) -> bool {
    contents.array("delay_s").is_some()
        && contents.array("realization").is_some()
        && contents.array("gain").or(contents.array("gain_re")).is_some()
}
