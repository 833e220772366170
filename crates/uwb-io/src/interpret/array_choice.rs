//! Choosing the data among a file's arrays.

use std::collections::BTreeMap;

use super::array_axes::candidates;
use crate::contents::{Contents, Variable};
use crate::error::{Parsed, Problem, listed, quoted};
use crate::kinship::mark;
use crate::names::{Name, Part};
use crate::options::{Flag, Request, matching};
use crate::{Pairs, ReadOptions};

/// The names that we write; each has one response to a row.
pub(super) const OWN_NAMES: [&str; 4] = ["ctf", "cir", "magnitude", "signal"];

/// A mark of the data among other arrays.
type Preference<'a> = &'a dyn Fn(&Variable) -> bool;

/// What the two parts of one complex array have in common.
fn family(variable: &Variable) -> (String, String, Option<String>) {
    let words = variable.words();
    (variable.parent().to_owned(), words.stem(), words.parameter)
}

/// Joins `H_re` and `H_im` into one complex array under the first name.
pub(crate) fn merge_parts(contents: &mut Contents) {
    let with_part = |part: Part| -> BTreeMap<_, usize> {
        let is_part =
            |variable: &Variable| !variable.array.is_complex && variable.words().part() == Some(part);
        contents
            .arrays
            .iter()
            .enumerate()
            .filter(|(_, variable)| is_part(variable))
            .map(|(index, variable)| (family(variable), index))
            .collect()
    };
    let (reals, imaginaries) = (with_part(Part::Real), with_part(Part::Imaginary));
    for (real, imaginary) in
        reals.iter().filter_map(|(family, &real)| Some((real, *imaginaries.get(family)?)))
    {
        if let Ok([real, imaginary]) = contents.arrays.get_disjoint_mut([real, imaginary])
            && real.array.shape == imaginary.array.shape
        {
            real.array
                .values
                .iter_mut()
                .zip(&imaginary.array.values)
                .for_each(|(value, part)| value.im = part.re);
            real.array.is_complex = true;
            real.entries.extend_from_slice(&imaginary.entries);
        }
    }
}

fn is_phase(variable: &Variable) -> bool {
    !variable.array.is_complex
        && matches!(variable.words().part(), Some(Part::Phase | Part::Degrees | Part::Radians))
}

/// The arrays to read, each with the array of its phases or its second parts if it has one.
pub(super) fn choose_couples(contents: &Contents, request: &Request) -> Parsed<Vec<(usize, Option<usize>)>> {
    let arrays = &contents.arrays;
    let chosen = match request.variable.as_deref() {
        Some(wanted) => named(contents, wanted)?,
        None => by_parameter(contents, request)
            .map_or_else(|| Ok(vec![plausible(contents, request)?]), Parsed::Ok)?,
    };
    request.honour(Flag::Variable);
    let is_real = |&index: &usize| !arrays[index].array.is_complex;
    if request.pairs.is_some_and(|pairs| pairs != Pairs::None)
        && chosen.len().is_multiple_of(2)
        && chosen.iter().all(is_real)
    {
        request.honour(Flag::Pairs);
        return Ok(chosen.chunks_exact(2).map(|pair| (pair[0], Some(pair[1]))).collect());
    }
    // A list or a pattern may name second parts too, which come with their first ones.
    let is_merged = |index: usize| {
        chosen.iter().any(|&first| arrays[first].entries[1..].contains(&arrays[index].entries[0]))
    };
    let phases = Vec::from_iter((0..arrays.len()).filter(|&index| is_phase(&arrays[index])));
    let mut couples = Vec::from_iter(
        chosen
            .iter()
            .filter(|&&index| !is_merged(index))
            .map(|&index| (index, phase_of(index, &phases, arrays))),
    );
    if request.pairs == Some(Pairs::None) && couples.iter().any(|(_, phase)| phase.is_some()) {
        request.honour(Flag::Pairs);
        couples.iter_mut().for_each(|(_, phase)| *phase = None);
    }
    let seconds = Vec::from_iter(couples.iter().filter_map(|(_, phase)| *phase));
    couples.retain(|(first, _)| !seconds.contains(first));
    Ok(couples)
}

/// The array of phases that goes with one of magnitudes: that of its name, or one with no more name than "phase".
fn phase_of(index: usize, phases: &[usize], arrays: &[Variable]) -> Option<usize> {
    let first = &arrays[index];
    if first.array.is_complex || is_phase(first) {
        return None;
    }
    let fitting = phases.iter().copied().filter(|&phase| arrays[phase].array.shape == first.array.shape);
    let own = family(first);
    let is_direction =
        |phase: usize| arrays[phase].words().has(&["theta", "phi"]) && first.words().part().is_none();
    let bare = (own.0.clone(), String::new(), None);
    [own, bare].into_iter().find_map(|wanted| {
        fitting.clone().find(|&phase| family(&arrays[phase]) == wanted && !is_direction(phase))
    })
}

