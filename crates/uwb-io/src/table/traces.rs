//! Tables as traces along their axes.

use std::sync::Arc;

use uwb_core::{Complex64, Note};

use super::columns::{Column, columns};
use super::order::Order;
use super::roles::{self, Section};
use super::{Table, line_range, settings, turned};
use crate::axis::FileAxis;
use crate::contents::{Contents, Trace};
use crate::error::{Parsed, Problem};
use crate::kinship::{mark, numbers_responses};
use crate::ledger::Entry;
use crate::names::{Domain, Name, is_reflection};
use crate::options::{Flag, Request};
use crate::pairing::{self, Member, Paired};
use crate::values::{Form, Scale, asked_pairs, guess_pair, look_like_decibels};
use crate::{Array, Labels, Pairs, Role};

const RAY_COLUMNS: [&str; 3] = ["delay_s", "gain_re", "gain_im"];

/// A column of values, response after response.
struct Series {
    numbers: Vec<Complex64>,
    labels: Arc<Labels>,
    /// The title of its block.
    title: String,
    entry: Entry,
    flaw: Option<Problem>,
}

/// The columns, of any block, that lie on one axis. A magnitude in one block may have its phase in the next.
struct Pool {
    axis: Option<Arc<FileAxis>>,
    shape: [usize; 2],
    /// What the titles of its blocks mark it as.
    mark: Option<&'static str>,
    members: Vec<Member>,
    series: Vec<Series>,
}

pub(super) fn no_rows() -> Problem {
    Problem::unsupported(
        "it has no rows of numbers",
        "give a table with a column of frequencies or delays, and the values beside it",
    )
}

pub(super) fn contents(mut tables: Vec<Table>, request: &Request) -> Parsed<Contents> {
    tables.retain(|table| !table.lines.is_empty());
    let tables = Vec::from_iter(tables.into_iter().map(turned::upright));
    let mut contents = Contents::of("table");
    let first = tables.first().ok_or_else(no_rows)?;
    settings::read_own(first, &mut contents);
    if first.header.ends_with(&RAY_COLUMNS.map(str::to_owned)) {
        for column in columns(first, "", &mut Default::default()) {
            column.flaw.clone().map_or(Ok(()), Err)?;
            contents.add_array(&column.title, Array::real(&Vec::from_iter(column.reals())));
        }
        return Ok(contents);
    }
    add_traces(&tables, &mut contents, request)?;
    Ok(contents)
}

pub(super) fn add_traces(tables: &[Table], contents: &mut Contents, request: &Request) -> Parsed<()> {
    let mut sections = Vec::new();
    for table in tables {
        account_for_the_surroundings(table, contents);
        let lines = line_range(table.lines[0], table.lines[table.lines.len() - 1]);
        let place = if tables.len() > 1 { format!(" ({lines})") } else { String::new() };
        let mut columns = columns(table, &place, &mut contents.ledger);
        name_by_format(&mut columns, table);
        let parameters = settings::parameters(table);
        let side_by_side = roles::side_by_side(columns);
        let is_one_each = parameters.len() == side_by_side.len();
        for (index, columns) in side_by_side.into_iter().enumerate() {
            let parameters = if is_one_each { vec![parameters[index].clone()] } else { parameters.clone() };
            sections.push((Section::of(columns, table, contents, request)?, table, parameters));
        }
    }
    if sections.iter().any(|(section, ..)| section.axis.is_some()) {
        for column in sections
            .extract_if(.., |(section, ..)| section.axis.is_none())
            .flat_map(|(section, ..)| section.values)
        {
            contents.ledger.doubt(column.entry, "its block has no axis, as others have");
        }
    }
    if let [(section, table, _)] = &sections[..]
        && is_matrix(section, table, contents, request)
    {
        return add_matrix(&section.values, contents);
    }
    // A title above the first block alone is that of the file.
    let have_titles = tables.len() > 1 && tables.iter().all(|table| !settings::title(table).is_empty());
    let mut pools: Vec<Pool> = Vec::new();
    for (section, table, parameters) in sections {
        let has_header = section.has_header;
        let title = if have_titles { settings::title(table) } else { "" };
        let mut pool = Pool::of(section, title, &parameters, contents);
        if let Some(paired) = pool.unnamed_pairs(has_header, contents, request)? {
            pool.add_to(contents, paired, request);
        } else if let Some(known) = pools
            .iter_mut()
            .find(|known| known.axis == pool.axis && known.shape == pool.shape && known.mark == pool.mark)
        {
            known.members.append(&mut pool.members);
            known.series.append(&mut pool.series);
        } else {
            pools.push(pool);
        }
    }
    for pool in pools {
        let paired = pairing::pair(&pool.members);
        pool.add_to(contents, paired, request);
    }
    contents.traces.sort_by_key(|trace| trace.entries[0]);
    if contents.traces.is_empty() {
        return Err(Problem::ambiguous(
            "none of its columns holds values beside the axis and the labels",
            "name the columns with --columns",
        ));
    }
    Ok(())
}

