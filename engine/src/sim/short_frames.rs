//! Frames of one block, on binary axes.
//!
//! Such a frame uses its `H` once, so making it costs more than the data does. Here many groups of
//! frames take each term of `H` together, and it is never stored.

use fearless_simd_macros::simd;

use super::detector::with_top_bit_as_sign;
use super::terms::{Term, is_binary, terms};
use crate::sim::Link;
use crate::simd::*;

/// The groups of 16 frames that are sent together: one for each bit of a word of data.
pub const GROUPS: usize = 32;

/// One complex number for each frame.
type ByGroup<S> = [ComplexLanes<S>; GROUPS];

/// The two ends of a link of such frames, past the precoder.
pub struct ShortFrames<S: Simd> {
    /// The terms of each column of `H`.
    columns: Vec<Vec<Term>>,
    energy_factor: f32,
    gains: Vec<ByGroup<S>>,
    energies: [Lanes<S>; GROUPS],
    noise: Vec<ByGroup<S>>,
    /// The matched filter's outputs on one column.
    sums: [Lanes<S>; GROUPS],
}

impl<S: Simd> ShortFrames<S> {
    /// Those of `link`, if its frames are of this kind.
    pub fn new(simd: S, link: &Link) -> Option<Self> {
        if link.frame_blocks() > 1 || !is_binary(link) {
            return None;
        }
        let (code, receivers) = (link.inner_code(), link.channel.receive_antennas());
        let (terms, energy_factor) = terms(link);
        let mut columns = vec![Vec::new(); code.symbols * link.modulation.axes()];
        for term in terms {
            columns[term.column].push(term);
        }
        let zeros = |count| vec![[ComplexLanes::zero(simd); GROUPS]; count * receivers];
        Some(Self {
            columns,
            energy_factor,
            gains: zeros(code.antennas),
            energies: [splat(simd, 0.0); GROUPS],
            noise: zeros(code.slots),
            sums: [splat(simd, 0.0); GROUPS],
        })
    }

    /// Sets one group's precoded channel, listed by receive antenna.
    #[inline(always)]
    pub fn set_channel(&mut self, simd: S, group: usize, g: &[ComplexLanes<S>]) {
        let mut power = splat(simd, 0.0);
        for (gains, &gain) in self.gains.iter_mut().zip(g) {
            gains[group] = gain;
            power = gain.add_power_to(power);
        }
        self.energies[group] = power * self.energy_factor;
    }

    /// Sends a block of random data in each frame, and counts the wrong bits.
    #[inline(never)]
    #[simd]
    pub fn bit_errors(
        &mut self,
        simd: S,
        streams: &mut Streams<S>,
        counts: &mut [[u32; LANES]; GROUPS],
    ) {
        streams.fill_gaussian(simd, self.noise.as_flattened_mut());
        for (column, terms) in self.columns.iter().enumerate() {
            let data = streams.words();
            let (sums, mut bits) = (&mut self.sums, data);
            for (sum, &energy) in sums.iter_mut().zip(&self.energies) {
                *sum = with_top_bit_as_sign(energy, bits);
                bits = bits + bits;
            }
            for term in terms {
                let factor = ComplexLanes::splat(simd, term.factor);
                let (gains, noise) = (&self.gains[term.gain], &self.noise[term.row]);
                for ((sum, &gain), noise) in sums.iter_mut().zip(gains).zip(noise) {
                    let entry = ComplexLanes::zero(simd).plus_product(factor, gain);
                    *sum = fma(entry.im, noise.im, fma(entry.re, noise.re, *sum));
                }
            }
            bits = data;
            for (counts, sum) in counts.iter_mut().zip(sums) {
                let mut wrong = (sum.bitcast::<Words<S>>() ^ bits) >> 31;
                if column > 0 {
                    wrong += Words::load_array_ref(simd, counts);
                }
                wrong.store_array(counts);
                bits = bits + bits;
            }
        }
    }
}
