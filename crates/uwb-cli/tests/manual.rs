//! The pages of the manual that have to keep up with the code.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::{Arg, Command};

/// If it is set, the command reference is written and not compared.
const REGENERATE: &str = "UWB_REGENERATE";

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap().replace("\r\n", "\n")
}

fn cell(text: &str) -> String {
    text.replace('\n', " ").replace('|', "\\|").replace('<', "&lt;").replace('*', "\\*")
}

fn row(option: &Arg) -> String {
    let values = option.get_value_names().filter(|_| option.get_action().takes_values()).unwrap_or_default();
    let short = option.get_short().map(|letter| format!("-{letter},"));
    let long = option.get_long().map(|name| format!("--{name}"));
    let name = Vec::from_iter(short.into_iter().chain(long).chain(values.iter().map(ToString::to_string)));
    let mut help = cell(&option.get_help().map(ToString::to_string).unwrap_or_default());
    if option.get_action().takes_values() {
        let choices = option.get_possible_values();
        let choices =
            Vec::from_iter(choices.iter().filter(|one| !one.is_hide_set()).map(|one| one.get_name()));
        if !choices.is_empty() {
            help += &format!(" [one of: {}]", choices.join(", "));
        }
        let defaults =
            Vec::from_iter(option.get_default_values().iter().map(|value| value.to_string_lossy()));
        if !defaults.is_empty() {
            help += &format!(" [default: {}]", defaults.join(","));
        }
    }
    format!("| `{}` | {help} |\n", name.join(" ").replace('|', "\\|"))
}

/// The options under each heading of `--help`, as the rows of a table.
fn groups(command: &Command) -> Vec<(String, String)> {
    let mut groups: Vec<(String, String)> = Vec::new();
    for option in command.get_arguments().filter(|option| !option.is_hide_set()) {
        let heading = option.get_help_heading().unwrap_or("Argument");
        match groups.iter_mut().find(|(known, _)| known == heading) {
            Some((_, rows)) => *rows += &row(option),
            None => groups.push((heading.to_owned(), row(option))),
        }
    }
    groups
}

fn leaves<'a>(command: &'a Command, name: &str) -> Vec<(String, &'a Command)> {
    if !command.has_subcommands() {
        return vec![(name.to_owned(), command)];
    }
    let visible = command.get_subcommands().filter(|one| !one.is_hide_set());
    visible.flat_map(|one| leaves(one, &format!("{name} {}", one.get_name()))).collect()
}

/// A group of options that several commands have stands once, at the end.
fn reference() -> String {
    let root = uwb_cli::command();
    let commands = leaves(&root, "uwb");
    let all = Vec::from_iter(commands.iter().flat_map(|(_, command)| groups(command)));
    let mut shared: Vec<(String, String)> = groups(&root);
    let mut page = "# Commands\n\nThis page is generated from the options, by `docs/regenerate.sh`. Values take units, as \
        in `3.1GHz`, `25ns` and `7cm`.\nEvery command takes the [general options](#general).\n"
        .to_owned();
    for (name, command) in commands {
        page += &format!("\n## {name}\n\n{}.\n", command.get_about().unwrap());
        let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let examples = Vec::from_iter(examples.lines().filter_map(|line| line.strip_prefix("  uwb ")));
        page += &format!("\n```text\nuwb {}\n```\n", examples.join("\nuwb "));
        let mut links = Vec::new();
        for group in groups(command) {
            let (heading, rows) = &group;
            let is_common = heading != "Argument" && all.iter().filter(|&other| *other == group).count() > 1;
            if is_common && shared.iter().all(|other| other.0 != *heading) {
                shared.push(group.clone());
            }
            if shared.contains(&group) {
                links.push(format!("[{heading}](#{})", heading.to_lowercase().replace(' ', "-")));
            } else {
                page += &format!("\n| {heading} | |\n|---|---|\n{rows}");
            }
        }
        if !links.is_empty() {
            page += &format!("\nAlso: {}.\n", links.join(", "));
        }
    }
    for (heading, rows) in shared {
        page += &format!("\n## {heading}\n\n| Option | |\n|---|---|\n{rows}");
    }
    page
}

#[test]
fn the_command_reference_has_the_options_of_today() {
    let path = repository().join("docs/commands.md");
    if std::env::var_os(REGENERATE).is_some() {
        std::fs::write(&path, reference()).unwrap();
    }
    assert!(read(&path) == reference(), "docs/commands.md is out of date: run this test with {REGENERATE}=1");
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|ending| ending == "rs") && !path.ends_with("tests.rs"))
        .collect()
}

/// The `snake_case` strings that follow `opening` and come before a comma, in text without spaces.
fn strings_after<'a>(text: &'a str, opening: &'a str) -> impl Iterator<Item = &'a str> {
    let strings = text.split(opening).skip(1).filter_map(|rest| rest.strip_prefix('"')?.split_once('"'));
    let is_code =
        |code: &str| code.len() > 2 && code.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
    strings.filter(move |(code, rest)| is_code(code) && rest.starts_with(',')).map(|(code, _)| code)
}

/// A code is the first argument of `Note::new`, or of a function that passes it on under one of a few names.
fn codes_in(source: &str) -> BTreeSet<String> {
    let text: String = source.split("#[cfg(test)]").next().unwrap().split_whitespace().collect();
    let openings = ["Note::new(", ".warn(", ".step(", "note(", "counted(", "code:"];
    let mut codes = Vec::from_iter(openings.iter().flat_map(|opening| strings_after(&text, opening)));
    // Where a variable holds the code, it comes from a tuple.
    if text.contains("Note::new(code") {
        codes.extend(
            ["{(", "[(", ",(", "=>("]
                .iter()
                .flat_map(|opening| strings_after(&text, opening))
                .filter(|code| code.contains('_')),
        );
    }
    codes.into_iter().map(str::to_owned).collect()
}

#[test]
fn the_page_of_warnings_has_every_code_with_a_remedy_and_no_other() {
    let crates = std::fs::read_dir(repository().join("crates")).unwrap();
    let files = crates.flat_map(|entry| sources(&entry.unwrap().path().join("src")));
    let in_code = BTreeSet::from_iter(files.flat_map(|path| codes_in(&read(&path))));

    let page = read(&repository().join("docs/warnings.md"));
    let (warnings, steps) = page.split_once("## Steps").unwrap();
    let mut listed = String::from(steps.trim().split_once("\n\n").unwrap().1);
    for row in warnings.lines().filter(|line| line.starts_with("| `")) {
        let cells = Vec::from_iter(row.trim_matches('|').split('|').map(str::trim));
        assert!(cells.len() == 3 && cells.iter().all(|cell| !cell.is_empty()), "{row}");
        listed += cells[0];
    }
    let on_page = BTreeSet::from_iter(listed.split('`').skip(1).step_by(2).map(str::to_owned));
    let missing = Vec::from_iter(in_code.difference(&on_page));
    let stale = Vec::from_iter(on_page.difference(&in_code));
    assert!(
        missing.is_empty() && stale.is_empty(),
        "docs/warnings.md lacks {missing:?}; no code has {stale:?}"
    );
}

#[test]
fn the_rust_in_the_readme_is_that_of_an_example() {
    let readme = read(&repository().join("README.md"));
    let block = readme.split_once("```rust\n").unwrap().1.split_once("```").unwrap().0;
    let example = read(&repository().join("crates/uwb-toolkit/examples/site.rs"));
    assert!(example.replace("\n    ", "\n").contains(block));
}
