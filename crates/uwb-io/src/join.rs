//! The files of one measurement joined, also where each holds only half of the complex values.

use std::collections::BTreeSet;

use uwb_core::{Complex64, Ensemble, Note, Responses, Sweeps};

use crate::error::{Parsed, Problem, listed};
use crate::kinship::mark;
use crate::limits::make_room;
use crate::names::{Name, is_reflection, without_part};
use crate::values::Kind;
use crate::{Error, ErrorKind, Frame, Label, Labels, Provenance, ReadOptions, Recording, Source};

/// One file or sheet, read.
pub(crate) struct Piece {
    pub(crate) source: Source,
    pub(crate) sheet: Option<String>,
    pub(crate) variable: String,
    pub(crate) parameters: BTreeSet<String>,
    pub(crate) kind: Kind,
    pub(crate) ensemble: Ensemble,
    pub(crate) frames: Vec<Frame>,
    pub(crate) labels: Labels,
    pub(crate) provenance: Provenance,
    pub(crate) steps: Vec<Note>,
    pub(crate) warnings: Vec<Note>,
}

impl Piece {
    fn is_first_half(&self) -> bool {
        matches!(self.kind, Kind::Magnitudes | Kind::RealParts)
    }

    fn is_second_half(&self) -> bool {
        matches!(self.kind, Kind::Phases | Kind::ImaginaryParts)
    }

    fn stem(&self) -> String {
        without_part(&format!(
            "{} {}",
            self.source.path.with_extension("").display(),
            self.sheet.as_deref().unwrap_or("")
        ))
    }

