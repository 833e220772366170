//! Axes of an array that count no responses: real and imaginary parts, and the ports of S-parameters.

use uwb_core::{Complex64, Note};

use super::Selection;
use super::array_axes::candidates;
use crate::Array;
use crate::contents::{Contents, Variable};
use crate::error::{Parsed, Problem, listed};
use crate::names::{Name, parameter_name};
use crate::options::{Flag, Request};
use crate::values::{Form, asked_pairs, look_like_decibels, pairs_guessed};

/// Folds neighbours of a real array into pairs, if that is asked for or plain to see: those along an
/// axis of length 2, or else along the last.
pub(super) fn fold_pairs(
    data: &mut Variable,
    contents: &mut Contents,
    request: &Request,
) -> Parsed<Option<Form>> {
    let array = &data.array;
    let Some(last) = array.shape.len().checked_sub(1).filter(|_| !array.is_complex) else { return Ok(None) };
    request.honour(Flag::Pairs);
    let of_two = (0..=last).rfind(|&axis| array.shape[axis] == 2 && request.axis != Some(axis));
    let form = match (asked_pairs(request), of_two) {
        (Some(form), _) => form,
        (None, Some(axis)) if request.pairs.is_none() && are_parts(array, axis, contents, request) => {
            Form::Complex
        }
        _ => return Ok(None),
    };
    let axis = of_two.unwrap_or(last);
    let mut shape = array.shape.clone();
    if !shape[axis].is_multiple_of(2) {
        let cause = format!("it is {}, and its last axis does not divide into pairs", array.describe());
        return Err(Problem::ambiguous(cause, "leave out --pairs, or name two variables with --var"));
    }
    shape[axis] /= 2;
    let numbers = std::mem::replace(&mut data.array, Array::real(&[])).into_rows(axis)?;
    let values = numbers.chunks_exact(2).map(|pair| Complex64::new(pair[0].re, pair[1].re)).collect();
    data.array = Array { shape, values, is_complex: true };
    Ok(Some(form))
}

/// Guesses whether an axis of length 2 holds real and imaginary parts, and warns wherever it might.
fn are_parts(array: &Array, axis: usize, contents: &mut Contents, request: &Request) -> bool {
    let reals = array.values.iter().map(|value| value.re);
    let lengths = Vec::from_iter(candidates(contents, request).iter().map(|vector| vector.points));
    let is_last = axis + 1 == array.shape.len();
    let could_be =
        reals.clone().any(|value| value < 0.0) && !look_like_decibels(reals) && !lengths.contains(&2);
    if !could_be || array.long_axes().count() < if is_last { 2 } else { 3 } {
        return false;
    }
    // Two columns along a known axis are as likely two channels.
    let are_channels =
        array.shape.len() == 2 && (request.axis.is_some() || lengths.contains(&array.shape[0]));
    let guess = if is_last && !are_channels {
        "real and imaginary parts"
    } else {
        "real responses, and not the parts of complex ones"
    };
    contents.warnings.push(pairs_guessed(&format!(
        "The array is {}, and its axis {axis} was read as {guess}",
        array.describe()
    )));
    is_last && !are_channels
}

/// Whether it is named as scikit-rf and MATLAB name a matrix of S-parameters.
pub(super) fn is_named_as_matrix(data: &Variable) -> bool {
    const NAMES: [&str; 9] =
        ["s", "sdb", "sparam", "sparams", "spar", "sparameters", "parameters", "smatrix", "smat"];
    let words = data.words();
    words.parameter.is_none() && NAMES.contains(&words.bare().as_str())
}

/// Keeps the wanted parameters, if the `sides` that count the responses end in a square of ports.
pub(super) fn pick_parameters(
    selection: &mut Selection,
    data: &Variable,
    sides: &[usize],
    contents: &mut Contents,
    request: &Request,
) -> Parsed<()> {
    let list = request.parameter.as_deref().unwrap_or("S21");
    let whole = Some(Name::new(list)).filter(|name| name.stem().is_empty()).and_then(|name| name.parameter);
    let wanted = whole.map_or_else(
        || list.split(',').map(|item| Name::new(item).parameter).collect(),
        |one| Some(vec![one]),
    );
    if let Some(own) = data.words().parameter {
        if wanted.is_some_and(|wanted| wanted.contains(&own)) {
            request.honour(Flag::Parameter);
        }
        selection.parameters.insert(own);
        return Ok(());
    }
    let square = sides.windows(2).rposition(|pair| pair[0] == pair[1] && pair[0] > 1);
    let (Some(first), Some(wanted)) = (square, wanted) else { return Ok(()) };
    let ports = sides[first];
    let inner: usize = sides[first + 2..].iter().product();
    let ports_of = |response: usize| (response / inner / ports % ports, response / inner % ports);
    if request.parameter.is_none() && !is_named_as_matrix(data) {
        if has_strong_diagonal(selection, ports_of) {
            let message = "The array may be a matrix of S-parameters, whose reflections were joined with its transmissions. --param picks one.";
            contents.warnings.push(Note::new("unlike_responses", message));
        }
        return Ok(());
    }
    let name = |response: usize| {
        let (to, from) = ports_of(response);
        parameter_name(&(to + 1).to_string(), &(from + 1).to_string())
    };
    let kept = Vec::from_iter((0..selection.count()).filter(|&response| wanted.contains(&name(response))));
    selection.parameters = kept.iter().map(|&response| name(response)).collect();
    if let Some(missing) = wanted.iter().find(|wanted| !selection.parameters.contains(*wanted)) {
        return Err(Problem::ambiguous(
            format!("it has {ports} ports, and so no {missing}"),
            "pick another with --param",
        ));
    }
    selection.keep(&kept);
    request.honour(Flag::Parameter);
    let entry = contents
        .ledger
        .enter(format!("{} but for {}", data.name, listed(wanted)), format!("{ports} × {ports} ports"));
    contents.ledger.set_aside(
        entry,
        "it is read as a matrix of S-parameters, to port × from port, and --param picks another",
    );
    Ok(())
}

/// Antennas reflect far more than reaches another; the links of an array are all alike.
fn has_strong_diagonal(selection: &Selection, ports_of: impl Fn(usize) -> (usize, usize)) -> bool {
    const CONTRAST: f64 = 10.0;
    let mut sums = [(0.0, 0.0); 2];
    for (response, row) in selection.values.chunks_exact(selection.points.max(1)).enumerate() {
        let (to, from) = ports_of(response);
        let (energy, count) = &mut sums[usize::from(to == from)];
        *energy += row.iter().map(Complex64::norm_sqr).sum::<f64>();
        *count += 1.0;
    }
    let [others, diagonal] = sums.map(|(energy, count)| energy / count);
    diagonal > CONTRAST * others
}
