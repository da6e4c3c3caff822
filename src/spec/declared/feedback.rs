//! The forms of a feedback link.

use crate::link::MAX_FEEDBACK_BITS;
use crate::spec::declaration::{Kind, When, field};
use crate::spec::fields::{Field, Read, SpecError};
use crate::spec::schemes;
use crate::spec::scope::Scope;

/// How far a typed row of probabilities may be from summing to 1.
const TOLERANCE: f64 = 1e-6;

/// With QPSK, these hold the longest codeword that NR's interleaver takes.
const MAX_ELEMENTS: usize = 4096;
const RATE: Kind = Kind::Probability(0.0);

/// A feedback link. Its size is checked once the bits are known.
pub fn feedback() -> Vec<Kind> {
    let codes = vec![
        ("none", "Uncoded", "Each bit is sent as it is."),
        (
            "block",
            "NR block code",
            "NR's (32, K) code; with 1 or 2 bits, its repetition and simplex codes.",
        ),
        (
            "polar",
            "NR polar code",
            "[NR's coding](uplink.md#coding) of control information: the polar code, or up to 11 bits the block code.",
        ),
        (
            "best",
            "Best code",
            "For a long report: the [best code](uplink.md#the-best-code) of its length. \
                 The report arrives whole or is lost.",
        ),
    ];
    let fadings = vec![
        ("none", "No fading", "Noise alone."),
        ("rayleigh", "Rayleigh", "One gain for the whole report, independent of the downlink."),
    ];
    let fading = field(
        "fading",
        "Uplink fading",
        Kind::Word(fadings),
        "The uplink's gain, which its receiver knows.",
    )
    .or("none");
    let modulations = vec![
        ("auto", "Automatic", ""),
        ("qpsk", "QPSK", ""),
        ("16qam", "16-QAM", ""),
        ("64qam", "64-QAM", ""),
        ("256qam", "256-QAM", ""),
    ];
    let count = 1 << MAX_FEEDBACK_BITS;
    vec![
        RATE,
        Kind::Group(vec![
            field(
                "uplink_snr_db",
                "Uplink SNR (dB)",
                Kind::Number(-30.0..=60.0),
                "The whole report's energy over N0. It is sent in BPSK.",
            )
            .required(),
            field("code", "Uplink code", Kind::Word(codes), "How the report is protected, at the same energy.")
                .or_derived("`polar` for a report that has a CRC, else `none`", |scope| Ok(Some(if schemes::has_crc(scope) { "polar" } else { "none" }.into()))),
            fading.clone(),
            field("coded_bits", "Coded bits", Kind::Count(4..=1 << 20), "The length of a codeword.")
                .when(When::is("code", &["polar", "best"]))
                .or_derived("3 x (the longest report + its CRC)", |_| Ok(None))
                .checked(|given, scope| given.count(4..=if scope.word("code") == "polar" { 2 * MAX_ELEMENTS } else { 1 << 20 }).map(drop))
                .advanced(),
        ]),
        Kind::Group(vec![
            field("resource_elements", "Resource elements", Kind::Count(1..=MAX_ELEMENTS as u64),
                "The complex symbols that [one report may use](uplink.md), for all its layers.").required(),
            field("element_snr_db", "SNR of an element (dB)", Kind::Number(-30.0..=60.0),
                "The mean Es/N0 of one, after the base station has combined its antennas.").required(),
            fading,
            field("branches", "Fading branches", Kind::Count(1..=16), "A report's power gain is the mean of this many independent exponentials.")
                .when(When::is("fading", &["rayleigh"])).or(1),
            field("modulation", "Uplink modulation", Kind::Word(modulations), "With `auto`, bits take the one that loses the fewest reports, and `joint` is not rounded.").or("auto"),
        ]),
        Kind::Group(vec![
            field(
                "loss",
                "Share of reports lost",
                Kind::Number(0.0..=1.0),
                "Each report is [lost whole](time.md#lost-reports) with this probability.",
            )
            .required(),
        ]),
        Kind::Group(vec![
            field(
                "min",
                "Lowest error rate",
                RATE,
                "One bit error probability is drawn for each frame, uniformly from `min` to `max`.",
            )
            .required(),
            field(
                "max",
                "Highest error rate",
                RATE,
                "The top of that range, which a design assumes.",
            )
            .required()
            .checked(|max, scope| {
                max.number(scope.get("min").and_then(|min| min.as_f64()).unwrap_or(0.0)..=0.5)
                    .map(drop)
            }),
        ]),
        Kind::Group(vec![
            field(
                "per_bit",
                "Error rate of each bit",
                RATE.list(1..=MAX_FEEDBACK_BITS),
                "Each bit's own probability of flipping, lowest bit first.",
            )
            .required(),
        ]),
        Kind::Group(vec![
            field(
                "matrix",
                "Transition matrix",
                Kind::Number(0.0..=1.0).list(2..=count).list(2..=count),
                "Row `i` holds the probability of each index received when `i` is sent.",
            )
            .required()
            .checked(check_matrix),
        ]),
    ]
}

fn check_matrix(rows: &Field, _: &Scope) -> Read<()> {
    if !(1..=MAX_FEEDBACK_BITS).any(|bits| rows.len() == 1 << bits) {
        return Err(SpecError::wrong_size(
            &rows.path,
            rows.len(),
            format!("a power of two from 2 to {} rows", 1 << MAX_FEEDBACK_BITS),
        ));
    }
    for row in rows.items() {
        let sum: f64 =
            row.exactly(rows.len(), "as many as the rows", |p| p.number(0.0..=1.0))?.iter().sum();
        if (sum - 1.0).abs() > TOLERANCE {
            return Err(SpecError::new(
                &row.path,
                format!("sums to {sum:.7}; each row holds p(j given i), and must sum to 1"),
            ));
        }
    }
    Ok(())
}