    /// Why it cannot be joined with `first` as more responses of one channel, if it cannot.
    fn unlikeness(&self, first: &Self) -> Option<String> {
        let reflections = |piece: &Self| {
            BTreeSet::from_iter(piece.parameters.iter().map(|parameter| is_reflection(parameter)))
        };
        let is_stated = !self.parameters.is_empty() && !first.parameters.is_empty();
        if self.frames.is_empty() != first.frames.is_empty() {
            Some("chip frames and other responses are mixed".to_owned())
        } else if is_stated && reflections(self) != reflections(first) {
            let [own, other] = [self, first].map(|piece| listed(piece.parameters.iter().cloned()));
            Some(format!(
                "it holds {own}, and {} holds {other}: a reflection is no second response",
                first.source.path.display()
            ))
        } else {
            let is_complex =
                |piece: &Self| piece.kind == Kind::Complex && !piece.ensemble.responses().is_real();
            let mixes = |one: &Self, other: &Self| one.kind == Kind::Magnitudes && is_complex(other);
            let is_taps = matches!(self.ensemble, Ensemble::ImpulseResponses(_));
            (is_taps && (mixes(self, first) || mixes(first, self)))
                .then(|| "magnitudes and complex taps are mixed".to_owned())
        }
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
            || (self.kind == Kind::RealParts) != (second.kind == Kind::ImaginaryParts)
            || !self.parameters.is_empty()
                && !second.parameters.is_empty()
                && self.parameters != second.parameters
        {
            return Err(Problem::new(
                ErrorKind::Mismatch,
                format!("it is not the other half of {}", self.source.path.display()),
                "check the two files",
            ));
        }
        let values = match &mut whole {
            Ensemble::Sweeps(sweeps) => sweeps.values_mut(),
            Ensemble::ImpulseResponses(cir) => cir.values_mut(),
        };
        for (value, other) in values.iter_mut().zip(others.as_slice()) {
            *value = if second.kind == Kind::Phases { *value * other } else { *value + other };
        }
        self.ensemble = whole;
        self.kind = Kind::Complex;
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

pub(crate) fn join(
    pieces: Vec<Piece>,
    mut skipped: Skipped,
    options: &ReadOptions,
) -> Result<Recording, Error> {
    let mut pieces = paired(pieces, &mut skipped)?;
    if skipped.allowed {
        pieces = on_the_commonest_axis(pieces, &mut skipped);
    }
    let mut steps = merged(&pieces, |piece| &piece.steps, false);
    let mut warnings = merged(&pieces, |piece| &piece.warnings, true);
    warnings.extend(doubts(&pieces));
    label_origins(&mut pieces, options);
    if let [first, later @ ..] = &mut pieces[..]
        && !later.is_empty()
    {
        let values: usize = later.iter().map(|piece| piece.ensemble.responses().as_slice().len()).sum();
        let bytes = size_of_val(first.ensemble.responses().as_slice()) + values * size_of::<Complex64>();
        make_room(bytes).map_err(|problem| problem.in_file(&first.source.path))?;
        first.ensemble.reserve(values);
    }
    let mut pieces = pieces.into_iter();
    let Some(mut all) = pieces.next() else {
        let none =
            || Problem::unsupported("no input was given", "name a file or a folder").in_file("".as_ref());
        return Err(skipped.errors.into_iter().next().unwrap_or_else(none));
    };
    let mut sources = vec![all.source.clone()];
    for piece in pieces {
        let before = all.ensemble.responses().count();
        let joined = match piece.unlikeness(&all) {
            Some(cause) => Err(Problem::new(ErrorKind::Mismatch, cause, "analyse them apart")),
            None => all.ensemble.append(&piece.ensemble).map_err(Problem::from),
        };
        match joined {
            Ok(()) => {
                all.labels.append(before, &piece.labels, piece.source.responses);
                all.frames.extend(piece.frames);
                sources.push(piece.source);
            }
            Err(problem) => skipped.add(problem.in_file(&piece.source.path))?,
        }
    }
    warnings
        .extend(skipped.errors.iter().map(|error| Note::new("file_skipped", format!("Skipped {error:#}."))));
    if sources.len() > 1 {
        let message = format!(
            "Joined {} files or sheets, in the order given and in natural order within a folder.",
            sources.len()
        );
        steps.push(Note::new("joined", message));
    }
    let Piece { ensemble, frames, labels, provenance, .. } = all;
    Ok(Recording { ensemble, sources, frames, labels, provenance, steps, warnings })
}

/// Signs that the files are not all of one thing, none of which is proof.
fn doubts(pieces: &[Piece]) -> Vec<Note> {
    let mut doubts = Vec::new();
    let variables = BTreeSet::from_iter(pieces.iter().map(|piece| piece.variable.clone()));
    if variables.len() > 1 {
        let message =
            format!("The files hold different variables, joined as if alike: {}.", listed(variables));
        doubts.push(Note::new("mixed_variables", message));
    }
    let names = Vec::from_iter(pieces.iter().map(|piece| {
        piece
            .sheet
            .clone()
            .filter(|_| pieces.iter().all(|other| other.source.path == piece.source.path))
            .unwrap_or_else(|| {
                piece.source.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
            })
    }));
    let words = Vec::from_iter(names.iter().map(|name| Name::new(name)));
    let have_parameters = words.iter().all(|words| words.parameter.is_some());
    let kind = |words: &Name| {
        (mark(words), words.parameter.as_deref().filter(|_| have_parameters).map(is_reflection))
    };
    if let Some(odd) = words.iter().position(|other| kind(other) != kind(&words[0])) {
        let message = format!(
            "The names {} and {} suggest data of different kinds, which were joined as responses.",
            names[0], names[odd]
        );
        doubts.push(Note::new("unlike_responses", message));
    }
    doubts
}

/// Labels each response with its sheet, its file and its folder, where those tell responses apart.
fn label_origins(pieces: &mut [Piece], options: &ReadOptions) {
    type Origin = fn(&Piece) -> String;
    let differ = |origin: Origin| pieces.iter().any(|piece| origin(piece) != origin(&pieces[0]));
    let sheet = |piece: &Piece| piece.sheet.clone().unwrap_or_default();
    let file = |piece: &Piece| piece.source.path.display().to_string();
    let folder = |piece: &Piece| {
        piece.source.path.parent().map_or_else(String::new, |folder| folder.display().to_string())
    };
    let has_labels = pieces.iter().any(|piece| !piece.labels.is_empty());
    let origins: [(&str, Origin, bool); 3] = [
        ("sheet", sheet, options.sheet.is_some() && differ(sheet)),
        ("file", file, options.label_files || (has_labels || options.subfolders) && differ(file)),
        ("folder", folder, options.label_files || options.subfolders),
    ];
    for (name, origin, _) in origins.into_iter().filter(|(.., is_wanted)| *is_wanted) {
        for piece in pieces.iter_mut().filter(|piece| piece.labels.get(name).is_err()) {
            piece.labels.insert(name, Label::Text(vec![origin(piece); piece.source.responses]));
        }
    }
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
            skipped.add(problem.in_file(&second.source.path))?;
        }
    }
    for piece in pieces.iter_mut().filter(|piece| piece.kind == Kind::RealParts) {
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
            skipped.errors.push(Problem::from(mismatch).in_file(&piece.source.path));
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
            format!("{}{more}: ", files[0].source.path.display())
        } else {
            String::new()
        };
        Note::new(&note.code, files_named + &note.message)
    };
    distinct.into_iter().map(worded).collect()
}
