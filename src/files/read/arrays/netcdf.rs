//! The attributes with which netCDF packs numbers and marks those that are missing.

use std::collections::HashMap;

use hdf5_pure::AttrValue;

use super::LazyArray;
use super::lazy_array::NumberType;

/// What netCDF leaves in numbers that were never written, unless `_FillValue` says otherwise.
fn default_fill(kind: char, values: f64) -> f64 {
    match kind {
        'i' => 1.0 - values / 2.0,
        'u' => values - 1.0,
        _ => 9.969_209_968_386_869e36,
    }
}

/// `stored`, whose numbers are of this type, as its `attributes` mean it. What is missing is NaN.
pub fn unpacked(
    stored: LazyArray,
    NumberType { kind, size, .. }: NumberType,
    attributes: &HashMap<String, AttrValue>,
    is_netcdf: bool,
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
    let first = |name| numbers(name).first().copied();
    let [scale, offset, fill] = ["scale_factor", "add_offset", "_FillValue"].map(first);
    let is_netcdf = is_netcdf || attributes.keys().any(|name| name.starts_with("_Netcdf4"));
    let values = libm::exp2(8.0 * size as f64);
    let mut missing = numbers("missing_value");
    missing.extend(fill.or(is_netcdf.then(|| default_fill(kind, values))));
    let bounds = match numbers("valid_range")[..] {
        [least, most] => [Some(least), Some(most)],
        _ => ["valid_min", "valid_max"].map(first),
    };
    if scale.or(offset).is_none() && missing.is_empty() && bounds == [None; 2] {
        return stored;
    }
    // Older files keep unsigned numbers in signed types.
    let flag = attributes.get("_Unsigned").and_then(AttrValue::as_str);
    let wrap =
        if flag.is_some_and(|flag| flag.eq_ignore_ascii_case("true")) { values } else { 0.0 };
    let unsigned = move |number: f64| number + if number < 0.0 { wrap } else { 0.0 };
    // Bounds are on the stored numbers, unless they are none that could be stored.
    let are_unpacked = kind != 'f' && bounds.iter().flatten().any(|bound| bound.fract() != 0.0);
    let [least, most] = bounds.map(|bound| bound.map_or(f64::NAN, unsigned));
    stored.mapped(move |number| {
        let value = unsigned(number) * scale.unwrap_or(1.0) + offset.unwrap_or(0.0);
        let bounded = if are_unpacked { value } else { unsigned(number) };
        if missing.contains(&number) || bounded < least || bounded > most {
            f64::NAN
        } else {
            value
        }
    })
}
