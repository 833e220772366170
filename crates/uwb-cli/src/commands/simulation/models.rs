//! `uwb models`, and finding a model by its name or file.

use std::path::Path;

use anyhow::{Context, bail};
use serde_json::json;
use uwb_toolkit::io::read_text;
use uwb_toolkit::model::Model;

use crate::console::Console;

/// The layout version of the JSON that this command prints.
const FORMAT_VERSION: u32 = 1;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A preset to print, or a model file to check and print in full
    #[arg(value_name = "NAME")]
    model: Option<std::path::PathBuf>,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<()> {
        let Some(name) = self.model else { return list(console) };
        let model = load(&name)?;
        let text = model.to_toml();
        let results = json!({
            "format_version": FORMAT_VERSION, "warnings": [], "name": model.name(), "kind": model.kind(), "toml": text,
        });
        console.show(&results, || text)
    }
}

fn list(console: &Console) -> anyhow::Result<()> {
    let entry = |(model, alias): (Model, Option<&str>)| {
        json!({
            "name": model.name(), "alias": alias, "kind": model.kind(),
            "band_hz": model.band(), "description": model.description(),
        })
    };
    let models: Vec<_> = Model::presets().map(entry).collect();
    let row = |name: &str, alias: &str, band: &str, description: &str| {
        format!("{name:<13}{alias:<23}{band:<21}{description}\n")
    };
    console.show(&json!({ "format_version": FORMAT_VERSION, "warnings": [], "models": models }), || {
        let rows = Model::presets().map(|(model, alias)| {
            row(model.name(), alias.unwrap_or(""), &model.band().to_string(), model.description())
        });
        row("name", "alias", "band", "description") + &rows.collect::<String>()
    })
}

/// The preset of this name, or else the model file at this path.
pub(in crate::commands) fn load(name: &Path) -> anyhow::Result<Model> {
    if let Some(preset) = name.to_str().and_then(Model::preset) {
        return Ok(preset);
    }
    if !name.exists() {
        let wanted = name.to_string_lossy().to_lowercase();
        let names = Model::presets()
            .flat_map(|(model, alias)| [Some(model.name().to_owned()), alias.map(str::to_owned)]);
        let similar: Vec<String> = names.flatten().filter(|known| known.contains(&wanted)).take(6).collect();
        let offer =
            if similar.is_empty() { String::new() } else { format!(", such as {}", similar.join(", ")) };
        bail!("{} is neither a file nor a preset; `uwb models` lists the presets{offer}", name.display());
    }
    let model = Model::from_toml(&read_text(name)?).with_context(|| name.display().to_string())?;
    // Results must not carry a standard's name unless they come from its parameters.
    if Model::preset(model.name()).is_some_and(|preset| preset.to_toml() != model.to_toml()) {
        let (edited, description) = (format!("{} (edited)", model.name()), model.description().to_owned());
        return Ok(model.named(edited, description));
    }
    Ok(model)
}
