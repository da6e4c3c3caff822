//! Counted errors behind a long report, or on users who are followed through time. Those cost as
//! much as dozens of frames, so all points share each report, and each round of a set sends twice as
//! many frames on a sample as the last.

use fearless_simd_macros::simd;

use super::tally::LaneSums;
use super::transceiver::Transceiver;
use super::{Batch, Link, Quantity, Tally};
use crate::sim::precoder::Precoder;
use crate::simd::*;
use crate::work::stop_if_abandoned;

/// After this many rounds, encoding is a small part of the work.
const MOST_DOUBLINGS: u32 = 6;

/// Simulates a batch of frames on each of `links`, which differ only in their operating points.
pub fn simulate(isa: Isa, links: &[Link], batch: Batch) -> Vec<Tally> {
    isa.run(Frames { links, batch })
}

/// The position among a set's `samples` of the 16 channels that carry the frames from `frame` on.
fn position(frame: u64, samples: u64) -> u64 {
    let (lanes, round_size) = (LANES as u64, samples.next_multiple_of(LANES as u64));
    let round = (frame / round_size + 1).ilog2().min(MOST_DOUBLINGS);
    let within = frame - round_size * ((1 << round) - 1);
    u64::from(round) * round_size + (within >> round) / lanes * lanes
}

/// What is one point's own.
struct Point<S: Simd> {
    streams: Streams<S>,
    transceiver: Transceiver<S>,
    tally: Tally,
    bits: LaneSums,
    index_errors: LaneSums,
}

struct Frames<'a> {
    links: &'a [Link],
    batch: Batch<'a>,
}

impl Kernel for Frames<'_> {
    type Output = Vec<Tally>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Vec<Tally> {
        let (Self { links, batch }, link) = (&self, &self.links[0]);
        let mut precoder = Precoder::new(simd, links, *batch);
        let point = |link: &Link| Point {
            streams: Streams::new(simd, batch.key.child(1)),
            bits: LaneSums::default(),
            transceiver: Transceiver::new(simd, link),
            tally: Tally::default(),
            index_errors: LaneSums::default(),
        };
        let mut points: Vec<_> = links.iter().map(point).collect();
        let (samples, blocks) =
            (link.channel.subset().map(|subset| subset.count()), link.frame_blocks());
        let (mut streams, mut reported) = (Streams::new(simd, batch.key), None);
        for done in (0..batch.frames).step_by(LANES) {
            stop_if_abandoned();
            let (frame, wanted) =
                (batch.earlier_frames + done, (batch.frames - done).min(LANES as u64) as usize);
            let position =
                batch.first_sample + samples.map_or(frame, |samples| position(frame, samples));
            if reported.replace(position) != Some(position) {
                precoder.draw(simd, position, &mut streams);
            }
            for (at, Point { streams, transceiver, tally, bits, index_errors }) in
                points.iter_mut().enumerate()
            {
                transceiver.set_channel(simd, precoder.frame(simd, at, streams));
                let counts = transceiver.bit_errors(simd, streams, blocks).to_array();
                if let Some(samples) = samples {
                    tally.record_samples(position, samples, &counts[..wanted]);
                }
                tally.record_counts(&counts[..wanted]);
                let (sizes, error_rates) = precoder.bits_and_error_rates(at);
                bits.record(sizes.to_array().map(f64::from), wanted);
                index_errors.record(error_rates, wanted);
            }
        }
        let finish = |Point { mut tally, bits, index_errors, .. }| {
            (tally[Quantity::IndexError], tally[Quantity::FeedbackBits]) =
                (index_errors.total(), bits.total());
            tally
        };
        points.into_iter().map(finish).collect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn whole_rounds_send_as_many_frames_on_every_sample() {
        let mut visits = [0; 3];
        for frame in (0..48 * (127 + 64)).step_by(16) {
            visits[(super::position(frame, 48) % 48 / 16) as usize] += 1;
        }
        assert_eq!(visits, [127 + 64; 3]);
    }
}
