//! Labels for curves that were given none.

use super::{CurveSpec, Mapping, Scheme};
use crate::channel::Correlation;
use crate::link::CodeKind;
use crate::spec::fields::name_of;

/// Leaves room for a number within the longest label that a spec may hold.
const MAX_LENGTH: usize = 180;

/// The link's size, and what is not at its default. The dashboard knows such a label by its first part.
pub fn default_label(curve: &CurveSpec) -> String {
    let CurveSpec { antennas, channel, precoding, rho, .. } = curve;
    let is_default_design =
        |design_rho: &&_| precoding.scheme == Scheme::Covq && **design_rho == rho.worst_case();
    let parts = [
        Some(format!("{antennas}x{} {}", channel.receive_antennas, name_of(&curve.modulation))),
        (curve.code == CodeKind::QuasiOrthogonal).then(|| "quasi-orthogonal".into()),
        Some(name_of(&precoding.scheme).replace('_', " ")),
        precoding.id.as_ref().map(|id| id.chars().take(20).collect()),
        precoding.rank.map(|rank| format!("rank {rank}")),
        precoding.feedback_bits.map(|bits| format!("K={}", 1 << bits)),
        (!rho.is_clean()).then(|| format!("rho={rho}")),
        precoding
            .design_rho
            .as_ref()
            .filter(|link| !is_default_design(link))
            .map(|link| format!("designed for {link}")),
        matches!(precoding.mapping, Some(Mapping::Annealed)).then(|| "annealed".into()),
        match channel.correlation {
            Correlation::Coefficient(r) => (r != 0.0).then(|| format!("r={r}")),
            Correlation::Matrix(_) => Some("correlated".into()),
        },
        (channel.rice_k > 0.0).then(|| format!("Rice {}", channel.rice_k)),
        channel.is_delayed().then(|| format!("a={}", channel.time_correlation)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ").chars().take(MAX_LENGTH).collect()
}
