//! Which columns of a table hold values, which are labels, and which are neither.

use std::collections::HashSet;

use uwb_core::Note;

use super::axis_column::Finder;
use super::columns::Column;
use super::order::Order;
use super::{Table, header};
use crate::axis::{FileAxis, counts_up, evident_domain, is_monotonic};
use crate::contents::Contents;
use crate::error::Parsed;
use crate::kinship::is_coordinate;
use crate::ledger::Ledger;
use crate::names::{Domain, Part};
use crate::options::Request;
use crate::{Labels, Role};

/// Columns that share an axis, once that and the labels are taken out.
pub(super) struct Section<'a> {
    pub(super) axis: Option<FileAxis>,
    pub(super) order: Order,
    pub(super) labels: Labels,
    pub(super) values: Vec<Column<'a>>,
    /// Whether a name of a column means anything: a title or a comment can pass for a header.
    pub(super) has_header: bool,
}

/// Cuts where a table has a second axis with traces of its own beside the first.
pub(super) fn side_by_side(columns: Vec<Column>) -> Vec<Vec<Column>> {
    let is_values = |column: &Column| column.is_numeric && column.domain().is_none();
    let last_values = columns.iter().rposition(is_values);
    let mut sections = Vec::new();
    let mut section = Vec::new();
    let mut domain = None;
    let mut has_values = false;
    for (index, column) in columns.into_iter().enumerate() {
        let values = Vec::from_iter(column.domain().iter().flat_map(|_| column.reals()));
        let own = column.domain().filter(|_| values.len() > 1 && is_monotonic(&values));
        // A clock that runs beside a sweep is no second axis.
        let is_clock = || {
            own == Some(Domain::Delay)
                && !column.name.has(&["delay", "tau", "ns", "ps"])
                && evident_domain(&values) != own
        };
        if own.is_some() && has_values && Some(index) < last_values && (own == domain || !is_clock()) {
            sections.push(std::mem::take(&mut section));
            (domain, has_values) = (None, false);
        }
        has_values |= domain.is_some() && is_values(&column);
        domain = domain.or(own);
        section.push(column);
    }
    sections.push(section);
    sections
}

impl<'a> Section<'a> {
    pub(super) fn of(
        mut columns: Vec<Column<'a>>,
        table: &Table,
        contents: &mut Contents,
        request: &Request,
    ) -> Parsed<Self> {
        for column in
            columns.extract_if(.., |column| request.columns.is_some() && header::is_skipped(&column.title))
        {
            contents.ledger.set_aside(column.entry, "--columns says skip");
        }
        let has_header = columns.iter().any(|column| {
            let is_named =
                column.name.part().is_some() || column.name.parameter.is_some() || column.domain().is_some();
            column.is_numeric && (is_named || column.is_named_as_counter() || column.name.volts().is_some())
        });
        let (axis, order) = Finder { table, contents, request, has_header }.take_axis(&mut columns)?;
        if axis.is_none() && order.count() > 1 {
            let message =
                format!("A count, a label or empty lines part the rows into {} responses.", order.count());
            contents.steps.push(Note::new("responses", message));
        }
        let mut section = Self { axis, order, labels: Labels::default(), values: Vec::new(), has_header };
        let judge = Judge::new(&columns, &section, table.has_header());
        let verdicts = judge.verdicts();
        columns
            .into_iter()
            .zip(verdicts)
            .for_each(|(column, verdict)| section.place(column, verdict, &mut contents.ledger));
        Ok(section)
    }

    fn place(&mut self, column: Column<'a>, verdict: Verdict, ledger: &mut Ledger) {
        match verdict {
            Verdict::Values => self.values.push(column),
            Verdict::Label => {
                let title = column.stored_label().unwrap_or(&column.title);
                self.labels.insert(
                    if title.is_empty() { ledger.name(column.entry) } else { title },
                    column.label(&self.order),
                );
                ledger.assign(column.entry, Role::Label, "it keeps one value all through each response");
            }
            Verdict::Counter => ledger.set_aside(column.entry, "it counts the rows or the responses"),
            Verdict::Text => ledger.set_aside(column.entry, "it is text that changes along the responses"),
            Verdict::Stray => ledger.doubt(
                column.entry,
                "it changes along the responses, but does not hold their values. --columns names it",
            ),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Values,
    Label,
    Counter,
    Text,
    Stray,
}

struct Judge<'a> {
    columns: &'a [Column<'a>],
    section: &'a Section<'a>,
    has_titles: bool,
    /// Whether each column keeps one value all through each response.
    steady: Vec<bool>,
}

