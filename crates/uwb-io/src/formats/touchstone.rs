//! Touchstone 1 and 2, as the IBIS Open Forum specifies them.

use std::sync::Arc;

use uwb_core::{Complex64, Quantity};

use crate::axis::FileAxis;
use crate::contents::{Contents, Trace};
use crate::error::{Parsed, Problem, quoted};
use crate::names::{Domain, Name, parameter_name};
use crate::number_lines::NumberLines;
use crate::text::{count, lines, number, numbers, take_line, without_padding};
use crate::values::{Form, Scale};

const MAX_PORTS: usize = 512;
const NOISE_COLUMNS: usize = 5;

#[derive(Clone, Copy, Default, PartialEq)]
enum Section {
    #[default]
    Network,
    Reference,
    Information,
    Noise,
    End,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Matrix {
    #[default]
    Full,
    Lower,
    Upper,
}

#[derive(Default)]
struct Parser {
    /// Hertz in the unit and the form of the pairs, once the option line has been read.
    options: Option<(f64, Form)>,
    /// Whether a frequency may come twice, as where two segments meet.
    allows_repeats: bool,
    /// Pairs beyond the matrix in every row, as PicoVNA adds to a one-port file.
    extra_pairs: usize,
    noise_rows: usize,
    version_2: bool,
    ports: Option<usize>,
    matrix: Matrix,
    row_order: bool,
    declared_points: Option<usize>,
    reference_ohm: Vec<f64>,
    section: Section,
    frequency_hz: Vec<f64>,
    /// The pairs of all complete points, then those of the point being read.
    numbers: Vec<f64>,
    /// The line of the point being read, and its numbers so far, frequency included.
    open_point: Option<(usize, usize)>,
    plain_reader: NumberLines,
}

/// Whether upper-case text has a line such as `# GHZ S RI R 50`.
pub(super) fn has_option_line(text: &str) -> bool {
    let mut options = lines(text).filter_map(|(_, line)| line.trim().strip_prefix('#'));
    options.any(|line| matches!(Vec::from_iter(line.split_whitespace())[..], [unit, "S" | "Y" | "Z" | "H" | "G", "RI" | "MA" | "DB", ..] if unit.ends_with("HZ")))
}

pub(super) fn parse(text: &str, ports: Option<usize>, allows_repeats: bool) -> Parsed<Contents> {
    let mut parser = Parser { ports, allows_repeats, ..Parser::default() };
    let mut rest = without_padding(text);
    let mut number = 0;
    while let Some(line) = take_line(&mut rest) {
        number += 1;
        let line = memchr::memchr(b'!', line.as_bytes()).map_or(line, |comment| &line[..comment]).trim();
        if !line.is_empty() {
            parser.line(number, line).map_err(|problem| problem.at_line(number))?;
            number += parser.plain_points(&mut rest);
        }
    }
    parser.finish()
}

impl Parser {
    fn line(&mut self, line_number: usize, line: &str) -> Parsed<()> {
        if let Some((keyword, argument)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            return self.keyword(
                &keyword.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" "),
                argument.trim(),
            );
        }
        match (self.section, line.strip_prefix('#')) {
            (Section::Information | Section::End, _) => Ok(()),
            // The specification has all option lines after the first ignored.
            (_, Some(_)) if self.options.is_some() => Ok(()),
            (_, Some(options)) => self.option_line(options),
            (Section::Reference, None) => self.references(line),
            (Section::Noise, None) => noise_row(line).map(|()| self.noise_rows += 1),
            (Section::Network, None) => self.network_row(line_number, line),
        }
    }

    fn option_line(&mut self, line: &str) -> Parsed<()> {
        let (mut hertz, mut form, mut ohm) = (1e9, Form::with_degrees(Scale::Linear), 50.0);
        let lower = line.to_lowercase();
        let mut words = lower.split_whitespace();
        while let Some(word) = words.next() {
            match word {
                "hz" | "khz" | "mhz" | "ghz" | "thz" => hertz = Name::new(word).hertz().unwrap_or(hertz),
                "ri" => form = Form::Complex,
                "ma" => form = Form::with_degrees(Scale::Linear),
                "db" => form = Form::with_degrees(Scale::Decibels),
                "r" => ohm = words.next().map_or(Ok(ohm), number)?,
                "s" => {}
                "y" | "z" | "h" | "g" => {
                    return Err(Problem::unsupported(
                        format!("it holds {}-parameters", word.to_uppercase()),
                        "export S-parameters",
                    ));
                }
                // Version 1.1 gives a resistance for each port, and some programs leave out the R.
                _ => match (word.strip_prefix('r').map(number), number(word)) {
                    (Some(Ok(value)), _) | (_, Ok(value)) => ohm = value,
                    _ => {
                        return Err(Problem::corrupt(format!(
                            "the option line has the unknown word {}",
                            quoted(word)
                        )));
                    }
                },
            }
        }
        self.options = Some((hertz, form));
        self.reference_ohm = vec![ohm];
        Ok(())
    }

