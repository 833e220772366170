//! The files of one measurement joined, also where each holds only half of the complex values.

use std::path::PathBuf;

use uwb_core::{Ensemble, Note, Responses, Sweeps};

use crate::contents::Form;
use crate::error::{Parsed, Problem, listed};
use crate::names::without_part;
use crate::{Error, ErrorKind, Frame, Label, Labels, Provenance, Recording, Source};

/// One file, read.
pub(crate) struct Piece {
    pub(crate) path: PathBuf,
    pub(crate) format: &'static str,
    pub(crate) variable: String,
    pub(crate) form: Form,
    pub(crate) ensemble: Ensemble,
    pub(crate) frames: Vec<Frame>,
    pub(crate) labels: Labels,
    pub(crate) provenance: Provenance,
    pub(crate) steps: Vec<Note>,
    pub(crate) warnings: Vec<Note>,
}

impl Piece {
    fn is_first_half(&self) -> bool {
        matches!(self.form, Form::Magnitude { .. } | Form::Real)
    }

    fn is_second_half(&self) -> bool {
        matches!(self.form, Form::Degrees | Form::Imaginary)
    }

    fn stem(&self) -> String {
        without_part(&self.path.with_extension("").to_string_lossy())
    }

    /// Multiplies magnitudes by their phases, or adds imaginary parts to real ones.
    fn complete(&mut self, second: &Self) -> Parsed<()> {
        let as_complex = |ensemble: &Ensemble| -> Parsed<Ensemble> {
            let Ensemble::Sweeps(sweeps) = ensemble else { return Ok(ensemble.clone()) };
            Ok(Sweeps::new(sweeps.frequency_hz().to_vec(), Responses::clone(sweeps.responses()))?.into())
        };
        let (mut whole, others) = (as_complex(&self.ensemble)?, second.ensemble.responses());
        whole.clone().append(&second.ensemble)?;
        if whole.responses().count() != others.count()
            || (self.form == Form::Real) != (second.form == Form::Imaginary)
        {
            return Err(Problem::new(
                ErrorKind::Mismatch,
                format!("it is not the other half of {}", self.path.display()),
                "check the two files",
            ));
        }
        let values = match &mut whole {
            Ensemble::Sweeps(sweeps) => sweeps.values_mut(),
            Ensemble::ImpulseResponses(cir) => cir.values_mut(),
        };
        for (value, other) in values.iter_mut().zip(others.as_slice()) {
            *value = if second.form == Form::Degrees { *value * other } else { *value + other };
        }
        (self.ensemble, self.form) = (whole, Form::RealImaginary);
        self.warnings.retain(|warning| warning.code != "tap_magnitudes");
        self.warnings.extend(second.warnings.iter().filter(|warning| warning.code != "all_zero").cloned());
        self.steps.push(Note::new(
            "two_files",
            "Joined each file of magnitudes or real parts with its file of phases or imaginary parts.",
        ));
        Ok(())
    }
}

/// Files that are passed over under `--skip-bad`; without it the first is the error.
pub(crate) struct Skipped {
    pub(crate) allowed: bool,
    pub(crate) errors: Vec<Error>,
}

impl Skipped {
    pub(crate) fn add(&mut self, error: Error) -> Result<(), Error> {
        if !self.allowed {
            return Err(error);
        }
        self.errors.push(error);
        Ok(())
    }
}

pub(crate) fn join(pieces: Vec<Piece>, mut skipped: Skipped) -> Result<Recording, Error> {
    let mut pieces = paired(pieces, &mut skipped)?;
    if skipped.allowed {
        pieces = on_the_commonest_axis(pieces, &mut skipped);
    }
    let mut variables: Vec<String> = pieces.iter().map(|piece| piece.variable.clone()).collect();
    let (mut steps, mut warnings) =
        (merged(&pieces, |piece| &piece.steps, false), merged(&pieces, |piece| &piece.warnings, true));
    let source = |piece: &Piece| Source {
        path: piece.path.clone(),
        format: piece.format,
        responses: piece.ensemble.responses().count(),
    };
    let mut pieces = pieces.into_iter();
    let Some(first) = pieces.next() else {
        let none =
            || Problem::unsupported("no input was given", "name a file or a folder").in_file("".as_ref());
        return Err(skipped.errors.into_iter().next().unwrap_or_else(none));
    };
    let (mut sources, Piece { mut ensemble, mut frames, mut labels, provenance, .. }) =
        (vec![source(&first)], first);
    for piece in pieces {
        let joined = if frames.is_empty() == piece.frames.is_empty() {
            ensemble.append(&piece.ensemble).map_err(Problem::from)
        } else {
            Err(Problem::new(
                ErrorKind::Mismatch,
                "chip frames and other responses are mixed",
                "analyse them apart",
            ))
        };
        match joined {
            Ok(()) => {
                let count = piece.ensemble.responses().count();
                labels.append(ensemble.responses().count() - count, &piece.labels, count);
                sources.push(source(&piece));
                frames.extend(piece.frames);
            }
            Err(problem) => skipped.add(problem.in_file(&piece.path))?,
        }
    }

    if sources.len() > 1 && !labels.is_empty() && labels.get("file").is_err() {
        let paths = |source: &Source| vec![source.path.display().to_string(); source.responses];
        labels.insert("file", Label::Text(sources.iter().flat_map(paths).collect()));
    }
    variables.sort();
    variables.dedup();
    if variables.len() > 1 {
        warnings.push(Note::new(
            "mixed_variables",
            format!("The files hold different variables, joined as if alike: {}.", listed(variables)),
        ));
    }
    warnings
        .extend(skipped.errors.iter().map(|error| Note::new("file_skipped", format!("Skipped {error}."))));
    if sources.len() > 1 {
        steps.push(Note::new(
            "joined",
            format!(
                "Joined {} files, in the order given and in natural order within a folder.",
                sources.len()
            ),
        ));
    }
    Ok(Recording { ensemble, sources, frames, labels, provenance, steps, warnings })
}

