//! The site model against closed forms and direct sums.

mod estimation;
mod generator;

use uwb_room::{Error, Model};

/// A site on 3 to 5 GHz. `large_scale` may go on to further tables.
fn site(large_scale: &str) -> Result<Model, Error> {
    Model::new(toml::from_str(&format!("band_hz = [3e9, 5e9]\n[large_scale]\n{large_scale}")).unwrap())
}
