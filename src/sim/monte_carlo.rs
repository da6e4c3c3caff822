//! Monte Carlo: draw the channel, feed the index back, send data through noise, decode, count.

use std::sync::atomic::Ordering;

use fearless_simd_macros::simd;

use super::precoder::Precoder;
use super::transceiver::Transceiver;
use super::{Batch, Tally, multiplexing};
use crate::channel::Fading;
use crate::link::{CodeKind, Link};
use crate::simd::*;

/// Simulates a batch of frames. Each frame's errors are its wrong bits.
pub fn simulate(isa: Isa, link: &Link, batch: Batch) -> Option<Tally> {
    isa.run(Frames { link, batch })
}

/// Roughly the nanoseconds that a frame takes. It sizes batches, so it must not be a measurement.
pub fn frame_cost(link: &Link) -> f64 {
    let code = link.inner_code();
    let samples = link.frame_blocks() * code.slots * link.channel.receive_antennas();
    let sample_cost = 0.8 + 0.1 * (code.symbols * link.modulation.axes()) as f64;
    let data = match link.code {
        CodeKind::Multiplexing => multiplexing::frame_cost(link),
        CodeKind::Orthogonal | CodeKind::QuasiOrthogonal => samples as f64 * sample_cost,
    };
    10.0 + data + link.precoding.cost(&link.channel, link.antennas)
}

struct Frames<'a> {
    link: &'a Link,
    batch: Batch<'a>,
}

impl Kernel for Frames<'_> {
    type Output = Option<Tally>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Option<Tally> {
        let Self { link, batch } = self;
        let mut streams = Streams::new(simd, batch.key);
        let mut fading = Fading::new(simd, &link.channel, link.antennas, batch.set);
        fading.seek(batch.first);
        let mut precoder = Precoder::new(simd, link);
        let mut transceiver = Transceiver::new(simd, link);
        let blocks = link.frame_blocks();
        let mut tally = Tally::default();
        while tally.frames < batch.frames {
            if batch.abandon.load(Ordering::Relaxed) {
                return None;
            }
            fading.draw(simd, &mut streams);
            transceiver.set_channel(simd, precoder.apply(simd, &mut streams, &mut fading));
            let errors = transceiver.bit_errors(simd, &mut streams, blocks);
            let wanted = (batch.frames - tally.frames).min(LANES as u64);
            if errors.reduce_max() > 0 {
                for &count in &errors.as_slice()[..wanted as usize] {
                    tally.record(count.into(), count.min(1).into());
                }
            }
            if let Some(subset) = link.channel.subset() {
                tally.record_samples(
                    batch.first + tally.frames,
                    subset.count(),
                    &errors.as_slice()[..wanted as usize],
                );
            }
            tally.frames += wanted;
        }
        Some(tally)
    }
}
