//! What the name of a column or a variable says about it.

use crate::units::Unit;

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
#[rustfmt::skip]
const PARTS: [(Part, &[&str]); 7] = [
    (Part::Radians, &["rad", "rads", "radian", "radians"]),
    (Part::Degrees, &["deg", "degs", "degree", "degrees", "°", "grad", "grados", "graus", "gradi", "degrés"]),
    (Part::Phase, &["phase", "phases", "pha", "phs", "ph", "fase", "ang", "angle", "arg", "phi", "theta", "winkel"]),
    (Part::Real, &["re", "real", "i", "inphase", "realteil"]),
    (Part::Imaginary, &["im", "imag", "imaginary", "q", "quadrature", "imaginärteil"]),
    (Part::Decibels, &["db", "dbm", "dbw", "dbv", "dbfs", "decibel", "decibels", "logmag", "mlog", "dbmag", "magdb"]),
    (Part::Magnitude, &[
        "mag", "magnitude", "magnitudes", "magnitud", "abs", "lin", "linear", "linmag", "mlin", "amp", "amplitude",
        "amplitudes", "amplitud", "betrag", "envelope",
    ]),
];

#[rustfmt::skip]
const FREQUENCY_WORDS: &[&str] = &[
    "f", "freq", "freqs", "frequency", "frequencies", "frequenz", "fréquence", "frecuencia", "frequenza",
    "frequência", "fvec",
];
const DELAY_WORDS: &[&str] =
    &["t", "time", "times", "zeit", "temps", "tiempo", "tempo", "tvec", "delay", "delays", "tau", "τ"];
/// Words that a unit may follow with nothing between, as in `distkm`.
const STEMS_OF_UNITS: &[&str] = &["distance", "dist", "range", "frequency", "freq", "time", "delay"];
/// What oscilloscopes write beside the bare unit of their time axis.
const AXIS_FILLERS: &[&str] = &["x", "axis", "in", "source", "ch", "channel"];
/// What may stand in brackets without being a unit.
#[rustfmt::skip]
const QUALIFIERS: &[&str] = &[
    "true", "truth", "gt", "measured", "actual", "estimated", "mean", "d", "tx", "rx", "los", "nlos", "ch", "channel",
    "trace", "x", "f", "t", "tau", "τ",
];

/// A name taken apart.
#[derive(Clone, Debug, Default)]
pub(crate) struct Name {
    /// In lower case, without the S-parameter and without digits.
    words: Vec<String>,
    /// The words where a unit stands: in the last brackets, or after a slash or "in".
    unit_words: Vec<String>,
    /// Its runs of digits, without those of the S-parameter.
    digits: Vec<String>,
    /// Such as `S21`, however it was spelt.
    pub(crate) parameter: Option<String>,
}

impl Name {
    pub(crate) fn new(text: &str) -> Self {
        let text = &respelt(text);
        let (parameter, rest) = split_named_ports(text).unwrap_or_else(|| split_parameter(text));
        let digits = rest.split(|letter: char| !letter.is_ascii_digit()).filter(|run| !run.is_empty());
        let digits = digits.map(str::to_owned).collect();
        let rest = without_settings(&rest);
        let mut words = words_of(&rest);
        if rest.contains("^2") || rest.contains('²') {
            words.push("squared".to_owned());
        }
        Self { words, unit_words: words_of(unit_place(&rest)), digits, parameter }
    }

    /// The last component of a dotted or slashed path.
    pub(crate) fn of_variable(path: &str) -> Self {
        Self::new(path.rsplit(['.', '/', '@']).next().unwrap_or(path))
    }

    /// With a unit that is stated elsewhere, in place of its own.
    pub(crate) fn with_unit(mut self, unit: &str) -> Self {
        let first = self.words.first().cloned();
        self.words.retain(|word| Unit::of(word).is_none() || Some(word) == first.as_ref());
        self.unit_words = words_of(unit);
        self.words.extend_from_slice(&self.unit_words);
        self
    }

    pub(crate) fn words(&self) -> &[String] {
        &self.words
    }

