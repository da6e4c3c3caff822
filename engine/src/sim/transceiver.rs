//! Data through the inner code, noise and decoder, a frame in each lane.
//!
//! Every code is linear in the real axes `x` of its symbols, so a block's received samples are
//! `y = H x + n`, with `H` made once a frame from the code and the channel.

use fearless_simd_macros::simd;

use super::detector::{self, Coupling, MAX_AXES, PAIRS, Planes};
use super::multiplexing::Layers;
use super::samples::MatchedFilter;
use super::terms::{Term, is_binary, terms};
use crate::link::{CodeKind, Modulation};
use crate::sim::Link;
use crate::simd::*;
use crate::work::stop_if_abandoned;

/// The two ends of a link, past the precoder.
pub struct Transceiver<S: Simd> {
    path: Path<S>,
    planes: usize,
    /// The bits that a block takes from each plane.
    block_bits: usize,
    /// The blocks that fit in a word.
    most_blocks: usize,
    /// Random data, of which the highest `unsent_bits` have not been sent.
    data: Planes<S>,
    unsent_bits: usize,
    noise: GaussianPool<S>,
}

/// The way from bits sent to bits decided, on the current frames' channels.
pub(super) struct Path<S: Simd> {
    modulation: Modulation,
    code: Code<S>,
    /// Axes a block: the columns of `H`.
    columns: usize,
    axes: [Lanes<S>; MAX_AXES],
}

enum Code<S: Simd> {
    SpaceTime(Box<SpaceTime<S>>),
    Layers(Box<Layers<S>>),
}

/// A space-time code on a channel.
struct SpaceTime<S: Simd> {
    /// Each with its position in the filter.
    terms: Vec<(usize, Term)>,
    filter: MatchedFilter<S>,
    /// The squared norm of each column of `H`, and its ratio to that of the channel.
    energy: Lanes<S>,
    energy_factor: f32,
    /// Present for the quasi-orthogonal code.
    couplings: Option<[Coupling<S>; 2]>,
    is_binary: bool,
}

impl<S: Simd> Transceiver<S> {
    /// The transceiver of `link`.
    pub fn new(simd: S, link: &Link) -> Self {
        let (code, path) = (link.inner_code(), Path::new(simd, link));
        Self {
            planes: detector::plane_count(link.modulation),
            block_bits: if link.modulation == Modulation::Psk8 {
                code.symbols
            } else {
                path.columns
            },
            most_blocks: MAX_AXES / path.columns,
            data: [Words::splat(simd, 0); 3],
            unsent_bits: 0,
            noise: GaussianPool::new(simd, code.slots * link.channel.receive_antennas()),
            path,
        }
    }

    /// Starts new frames on the precoded channel `g`, listed by receive antenna.
    #[inline(always)]
    pub fn set_channel(&mut self, simd: S, g: &[ComplexLanes<S>]) {
        self.path.set_channel(simd, g);
    }

    /// Sends `blocks` blocks of random data in each lane, and counts the wrong bits.
    #[inline(always)]
    pub fn bit_errors(&mut self, simd: S, streams: &mut Streams<S>, blocks: usize) -> Words<S> {
        let mut errors = Words::splat(simd, 0);
        let mut left = blocks;
        while left > 0 {
            stop_if_abandoned();
            let (noise, count) = self.noise.take(simd, streams, left.min(self.most_blocks));
            let bits = count * self.block_bits;
            if self.unsent_bits < bits {
                for plane in &mut self.data[..self.planes] {
                    *plane = streams.words();
                }
                self.unsent_bits = MAX_AXES;
            }
            let decided = self.path.decide(simd, &self.data, noise, count);
            for (sent, decided) in self.data[..self.planes].iter_mut().zip(&decided) {
                errors += ((*sent >> (MAX_AXES - bits) as u32) ^ *decided).count_ones();
                // A whole word cannot be shifted out, but nothing of it is then used again.
                *sent <<= (bits % MAX_AXES) as u32;
            }
            self.unsent_bits -= bits;
            left -= count;
        }
        errors
    }
}

