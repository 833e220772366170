//! The account of everything in a file that holds numbers.
//!
//! A parser cannot hand on an array, a trace or a column without an [`Entry`], and an entry counts
//! as left out, with a warning, until some later step gives it a role.

use std::collections::HashMap;
use std::fmt;

use serde::Serialize;
use uwb_core::Note;

use crate::error::listed;

/// What became of a column, a block, a sheet or a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// The values of the responses.
    Data,
    /// Their frequencies or delays.
    Axis,
    /// A value for each response.
    Label,
    /// Something about the whole file, such as its carrier.
    Setting,
    /// Not used.
    LeftOut,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Data => "data",
            Self::Axis => "axis",
            Self::Label => "label",
            Self::Setting => "setting",
            Self::LeftOut => "left out",
        })
    }
}

/// Something in a file that holds numbers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Item {
    /// Its name, or its place if it has none.
    pub name: String,
    /// Its size, in words.
    pub size: String,
    /// What became of it.
    pub role: Role,
    /// Why.
    pub reason: String,
}

/// An item's place in its ledger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Standing {
    /// Nothing has looked at it.
    Open,
    /// Left out, though it may be what the user wants.
    Doubted,
    Settled,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    items: Vec<(Item, Standing)>,
}

impl Ledger {
    pub(crate) fn enter(&mut self, name: impl Into<String>, size: impl Into<String>) -> Entry {
        let reason = "not chosen".to_owned();
        self.items.push((
            Item { name: name.into(), size: size.into(), role: Role::LeftOut, reason },
            Standing::Open,
        ));
        Entry(self.items.len() - 1)
    }

    pub(crate) fn assign(&mut self, entry: Entry, role: Role, reason: impl Into<String>) {
        self.set(entry, role, reason.into(), Standing::Settled);
    }

    /// Leaves out what is surely not wanted. That is listed among the steps.
    pub(crate) fn set_aside(&mut self, entry: Entry, reason: impl Into<String>) {
        self.assign(entry, Role::LeftOut, reason);
    }

    /// Leaves out what may be wanted. That is a warning.
    pub(crate) fn doubt(&mut self, entry: Entry, reason: impl Into<String>) {
        self.set(entry, Role::LeftOut, reason.into(), Standing::Doubted);
    }

    pub(crate) fn is_open(&self, entry: Entry) -> bool {
        self.items[entry.0].1 == Standing::Open
    }

    pub(crate) fn name(&self, entry: Entry) -> &str {
        &self.items[entry.0].0.name
    }

    /// Names all that is left out, with one note for each reason.
    pub(crate) fn report(&self, steps: &mut Vec<Note>, warnings: &mut Vec<Note>) {
        let mut reasons: Vec<((&str, bool), Vec<String>)> = Vec::new();
        let mut places = HashMap::new();
        for (item, standing) in self.items.iter().filter(|(item, _)| item.role == Role::LeftOut) {
            let key = (item.reason.as_str(), *standing == Standing::Settled);
            let place = *places.entry(key).or_insert_with(|| {
                reasons.push((key, Vec::new()));
                reasons.len() - 1
            });
            reasons[place].1.push(item.name.clone());
        }
        for ((reason, is_settled), names) in reasons {
            let note = Note::new("left_out", format!("Left out {}: {reason}.", listed(names)));
            if is_settled { steps.push(note) } else { warnings.push(note) }
        }
    }

    pub(crate) fn into_items(self) -> Vec<Item> {
        self.items.into_iter().map(|(item, _)| item).collect()
    }

    fn set(&mut self, entry: Entry, role: Role, reason: String, standing: Standing) {
        let (item, known) = &mut self.items[entry.0];
        item.role = role;
        item.reason = reason;
        *known = standing;
    }
}
