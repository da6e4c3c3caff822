//! From the channel to `g = P^H h`: choose the index, send it over the feedback link, precode.

use fearless_simd_macros::simd;

use crate::channel::{Channel, Fading, Modes};
use crate::feedback::FeedbackErrors;
use crate::link::Lookup;
use crate::schemes::{IndexRule, Scheme};
use crate::sim::Link;
use crate::simd::*;

/// A link's precoding, ready to run.
pub struct Precoder<S: Simd> {
    antennas: usize,
    kind: Kind<S>,
    g: Vec<ComplexLanes<S>>,
}

enum Kind<S: Simd> {
    OpenLoop,
    Ideal(Beams<S>),
    Listed { rule: Box<IndexRule<S>>, errors: FeedbackErrors, lookup: Lookup<S> },
}

/// Ideal precoding: the strongest modes at equal power.
pub struct Beams<S: Simd> {
    pub modes: Modes<S>,
    antennas: usize,
    rank: usize,
}

impl<S: Simd> Beams<S> {
    /// Space for `rank` beams on `channel`.
    pub fn new(simd: S, channel: &Channel, antennas: usize, rank: usize) -> Self {
        Self { modes: Modes::new(simd, channel, antennas, 1, rank), antennas, rank }
    }

    /// Sets `g` to `P^H h` for each row `h` of `gains`, with the latest modes.
    #[inline(never)]
    #[simd]
    pub fn precode(&self, simd: S, gains: &[ComplexLanes<S>], g: &mut Vec<ComplexLanes<S>>) {
        let amplitude = splat(simd, (self.antennas as f32 / self.rank as f32).sqrt());
        g.clear();
        for gains in gains.chunks_exact(self.antennas) {
            for beam in self.modes.beams().chunks_exact(self.antennas) {
                g.push(ComplexLanes::inner_product(simd, beam, gains).scaled(amplitude));
            }
        }
    }
}

impl<S: Simd> Precoder<S> {
    /// The precoding of `link`.
    pub fn new(simd: S, link: &Link) -> Self {
        let Link { antennas, channel, .. } = link;
        let kind = match &link.scheme {
            Scheme::OpenLoop => Kind::OpenLoop,
            Scheme::Ideal { rank } => Kind::Ideal(Beams::new(simd, channel, *antennas, *rank)),
            Scheme::Listed(quantizer) => Kind::Listed {
                rule: Box::new(IndexRule::new(simd, quantizer, channel, *antennas)),
                errors: FeedbackErrors::new(&quantizer.feedback, quantizer.labels.bits()),
                lookup: Lookup::new(simd, &quantizer.table(), 1.0),
            },
        };
        Self { antennas: *antennas, kind, g: Vec::new() }
    }

    /// `g` by receive antenna, for the channels just drawn.
    #[inline(always)]
    pub fn apply<'a>(
        &'a mut self,
        simd: S,
        streams: &mut Streams<S>,
        fading: &'a mut Fading<S>,
    ) -> &'a [ComplexLanes<S>] {
        match &mut self.kind {
            Kind::OpenLoop => return fading.draw_frequency(streams),
            Kind::Ideal(beams) => {
                beams.modes.find(simd, fading.fed_back());
                beams.precode(simd, fading.draw_frequency(streams), &mut self.g);
            }
            Kind::Listed { rule, errors, lookup } => {
                let (sent, _) = rule.choose(simd, fading.fed_back());
                let arrived = errors.corrupt(simd, streams, sent);
                let gains = (fading.draw_frequency(streams), self.antennas);
                lookup.precode(simd, arrived, gains, &mut self.g);
            }
        }
        &self.g
    }
}