fn account_for_the_surroundings(table: &Table, contents: &mut Contents) {
    contents.steps.extend(table.footer_note());
    contents.warnings.extend_from_slice(&table.warnings);
    table.asides.iter().for_each(|aside| aside.enter(&mut contents.ledger));
}

/// An analyser may say in its settings what its one column of values holds.
fn name_by_format(columns: &mut [Column], table: &Table) {
    if let ([axis, values], Some(format)) = (columns, settings::format(table))
        && axis.domain() != Some(Domain::Delay)
        && values.name.part().is_none()
    {
        values.title = format!("{} ({format})", values.title);
        values.name = Name::new(&values.title);
    }
}

/// Whether columns with no axis are a matrix, whose rows are by default the responses, and not each a trace.
fn is_matrix(section: &Section, table: &Table, contents: &mut Contents, request: &Request) -> bool {
    let numeric = Vec::from_iter(section.values.iter().filter(|column| column.is_numeric));
    let rows = table.lines.len();
    if section.axis.is_some() || numeric.is_empty() {
        return false;
    }
    let are_traces = section.has_header
        || numeric.len() <= 2
        || request.pairs.is_some() && request.axis == Some(0)
        || numeric.iter().all(|column| numbers_responses(&column.name));
    let have_names = numeric.iter().all(|column| !column.name.words().is_empty()) && rows > numeric.len();
    if request.axis.is_none()
        && rows > 1
        && numeric.len() > 2
        && (have_names && !are_traces || are_traces && numeric.len() > rows)
    {
        let message = "Nothing says which way the table runs, and each column was taken for a trace. If each row is a response, give --axis 1.";
        contents.warnings.push(Note::new("axis_guessed", message));
    }
    let is_asked = request.axis == Some(1)
        && numeric.iter().all(|column| column.member().part == numeric[0].member().part);
    rows == 1 || is_asked || !(are_traces || have_names)
}

fn add_matrix(columns: &[Column], contents: &mut Contents) -> Parsed<()> {
    let rows = columns[0].cells.len();
    let (numeric, texts): (Vec<&Column>, Vec<&Column>) = columns.iter().partition(|column| column.is_numeric);
    for column in texts {
        let name = contents.ledger.name(column.entry).to_owned();
        contents.labels.insert(name, column.label(&Order::in_turn(rows, 1)));
        contents.ledger.assign(column.entry, Role::Label, "it is text, with one value for each row");
    }
    for column in &numeric {
        column.flaw.clone().map_or(Ok(()), Err)?;
        contents.ledger.assign(column.entry, Role::Data, "it is a column of the array");
    }
    let values =
        (0..rows).flat_map(|row| numeric.iter().map(move |column| column.cells[row].value())).collect();
    let is_complex = numeric.iter().any(|column| column.is_complex);
    let scale = Scale::of(&numeric[0].name);
    let variable = contents.add_array("", Array { shape: vec![rows, numeric.len()], values, is_complex });
    variable.unit = (scale != Scale::Unstated).then(|| numeric[0].title.clone());
    Ok(())
}

impl Pool {
    fn of(section: Section, title: &str, parameters: &[String], contents: &mut Contents) -> Self {
        let Section { axis, order, labels, values, .. } = section;
        let (values, texts): (Vec<Column>, Vec<Column>) =
            values.into_iter().partition(|column| column.is_numeric);
        texts.iter().for_each(|column| contents.ledger.set_aside(column.entry, "it is text"));
        let mut members = Vec::from_iter(values.iter().map(Column::member));
        pairing::read_letters(&mut members);
        // Among S1 to S30, S21 is the twenty-first.
        if members.iter().any(|member| member.name.parameter.is_none() && member.name.stem() == "s 1") {
            members.iter_mut().for_each(|member| member.name.parameter = None);
        }
        if !name_by_settings(&mut members, parameters)
            && parameters.iter().any(|parameter| is_reflection(parameter) != is_reflection(&parameters[0]))
        {
            contents.unplaced_parameters = parameters.to_vec();
        }
        let labels = Arc::new(labels);
        let series = |column: Column| Series {
            numbers: order.arranged(column.values()),
            labels: Arc::clone(&labels),
            title: title.to_owned(),
            entry: column.entry,
            flaw: column.flaw,
        };
        let shape = [order.count(), order.points];
        Self {
            axis: axis.map(Arc::new),
            shape,
            mark: mark(&Name::new(title)),
            members,
            series: values.into_iter().map(series).collect(),
        }
    }

    fn reals(&self, index: usize) -> impl Iterator<Item = f64> + Clone {
        self.series[index].numbers.iter().map(|number| number.re)
    }

    fn is_swept(&self, request: &Request) -> bool {
        self.axis.as_ref().map_or(request.band_hz.is_some(), |axis| axis.domain == Domain::Frequency)
    }

