//! From the channel to `g = P^H h`: choose the report, send it over the feedback link, precode.

use super::Link;
use crate::channel::{ChannelSet, Fading, Modes, pick_frequencies};
use crate::feedback::{FeedbackErrors, LongLink};
use crate::link::Lookup;
use crate::schemes::{Chain, IndexChooser, Observed};
use crate::simd::*;

/// A link's precoding, ready to run.
pub struct Precoder<S: Simd> {
    antennas: usize,
    kind: Kind<S>,
    g: Vec<ComplexLanes<S>>,
}

enum Kind<S: Simd> {
    OpenLoop,
    Computed(Box<ChainPrecoder<S>>, LongLink),
    Listed { rule: Box<IndexChooser<S>>, errors: FeedbackErrors, lookup: Lookup<S> },
}

/// Precodes frames by a chain. One report may serve many frames, each with its own feedback errors.
pub struct ChainPrecoder<S: Simd> {
    pub chain: Chain<S>,
    targets: Option<Modes<S>>,
    /// `g` at every frequency, for the reports as they were sent and as they arrived.
    intact: Vec<ComplexLanes<S>>,
    spoilt: Vec<ComplexLanes<S>>,
    one_frequency: Vec<ComplexLanes<S>>,
}

impl<S: Simd> ChainPrecoder<S> {
    /// That of `link`, if its scheme is unlisted.
    pub fn new(simd: S, link: &Link) -> Option<Self> {
        let chain = link.scheme.chain(simd, &link.channel, link.antennas)?;
        Some(Self {
            targets: chain.target_modes(simd, &link.channel),
            intact: Vec::new(),
            spoilt: Vec::new(),
            one_frequency: ComplexLanes::zeros(
                simd,
                link.channel.receive_antennas() * chain.outline.rank,
            ),
            chain,
        })
    }

    /// Reports the channels just drawn. See [`Observed::given`].
    pub fn report(&mut self, simd: S, fading: &Fading<S>, given: Option<(&ChannelSet, u64)>) {
        if let Some(targets) = &mut self.targets {
            targets.find(simd, fading.fed_back());
        }
        self.chain.report(
            simd,
            Observed { gains: fading.fed_back(), modes: self.targets.as_ref(), given },
        );
        self.chain.precode(simd, &self.chain.intact, fading.used(), &mut self.intact);
    }

    /// `g` by receive antenna for one frame, on a frequency at random.
    #[inline(always)]
    pub fn frame(
        &mut self,
        simd: S,
        link: &mut LongLink,
        streams: &mut Streams<S>,
        fading: &Fading<S>,
    ) -> &[ComplexLanes<S>] {
        let mut g = &self.intact;
        if !link.is_clean() && self.chain.send(simd, link, streams) {
            self.chain.precode(simd, &self.chain.arrived, fading.used(), &mut self.spoilt);
            g = &self.spoilt;
        }
        if g.len() == self.one_frequency.len() {
            return g;
        }
        pick_frequencies(streams.words().as_array(), g, &mut self.one_frequency);
        &self.one_frequency
    }
}

impl<S: Simd> Precoder<S> {
    /// The precoding of `link`.
    pub fn new(simd: S, link: &Link) -> Self {
        let Link { antennas, channel, .. } = link;
        let kind = match (link.scheme.quantizer(), ChainPrecoder::new(simd, link)) {
            (None, None) => Kind::OpenLoop,
            (None, Some(precoder)) => {
                let feedback =
                    LongLink::new(&link.feedback, precoder.chain.outline.most_bits.unwrap_or(0));
                Kind::Computed(Box::new(precoder), feedback)
            }
            (Some(quantizer), _) => Kind::Listed {
                rule: Box::new(IndexChooser::new(simd, quantizer, channel, *antennas)),
                errors: FeedbackErrors::new(&link.feedback, quantizer.labels.bits()),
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
            Kind::Computed(precoder, feedback) => {
                precoder.report(simd, fading, None);
                return precoder.frame(simd, feedback, streams, fading);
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
