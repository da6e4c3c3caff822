//! The tables of joint feedback, which serve every SNR and number of elements.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::link::{MAX_ANTENNAS, MAX_RANK};
use crate::packed::COMPLEX_BYTES;
use crate::schemes::linear_forms::LinearForms;
use crate::schemes::staged::{MAX_SUBBANDS, power};
use crate::simd::Cx32;

/// The real axes that a signature may have. Each cell has one of each length.
pub const SIGNATURE_AXES: [usize; 7] = [4, 6, 8, 12, 16, 24, 32];
/// The power that a cell expects in every direction beyond its own, summed over the ports.
const FLOOR: f32 = 0.128;
/// What a cell's log-likelihood loses for a squared difference of 1 in roughness.
const ROUGHNESS_WEIGHT: f32 = 3.0;

/// The sizes of each layer's tables.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct JointShape {
    pub cells: usize,
    /// Those that each cell has over the ports.
    pub vectors: usize,
    pub antennas: usize,
    pub subbands: usize,
}

impl JointShape {
    /// The largest for so many `antennas` and `subbands`.
    pub fn largest(antennas: usize, subbands: usize) -> Self {
        let cells = ((1 << 20) / antennas.next_power_of_two().pow(2)).min(1024);
        Self { cells, vectors: antennas.min(20), antennas, subbands }
    }

    /// The complex coefficients of a layer.
    pub fn coefficients(self) -> usize {
        self.vectors * self.subbands
    }

    /// Roughly the nanoseconds to find how well each cell fits one layer.
    pub fn sorting_cost(self) -> f64 {
        0.02 * (self.cells * (self.antennas * self.antennas + 40)) as f64
    }

    /// Roughly the nanoseconds to express one layer in a cell's basis, and back.
    pub fn frame_cost(self) -> f64 {
        500.0 + 0.2 * (self.coefficients() * (self.antennas + 2 * self.subbands)) as f64
    }

    /// Roughly the nanoseconds to encode and decode a report of `rank` layers in so many `elements`.
    pub fn report_cost(self, rank: usize, elements: usize) -> f64 {
        let spreading = 0.2 * (elements * elements.min(rank * self.coefficients())) as f64;
        spreading + rank as f64 * (2.0 * self.sorting_cost() + 16.0 * self.frame_cost())
    }

    /// The most bytes that it takes to say how `rank` layers spend so many `elements`.
    pub fn allocation_bytes(self, rank: usize, elements: usize) -> usize {
        let axes = (2 * elements).min(rank * (2 * self.coefficients() + SIGNATURE_AXES[6]));
        axes * (12 * self.cells + COMPLEX_BYTES * elements)
    }

    /// The bytes of a layer in use.
    pub fn working_bytes(self) -> usize {
        COMPLEX_BYTES
            * self.cells
            * (self.antennas * (self.vectors + self.antennas / 2 + 1) + 5 * self.coefficients())
    }
}

/// One layer's cells. With `u` a cell's `ports` and `b` the `band`, the coefficient `(v, g)` of the
/// rows `x_f` is the sum over `f` of `conj(b[g][f]) u_v^H x_f`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cells {
    /// `cells x vectors x M`: orthonormal vectors, strongest first.
    #[serde(with = "crate::packed::complex")]
    pub ports: Vec<Cx32>,
    /// `subbands x subbands`: orthonormal vectors, smoothest first.
    #[serde(with = "crate::packed::complex")]
    pub band: Vec<Cx32>,
    /// `cells x vectors x subbands`: each coefficient's mean.
    #[serde(with = "crate::packed::complex")]
    pub mean: Vec<Cx32>,
    /// The same for its variance: that of its real part, plus `i` times that of its imaginary part.
    #[serde(with = "crate::packed::complex")]
    pub variance: Vec<Cx32>,
    /// The share of the users in each.
    pub share: Vec<f32>,
    /// Their mean [`super::Frame::roughness`].
    pub roughness: Vec<f32>,
    #[serde(skip)]
    likelihoods: OnceLock<LinearForms>,
}

impl Cells {
    pub fn new(
        [ports, band, mean, variance]: [Vec<Cx32>; 4],
        [share, roughness]: [Vec<f32>; 2],
    ) -> Self {
        Self { ports, band, mean, variance, share, roughness, likelihoods: OnceLock::new() }
    }

    /// Each cell's Gaussian log-likelihood of a layer's rows, as a mean over them. The forms take
    /// the lower triangle of the rows' Gram matrix, then a 1, and then their roughness plus `i`.
    pub(super) fn likelihoods(
        &self,
        shape @ JointShape { antennas, subbands, .. }: JointShape,
    ) -> &LinearForms {
        let of_cell = |cell: usize| {
            let (floor, mut form) =
                (FLOOR / antennas as f32, vec![Cx32::ZERO; antennas * (antennas + 1) / 2 + 2]);
            for vector in cell * shape.vectors..(cell + 1) * shape.vectors {
                let (own, u) = (
                    vector * subbands..(vector + 1) * subbands,
                    &self.ports[vector * antennas..][..antennas],
                );
                let spread: f32 =
                    self.variance[own.clone()].iter().map(|parts| parts.re + parts.im).sum();
                let strength = (power(&self.mean[own]) + spread) / subbands as f32;
                let weight = (floor.recip() - (strength + floor).recip()) / subbands as f32;
                for (r, left) in u.iter().enumerate() {
                    for (c, (entry, right)) in
                        form[r * (r + 1) / 2..].iter_mut().zip(&u[..=r]).enumerate()
                    {
                        *entry += left * right.conj() * if c < r { 2.0 * weight } else { weight };
                    }
                }
                form[antennas * (antennas + 1) / 2] -= libm::log1pf(strength / floor);
            }
            let own = self.roughness[cell];
            form[antennas * (antennas + 1) / 2 + 1] =
                Cx32::new(2.0 * own, -own * own) * ROUGHNESS_WEIGHT;
            form
        };
        self.likelihoods
            .get_or_init(|| LinearForms::new((0..shape.cells).flat_map(of_cell), shape.cells))
    }