impl<S: Simd> Path<S> {
    pub fn new(simd: S, link: &Link) -> Self {
        Self {
            modulation: link.modulation,
            code: match link.code {
                CodeKind::Multiplexing => Code::Layers(Box::new(Layers::new(simd, link))),
                _ => Code::SpaceTime(Box::new(SpaceTime::new(simd, link))),
            },
            columns: link.inner_code().symbols * link.modulation.axes(),
            axes: [splat(simd, 0.0); MAX_AXES],
        }
    }

    #[inline(always)]
    pub fn set_channel(&mut self, simd: S, g: &[ComplexLanes<S>]) {
        match &mut self.code {
            Code::SpaceTime(code) => code.set_channel(simd, g),
            Code::Layers(layers) => layers.set_channel(simd, g),
        }
    }

    /// Sends `blocks` blocks from the highest bits of `sent` through `noise`. Returns the bits
    /// decided, the last lowest.
    #[inline(always)]
    pub fn decide(
        &mut self,
        simd: S,
        sent: &Planes<S>,
        noise: &[ComplexLanes<S>],
        blocks: usize,
    ) -> Planes<S> {
        match &self.code {
            Code::SpaceTime(code) if code.is_binary => {
                let unused = Words::splat(simd, 0);
                [code.filter.decide_signs(&code.energy, noise, &sent[0]), unused, unused]
            }
            _ => self.decide_by_levels(simd, sent, noise, blocks),
        }
    }

    #[inline(never)]
    #[simd]
    fn decide_by_levels(
        &mut self,
        simd: S,
        sent: &Planes<S>,
        noise: &[ComplexLanes<S>],
        blocks: usize,
    ) -> Planes<S> {
        let (axes, one) = (&mut self.axes[..blocks * self.columns], splat(simd, 1.0));
        detector::modulate(simd, self.modulation, sent, axes);
        let energy = match &mut self.code {
            Code::Layers(layers) => {
                layers.send_and_estimate(simd, noise, axes);
                &one
            }
            Code::SpaceTime(code) => {
                let SpaceTime { filter, energy, couplings, .. } = &**code;
                if let Some(couplings) = couplings {
                    detector::couple_pairs(simd, couplings, energy, axes);
                    filter.add_noise(&one, noise, axes);
                    detector::resolve_pairs(simd, self.modulation, couplings, energy, axes);
                } else {
                    filter.add_noise(energy, noise, axes);
                }
                energy
            }
        };
        detector::decide(simd, self.modulation, axes, energy)
    }
}

impl<S: Simd> SpaceTime<S> {
    fn new(simd: S, link: &Link) -> Self {
        let (code, (terms, energy_factor)) = (link.inner_code(), terms(link));
        let rows = code.slots * link.channel.receive_antennas();
        let filter = MatchedFilter::new(simd, rows, code.symbols * link.modulation.axes());
        let placed = |term: Term| (filter.position(term.row, term.column), term);
        let (zero, is_quasi) = (splat(simd, 0.0), link.code == CodeKind::QuasiOrthogonal);
        Self {
            terms: terms.into_iter().map(placed).collect(),
            filter,
            energy: zero,
            energy_factor,
            couplings: is_quasi.then_some([[[zero; 2]; 2]; 2]),
            is_binary: is_binary(link),
        }
    }

    #[inline(always)]
    fn set_channel(&mut self, simd: S, g: &[ComplexLanes<S>]) {
        for &(position, term) in &self.terms {
            let factor = ComplexLanes::splat(simd, term.factor);
            self.filter.set(position, ComplexLanes::zero(simd).plus_product(factor, g[term.gain]));
        }
        self.energy = ComplexLanes::power(simd, g) * self.energy_factor;
        if self.couplings.is_some() {
            self.find_couplings(simd);
        }
    }

    #[inline(never)]
    #[simd]
    fn find_couplings(&mut self, simd: S) {
        for (coupling, (first, second)) in self.couplings.iter_mut().flatten().zip(PAIRS) {
            for (at, entry) in coupling.as_flattened_mut().iter_mut().enumerate() {
                *entry = self.filter.column_product(simd, 2 * first + at / 2, 2 * second + at % 2);
            }
        }
    }
}
