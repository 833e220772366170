//! netCDF's conventions for packed and unwritten values, which other HDF5 files follow too.

use uwb_core::Complex64;

use super::hdf5::{Attributes, number, text};
use crate::array::{Class, Scalar};

/// The attributes that [`unpack`] applies.
pub(super) const PACKING: [&str; 4] = ["scale_factor", "add_offset", "_FillValue", "missing_value"];

/// Whether a dataset only gives a dimension its name, and holds no values.
pub(super) fn is_bare_dimension(attributes: &Attributes) -> bool {
    text(attributes, "NAME").is_some_and(|name| name.starts_with("This is a netCDF dimension but not"))
}

/// What netCDF leaves where nothing was written, unless the variable names another value. Bytes have none.
pub(super) fn default_fill(scalar: Scalar) -> Option<f64> {
    Some(match (scalar.class, scalar.bytes) {
        (Class::Float, 4 | 8) => 9.969_209_968_386_869e36,
        (Class::Signed, 2) => -32_767.0,
        (Class::Signed, 4) => -2_147_483_647.0,
        (Class::Signed, 8) => -9_223_372_036_854_775_806.0,
        (Class::Unsigned, 2) => 65_535.0,
        (Class::Unsigned, 4) => 4_294_967_295.0,
        (Class::Unsigned, 8) => 18_446_744_073_709_551_614.0,
        _ => return None,
    })
}

/// Scales packed values and turns fill values into NaN; returns whether there were any of those.
pub(super) fn unpack(values: &mut [Complex64], attributes: &Attributes, default_fill: Option<f64>) -> bool {
    let [scale, offset, fill, missing] = PACKING.map(|name| attributes.get(name).and_then(number));
    let fills = [fill.or(default_fill), missing];
    if scale.or(offset).or(fills[0]).or(fills[1]).is_none() {
        return false;
    }
    let mut has_fills = false;
    for value in values {
        if fills.iter().flatten().any(|&fill| value.re == fill || value.re.is_nan() && fill.is_nan()) {
            has_fills = true;
            value.re = f64::NAN;
        } else {
            *value = *value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0);
        }
    }
    has_fills
}