/// Pairs halves by their names without the part, or a lone pair whatever its names.
fn paired(pieces: Vec<Piece>, skipped: &mut Skipped) -> Result<Vec<Piece>, Error> {
    let (seconds, mut pieces): (Vec<Piece>, Vec<Piece>) = pieces.into_iter().partition(Piece::is_second_half);
    let is_lone_pair = seconds.len() == 1 && pieces.iter().filter(|piece| piece.is_first_half()).count() == 1;
    let stems: Vec<String> =
        if seconds.is_empty() { Vec::new() } else { pieces.iter().map(Piece::stem).collect() };
    for second in seconds {
        let stem = second.stem();
        let first = pieces
            .iter_mut()
            .zip(&stems)
            .find(|(piece, own)| piece.is_first_half() && (is_lone_pair || **own == stem));
        let remedy =
            "give its file of magnitudes or real parts too, named alike, as p1_mag.csv is to p1_phase.csv";
        let alone = || Err(Problem::ambiguous("it holds only phases or imaginary parts", remedy));
        if let Err(problem) = first.map_or_else(alone, |(first, _)| first.complete(&second)) {
            skipped.add(problem.in_file(&second.path))?;
        }
    }
    for piece in pieces.iter_mut().filter(|piece| piece.form == Form::Real) {
        piece.warnings.push(Note::new(
            "real_parts",
            "It holds real parts, and no file gives the imaginary ones: they were taken as zero.",
        ));
    }
    Ok(pieces)
}

/// A first file that is cut off between two lines must not make all the good ones the bad.
fn on_the_commonest_axis(pieces: Vec<Piece>, skipped: &mut Skipped) -> Vec<Piece> {
    let axes: Vec<String> = pieces.iter().map(|piece| piece.ensemble.describe_axis()).collect();
    let mut sorted = axes.clone();
    sorted.sort();
    let runs =
        sorted.chunk_by(|a, b| a == b).map(|run| (run.len(), Some(&run[0]) == axes.first(), run[0].clone()));
    let Some((_, _, commonest)) = runs.max() else { return pieces };
    let Some(guide) = axes
        .iter()
        .position(|axis| *axis == commonest)
        .and_then(|index| pieces[index].ensemble.select(&[0]).ok())
    else {
        return pieces;
    };
    let fits = |piece: &Piece| match piece.ensemble.select(&[0]).and_then(|own| guide.clone().append(&own)) {
        Ok(()) => true,
        Err(mismatch) => {
            skipped.errors.push(Problem::from(mismatch).in_file(&piece.path));
            false
        }
    };
    pieces.into_iter().filter(fits).collect()
}

/// Each distinct note once; a warning says which files it is about.
fn merged(pieces: &[Piece], notes: fn(&Piece) -> &Vec<Note>, with_files: bool) -> Vec<Note> {
    let mut distinct: Vec<(&Note, Vec<&Piece>)> = Vec::new();
    for (piece, note) in pieces.iter().flat_map(|piece| notes(piece).iter().map(move |note| (piece, note))) {
        match distinct.iter_mut().find(|(known, _)| *known == note) {
            Some((_, files)) if std::ptr::eq(files[files.len() - 1], piece) => {}
            Some((_, files)) => files.push(piece),
            None => distinct.push((note, vec![piece])),
        }
    }
    let worded = |(note, files): (&Note, Vec<&Piece>)| {
        let more = if files.len() > 1 { format!(" and {} more", files.len() - 1) } else { String::new() };
        let files_named = if with_files || files.len() < pieces.len() {
            format!("{}{more}: ", files[0].path.display())
        } else {
            String::new()
        };
        Note::new(&note.code, files_named + &note.message)
    };
    distinct.into_iter().map(worded).collect()
}
