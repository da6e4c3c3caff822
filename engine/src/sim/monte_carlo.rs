//! Monte Carlo: draw the channel, feed the index back, send data through noise, decode, count.

use fearless_simd_macros::simd;

use super::precoder::Precoder;
use super::short_frames::{GROUPS, ShortFrames};
use super::transceiver::Transceiver;
use super::{Batch, Estimator, Measure, Quantity, Tally, multiplexing};
use crate::channel::Reporting;
use crate::link::CodeKind;
use crate::sim::Link;
use crate::simd::*;
use crate::work::stop_if_abandoned;

/// What counting reports, with frames of `frame_bits` on a set of `samples` or on Gaussian fading.
pub fn measures(frame_bits: u64, samples: Option<u64>) -> Vec<Measure> {
    use Quantity::*;
    vec![
        Measure {
            quantity: Ber,
            source: BitErrors,
            estimator: Estimator::Counted { frame_bits, samples },
        },
        Measure {
            quantity: Fer,
            source: FrameErrors,
            estimator: Estimator::Share { ln_unit: 0.0 },
        },
        Measure::new(Bits, Estimator::PerFrame(frame_bits)),
        Measure::new(BitErrors, Estimator::Total),
        Measure::new(FrameErrors, Estimator::Total),
    ]
}

/// Simulates a batch of frames.
pub fn simulate(isa: Isa, link: &Link, batch: Batch) -> Tally {
    isa.run(Frames { link, batch })
}

/// Roughly the nanoseconds that a frame takes. It sizes batches, so it must not be a measurement.
pub fn frame_cost(link: &Link) -> f64 {
    let code = link.inner_code();
    let samples = link.frame_blocks() * code.slots * link.channel.receive_antennas();
    let sample_cost = 0.8 + 0.1 * (code.symbols * link.modulation.axes()) as f64;
    let data = match link.code {
        CodeKind::Multiplexing => multiplexing::frame_cost(link),
        CodeKind::Orthogonal => samples as f64 * sample_cost,
        CodeKind::QuasiOrthogonal => {
            let candidates = (2 * link.frame_blocks()) << link.modulation.bits();
            samples as f64 * sample_cost + 1.2 * candidates as f64
        }
    };
    let Reporting { reports, .. } = link.reporting;
    let instants = if link.has_time() { link.reporting.instants(1) } else { 1 };
    let reporting = reports as f64 * link.scheme.cost(&link.channel, link.antennas);
    2.0 + data + reporting + link.channel.time_cost(link.antennas, instants)
}

/// Frames whose errors are tallied together.
const RUN: usize = GROUPS * LANES;

struct Frames<'a> {
    link: &'a Link,
    batch: Batch<'a>,
}

impl Kernel for Frames<'_> {
    type Output = Tally;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Tally {
        let Self { link, batch } = self;
        let mut streams = Streams::new(simd, batch.key);
        let mut precoder = Precoder::new(simd, std::slice::from_ref(link), batch);
        precoder.timeline.fading.draw_ahead(simd);
        let mut transceiver = Transceiver::new(simd, link);
        let mut short_frames = ShortFrames::new(simd, link);
        let blocks = link.frame_blocks();
        let (mut tally, mut counts) = (Tally::default(), [[0; LANES]; GROUPS]);
        while tally.frames < batch.frames {
            let wanted = (batch.frames - tally.frames).min(RUN as u64) as usize;
            for (group, counts) in counts[..wanted.div_ceil(LANES)].iter_mut().enumerate() {
                stop_if_abandoned();
                precoder.draw(
                    simd,
                    batch.position() + tally.frames + (group * LANES) as u64,
                    &mut streams,
                );
                let g = precoder.frame(simd, 0, &mut streams);
                if let Some(short_frames) = &mut short_frames {
                    short_frames.set_channel(simd, group, g);
                } else {
                    transceiver.set_channel(simd, g);
                    transceiver.bit_errors(simd, &mut streams, blocks).store_array(counts);
                }
            }
            if let Some(short_frames) = &mut short_frames {
                short_frames.bit_errors(simd, &mut streams, &mut counts);
            }
            let counts = &counts.as_flattened()[..wanted];
            if let Some(subset) = link.channel.subset() {
                tally.record_samples(batch.position() + tally.frames, subset.count(), counts);
            }
            tally.record_counts(counts);
        }
        tally
    }
}
