//! The rows of a table, or of bare lists, as links.

use std::path::Path;

use uwb_core::{Note, check};
use uwb_io::{Label, Place, Table};

use super::columns::{has_word, is_measured};
use super::repeats::{Repeats, Verdict, grouped, judge, merged};
use super::{Link, Survey};
use crate::Error;

/// Columns that tell apart the links of one distance.
#[rustfmt::skip]
const NODE_WORDS: &[&str] = &[
    "link", "id", "tx", "rx", "tag", "anchor", "node", "position", "pos", "location", "site", "room", "los", "nlos", "class",
];

impl Survey {
    /// Adds a link for each row, or for each set of rows that repeat one link; or, for a table
    /// measured at one known distance, one for all. Several rows give the mean of their decibels.
    /// Values that are not finite are left out, with a warning.
    ///
    /// # Errors
    /// Fails if a column cannot be found or holds text, a unit is not understood, or a distance is not positive.
    pub fn add_table(&mut self, path: &Path, table: &Table, distance_m: Option<f64>) -> Result<(), Error> {
        let label = path.display().to_string();
        if table.lines().is_empty() {
            self.warn("empty_file", format!("{label} has no data rows, and was left out."));
            return Ok(());
        }
        self.warnings.extend(
            table.warnings().iter().map(|note| Note::new(&note.code, format!("{label}: {}", note.message))),
        );
        if table.footer_note().is_some() {
            self.note("footer", "Left out the lines under the data.".to_owned());
        }
        let losses = self.losses_db(table)?;
        let mut taken = losses.columns;
        let distances_m = match distance_m {
            Some(distance_m) => vec![distance_m; losses.values.len()],
            None => {
                let distances = self.distances_m(table, &taken)?;
                taken.extend(distances.columns);
                distances.values
            }
        };
        let rows = Vec::from_iter(
            (0..distances_m.len())
                .filter(|&row| distances_m[row].is_finite() && losses.values[row].is_finite()),
        );
        if rows.len() < distances_m.len() {
            self.warn(
                "not_finite",
                format!(
                    "{label}: left out {} rows with an empty or infinite value.",
                    distances_m.len() - rows.len()
                ),
            );
        }
        if let Some(&row) = rows.iter().find(|&&row| distances_m[row] <= 0.0) {
            let place = Some(Place::Line(table.lines()[row]));
            let cause = format!("the distance is {}", distances_m[row]);
            return Err(
                uwb_io::Error::malformed(path, place, cause, "the law needs positive distances").into()
            );
        }
        let link = |&row: &usize| {
            Link::new(format!("{label}:{}", table.lines()[row]), distances_m[row], losses.values[row])
        };
        let links = Vec::from_iter(rows.iter().map(link));
        if distance_m.is_some() && !links.is_empty() && self.repeats == Repeats::ByScatter {
            self.links.push(Link { label, ..merged(&links, &Vec::from_iter(0..links.len())) });
            self.note(
                "file_means",
                "Each file gives one point: the mean of its values in decibels, at the distance in its name."
                    .to_owned(),
            );
        } else {
            let groups = self.groups(table, &rows, &links, &mut taken)?;
            self.links.extend(groups.iter().map(|group| merged(&links, group)));
        }
        let unused = table.numeric_columns().into_iter().filter(|column| !taken.contains(column));
        let unused = Vec::from_iter(unused.map(|column| format!("{column} {:?}", table.header()[column])));
        if !unused.is_empty() {
            self.note("left_out", format!("Left out the columns {}.", unused.join(", ")));
        }
        Ok(())
    }

