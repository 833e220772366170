//! What becomes of each cell of a row.

use uwb_core::Note;

use super::families::{Family, Shape, has_labels, numbered_domain, without_key};
use super::sample::Sample;
use crate::axis::{self, FileAxis, counts_up};
use crate::chips::FRAME_TAPS;
use crate::contents::{Contents, Trace};
use crate::error::{Parsed, Problem, quoted};
use crate::interpret::choose_traces;
use crate::kinship::numbers_points;
use crate::labels::STORED_PREFIX;
use crate::names::{Domain, Name};
use crate::options::{Flag, Request};
use crate::pairing::{self, Member, Paired};
use crate::table::header;
use crate::table::lists::{self, Written};
use crate::table::numbers::{is_numeric, plain};
use crate::values::{Form, asked_pairs, pairs_guessed};
use crate::{Label, Role};

/// Where a cell goes. An offset counts the real and imaginary parts of the row's responses.
#[derive(Clone, Copy, Debug)]
pub(super) enum Slot {
    Number(usize),
    /// A number that may be complex.
    Complex(usize),
    Pair(usize),
    /// `length` numbers, `stride` apart.
    List {
        offset: usize,
        stride: usize,
        length: usize,
    },
    /// The list of frequencies or delays, which has to be the same in every row.
    Axis,
    Label(usize),
    Skip,
}

pub(super) struct Plan {
    pub(super) slots: Vec<Slot>,
    pub(super) points: usize,
    /// The responses of each row, without their numbers.
    pub(super) traces: Vec<Trace>,
    pub(super) axis: Option<FileAxis>,
    pub(super) labels: Vec<String>,
    /// Whether the names or the labels show that the rows, and not the columns, are the responses.
    pub(super) is_surely_by_rows: bool,
}

impl Plan {
    pub(super) fn new(
        sample: &Sample,
        mut families: Vec<Family>,
        contents: &mut Contents,
        request: &Request,
    ) -> Parsed<Self> {
        request.honour(Flag::Axis);
        contents.warnings.extend_from_slice(&sample.warnings);
        sample.aside.iter().for_each(|aside| aside.enter(&mut contents.ledger));
        if sample.titles.is_none() {
            doubt_bare_rows(&families[0], sample, contents)?;
        }
        let is_surely_by_rows = request.axis.is_some()
            || has_labels(&families, sample)
            || numbered_domain(&families[0]).is_some();
        let mut slots: Vec<Option<Slot>> =
            vec![None; sample.titles.as_ref().map_or(sample.width(), Vec::len)];
        let listed_axis = take_listed_axis(&mut families, &mut slots, sample, contents, request)?;
        families
            .iter()
            .flat_map(|family| &family.columns)
            .for_each(|&column| slots[column] = Some(Slot::Skip));

        let paired = offer_traces(&families, sample, contents, request)?;
        let chosen = choose_traces(contents, request)?;
        let traces = Vec::from_iter(chosen.iter().map(|&index| contents.traces[index].clone()));
        contents.traces.clear();
        if traces.len() > 1 && sample.titles.is_none() {
            let message = format!(
                "The {} lists in each row have no names, and each was read as a response",
                traces.len()
            );
            contents.warnings.push(pairs_guessed(&message));
        }
        let points = traces[0].points;
        if traces.iter().any(|trace| trace.points != points)
            || listed_axis.as_ref().is_some_and(|axis| axis.values.len() != points)
        {
            return Err(Problem::ambiguous("its runs of columns differ in length", "pick one with --param"));
        }
        for (response, &index) in chosen.iter().enumerate() {
            let Paired { first, second, .. } = paired[index];
            let start = 2 * response * points;
            let stride = if families[first].length > points { 1 } else { 2 };
            place(&families[first], start, stride, &mut slots);
            second.iter().for_each(|&second| place(&families[second], start + 1, stride, &mut slots));
        }
        let first = &families[paired[chosen[0]].first];
        let axis = if listed_axis.is_some() || first.length > points {
            listed_axis
        } else {
            numbered_axis(first, contents, request)?
        };
        let labels = place_labels(&mut slots, sample, contents, request);
        Ok(Self {
            slots: slots.into_iter().flatten().collect(),
            points,
            traces,
            axis,
            labels,
            is_surely_by_rows,
        })
    }
}

