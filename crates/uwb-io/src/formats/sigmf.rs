//! SigMF recordings: a `.sigmf-meta` file of JSON beside a `.sigmf-data` file of samples.

use std::io::Read;
use std::path::{Path, PathBuf};

use serde_json::Value;
use uwb_core::{Complex64, Note, Quantity};

use crate::Array;
use crate::array::{Class, Scalar};
use crate::contents::Contents;
use crate::error::{Parsed, Problem, quoted};
use crate::limits::{Budget, MAX_BYTES, MAX_TEXT_BYTES};
use crate::text::{decode, open, read_bytes};

/// Where and how the samples are stored.
pub(crate) struct Samples {
    pub(crate) path: PathBuf,
    pub(crate) scalar: Scalar,
    pub(crate) is_complex: bool,
    /// What stands for zero.
    pub(crate) zero: Complex64,
    pub(crate) channels: usize,
}

impl Samples {
    pub(crate) fn of(path: &Path) -> Parsed<Self> {
        let meta = metadata(path)?;
        let (global, captures) = (&meta["global"], captures(&meta));
        let data_path = present(match global["core:dataset"].as_str() {
            // The specification allows only a name in the same folder.
            Some(name) if Path::new(name).file_name() == Some(name.as_ref()) => path.with_file_name(name),
            Some(name) => {
                return Err(Problem::unsupported(
                    format!("core:dataset is {}", quoted(name)),
                    "name a file in the same folder",
                ));
            }
            None => path.with_extension("sigmf-data"),
        })?;
        let datatype = global["core:datatype"].as_str().unwrap_or("");
        let (scalar, is_complex, offset) = sample_type(datatype).ok_or_else(|| {
            Problem::unsupported(
                format!("core:datatype is {}", quoted(datatype)),
                "use a type such as cf32_le",
            )
        })?;
        let framed = captures
            .iter()
            .map(|capture| &capture["core:header_bytes"])
            .chain([&global["core:trailing_bytes"]]);
        if framed.filter_map(Value::as_u64).any(|bytes| bytes > 0) {
            return Err(Problem::unsupported(
                "the samples have headers or trailers between them",
                "save them as a conforming dataset",
            ));
        }

        Ok(Self {
            path: data_path,
            scalar,
            is_complex,
            zero: Complex64::new(offset, if is_complex { offset } else { 0.0 }),
            channels: global["core:num_channels"].as_u64().unwrap_or(1).clamp(1, 1 << 20) as usize,
        })
    }
}

fn present(path: PathBuf) -> Parsed<PathBuf> {
    let missing = Problem::unsupported(
        format!("{} is missing", path.display()),
        "keep the two files of a recording together",
    );
    if path.exists() { Ok(path) } else { Err(missing) }
}

fn metadata(path: &Path) -> Parsed<Value> {
    let meta_path = present(path.with_extension("sigmf-meta"))?;
    serde_json::from_str(&decode(&read_bytes(&meta_path, MAX_TEXT_BYTES)?))
        .map_err(|error| Problem::corrupt(format!("its metadata are not JSON: {error}")))
}

fn captures(meta: &Value) -> &[Value] {
    meta["captures"].as_array().map_or(&[], Vec::as_slice)
}

/// With `head`, of no more than that many samples.
pub(super) fn parse(path: &Path, head: Option<usize>) -> Parsed<Contents> {
    let (Samples { path: data_path, scalar, is_complex, zero, channels }, meta) =
        (Samples::of(path)?, metadata(path)?);
    let (global, captures) = (&meta["global"], captures(&meta));
    let sample_bytes = scalar.bytes << u8::from(is_complex);
    let bytes = match head {
        Some(samples) => {
            let mut bytes = Vec::new();
            open(&data_path)?.0.take((samples * sample_bytes) as u64).read_to_end(&mut bytes)?;
            bytes
        }
        None => read_bytes(&data_path, MAX_BYTES)?,
    };
    if !bytes.len().is_multiple_of(sample_bytes * channels) {
        return Err(Problem::corrupt("its data end within a sample"));
    }
    let mut values = Budget::for_file(bytes.len() as u64).vector(bytes.len() / sample_bytes)?;
    values.extend(scalar.decode_all(&bytes, is_complex).map(|value| value - zero));

    let mut contents = Contents::of("SigMF");
    let shape = vec![channels, values.len() / channels];
    contents.add_array("signal", Array::from_column_major(shape, values, is_complex)?);
    contents.warnings.extend(breaks(captures));
    let centre_hz = captures.first().and_then(|capture| capture["core:frequency"].as_f64());
    for (name, value) in [("sample_rate_hz", global["core:sample_rate"].as_f64()), ("centre_hz", centre_hz)] {
        value.into_iter().for_each(|value| contents.add_setting(name, &[value], "from the metadata"));
    }
    Ok(contents)
}

/// The first retune and the first gap between captures, whose samples are read as one signal.
fn breaks(captures: &[Value]) -> Vec<Note> {
    let start = |capture: &Value| capture["core:sample_start"].as_f64().unwrap_or(0.0);
    let lost = |capture: &Value| capture["core:global_index"].as_f64().map(|index| index - start(capture));
    let carrier_hz = |capture: &Value| capture["core:frequency"].as_f64();
    let Some(first) = captures.first() else { return Vec::new() };
    let retune = captures.iter().find_map(|capture| {
        let (from_hz, to_hz) = carrier_hz(first).zip(carrier_hz(capture)).filter(|(from_hz, to_hz)| from_hz != to_hz)?;
        let (from, to) = (Quantity(from_hz, "Hz"), Quantity(to_hz, "Hz"));
        let message = format!("The receiver was retuned from {from} to {to} at sample {}. All was read as one signal at {from}.", start(capture));
        Some(Note::new("retuned", message))
    });
    let gap = captures.iter().find_map(|capture| {
        let count = Some(lost(capture)? - lost(first).unwrap_or(0.0)).filter(|count| *count != 0.0)?;
        Some(Note::new(
            "gap",
            format!(
                "There is a gap of {count} samples before sample {}. All was read as one unbroken signal.",
                start(capture)
            ),
        ))
    });
    retune.into_iter().chain(gap).collect()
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
