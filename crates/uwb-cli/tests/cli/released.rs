//! Command lines and JSON keys of earlier releases. `cargo xtask validate` opens their other files.

use serde_json::Value;

use crate::support::{Scratch, repository};

/// Every key of `old` is in `new`, with the same type. A null stands for any type.
fn assert_keys_kept(old: &Value, new: &Value, place: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, value) in old {
                let place = format!("{place}.{key}");
                assert_keys_kept(value, new.get(key).unwrap_or_else(|| panic!("{place} is gone")), &place);
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            if let Some(first) = old.first() {
                assert_keys_kept(first, new.first().unwrap_or_else(|| panic!("{place} is empty")), place);
            }
        }
        (Value::Null, _) => {}
        _ => assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{place} changed its type"),
    }
}

#[test]
fn released_command_lines_still_give_every_key_of_their_results() {
    let (scratch, folder) = (Scratch::new(), repository().join("fixtures/released/1/results"));
    let commands = std::fs::read_to_string(folder.join("commands.txt")).unwrap();
    assert!(!commands.is_empty());
    for (name, line) in commands.lines().map(|line| line.split_once(": uwb ").unwrap()) {
        let old =
            serde_json::from_slice(&std::fs::read(folder.join(format!("{name}.json"))).unwrap()).unwrap();
        assert_keys_kept(&old, &scratch.json(line), name);
    }
}
