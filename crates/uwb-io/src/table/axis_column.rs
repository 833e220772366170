//! Which column of a table is its axis, and how the rows fall into responses.

use uwb_core::{Grid, Note};

use super::columns::Column;
use super::order::Order;
use super::{Table, settings};
use crate::Role;
use crate::axis::{self, FileAxis, counts_up, evident_domain};
use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::kinship::{is_coordinate, numbers_responses};
use crate::names::Domain;
use crate::options::{Flag, Request};

pub(super) struct Finder<'a> {
    pub(super) table: &'a Table,
    pub(super) contents: &'a mut Contents,
    pub(super) request: &'a Request<'a>,
    pub(super) has_header: bool,
}

type Found = (Option<FileAxis>, Order);

impl Finder<'_> {
    /// Takes the axis out of `columns`, if one of them is that.
    pub(super) fn take_axis(&mut self, columns: &mut Vec<Column>) -> Parsed<Found> {
        match self.named_axis(columns)? {
            Some(found) => Ok(found),
            None => self.unnamed_axis(columns),
        }
    }

    /// Of the columns named as a frequency or a time, the one that the responses run along.
    fn named_axis(&mut self, columns: &mut Vec<Column>) -> Parsed<Option<Found>> {
        let rank = |(index, column): (usize, &Column)| {
            let domain = column.domain()?;
            let values = Vec::from_iter(column.reals());
            let scaled = axis::scaled(&column.name, domain, &values, self.request);
            let is_clock = domain == Domain::Delay
                && scaled.is_ok_and(|scaled| scaled.is_none_or(|scaled| scaled.is_clock()));
            let is_in_turn = Order::of_repeating(&values, false).is_ok_and(|order| order.points > 1);
            Some((
                column.is_constant() && values.len() > 1,
                is_clock,
                !is_in_turn,
                domain != Domain::Frequency,
                index,
            ))
        };
        let Some((is_constant, .., index)) = columns.iter().enumerate().filter_map(rank).min() else {
            return Ok(None);
        };
        // A carrier that stands beside taps is no axis of single points.
        if is_constant && self.request.gives_axis() {
            return Ok(None);
        }
        let column = columns.remove(index);
        if let Some(flaw) = column.flaw {
            return Err(flaw);
        }
        let mut values = Vec::from_iter(column.reals());
        let domain = column.domain().unwrap_or(Domain::Frequency);
        if domain == Domain::Delay {
            self.undo_rounding(&mut values, column.name.per_second().unwrap_or(1.0));
        }
        let order = self.order(&values, domain, columns)?;
        let values = Vec::from_iter((0..order.points).map(|point| values[order.row(0, point)]));
        for twin in
            columns.extract_if(.., |other| other.domain() == Some(domain) && is_proportional(other, &column))
        {
            self.contents.ledger.assign(twin.entry, Role::Axis, "it repeats the axis");
        }
        Ok(Some((self.scaled(&column, domain, &values, "its name says so")?, order)))
    }

    /// A first column that runs as an axis does, a count of samples with a stated step, or no axis.
    fn unnamed_axis(&mut self, columns: &mut Vec<Column>) -> Parsed<Found> {
        /// With an axis among the options, a shorter column may rise by chance.
        const CHANCE_LENGTH: usize = 8;
        let rows = self.table.lines.len();
        let stated = settings::start_and_step_s(self.table).filter(|_| self.request.band_hz.is_none());
        let from_settings = |first: f64| {
            let grid =
                stated.and_then(|(start_s, step_s)| Grid::new(start_s + first * step_s, step_s, rows).ok());
            grid.map(|grid| FileAxis { domain: Domain::Delay, values: grid.to_vec() })
        };
        let none = |columns: &[Column]| {
            let points = points_of_counter(columns)
                .or_else(|| points_of_paragraphs(&self.table.lines))
                .unwrap_or(rows);
            Ok((from_settings(0.0).filter(|_| points == rows), Order::in_turn(rows, points)))
        };
        let numeric = columns.iter().filter(|column| column.is_numeric).count();
        let Some(index) = plain_axis(columns)
            .or(columns.iter().position(|column| column.is_numeric))
            .filter(|_| numeric > 1)
        else {
            return none(columns);
        };
        let first = &columns[index];
        let mut values = Vec::from_iter(first.reals());
        if evident_domain(&values) == Some(Domain::Delay) {
            self.undo_rounding(&mut values, 1.0);
        }
        let is_signal = first.is_named_as_values()
            || first.name.volts().is_some()
            || numbers_responses(&first.name) && !first.name.has(&["x"]);
        let order = Order::of_repeating(&values, false).ok().filter(|order| order.points > 1 || rows == 1);
        let Some(order) = order.filter(|_| {
            !is_signal
                && !is_coordinate(&first.name)
                && first.flaw.is_none()
                && first.stored_label().is_none()
        }) else {
            return none(columns);
        };
        values.truncate(order.points);
        let is_count = first.is_whole() && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        if is_count && order.count() == 1 && stated.is_some() && rows > 1 {
            self.contents.ledger.assign(
                columns.remove(index).entry,
                Role::Axis,
                "it counts the samples, and the settings give their step",
            );
            return Ok((from_settings(values[0]), order));
        }
        let is_evident = evident_domain(&values).is_some() && rows > 1 || self.request.axis_unit.is_some();
        let is_plausible = match self.has_header {
            true => {
                is_evident
                    || !self.request.gives_axis()
                        && (first.title.is_empty() || first.name.has(&["x", "stimulus"]))
            }
            false if order.count() > 1 => is_evident && order.points > 2,
            false if self.request.gives_axis() => {
                values.is_sorted()
                    && (rows > CHANCE_LENGTH || is_evident && rows > 2 && axis::is_even(&values))
            }
            false => values.is_sorted() || is_evident && rows > 2,
        };
        if !is_plausible || first.is_named_as_counter() && !(is_evident && first.name.has(&["unnamed"])) {
            return none(columns);
        }
        self.take_unnamed(columns.remove(index), &values, numeric - 1, order)
    }

    fn take_unnamed(&mut self, column: Column, values: &[f64], others: usize, order: Order) -> Parsed<Found> {
        /// So many columns beside a rising one may be the taps beside a time stamp.
        const TAPS: usize = 16;
        let domain = axis::guessed_domain(values, self.request)?;
        let may_be_stamps = others >= TAPS
            && domain != Some(Domain::Delay)
            && !counts_up(values)
            && self.request.axis.is_none();
        if may_be_stamps && self.request.sample_period_s.is_some() {
            let cause = "its first column rises, as time stamps beside rows of taps do, and as an axis beside columns of taps does";
            return Err(Problem::ambiguous(
                cause,
                "give --axis 1 if each row is a response, or --axis 0 if each column is",
            ));
        }
        let Some(domain) = domain else {
            if column.is_whole() && counts_up(values) {
                self.contents.ledger.set_aside(column.entry, "it counts the rows");
            } else {
                self.contents.ledger.doubt(
                    column.entry,
                    "it rises as an axis does, but has no name. --axis-unit gives its unit",
                );
            }
            return Ok((None, order));
        };
        if may_be_stamps && (others > values.len() || !axis::is_even(values)) {
            let message = "The first column has no name, and was taken for frequency. If each row is a response, give --axis 1.";
            self.contents.warnings.push(Note::new("axis_guessed", message));
        }
        Ok((self.scaled(&column, domain, values, "it comes first, and runs as an axis does")?, order))
    }

    fn scaled(
        &mut self,
        column: &Column,
        domain: Domain,
        values: &[f64],
        reason: &str,
    ) -> Parsed<Option<FileAxis>> {
        // Of a column that is not named as an axis, the words in brackets need be no unit.
        let name = if column.domain().is_some() { column.name.clone() } else { Default::default() };
        let Some(scaled) = axis::scaled(&name, domain, values, self.request)? else {
            self.contents.ledger.doubt(
                column.entry,
                "it has no unit of time, and its steps are too long for seconds. --axis-unit gives one",
            );
            return Ok(None);
        };
        if scaled.is_as_asked {
            self.request.honour(Flag::AxisUnit);
        }
        self.contents.warnings.extend(scaled.guess);
        self.contents.ledger.assign(column.entry, Role::Axis, reason);
        Ok(Some(scaled.axis))
    }

    /// Oscilloscopes print too few digits to tell their samples' times apart, but state the step.
    fn undo_rounding(&mut self, times: &mut [f64], per_second: f64) {
        /// How far the printed span may be from the stated one.
        const TOLERANCE: f64 = 0.01;
        let Some((_, step_s)) = settings::start_and_step_s(self.table) else { return };
        let (first, step) = (times[0], step_s * per_second);
        let span = (times[times.len() - 1] - first) / (step * (times.len() - 1) as f64);
        if times.is_sorted()
            && !axis::is_even(times)
            && (span - 1.0).abs() < TOLERANCE
            && !times.is_sorted_by(|a, b| a < b)
        {
            times.iter_mut().enumerate().for_each(|(index, time)| *time = first + index as f64 * step);
            let message = "The printed times are too coarse, and the step in the settings was taken.";
            self.contents.steps.push(Note::new("stated_step", message));
        }
    }

    fn order(&self, values: &[f64], domain: Domain, others: &[Column]) -> Parsed<Order> {
        let row = match Order::of_repeating(values, false) {
            Ok(order) => return Ok(order),
            Err(row) => row,
        };
        let is_label =
            |order: &Order| others.iter().any(|other| other.is_steady(order) && !other.is_constant());
        if let Some(order) = Order::of_interleaved(values).filter(is_label) {
            return Ok(order);
        }
        // Segments meet at a few points. Where most come again, the rows are of several sweeps.
        let repeats = values.windows(2).filter(|pair| pair[0] == pair[1]).count();
        let is_segmented = domain == Domain::Frequency && 3 * repeats < values.len();
        let problem = match Order::of_repeating(values, true) {
            Ok(order) if is_segmented && self.request.merge_repeats => return Ok(order),
            Ok(_) if is_segmented => Problem::unsupported(
                "this frequency is the same as the one before",
                "if segments of one sweep meet here, --resample averages them",
            ),
            _ => Problem::unsupported(
                "the frequency or delay here neither moves on nor repeats that of a whole earlier response",
                "give every response the same points, in order, and a column that says which it is; the last may be cut off",
            ),
        };
        Err(problem.at_line(self.table.lines[row]))
    }
}

