//! Columns paired into traces by what their names say.

use std::collections::{HashMap, HashSet};

use uwb_core::Note;

use crate::PhaseUnit;
use crate::error::{Problem, listed, quoted};
use crate::kinship::mark;
use crate::names::{Name, Part};
use crate::values::{Form, Scale};

/// Units of angle that are not read. Other words in brackets name the trace, as in `phase(H)`.
const OTHER_ANGLES: &[&str] = &["gon", "mrad", "mdeg", "cycles", "turns", "rev", "pi", "π"];

/// A column, or a run of numbered columns, that may hold the values of a trace or one part of them.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) title: String,
    pub(crate) name: Name,
    pub(crate) part: Option<Part>,
    pub(crate) is_complex: bool,
}

impl Member {
    pub(crate) fn new(title: &str, name: Name, is_complex: bool) -> Self {
        let is_level = || !matches!(Scale::of(&name), Scale::Unstated);
        let part = name.part().or_else(|| is_level().then_some(Part::Magnitude)).filter(|_| !is_complex);
        Self { title: title.to_owned(), name, part, is_complex }
    }

    /// Whether nothing says what its real numbers are.
    pub(crate) fn is_unnamed(&self) -> bool {
        self.part.is_none() && !self.is_complex
    }

    pub(crate) fn is_phase(&self) -> bool {
        matches!(self.part, Some(Part::Degrees | Part::Radians | Part::Phase))
    }

    /// What it has in common with its other part: "A power" goes with "A phase".
    fn stem(&self) -> String {
        let stem = self.name.stem();
        Vec::from_iter(
            stem.split(' ').filter(|word| !["power", "pwr", "loss", "gain", "level"].contains(word)),
        )
        .join(" ")
    }

    fn phase_unit(&self) -> Option<PhaseUnit> {
        match self.part {
            Some(Part::Degrees) => Some(PhaseUnit::Degrees),
            Some(Part::Radians) => Some(PhaseUnit::Radians),
            _ => None,
        }
    }

    /// How it is read by itself.
    fn form(&self) -> Form {
        match self.part {
            _ if self.is_complex => Form::Complex,
            _ if self.is_phase() => Form::Phase(self.phase_unit()),
            Some(Part::Real) => Form::Real,
            Some(Part::Imaginary) => Form::Imaginary,
            _ => Form::Single(Scale::of(&self.name)),
        }
    }
}

/// The one or two members that make a trace.
#[derive(Clone, Debug)]
pub(crate) struct Paired {
    pub(crate) first: usize,
    pub(crate) second: Option<usize>,
    pub(crate) form: Form,
    pub(crate) parameter: Option<String>,
    pub(crate) standby: Option<String>,
    pub(crate) guess: Option<Note>,
    pub(crate) flaw: Option<Problem>,
}

impl Paired {
    pub(crate) fn new(first: usize, second: Option<usize>, form: Form, members: &[Member]) -> Self {
        let parameter = members[first].name.parameter.clone();
        Self { first, second, form, parameter, standby: None, guess: None, flaw: None }
    }
}

/// Settles the letters that name a part only in company: `r` and `i`, `M` and `A`.
pub(crate) fn read_letters(members: &mut [Member]) {
    const COMPANIES: [(&str, Part, &[&str], Part); 2] =
        [("r", Part::Real, &["i"], Part::Imaginary), ("m", Part::Magnitude, &["a", "p"], Part::Phase)];
    let has_real = members.iter().any(|member| member.part == Some(Part::Real) && !member.name.has(&["i"]));
    let has_imaginary = members.iter().any(|member| member.part == Some(Part::Imaginary));
    for second in 1..members.len() {
        let Ok([before, member]) = members.get_disjoint_mut([second - 1, second]) else { continue };
        if before.is_complex || member.is_complex {
            continue;
        }
        let is_of_parameter = member.name.parameter.is_some() && member.name.words().len() == 1;
        for (letter, part, next_letters, next_part) in COMPANIES {
            let follows_its_kind = match part {
                Part::Real => has_real && !has_imaginary && before.part == Some(Part::Real),
                _ => is_of_parameter && matches!(before.part, Some(Part::Magnitude | Part::Decibels)),
            };
            let follows_its_letter = before.name.has(&[letter]) && (part == Part::Real || is_of_parameter);
            if member.name.has(next_letters) && (follows_its_letter || follows_its_kind) {
                before.part = before.part.or(Some(part));
                member.part = member.part.filter(|_| member.is_phase()).or(Some(next_part));
            }
        }
    }
}

/// Every member goes into one trace. Those that the default does not read say why.
pub(crate) fn pair(members: &[Member]) -> Vec<Paired> {
    let mut traces = Vec::new();
    for (parameter, group) in groups(members) {
        let paired = pair_group(members, &group);
        traces.extend(paired.into_iter().map(|trace| Paired { parameter: parameter.clone(), ..trace }));
    }
    traces.sort_by_key(|trace| trace.first);
    traces
}

