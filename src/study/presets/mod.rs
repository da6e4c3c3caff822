//! Ready-made specs: the paper's figures, and studies beyond it.

use serde::Serialize;
use utoipa::ToSchema;

/// A named spec.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Preset {
    pub name: &'static str,
    pub description: &'static str,
    /// JSON, ready to post.
    #[serde(skip)]
    pub spec: &'static str,
}

macro_rules! preset {
    ($name:literal, $description:literal) => {
        Preset {
            name: $name,
            description: $description,
            spec: include_str!(concat!($name, ".json")),
        }
    };
}

/// Every preset.
pub const PRESETS: [Preset; 16] = [
    preset!(
        "quickstart",
        "A first curve in seconds: 4 antennas with and without 4 bits of noisy feedback."
    ),
    preset!(
        "etype2-vs-staged",
        "SGCS against feedback bits in an urban macro cell: NR Type I, eType II and the \
         staged quantizer."
    ),
    preset!(
        "sum-rate",
        "Eight users' sum rate against feedback bits in an urban macro cell, with no scheduler, path loss or other cell."
    ),
    preset!(
        "long-report-uplink",
        "SGCS against the uplink's SNR at equal energy: eType II and the staged \
         quantizer coded, and that trained for the errors instead."
    ),
    preset!(
        "nr-vs-trained",
        "Rate against feedback errors on CDL-C: NR Type I, a trained codebook of the \
             same size, open loop and the ideal."
    ),
    preset!(
        "ber-vs-rho",
        "BER against feedback errors at 10 dB: LTE, and codebooks trained with and without them."
    ),
    preset!(
        "nr-ranks",
        "NR Type I's rate against SNR on 8 x 4 Rayleigh fading, at each rank and with the receiver's choice."
    ),
    preset!(
        "coded-uplink",
        "Rate against the uplink's SNR: coding the feedback, training for its errors, or both, at equal energy."
    ),
    preset!(
        "fig2",
        "Ekbatani and Jafarkhani's Figure 2: how the precoders' eigenvalues even out as \
             feedback errors grow. Designed at 10 dB."
    ),
    preset!(
        "fig3",
        "Ekbatani and Jafarkhani's Figure 3: 4 antennas and 4 bits, from beamforming to open loop. Designed at 10 dB."
    ),
    preset!(
        "fig4",
        "Ekbatani and Jafarkhani's Figure 4: 6 antennas and only 2 bits, against unitary precoding. Designed at 12 dB."
    ),
    preset!(
        "fig5",
        "Ekbatani and Jafarkhani's Figure 5: the quasi-orthogonal code with QPSK and 1 or 2 bits. Designed at 14 dB."
    ),
    preset!(
        "fig6",
        "Ekbatani and Jafarkhani's Figure 6: designs for the wrong feedback error rate. Designed at 10 dB."
    ),
    preset!(
        "lte-vs-covq",
        "LTE's 4-antenna codebook against a trained one, at 4% feedback errors. Designed at 10 dB."
    ),
    preset!(
        "correlation",
        "A codebook trained for correlated antennas (0.7). Designed at each SNR."
    ),
    preset!(
        "delay",
        "A codebook trained for delayed feedback (time correlation 0.9). Designed at each SNR."
    ),
];

/// The preset called `name`, or a message that lists the names.
pub fn find(name: &str) -> Result<&'static Preset, String> {
    PRESETS.iter().find(|preset| preset.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        format!(
            "there is no preset {name:?}; allowed: {}",
            PRESETS.map(|preset| preset.name).join(", ")
        )
    })
}