    fn fault(
        &self,
        shape @ JointShape { cells, vectors, antennas, subbands }: JointShape,
    ) -> Option<&'static str> {
        let lengths = [
            self.ports.len(),
            self.band.len(),
            self.mean.len(),
            self.variance.len(),
            self.share.len(),
            self.roughness.len(),
        ];
        let coefficients = cells * shape.coefficients();
        let is_variance =
            |parts: &Cx32| [parts.re, parts.im].iter().all(|part| (1e-12..=1e3).contains(part));
        Some(match () {
            () if lengths
                != [
                    cells * vectors * antennas,
                    subbands * subbands,
                    coefficients,
                    coefficients,
                    cells,
                    cells,
                ] =>
            {
                "has tables that do not fit one another"
            }
            () if !self
                .ports
                .chunks(vectors * antennas)
                .all(|own| are_orthonormal(own, antennas)) =>
            {
                "has ports that are not orthonormal"
            }
            () if !are_orthonormal(&self.band, subbands) => "has a band that is not orthonormal",
            () if !self.mean.iter().all(|mean| mean.norm_sqr() < 1e3) => {
                "has a mean with NaN, or over 31"
            }
            () if !self.variance.iter().all(is_variance) => "has a variance outside 1e-12 to 1000",
            () if !self.share.iter().all(|share| (1e-12..=1.0).contains(share)) => {
                "has a share outside 1e-12 to 1"
            }
            () if !self.roughness.iter().all(|own| own.abs() < 100.0) => {
                "has a roughness with NaN, or over 100"
            }
            () => return None,
        })
    }
}

fn are_orthonormal(rows: &[Cx32], width: usize) -> bool {
    rows.chunks(width).enumerate().all(|(at, row)| {
        let overlap =
            |other: &[Cx32]| other.iter().zip(row).map(|(a, b)| a.conj() * b).sum::<Cx32>();
        (power(row) - 1.0).abs() < 1e-3
            && rows.chunks(width).take(at).all(|other| overlap(other).norm_sqr() < 1e-5)
    })
}

/// The cells of each layer, and their signatures.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JointCodebook {
    pub shape: JointShape,
    pub layers: Vec<Cells>,
    /// For each of [`SIGNATURE_AXES`], and in that for each cell: a unit vector, two axes to an entry.
    #[serde(with = "crate::packed::complex")]
    pub signatures: Vec<Cx32>,
}

impl JointCodebook {
    /// Each cell's signature of so many `axes`.
    pub fn signatures_of(&self, axes: usize) -> &[Cx32] {
        let shorter: usize = SIGNATURE_AXES.iter().filter(|own| **own < axes).sum();
        &self.signatures[self.shape.cells * shorter / 2..][..self.shape.cells * axes / 2]
    }

    /// Why one that came from a file cannot be used, if it cannot.
    pub fn fault(&self) -> Option<String> {
        let JointShape { cells, vectors, antennas, subbands } = self.shape;
        let most = JointShape::largest(antennas.clamp(1, MAX_ANTENNAS), subbands);
        for (name, count, most) in [
            ("layers", self.layers.len(), MAX_RANK),
            ("antennas", antennas, MAX_ANTENNAS),
            ("subbands", subbands, MAX_SUBBANDS),
            ("cells", cells, most.cells),
            ("vectors in a cell", vectors, most.vectors),
        ] {
            if !(1..=most).contains(&count) {
                return Some(format!("it has {count} {name}; allowed: 1 to {most}"));
            }
        }
        let are_unit = |axes: &usize| {
            self.signatures_of(*axes).chunks(axes / 2).all(|row| (power(row) - 1.0).abs() < 1e-5)
        };
        if 2 * self.signatures.len() != cells * SIGNATURE_AXES.iter().sum::<usize>()
            || !SIGNATURE_AXES.iter().all(are_unit)
        {
            return Some(format!("each cell needs unit signatures of {SIGNATURE_AXES:?} axes"));
        }
        let of_layer = |(at, layer): (usize, &Cells)| {
            Some(format!("layer {at} (counting from 0) {}", layer.fault(self.shape)?))
        };
        self.layers.iter().enumerate().find_map(of_layer)
    }

    /// The bytes that it takes in use.
    pub fn working_bytes(&self) -> usize {
        self.layers.len() * self.shape.working_bytes()
    }
}
