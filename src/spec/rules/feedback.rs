//! Whether the feedback link can carry a scheme's reports.

use super::Rule;
use crate::feedback::{
    ElementModulation, Feedback, MOST_BLOCK_BITS, MOST_POLAR_BITS, Misfit, Payload,
};
use crate::schemes::MAX_REPORT_BITS;
use crate::spec::fields::{Read, SpecError};
use crate::spec::link::{LinkSpec, Mapping, RankSpec};

pub const RULES: [Rule; 4] = [
    links_carry_the_report,
    design_has_the_same_elements,
    mapping_is_a_permutation,
    report_is_not_too_long,
];

/// Refuses a feedback link, read at `path`, that cannot carry such a report.
pub fn check_link_fits(feedback: &Feedback, payload: Payload, path: &str) -> Read<()> {
    let (Some(misfit), bits) = (feedback.misfit(payload), payload.bits().unwrap_or(0)) else {
        return Ok(());
    };
    let refuse =
        |field: &str, complaint: String| Err(SpecError::new(format!("{path}{field}"), complaint));
    match misfit {
        Misfit::NoBits => {
            refuse("", format!("is {feedback}; allowed: 0 or a loss, since no bits are sent"))
        }
        Misfit::LongCode => refuse(
            ".code",
            "is best, which is for long reports; allowed with a listed codebook: none, block, polar"
                .into(),
        ),
        Misfit::ForIndex(form) => {
            let allowed = "allowed with a long report: a number, a range, a loss, or an uplink with the code none, polar or best";
            refuse("", format!("has {form}, which is for an index of up to 11 bits; {allowed}"))
        }
        Misfit::Size { field, found, needed } => Err(SpecError::wrong_size(
            format!("{path}.{field}"),
            found,
            format!("{needed}, for {bits} feedback bits"),
        )),
        Misfit::Elements { found, least, most } => {
            let (side, bound) = if found < least { ("least", least) } else { ("most", most) };
            let allowed = format!("at {side} {bound}, for a report of {bits} bits with NR's coding");
            refuse(".resource_elements", format!("is {found}; allowed: {allowed}"))
        }
        Misfit::DenseModulation => {
            let allowed = format!("auto or qpsk, since a report of {bits} bits takes the block code");
            refuse(".modulation", format!("is too dense; allowed: {allowed}"))
        }
        Misfit::TooLong => {
            let limit = format!("at most {MOST_POLAR_BITS} bits, and the report has {bits}");
            refuse("", format!("has NR's polar code, which takes {limit}"))
        }
        Misfit::NoElements => {
            let example = r#"an uplink such as {"resource_elements": 64, "element_snr_db": 5}"#;
            refuse("", format!("is {feedback}; allowed with joint feedback: {example}"))
        }
        Misfit::ShortCodeword { length, least } => refuse(
            ".coded_bits",
            format!("is {length}; allowed: at least {least}, the report's {bits} bits and its CRC"),
        ),
    }
}

/// The real link must, and so must the one that the design assumes.
fn links_carry_the_report(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let (payload, assumed) = (rank.payload(), link.precoding.design_rho.as_ref());
    check_link_fits(&link.rho, payload, &link.rho_path)?;
    assumed.map_or(Ok(()), |assumed| {
        check_link_fits(assumed, payload, &format!("{}design_rho", link.paths.1))
    })
}

fn design_has_the_same_elements(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    let (Feedback::Elements(real), Some(assumed)) = (&link.rho, &link.precoding.design_rho) else {
        return Ok(());
    };
    let is_fixed = |rank: &RankSpec| match rank.payload() {
        Payload::Checked(bits) => {
            bits <= MOST_BLOCK_BITS || real.modulation != ElementModulation::Auto
        }
        _ => false,
    };
    if !link.precoding.is_adapted && link.ranks.iter().all(is_fixed) {
        link.refuse_precoding(
            "design_rho",
            "has no effect, since neither a size nor a modulation is chosen",
        )?;
    }
    let (found, own) = match assumed {
        Feedback::Elements(assumed) => (*assumed, real.resource_elements),
        _ if link.scheme().takes("design_rho") => return Ok(()),
        _ => {
            return link.refuse_precoding(
                "design_rho",
                format!("is {assumed}; allowed here: an uplink with resource_elements"),
            );
        }
    };
    if found.resource_elements != own {
        link.refuse_precoding(
            "design_rho.resource_elements",
            format!("is {}; allowed: {own}, as in rho", found.resource_elements),
        )?;
    }
    if ![ElementModulation::Auto, real.modulation].contains(&found.modulation) {
        link.refuse_precoding("design_rho.modulation", "is not that of rho; give it there")?;
    }
    Ok(())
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
