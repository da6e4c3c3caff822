//! How well NR's beams fit channels whose ports are taken in one order or another.

use std::f64::consts::TAU;

use crate::matrix::{narrow, phasor};
use crate::simd::Cx32;

/// Half the standard's, which is enough to compare orders.
const OVERSAMPLING: usize = 2;

/// A way in which the ports of a panel may run.
#[derive(Clone, Debug, PartialEq)]
pub struct PortOrder {
    /// `[N1, N2]`.
    pub panel: [usize; 2],
    /// `p` for polarisation, `x` for column and any `y` for row, the slowest first.
    pub letters: &'static str,
}

impl PortOrder {
    /// Every order of a `panel`. NR's is the first.
    pub fn all(panel: [usize; 2]) -> impl Iterator<Item = Self> {
        let orders: &[_] =
            if panel[1] == 1 { &["px", "xp"] } else { &["pxy", "xyp", "pyx", "yxp", "xpy", "ypx"] };
        orders.iter().map(move |letters| Self { panel, letters })
    }

    /// Whether it is NR's.
    pub fn is_standard(&self) -> bool {
        self.letters.starts_with("px")
    }

    /// The length of the axis of one of its letters.
    pub fn length(&self, letter: char) -> usize {
        match letter {
            'p' => 2,
            'x' => self.panel[0],
            _ => self.panel[1],
        }
    }

    fn stride(&self, letter: char) -> usize {
        self.letters
            .chars()
            .skip_while(|other| *other != letter)
            .skip(1)
            .map(|faster| self.length(faster))
            .product()
    }

    /// For each of `samples`, which are rows of `H`: the share of its power that the best beam collects,
    /// with the polarisations in phase on each row.
    pub fn beam_gains(&self, samples: &[Vec<Cx32>]) -> Vec<f64> {
        let ([columns, rows], [across, up, other_half]) =
            (self.panel, ['x', 'y', 'p'].map(|letter| self.stride(letter)));
        let places: Vec<usize> =
            (0..columns * rows).map(|at| at / rows * across + at % rows * up).collect();
        let steps = |count: usize| {
            (0..if count == 1 { 1 } else { OVERSAMPLING * count })
                .map(move |at| TAU * at as f64 / (OVERSAMPLING * count) as f64)
        };
        let beam = |x: f64, y: f64| {
            Vec::from_iter(
                (0..columns * rows)
                    .map(|at| narrow(phasor(x * (at / rows) as f64 + y * (at % rows) as f64))),
            )
        };
        let beams: Vec<_> =
            steps(columns).flat_map(|x| steps(rows).map(move |y| beam(x, y))).collect();
        let gain = |sample: &Vec<Cx32>| {
            let on_row = |beam: &[Cx32], row: &[Cx32]| {
                let half = |start: usize| {
                    places
                        .iter()
                        .zip(beam)
                        .map(|(place, weight)| row[start + place] * weight)
                        .sum::<Cx32>()
                };
                (half(0).norm_sqr().sqrt() + half(other_half).norm_sqr().sqrt()).powi(2)
            };
            let of_beam = |beam: &Vec<Cx32>| {
                sample.chunks_exact(2 * places.len()).map(|row| on_row(beam, row)).sum::<f32>()
            };
            let power = sample.iter().map(Cx32::norm_sqr).sum::<f32>().max(f32::MIN_POSITIVE);
            f64::from(beams.iter().map(of_beam).fold(0.0, f32::max) / power)
                / (2 * places.len()) as f64
        };
        samples.iter().map(gain).collect()
    }
}