/// With no names, nothing but their looks says where in a row the taps start and end.
fn doubt_bare_rows(family: &Family, sample: &Sample, contents: &mut Contents) -> Parsed<()> {
    /// Loggers put no more numbers than this beside the taps.
    const MOST_LABELS: usize = 32;
    let ends = [family.columns[0].checked_sub(1), Some(family.columns[family.columns.len() - 1] + 1)];
    for column in ends.into_iter().flatten() {
        let is_glued = |cell: &&str| {
            cell.contains(char::is_alphabetic) && cell.contains(char::is_numeric) && !cell.contains('=')
        };
        let Some(cell) = sample.cells(column).next().filter(is_glued) else { continue };
        let part = |cell: &str| Name::new(cell).part();
        if sample.cells(column).any(|other| part(other) != part(cell)) {
            return Err(Problem::unsupported(
                "its rows hold different parts in turn",
                "save the parts of a response in one row",
            ));
        }
        let message = format!(
            "Column {column}, such as {}, was read as a label, though its number may be a tap. --columns says otherwise.",
            quoted(cell)
        );
        contents.warnings.push(Note::new("columns_guessed", message));
    }
    let frames = FRAME_TAPS.into_iter().flat_map(|taps| [taps, 2 * taps]);
    let extra = frames.filter_map(|numbers| family.length.checked_sub(numbers)).min();
    if let Some(extra) =
        extra.filter(|extra| (1..=MOST_LABELS).contains(extra) && !family.length.is_power_of_two())
    {
        let message = format!(
            "Each row has {extra} numbers more than a chip's frame, and all were read as taps. --columns names the labels among them."
        );
        contents.warnings.push(Note::new("columns_guessed", message));
    }
    Ok(())
}

fn describe(family: &Family, sample: &Sample) -> String {
    let ends = [family.columns[0], family.columns[family.columns.len() - 1]];
    match ends.map(|column| sample.title(column)) {
        ["", _] if family.columns.len() == 1 => format!("column {}", ends[0]),
        ["", _] => format!("columns {} to {}", ends[0], ends[1]),
        [first, _] if family.columns.len() == 1 => first.to_owned(),
        [first, last] => format!("{first} to {last}"),
    }
}

/// Adds a trace with no numbers for each family or pair of them, for the usual choice among traces.
fn offer_traces(
    families: &[Family],
    sample: &Sample,
    contents: &mut Contents,
    request: &Request,
) -> Parsed<Vec<Paired>> {
    let mut members = Vec::from_iter(
        families.iter().map(|family| Member::new(&family.title, family.name(), family.is_complex)),
    );
    pairing::read_letters(&mut members);
    let folds = families
        .iter()
        .map(|family| fold(family, families.len() == 1, sample, request))
        .collect::<Parsed<Vec<_>>>()?;
    members.iter_mut().zip(&folds).for_each(|(member, fold)| member.is_complex |= fold.is_some());
    let mut paired = match asked_pairs(request) {
        Some(form) if members.len().is_multiple_of(2) && members.iter().all(Member::is_unnamed) => {
            request.honour(Flag::Pairs);
            (0..members.len())
                .step_by(2)
                .map(|first| Paired::new(first, Some(first + 1), form, &members))
                .collect()
        }
        _ => pairing::pair(&members),
    };
    let entries = Vec::from_iter(families.iter().map(|family| {
        contents.ledger.enter(describe(family, sample), format!("{} in each row", family.length))
    }));
    for Paired { first, second, form, parameter, standby, guess, flaw } in &mut paired {
        let family = &families[*first];
        let mut points = family.length;
        if let Some((folded, why)) = &folds[*first] {
            (*form, points) = (*folded, points / 2);
            guess.clone_from(why);
        }
        if second.is_some_and(|second| families[second].length != family.length) {
            *flaw = Some(Problem::ambiguous(
                "its two parts have different numbers of columns",
                "give each point both its parts",
            ));
        }
        let is_short = family.length < families[0].length && folds[0].is_none();
        let mut trace = Trace {
            parameter: parameter.clone(),
            points,
            standby: standby
                .clone()
                .or(is_short.then(|| "another run of columns is longer. --param picks one".to_owned())),
            guesses: Vec::from_iter(guess.clone()),
            flaw: flaw.clone(),
            ..Trace::new(
                &family.title,
                *form,
                Vec::new(),
                [*first].into_iter().chain(*second).map(|index| entries[index]).collect(),
            )
        };
        // A column may say which parameter each row is.
        let texts = sample.rows[0].cells.iter().filter(|cell| cell.len() < 16 && !is_numeric(cell)).take(64);
        texts.for_each(|text| trace.labels.insert(&**text, Label::Text(vec![text.to_string()])));
        contents.traces.push(trace);
    }
    Ok(paired)
}

