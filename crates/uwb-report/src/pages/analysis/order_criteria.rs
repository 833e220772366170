//! AIC, MDL and Hannan-Quinn against the order.

use uwb_toolkit::eigen::freedom::{AtBandwidth, Study};

use crate::figure::{Figure, Mark};
use crate::words::hertz;

/// `whole` is the study's widest band.
pub(super) fn figure(study: &Study, whole: &AtBandwidth) -> Figure {
    let criteria = &study.order_criteria;
    let order = whole.model_order;
    let curves = [
        ("AIC", &criteria.aic, order.aic),
        ("MDL", &criteria.mdl, order.mdl),
        ("Hannan-Quinn", &criteria.hannan_quinn, order.hannan_quinn),
    ];
    let doubt = match order.reliable {
        true => "",
        false => {
            " With these numbers of independent responses and tones the criteria may count noise as signal."
        }
    };
    let caption = format!(
        "Information criteria over {}. Each picks the order at which it is least (the filled symbol): {} by AIC, {} by MDL \
         and {} by Hannan-Quinn.{doubt}",
        hertz(whole.bandwidth_hz),
        order.aic,
        order.mdl,
        order.hannan_quinn
    );
    let figure =
        Figure::new("order-criteria", caption, "Order (signal components)", "Criterion").with_log_y();
    curves.into_iter().fold(figure, |figure, (name, values, best)| {
        let points = values.iter().enumerate().map(|(order, &value)| (order as f64, value));
        figure.with(Mark::Line, name, points.clone()).with(Mark::Markers, name, points.skip(best).take(1))
    })
}
