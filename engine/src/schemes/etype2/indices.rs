//! A report as the standard's indices.

use std::f64::consts::TAU;

use super::beams::Beams;
use super::layer::Layer;
use super::size::OVERSAMPLING;
use crate::matrix::widen;
use crate::simd::Simd;

/// The indices of one report. Arrays are flat, with the last axis fastest.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Indices {
    /// The rotation of the beams along the columns and the rows.
    pub q: [usize; 2],
    /// `B` values of `n1 + N1 n2`, ascending.
    pub beams: Vec<usize>,
    /// `L x T`, each layer's ascending from 0.
    pub taps: Vec<usize>,
    /// `L x 2`: each polarisation's reference amplitude is `2^((k1 - 15) / 4)`.
    pub k1: Vec<usize>,
    /// `L x T x 2B`, polarisation slowest: a coefficient's amplitude is the reference times `2^((k2 - 7) / 2)`.
    pub k2: Vec<usize>,
    /// As `k2`: 1 for a coefficient that is sent.
    pub k3: Vec<usize>,
    /// As `k2`: the phase, in sixteenths of a turn.
    pub c: Vec<usize>,
}

impl Indices {
    /// The report in one lane.
    pub(super) fn of_lane<'a, S: Simd>(
        lane: usize,
        beams: &Beams<S>,
        layers: impl Iterator<Item = &'a Layer<S>>,
    ) -> Self {
        let ascending = |numbers: &[crate::simd::Words<S>]| {
            let mut order: Vec<(usize, usize)> =
                numbers.iter().map(|all| all[lane] as usize).zip(0..).collect();
            order.sort_unstable();
            order
        };
        let (rotation, beams) = (beams.rotation[lane] as usize, ascending(&beams.numbers));
        let mut report = Self {
            q: [rotation % OVERSAMPLING, rotation / OVERSAMPLING],
            beams: beams.iter().map(|(number, _)| *number).collect(),
            ..Self::default()
        };
        for layer in layers {
            let references = layer.references.map(|power| f64::from(power[lane]));
            report
                .k1
                .extend(references.map(|power| (15.0 + 2.0 * libm::log2(power)).round() as usize));
            for (tap, row) in ascending(&layer.taps) {
                report.taps.push(tap);
                for (polarisation, reference) in references.into_iter().enumerate() {
                    for (_, place) in &beams {
                        let value = widen(
                            layer.coefficients[(2 * row + polarisation) * beams.len() + place]
                                .lane(lane),
                        );
                        let is_sent = value.norm_sqr() > 0.0;
                        let sixteenths = libm::atan2(value.im, value.re) / TAU * 16.0 + 16.0;
                        report.k3.push(is_sent.into());
                        report.k2.push((7.0 + libm::log2(value.norm_sqr() / reference)).round() as usize);
                        report.c.push(if is_sent { sixteenths.round() as usize % 16 } else { 0 });
                    }
                }
            }
        }
        report
    }
}
