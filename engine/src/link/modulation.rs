//! Gray-labelled constellations of unit mean energy.

use std::f64::consts::{FRAC_PI_8, SQRT_2};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::matrix::Cx;

/// A constellation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub enum Modulation {
    #[serde(rename = "bpsk")]
    Bpsk,
    #[serde(rename = "4pam")]
    Pam4,
    #[serde(rename = "qpsk")]
    Qpsk,
    #[serde(rename = "8psk")]
    Psk8,
    #[serde(rename = "16qam")]
    Qam16,
    #[serde(rename = "64qam")]
    Qam64,
}

impl Modulation {
    /// Every constellation, the default first.
    pub const ALL: [Self; 6] =
        [Self::Bpsk, Self::Pam4, Self::Qpsk, Self::Psk8, Self::Qam16, Self::Qam64];

    /// Bits a symbol.
    pub fn bits(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Pam4 | Self::Qpsk => 2,
            Self::Psk8 => 3,
            Self::Qam16 => 4,
            Self::Qam64 => 6,
        }
    }

    /// Real dimensions a symbol: 1 or 2.
    pub fn axes(self) -> usize {
        if matches!(self, Self::Bpsk | Self::Pam4) { 1 } else { 2 }
    }

    /// Bits on each axis, or `None` for 8-PSK, whose axes are not independent.
    pub fn axis_bits(self) -> Option<usize> {
        (self != Self::Psk8).then(|| self.bits() / self.axes())
    }

    /// The amplitude of level 1 on an axis of levels ±1, ±3, ...; for 8-PSK, the radius.
    pub fn unit(self) -> f64 {
        self.axis_bits().map_or(1.0, |bits| {
            let mean_square_level = ((1 << (2 * bits)) - 1) as f64 / 3.0;
            1.0 / (mean_square_level * self.axes() as f64).sqrt()
        })
    }

    /// The squared distance between nearest points.
    pub fn min_distance_squared(self) -> f64 {
        if self == Self::Psk8 { 2.0 - SQRT_2 } else { 4.0 * self.unit() * self.unit() }
    }

    /// The point with this label. The low bits choose the real axis, each axis's sign first.
    pub fn point(self, label: usize) -> Cx {
        let sign = |bit: usize| if label >> bit & 1 == 1 { -1.0 } else { 1.0 };
        let Some(bits) = self.axis_bits() else {
            let (far, near) = (libm::cos(FRAC_PI_8), libm::sin(FRAC_PI_8));
            let (re, im) = if sign(2) > 0.0 { (far, near) } else { (near, far) };
            return Cx::new(sign(0) * re, sign(1) * im);
        };
        let level = |first: usize| {
            let fold = |inner, bit| sign(first + bit) * (f64::from(1 << (bits - 1 - bit)) + inner);
            (0..bits).rev().fold(0.0, fold)
        };
        Cx::new(level(0), if self.axes() == 2 { level(bits) } else { 0.0 }) * self.unit()
    }

    /// All points, by label.
    pub fn points(self) -> Vec<Cx> {
        (0..1 << self.bits()).map(|label| self.point(label)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn energy_is_one_and_neighbours_differ_in_one_bit() {
        for modulation in Modulation::ALL {
            let points = modulation.points();
            let energy: f64 = points.iter().map(Cx::norm_sqr).sum();
            assert!((energy / points.len() as f64 - 1.0).abs() < 1e-12);
            for (a, point) in points.iter().enumerate() {
                let mut neighbours = 0;
                for (b, other) in points.iter().enumerate().filter(|(b, _)| *b != a) {
                    let excess = (point - other).norm_sqr() - modulation.min_distance_squared();
                    assert!(excess > -1e-12, "{modulation:?}");
                    if excess < 1e-12 {
                        assert_eq!((a ^ b).count_ones(), 1, "{modulation:?}");
                        neighbours += 1;
                    }
                }
                assert!(neighbours > 0);
            }
        }
    }
}
