//! The attributes with which netCDF packs numbers and marks those that are missing.

use std::collections::HashMap;

use hdf5_pure::AttrValue;

use super::LazyArray;

/// What netCDF leaves in floats that were never written, unless `_FillValue` says otherwise.
const DEFAULT_FILL: f64 = 9.969_209_968_386_869e36;

/// `stored`, whose entries take `entry_bytes`, as its `attributes` mean it. What is missing is NaN.
pub fn unpacked(
    stored: LazyArray,
    entry_bytes: u64,
    attributes: &HashMap<String, AttrValue>,
) -> LazyArray {
    let numbers = |name: &str| {
        let whole = |value: &AttrValue| {
            Some(value.to_i64s()?.into_iter().map(|number| number as f64).collect())
        };
        attributes
            .get(name)
            .and_then(|value| value.to_f64s().or_else(|| whole(value)))
            .unwrap_or_default()
    };
    let [scale, offset] = ["scale_factor", "add_offset"].map(|name| numbers(name).first().copied());
    let is_netcdf = attributes.keys().any(|name| name.starts_with("_Netcdf4"));
    let missing = [
        numbers("_FillValue"),
        numbers("missing_value"),
        Vec::from_iter(is_netcdf.then_some(DEFAULT_FILL)),
    ]
    .concat();
    if scale.or(offset).is_none() && missing.is_empty() {
        return stored;
    }
    // Older files keep unsigned numbers in signed types.
    let is_unsigned = attributes
        .get("_Unsigned")
        .and_then(AttrValue::as_str)
        .is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
    let wrap = if is_unsigned { libm::exp2(8.0 * entry_bytes as f64) } else { 0.0 };
    stored.mapped(move |number| match missing.contains(&number) {
        true => f64::NAN,
        false => {
            (number + if number < 0.0 { wrap } else { 0.0 }) * scale.unwrap_or(1.0)
                + offset.unwrap_or(0.0)
        }
    })
}
