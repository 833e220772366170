//! SigMF recordings: a `.sigmf-meta` file of JSON beside a `.sigmf-data` file of samples.

use std::path::Path;

use serde_json::Value;

use crate::Array;
use crate::array::{Class, Scalar};
use crate::contents::Contents;
use crate::error::{Parsed, Problem, quoted};
use crate::limits::{Budget, MAX_BYTES, MAX_TEXT_BYTES};
use crate::text::{decode, read_bytes};

pub(super) fn parse(path: &Path) -> Parsed<Contents> {
    let [meta_path, data_path] = ["sigmf-meta", "sigmf-data"].map(|extension| path.with_extension(extension));
    if let Some(missing) = [&meta_path, &data_path].into_iter().find(|path| !path.exists()) {
        return Err(Problem::unsupported(
            format!("{} is missing", missing.display()),
            "keep the two files of a recording together",
        ));
    }
    let meta: Value = serde_json::from_str(&decode(&read_bytes(&meta_path, MAX_TEXT_BYTES)?))
        .map_err(|error| Problem::corrupt(format!("its metadata are not JSON: {error}")))?;
    let (global, captures) = (&meta["global"], meta["captures"].as_array().map_or(&[][..], Vec::as_slice));
    let datatype = global["core:datatype"].as_str().unwrap_or("");
    let (scalar, is_complex, offset) = sample_type(datatype).ok_or_else(|| {
        Problem::unsupported(format!("core:datatype is {}", quoted(datatype)), "use a type such as cf32_le")
    })?;
    let framed =
        captures.iter().map(|capture| &capture["core:header_bytes"]).chain([&global["core:trailing_bytes"]]);
    if framed.filter_map(Value::as_u64).any(|bytes| bytes > 0) {
        return Err(Problem::unsupported(
            "the samples have headers or trailers between them",
            "save them as a conforming dataset",
        ));
    }

    let bytes = read_bytes(&data_path, MAX_BYTES)?;
    let channels = global["core:num_channels"].as_u64().unwrap_or(1).clamp(1, 1 << 20) as usize;
    let sample_bytes = scalar.bytes << u8::from(is_complex);
    if !bytes.len().is_multiple_of(sample_bytes * channels) {
        return Err(Problem::corrupt("its data end within a sample"));
    }
    let mut values = Budget::for_file(bytes.len() as u64).vector(bytes.len() / sample_bytes)?;
    let centre = uwb_core::Complex64::new(offset, if is_complex { offset } else { 0.0 });
    values.extend(scalar.decode_all(&bytes, is_complex).map(|value| value - centre));

    let mut contents = Contents::of("SigMF");
    let shape = vec![channels, values.len() / channels];
    contents.arrays.push(("signal".to_owned(), Array::from_column_major(shape, values, is_complex)?));
    let centre_hz = captures.first().and_then(|capture| capture["core:frequency"].as_f64());
    for (name, value) in [("sample_rate_hz", global["core:sample_rate"].as_f64()), ("centre_hz", centre_hz)] {
        value.into_iter().for_each(|value| contents.add_number(name, value));
    }
    Ok(contents)
}

/// The number type of a name such as `ci16_le`, whether it is complex, and the value that stands for zero.
fn sample_type(name: &str) -> Option<(Scalar, bool, f64)> {
    let (kind, order) = name.split_once('_').unwrap_or((name, "le"));
    let is_complex = [("r", false), ("c", true)].iter().find(|(letter, _)| kind.starts_with(letter))?.1;
    let class = [("f", Class::Float), ("i", Class::Signed), ("u", Class::Unsigned)]
        .iter()
        .find(|(letter, _)| kind[1..].starts_with(letter))?
        .1;
    let scalar = Scalar::new(class, kind[2..].parse::<usize>().ok()? / 8, order == "be")?;
    Some((
        scalar,
        is_complex,
        if class == Class::Unsigned { 2f64.powi(8 * scalar.bytes as i32 - 1) } else { 0.0 },
    ))
}
