//! The uwb command: analyse, model and simulate ultra-wideband radio channels.
fn main() {}
