//! What the name of a column or a variable says about it.

/// The quantity along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Domain {
    Frequency,
    Delay,
}

/// The part of a complex value that a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Real,
    Imaginary,
    Decibels,
    Magnitude,
    Degrees,
    Radians,
    /// A phase of no stated unit.
    Phase,
}

/// In the order that they are looked for: "phase (rad)" is radians, and "magnitude (dB)" decibels.
const PARTS: [(Part, &[&str]); 7] = [
    (Part::Radians, &["rad", "radian", "radians"]),
    (Part::Degrees, &["deg", "degree", "degrees", "°", "grad"]),
    (Part::Phase, &["phase", "pha", "phs", "ph", "ang", "angle", "arg", "phi"]),
    (Part::Real, &["re", "real", "i", "inphase"]),
    (Part::Imaginary, &["im", "imag", "imaginary", "q", "quadrature"]),
    (Part::Decibels, &["db", "dbm", "logmag", "mlog", "dbmag", "magdb"]),
    (Part::Magnitude, &["mag", "magnitude", "abs", "lin", "linmag", "mlin", "amp", "amplitude", "betrag"]),
];

const FREQUENCY_WORDS: &[&str] =
    &["f", "freq", "freqs", "frequency", "frequencies", "frequenz", "fréquence", "fvec"];
const DELAY_WORDS: &[&str] = &["t", "time", "times", "zeit", "tvec", "delay", "delays", "tau", "τ"];
const HERTZ: [(&str, f64); 5] = [("thz", 1e12), ("ghz", 1e9), ("mhz", 1e6), ("khz", 1e3), ("hz", 1.0)];
/// How many of each make a second: dividing by a power of ten rounds once, as the printed value did.
const PER_SECOND: [(&str, f64); 9] = [
    ("ps", 1e12),
    ("ns", 1e9),
    ("us", 1e6),
    ("µs", 1e6),
    ("μs", 1e6),
    ("ms", 1e3),
    ("s", 1.0),
    ("sec", 1.0),
    ("seconds", 1.0),
];

/// A name taken apart.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    /// In lower case, without the S-parameter and without digits.
    words: Vec<String>,
    /// Such as `S21`, however it was spelt.
    pub(crate) parameter: Option<String>,
}

impl Name {
    pub(crate) fn new(text: &str) -> Self {
        let (parameter, rest) = split_parameter(text);
        let mut spaced = String::new();
        let mut previous = ' ';
        // Units keep their own capitals; elsewhere a capital starts a word, as in "freqHz".
        for letter in ["THz", "GHz", "MHz", "kHz", "KHz", "dBm", "dB"]
            .iter()
            .fold(rest, |rest, unit| rest.replace(unit, &format!(" {} ", unit.to_lowercase())))
            .chars()
        {
            if letter == '°' || letter.is_uppercase() && previous.is_lowercase() {
                spaced.push(' ');
            }
            spaced.extend(if letter.is_alphabetic() || letter == '°' { letter } else { ' ' }.to_lowercase());
            previous = letter;
        }
        Self { words: spaced.split_whitespace().map(str::to_owned).collect(), parameter }
    }

    /// The last component of a dotted or slashed path.
    pub(crate) fn of_variable(path: &str) -> Self {
        Self::new(path.rsplit(['.', '/', '@']).next().unwrap_or(path))
    }

    pub(crate) fn has(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| words.contains(&word.as_str()))
    }

    /// The words that name neither a unit of frequency nor of time, run together.
    pub(crate) fn bare(&self) -> String {
        let is_unit = |word: &str| HERTZ.iter().chain(&PER_SECOND).any(|(unit, _)| *unit == word);
        self.words
            .iter()
            .enumerate()
            .filter(|(index, word)| *index == 0 || !is_unit(word))
            .map(|(_, word)| word.as_str())
            .collect()
    }

    pub(crate) fn part(&self) -> Option<Part> {
        PARTS.iter().find(|(_, words)| self.has(words)).map(|(part, _)| *part)
    }

    pub(crate) fn domain(&self) -> Option<Domain> {
        if self.part().is_some() || self.parameter.is_some() {
            return None;
        }
        // A one-letter name counts only by itself: "H(f)" is no frequency.
        let named = |words: &[&str]| {
            self.words
                .iter()
                .enumerate()
                .any(|(index, word)| words.contains(&word.as_str()) && (index == 0 || word.len() > 1))
        };
        if named(FREQUENCY_WORDS) || self.hertz().is_some() && !self.has(&["centre", "center"]) {
            Some(Domain::Frequency)
        } else {
            (named(DELAY_WORDS) || self.has(&["ns", "ps"])).then_some(Domain::Delay)
        }
    }

    /// The hertz in its unit.
    pub(crate) fn hertz(&self) -> Option<f64> {
        HERTZ.iter().find(|(unit, _)| self.has(&[unit])).map(|(_, hertz)| *hertz)
    }

    /// How many of its unit make a second.
    pub(crate) fn per_second(&self) -> Option<f64> {
        PER_SECOND.iter().find(|(unit, _)| self.has(&[unit])).map(|(_, count)| *count)
    }
}