/// The members of each S-parameter, raw apart from corrected and so on.
fn groups(members: &[Member]) -> Vec<(Option<String>, Vec<usize>)> {
    let mut named = members.iter().filter_map(|member| member.name.parameter.as_ref());
    let only = named.next().filter(|first| named.all(|other| other == *first)).cloned();
    let mut groups: Vec<(Option<String>, Vec<usize>)> = Vec::new();
    let mut places = HashMap::new();
    let mut before = (only, None);
    let is_second = |member: &Member| member.is_phase() || member.part == Some(Part::Imaginary);
    let first_stems: HashSet<String> =
        members.iter().filter(|member| !is_second(member)).map(Member::stem).collect();
    for (index, member) in members.iter().enumerate() {
        // In "S21 (dB), Phase (deg)" only the first names the parameter.
        let stem = member.stem();
        let is_bare = member.part.is_some() && member.name.stem().is_empty();
        let is_second = is_second(member) && (is_bare || !first_stems.contains(&stem));
        let own = (member.name.parameter.clone(), mark(&member.name));
        if own.0.is_some() || own.1.is_some() || !(is_second || is_bare) {
            before = (own.0.or(before.0.filter(|_| is_second)), own.1);
        }
        let place = *places.entry(before.clone()).or_insert_with(|| {
            groups.push((before.0.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(index);
    }
    groups
}

/// Of several forms of the same data, the most exact is read.
fn pair_group(members: &[Member], group: &[usize]) -> Vec<Paired> {
    let having = |test: &dyn Fn(&Member) -> bool| {
        Vec::from_iter(group.iter().copied().filter(|&at| test(&members[at])))
    };
    let with = |part: Part| having(&|member| member.part == Some(part));
    let single = |&at: &usize| Paired::new(at, None, members[at].form(), members);
    let complex = having(&|member| member.is_complex);
    let (reals, imaginaries) = (with(Part::Real), with(Part::Imaginary));
    let phases = having(&Member::is_phase);
    let unnamed = having(&Member::is_unnamed);
    let levels = [with(Part::Decibels), with(Part::Magnitude)];
    // Levels that have a phase each go before others.
    let fitting = levels.iter().find(|levels| levels.len() == phases.len() && !levels.is_empty());
    let levels = fitting.or(levels.iter().find(|levels| !levels.is_empty()));

    let mut traces = if !complex.is_empty() {
        complex.iter().map(single).collect()
    } else if !reals.is_empty() && !imaginaries.is_empty() {
        couples(members, &reals, &imaginaries)
    } else if let Some(levels) = levels.or(Some(&unnamed).filter(|unnamed| unnamed.len() == phases.len()))
        && !phases.is_empty()
    {
        couples(members, levels, &phases)
    } else {
        let alone =
            levels.into_iter().chain([&phases, &reals, &imaginaries, &unnamed]).find(|kind| !kind.is_empty());
        alone.into_iter().flatten().map(single).collect()
    };
    let mut is_used = vec![false; members.len()];
    traces
        .iter()
        .flat_map(|trace| trace.second.into_iter().chain([trace.first]))
        .for_each(|at| is_used[at] = true);
    for at in group.iter().filter(|&&at| !is_used[at]) {
        let reason = if members[*at].is_unnamed() {
            "no name says what it holds, as those of other columns do. --columns names it"
        } else {
            "other columns hold the values more fully or more exactly"
        };
        traces.push(Paired { standby: Some(reason.to_owned()), ..single(at) });
    }
    traces
}

/// Each first part goes with the second part of its name, or failing that with the one in its place.
fn couples(members: &[Member], firsts: &[usize], seconds: &[usize]) -> Vec<Paired> {
    let titles = |all: &[usize]| listed(all.iter().map(|&at| members[at].title.clone()));
    if firsts.len() != seconds.len() {
        let cause = format!("the columns do not pair up: {} against {}", titles(firsts), titles(seconds));
        let remedy = "give each real part or magnitude its imaginary part or phase, or name the columns with --columns";
        let flawed = |&at: &usize| Paired {
            flaw: Some(Problem::ambiguous(&cause, remedy)),
            ..Paired::new(at, None, Form::Complex, members)
        };
        return firsts.iter().chain(seconds).map(flawed).collect();
    }
    let by_stem = |all: &[usize]| {
        let mut stems = Vec::from_iter(all.iter().map(|&at| (members[at].stem(), at)));
        stems.sort();
        stems
    };
    let (first_stems, second_stems) = (by_stem(firsts), by_stem(seconds));
    let stems_agree = first_stems.iter().zip(&second_stems).all(|(first, second)| first.0 == second.0);
    let couples: Vec<(usize, usize)> = if stems_agree {
        first_stems.iter().zip(&second_stems).map(|(first, second)| (first.1, second.1)).collect()
    } else {
        firsts.iter().copied().zip(seconds.iter().copied()).collect()
    };
    let couple = |(first, second): (usize, usize)| {
        let (one, other) = (&members[first], &members[second]);
        let form = if other.is_phase() {
            Form::Polar(Scale::of(&one.name), other.phase_unit())
        } else {
            Form::Complex
        };
        let is_sure = (stems_agree || other.name.stem().is_empty() || firsts.len() == 1)
            && (one.part.is_some() || one.name.parameter.is_some())
            && (other.name.part() == other.part || !other.is_phase())
            && !other.name.has(&["theta", "phi"]);
        let guess = (!is_sure).then(|| {
            let (one, other) = (quoted(&one.title), quoted(&other.title));
            Note::new(
                "columns_guessed",
                format!(
                    "{one} and {other} were read as the two parts of one trace. --columns says otherwise."
                ),
            )
        });
        let unknown_unit =
            other.name.unit_text().filter(|_| other.is_phase() && other.name.has(OTHER_ANGLES));
        let flaw = unknown_unit.map(|unit| {
            Problem::ambiguous(
                format!("{} is not understood as a unit of phase", quoted(&unit)),
                "name the columns with --columns",
            )
        });
        Paired { guess, flaw, ..Paired::new(first, Some(second), form, members) }
    };
    couples.into_iter().map(couple).collect()
}
