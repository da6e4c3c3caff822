//! What a figure says of curves that are not on equal terms.

use super::PlottedResult;
use crate::figure::options::Options;
use crate::study::comparison;

/// How the curves that are shown differ in anything but what the x axis, `size`, shows.
pub fn notes(sources: &[PlottedResult], size: Option<&str>, options: &Options) -> Vec<String> {
    let shown = sources.iter().enumerate().filter(|(at, _)| !options.hide.contains(at));
    let curves: Vec<_> =
        shown.filter_map(|(_, source)| Some((source.curve?, source.spec()))).collect();
    // One job has already warned of any rank that was not chosen.
    let are_ranks_unchecked = size != Some("rank") && PlottedResult::jobs(sources).len() > 1;
    let notes = [
        comparison::unequal_payloads(curves.iter().filter_map(|(curve, _)| curve.bits_per_slot)),
        comparison::unequal_ranks(&curves).filter(|_| are_ranks_unchecked),
        comparison::more_layers_in_open_loop(&curves),
        comparison::unequal_bits(&curves).filter(|_| size != Some("feedback_bits")),
        comparison::unequal_parts(&curves),
    ];
    notes.into_iter().flatten().collect()
}
