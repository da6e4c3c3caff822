//! Notes on curves that are shown together, but are not on equal terms.

use serde_json::Value;

use super::{Curve, Point};
use crate::spec::{Report, schemes};

/// A curve, and its own part of its job's spec.
pub type Compared<'a> = (&'a Curve, &'a Value);

/// The values of `of`, in words, if two curves differ in it at some point by more than a twelfth.
fn disagreement(curves: &[Compared], of: impl Fn(&Point) -> Option<f64>) -> Option<String> {
    let values = |(curve, _): &Compared| {
        Vec::from_iter(curve.points.iter().map(|point| of(point).map(|value| value.round() as u64)))
    };
    let each = Vec::from_iter(curves.iter().map(values));
    let exceeds =
        |(a, b): (&Option<u64>, &Option<u64>)| a.zip(*b).is_some_and(|(a, b)| 12 * a > 13 * b);
    each.iter().find(|own| each.iter().any(|other| own.iter().zip(other).any(exceeds)))?;
    let mut all = Vec::from_iter(each.into_iter().flatten().flatten());
    all.sort_unstable();
    all.dedup();
    Some(match all[..] {
        [least, _, _, _, .., most] => format!("{least} to {most}"),
        _ => all.iter().map(u64::to_string).collect::<Vec<_>>().join(", "),
    })
}

/// The note that the curves send reports of different sizes, if they do.
pub fn unequal_bits(curves: &[Compared]) -> Option<String> {
    // In resource elements, it is those that are the cost.
    let has_elements = |(_, spec): &Compared| spec["rho"].get("modulation").is_some();
    let counted = Vec::from_iter(curves.iter().copied().filter(|curve| !has_elements(curve)));
    let elements = curves.iter().filter_map(|(_, spec)| spec["rho"]["resource_elements"].as_u64());
    if elements.clone().min() != elements.max() {
        return Some("The curves have different numbers of resource elements, so the better one may only be using more.".into());
    }
    let bits = disagreement(&counted, |point| point.feedback_bits)?;
    Some(format!(
        "The curves send different numbers of feedback bits ({bits}), so the better one may only be sending more."
    ))
}

/// The note that BER curves carry different numbers of data bits in a slot, if they do.
pub fn unequal_payloads(bits_per_slot: impl Iterator<Item = f64>) -> Option<String> {
    let mut all: Vec<f64> = bits_per_slot.filter(|bits| !bits.is_nan()).collect();
    all.sort_by(f64::total_cmp);
    all.dedup();
    let list = all.iter().map(f64::to_string).collect::<Vec<_>>().join(", ");
    (all.len() > 1).then(|| format!("The curves carry different bits a slot ({list}), so a lower BER may come from sending less."))
}

/// The note that curves of layers, which have feedback, differ in rank.
pub fn unequal_ranks(curves: &[Compared]) -> Option<String> {
    let is_layered = |(_, spec): &Compared| {
        spec["receiver"].is_string() && schemes::report_of(spec) != Report::Nothing
    };
    let layered: Vec<Compared> = curves.iter().copied().filter(is_layered).collect();
    let ranks = disagreement(&layered, |point| point.rank.map(|rank| rank as f64))?;
    Some(format!(
        "The curves have different ranks ({ranks}), so the better one may only be sending more layers."
    ))
}

/// The note that open loop's rate has more layers than some curve's with feedback, if it has.
pub fn more_layers_in_open_loop(curves: &[Compared]) -> Option<String> {
    let ranks = |is_open_loop: bool| {
        let chosen = curves.iter().filter(move |(_, spec)| {
            spec["code"].is_null() && (schemes::report_of(spec) == Report::Nothing) == is_open_loop
        });
        chosen.flat_map(|(curve, spec)| {
            curve.points.iter().filter_map(|point| {
                // The field is left out of the spec only where it is swept.
                let receivers = spec["channel"]["receive_antennas"].as_f64().or(point.x)?;
                Some(point.rank?.min(receivers as usize))
            })
        })
    };
    let (open, least) = (ranks(true).max()?, ranks(false).min()?);
    (least < open).then(|| {
        format!(
            "Open loop sends a layer from every antenna, and the receiver can separate {open}. \
             For that alone it may beat feedback at rank {least}."
        )
    })
}

/// The note that one set is measured on several of its parts, if it is.
pub fn unequal_parts(curves: &[Compared]) -> Option<String> {
    let sampled = curves.iter().filter_map(|(curve, spec)| {
        let part = spec["channel"]["part"].as_str()?;
        let split = spec["channel"]["split"].as_str().filter(|_| part != "all");
        let split = split.map(|split| format!(" of the split {split}")).unwrap_or_default();
        Some((curve.points.first()?.channel_set.as_ref()?, format!("{part}{split}")))
    });
    let (part, other) = sampled.clone().find_map(|(set, part)| {
        let other = sampled.clone().find(|other| other.0 == set && other.1 != part)?.1;
        Some((part, other))
    })?;
    Some(format!(
        "The curves are measured on different parts of a channel set ({part}, {other}), so they do not see the same channels."
    ))
}
