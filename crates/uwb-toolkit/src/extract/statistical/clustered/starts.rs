//! A table of the times at which clusters start.

use std::path::Path;

use uwb_io::Table;

/// The cluster starts of `responses` responses, from a table with the number of the response (from 0)
/// and a start time, whose header gives its unit. A table of times alone holds for every response.
///
/// # Errors
/// Names the line of a response that does not exist or a time that is missing.
pub fn cluster_starts_s(path: &Path, table: &Table, responses: usize) -> Result<Vec<Vec<f64>>, crate::Error> {
    let refuse = |line: Option<usize>, cause: &str| {
        let remedy = "give the columns \"response\" (from 0) and \"start (ns)\", a row for each cluster";
        uwb_io::Error::malformed(path, line.map(uwb_io::Place::Line), cause, remedy)
    };
    let columns = table.numeric_columns();
    let (times, unit_s) = columns
        .last()
        .and_then(|&last| Some((last, table.seconds_in_unit(last)?)))
        .ok_or_else(|| refuse(None, "its last column has no unit of time"))?;
    let owners = (columns.len() > 1).then(|| table.numbers(columns[0])).transpose()?;
    let mut starts_s = vec![Vec::new(); responses];
    for (row, (time, &line)) in table.numbers(times)?.into_iter().zip(table.lines()).enumerate() {
        let chosen = match owners.as_ref().map(|owners| owners[row]) {
            _ if !time.is_finite() => return Err(refuse(Some(line), "the time is missing").into()),
            None => 0..responses,
            Some(owner) if owner.fract() == 0.0 && (0.0..responses as f64).contains(&owner) => {
                owner as usize..owner as usize + 1
            }
            Some(owner) => {
                return Err(
                    refuse(Some(line), &format!("there is no response {owner} among {responses}")).into()
                );
            }
        };
        starts_s[chosen].iter_mut().for_each(|starts_s| starts_s.push(time * unit_s));
    }
    Ok(starts_s)
}
