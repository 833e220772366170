//! A file's numbers as they are stored: one array, or ray lists.

use std::collections::BTreeMap;
use std::path::Path;

use uwb_core::Ray;

use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::interpret::{Selection, choose_array, is_ray_list, merge_parts, select};
use crate::names::Domain;
use crate::options::Request;
use crate::values::{Kind, Purpose};
use crate::{Array, Error, Label, ReadOptions, formats};

/// Reads one array or trace as it is stored, with no axis; by default the one plausible array.
///
/// A file of traces also has its axis, as `frequency_hz` or `delay_s`.
///
/// # Errors
/// Fails if the file cannot be read, and lists the candidates if the choice is not clear.
pub fn read_array(path: &Path, variable: Option<&str>) -> Result<Array, Error> {
    let options = ReadOptions::default();
    let read =
        formats::parse_one(path, &Request::new(&options)).and_then(|contents| array_of(contents, variable));
    read.map_err(|problem| problem.in_file(path))
}

fn array_of(mut contents: Contents, variable: Option<&str>) -> Parsed<Array> {
    let of_traces = contents.traces.iter().find_map(|trace| trace.axis.as_deref());
    if let Some(axis) =
        of_traces.or(contents.selection.as_ref().and_then(|selection| selection.axis.as_ref())).cloned()
    {
        contents.add_setting(
            if axis.domain == Domain::Frequency { "frequency_hz" } else { "delay_s" },
            &axis.values,
            "the axis",
        );
    }
    let has_responses = !contents.traces.is_empty() || contents.selection.is_some();
    if !has_responses || variable.is_some_and(|name| contents.array(name).is_some()) {
        merge_parts(&mut contents);
        let index = choose_array(&contents, variable)?;
        return Ok(contents.arrays.swap_remove(index).array);
    }
    if let Some(Label::Numbers(numbers)) = contents
        .selection
        .as_ref()
        .zip(variable)
        .and_then(|(selection, name)| selection.labels.get(name).ok())
    {
        return Ok(Array::real(numbers));
    }
    let options = ReadOptions { variable: variable.map(str::to_owned), ..ReadOptions::default() };
    let request = Request::new(&options);
    let is_by_rows = contents.selection.is_some();
    let mut selection = select(&mut contents, &request)?;
    request.check()?;
    let kind = selection.convert(Purpose::Signal, &request, &mut Vec::new())?;
    let traces = if is_by_rows { selection.count() } else { selection.traces };
    let Selection { values, .. } = selection;
    let shape = if traces > 1 && values.len().is_multiple_of(traces) {
        vec![traces, values.len() / traces]
    } else {
        vec![values.len()]
    };
    Ok(Array {
        shape,
        values,
        is_complex: !matches!(kind, Kind::Magnitudes | Kind::Samples | Kind::RealParts),
    })
}

/// Reads ray lists, one for each realisation in ascending order; `None` if the file holds other data.
///
/// Without a `cluster` array every ray is in cluster 0.
///
/// # Errors
/// Fails if the file cannot be read, or its arrays differ in length or hold impossible values.
pub fn read_rays(path: &Path) -> Result<Option<Vec<Vec<Ray>>>, Error> {
    let options = ReadOptions::default();
    formats::parse_one(path, &Request::new(&options))
        .and_then(rays_of)
        .map_err(|problem| problem.in_file(path))
}

fn rays_of(mut contents: Contents) -> Parsed<Option<Vec<Vec<Ray>>>> {
    if !is_ray_list(&contents) {
        return Ok(None);
    }
    merge_parts(&mut contents);
    let column = |name: &str| contents.array(name).map(|array| array.values.as_slice());
    let [owners, delays_s, gains] =
        [column("realization"), column("delay_s"), column("gain").or(column("gain_re"))]
            .map(Option::unwrap_or_default);
    let clusters = column("cluster");
    if [delays_s, gains, clusters.unwrap_or(owners)].iter().any(|values| values.len() != owners.len()) {
        return Err(Problem::corrupt("realization, cluster, delay_s and gain differ in length"));
    }
    let mut lists: BTreeMap<u64, Vec<Ray>> = BTreeMap::new();
    for (index, ((owner, delay_s), gain)) in owners.iter().zip(delays_s).zip(gains).enumerate() {
        let cluster = clusters.map_or(0.0, |clusters| clusters[index].re);
        if !(delay_s.is_finite()
            && gain.is_finite()
            && [owner.re, cluster].iter().all(|label| *label >= 0.0 && label.fract() == 0.0))
        {
            return Err(Problem::corrupt(format!(
                "ray {index} has a value that is not finite, or a label that is no count"
            )));
        }
        lists.entry(owner.re as u64).or_default().push(Ray::new(delay_s.re, *gain, cluster as u32));
    }
    Ok(Some(lists.into_values().collect()))
}
