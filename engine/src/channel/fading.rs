//! Draws of the channel, a frame in each lane.

use std::sync::Arc;

use fearless_simd_macros::simd;

use super::{Channel, ChannelSet, Moving, Statistics, Subset};
use crate::matrix::{narrow, narrow_rows};
use crate::simd::*;

/// The map from `w ~ CN(0, I)` to `mean + root w`.
#[derive(Clone, Debug)]
pub struct GaussianDraw {
    mean: Vec<Cx32>,
    /// By rows.
    root: Vec<Cx32>,
}

impl GaussianDraw {
    /// The map to gains with these statistics.
    pub fn new(statistics: &Statistics) -> Self {
        Self {
            mean: statistics.mean.iter().copied().map(narrow).collect(),
            root: narrow_rows(&statistics.root).collect(),
        }
    }

    /// Maps each receive antenna's part of `white` into `gains`.
    #[simd]
    pub fn apply<S: Simd>(
        &self,
        simd: S,
        white: &[ComplexLanes<S>],
        gains: &mut [ComplexLanes<S>],
    ) {
        let size = self.mean.len();
        for (white, gains) in white.chunks_exact(size).zip(gains.chunks_exact_mut(size)) {
            for ((gain, &mean), row) in gains.iter_mut().zip(&self.mean).zip(self.root.chunks(size))
            {
                *gain = ComplexLanes::splat(simd, mean).plus_dot(row, white);
            }
        }
    }

    /// As [`Self::apply`], in one lane only.
    pub fn apply_in_lane<S: Simd>(
        &self,
        lane: usize,
        white: &[ComplexLanes<S>],
        gains: &mut [ComplexLanes<S>],
    ) {
        let size = self.mean.len();
        for (white, gains) in white.chunks_exact(size).zip(gains.chunks_exact_mut(size)) {
            for ((gain, &mean), row) in gains.iter_mut().zip(&self.mean).zip(self.root.chunks(size))
            {
                let terms = row.iter().zip(white).map(|(factor, white)| factor * white.lane(lane));
                gain.set_lane(lane, mean + terms.sum::<Cx32>());
            }
        }
    }
}

enum DrawnFrom<S: Simd> {
    Gaussian {
        /// Absent when the gains are CN(0, I) as drawn.
        colouring: Option<GaussianDraw>,
        time_correlation: f64,
        white: Vec<ComplexLanes<S>>,
    },
    /// Gains that are CN(0, I) and do not move, drawn ahead of need.
    Pool(GaussianPool<S>),
    Set {
        subset: Subset,
        set: Arc<ChannelSet>,
        times_ms: Vec<f64>,
        position: u64,
        /// The latest 16 samples, when the set is not in memory.
        fetched: Vec<Cx32>,
    },
}

/// What training needs of a channel, which is less than all of it.
pub trait Digest<S: Simd> {
    /// What tells it from every other kind and size of digest.
    fn name(&self) -> [usize; 3];
    /// Works it out from `gains`, which are `F x R x M`. A lane's depends on that lane alone.
    fn find(&mut self, simd: S, gains: &[ComplexLanes<S>]);
    fn entries(&mut self) -> &mut [ComplexLanes<S>];
}