fn is_proportional(column: &Column, other: &Column) -> bool {
    /// Two units of one axis may be printed with different digits.
    const ROUNDING: f64 = 1e-4;
    let sum = |column: &Column| column.reals().map(f64::abs).sum::<f64>();
    let ratio = sum(column) / sum(other);
    ratio > 0.0
        && column
            .reals()
            .zip(other.reals())
            .all(|(own, other)| (own - ratio * other).abs() <= ROUNDING * own.abs())
}

/// With no axis, the points of a response: the period of a count of taps, or the length of a label's runs.
fn points_of_counter(columns: &[Column]) -> Option<usize> {
    let period = |column: &Column| {
        let order = Order::of_repeating(&Vec::from_iter(column.reals()), false).ok()?;
        (column.is_named_as_counter() && column.is_whole() && order.points > 1 && order.count() > 1)
            .then_some(order.points)
    };
    let run = |column: &Column| {
        let points = column.cells.iter().position(|cell| *cell != column.cells[0])?;
        let is_label = !column.is_numeric
            || column.is_named_as_counter()
            || is_coordinate(&column.name)
            || numbers_responses(&column.name) && column.is_whole();
        let is_even = column.cells.len().is_multiple_of(points)
            && column.is_steady(&Order::in_turn(column.cells.len(), points));
        (is_label && points > 1 && is_even && columns.iter().any(Column::is_named_as_values))
            .then_some(points)
    };
    columns.iter().find_map(period).or_else(|| columns.iter().filter_map(run).min())
}

/// The length of the runs of lines, if empty lines part them into runs that are all of one length.
fn points_of_paragraphs(lines: &[usize]) -> Option<usize> {
    let mut lengths = lines.chunk_by(|line, next| *next == line + 1).map(<[usize]>::len);
    lengths.next().filter(|&first| first > 1 && lengths.all(|length| length == first))
}

/// The first column with no telling name that is plainly frequencies or delays: even, and too large or
/// too small for anything else. Positions or a count of the rows may stand before it.
fn plain_axis(columns: &[Column]) -> Option<usize> {
    /// Fewer values may be even by chance; and an axis is not found further in.
    const LEAST_POINTS: usize = 4;
    let is_plain = |column: &Column| {
        let values = Vec::from_iter(column.reals());
        let axis = Order::of_repeating(&values, false).map_or(&[][..], |order| &values[..order.points]);
        axis.len() >= LEAST_POINTS
            && axis::is_even(axis)
            && evident_domain(axis).is_some()
            && !column.is_named_as_values()
    };
    columns.iter().take(LEAST_POINTS.min(columns.len().saturating_sub(1))).position(is_plain)
}
