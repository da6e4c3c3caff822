//! Whether the feedback link can carry a scheme's reports.

use super::Rule;
use crate::feedback::{CRC_BITS, Feedback, Uplink, UplinkCode};
use crate::schemes::MAX_REPORT_BITS;
use crate::spec::fields::{Read, SpecError};
use crate::spec::link::{LinkSpec, Mapping, RankSpec};

pub const RULES: [Rule; 4] = [
    links_have_the_indexs_size,
    mapping_is_a_permutation,
    link_takes_long_reports,
    report_is_not_too_long,
];

/// Refuses a feedback link, read at `path`, that is not of `bits` bits.
pub fn check_feedback_size(feedback: &Feedback, bits: usize, path: &str) -> Read<()> {
    let (name, found, needed) = match feedback {
        _ if feedback.is_coded_whole() => {
            let complaint =
                "is best, which is for long reports; allowed with a listed codebook: none, block";
            return Err(SpecError::new(format!("{path}.code"), complaint));
        }
        Feedback::PerBit { per_bit } => ("per_bit", per_bit.len(), bits),
        Feedback::Matrix { matrix } => ("matrix", matrix.len(), 1 << bits),
        _ => return Ok(()),
    };
    if found == needed {
        return Ok(());
    }
    Err(SpecError::wrong_size(
        format!("{path}.{name}"),
        found,
        format!("{needed}, for {bits} feedback bits"),
    ))
}

fn links_have_the_indexs_size(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let Some(bits) = rank.index_bits() else { return Ok(()) };
    check_feedback_size(&link.rho, bits, &link.rho_path)?;
    let assumed = link.precoding.design_rho.as_ref();
    assumed.map_or(Ok(()), |assumed| {
        check_feedback_size(assumed, bits, &format!("{}design_rho", link.paths.1))
    })
}

fn mapping_is_a_permutation(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let (Some(bits), Mapping::Permutation(labels)) = (rank.index_bits(), &link.precoding.mapping)
    else {
        return Ok(());
    };
    let (mut sorted, count) = (labels.clone(), labels.len());
    sorted.sort_unstable();
    let complaint = match () {
        () if !sorted.into_iter().eq(0..count) => {
            format!(
                "is not a permutation; allowed: identity, annealed, or 0 to {}, each once",
                count - 1
            )
        }
        () if count != 1 << bits => {
            format!("has {count} entries; allowed: a permutation of 0 to {}", (1 << bits) - 1)
        }
        () => return Ok(()),
    };
    link.refuse_precoding("mapping", complaint)
}

fn link_takes_long_reports(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let Some(bits) = rank.bits.filter(|_| rank.is_long()) else { return Ok(()) };
    check_long_link(&link.rho, bits, &link.rho_path)?;
    let assumed = link.precoding.design_rho.as_ref();
    assumed.map_or(Ok(()), |assumed| {
        check_long_link(assumed, bits, &format!("{}design_rho", link.paths.1))
    })
}

fn check_long_link(feedback: &Feedback, bits: usize, path: &str) -> Read<()> {
    let form = match feedback {
        Feedback::PerBit { .. } => "per_bit",
        Feedback::Matrix { .. } => "a matrix",
        Feedback::Uplink(Uplink { code: UplinkCode::Block, .. }) => "the block code",
        Feedback::Uplink(Uplink { coded_bits: Some(length), .. }) if *length < bits + CRC_BITS => {
            let complaint = format!(
                "is {length}; allowed: at least {}, the report's {bits} bits and its CRC",
                bits + CRC_BITS
            );
            return Err(SpecError::new(format!("{path}.coded_bits"), complaint));
        }
        _ => return Ok(()),
    };
    let allowed =
        "allowed with a long report: a number, a range, or an uplink with the code none or best";
    Err(SpecError::new(
        path,
        format!("has {form}, which is for an index of up to 11 bits; {allowed}"),
    ))
}

fn report_is_not_too_long(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let Some(bits) = rank.bits.filter(|bits| *bits > MAX_REPORT_BITS && link.given().is_none())
    else {
        return Ok(());
    };
    let complaint = format!(
        "is {}, for a report of {bits} bits; allowed: at most {MAX_REPORT_BITS} bits",
        link.subbands()
    );
    link.refuse_precoding("subbands", complaint)
}