/// The form of a family whose neighbouring numbers are pairs, with the guess that this took.
fn fold(
    family: &Family,
    is_alone: bool,
    sample: &Sample,
    request: &Request,
) -> Parsed<Option<(Form, Option<Note>)>> {
    let is_in_pairs = matches!(family.shape, Shape::Pairs | Shape::List(Written::Pairs));
    if family.is_complex || !is_in_pairs && (!is_alone || family.name().part().is_some()) {
        return Ok(None);
    }
    request.honour(Flag::Pairs);
    if request.pairs.is_some() {
        if asked_pairs(request).is_some() && !family.length.is_multiple_of(2) {
            let cause = format!("the {} numbers of a row do not divide into pairs", family.length);
            return Err(Problem::ambiguous(
                cause,
                "leave out --pairs, or name the labels among them with --columns",
            ));
        }
        return Ok(asked_pairs(request).map(|form| (form, None)));
    }
    let is_signed = || {
        family.columns.iter().any(|&column| {
            sample
                .cells(column)
                .any(|cell| cell.starts_with('-') || cell.contains(" -") || cell.contains(",-"))
        })
    };
    let is_accumulator = FRAME_TAPS.iter().any(|taps| 2 * taps == family.length) && is_signed();
    let is_named_so = family.name().has(&["iq"]) && family.length.is_multiple_of(2);
    let guess = || {
        (
            Form::Complex,
            Some(pairs_guessed("The numbers of each row were read in pairs, as real and imaginary parts")),
        )
    };
    Ok((is_in_pairs || is_accumulator || is_named_so).then(guess))
}

fn place(family: &Family, start: usize, stride: usize, slots: &mut [Option<Slot>]) {
    for (index, &column) in family.columns.iter().enumerate() {
        slots[column] = Some(match family.shape {
            Shape::Cells if family.is_complex => Slot::Complex(start + 2 * index),
            Shape::Cells => Slot::Number(start + stride * index),
            Shape::Pairs if stride == 1 => Slot::Pair(start + 2 * index),
            Shape::Pairs => Slot::List { offset: start + 2 * stride * index, stride, length: 2 },
            Shape::List(_) => Slot::List { offset: start, stride, length: family.length },
        });
    }
}

/// Takes out of the families a list that is named as frequencies or delays.
fn take_listed_axis(
    families: &mut Vec<Family>,
    slots: &mut [Option<Slot>],
    sample: &Sample,
    contents: &mut Contents,
    request: &Request,
) -> Parsed<Option<FileAxis>> {
    let domain = |family: &Family| {
        family
            .name()
            .domain()
            .filter(|_| family.shape == Shape::List(Written::Real) && !numbers_points(&family.name()))
    };
    let Some(index) =
        families.iter().position(|family| domain(family).is_some()).filter(|_| families.len() > 1)
    else {
        return Ok(None);
    };
    let family = families.remove(index);
    slots[family.columns[0]] = Some(Slot::Axis);
    let mut values = Vec::new();
    let cell = sample.cells(family.columns[0]).next().unwrap_or("");
    let values = lists::parse(without_key(cell), &mut values)
        .map(|_| Vec::from_iter(values.iter().map(|value| value.re)))
        .unwrap_or_default();
    let entry = contents.ledger.enter(&family.title, format!("{} in each row", family.length));
    let axis =
        scaled(&family.name(), domain(&family).unwrap_or(Domain::Frequency), &values, contents, request)?;
    match axis {
        Some(_) => contents.ledger.assign(entry, Role::Axis, "its name says so"),
        None => contents.ledger.doubt(entry, "it has no unit of time. --axis-unit gives one"),
    }
    Ok(axis)
}

