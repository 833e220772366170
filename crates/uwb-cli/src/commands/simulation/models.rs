//! `uwb models`.

use uwb_toolkit::model::{Catalogue, Model};

use crate::console::Console;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A preset to print, or a model file to check and print in full
    #[arg(value_name = "NAME")]
    model: Option<std::path::PathBuf>,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<()> {
        let Some(name) = self.model else {
            let catalogue = Model::catalogue();
            return console.show(&catalogue, || table(&catalogue));
        };
        let listing = Model::load(name)?.listing();
        console.show(&listing, || listing.toml.clone())
    }
}

fn table(catalogue: &Catalogue) -> String {
    let row = |name: &str, alias: &str, band: &str, description: &str| {
        format!("{name:<13}{alias:<23}{band:<21}{description}\n")
    };
    let rows = catalogue.models.iter().map(|model| {
        row(&model.name, model.alias.unwrap_or(""), &model.band_hz.to_string(), &model.description)
    });
    row("name", "alias", "band", "description") + &rows.collect::<String>()
}
