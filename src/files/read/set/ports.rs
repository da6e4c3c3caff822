//! Whether a set's ports run in the order that NR's codebooks expect.

use super::pairing::clear_gain;
use crate::channel::SetShape;
use crate::codebooks::standard::{NR_PANELS, PortOrder};
use crate::files::array::Array;
use crate::schemes::etype2::LARGE_PANELS;
use crate::simd::Cx32;

/// The samples that are looked at for up to 32 ports, and the rows of `H` in each.
const SAMPLES: usize = 256;
const ROWS: usize = 4;

/// Another order is clearly better when its beams collect this many times the power.
const CLEAR_GAIN: f64 = 1.08;
/// A panel of several rows has four times the beams of one row. On independent ports that alone gains up to this much.
const GAIN_OF_MORE_BEAMS: f64 = 1.12;
/// NR's own order on another panel is the simpler cure, and is named if it is this near the best.
const NEARLY: f64 = 0.98;

/// Keeps some rows of evenly spaced samples, as they pass.
pub struct PortSurvey {
    shape: SetShape,
    seen: usize,
    samples: Vec<Vec<Cx32>>,
}

impl PortSurvey {
    pub fn new(shape: SetShape) -> Self {
        Self { shape, seen: 0, samples: Vec::new() }
    }

    pub fn add(&mut self, sample: &[Cx32]) {
        let wanted = SAMPLES / self.shape.antennas.div_ceil(32);
        if self.seen.is_multiple_of(self.shape.samples.div_ceil(wanted)) {
            let rows = sample.chunks_exact(self.shape.antennas);
            // An odd step does not keep to one receive antenna.
            let step = (rows.len() / ROWS).max(1).saturating_sub(1) | 1;
            self.samples.push(rows.step_by(step).take(ROWS).flatten().copied().collect());
        }
        self.seen += 1;
    }

    /// For each panel that a job may name, what to say if another order or panel would do clearly better.
    /// `antennas` has the place of each port in the file.
    pub fn warnings(&self, antennas: &[usize]) -> Vec<([usize; 2], String)> {
        let panels = NR_PANELS[1..]
            .iter()
            .chain(&LARGE_PANELS)
            .filter(|[columns, rows]| 2 * columns * rows == self.shape.antennas);
        let with_gains = |order: PortOrder| (order.beam_gains(&self.samples), order);
        let fits: Vec<_> =
            panels.flat_map(|panel| PortOrder::all(*panel)).map(with_gains).collect();
        let merit = |(gains, order): &&(Vec<f64>, PortOrder)| {
            gains.iter().sum::<f64>() * if order.is_standard() { 1.0 } else { NEARLY }
        };
        let Some((best_gains, best)) =
            fits.iter().rev().max_by(|a, b| merit(a).total_cmp(&merit(b)))
        else {
            return Vec::new();
        };
        let warning = |(gains, own): &(Vec<f64>, PortOrder)| {
            let has_more_beams = own.panel[1] == 1 && best.panel[1] > 1;
            let least = CLEAR_GAIN * if has_more_beams { GAIN_OF_MORE_BEAMS } else { 1.0 };
            let gain_db =
                crate::link::to_db(clear_gain(best_gains, gains).filter(|gain| *gain > least)?);
            let cure = match best.is_standard() {
                true => String::new(),
                false => format!("upload it again with {}, and ", reordering(best, antennas)),
            };
            let warning = format!(
                "The set's ports do not seem to be a {:?} panel in NR's port order: read \
                 another way, NR's beams collect {gain_db:.1} dB more power. This understates \
                 the standard codebook, and flatters a trained one beside it; \
                 {cure}set precoding.panel to {:?}.",
                own.panel, best.panel
            );
            Some((own.panel, warning))
        };
        fits.iter().filter(|(_, order)| order.is_standard()).filter_map(warning).collect()
    }
}

/// The parameter that puts `antennas`, which run in this `order`, into NR's.
fn reordering(order: &PortOrder, antennas: &[usize]) -> String {
    let shape = order.letters.chars().map(|letter| order.length(letter)).collect();
    let axes = Vec::from_iter("pxy".chars().filter_map(|letter| order.letters.find(letter)));
    let entries = antennas.iter().map(usize::to_string).collect();
    format!("ports={}", Array { shape, entries }.permuted(&axes).entries.join(","))
}
