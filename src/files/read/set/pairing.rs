//! Whether precoders look as if they were made for their channels, in the convention `y = H W x`.

use crate::channel::{SetShape, Subbands};
use crate::matrix::{Cx, widen};
use crate::simd::Cx32;

/// The most samples, and entries of them, that are looked at.
const MOST_SAMPLES: usize = 256;
const MOST_ENTRIES: usize = 1 << 21;

/// With fewer samples, a good pairing could fail to show.
const FEW_SAMPLES: usize = 30;

/// How many of a set's first samples to look at.
pub fn wanted_samples(set: SetShape) -> usize {
    (MOST_ENTRIES / set.sample_size()).clamp(4, MOST_SAMPLES)
}

/// The share of a channel's power that a precoder's columns collect, after `turn` of each entry.
fn collected(
    channel: &[Cx32],
    precoder: &[Cx32],
    [set, given]: [SetShape; 2],
    turn: fn(Cx) -> Cx,
) -> f64 {
    let subbands = Subbands { count: given.frequencies, frequencies: set.frequencies };
    let (frequency_size, mut sum) = (set.receive_antennas * set.antennas, 0.0);
    for (subband, columns) in
        precoder.chunks_exact(given.receive_antennas * set.antennas).enumerate()
    {
        let run = subbands.run(subband);
        for row in
            channel[run.start * frequency_size..run.end * frequency_size].chunks_exact(set.antennas)
        {
            let product = |column: &[Cx32]| {
                row.iter().zip(column).map(|(h, w)| widen(*h) * turn(widen(*w))).sum::<Cx>()
            };
            sum += columns
                .chunks_exact(set.antennas)
                .map(|column| product(column).norm_sqr())
                .sum::<f64>();
        }
    }
    sum / channel.iter().map(|h| widen(*h).norm_sqr()).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// The mean of `a`, over that of `b`, if it is larger beyond chance.
pub fn clear_gain(a: &[f64], b: &[f64]) -> Option<f64> {
    let (count, differences) = (a.len() as f64, a.iter().zip(b).map(|(a, b)| a - b));
    let mean = differences.clone().sum::<f64>() / count;
    let variance =
        differences.map(|difference| (difference - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (mean > 3.0 * (variance / count).sqrt()).then(|| a.iter().sum::<f64>() / b.iter().sum::<f64>())
}

/// What looks wrong with some precoders.
pub enum Misfit {
    /// Their conjugates collect this many decibels more.
    Conjugated(f64),
    /// They suit their own samples no better than others.
    Unpaired,
}

/// That of some samples' `precoders`, given their `channels` and the shapes of both.
pub fn misfit(channels: &[Cx32], precoders: &[Cx32], shapes: [SetShape; 2]) -> Option<Misfit> {
    let shares = |shift: usize, turn| {
        let shifted = precoders.chunks_exact(shapes[1].sample_size()).cycle().skip(shift);
        let pairs = channels.chunks_exact(shapes[0].sample_size()).zip(shifted);
        Vec::from_iter(pairs.map(|(channel, precoder)| {
            collected(
                &channel[..shapes[0].instant_size()],
                &precoder[..shapes[1].instant_size()],
                shapes,
                turn,
            )
        }))
    };
    let own = shares(0, |w| w);
    if let Some(gain) = clear_gain(&shares(0, |w| w.conj()), &own).filter(|gain| *gain > 1.05) {
        return Some(Misfit::Conjugated(crate::link::to_db(gain)));
    }
    (own.len() >= FEW_SAMPLES && clear_gain(&own, &shares(own.len() / 2, |w| w)).is_none())
        .then_some(Misfit::Unpaired)
}
