//! A space-time code as a sparse matrix `H`, from its real axes to a block's received samples.

use crate::link::CodeKind;
use crate::matrix::{Cx, narrow};
use crate::sim::Link;
use crate::simd::Cx32;

/// A non-zero entry of `H`: `factor` times one gain of the precoded channel.
#[derive(Clone, Copy)]
pub struct Term {
    pub row: usize,
    pub column: usize,
    pub gain: usize,
    pub factor: Cx32,
}

/// The entries of `H`, and the squared norm of each of its columns over that of the channel.
pub fn terms(link: &Link) -> (Vec<Term>, f32) {
    let (code, axes) = (link.inner_code(), link.modulation.axes());
    // The amplitude of level 1 when the noise is CN(0, 1).
    let amplitude = link.modulation.unit() * (link.snr / link.antennas as f64).sqrt();
    let mut terms = Vec::new();
    for receiver in 0..link.channel.receive_antennas() {
        for entry in &code.entries {
            let directions = [Cx::ONE, if entry.conjugated { -Cx::I } else { Cx::I }];
            terms.extend((0..axes).map(|axis| Term {
                row: receiver * code.slots + entry.slot,
                column: entry.symbol * axes + axis,
                gain: receiver * code.antennas + entry.antenna,
                factor: narrow(entry.factor * directions[axis] * amplitude),
            }));
        }
    }
    (terms, (code.kappa() * amplitude * amplitude) as f32)
}

/// Whether each axis is one bit, which no other axis disturbs.
pub fn is_binary(link: &Link) -> bool {
    link.code == CodeKind::Orthogonal && link.modulation.axis_bits() == Some(1)
}
