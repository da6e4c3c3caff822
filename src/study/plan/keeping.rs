//! Each sample's outcome: how much a job may keep, and what it has.

use super::Plan;
use super::curve::Curves;
use crate::packed::COMPLEX_BYTES;
use crate::schemes::Memory;
use crate::spec::fields::{Read, SpecError};
use crate::spec::limits::Limits;
use crate::spec::{LinkSpec, PrecoderSource, Report};
use crate::study::kept::{ArrayHead, KeptPiece};

/// The bytes of a sample's `rate`, `sgcs`, `feedback_bits` and `sample`.
const OUTCOME_BYTES: u64 = 16;

/// The most bytes of one sample's precoders and indices. No long report has more indices than bits.
fn report_bytes(link: &LinkSpec) -> u64 {
    let Some(rank) = link.ranks.last().filter(|_| link.report != Report::Nothing) else { return 0 };
    let (subbands, indices) = match &rank.source {
        PrecoderSource::Given(_, given) => (given.subbands, 0),
        // Its symbols are kept as they were sent and as they arrived, with seven more numbers.
        PrecoderSource::Joint { .. } => (
            link.channel_subbands.0,
            4 * link.expected_elements().map_or(0, |it| it.resource_elements) + 7,
        ),
        _ => (link.subbands(), rank.bits.filter(|_| rank.payload().is_long()).unwrap_or(2)),
    };
    (subbands * link.antennas * rank.layers * COMPLEX_BYTES + 4 * indices) as u64
}

impl Plan {
    /// Whether it keeps each sample's outcome.
    pub fn keeps_samples(&self) -> bool {
        self.curves.as_ref().is_some_and(|curves| curves.job.rate_options.keeps_samples)
    }

    /// The most megabytes that it will keep, if every point runs to its last frame.
    pub(super) fn kept_mb(&self) -> usize {
        let Some(curves) = self.curves.as_ref().filter(|_| self.keeps_samples()) else { return 0 };
        let of_pass = |at: usize| {
            let (pass, link) = (&curves.passes[at], curves.link(curves.members(at).next()?));
            let is_shared = link.ranks.len() == 1
                && link.ranks[0].index_bits().is_none()
                && link.memory() == Memory::None;
            let points = pass.members.len() as u64;
            let reports = report_bytes(link) * if is_shared { 1 } else { points };
            let reports = match link.time.reporting().reports as u64 {
                1 => reports,
                // Each also has its entry of `lost`.
                count => count * (reports + 4 * points),
            };
            Some(pass.max_frames().saturating_mul(points * OUTCOME_BYTES + reports))
        };
        let bytes = (0..curves.passes.len()).filter_map(of_pass).fold(0, u64::saturating_add);
        bytes.div_ceil(1 << 20) as usize
    }

    /// What it has kept since this was last called. A checkpoint is whole only with all of that.
    pub fn take_kept(&mut self) -> Vec<KeptPiece> {
        let Some(Curves { job, passes, .. }) = &mut self.curves else { return Vec::new() };
        let mut pieces = Vec::new();
        for pass in passes {
            for (owner, arrays) in std::mem::take(&mut pass.kept) {
                let members = owner.map_or(&pass.members[..], |at| &pass.members[at..=at]);
                let shown = |&(curve, at): &(usize, usize)| {
                    let shown = job.shown(curve).into_iter().enumerate();
                    shown
                        .filter(move |(_, (place, _))| *place == Some(at))
                        .map(move |(point, _)| (curve, point))
                };
                let points: Vec<_> = members.iter().flat_map(shown).collect();
                pieces.extend(arrays.into_iter().map(|array| KeptPiece {
                    offset: array.first_row * array.layout.bytes() as u64,
                    head: ArrayHead { points: points.clone(), layout: array.layout },
                    bytes: array.bytes.0,
                }));
            }
        }
        pieces
    }

    /// Refuses a job that may keep too much.
    pub(super) fn check_keeping(&self, limits: &Limits) -> Read<()> {
        let (needed, limit) = (self.kept_mb(), limits.max_samples_mb);
        if needed <= limit {
            return Ok(());
        }
        let complaint = format!(
            "is true, and the job may keep {needed} MB, past the limit of {limit} MB (--max-samples-mb); \
             lower stop.max_frames, or ask for fewer curves or points"
        );
        Err(SpecError::new("keep_samples", complaint))
    }
}
