//! A report's way from the receiver's channel to the transmitter's precoders.

use std::ops::Range;

use fearless_simd_macros::simd;

use super::{Decoder, Encoder, Last, Memory, Observed, Outline, Scheme};
use crate::channel::{Channel, Modes, Subbands};
use crate::feedback::{Feedback, Report, Transmission};
use crate::link::IndexRule;
use crate::sample_array::SampleArray;
use crate::simd::*;
use crate::work::stop_if_abandoned;

/// A receiver's end, and its latest report.
struct Sender<S: Simd> {
    /// What tells it from the others: the rule of a listed codebook.
    rule: Option<IndexRule>,
    /// The one chain that it serves, if it builds on what that has delivered.
    own_chain: Option<usize>,
    encoder: Box<dyn Encoder<S>>,
    report: Report<S>,
    /// The precoders that the report stands for, once they have been asked for.
    intact: Vec<ComplexLanes<S>>,
    is_decoded: bool,
}

/// One sender's reports over one link, and what the transmitter holds.
struct Chain<S: Simd> {
    sender: usize,
    /// Its link, unless no other point may share it.
    feedback: Option<Feedback>,
    transmission: Transmission<S>,
    held: Vec<ComplexLanes<S>>,
    /// Whether it holds just what the sender's report stands for. `held` is then not set.
    is_intact: bool,
    /// The lanes whose latest report was lost, and those in which any has arrived.
    lost: Mask<S>,
    informed: Mask<S>,
}

impl<S: Simd> Chain<S> {
    #[inline(always)]
    fn last(&self, has_memory: bool) -> Option<Last<'_, S>> {
        (has_memory && self.informed.any_true())
            .then_some(Last { precoders: &self.held, known: self.informed })
    }
}