/// The index of the array called `variable`, or of the one plausible array.
pub(crate) fn choose_array(contents: &Contents, variable: Option<&str>) -> Parsed<usize> {
    match variable.map(|wanted| named(contents, wanted)).transpose()?.as_deref() {
        None => plausible(contents, &Request::new(&ReadOptions::default())),
        Some(&[index]) => Ok(index),
        Some(several) => {
            Err(Problem::ambiguous("several variables have that name", pick_among(contents, several)))
        }
    }
}

fn named(contents: &Contents, wanted: &str) -> Parsed<Vec<usize>> {
    let dotted = wanted.trim_start_matches('/').replace('/', ".");
    let unread = Vec::from_iter(contents.unread.iter().map(|(name, _)| name.as_str()));
    if let Some(index) =
        dotted.split(',').find_map(|item| matching(item.trim(), &unread)).map(|found| found[0])
    {
        return Err(contents.unread[index].1.clone());
    }
    let names = Vec::from_iter(contents.arrays.iter().map(|variable| variable.name.as_str()));
    matching(&dotted, &names).ok_or_else(|| {
        Problem::ambiguous(
            format!("it has no numeric variable {}", quoted(wanted)),
            pick_among(contents, &filled(contents)),
        )
    })
}

/// One array for each item of `--param S31,S41`, if the file has them under such names.
fn by_parameter(contents: &Contents, request: &Request) -> Option<Vec<usize>> {
    let list = request.parameter.as_deref().filter(|list| list.contains(','))?;
    let one = |item: &str| {
        let options = ReadOptions { parameter: Some(item.to_owned()), ..ReadOptions::default() };
        let parameter = Name::new(item).parameter?;
        plausible(contents, &Request::new(&options))
            .ok()
            .filter(|&index| contents.arrays[index].words().parameter == Some(parameter))
    };
    list.split(',').map(one).collect()
}

fn filled(contents: &Contents) -> Vec<usize> {
    (0..contents.arrays.len()).filter(|&index| !contents.arrays[index].array.values.is_empty()).collect()
}

fn pick_among(contents: &Contents, indices: &[usize]) -> String {
    let describe = |&index: &usize| {
        format!("{} ({})", contents.arrays[index].name, contents.arrays[index].array.describe())
    };
    format!(
        "pick one with --var, or several as in --var 'H*' (with --pairs, if they are parts of one): {}",
        listed(indices.iter().map(describe))
    )
}

fn plausible(contents: &Contents, request: &Request) -> Parsed<usize> {
    /// Fewer values than this along every axis are more likely settings than a response.
    const RESPONSE_POINTS: usize = 16;
    let arrays = &contents.arrays;
    let mut all = filled(contents);
    all.retain(|&index| contents.is_open(index) && !request.besides.contains(&arrays[index].name));
    let axes = candidates(contents, request);
    let is_axis = |variable: &Variable| axes.iter().any(|axis| arrays[axis.index].name == variable.name);
    let parameter = Name::new(request.parameter.as_deref().unwrap_or("S21")).parameter;
    let preferences: [Preference; 12] = [
        &|variable| {
            request.parameter.is_some() && parameter.is_some() && variable.words().parameter == parameter
        },
        &|variable| OWN_NAMES.contains(&variable.name.as_str()),
        &|variable| variable.array.values.len() > 1,
        &|variable| !is_axis(variable),
        &|variable| !variable.name.contains('@'),
        &|variable| axes.iter().any(|axis| variable.array.shape.contains(&axis.points)),
        &|variable| variable.words().parameter == parameter,
        &|variable| variable.array.is_complex,
        &|variable| variable.array.long_axes().count() > 1,
        &|variable| variable.array.shape.iter().any(|&side| side >= RESPONSE_POINTS),
        &|variable| !is_phase(variable),
        &|variable| mark(&variable.words()).is_none_or(|mark| mark == crate::kinship::CORRECTED),
    ];
    let mut left = all.clone();
    for prefers in preferences {
        let kept = Vec::from_iter(left.iter().copied().filter(|&index| prefers(&arrays[index])));
        if !kept.is_empty() {
            left = kept;
        }
    }
    let is_no_data = |&index: &usize| is_axis(&arrays[index]) || arrays[index].array.values.len() == 1;
    if let Some((_, problem)) = contents.unread.first().filter(|_| left.iter().all(is_no_data)) {
        return Err(problem.clone());
    }
    match left[..] {
        [index] => Ok(index),
        [] => Err(Problem::unsupported(
            "it holds no numeric array",
            "save the responses as a plain, full array",
        )),
        _ => {
            let others = all.iter().filter(|index| arrays[**index].array.values.len() > 1).take(64);
            let ranked =
                Vec::from_iter(left.iter().chain(others.filter(|index| !left.contains(index))).copied());
            Err(Problem::ambiguous("several variables could be the data", pick_among(contents, &ranked)))
        }
    }
}
