//! `uwb info`.

use std::path::PathBuf;

use uwb_toolkit::info::{Info, inspect};
use uwb_toolkit::io::Item;

use crate::console::Console;
use crate::input::Reading;

/// Of a file's items, the rest are left to --json.
const LISTED_ITEMS: usize = 40;

/// Show what files hold, the role that each part is given, and why
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb info sweeps/ --param S31")]
pub(crate) struct Arguments {
    /// Files or folders
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let info = inspect(&self.inputs, &self.reading.options(), console)?;
        console.show(&info, || summary(&info))?;
        console.warn(&info.warnings);
        Ok(())
    }
}

fn summary(info: &Info) -> String {
    let mut lines = Vec::new();
    for file in &info.files {
        lines.push(format!("{}: {}", file.path, file.format));
        let items = &file.items[..file.items.len().min(LISTED_ITEMS)];
        let name = |item: &Item| item.name.replace(char::is_control, " ");
        let name_width = items.iter().map(|item| name(item).chars().count()).max().unwrap_or(0);
        let size_width = items.iter().map(|item| item.size.chars().count()).max().unwrap_or(0);
        let line = |item: &Item| {
            let reason = item.reason.replace(char::is_control, " ");
            format!("  {:name_width$}  {:size_width$}  {:8}  {reason}", name(item), item.size, item.role)
        };
        lines.extend(items.iter().map(line));
        lines.extend(
            (file.items.len() > LISTED_ITEMS)
                .then(|| format!("  and {} more, which --json lists", file.items.len() - LISTED_ITEMS)),
        );
    }
    lines.extend((info.more_files > 0).then(|| format!("and {} more files", info.more_files)));
    lines.extend(info.steps.iter().filter(|step| step.code != "left_out").map(|step| step.message.clone()));
    if let Some(input) = &info.input {
        lines.push(format!("Read as {} × {}.", input.responses, input.axis));
        lines.extend(input.seed.map(|seed| format!("Simulated with seed {seed}; --json gives the model.")));
    }
    lines.join("\n")
}
