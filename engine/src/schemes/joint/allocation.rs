//! How a report spends its elements and their energy. All of it follows from the link in closed form.
//!
//! A report of `N` elements has `2 N` real axes, and each layer an equal share of them and of the
//! energy. The axes are mixed by a cosine transform, so that every element has about the same power.

use super::rounding::Rounding;
use super::{Cells, Joint, SIGNATURE_AXES};
use crate::feedback::UplinkFading;
use crate::schemes::linear_forms::LinearForms;
use crate::simd::Cx32;

/// A fading link is taken as this much noisier than its mean, which is a decibel.
const FADING_MARGIN: f64 = 1.26;
/// The share of the energy that is used, so that single precision never takes a report past it.
const HEADROOM: f64 = 0.9999;

#[derive(Debug)]
pub struct Allocation {
    /// The axes of a layer's signature, and of its coefficients.
    pub signature_axes: usize,
    pub slots: usize,
    /// The energy of each of those two parts.
    pub signature_energy: f32,
    pub slot_energy: f32,
    /// The noise on an axis that the powers are chosen for.
    pub noise: f32,
    pub rounding: Rounding,
    /// Each cell's correlation with a signature's axes.
    pub correlations: LinearForms,
    pub layers: Vec<Slots>,
    /// For each axis in use, layer by layer: what it adds to each element.
    pub spreading: Vec<Cx32>,
}

/// What each cell of a layer sends, as `cells x slots`.
#[derive(Debug, Default)]
pub struct Slots {
    /// Twice the coefficient's position, plus 1 for its imaginary part.
    pub parts: Vec<u32>,
    /// The amplitude that it is sent with, plus `i` times its variance.
    pub gains: Vec<Cx32>,
}

impl Allocation {
    pub fn new(Joint { codebook, link, emphasis, .. }: &Joint) -> Self {
        let (rank, elements) = (codebook.layers.len(), link.resource_elements);
        let (axes, energy) = (2 * elements / rank, HEADROOM * elements as f64 / rank as f64);
        let of_link =
            if link.fading == UplinkFading::None { 0.5 } else { 0.5 * FADING_MARGIN } / link.snr();
        let rounding = Rounding::new(link.modulation, of_link);
        let noise = rounding.noise(of_link);
        // Both rules are fitted to the best settings found by trial.
        let share = (emphasis * (8.0 * noise / energy).sqrt()).min(0.9);
        let wanted = (0.55 * axes as f64 * libm::pow(share, 0.73))
            .max(0.6 * libm::log2(codebook.shape.cells as f64));
        let is_near =
            |pair: &[usize]| pair[1] <= axes && (pair[0] * pair[1]) as f64 <= wanted * wanted;
        let signature_axes =
            SIGNATURE_AXES[SIGNATURE_AXES.windows(2).take_while(|pair| is_near(pair)).count()];
        let slots = (axes - signature_axes).min(2 * codebook.shape.coefficients());
        let signature_energy = if slots == 0 { energy } else { share * energy };
        let slots_of = |cells| {
            Slots::new(
                cells,
                codebook.shape.coefficients(),
                slots,
                (energy - signature_energy, noise),
            )
        };
        let used = (0..rank).flat_map(|layer| layer * axes..layer * axes + signature_axes + slots);
        let cosine = move |axis: usize, at: usize| {
            let angle = std::f64::consts::PI * ((2 * at + 1) * axis) as f64 / (4 * elements) as f64;
            (libm::cos(angle) / ((if axis == 0 { 2 } else { 1 } * elements) as f64).sqrt()) as f32
        };
        Self {
            signature_axes,
            slots,
            signature_energy: signature_energy as f32,
            slot_energy: (energy - signature_energy) as f32,
            noise: noise as f32,
            rounding,
            correlations: LinearForms::new(
                codebook.signatures_of(signature_axes).iter().copied(),
                codebook.shape.cells,
            ),
            layers: codebook.layers.iter().map(slots_of).collect(),
            spreading: used
                .flat_map(|axis| {
                    (0..elements)
                        .map(move |at| Cx32::new(cosine(axis, 2 * at), cosine(axis, 2 * at + 1)))
                })
                .collect(),
        }
    }
}

impl Slots {
    /// The strongest parts of each cell, with the powers that minimise a linear estimate's error:
    /// `level x deviation - noise`, where that is positive.
    fn new(cells: &Cells, coefficients: usize, count: usize, (energy, noise): (f64, f64)) -> Self {
        let mut slots = Self::default();
        for variances in cells.variance.chunks_exact(coefficients) {
            let mut parts =
                Vec::from_iter(variances.iter().flat_map(|both| [both.re, both.im]).zip(0..));
            parts.sort_by(|a, b| b.0.total_cmp(&a.0));
            let (mut level, mut sum) = (0.0, 0.0);
            for &(variance, _) in &parts[..count] {
                sum += f64::from(variance).sqrt();
                let sent = slots.parts.len() % count + 1;
                let own = (energy + noise * sent as f64) / sum;
                level = if own * f64::from(variance).sqrt() > noise { own } else { level };
                slots.parts.push(parts[sent - 1].1);
            }
            slots.gains.extend(parts[..count].iter().map(|&(variance, _)| {
                let power = (level * f64::from(variance).sqrt() - noise).max(0.0);
                Cx32::new((power / f64::from(variance)).sqrt() as f32, variance)
            }));
        }
        slots
    }
}
