//! Choosing the tones or taps from what was asked for and what the model has.

use uwb_core::random::stream;
use uwb_core::render::{Band, Sampling, Signal};
use uwb_core::{Error, Grid, MAX_POINTS, Quantity, SPEED_OF_LIGHT_M_PER_S, check};
use uwb_room::Recorder;

use super::{Axis, Domain, Options, PILOT_SEED, energy};
use crate::model::kind::{Kind, RayKind, Source, SweepKind};

/// The fewest points that are chosen unasked.
const LEAST_POINTS: usize = 65;

/// The output, with all that was left to the model filled in.
#[derive(Clone, Debug)]
pub(super) enum Layout {
    Rays,
    Tones(Grid),
    Taps(Sampling),
    /// Those of a kind of taps, as they are drawn.
    OwnTaps {
        delay_s: Grid,
        centre_hz: Option<f64>,
    },
    /// What a site's sounder records.
    Recorded(Box<Recorder>),
}

impl Layout {
    pub(super) fn choose(kind: &dyn Kind, options: &Options) -> Result<Self, Error> {
        let source = kind.source();
        let keeps_grid = options.band.is_none() && options.points.is_none();
        let is_own_taps = matches!(source, Source::Taps(_)) && keeps_grid && options.analyser.is_none();
        let usual = if options.asks_for_taps() || is_own_taps { Domain::Taps } else { Domain::Sweeps };
        let domain = options.domain.unwrap_or(usual);
        options.validate(domain)?;
        if options.as_measured {
            let site = kind.site().ok_or_else(|| {
                let key = kind.key();
                Error::Unsuitable(format!("a model of kind {key} describes no instrument to measure with: one from `uwb extract room` does"))
            })?;
            return Ok(Self::Recorded(Box::new(Recorder::new(site)?)));
        }
        if !matches!(source, Source::Rays(_)) && (domain == Domain::Rays || options.distance_m.is_some()) {
            let lacks = if domain == Domain::Rays { "gives no ray lists" } else { "takes no distance" };
            return Err(Error::Unsuitable(format!("a model of kind {} {lacks}", kind.key())));
        }
        let layout = match (domain, source) {
            (Domain::Rays, _) => Self::Rays,
            (Domain::Sweeps, _) => Self::Tones(tones_hz(kind, options)?),
            (Domain::Taps, Source::Taps(taps)) if keeps_grid && !options.asks_for_taps() => Self::OwnTaps {
                delay_s: taps.delay_s(),
                centre_hz: taps.has_carrier().then(|| kind.band().centre_hz()),
            },
            (Domain::Taps, _) => Self::Taps(sampling(kind, options)?),
        };
        match layout.band() {
            Some(band) if matches!(source, Source::Taps(_)) && !kind.band().covers(band) => {
                Err(Error::Unsuitable(format!(
                    "the model's taps hold {} only, which does not cover {band}",
                    kind.band()
                )))
            }
            Some(band) if kind.site().is_some() && !kind.band().covers(band) => {
                Err(Error::Unsuitable(format!(
                    "the site's model holds from {} only, which does not cover {band}: choose a band within that, or edit band_hz",
                    kind.band()
                )))
            }
            _ => Ok(layout),
        }
    }

    pub(super) fn axis(&self) -> Axis {
        match *self {
            Self::Rays => Axis::Rays,
            Self::Recorded(ref recorder) if recorder.sounder().domain.is_sweeps() => {
                Axis::Tones(recorder.axis())
            }
            Self::Recorded(ref recorder) => {
                Axis::Taps { delay_s: recorder.axis(), centre_hz: recorder.centre_hz() }
            }
            Self::Tones(tones_hz) => Axis::Tones(tones_hz),
            Self::OwnTaps { delay_s, centre_hz } => Axis::Taps { delay_s, centre_hz },
            Self::Taps(Sampling { delay_s, band, signal, .. }) => {
                Axis::Taps { delay_s, centre_hz: (signal == Signal::Baseband).then(|| band.centre_hz()) }
            }
        }
    }