/// The axis that the names of the columns give, unless they only count.
fn numbered_axis(family: &Family, contents: &mut Contents, request: &Request) -> Parsed<Option<FileAxis>> {
    let numbering = &family.numbering;
    let is_bare = family.title.is_empty()
        && numbering.len() > 1
        && !numbering.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let domain = match numbered_domain(family) {
        None if is_bare || numbering.len() > 1 && request.axis_unit.is_some() => {
            axis::guessed_domain(numbering, request)?
        }
        domain => domain,
    };
    let unit = family
        .name()
        .words()
        .iter()
        .find(|word| crate::units::Unit::of(word).is_some() && word.len() > 1 && !word.starts_with("db"))
        .cloned();
    domain.map_or(Ok(None), |domain| {
        scaled(&Name::new(&unit.unwrap_or_default()), domain, numbering, contents, request)
    })
}

fn scaled(
    name: &Name,
    domain: Domain,
    values: &[f64],
    contents: &mut Contents,
    request: &Request,
) -> Parsed<Option<FileAxis>> {
    let Some(scaled) = axis::scaled(name, domain, values, request)? else { return Ok(None) };
    if scaled.is_as_asked {
        request.honour(Flag::AxisUnit);
    }
    contents.warnings.extend(scaled.guess);
    Ok(Some(scaled.axis))
}

/// Every column that is in no family is a label, unless it has no name and says nothing.
fn place_labels(
    slots: &mut [Option<Slot>],
    sample: &Sample,
    contents: &mut Contents,
    request: &Request,
) -> Vec<String> {
    let mut labels: Vec<String> = Vec::new();
    for (column, slot) in slots.iter_mut().enumerate().filter(|(_, slot)| slot.is_none()) {
        let title = sample.title(column);
        let first = sample.cells(column).next().unwrap_or("");
        let key = first
            .split_once(['=', ':'])
            .filter(|(key, value)| key.starts_with(char::is_alphabetic) && plain(value.trim()).is_some());
        let mut name = match (title, key) {
            ("", Some((key, _))) => key.trim().to_owned(),
            ("", None) => format!("column {column}"),
            _ => title.strip_prefix(STORED_PREFIX).unwrap_or(title).to_owned(),
        };
        if labels.contains(&name) {
            name = format!("{name} (column {column})");
        }
        *slot = Some(Slot::Skip);
        let is_marker = title.is_empty()
            && !first.contains(char::is_numeric)
            && sample.rows.len() > 1
            && sample.cells(column).all(|cell| cell == first);
        if is_marker
            && (first.is_empty() || column == 0 && ["START", "BEGIN"].contains(&first) || first == "END")
        {
            continue;
        }
        let entry = contents.ledger.enter(&name, "1 in each row");
        if request.columns.is_some() && header::is_skipped(title) {
            contents.ledger.set_aside(entry, "--columns says skip");
        } else if (title.is_empty() || title.starts_with("Unnamed"))
            && sample.numbers(column).is_some_and(|values| values.len() > 1 && counts_up(&values))
        {
            contents.ledger.set_aside(entry, "it counts the rows");
        } else {
            contents.ledger.assign(entry, Role::Label, "it stands beside the response in each row");
            *slot = Some(Slot::Label(labels.len()));
            labels.push(name);
        }
    }
    labels
}
