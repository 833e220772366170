//! Distances in the names of files and folders.

use std::path::{Path, PathBuf};

use uwb_core::Note;
use uwb_io::metres_in;

/// A distance in a name.
#[derive(Clone, Copy)]
struct Named {
    distance_m: f64,
    /// What `1_5m` is if the underscore is its decimal point.
    as_decimal_m: Option<f64>,
}

/// The distance in a name such as `10m.csv`, `los_2.5m_p3.s2p`, `d2p5m` or `12 ft`; failing that, in the
/// name of the folder, in metres only. `None` if there is none, or more than one.
pub fn distance_in_name(path: &Path) -> Option<f64> {
    named(path).map(|named| named.distance_m)
}

/// The distance of each file, and a warning if some are written as `1_5m`. That is 1.5 m, or the first
/// run at 5 m, and only the other names can tell.
pub(super) fn distances_in_names(paths: &[PathBuf]) -> (Vec<Option<f64>>, Option<Note>) {
    let all = Vec::from_iter(paths.iter().map(|path| named(path)));
    let known = || all.iter().flatten();
    let Some(example) = all.iter().position(|named| named.is_some_and(|named| named.as_decimal_m.is_some()))
    else {
        return (all.iter().map(|named| named.map(|named| named.distance_m)).collect(), None);
    };
    let are_decimals = known().any(|named| named.as_decimal_m.is_none() || named.distance_m == 0.0)
        || known().all(|named| known().next().is_some_and(|first| first.distance_m == named.distance_m));
    let distance_m = |named: &Named| named.as_decimal_m.filter(|_| are_decimals).unwrap_or(named.distance_m);
    let distances_m = Vec::from_iter(all.iter().map(|named| named.as_ref().map(distance_m)));
    let message = format!(
        "An underscore between digits was {}taken for a decimal point: {} is at {} m. --distances says otherwise.",
        if are_decimals { "" } else { "not " },
        paths[example].display(),
        distances_m[example].unwrap_or(f64::NAN)
    );
    (distances_m, Some(Note::new("distance_guessed", message)))
}

fn named(path: &Path) -> Option<Named> {
    let folder = path.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy();
    // A folder's centimetres are more often a height.
    let in_folder = Vec::from_iter(within(&folder, |metres| metres == 1.0));
    match (&within(&path.file_stem()?.to_string_lossy(), |_| true)[..], &in_folder[..]) {
        (&[named], _) | (&[], &[named]) => Some(named),
        _ => None,
    }
}

fn within(name: &str, takes_unit: impl Fn(f64) -> bool) -> Vec<Named> {
    const MARKS: [char; 6] = ['_', '-', ' ', '=', '(', ')'];
    let lower = name.to_lowercase();
    let pieces = Vec::from_iter(lower.split_inclusive(MARKS));
    let word = |index: usize| pieces.get(index).map_or("", |piece| piece.trim_end_matches(MARKS));
    let distance = |index: usize| {
        let number = word(index).trim_end_matches(char::is_alphabetic);
        let unit = match &word(index)[number.len()..] {
            // "in" after a number is as likely to start "in the hall".
            "" if word(index + 1) != "in" => word(index + 1),
            unit => unit,
        };
        let metres = metres_in(unit).filter(|&metres| takes_unit(metres) && !number.starts_with('h'))?;
        let digits = number.trim_start_matches(char::is_alphabetic);
        let value = digits.replace(['p', ','], ".").parse::<f64>().ok()?;
        let whole = index.checked_sub(1).and_then(|before| pieces[before].strip_suffix('_'));
        let whole = whole
            .map(|whole| whole.trim_start_matches(['d', 'r']))
            .filter(|whole| (1..=3).contains(&whole.len()));
        let as_decimal = whole.and_then(|whole| format!("{whole}.{number}").parse::<f64>().ok());
        Some(Named { distance_m: value * metres, as_decimal_m: as_decimal.map(|decimal| decimal * metres) })
    };
    (0..pieces.len()).filter_map(distance).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_found_in_names_and_heights_are_not() {
        let found = |name: &str| distance_in_name(Path::new(name));
        assert_eq!(
            ["h_100.0cm/10m.csv", "los_2.5m_p3.s2p", "d2p5m.mat", "7m/p1.s2p", "h1m_250cm.csv"].map(found),
            [10.0, 2.5, 2.5, 7.0, 2.5].map(Some)
        );
        assert_eq!(["1.5 m.s2p", "3 metres.csv", "10ft.csv"].map(found), [1.5, 3.0, 3.048].map(Some));
        assert_eq!(
            ["room.csv", "height_100cm/a.csv", "2m_3m.csv", "run 2 in hall.csv"].map(found),
            [None; 4]
        );
    }

    #[test]
    fn the_other_names_tell_a_decimal_point_from_the_number_of_a_run() {
        let found = |names: [&str; 3]| {
            let (distances_m, warning) =
                distances_in_names(&names.map(|name| PathBuf::from(format!("{name}.s2p"))));
            assert!(warning.is_some());
            Vec::from_iter(distances_m.into_iter().flatten())
        };
        assert_eq!(found(["1m", "1_5m", "2m"]), [1.0, 1.5, 2.0]);
        assert_eq!(found(["1_0m", "1_5m", "2_0m"]), [1.0, 1.5, 2.0]);
        assert_eq!(found(["1_5m", "2_5m", "3_5m"]), [1.5, 2.5, 3.5]);
        assert_eq!(found(["1_2m", "2_2m", "1_4m"]), [2.0, 2.0, 4.0]);
    }
}