    /// The band that was chosen, if the output has one of its own.
    pub(super) fn band(&self) -> Option<Band> {
        match self {
            Self::Rays | Self::OwnTaps { .. } | Self::Recorded(_) => None,
            Self::Tones(tones_hz) => Band::new(tones_hz.start(), tones_hz.last()).ok(),
            Self::Taps(sampling) => Some(sampling.band),
        }
    }
}

fn tones_hz(kind: &dyn Kind, options: &Options) -> Result<Grid, Error> {
    let source = kind.source();
    let own = match source {
        Source::Rays(_) => None,
        Source::Sweeps(sweeps) => Some(sweeps.tones_hz()),
        Source::Taps(taps) => {
            let (tones, step_hz) = (taps.delay_s().points(), 1.0 / taps.delay_s().extent());
            Some(Grid::new(kind.band().centre_hz() - (tones / 2) as f64 * step_hz, step_hz, tones)?)
        }
    };
    let band = match (options.band, own) {
        (None, Some(own)) if options.points.is_none_or(|points| points == own.points()) => return Ok(own),
        (None, Some(own)) => Band::new(own.start(), own.last())?,
        (band, _) => band.unwrap_or(kind.band()),
    };
    if let Source::Sweeps(sweeps) = source
        && sweeps.has_fixed_step()
    {
        return at_fixed_step(sweeps.tones_hz().step(), band, options.points);
    }
    let points = match options.points {
        Some(1) => return Grid::new(band.centre_hz(), band.width_hz(), 1),
        Some(points) => points,
        None => {
            let steps = band.width_hz() * last_delay_s(source, options) - 1e-6;
            // An odd count puts the centre tone on the centre of the band.
            (check::at_most("tones", steps + 1.0, MAX_POINTS)? | 1).max(LEAST_POINTS)
        }
    };
    Grid::spanning(band.low_hz(), band.high_hz(), points)
}

fn at_fixed_step(step_hz: f64, band: Band, points: Option<usize>) -> Result<Grid, Error> {
    let fitting = check::at_most("tones", (band.width_hz() / step_hz + 1.01).floor(), MAX_POINTS)?;
    match points {
        Some(points) if points != fitting => Err(Error::Unsuitable(format!(
            "this model has tones only every {}, which makes {fitting} from {band} and not {points}",
            Quantity(step_hz, "Hz")
        ))),
        _ => Grid::new(band.low_hz(), step_hz, fitting),
    }
}

fn sampling(kind: &dyn Kind, options: &Options) -> Result<Sampling, Error> {
    let (source, pulse) = (kind.source(), &options.pulse);
    pulse.validate()?;
    let mut band = options.band.unwrap_or(kind.band());
    let step_s = options.sample_period_s.unwrap_or(1.0 / needed_rate_hz(band, options));
    if options.band.is_none() && needed_rate_hz(band, options) * step_s > 1.0 + 1e-9 {
        if options.signal == Signal::Passband {
            return Err(Error::Unsuitable(format!(
                "real samples {} apart cannot hold the model's band, {band}: give a band, or a sample period of at most {}",
                Quantity(step_s, "s"),
                Quantity(1.0 / needed_rate_hz(band, options), "s")
            )));
        }
        band = Band::about(band.centre_hz(), 1.0 / (step_s * pulse.oversampling()))?;
    }
    let reach_s = pulse.reach_s(band.width_hz());
    let (first_s, last_s) = match source {
        Source::Rays(_) => (flight_s(options), None),
        Source::Taps(taps) => (taps.delay_s().start(), None),
        // Sweeps know one period of delay only.
        Source::Sweeps(sweeps) => (0.0, Some(1.0 / sweeps.tones_hz().step())),
    };
    let usual_lead_s = (reach_s - first_s).clamp(0.0, last_s.map_or(f64::MAX, |period_s| period_s / 8.0));
    let mut lead = (options.lead_s.unwrap_or(usual_lead_s) / step_s - 1e-6).ceil().max(0.0);
    if let (None, Some(points)) = (options.lead_s, options.points) {
        // A short response is not to be spent on the time before its first path.
        lead = lead.min((points / 4) as f64);
    }
    let points = match (options.points, last_s) {
        (Some(points), _) => points,
        (None, Some(period_s)) => check::at_most("taps", (period_s / step_s + 1e-6).floor(), MAX_POINTS)?,
        (None, None) => {
            check::at_most("taps", lead + (last_delay_s(source, options) + reach_s) / step_s, MAX_POINTS)?
        }
    };
    let mut sampling = Sampling::new(Grid::new(0.0 - lead * step_s, step_s, points)?, band, pulse.clone());
    sampling.signal = options.signal;
    Ok(sampling)
}

