//! Whether the feedback link can carry a scheme's reports.

use super::Rule;
use crate::feedback::{CRC_BITS, Feedback, Uplink, UplinkCode};
use crate::schemes::MAX_REPORT_BITS;
use crate::spec::fields::{Read, SpecError};
use crate::spec::link::{LinkSpec, Mapping, RankSpec};

pub const RULES: [Rule; 3] =
    [links_carry_the_report, mapping_is_a_permutation, report_is_not_too_long];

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
    let allowed = format!("{needed}, for {bits} feedback bits");
    Err(SpecError::wrong_size(format!("{path}.{name}"), found, allowed))
}

/// The real link must, and so must the one that the design assumes.
fn links_carry_the_report(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let Some(bits) = rank.bits else { return Ok(()) };
    let check = if rank.is_long() { check_long_link } else { check_feedback_size };
    check(&link.rho, bits, &link.rho_path)?;
    let assumed = link.precoding.design_rho.as_ref();
    assumed.map_or(Ok(()), |assumed| check(assumed, bits, &format!("{}design_rho", link.paths.1)))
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
    let complaint = format!("has {form}, which is for an index of up to 11 bits; {allowed}");
    Err(SpecError::new(path, complaint))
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
