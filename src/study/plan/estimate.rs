//! Roughly what a job will cost, before it runs.

use serde::Serialize;
use utoipa::ToSchema;

use super::Plan;
use super::blueprint::RankBlueprint;
use crate::channel::{Channel, Reporting};
use crate::link::{Criterion, MAX_FEEDBACK_BITS, Score};
use crate::packed::COMPLEX_BYTES;
use crate::schemes::Precoding;
use crate::schemes::joint::JointShape;
use crate::sim::rates::Ring;
use crate::simd::LANES;
use crate::spec::fields::{Read, SpecError};
use crate::spec::limits::Limits;
use crate::spec::{CodebookSource, LinkSpec, PrecoderSource, RankSpec};
use crate::study::plan::{Blueprint, Curves};

/// What any job holds: its spec, tallies and result.
const BASE_BYTES: usize = 8 << 20;

/// A thread holds each of 16 samples about this many times: as fetched, in lanes, and as its modes.
const WORKING_COPIES: usize = 5;

/// The share of a listed codebook's products that is left when its columns have parts in common.
const STANDARD_SHARE: f64 = 0.2;

/// Roughly what a job will cost.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct JobCost {
    /// The codebooks that it will train. Those that are stored already do not count.
    pub trainings: usize,
    /// On one core with vector instructions. Counting errors stops at a precision, and may take far less.
    pub cpu_seconds: f64,
    /// What it holds while it runs, against `--max-memory-mb`.
    pub memory_mb: usize,
}

impl std::fmt::Display for JobCost {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { trainings, cpu_seconds, memory_mb } = self;
        let plural = if *trainings == 1 { "" } else { "s" };
        write!(
            formatter,
            "{trainings} training{plural}, about {cpu_seconds} s of processor time and {memory_mb} MB"
        )
    }
}

/// Roughly the nanoseconds that one frame of `link` takes, known before its codebooks are.
pub fn frame_cost(link: &LinkSpec, channel: &Channel, reporting: Reporting) -> f64 {
    let antennas = link.antennas;
    let of_rank = |rank: &RankSpec| {
        let score = Score::new(&link.aim(Criterion::Rate, rank.layers, 0.0), antennas);
        let precoders = 1 << rank.bits.unwrap_or(0).min(MAX_FEEDBACK_BITS);
        let listing = || score.cost(channel, (antennas, rank.layers), precoders);
        match &rank.source {
            PrecoderSource::Formula(scheme) => scheme.cost(channel, antennas),
            PrecoderSource::Given(_, given) => Precoding::cost(given, channel, antennas),
            PrecoderSource::Tables { .. } | PrecoderSource::Joint { .. } => {
                link.scheme().report_cost(link, rank, channel)
            }
            PrecoderSource::Listed(CodebookSource::Standard(..)) | PrecoderSource::BySubband(_) => {
                STANDARD_SHARE * listing()
            }
            PrecoderSource::Listed(_) | PrecoderSource::Trained { .. } => listing(),
        }
    };
    let measuring = match link.sends_bits {
        true => 0.3 * (link.frame_symbols * channel.receive_antennas()) as f64,
        false => channel.modes_cost(antennas, channel.subbands()),
    };
    let instants = if link.time.delay_ms > 0.0 { reporting.instants(1) } else { reporting.reports };
    let drawing = channel.draw_cost(antennas) + channel.time_cost(antennas, instants);
    10.0 + drawing
        + reporting.reports as f64 * (measuring + link.ranks.iter().map(of_rank).sum::<f64>())
}

impl Plan {
    /// The most entries that a thread holds for one of its passes or designs.
    fn working_entries(&self) -> usize {
        let size =
            |channel: &Channel| channel.subset().map_or(0, |subset| subset.shape.instant_size());
        let of_designs = self.designs.iter().map(|design| {
            (WORKING_COPIES + 2 * (design.reporting.reports - 1)) * LANES * size(&design.channel)
        });
        let of_pass = |curves: &Curves, pass: usize| {
            let Blueprint { channel, reporting, .. } = &curves.members(pass).next()?.blueprint;
            let users = curves.members(pass).map(|point| curves.link(point).group_size()).max()?;
            let delays = curves.passes[pass].delays_ms.iter().filter(|delay| **delay > 0.0).count();
            // Keeping samples measures every report. Each later instant is held as fetched and in lanes.
            let used =
                if self.keeps_samples() { reporting.reports } else { reporting.scored().len() };
            let instants = WORKING_COPIES + 2 * (reporting.reports - 1 + delays * used) + delays;
            // Several users' samples wait to be grouped, with their precoders.
            let waiting = (users > 1)
                .then(|| 2 * Ring::slots(users, channel.frequencies()) * reporting.scored().len());
            Some(
                (instants * LANES + waiting.unwrap_or(0) * curves.passes[pass].delays_ms.len())
                    * size(channel),
            )
        };
        let of_passes = self.curves.iter().flat_map(|curves| {
            (0..curves.passes.len()).filter_map(move |pass| of_pass(curves, pass))
        });
        of_designs.chain(of_passes).max().unwrap_or(0)
    }

    /// Each pass of joint feedback keeps how it spends its link.
    fn allocation_bytes(&self) -> usize {
        let of_pass = |curves: &Curves, pass: usize| {
            let point = curves.members(pass).next()?;
            let (link, RankBlueprint::Joint { link: elements, .. }) =
                (curves.link(point), &point.blueprint.ranks()[0])
            else {
                return None;
            };
            let shape = JointShape::largest(link.antennas, link.channel_subbands.0);
            Some(shape.allocation_bytes(link.ranks[0].layers, elements.resource_elements))
        };
        self.curves
            .iter()
            .flat_map(|curves| {
                (0..curves.passes.len()).filter_map(move |pass| of_pass(curves, pass))
            })
            .sum()
    }

    /// The megabytes that it holds while it runs, on all of this machine's cores.
    pub fn memory_mb(&self) -> usize {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let working = threads * COMPLEX_BYTES * self.working_entries();
        let bytes = (BASE_BYTES + working + self.allocation_bytes())
            .saturating_add(self.dependencies.bytes());
        bytes.div_ceil(1 << 20).saturating_add(self.kept_mb())
    }

    /// Refuses a job that could not run even alone.
    pub(super) fn check_memory(&self, limits: &Limits) -> Read<()> {
        let (needed, limit) = (self.memory_mb(), limits.memory_mb());
        if needed <= limit {
            return Ok(());
        }
        Err(SpecError::whole(format!(
            "the job needs about {needed} MB, past the limit of {limit} MB (--max-memory-mb); \
             ask for fewer samples, frequencies, different channels or codebooks in one job"
        )))
    }

    /// What is left to do, as far as that can be told.
    pub fn estimate(&self) -> JobCost {
        let (done, total) = self.cost();
        // Two digits are all that it can claim.
        let cpu_seconds = format!("{:.1e}", (total - done) * 1e-9).parse().unwrap_or(0.0);
        JobCost {
            trainings: self.dependencies.trainings(),
            cpu_seconds,
            memory_mb: self.memory_mb(),
        }
    }
}