    /// The indices among `links` of each set of repeats. `rows` are the links' rows in the table.
    fn groups(
        &mut self,
        table: &Table,
        rows: &[usize],
        links: &[Link],
        taken: &mut Vec<usize>,
    ) -> Result<Vec<Vec<usize>>, Error> {
        let by = |columns: &[usize], with_distance: bool| {
            let labels = Vec::from_iter(columns.iter().map(|&column| table.label(column)));
            let key = |(link, &row): (&Link, &usize)| {
                format!(
                    "{:?} {:?}",
                    with_distance.then_some(link.distance_m),
                    Vec::from_iter(labels.iter().map(|label| label.text(row)))
                )
            };
            grouped(links.iter().zip(rows).map(key))
        };
        let singly = || Vec::from_iter((0..links.len()).map(|link| vec![link]));
        let groups = match &self.repeats {
            Repeats::None => return Ok(singly()),
            Repeats::AtOneDistance => by(&[], true),
            Repeats::Column(name) => {
                let column = table.column(name)?;
                taken.push(column);
                by(&[column], false)
            }
            Repeats::ByScatter => {
                // A column that is new in most rows counts them, whatever its name.
                let names_nodes = |&column: &usize| {
                    has_word(table, column, NODE_WORDS)
                        && !is_measured(table, column)
                        && 2 * by(&[column], true).len() <= links.len()
                };
                let nodes = Vec::from_iter(
                    (0..table.header().len()).filter(|column| !taken.contains(column)).filter(names_nodes),
                );
                let groups = by(&nodes, true);
                if !self.are_repeats(links, &groups) {
                    return Ok(singly());
                }
                taken.extend(nodes);
                groups
            }
        };
        self.note_means(links.len(), groups.len());
        Ok(groups)
    }

    /// Adds a link for each loss, or for each set that repeats one link: those with one value in `links`,
    /// or else as [`Survey::repeats`] says. Values that are not finite are left out, with a warning.
    ///
    /// # Errors
    /// Fails for lists of different lengths, a distance that is not positive, and repeats by a column.
    pub fn add_losses(
        &mut self,
        distances_m: &[f64],
        losses_db: &[f64],
        links: Option<&Label>,
    ) -> Result<(), Error> {
        check::length("losses", losses_db.len(), distances_m.len())?;
        links.map(|links| check::length("links", links.len(), distances_m.len())).transpose()?;
        let is_finite = |&row: &usize| distances_m[row].is_finite() && losses_db[row].is_finite();
        let rows = Vec::from_iter((0..distances_m.len()).filter(is_finite));
        if rows.len() < distances_m.len() {
            let left_out = distances_m.len() - rows.len();
            self.warn("not_finite", format!("Left out {left_out} rows with an empty or infinite value."));
        }
        let link = |&row: &usize| {
            Ok(Link::new(
                format!("row {row}"),
                check::positive("a distance", distances_m[row])?,
                losses_db[row],
            ))
        };
        let all = rows.iter().map(link).collect::<Result<Vec<Link>, Error>>()?;
        let by_distance = || grouped(all.iter().map(|link| format!("{:?}", link.distance_m)));
        let groups = match (links, &self.repeats) {
            (Some(links), _) => Some(grouped(rows.iter().map(|&row| links.text(row)))),
            (None, Repeats::None) => None,
            (None, Repeats::AtOneDistance) => Some(by_distance()),
            (None, Repeats::ByScatter) => Some(by_distance()).filter(|groups| self.are_repeats(&all, groups)),
            (None, Repeats::Column(_)) => {
                return Err(Error::usage("bare losses have no columns: give the link of each"));
            }
        };
        match groups {
            Some(groups) => {
                self.note_means(all.len(), groups.len());
                self.links.extend(groups.iter().map(|group| merged(&all, group)));
            }
            None => self.links.extend(all),
        }
        Ok(())
    }

    /// Whether the scatter shows these groups to be repeats. It warns unless the rows are independent.
    fn are_repeats(&mut self, links: &[Link], groups: &[Vec<usize>]) -> bool {
        let verdict = judge(links, groups);
        let (code, message) = match verdict {
            Verdict::Independent => return false,
            Verdict::Related => (
                "related_rows",
                "Rows at one distance share part of their shadowing, so the intervals are too narrow. If they repeat a link, give --link.",
            ),
            Verdict::Repeats => (
                "repeats",
                "Rows at one distance scatter less than the distances do about the law, and were taken for repeats of one link. --link says otherwise.",
            ),
        };
        self.warn(code, message.to_owned());
        verdict == Verdict::Repeats
    }

    fn note_means(&mut self, rows: usize, links: usize) {
        self.note(
            "link_means",
            format!("The {rows} rows give {links} links, each with the mean of its values in decibels."),
        );
    }
}