/// A channel ready to be drawn. Gains are listed by frequency, receive antenna and transmit antenna.
pub struct Fading<S: Simd> {
    source: DrawnFrom<S>,
    /// Each instant in turn.
    fed_back: Vec<ComplexLanes<S>>,
    /// Empty unless the channel moves after feedback.
    later: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Fading<S> {
    /// Prepares draws of `channel` from `antennas` transmit antennas. `set` holds its samples, if
    /// it has any.
    pub fn new(simd: S, channel: &Channel, antennas: usize, set: Option<&Arc<ChannelSet>>) -> Self {
        Self::at_times(simd, channel, antennas, set, &[0.0])
    }

    /// The same, where a draw of a set is a user at each of `times_ms`.
    pub fn at_times(
        simd: S,
        channel: &Channel,
        antennas: usize,
        set: Option<&Arc<ChannelSet>>,
        times_ms: &[f64],
    ) -> Self {
        let gains = |rows, is_needed: bool| {
            ComplexLanes::zeros(simd, usize::from(is_needed) * rows * antennas)
        };
        let source = match channel {
            Channel::Gaussian(gaussian) => DrawnFrom::Gaussian {
                colouring: (!gaussian.is_isotropic())
                    .then(|| GaussianDraw::new(&gaussian.statistics(antennas))),
                time_correlation: gaussian.time_correlation,
                white: gains(channel.rows(), true),
            },
            Channel::Set(subset) => {
                let set = set
                    .filter(|set| set.id == subset.id)
                    .expect("a unit comes with its channel set")
                    .clone();
                // The set has the first instant already.
                let subset = Subset {
                    moving: subset.moving.clone().filter(|_| times_ms != [0.0]),
                    ..subset.clone()
                };
                let times_ms = times_ms.into();
                DrawnFrom::Set { subset, set, times_ms, position: 0, fetched: Vec::new() }
            }
        };
        Self {
            source,
            fed_back: gains(times_ms.len() * channel.rows(), true),
            later: gains(channel.rows(), channel.decorrelates()),
        }
    }

    /// Lets it draw ahead, which is faster for few gains. For callers that keep to one stream.
    pub fn draw_ahead(&mut self, simd: S) {
        if let DrawnFrom::Gaussian { colouring: None, time_correlation: 1.0, .. } = self.source {
            self.source = DrawnFrom::Pool(GaussianPool::new(simd, self.fed_back.len()));
        }
    }

    /// Makes a set's next draw start at this position. A model's draws follow their streams.
    pub fn seek(&mut self, to: u64) {
        if let DrawnFrom::Set { position, .. } = &mut self.source {
            *position = to;
        }
    }

    /// Draws the next 16 channels.
    #[inline(always)]
    pub fn draw(&mut self, simd: S, streams: &mut Streams<S>) {
        match &mut self.source {
            DrawnFrom::Pool(pool) => _ = pool.take(simd, streams, 1),
            _ => self.draw_now(simd, streams),
        }
    }

    /// Sets `digest` to that of the next 16 channels. A set keeps it for their next visit, in place of them.
    pub fn draw_digest(&mut self, simd: S, streams: &mut Streams<S>, digest: &mut dyn Digest<S>) {
        let (size, mut place) = (digest.entries().len(), None);
        if let DrawnFrom::Set { subset, set, position, fetched, .. } = &mut self.source
            && let Some(cache) = set.digests(subset, digest.name(), size)
        {
            let count = subset.count();
            let rows: [usize; LANES] =
                std::array::from_fn(|lane| ((*position + lane as u64) % count) as usize);
            if cache.fetch(&rows, fetched).is_some() {
                *position += LANES as u64;
                return ComplexLanes::gather(
                    simd,
                    fetched,
                    &std::array::from_fn(|lane| lane * size),
                    digest.entries(),
                );
            }
            subset.moving =
                set.recipe().map(|(model, scale)| Box::new(Moving { model: model.clone(), scale }));
            place = Some((cache, rows));
        }
        self.draw_now(simd, streams);
        digest.find(simd, &self.fed_back);
        if let Some((cache, rows)) = place {
            let mut entries = vec![Cx32::ZERO; LANES * size];
            ComplexLanes::scatter(simd, digest.entries(), size, &mut entries);
            rows.iter()
                .zip(entries.chunks_exact(size))
                .for_each(|(row, own)| cache.keep(*row, own));
        }
    }

    #[inline(never)]
    #[simd]
    fn draw_now(&mut self, simd: S, streams: &mut Streams<S>) {
        match &mut self.source {
            DrawnFrom::Pool(_)
            | DrawnFrom::Gaussian { colouring: None, time_correlation: 1.0, .. } => {
                streams.fill_gaussian(simd, &mut self.fed_back);
            }
            DrawnFrom::Gaussian { colouring, time_correlation: a, white } => {
                let colour =
                    |white: &[ComplexLanes<S>], gains: &mut [ComplexLanes<S>]| match &*colouring {
                        Some(colouring) => colouring.apply(simd, white, gains),
                        None => gains.copy_from_slice(white),
                    };
                streams.fill_gaussian(simd, white);
                colour(white, &mut self.fed_back);
                if !self.later.is_empty() {
                    let (kept, renewed) = (*a as f32, (1.0 - *a * *a).sqrt() as f32);
                    streams.fill_gaussian(simd, &mut self.later);
                    for (white, innovation) in white.iter_mut().zip(&self.later) {
                        white.re = fma(white.re, kept, innovation.re * renewed);
                        white.im = fma(white.im, kept, innovation.im * renewed);
                    }
                    colour(white, &mut self.later);
                }
            }
            DrawnFrom::Set { subset, set, times_ms, position, fetched } => {
                let (shape, size) = (subset.shape, self.fed_back.len());
                let rows: [usize; LANES] =
                    std::array::from_fn(|lane| subset.sample(*position + lane as u64));
                if let Some(entries) = set.entries().filter(|_| subset.moving.is_none()) {
                    for (time, gains) in
                        times_ms.iter().zip(self.fed_back.chunks_exact_mut(shape.instant_size()))
                    {
                        let starts =
                            rows.map(|row| row * shape.sample_size() + shape.offset_of(*time));
                        ComplexLanes::gather(simd, entries, &starts, gains);
                    }
                } else {
                    if let Some(moving) = &subset.moving {
                        *fetched = moving.model.generate_scaled(&rows, times_ms, moving.scale);
                    } else if let Err(error) = set.read_at(&rows, times_ms, fetched) {
                        panic!("channel set {} cannot be read: {error}", set.id);
                    }
                    ComplexLanes::gather(
                        simd,
                        fetched,
                        &std::array::from_fn(|lane| lane * size),
                        &mut self.fed_back,
                    );
                }
                for gain in &mut self.fed_back {
                    *gain = gain.conj();
                }
                *position += LANES as u64;
            }
        }
    }

    /// The channel on which the receiver picks the index.
    #[inline(always)]
    pub fn fed_back(&self) -> &[ComplexLanes<S>] {
        if let DrawnFrom::Pool(pool) = &self.source { pool.last_block() } else { &self.fed_back }
    }

    /// The channel that the precoder meets.
    #[inline(always)]
    pub fn used(&self) -> &[ComplexLanes<S>] {
        if self.later.is_empty() { self.fed_back() } else { &self.later }
    }
}

/// Fills each lane of `one` from the frequency of `all` that its word of `draws` picks.
#[inline(never)]
pub fn pick_frequencies<S: Simd>(
    draws: &[u32; LANES],
    all: &[ComplexLanes<S>],
    one: &mut [ComplexLanes<S>],
) {
    let size = one.len();
    let frequencies = (all.len() / size) as u64;
    for (lane, &draw) in draws.iter().enumerate() {
        let frequency = ((u64::from(draw) * frequencies) >> 32) as usize;
        for (gain, source) in one.iter_mut().zip(&all[frequency * size..]) {
            gain.set_lane(lane, source.lane(lane));
        }
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::channel::{Correlation, Gaussian};
    use crate::matrix::{Cx, Matrix, Vector, widen};

    #[test]
    fn draws_have_the_requested_mean_and_covariance() {
        let r = Cx::new(0.3, 0.6);
        let channel = Gaussian {
            receive_antennas: 2,
            correlation: Correlation::Matrix(vec![vec![Cx::ONE, r], vec![r.conj(), Cx::ONE]]),
            rice_k: 3.0,
            los_angle_deg: 30.0,
            time_correlation: 0.8,
            polarisations: 1,
        };
        let simd = scalar();
        let mut fading = Fading::new(simd, &channel.into(), 2, None);
        let mut streams = Streams::new(simd, Key::new(3));
        // Sine 30 degrees is 1/2: a quarter turn from one antenna to the next.
        let mean = Vector::from_fn(8, |at, _| [Cx::ONE, Cx::I][at % 2] * 0.75f64.sqrt());
        let (mut sum, mut products) = (Vector::zeros(8), Matrix::zeros(8, 8));
        let count = 64_000;
        for _ in 0..count / LANES {
            fading.draw(simd, &mut streams);
            for lane in 0..LANES {
                let both = fading.fed_back().iter().chain(fading.used());
                let centred = Vector::from_iterator(8, both.map(|h| widen(h.lane(lane)))) - &mean;
                products += &centred * centred.adjoint();
                sum += centred;
            }
        }
        let count = count as f64;
        assert!(sum.iter().all(|sum| sum.norm() / count < 3.5 * (0.25 / count).sqrt()));
        for (a, b) in (0..64).map(|at| (at / 8, at % 8)) {
            let space = [[Cx::ONE, r], [r.conj(), Cx::ONE]][a % 2][b % 2];
            let time = if a / 4 == b / 4 { 1.0 } else { 0.8 };
            let expected = space * time * f64::from(a / 2 % 2 == b / 2 % 2) * 0.25;
            assert!((products[(a, b)] / count - expected).norm() < 4.0 * 0.25 / count.sqrt());
        }
    }

    #[test]
    fn a_kept_digest_is_the_one_that_is_worked_out() {
        let model = serde_json::json!({
            "model": "cdl-c", "panel": [4, 2], "receive_antennas": 4, "azimuth_range_deg": 120, "frequencies": 9,
            "bandwidth_mhz": 10, "delay_spread_ns": 300, "samples": 40, "seed": 1,
        });
        let (simd, model): (_, super::super::models::Model) =
            (scalar(), serde_json::from_value(model).unwrap());
        let channel = Channel::Set(Subset::whole("h".into(), model.shape()));
        let digests = |folder: Option<&std::path::Path>| {
            let set = Arc::new(ChannelSet::remade("h".into(), model.clone(), 0.5, folder));
            let (mut fading, mut all) = (Fading::new(simd, &channel, 16, Some(&set)), Vec::new());
            // Both kinds have as many entries, and the later draws come round to other lanes.
            let size = crate::channel::SketchSize { frequencies: 3, rows: 2, rounds: 1 };
            let mut modes = crate::channel::Modes::new(simd, &channel, 16, 3, 2);
            let kinds: [&mut dyn Digest<_>; 2] =
                [&mut modes, &mut crate::channel::Sketch::new(simd, size, &channel, 16)];
            for digest in kinds {
                for _ in 0..5 {
                    fading.draw_digest(simd, &mut Streams::new(simd, Key::new(0)), digest);
                    all.extend(
                        digest
                            .entries()
                            .iter()
                            .flat_map(|entry| [0, 15].map(|lane| entry.lane(lane))),
                    );
                }
            }
            all
        };
        assert_eq!(digests(Some(&std::env::temp_dir())), digests(None));
    }
}