    /// Pairs columns of no name as `--pairs` asks, or two of them as their values suggest.
    fn unnamed_pairs(
        &self,
        has_header: bool,
        contents: &mut Contents,
        request: &Request,
    ) -> Parsed<Option<Vec<Paired>>> {
        let is_channel = |member: &Member| {
            member.name.volts().is_some() || numbers_responses(&member.name) || member.name.has(&["c"])
        };
        let is_open = |member: &Member| {
            member.is_unnamed()
                || request.pairs.is_some() && member.name.part().is_none() && !member.is_complex
        };
        if !self.members.iter().all(is_open) {
            return Ok(None);
        }
        request.honour(Flag::Pairs);
        if let Some(form) = asked_pairs(request) {
            if !self.members.len().is_multiple_of(2) {
                let cause = format!("its {} columns of values do not divide into pairs", self.members.len());
                return Err(Problem::ambiguous(
                    cause,
                    "leave out --pairs, or name the columns with --columns",
                ));
            }
            let pair = |first: usize| Paired::new(first, Some(first + 1), form, &self.members);
            return Ok(Some((0..self.members.len()).step_by(2).map(pair).collect()));
        }
        let [first, second] = &self.members[..] else { return Ok(None) };
        // An analyser gives both numbers of a point the name of their trace.
        let is_signed = || self.reals(1).any(|value| value < 0.0) && !look_like_decibels(self.reals(1));
        let is_filler = self.is_swept(request) && self.reals(1).all(|value| value == 0.0);
        let is_one_trace = self.is_swept(request)
            && first.title == second.title
            && (first.name.has(&["formatted"]) || is_filler || is_signed());
        if request.pairs == Some(Pairs::None) || is_channel(first) || has_header && !is_one_trace {
            return Ok(None);
        }
        if is_filler && (look_like_decibels(self.reals(0)) || self.reals(0).all(|value| value >= 0.0)) {
            contents.ledger.doubt(
                self.series[1].entry,
                "it is all zeros, the filler beside a trace without phase. --pairs says otherwise",
            );
            return Ok(Some(vec![Paired::new(0, None, Form::Single(Scale::Unstated), &self.members)]));
        }
        let (form, guess) = guess_pair(self.reals(0), self.reals(1));
        Ok(Some(vec![Paired { guess: Some(guess), ..Paired::new(0, Some(1), form, &self.members) }]))
    }

    fn add_to(mut self, contents: &mut Contents, paired: Vec<Paired>, request: &Request) {
        for Paired { first, second, form, parameter, standby, guess, flaw } in paired {
            let is_unclear = form == Form::Single(Scale::Unstated)
                && self.is_swept(request)
                && request.values.is_none()
                && request.pairs.is_none()
                && self.reals(first).any(|value| value < 0.0)
                && !look_like_decibels(self.reals(first));
            let mut numbers = std::mem::take(&mut self.series[first].numbers);
            second.iter().for_each(|&second| {
                numbers.iter_mut().zip(self.reals(second)).for_each(|(number, part)| number.im = part)
            });
            let parts = Vec::from_iter([first].into_iter().chain(second).map(|index| &self.series[index]));
            contents.traces.push(Trace {
                parameter,
                package: parts[0].title.clone(),
                points: self.shape[1],
                axis: self.axis.clone(),
                labels: Labels::clone(&parts[0].labels),
                standby,
                guesses: Vec::from_iter(guess),
                flaw: parts
                    .iter()
                    .find_map(|part| part.flaw.clone())
                    .or(flaw)
                    .or_else(|| is_unclear.then(unclear)),
                ..Trace::new(
                    &self.members[first].title,
                    form,
                    numbers,
                    parts.iter().map(|part| part.entry).collect(),
                )
            });
        }
    }
}

fn unclear() -> Problem {
    Problem::ambiguous(
        "nothing says whether its columns are real and imaginary parts, or decibels and degrees",
        "give --pairs re-im, --pairs mag-phase or --values db, or name the columns in a header or with --columns",
    )
}

/// Gives the columns the S-parameters that the lines above them name: the one, or each an equal share.
/// Returns whether the columns then have any.
fn name_by_settings(members: &mut [Member], parameters: &[String]) -> bool {
    if members.iter().any(|member| member.name.parameter.is_some()) {
        return true;
    }
    if parameters.is_empty() || members.is_empty() || !members.len().is_multiple_of(parameters.len()) {
        return false;
    }
    let share = members.len() / parameters.len();
    let parts = |members: &[Member]| Vec::from_iter(members.iter().map(|member| member.part));
    // Two columns of no name may be the two parts of one trace.
    let may_be_a_pair = share == 1 && parameters.len() == 2 && members[0].is_unnamed();
    let fits = !may_be_a_pair && members.chunks(share).all(|chunk| parts(chunk) == parts(&members[..share]));
    for (index, member) in members.iter_mut().enumerate().filter(|_| fits) {
        member.name.parameter = Some(parameters[index / share].clone());
    }
    fits
}
