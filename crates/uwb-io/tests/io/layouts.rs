//! A known channel in randomly composed layouts: each reads right, or is refused with its cause.

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use uwb_io::{Complex64, Ensemble, ReadOptions, Recording};

use crate::read_with;

/// Choices that proptest has drawn, so that a failure shrinks to the first option of each.
struct Dice(std::vec::IntoIter<u32>);

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        self.0.next().unwrap_or(0) as usize % count
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        (0..items.len()).for_each(|index| items.swap(index, index + self.below(items.len() - index)));
    }
}

/// A column's name, with `{}` for that of its trace, and its cell for a value.
type Part = (&'static str, fn(Complex64) -> String);

fn number(value: f64) -> String {
    format!("{value:.11e}")
}

const REAL: fn(Complex64) -> String = |h| number(h.re);
const IMAGINARY: fn(Complex64) -> String = |h| number(h.im);
const MAGNITUDE: fn(Complex64) -> String = |h| number(h.norm());
const POWER: fn(Complex64) -> String = |h| number(h.norm_sqr());
const DECIBELS: fn(Complex64) -> String = |h| number(20.0 * h.norm().log10());
const DEGREES: fn(Complex64) -> String = |h| number(h.arg().to_degrees());
const RADIANS: fn(Complex64) -> String = |h| number(h.arg());

const WITH_PHASE: [&[Part]; 10] = [
    &[("{} re", REAL), ("{} im", IMAGINARY)],
    &[("real({})", REAL), ("imag({})", IMAGINARY)],
    &[("{}_I", REAL), ("{}_Q", IMAGINARY)],
    &[("Re:{}", REAL), ("Im:{}", IMAGINARY)],
    &[("{} (dB)", DECIBELS), ("{} (deg)", DEGREES)],
    &[("{} mag", MAGNITUDE), ("{} phase [rad]", RADIANS)],
    &[("{} Magnitud (dB)", DECIBELS), ("{} Fase (grados)", DEGREES)],
    &[("{} power (mW)", POWER), ("{} phase (°)", DEGREES)],
    &[("{}", |h| format!("{:.11e}{:+.11e}i", h.re, h.im))],
    &[("{}", |h| format!("({:.11e}{:+.11e}j)", h.re, h.im))],
];
const WITHOUT_PHASE: [&[Part]; 5] = [
    &[("{} amplitude", MAGNITUDE)],
    &[("{} (dB)", DECIBELS)],
    &[("{} magnitude", DECIBELS)],
    &[("{} power (mW)", POWER)],
    &[("{} loss (dB)", |h| number(-20.0 * h.norm().log10()))],
];
/// A name, with the size of its unit; NaN for one that has to be refused.
#[rustfmt::skip]
const FREQUENCIES: [(&str, f64); 9] = [
    ("frequency_hz", 1.0), ("Freq (GHz)", 1e9), ("f [MHz]", 1e6), ("Frequency / kHz", 1e3), ("freqMHz", 1e6),
    ("Freq (gHz)", 1e9), ("Frequenz in Hz", 1.0), ("frequency", 1.0), ("Frequency (rpm)", f64::NAN),
];
#[rustfmt::skip]
const DELAYS: [(&str, f64); 8] = [
    ("delay_s", 1.0), ("Time (ns)", 1e-9), ("t [ps]", 1e-12), ("Time (uS)", 1e-6), ("delay (nanoseconds)", 1e-9),
    ("tau_ns", 1e-9), ("TIME", 1.0), ("Time (ticks)", f64::NAN),
];
/// A label's name, and its cell for a response.
type Label = (&'static str, fn(usize) -> String);
const LABELS: [Label; 7] = [
    ("x_m", |response| format!("{}", 0.25 * response as f64)),
    ("Phi [deg]", |response| format!("{}", 30 * response)),
    ("room", |response| format!("hall{}", response % 2)),
    ("time_s", |response| format!("{}", 60 * response)),
    ("temperature", |response| format!("{}.5", 20 + response * 7 % 5)),
    ("azimuth (deg)", |response| format!("{}", 15 * response)),
    ("Rx gain setting", |response| format!("{}", 3 + response % 3)),
];

struct Channel {
    is_swept: bool,
    has_phase: bool,
    axis: Vec<f64>,
    responses: Vec<Vec<Complex64>>,
}

/// Rows of cells, and what it takes to read them.
#[derive(Default)]
struct Sheet {
    rows: Vec<Vec<String>>,
    labels: Vec<&'static str>,
    needs_axis: bool,
    has_unknown_unit: bool,
}

/// The choices that all layouts share.
struct Writer<'a> {
    channel: &'a Channel,
    dice: Dice,
    parts: &'static [Part],
    axis: (&'static str, f64),
    /// The name of the wanted trace, and of one that must stay out.
    names: (&'static str, Option<&'static str>),
    points: Vec<usize>,
    sheet: Sheet,
}

fn channel(dice: &mut Dice) -> Channel {
    let is_swept = !dice.one_in(3);
    let has_phase = !dice.one_in(3);
    let points = dice.pick(&[9, 12, 17, 33, 70]);
    let (start, step) = if is_swept { (3.1e9, 12.5e6) } else { (0.0, 0.25e-9) };
    let count = dice.pick(&[1, 2, 3, 5, 9]);
    let mut state = dice.below(1 << 30) as u64;
    let mut uniform = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    let mut value = |_| {
        Complex64::from_polar(
            10f64.powf(-0.5 - 3.0 * uniform()),
            f64::from(has_phase) * 6.0 * (uniform() - 0.5),
        )
    };
    let responses = (0..count).map(|_| (0..points).map(&mut value).collect()).collect();
    Channel {
        is_swept,
        has_phase,
        axis: (0..points).map(|point| start + step * point as f64).collect(),
        responses,
    }
}

impl Writer<'_> {
    fn axis_cell(&mut self, point: usize) -> String {
        self.sheet.has_unknown_unit = self.axis.1.is_nan();
        number(self.channel.axis[point] / if self.axis.1.is_nan() { 1.0 } else { self.axis.1 })
    }

    /// The wanted trace and the other, each with its factor.
    fn traces(&mut self) -> Vec<(&'static str, f64)> {
        let mut traces =
            Vec::from_iter([(self.names.0, 1.0)].into_iter().chain(self.names.1.map(|name| (name, 2.5))));
        self.dice.shuffle(&mut traces);
        traces
    }

    fn labels(&mut self) -> Vec<Label> {
        let mut labels = LABELS.to_vec();
        self.dice.shuffle(&mut labels);
        labels.truncate(self.dice.below(4));
        self.sheet.labels = labels.iter().map(|(name, _)| *name).collect();
        labels
    }

    /// The columns of one trace, over the given responses and points.
    fn value_columns(&self, name: &str, factor: f64, places: &[(usize, usize)]) -> Vec<Vec<String>> {
        let column = |(title, cell): &Part| {
            let cells = places
                .iter()
                .map(|&(response, point)| cell(self.channel.responses[response][point] * factor));
            [title.replace("{}", name).trim().to_owned()].into_iter().chain(cells).collect()
        };
        self.parts.iter().map(column).collect()
    }

    fn axis_column(&mut self, places: &[(usize, usize)]) -> Vec<String> {
        [self.axis.0.to_owned()]
            .into_iter()
            .chain(places.iter().map(|&(_, point)| self.axis_cell(point)))
            .collect()
    }

    fn add_columns(&mut self, columns: &[Vec<String>]) {
        self.sheet.rows.extend(
            (0..columns[0].len()).map(|row| Vec::from_iter(columns.iter().map(|column| column[row].clone()))),
        );
    }

    fn places(&self, response: usize) -> Vec<(usize, usize)> {
        self.points.iter().map(|&point| (response, point)).collect()
    }

    /// A row for each point of each response, beside labels.
    fn long(&mut self) {
        let mut places =
            Vec::from_iter((0..self.channel.responses.len()).flat_map(|response| self.places(response)));
        let mut labels = self.labels();
        if self.dice.one_in(3) {
            places.sort_by_key(|&(_, point)| self.points.iter().position(|known| *known == point));
            labels.push(("position", |response| format!("p{response}")));
        }
        let mut groups = vec![vec![self.axis_column(&places)]];
        for (name, factor) in self.traces() {
            groups.push(self.value_columns(name, factor, &places));
        }
        for (name, cell) in labels {
            groups.push(vec![
                [name.to_owned()]
                    .into_iter()
                    .chain(places.iter().map(|&(response, _)| cell(response)))
                    .collect(),
            ]);
        }
        self.dice.shuffle(&mut groups);
        let mut columns = groups.concat();
        if self.dice.one_in(3) {
            columns.insert(
                0,
                [String::new()].into_iter().chain((0..places.len()).map(|row| row.to_string())).collect(),
            );
        }
        self.add_columns(&columns);
    }

    /// The columns of each response side by side, with one axis or one each; or all that on its side.
    fn wide(&mut self) {
        let has_one_axis = !self.dice.one_in(3);
        let traces = self.traces();
        let mut columns = Vec::new();
        for response in 0..self.channel.responses.len() {
            let places = self.places(response);
            if response == 0 || !has_one_axis {
                columns.push(self.axis_column(&places));
            }
            for (name, factor) in &traces {
                columns.extend(self.value_columns(&format!("{name} pos{}", response + 1), *factor, &places));
            }
        }
        if self.dice.one_in(4) { self.sheet.rows = columns } else { self.add_columns(&columns) }
    }

    /// A block with its own header for each trace of each response.
    fn stacked(&mut self) {
        let traces = self.traces();
        let has_settings = self.dice.one_in(2);
        for response in 0..self.channel.responses.len() {
            let places = self.places(response);
            for (name, factor) in &traces {
                if has_settings {
                    self.sheet.rows.extend(
                        [
                            ["Sweep".to_owned(), format!("{}", response + 1)],
                            ["IFBW".to_owned(), "1000".to_owned()],
                        ]
                        .map(Vec::from),
                    );
                }
                let columns =
                    [vec![self.axis_column(&places)], self.value_columns(name, *factor, &places)].concat();
                self.add_columns(&columns);
            }
        }
    }

    /// A row for each response: a column for each point, or a list in one cell.
    fn by_rows(&mut self) {
        let responses = 0..self.channel.responses.len();
        let is_listed = self.dice.one_in(3);
        let first_number = self.dice.below(2);
        let mut groups: Vec<Vec<Vec<String>>> = Vec::new();
        for (name, factor) in self.traces() {
            let stem = if self.channel.is_swept { format!("{name} tone") } else { format!("{name} cir") };
            let of_point = |point: usize| {
                self.value_columns(
                    stem.trim(),
                    factor,
                    &Vec::from_iter(responses.clone().map(|response| (response, point))),
                )
            };
            let by_point = Vec::from_iter((0..self.points.len()).map(of_point));
            let mut columns = Vec::new();
            for part in 0..self.parts.len() {
                let numbered = by_point.iter().enumerate().map(|(point, columns)| {
                    let title = format!("{}_{}", columns[part][0], point + first_number);
                    [title].into_iter().chain(columns[part][1..].iter().cloned()).collect::<Vec<_>>()
                });
                let list = |row: usize| {
                    format!(
                        "[{}]",
                        Vec::from_iter(by_point.iter().map(|columns| columns[part][row].as_str())).join(", ")
                    )
                };
                if is_listed {
                    columns.push(
                        [by_point[0][part][0].clone()]
                            .into_iter()
                            .chain((1..=responses.len()).map(list))
                            .collect(),
                    );
                } else {
                    columns.extend(numbered);
                }
            }
            if self.dice.one_in(2) {
                self.dice.shuffle(&mut columns);
            }
            groups.push(columns);
        }
        for (name, cell) in self.labels() {
            groups.push(vec![[name.to_owned()].into_iter().chain(responses.clone().map(cell)).collect()]);
        }
        self.dice.shuffle(&mut groups);
        self.sheet.needs_axis = true;
        self.add_columns(&groups.concat());
    }

    fn text(&mut self) -> String {
        let separator = self.dice.pick(&[",", ";", "\t", "|", ", "]);
        let has_lists = self.sheet.rows.iter().flatten().any(|cell| cell.starts_with('['));
        let has_decimal_commas = separator == ";" && !has_lists && self.dice.one_in(2);
        let quotes_all = self.dice.one_in(5);
        let cell =
            |cell: &String| match if has_decimal_commas { cell.replace('.', ",") } else { cell.clone() } {
                cell if quotes_all || cell.starts_with('[') => format!("\"{cell}\""),
                cell => cell,
            };
        let line_end = self.dice.pick(&["\n", "\r\n"]);
        let trailer = if self.dice.one_in(5) { separator } else { "" };
        let title = self.dice.pick(&["", "Office, second floor\n\n", "# made by hand\n", "\u{feff}"]);
        let footer = self.dice.pick(&["", "\n", "End of data\n"]);
        let lines = self
            .sheet
            .rows
            .iter()
            .map(|row| Vec::from_iter(row.iter().map(cell)).join(separator) + trailer + line_end);
        format!("{title}{}{footer}", String::from_iter(lines))
    }
}

fn written(channel: &Channel, mut dice: Dice) -> (String, Sheet) {
    const NAMES: [(&str, Option<&str>); 5] = [
        ("H", None),
        ("S21", None),
        ("S21", Some("S11")),
        ("S21", Some("S21 raw")),
        ("H", Some("H smoothed")),
    ];
    let parts = if channel.has_phase { dice.pick(&WITH_PHASE) } else { dice.pick(&WITHOUT_PHASE) };
    let axis = if channel.is_swept { dice.pick(&FREQUENCIES) } else { dice.pick(&DELAYS) };
    let names = dice.pick(&NAMES);
    let mut points = Vec::from_iter(0..channel.axis.len());
    if dice.one_in(6) {
        points.reverse();
    }
    let mut writer = Writer { channel, dice, parts, axis, names, points, sheet: Sheet::default() };
    match writer.dice.below(4) {
        0 => writer.long(),
        1 => writer.wide(),
        2 => writer.stacked(),
        _ => writer.by_rows(),
    }
    (writer.text(), writer.sheet)
}

/// What differs from the channel. Twelve digits are written, and decibels lose two of them.
fn difference(recording: &Recording, channel: &Channel, sheet: &Sheet) -> Option<String> {
    const TOLERANCE: f64 = 1e-8;
    let (axis, is_swept) = match &recording.ensemble {
        Ensemble::Sweeps(sweeps) => (sweeps.frequency_hz().to_vec(), true),
        Ensemble::ImpulseResponses(cir) => (cir.delay_s().to_vec(), false),
    };
    let last = channel.axis[channel.axis.len() - 1];
    let values = recording.ensemble.responses().as_slice();
    let expected = channel.responses.concat();
    if is_swept != channel.is_swept
        || axis.len() != channel.axis.len()
        || axis.iter().zip(&channel.axis).any(|(got, wanted)| (got - wanted).abs() > TOLERANCE * last)
    {
        Some(format!("the axis is {}", recording.ensemble.describe_axis()))
    } else if values.len() != expected.len()
        || values.iter().zip(&expected).any(|(got, wanted)| (got - wanted).norm() > TOLERANCE * wanted.norm())
    {
        Some(format!(
            "{} values from {} for {} from {}",
            values.len(),
            values[0],
            expected.len(),
            expected[0]
        ))
    } else {
        sheet
            .labels
            .iter()
            .find(|name| recording.labels.get(name).is_err())
            .map(|name| format!("the label {name} is lost"))
    }
}

#[test]
fn a_known_channel_reads_right_in_any_layout() {
    let setting = |name: &str| std::env::var(name).ok().and_then(|value| value.parse::<u32>().ok());
    let config = ProptestConfig {
        cases: setting("UWB_LAYOUTS").unwrap_or(1500),
        rng_seed: RngSeed::Fixed(setting("UWB_SEED").unwrap_or(1).into()),
        failure_persistence: None,
        max_shrink_iters: 600,
        ..Default::default()
    };
    let outcome = TestRunner::new(config).run(&prop::array::uniform32(any::<u32>()), |rolls| {
        // The shuffles of long rows need more choices than shrink well.
        let more = (0..1024u32).map(|index| rolls[index as usize % 32].wrapping_mul(2 * index + 1) >> 7);
        let mut dice = Dice(Vec::from_iter(rolls.into_iter().chain(more)).into_iter());
        let channel = channel(&mut dice);
        let (text, sheet) = written(&channel, dice);
        let set = |options: &mut ReadOptions| match channel.axis[..] {
            [first, .., last] if sheet.needs_axis && channel.is_swept => {
                options.band_hz = Some((first, last))
            }
            [first, second, ..] if sheet.needs_axis => options.sample_period_s = Some(second - first),
            _ => {}
        };
        let fault = match read_with("a.csv", &text, set) {
            Ok(_) if sheet.has_unknown_unit => Some("an unknown unit was taken".to_owned()),
            Ok(recording) => difference(&recording, &channel, &sheet),
            Err(error) => Some(error.to_string())
                .filter(|message| !(sheet.has_unknown_unit && message.contains("not understood as a unit"))),
        };
        let start = || {
            String::from_iter(
                text.lines().take(7).map(|line| String::from_iter(line.chars().take(240)) + "\n"),
            )
        };
        fault.map_or(Ok(()), |fault| Err(TestCaseError::fail(format!("{fault}\n{}", start()))))
    });
    if let Err(proptest::test_runner::TestError::Fail(reason, _)) = &outcome {
        panic!("{reason}");
    }
    outcome.unwrap();
}
