//! The commands that the docs and `--help` show.

use std::path::PathBuf;

use crate::support::{Scratch, repository};

const FROM_THE_CHECKOUT: &str = "cargo run --release --bin uwb -- ";

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut pages = Vec::from_iter(docs.filter(|path| path.extension().is_some_and(|ending| ending == "md")));
    pages.extend(["README.md", "crates/uwb-cli/README.md"].map(|name| repository().join(name)));
    pages
}

/// Each page's `sh` blocks run in order, in a folder of its own.
#[test]
fn every_uwb_command_in_a_shell_block_succeeds() {
    let mut count = 0;
    for page in pages() {
        let (scratch, text) = (Scratch::new(), std::fs::read_to_string(&page).unwrap().replace("\r\n", "\n"));
        let blocks = text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
        for line in blocks.flat_map(str::lines) {
            let line = line.split(" #").next().unwrap();
            let Some(line) = line.strip_prefix("uwb ").or(line.strip_prefix(FROM_THE_CHECKOUT)) else {
                continue;
            };
            match line.split_once(" > ") {
                Some((line, name)) => scratch.write(name.trim(), scratch.succeed(line)),
                None => drop(scratch.succeed(line)),
            }
            count += 1;
        }
    }
    assert!(count > 30, "only {count} commands were found");
}

#[test]
fn links_between_pages_lead_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for target in text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            assert!(target.is_empty() || page.with_file_name(target).exists(), "{page:?} links to {target}");
        }
    }
}

#[test]
fn every_command_has_an_example_with_valid_options_and_a_completion() {
    let scratch = Scratch::new();
    let completions = scratch.succeed("completions bash");
    let listed = |parent: &str| -> Vec<String> {
        let help = scratch.succeed(&format!("{parent} --help"));
        let lines =
            help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
        let names =
            lines.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
        names
            .filter(|name| *name != "help")
            .map(|name| format!("{parent} {name}").trim().to_owned())
            .collect()
    };
    let commands = [listed(""), listed("extract")].concat();
    assert!(commands.len() >= 16);
    for command in commands {
        let help = scratch.succeed(&format!("{command} --help"));
        let examples = Vec::from_iter(help.lines().filter_map(|line| line.strip_prefix("  uwb ")));
        assert!(examples.iter().any(|line| line.starts_with(&command)), "{command} has no example");
        assert!(completions.contains(command.rsplit(' ').next().unwrap()));
        // Their files do not exist, which is no error of usage; `body` needs none, and takes long.
        for line in examples.iter().filter(|line| !line.starts_with("body")) {
            let output = scratch.run(line.split(" > ").next().unwrap());
            assert_ne!(output.status.code(), Some(2), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        }
    }
}