    pub(crate) fn has(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| words.contains(&word.as_str()))
    }

    /// The words that name no unit, run together.
    pub(crate) fn bare(&self) -> String {
        let is_kept = |(index, word): &(usize, &String)| *index == 0 || Unit::of(word).is_none();
        self.words.iter().enumerate().filter(is_kept).map(|(_, word)| word.as_str()).collect()
    }

    /// What is left without the words for parts and units, so that `H1_re` and `im(H1)` agree.
    pub(crate) fn stem(&self) -> String {
        let words = self.words.iter().filter(|word| !is_part(word) && !self.is_unit(word));
        Vec::from_iter(words.chain(&self.digits).map(String::as_str)).join(" ")
    }

    pub(crate) fn part(&self) -> Option<Part> {
        PARTS.iter().find(|(_, words)| self.has(words)).map(|(part, _)| *part)
    }

    pub(crate) fn domain(&self) -> Option<Domain> {
        // In "Frequency (Hz), linear" the last word is of the axis.
        let is_part = self.part().is_some() && !(self.has(&["lin", "linear"]) && self.hertz().is_some());
        if is_part || self.parameter.is_some() || self.has(&["group"]) {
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
            return Some(Domain::Frequency);
        }
        let is_time = |word: &String| matches!(Unit::of(word), Some(Unit::PerSecond(_)));
        let is_bare_unit =
            self.words.iter().all(|word| is_time(word) || AXIS_FILLERS.contains(&word.as_str()))
                && (self.unit_words.iter().any(is_time) || self.has(&["second", "seconds"]));
        (named(DELAY_WORDS) || self.has(&["ns", "ps"]) || is_bare_unit).then_some(Domain::Delay)
    }

    /// The first unit that `pick` takes, looking first where a unit stands.
    fn unit<T>(&self, pick: impl Fn(Unit) -> Option<T>) -> Option<T> {
        // Only at the end is "in" a unit.
        let last = self.words.last().filter(|last| *last == "in");
        let others = self.unit_words.iter().chain(&self.words).filter(|word| *word != "in");
        others.chain(last).find_map(|word| pick(Unit::of(word)?))
    }

    /// The hertz in its unit.
    pub(crate) fn hertz(&self) -> Option<f64> {
        self.unit(|unit| if let Unit::Hertz(hertz) = unit { Some(hertz) } else { None })
    }

    /// How many of its unit make a second.
    pub(crate) fn per_second(&self) -> Option<f64> {
        self.unit(|unit| if let Unit::PerSecond(count) = unit { Some(count) } else { None })
    }

    pub(crate) fn metres(&self) -> Option<f64> {
        self.unit(|unit| if let Unit::Metres(metres) = unit { Some(metres) } else { None })
    }

    pub(crate) fn watts(&self) -> Option<f64> {
        self.plain_units().find_map(|unit| if let Unit::Watts(watts) = unit { Some(watts) } else { None })
    }

    pub(crate) fn volts(&self) -> Option<f64> {
        self.plain_units().find_map(|unit| if let Unit::Volts(volts) = unit { Some(volts) } else { None })
    }

    /// A single letter, such as the `V` of a polarisation, is a unit only where one stands.
    fn is_unit(&self, word: &String) -> bool {
        Unit::of(word).is_some() && (word.len() > 1 || self.unit_words.contains(word))
    }

    fn plain_units(&self) -> impl Iterator<Item = Unit> {
        self.words.iter().filter(|word| self.is_unit(word)).filter_map(|word| Unit::of(word))
    }

    /// What stands where a unit would. A caller that found no unit of its kind has to refuse it.
    pub(crate) fn unit_text(&self) -> Option<String> {
        let is_qualifier = |word: &String| QUALIFIERS.contains(&word.as_str());
        (!self.unit_words.iter().all(is_qualifier)).then(|| self.unit_words.join(" "))
    }

    /// The metres in its unit, if it has one.
    ///
    /// # Errors
    /// The words that stand for its unit, if they are no unit of length.
    pub(crate) fn length_unit(&self) -> Result<Option<f64>, String> {
        let unknown = self.unit_text().filter(|_| self.metres().is_none());
        unknown.map_or(Ok(self.metres()), Err)
    }
}

/// With the S-parameter, if it has one, in a usual spelling.
fn respelt(text: &str) -> String {
    // CST and HFSS number the mode at each port, as in "S2(1),1(1)" and "S(2:1,1:1)".
    if text.contains("(1),") || text.contains(":1,") {
        return text.replace("(1)", "").replace(":1,", ",").replace(":1)", ")");
    }
    let is_ports = |ports: &str| ports.len() == 2 && ports.bytes().all(|digit| digit.is_ascii_digit());
    // scikit-rf writes "s_db 21", and people "S_21" and "S_{21}".
    if let Some(rest) = text.strip_prefix(['s', 'S']).filter(|rest| rest.starts_with(['_', ' '])) {
        let mut words = Vec::from_iter(rest.split(['_', ' ', '{', '}']).filter(|word| !word.is_empty()));
        if let Some(ports) = words.iter().position(|word| is_ports(word)) {
            return format!("S{} {}", words.remove(ports), words.join(" "));
        }
    }
    // The ratio of two receivers, as in "b2/a1", is a parameter before its correction.
    match text.as_bytes() {
        [b'b', to @ b'1'..=b'9', b'/', b'a', from @ b'1'..=b'9', ..] => {
            format!("S{}{} raw {}", char::from(*to), char::from(*from), &text[5..])
        }
        _ => text.to_owned(),
    }
}

fn is_part(word: &str) -> bool {
    word == "log" || PARTS.iter().any(|(_, words)| words.contains(&word))
}

fn ends_with_part(text: &str) -> bool {
    is_part(&text.rsplit(|letter: char| !letter.is_alphabetic()).next().unwrap_or(text).to_lowercase())
}