/// A scheme at work for 16 users. Links share a report, and points share a link, wherever they can.
pub struct Chains<S: Simd> {
    pub outline: Outline,
    antennas: usize,
    receive_antennas: usize,
    /// The frequencies of each subband.
    runs: Vec<Range<usize>>,
    /// Whether a user sends several reports, so that the transmitter has something to remember.
    has_memory: bool,
    senders: Vec<Sender<S>>,
    decoder: Box<dyn Decoder<S>>,
    chains: Vec<Chain<S>>,
    fresh: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Chains<S> {
    /// None yet, for users who each send this many `reports` of `scheme`.
    pub fn new(
        simd: S,
        scheme: &Scheme,
        (channel, antennas): (&Channel, usize),
        reports: usize,
    ) -> Self {
        let outline = scheme.outline(antennas);
        let subbands = Subbands { count: outline.subbands, frequencies: channel.frequencies() };
        Self {
            outline,
            antennas,
            receive_antennas: channel.receive_antennas(),
            runs: (0..subbands.count).map(|subband| subbands.run(subband)).collect(),
            has_memory: reports > 1,
            senders: Vec::new(),
            decoder: scheme.decoder(simd, antennas),
            chains: Vec::new(),
            fresh: ComplexLanes::zeros(simd, outline.subbands * outline.rank * antennas),
        }
    }

    /// The position of a chain of `scheme` over `feedback`. That is the scheme that it was made for,
    /// but for a listed codebook's rule. A chain that `is_private` can be sent in some lanes alone.
    pub fn add(
        &mut self,
        simd: S,
        (scheme, channel): (&Scheme, &Channel),
        feedback: &Feedback,
        is_private: bool,
    ) -> usize {
        stop_if_abandoned();
        let rule = scheme.quantizer().map(|quantizer| quantizer.rule.clone());
        let is_same = |chain: &Chain<S>| {
            !is_private
                && self.senders[chain.sender].rule == rule
                && chain.feedback.as_ref() == Some(feedback)
        };
        self.chains.iter().position(is_same).unwrap_or_else(|| {
            let own_chain = (self.outline.memory == Memory::BothEnds).then_some(self.chains.len());
            let serves = |sender: &Sender<S>| sender.rule == rule && sender.own_chain == own_chain;
            let sender = self.senders.iter().position(serves).unwrap_or(self.senders.len());
            if sender == self.senders.len() {
                let (encoder, report) =
                    (scheme.encoder(simd, channel, self.antennas), Report::empty(simd));
                let intact = self.fresh.clone();
                self.senders.push(Sender {
                    rule,
                    own_chain,
                    encoder,
                    report,
                    intact,
                    is_decoded: false,
                });
            }
            let holds_nothing = feedback.is_clean() && !is_private && !self.remembers(feedback);
            self.chains.push(Chain {
                sender,
                feedback: (!is_private).then(|| feedback.clone()),
                transmission: Transmission::new(simd, feedback, self.outline.payload),
                held: if holds_nothing { Vec::new() } else { self.fresh.clone() },
                is_intact: true,
                lost: Mask::splat(simd, false),
                informed: Mask::splat(simd, false),
            });
            self.chains.len() - 1
        })
    }

    /// The number of chains.
    pub fn count(&self) -> usize {
        self.chains.len()
    }

    /// Whether the transmitter's precoders over `feedback` depend on earlier reports.
    pub fn remembers(&self, feedback: &Feedback) -> bool {
        self.has_memory
            && (self.outline.memory != Memory::None || feedback.loses(self.outline.payload))
    }

    /// Space for the targets that it needs on `channel`, if it needs any.
    pub fn target_modes(&self, simd: S, channel: &Channel) -> Option<Modes<S>> {
        let Outline { subbands, rank, needs_targets, .. } = self.outline;
        needs_targets.then(|| Modes::new(simd, channel, self.antennas, subbands, rank))
    }

    /// Starts on new users, of whom the transmitter knows nothing.
    #[inline(always)]
    pub fn forget(&mut self, simd: S) {
        for chain in self.chains.iter_mut().filter(|_| self.has_memory) {
            chain.informed = Mask::splat(simd, false);
        }
    }

    /// Has every sender choose its next report.
    #[inline(always)]
    pub fn encode(&mut self, simd: S, observed: Observed<S>) {
        for sender in &mut self.senders {
            stop_if_abandoned();
            let last = sender.own_chain.and_then(|chain| self.chains[chain].last(self.has_memory));
            sender.encoder.encode(simd, Observed { last, ..observed }, &mut sender.report);
            sender.is_decoded = false;
        }
    }

    /// Decodes the report of the sender of `chain` as it would be without errors, for [`Self::intact`].
    #[inline(always)]
    pub fn decode_intact(&mut self, simd: S, chain: usize) {
        let sender = &mut self.senders[self.chains[chain].sender];
        if !std::mem::replace(&mut sender.is_decoded, true) {
            let last = sender.own_chain.and_then(|chain| self.chains[chain].last(self.has_memory));
            self.decoder.decode(simd, &sender.report, last, &mut sender.intact);
        }
    }

    #[inline(always)]
    pub fn intact(&self, chain: usize) -> &[ComplexLanes<S>] {
        &self.senders[self.chains[chain].sender].intact
    }

    /// Sends the latest report over `chain`, in the lanes that are `sent`, or in all.
    ///
    /// After a lost report the transmitter keeps its last precoders. Without any, it has random directions.
    #[inline(never)]
    #[simd]
    pub fn send(&mut self, simd: S, chain: usize, sent: Option<Mask<S>>, streams: &mut Streams<S>) {
        stop_if_abandoned();
        if !self.chains[chain].transmission.corrupts() {
            self.decode_intact(simd, chain);
        }
        let Chain { sender, transmission, held, is_intact, lost, informed, .. } =
            &mut self.chains[chain];
        let sender = &self.senders[*sender];
        let received = transmission.carry(simd, &sender.report, streams);
        *lost = received.lost.unwrap_or(Mask::splat(simd, false));
        let is_whole = received.lost.is_none() && sent.is_none();
        let is_remembered = self.has_memory && !held.is_empty();
        *is_intact = is_whole && received.corrupted.is_none() && !is_remembered;
        let fresh = match received.corrupted {
            Some(report) if is_whole && !is_remembered => {
                return self.decoder.decode(simd, report, None, held);
            }
            Some(report) => {
                let last = is_remembered.then_some(Last { precoders: held, known: *informed });
                self.decoder.decode(simd, report, last, &mut self.fresh);
                &self.fresh
            }
            None => &sender.intact,
        };
        if *is_intact {
            return;
        }
        let arrived = sent.map_or(!*lost, |sent| sent & !*lost);
        for (held, &fresh) in held.iter_mut().zip(fresh) {
            *held = held.unless(arrived, fresh);
        }
        *informed = if self.has_memory { *informed | arrived } else { arrived };
        let guessed = *lost & !*informed;
        if guessed.any_true() {
            streams.fill_gaussian(simd, &mut self.fresh);
            for column in self.fresh.chunks_exact_mut(self.antennas) {
                ComplexLanes::normalise(simd, column);
            }
            for (held, &random) in held.iter_mut().zip(&self.fresh) {
                *held = held.unless(guessed, random);
            }
        }
    }

    /// Whether the latest report over `chain` arrived as it was sent in every lane, as far as is known.
    #[inline(always)]
    pub fn is_intact(&self, chain: usize) -> bool {
        self.chains[chain].is_intact
    }

    /// `subbands x L x M`: what the transmitter at the end of `chain` holds.
    #[inline(always)]
    pub fn precoders(&self, chain: usize) -> &[ComplexLanes<S>] {
        if self.is_intact(chain) { self.intact(chain) } else { &self.chains[chain].held }
    }

    /// The lanes whose latest report over `chain` was lost.
    #[inline(always)]
    pub fn lost(&self, chain: usize) -> Mask<S> {
        self.chains[chain].lost
    }

    /// The bits of the latest reports over `chain`, and their probabilities of not arriving as they were sent.
    #[inline(always)]
    pub fn bits_and_error_rates(&mut self, chain: usize) -> (Words<S>, [f64; LANES]) {
        let Chain { sender, transmission, .. } = &mut self.chains[chain];
        let report = &self.senders[*sender].report;
        (report.bits, transmission.error_rates(report))
    }

    /// The latest report over `chain` in one `lane`: its indices, and the `precoders` that they stand
    /// for, as `subbands x M x L` with `Tr(P P^H) = M`. Symbols stand for none until they have arrived.
    pub fn describe(&mut self, simd: S, chain: usize, lane: usize) -> Vec<SampleArray> {
        if self.chains[chain].transmission.noisy().is_none() {
            self.decode_intact(simd, chain);
        }
        let (antennas, Outline { rank, subbands, .. }) = (self.antennas, self.outline);
        let (sender, noisy) =
            (&self.senders[self.chains[chain].sender], self.chains[chain].transmission.noisy());
        let (decoded, amplitude) = (
            noisy.map_or(&sender.intact, |_| &self.chains[chain].held),
            (antennas as f32 / rank as f32).sqrt(),
        );
        let by_rows = decoded.chunks_exact(rank * antennas).flat_map(|precoder| {
            (0..rank * antennas)
                .map(move |at| precoder[at % rank * antennas + at / rank].lane(lane) * amplitude)
        });
        let precoders = SampleArray::complex(
            "precoders",
            &[subbands, antennas, rank],
            &Vec::from_iter(by_rows),
        );
        let heard = noisy.into_iter().flat_map(|it| {
            [
                SampleArray::of_lane("received", &it.values, lane),
                SampleArray::real("noise", it.noise[lane]),
            ]
        });
        [precoders]
            .into_iter()
            .chain(sender.encoder.indices(&sender.report, lane))
            .chain(heard)
            .collect()
    }

    /// Adds to `g`, as `F x R x L`, `P^H h` for each row `h` of `gains`. `P` is its subband's part of
    /// `precoders`, scaled to `Tr(P P^H) = M`.
    #[inline(never)]
    #[simd]
    pub fn precode(
        &self,
        simd: S,
        precoders: &[ComplexLanes<S>],
        gains: &[ComplexLanes<S>],
        g: &mut Vec<ComplexLanes<S>>,
    ) {
        let (antennas, rank) = (self.antennas, self.outline.rank);
        let amplitude = splat(simd, (antennas as f32 / rank as f32).sqrt());
        for (subband, run) in self.runs.iter().enumerate() {
            for row in run.start * self.receive_antennas..run.end * self.receive_antennas {
                let row = &gains[row * antennas..][..antennas];
                for column in subband * rank..(subband + 1) * rank {
                    let column = &precoders[column * antennas..][..antennas];
                    g.push(ComplexLanes::inner_product(simd, column, row).scaled(amplitude));
                }
            }
        }
    }
}