impl<'a> Judge<'a> {
    fn new(columns: &'a [Column<'a>], section: &'a Section<'a>, has_titles: bool) -> Self {
        Self {
            columns,
            section,
            has_titles,
            steady: columns.iter().map(|column| column.is_steady(&section.order)).collect(),
        }
    }

    fn verdicts(&self) -> Vec<Verdict> {
        let all = 0..self.columns.len();
        let candidates = Vec::from_iter(all.clone().filter(|&index| self.is_candidate(index)));
        let has_moving_level =
            candidates.iter().any(|&index| !self.steady[index] && !self.columns[index].member().is_phase());
        let mut evident = Vec::from_iter(
            candidates.iter().copied().filter(|&index| self.is_evident(index, has_moving_level)),
        );
        if evident.is_empty() {
            // Then names such as "distance 2", "T1" or "sample 3" are those of traces.
            let moves = |&index: &usize| {
                let column = &self.columns[index];
                column.is_numeric
                    && !self.steady[index]
                    && column.stored_label().is_none()
                    && !counts_up(&Vec::from_iter(column.reals()))
            };
            evident = all.clone().filter(moves).collect();
        }
        // A dead channel is a channel, and so is the filler of a pair. If nothing moves, the last columns are the values.
        let kin_of =
            if evident.is_empty() { &candidates[candidates.len().saturating_sub(1)..] } else { &evident };
        let kin: HashSet<String> = kin_of.iter().map(|&index| self.columns[index].name.bare()).collect();
        let is_single = self.section.order.count() == 1;
        let is_kin = |&index: &usize| {
            if self.has_titles {
                kin.contains(&self.columns[index].name.bare()) || evident.is_empty() && is_single
            } else {
                is_single || evident.is_empty()
            }
        };
        let values: HashSet<usize> =
            candidates.iter().copied().filter(is_kin).chain(evident.iter().copied()).collect();
        all.map(|index| if values.contains(&index) { Verdict::Values } else { self.other_than_values(index) })
            .collect()
    }

    /// Whether nothing marks a column as other than values.
    fn is_candidate(&self, index: usize) -> bool {
        let column = &self.columns[index];
        let is_level = column.is_named_as_values() && !column.member().is_phase() && !self.steady[index];
        column.is_numeric
            && column.stored_label().is_none()
            && column.domain().is_none()
            && (is_level || !is_coordinate(&column.name))
            && !self.is_counter(index)
            && !self.is_direction(index)
    }

    /// Whether a candidate moves along the responses, or is named as their values and not as a setting.
    fn is_evident(&self, index: usize, has_moving_level: bool) -> bool {
        const SETTINGS: &[&str] =
            &["power", "pwr", "tx", "rx", "gain", "level", "rssi", "snr", "attenuation", "atten", "bias"];
        let column = &self.columns[index];
        let is_setting = has_moving_level && column.name.has(SETTINGS);
        !self.steady[index] || column.name.parameter.is_some() || !column.member().is_unnamed() && !is_setting
    }

    fn is_counter(&self, index: usize) -> bool {
        let column = &self.columns[index];
        let is_named = column.is_named_as_counter() || self.has_titles && column.title.is_empty();
        let may_count = column.title == "i"
            || !self.has_titles && self.section.axis.is_some() && index == 0 && column.cells.len() > 8;
        column.is_numeric
            && (is_named && column.name.parameter.is_none() && column.is_whole()
                || may_count && counts_up(&Vec::from_iter(column.reals())))
    }

    /// Whether a column is an angle that stays the same along each response, and so no phase.
    fn is_direction(&self, index: usize) -> bool {
        let name = &self.columns[index].name;
        let order = &self.section.order;
        let follows_level = index > 0
            && matches!(self.columns[index - 1].name.part(), Some(Part::Decibels | Part::Magnitude));
        let is_named_as_phase =
            name.parameter.is_some() || name.has(&["phase", "pha", "phs", "ph", "fase", "arg"]);
        let is_in_place =
            follows_level && !name.has(&["phi", "theta"]) && (order.count() == 1 || order.points == 1);
        self.steady[index] && self.columns[index].member().is_phase() && !is_named_as_phase && !is_in_place
    }

    fn other_than_values(&self, index: usize) -> Verdict {
        let column = &self.columns[index];
        let order = &self.section.order;
        let counts_responses = || {
            counts_up(&Vec::from_iter(
                (0..order.count()).map(|response| column.cells[order.row(response, 0)].value().re),
            ))
        };
        match self.steady[index] {
            // Beside a bare matrix, text may label its rows.
            _ if !column.is_numeric && self.section.axis.is_none() && !self.section.has_header => {
                Verdict::Values
            }
            steady if self.is_counter(index) && (!steady || counts_responses()) => Verdict::Counter,
            true => Verdict::Label,
            false if column.is_numeric || column.is_named_as_values() => Verdict::Stray,
            false => Verdict::Text,
        }
    }
}