    fn keyword(&mut self, keyword: &str, argument: &str) -> Parsed<()> {
        let argument = argument.to_lowercase();
        match (keyword, argument.as_str()) {
            ("end information", _) => self.section = Section::Network,
            _ if matches!(self.section, Section::Information | Section::End) => {}
            ("noise data", _) => self.section = Section::Noise,
            ("end", _) => self.section = Section::End,
            _ if !self.frequency_hz.is_empty() => {
                return Err(Problem::corrupt(format!("[{keyword}] comes after the data")));
            }
            ("version", _) => self.version_2 = true,
            ("number of ports", ports) => self.ports = Some(count(ports)?),
            ("number of frequencies", points) => self.declared_points = Some(count(points)?),
            ("number of noise frequencies", _) => {}
            ("two-port data order", "12_21" | "21_12") => self.row_order = argument == "12_21",
            ("matrix format", "full") => self.matrix = Matrix::Full,
            ("matrix format", "lower") => self.matrix = Matrix::Lower,
            ("matrix format", "upper") => self.matrix = Matrix::Upper,
            ("begin information", _) => self.section = Section::Information,
            ("network data", _) => self.section = Section::Network,
            ("reference", values) => {
                self.reference_ohm.clear();
                self.references(values)?;
            }
            _ => {
                return Err(Problem::unsupported(
                    format!("[{keyword}] {argument} is not read"),
                    "export single-ended S-parameters",
                ));
            }
        }
        Ok(())
    }

    fn references(&mut self, line: &str) -> Parsed<()> {
        for word in line.split_whitespace() {
            self.reference_ohm.push(number(word)?);
        }
        self.section =
            if Some(self.reference_ohm.len()) < self.ports { Section::Reference } else { Section::Network };
        Ok(())
    }

    /// The numbers of one point, its frequency included.
    fn point_length(&self) -> Parsed<usize> {
        match self.ports {
            Some(ports @ 1..=MAX_PORTS) if self.matrix == Matrix::Full => {
                Ok(1 + 2 * (ports * ports + self.extra_pairs))
            }
            Some(ports @ 1..=MAX_PORTS) => Ok(1 + ports * (ports + 1)),
            _ => Err(Problem::ambiguous(
                "the number of ports is not given, or not from 1 to 512",
                "end the name in .s2p for two ports, and so on",
            )),
        }
    }

    fn network_row(&mut self, line_number: usize, line: &str) -> Parsed<()> {
        let Some((hertz, _)) = self.options else {
            return Err(Problem::ambiguous(
                "data come before any option line",
                "add one, such as \"# GHz S RI R 50\"",
            ));
        };
        let mut values = numbers(line);
        if self.ports.is_none() {
            self.ports = [(3, 1), (9, 2)]
                .iter()
                .find(|(columns, _)| *columns == numbers(line).count())
                .map(|(_, ports)| *ports);
        }
        if self.ports == Some(1) && self.frequency_hz.is_empty() && !self.version_2 {
            self.extra_pairs = numbers(line).count().saturating_sub(3) / 2;
        }
        let (first_line, mut found) = match self.open_point {
            Some(open) => open,
            None => {
                let frequency_hz = hertz * values.next().unwrap_or(Ok(f64::NAN))?;
                let last_hz = self.frequency_hz.last().copied().unwrap_or(f64::NEG_INFINITY);
                let is_repeat = frequency_hz == last_hz && !self.starts_noise(line);
                if is_repeat && !self.allows_repeats {
                    let cause = format!(
                        "the frequency does not increase: {:.6} is repeated",
                        Quantity(last_hz, "Hz")
                    );
                    return Err(Problem::unsupported(
                        cause,
                        "if segments of one sweep meet here, --resample averages them",
                    ));
                }
                if !(is_repeat || frequency_hz.is_finite() && frequency_hz > last_hz) {
                    return self.frequency_fell(line);
                }
                self.frequency_hz.push(frequency_hz);
                (line_number, 1)
            }
        };
        let before = found;
        for value in values {
            self.numbers.push(value?);
            found += 1;
        }
        let expected = self.point_length()?;
        if found > expected {
            let found = if first_line == line_number { found } else { before };
            return Err(Problem::corrupt(format!(
                "expected {expected} numbers for this frequency, found {found}"
            ))
            .at_line(first_line));
        }
        self.open_point = (found < expected).then_some((first_line, found));
        Ok(())
    }