/// A file's or variable's name without the words that say which part it holds.
pub(crate) fn without_part(name: &str) -> String {
    let lower = name.to_lowercase();
    let is_part = |word: &&str| *word == "log" || PARTS.iter().any(|(_, words)| words.contains(word));
    lower
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty() && !is_part(word))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Finds `S21`, `s[2,1]`, `S(2,1)` or `S2_1`, and returns it as `S21` with the text around it.
fn split_parameter(text: &str) -> (Option<String>, String) {
    for (start, _) in text.match_indices(['S', 's']) {
        let (before, after) = (&text[..start], &text[start + 1..]);
        // "pos21" holds no parameter, but "reS21" does.
        if before.ends_with(char::is_alphabetic)
            && (text[start..].starts_with('s') || before.ends_with(char::is_uppercase))
            && Name::new_plain(before).part().is_none()
        {
            continue;
        }
        let digits = |text: &'_ str| {
            text.len() - text.trim_start_matches(|letter: char| letter.is_ascii_digit()).len()
        };
        let opened = after.trim_start_matches(['[', '(']);
        let (first, rest) = opened.split_at(digits(opened));
        let ports = match rest.strip_prefix([',', '_']).map(|rest| rest.split_at(digits(rest))) {
            Some((second, rest))
                if !first.is_empty()
                    && !second.is_empty()
                    && (first.len() == 1 || opened.len() < after.len()) =>
            {
                Some((first, second, rest))
            }
            _ if first.len() == 2 => Some((&first[..1], &first[1..], rest)),
            _ => None,
        };
        if let Some((to, from, rest)) = ports.filter(|(to, from, _)| *to != "0" && *from != "0") {
            return (Some(parameter_name(to, from)), format!("{before} {rest}"));
        }
    }
    (None, text.to_owned())
}

impl Name {
    fn new_plain(text: &str) -> Self {
        let last = text.rsplit(|letter: char| !letter.is_alphabetic()).next().unwrap_or(text);
        Self { words: vec![last.to_lowercase()], parameter: None }
    }
}

/// `S21`, or `S[12,3]` where the digits would run together.
pub(crate) fn parameter_name(to: &str, from: &str) -> String {
    if to.len() + from.len() == 2 { format!("S{to}{from}") } else { format!("S[{to},{from}]") }
}

/// Frequencies in hertz, with the unit that had to be guessed if the name gives none.
pub(crate) fn in_hertz(name: &Name, values: &[f64]) -> (Vec<f64>, Option<&'static str>) {
    let highest = values.iter().fold(0.0, |highest: f64, value| highest.max(value.abs()));
    let (hertz, guessed) = match name.hertz() {
        Some(hertz) => (hertz, None),
        None if highest >= 1e6 => (1.0, None),
        None if highest >= 400.0 => (1e6, Some("MHz")),
        None => (1e9, Some("GHz")),
    };
    (values.iter().map(|value| value * hertz).collect(), guessed)
}

/// Delays in seconds; `None` for a clock or a count of samples, whose steps are far too long.
pub(crate) fn in_seconds(name: &Name, values: &[f64], is_only_axis: bool) -> Option<Vec<f64>> {
    let seconds: Vec<f64> = values.iter().map(|value| value / name.per_second().unwrap_or(1.0)).collect();
    let step_s = seconds.get(1).map_or(0.0, |second| (second - seconds[0]).abs());
    (step_s < 1e-5 || name.per_second().is_some() && (is_only_axis || name.has(&["delay", "tau"])))
        .then_some(seconds)
}