/// The least sample rate that keeps the pulse from aliasing.
pub(super) fn needed_rate_hz(band: Band, options: &Options) -> f64 {
    let occupied_hz = band.width_hz() * options.pulse.oversampling();
    match options.signal {
        Signal::Baseband => occupied_hz,
        Signal::Passband => 2.0 * band.centre_hz() + occupied_hz,
    }
}

/// The tones from which a kind of sweeps gives these taps.
pub(super) fn tones_for_taps(sweeps: &dyn SweepKind, sampling: &Sampling) -> Result<Grid, Error> {
    let (own, band, extent_s) = (sweeps.tones_hz(), sampling.band, sampling.delay_s.extent());
    let is_too_long = extent_s * own.step() > 1.0 + 1e-6;
    if is_too_long && sweeps.has_fixed_step() {
        let period = Quantity(1.0 / own.step(), "s");
        return Err(Error::Unsuitable(format!("this model's taps repeat after {period}: ask for fewer")));
    }
    let step_hz = if is_too_long { 1.0 / extent_s } else { own.step() };
    // The far skirts of a pulse are more than 40 dB down, and may reach where the model means nothing.
    let (support, skirts) = (sampling.support()?, Band::about(band.centre_hz(), 2.0 * band.width_hz())?);
    let floor_hz = if band.low_hz() > 0.0 { step_hz.min(band.low_hz()) } else { f64::MIN };
    let low_hz = support.low_hz().max(skirts.low_hz()).max(floor_hz);
    // A tone counts if any of the step about it lies inside.
    let first_hz = own.start() + ((low_hz - own.start()) / step_hz - 0.499_999).ceil() * step_hz;
    let steps = (support.high_hz().min(skirts.high_hz()) - first_hz) / step_hz;
    Grid::new(first_hz, step_hz, check::at_most("tones", (steps + 0.499_999).floor() + 1.0, MAX_POINTS)?)
}

pub(super) fn flight_s(options: &Options) -> f64 {
    options.distance_m.unwrap_or(0.0) / SPEED_OF_LIGHT_M_PER_S
}

/// The delay by which the model has died away.
fn last_delay_s(source: Source<'_>, options: &Options) -> f64 {
    match source {
        Source::Rays(rays) => flight_s(options) + length_s(rays),
        Source::Sweeps(sweeps) => 1.0 / sweeps.tones_hz().step(),
        Source::Taps(taps) => taps.delay_s().extent() + taps.delay_s().start().max(0.0),
    }
}

/// A margin over the latest delay after which any of some fixed realisations has 1e-4 of its energy left.
fn length_s(kind: &dyn RayKind) -> f64 {
    const REALIZATIONS: u64 = 512;
    const MOST_RAYS: usize = 1 << 20;
    let (mut rays, mut drawn, mut latest_s) = (Vec::new(), 0, 0.0f64);
    for index in 0..REALIZATIONS {
        kind.generate(&mut stream(PILOT_SEED, index), &mut rays);
        let mut allowed = 1e-4 * energy(&rays);
        let last = rays.iter().rev().find(|ray| {
            allowed -= ray.gain.norm_sqr();
            allowed < 0.0
        });
        latest_s = latest_s.max(last.map_or(0.0, |ray| ray.delay_s));
        drawn += rays.len();
        if drawn > MOST_RAYS {
            break;
        }
    }
    1.25 * latest_s
}
