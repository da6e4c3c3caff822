//! Ready-made specs: the paper's figures, and studies beyond it.

use serde::Serialize;
use utoipa::ToSchema;

/// A named spec.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Preset {
    pub name: &'static str,
    pub title: &'static str,
    /// The heading that it is listed under.
    pub group: &'static str,
    pub description: &'static str,
    /// Roughly how long it took on two cores, as `docs/make-figures.sh` prints it.
    pub seconds: u32,
    /// JSON, ready to post.
    #[serde(skip)]
    pub spec: &'static str,
}

macro_rules! presets {
    ($($group:literal: $(($name:literal, $seconds:literal, $title:literal, $description:literal)),*;)*) => {
        [$($(Preset {
            name: $name,
            title: $title,
            group: $group,
            description: $description,
            seconds: $seconds,
            spec: include_str!(concat!($name, ".json")),
        },)*)*]
    };
}

/// Every preset, by group.
pub const PRESETS: [Preset; 19] = presets! {
    "Start here":
    ("quickstart", 1, "A first curve",
        "Bit error rate with 4 antennas, with and without 4 bits of noisy feedback."),
    ("lte-vs-covq", 1, "LTE against a trained codebook",
        "Bit error rate with 4 antennas, when 4% of the feedback bits flip. Designed at 10 dB."),
    ("ber-vs-rho", 2, "What feedback errors cost",
        "Bit error rate against feedback errors at 10 dB: LTE, and codebooks trained with and without them."),
    ("nr-ranks", 1, "NR Type I at each rank",
        "Rate against SNR on 8 x 4 Rayleigh fading, at each rank and with the receiver's choice.");
    "5G feedback":
    ("etype2-vs-staged", 35, "eType II against the staged quantizer",
        "The precoders' accuracy (SGCS) against feedback bits in an urban macro cell, with NR Type I too."),
    ("predictive", 80, "Refine the last report",
        "SGCS against feedback bits for moving users, when a report may build on the one before."),
    ("joint-feedback", 160, "Feedback with no channel code",
        "SGCS against the uplink's SNR in 64 resource elements: joint source-channel feedback against polar-coded reports."),
    ("sum-rate", 35, "Eight users at once",
        "Sum rate against feedback bits in an urban macro cell, with no scheduler, path loss or other cell."),
    ("ageing", 30, "How fast a report ages",
        "Sum rate of eight users against the delay of their reports, at walking and at driving speed."),
    ("long-report-uplink", 150, "Code a long report, or train for its errors",
        "SGCS against the uplink's SNR at equal energy, for eType II and the staged quantizer."),
    ("nr-vs-trained", 8, "NR Type I against a trained codebook",
        "Rate against feedback errors on CDL-C at equal bits, between open loop and the ideal."),
    ("coded-uplink", 8, "Code a short report, or train for its errors",
        "Rate against the uplink's SNR at equal energy: coding the feedback, training for its errors, or both.");
    "The paper":
    ("fig2", 2, "Figure 2: from a beam to open loop",
        "How the precoders' eigenvalues even out as feedback errors grow. Designed at 10 dB."),
    ("fig3", 3, "Figure 3: 4 antennas and 4 bits",
        "Bit error rate of codebooks trained for each feedback error rate. Designed at 10 dB."),
    ("fig4", 4, "Figure 4: 6 antennas and only 2 bits",
        "Precoding some of the antennas, against beamforming and unitary precoding. Designed at 12 dB."),
    ("fig5", 3, "Figure 5: the quasi-orthogonal code",
        "Bit error rate with QPSK, and 1 or 2 bits of feedback. Designed at 14 dB."),
    ("fig6", 3, "Figure 6: the wrong error rate",
        "Designs for more or fewer feedback errors than the link has. Designed at 10 dB."),
    ("correlation", 5, "Its method on correlated antennas",
        "A codebook trained for an antenna correlation of 0.7. Designed at each SNR."),
    ("delay", 5, "Its method with delayed feedback",
        "A codebook trained for a time correlation of 0.9. Designed at each SNR.");
};

/// The preset called `name`, or a message that lists the names.
pub fn find(name: &str) -> Result<&'static Preset, String> {
    PRESETS.iter().find(|preset| preset.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        format!(
            "there is no preset {name:?}; allowed: {}",
            PRESETS.map(|preset| preset.name).join(", ")
        )
    })
}
