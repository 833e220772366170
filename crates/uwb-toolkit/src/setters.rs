//! A method `with_FIELD` for each field of the options, which cannot be built as literals.

use uwb_core::render::{Band, NetworkAnalyser, Pulse, Signal};
use uwb_core::{Complex64, Ensemble};
use uwb_io::Values;

use crate::extract::statistical::{RoomOptions, TapOptions};
use crate::input::{Instrument, Reader, Supplied};
use crate::model::{self, Domain, Normalization};
use crate::path_loss::{Repeats, Survey};
use crate::ranging::{self, Classifier, ReceiverOptions, StudyOptions, Truth};

/// A field that is an `Option` takes the bare value, and one of text also a `&str`.
macro_rules! setters {
    ($options:ty { $($setter:ident: $field:ident = $kind:tt $(<$inner:ty>)?),+ $(,)? }) => {
        impl $options {$(
            #[doc = concat!("Sets [`", stringify!($field), "`](field@Self::", stringify!($field), ").")]
            #[must_use]
            pub fn $setter(mut self, $field: setters!(@argument $kind $(<$inner>)?)) -> Self {
                self.$field = setters!(@value $kind $field).into();
                self
            }
        )+}
    };
    (@argument text) => { impl Into<String> };
    (@argument $other:ty) => { $other };
    (@value text $field:ident) => { Into::<String>::into($field) };
    (@value $other:tt $field:ident) => { $field };
}

type Preparation = uwb_sounding::Options;

setters!(Reader { with_instrument: instrument = Instrument });

setters!(Instrument {
    with_reference: reference = Supplied<Ensemble>,
    with_reference_variable: reference_variable = text,
    with_background: background = Supplied<Ensemble>,
    with_background_variable: background_variable = text,
    with_sequence: sequence = Supplied<Vec<Complex64>>,
    with_chip_period_s: chip_period_s = f64,
    with_regularization_db: regularization_db = f64,
    with_cable_delay_s: cable_delay_s = f64,
    with_resample: resample = bool,
});

setters!(model::Options {
    with_seed: seed = u64,
    with_domain: domain = Domain,
    with_band: band = Band,
    with_points: points = usize,
    with_sample_period_s: sample_period_s = f64,
    with_pulse: pulse = Pulse,
    with_signal: signal = Signal,
    with_lead_s: lead_s = f64,
    with_normalization: normalization = Normalization,
    with_distance_m: distance_m = f64,
    with_snr_db: snr_db = f64,
    with_analyser: analyser = NetworkAnalyser,
    with_analyser_noise_db_per_hz: analyser_noise_db_per_hz = f64,
    with_as_measured: as_measured = bool,
});

setters!(Survey {
    with_column: column = text,
    with_distance_column: distance_column = text,
    with_distance_unit_m: distance_unit_m = f64,
    with_values: values = Values,
    with_repeats: repeats = Repeats,
});

setters!(ranging::Options {
    with_receiver: receiver = ReceiverOptions,
    with_truth: truth = Truth,
    with_label: label = text,
    with_line_of_sight: line_of_sight = text,
    with_link: link = text,
    with_classifier: classifier = Classifier,
    with_chip_range: chip_range = text,
    with_chip_first_path: chip_first_path = text,
    with_chip_offset_s: chip_offset_s = f64,
});

setters!(StudyOptions {
    with_receiver: receiver = ReceiverOptions,
    with_snr_db: snr_db = Vec<f64>,
    with_band: band = Band,
    with_sample_period_s: sample_period_s = f64,
    with_distance_m: distance_m = f64,
    with_realizations: realizations = u64,
    with_seed: seed = u64,
});

setters!(RoomOptions {
    with_link: link = text,
    with_distance: distance = text,
    with_preparation: preparation = Preparation,
    with_seed: seed = u64,
});

setters!(TapOptions {
    with_components: components = usize,
    with_preparation: preparation = Preparation,
    with_seed: seed = u64,
    with_link: link = text,
});
