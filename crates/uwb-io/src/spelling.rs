//! How messages spell options.
//!
//! A message is written once, with the command's flags, because warnings go into its reports as
//! they stand. A program has no flags, so [`with_field_names`] respells them when an error is shown.

/// The flags whose field is not simply their own name with underscores.
const FIELDS: [(&str, &str); 7] = [
    ("var", "variable"),
    ("param", "parameter"),
    ("band", "band_hz"),
    ("sample-period", "sample_period_s"),
    ("resample", "merge_repeats"),
    ("distances", "distances_m"),
    ("distance-unit", "distance_unit_m"),
];

/// What stands for any value after a flag.
const PLACEHOLDERS: [&str; 4] = ["F1:F2", "NAME", "N", "T"];

/// The values that messages suggest after a flag.
#[rustfmt::skip]
const VALUES: [&str; 14] = [
    "amplitude", "power", "db", "re-im", "mag-phase", "none", "names", "data", "frequency", "tests", "0", "1", "'H*'", "'*'",
];

/// `text` with each flag as the name of a field: `--band F1:F2` becomes `` `band_hz` ``, and
/// `--axis 1` becomes `` `axis=1` ``. What stands in double quotes is a user's text, and what stands
/// in backticks a whole command: both stay.
#[doc(hidden)]
pub fn with_field_names(text: &str) -> String {
    let mut respelt = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(letter) = rest.chars().next() {
        let starts_word = respelt.is_empty() || respelt.ends_with([' ', '(']);
        if let Some((field, after)) = leading_flag(rest).filter(|_| starts_word) {
            respelt += &field;
            rest = after;
            continue;
        }
        let closing = || rest[1..].find(letter).map(|inside| inside + 2);
        let length = matches!(letter, '"' | '`').then(closing).flatten().unwrap_or(letter.len_utf8());
        respelt += &rest[..length];
        rest = &rest[length..];
    }
    respelt
}

/// The field for the flag that `text` starts with, and what follows the flag and its value.
fn leading_flag(text: &str) -> Option<(String, &str)> {
    let text = text.strip_prefix("--").filter(|text| text.starts_with(|c: char| c.is_ascii_lowercase()))?;
    let end = text.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(text.len());
    let (flag, rest) = text.split_at(end);
    let known = FIELDS.iter().find(|(known, _)| *known == flag);
    let field = known.map_or_else(|| flag.replace('-', "_"), |(_, field)| (*field).to_owned());
    let after = |word: &str| {
        rest.strip_prefix(' ')?.strip_prefix(word).filter(|after| !after.starts_with(char::is_alphanumeric))
    };
    if let Some(rest) = PLACEHOLDERS.iter().find_map(|word| after(word)) {
        return Some((format!("`{field}`"), rest));
    }
    let with_value = VALUES.iter().find_map(|value| Some((value, after(value)?)));
    Some(match with_value {
        // In "--columns names it", the word is a verb.
        Some((value, rest)) if flag != "columns" => (format!("`{field}={value}`"), rest),
        _ => (format!("`{field}`"), rest),
    })
}

#[cfg(test)]
mod tests {
    use super::with_field_names;

    #[test]
    fn flags_become_fields_and_a_users_text_stays() {
        for (text, expected) in [
            ("give --band F1:F2 or --sample-period T.", "give `band_hz` or `sample_period_s`."),
            ("--axis-unit gives one, or --axis 1 if so", "`axis_unit` gives one, or `axis=1` if so"),
            ("as in --var 'H*' (with --pairs)", "as in `variable='H*'` (with `pairs`)"),
            ("--columns names it", "`columns` names it"),
            ("\"a --var\" is 5 µs--long, -- so", "\"a --var\" is 5 µs--long, -- so"),
            (
                "`uwb analyze --group-by` does; 5\" --skip-bad",
                "`uwb analyze --group-by` does; 5\" `skip_bad`",
            ),
        ] {
            assert_eq!(with_field_names(text), expected);
        }
    }
}
