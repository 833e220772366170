//! TOML for people to edit: comments beside keys, and `1.46e-8` where the library writes `0.0000000146`.

use toml::{Table, Value};

/// Where comments start.
const COMMENT_COLUMN: usize = 36;

/// Keys have to be bare words.
pub(super) fn document(table: &Table, comments: &[(&str, &str)]) -> String {
    let mut text = String::new();
    write_table(table, "", comments, &mut text);
    text
}

fn is_section(value: &Value) -> bool {
    value.is_table()
        || value.as_array().is_some_and(|items| !items.is_empty() && items.iter().all(Value::is_table))
}

fn write_table(table: &Table, prefix: &str, comments: &[(&str, &str)], text: &mut String) {
    for (key, value) in table.iter().filter(|(_, value)| !is_section(value)) {
        let line = format!("{key} = {}", inline(value));
        *text += &match comments.iter().find(|(name, _)| name == key) {
            Some((_, comment)) if line.len() > 2 * COMMENT_COLUMN => format!("# {comment}\n{line}\n"),
            Some((_, comment)) => format!("{line:<COMMENT_COLUMN$}  # {comment}\n"),
            None => line + "\n",
        };
    }
    for (key, value) in table.iter().filter(|(_, value)| is_section(value)) {
        let path = format!("{prefix}{key}");
        if let Value::Table(inner) = value {
            if inner.is_empty() || !inner.values().all(is_section) {
                *text += &format!("\n[{path}]\n");
            }
            write_table(inner, &format!("{path}."), comments, text);
        }
        for inner in value.as_array().into_iter().flatten().filter_map(Value::as_table) {
            *text += &format!("\n[[{path}]]\n");
            write_table(inner, &format!("{path}."), comments, text);
        }
    }
}

fn inline(value: &Value) -> String {
    match value {
        Value::Float(x) if x.is_finite() && *x != 0.0 && !(1e-3..1e5).contains(&x.abs()) => format!("{x:e}"),
        Value::Array(items) if items.first().is_some_and(Value::is_array) => {
            format!(
                "[\n{}]",
                items.iter().map(|row| format!("  {},\n", inline(row).replace('\n', ""))).collect::<String>()
            )
        }
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        _ => value.to_string(),
    }
}
