//! A rate job's SGCS against its definition, on channels of several frequencies.

use std::sync::Arc;

use super::{ALL_FRAMES, batch};
use crate::channel::{Channel, ChannelSet, SetShape, Subset};
use crate::feedback::Feedback;
use crate::link::*;
use crate::matrix::{self, Matrix};
use crate::schemes::Ideal;
use crate::schemes::{Labels, Quantizer, Scheme};
use crate::sim::{Batch, OperatingPoint, Quantity, Setup, Tally, naive, rates};
use crate::simd::{Isa, Key};

pub const SHAPE: SetShape =
    SetShape { samples: 20, frequencies: 3, receive_antennas: 3, antennas: 6 };

/// The SGCS of `precoder` on `h`: the whole, and then each layer's.
fn defined(precoder: &Matrix, h: &Matrix) -> Vec<f64> {
    let mut means = vec![0.0; 1 + precoder.ncols()];
    for frequency in 0..3 {
        let products =
            naive::modes(&h.columns(3 * frequency, 3).into(), precoder.ncols()).ad_mul(precoder);
        means[0] += products.norm_squared() / 6.0 / 3.0;
        for (layer, column) in precoder.column_iter().enumerate() {
            means[1 + layer] += products[(layer, layer)].norm_sqr() / column.norm_squared() / 3.0;
        }
    }
    means
}

/// The tally of `scheme` at 0 dB on `channels`, each `M x F R`.
pub fn measure(channels: &[Matrix], scheme: Scheme, rho: f64) -> Tally {
    let entries = channels.iter().flatten().map(|gain| matrix::narrow(gain.conj())).collect();
    let shape = SetShape { antennas: channels[0].nrows(), ..SHAPE };
    let set = Arc::new(ChannelSet::held(String::new(), shape, entries));
    let channel = Channel::Set(Subset::whole(String::new(), shape));
    let setup = Setup { antennas: shape.antennas, channel, schemes: vec![scheme] };
    let point = OperatingPoint::alone(0.0, Receiver::Ml, Feedback::Symmetric(rho));
    let (options, batch) = (ALL_FRAMES, Batch { set: Some(&set), ..batch(0, 20) });
    rates::simulate(Isa::selected().unwrap(), &setup, &[&point], &options, batch).unwrap().remove(0)
}

#[test]
fn each_layer_is_measured_against_its_mode_at_each_frequency() {
    let mut rng = Key::new(1).scalar_rng();
    let channels: Vec<Matrix> =
        (0..SHAPE.samples).map(|_| matrix::random(6, 9, &mut rng)).collect();
    let encoder = Encoder { criterion: Some(Criterion::Sgcs), ..Encoder::LARGEST_GAIN };
    for (rank, rho) in
        [1, 2, 3].into_iter().flat_map(|rank| [None, Some(0.0), Some(0.1)].map(|rho| (rank, rho)))
    {
        let table = Precoders::normalised((0..4).map(|_| matrix::random(6, rank, &mut rng)));
        let scheme = rho.map_or(Scheme::Ideal(Ideal { rank, subbands: 1 }), |_| {
            let (precoders, encoder) = (Arc::new(table.clone()), encoder.clone());
            Scheme::Listed(Box::new(Quantizer {
                precoders,
                encoder,
                labels: Labels::new(&[4], &[]),
            }))
        });
        let mut expected = vec![0.0; 1 + rank];
        for h in &channels {
            let arrivals = match rho {
                None => vec![(1.0, matrix::with_power(&naive::modes(h, rank), 6.0))],
                Some(rho) => {
                    let score = |at: &usize| defined(&table.0[*at], h)[0];
                    let sent = (0..4).max_by(|a, b| score(a).total_cmp(&score(b))).unwrap();
                    Feedback::Symmetric(rho)
                        .matrix(2)
                        .remove(sent)
                        .into_iter()
                        .zip(table.0.clone())
                        .collect()
                }
            };
            for (chance, precoder) in arrivals {
                expected
                    .iter_mut()
                    .zip(defined(&precoder, h))
                    .for_each(|(sum, value)| *sum += chance * value);
            }
        }
        let tally = measure(&channels, scheme, rho.unwrap_or(0.0));
        let quantities = [Quantity::Sgcs].into_iter().chain(Quantity::LAYER_SGCS);
        for (found, expected) in quantities.map(|quantity| tally[quantity]).zip(&expected) {
            assert!(
                (found.sum - expected).abs() < 2e-3,
                "rank {rank}, rho {rho:?}: {found:?}, not {expected}"
            );
        }
    }
}
