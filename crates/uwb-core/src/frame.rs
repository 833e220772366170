//! What receiver chips report.

/// What a receiver chip reported beside one response.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The tap, with its fraction, at which the first path's leading edge lies.
    pub first_path_index: Option<f64>,
    /// The number of preamble symbols that were summed.
    pub accumulation_count: Option<u32>,
}

impl Frame {
    /// A frame with as much as the chip reported.
    pub fn new(first_path_index: Option<f64>, accumulation_count: Option<u32>) -> Self {
        Self { first_path_index, accumulation_count }
    }
}