/// In lower case. A unit keeps its own capitals; elsewhere a capital starts a word, as in "freqHz".
fn words_of(text: &str) -> Vec<String> {
    const CAPITALISED: [&str; 9] = ["THz", "GHz", "MHz", "kHz", "KHz", "dBm", "dB", "mW", "mV"];
    let mut words = Vec::new();
    let text = text.replace('°', " ° ");
    for run in
        text.split(|letter: char| !letter.is_alphabetic() && letter != '°').filter(|run| !run.is_empty())
    {
        let lower = run.to_lowercase();
        let glued = STEMS_OF_UNITS.iter().find_map(|stem| {
            Some([*stem, lower.strip_prefix(stem).filter(|unit| *unit != "s" && Unit::of(unit).is_some())?])
        });
        let glued = glued.or_else(|| {
            let is_glued_part =
                |part: &&str| ["re", "im", "real", "imag", "mag", "abs", "phase"].contains(part);
            ["h", "cir", "ctf"]
                .into_iter()
                .find_map(|stem| Some([stem, lower.strip_prefix(stem).filter(is_glued_part)?]))
        });
        if Unit::of(&lower).is_some() {
            words.push(lower);
        } else if let Some(both) = glued {
            words.extend(both.map(str::to_owned));
        } else {
            let apart = CAPITALISED
                .iter()
                .fold(run.to_owned(), |run, unit| run.replace(unit, &format!(" {} ", unit.to_lowercase())));
            let mut spaced = String::new();
            let mut previous = ' ';
            for letter in apart.chars() {
                if letter.is_uppercase() && previous.is_lowercase() {
                    spaced.push(' ');
                }
                spaced.extend(letter.to_lowercase());
                previous = letter;
            }
            words.extend(spaced.split_whitespace().map(str::to_owned));
        }
    }
    words
}

fn unit_place(text: &str) -> &str {
    let bracketed =
        text.rfind(['(', '[']).map(|open| text[open + 1..].split([')', ']']).next().unwrap_or(""));
    let after = |mark: &str| text.rsplit_once(mark).map(|(_, unit)| unit);
    bracketed
        .or_else(|| after("/"))
        .or_else(|| after(" in "))
        .or_else(|| text.strip_prefix("in "))
        .unwrap_or("")
}

/// Leaves out `Phi='30deg'` and `30 deg`, which say where a trace was measured and not what it holds.
fn without_settings(text: &str) -> String {
    let text = text.replace(" deg", "\u{a0}deg").replace(" °", "\u{a0}°");
    let is_angle = |piece: &str| {
        let number = ["degrees", "deg", "°"].iter().find_map(|unit| piece.strip_suffix(unit));
        number.is_some_and(|number| number.trim_end().parse::<f64>().is_ok())
    };
    let pieces = text.split(' ').filter(|piece| !piece.contains('='));
    Vec::from_iter(pieces.flat_map(|piece| piece.split('_')).filter(|piece| !is_angle(piece))).join(" ")
}

/// A file's or variable's name without the words that say which part it holds.
pub(crate) fn without_part(name: &str) -> String {
    let lower = name.to_lowercase();
    lower
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty() && !is_part(word))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Finds ports with names, as in `St(rx_T1,tx_T1)`, and returns them as `S[rx_T1,tx_T1]`.
fn split_named_ports(text: &str) -> Option<(Option<String>, String)> {
    let (before, after) = text.split_once("St(").or_else(|| text.split_once("S("))?;
    let (ports, rest) = after.split_once(')')?;
    let (to, from) = ports.split_once(',')?;
    let is_port = |port: &str| !port.trim().is_empty() && !port.contains([',', '(']);
    (is_port(to) && is_port(from) && !before.ends_with(char::is_alphabetic))
        .then(|| (Some(parameter_name(to.trim(), from.trim())), format!("{before} {rest}")))
}

/// Finds `S21`, `s[2,1]`, `S(2,1)` or `S2_1`, and returns it as `S21` with the text around it.
fn split_parameter(text: &str) -> (Option<String>, String) {
    for (start, _) in text.match_indices(['S', 's']) {
        let (before, after) = (&text[..start], &text[start + 1..]);
        // "pos21" holds no parameter, but "reS21" does.
        if before.ends_with(char::is_alphabetic)
            && (text[start..].starts_with('s') || before.ends_with(char::is_uppercase))
            && !ends_with_part(before)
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

/// Whether a parameter such as `S11` or `S[tx,tx]` is a reflection.
pub(crate) fn is_reflection(parameter: &str) -> bool {
    let ports = parameter.trim_start_matches('S').trim_matches(['[', ']']);
    ports.split_once(',').or_else(|| ports.split_at_checked(1)).is_some_and(|(to, from)| to == from)
}

/// `S21`, or `S[12,3]` where the digits would run together.
pub(crate) fn parameter_name(to: &str, from: &str) -> String {
    if to.len() + from.len() == 2 { format!("S{to}{from}") } else { format!("S[{to},{from}]") }
}