    /// Takes the points off `rest` that follow an earlier one and have nothing unusual about them,
    /// as nearly all do. Returns the number of their lines.
    fn plain_points(&mut self, rest: &mut &str) -> usize {
        let (Section::Network, None, Some((hertz, _)), Some(&(mut last_hz))) =
            (self.section, self.open_point, self.options, self.frequency_hz.last())
        else {
            return 0;
        };
        let others = self.numbers.len() / self.frequency_hz.len();
        let mut all_lines = 0;
        // What is left before the end, or before an unusual line, is taken a point at a time.
        for batch in [NumberLines::batch(others), 1] {
            let mut points = vec![0.0; batch * (1 + others)];
            let (frequencies, numbers) = points.split_at_mut(batch);
            while let Some((length, lines)) = self.plain_reader.fill(rest.as_bytes(), frequencies, numbers)
                && let Some(highest_hz) = frequencies.iter().try_fold(last_hz, |last_hz, frequency| {
                    Some(hertz * frequency).filter(|&hz| hz.is_finite() && hz > last_hz)
                })
            {
                if self.frequency_hz.len() == 1 {
                    // Room for as many points as the file seems to have; without it the buffer grows.
                    let _ = self.numbers.try_reserve(numbers.len() * (rest.len() / length + 2));
                }
                self.frequency_hz.extend(frequencies.iter().map(|frequency| hertz * frequency));
                self.numbers.extend_from_slice(numbers);
                last_hz = highest_hz;
                all_lines += lines;
                *rest = &rest[length..];
            }
        }
        all_lines
    }

    /// In version 1, a two-port file starts its noise data with a frequency that does not increase.
    fn starts_noise(&self, line: &str) -> bool {
        !self.version_2 && self.ports == Some(2) && noise_row(line).is_ok()
    }

    fn frequency_fell(&mut self, line: &str) -> Parsed<()> {
        if !self.starts_noise(line) {
            return Err(Problem::bad_value(
                "the frequency does not increase",
                "sort the rows, or save each sweep in a file of its own",
            ));
        }
        self.section = Section::Noise;
        self.noise_rows += 1;
        Ok(())
    }

    fn finish(mut self) -> Parsed<Contents> {
        let points = self.frequency_hz.len();
        let (Some((_, form)), 1..) = (self.options, points) else {
            return Err(Problem::corrupt("it has no network data"));
        };
        let (length, ports) = (self.point_length()?, self.ports.unwrap_or(0));
        if let Some((line, found)) = self.open_point {
            return Err(Problem::corrupt(format!(
                "expected {length} numbers for this frequency, found {found}"
            ))
            .at_line(line));
        }
        if let Some(declared) = self.declared_points.filter(|&declared| declared != points) {
            return Err(Problem::corrupt(format!("it declares {declared} frequencies and has {points}")));
        }
        let mut contents = Contents::of(if self.version_2 { "Touchstone 2" } else { "Touchstone 1" });
        let axis =
            Arc::new(FileAxis { domain: Domain::Frequency, values: std::mem::take(&mut self.frequency_hz) });
        let matrix = (0..ports).flat_map(|to| (0..ports).map(move |from| (to, from)));
        let named = matrix.map(|(to, from)| {
            (parameter_name(&(to + 1).to_string(), &(from + 1).to_string()), self.pair_index(ports, to, from))
        });
        for (name, pair) in
            named.chain((1..=self.extra_pairs).map(|pair| (format!("pair{}", pair + 1), pair)))
        {
            let numbers = self
                .numbers
                .chunks_exact(length - 1)
                .map(|point| Complex64::new(point[2 * pair], point[2 * pair + 1]));
            let entry = contents.ledger.enter(&name, format!("{points} complex"));
            contents.traces.push(Trace {
                axis: Some(Arc::clone(&axis)),
                ..Trace::new(&name, form, numbers.collect(), vec![entry])
            });
        }
        let reference_ohm = Vec::from_iter(self.reference_ohm.iter().copied().cycle().take(ports));
        contents.add_setting("reference_ohm", &reference_ohm, "the values are not renormalised");
        if self.noise_rows > 0 {
            let entry = contents.ledger.enter("the noise data", format!("{} rows", self.noise_rows));
            contents.ledger.set_aside(entry, "they describe an amplifier");
        }
        Ok(contents)
    }

    fn pair_index(&self, ports: usize, to: usize, from: usize) -> usize {
        let (low, high) = (to.min(from), to.max(from));
        match self.matrix {
            // Two-port files alone run down the columns, unless version 2 says otherwise.
            Matrix::Full if ports == 2 && !self.row_order => from * ports + to,
            Matrix::Full => to * ports + from,
            Matrix::Lower => high * (high + 1) / 2 + low,
            Matrix::Upper => low * ports - low * (low + 1) / 2 + high,
        }
    }
}

fn noise_row(line: &str) -> Parsed<()> {
    match numbers(line).collect::<Parsed<Vec<f64>>>()?.len() {
        NOISE_COLUMNS => Ok(()),
        found => {
            Err(Problem::corrupt(format!("expected {NOISE_COLUMNS} numbers of noise data, found {found}")))
        }
    }
}
