//! The tables of a staged quantizer, and how many bits of each a report uses.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::expected::{Expected, power};
use super::size::{MAX_SUBBANDS, StageBits};
use super::{MIN_BITS, Refining};
use crate::link::{MAX_ANTENNAS, MAX_RANK};
use crate::schemes::MAX_REPORT_BITS;
use crate::simd::Cx32;

/// One stage's two lists of vectors. Indices `i` and `j` add `b[j] a[i]^T` to the sum.
#[derive(Debug, Serialize, Deserialize)]
pub struct StageTables {
    pub bits: StageBits,
    /// The probability of a bit flipping that the encoder allows for.
    pub rho: f64,
    /// `2^bits.a x M`: unit vectors over the ports.
    #[serde(with = "crate::packed::complex")]
    pub a: Vec<Cx32>,
    /// `2^bits.b x subbands`: vectors over the subbands, gain included.
    #[serde(with = "crate::packed::complex")]
    pub b: Vec<Cx32>,
    #[serde(skip)]
    expected: OnceLock<Expected>,
}

impl StageTables {
    /// A stage with these tables.
    pub fn new(bits: StageBits, rho: f64, a: Vec<Cx32>, b: Vec<Cx32>) -> Arc<Self> {
        Arc::new(Self { bits, rho, a, b, expected: OnceLock::new() })
    }

    /// `M`.
    pub fn antennas(&self) -> usize {
        self.a.len() >> self.bits.a
    }

    /// The length of each `b`.
    pub fn subbands(&self) -> usize {
        self.b.len() >> self.bits.b
    }

    /// What the encoder searches, worked out on first use.
    pub fn expected(&self) -> &Expected {
        self.expected.get_or_init(|| {
            Expected::new((&self.a, self.antennas()), (&self.b, self.subbands()), self.rho)
        })
    }

    fn fault(&self, first: &Self) -> Option<String> {
        self.bits.fault().or_else(|| {
            let (antennas, subbands) = (first.antennas(), first.subbands());
            let is_unit = |row: &[Cx32]| (power(row) - 1.0).abs() < 1e-3;
            Some(match () {
                () if !(1..=MAX_ANTENNAS).contains(&antennas) => format!("has {antennas} antennas; allowed: 1 to {MAX_ANTENNAS}"),
                () if !(1..=MAX_SUBBANDS).contains(&subbands) => format!("has {subbands} subbands; allowed: 1 to {MAX_SUBBANDS}"),
                () if (self.a.len(), self.b.len()) != (antennas << self.bits.a, subbands << self.bits.b) => {
                    "has tables that do not fit its bits and the first stage's antennas and subbands".into()
                }
                () if !self.a.chunks(antennas).all(is_unit) => "has an a that is not a unit vector".into(),
                () if !self.b.chunks(subbands).all(|row| power(row) < 1e6) => "has a b with NaN, or with a norm over 1000".into(),
                () if !(0.0..=0.5).contains(&self.rho) || self.rho != first.rho => {
                    format!("has a rho of {}; allowed: 0 to 0.5, the same in every stage", self.rho)
                }
                () => return None,
            })
        })
    }

    fn cut_to(self: &Arc<Self>, bits: StageBits) -> Arc<Self> {
        if bits == self.bits {
            return self.clone();
        }
        Self::new(
            bits,
            self.rho,
            self.a[..self.antennas() << bits.a].into(),
            self.b[..self.subbands() << bits.b].into(),
        )
    }
}

/// The stages of each layer, in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StagedCodebook {
    pub layers: Vec<Stages>,
    /// Present if it is predictive. `layers` then serve a layer that starts afresh.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refining: Option<Refining>,
}

/// The stages of one layer.
pub type Stages = Vec<Arc<StageTables>>;

fn bits_of(stages: &Stages) -> usize {
    stages.iter().map(|stage| stage.bits.total()).sum()
}

/// What `layers` use of a report of `bits`, if each spends `spent` on something else.
fn layers_within(layers: &[Stages], bits: usize, spent: usize) -> Vec<Stages> {
    let of_layer = |(stages, budget): (&Stages, usize)| {
        let used = StageBits::within(stages.iter().map(|stage| stage.bits), budget - spent);
        stages.iter().zip(used).map(|(stage, bits)| stage.cut_to(bits)).collect()
    };
    layers.iter().zip(layer_budgets(bits, layers.len())).map(of_layer).collect()
}

fn numbered(layers: &[Stages]) -> impl Iterator<Item = (usize, &Arc<StageTables>)> + Clone {
    layers
        .iter()
        .enumerate()
        .flat_map(|(layer, stages)| stages.iter().map(move |stage| (layer, stage)))
}

/// The bits of each of `rank` layers: equal shares of `bits`, and any that are left to the strongest.
pub fn layer_budgets(bits: usize, rank: usize) -> impl Iterator<Item = usize> {
    (0..rank).map(move |layer| (bits + rank - 1 - layer) / rank)
}

impl StagedCodebook {
    /// Why one that came from a file cannot be used, if it cannot.
    pub fn fault(&self) -> Option<String> {
        if !(1..=MAX_RANK).contains(&self.layers.len()) || self.layers.iter().any(Vec::is_empty) {
            return Some(format!("it needs 1 to {MAX_RANK} layers, each with a stage"));
        }
        let of_stage = |(at, (_, stage)): (usize, (usize, &Arc<StageTables>))| {
            Some(format!("stage {at} (counting from 0) {}", stage.fault(self.first())?))
        };
        let too_long =
            || format!("it has {} bits; allowed: at most {MAX_REPORT_BITS}", self.bits());
        self.refining
            .as_ref()
            .and_then(|refining| refining.fault(self))
            .or_else(|| self.stages().enumerate().find_map(of_stage))
            .or_else(|| (self.bits() > MAX_REPORT_BITS).then(too_long))
    }

    /// The first stage, whose shape and `rho` are those of all.
    pub fn first(&self) -> &StageTables {
        &self.layers[0][0]
    }

    /// Its stages layer by layer, each with its layer: first those that start afresh, then any that refine.
    pub fn stages(&self) -> impl Iterator<Item = (usize, &Arc<StageTables>)> + Clone {
        numbered(&self.layers).chain(numbered(self.refining.as_ref().map_or(&[], |it| &it.layers)))
    }

    /// The bits of one `layer` that starts afresh, and of one that refines.
    pub fn layer_bits(&self, layer: usize) -> [usize; 2] {
        let fresh = bits_of(&self.layers[layer]);
        self.refining
            .as_ref()
            .map_or([fresh, 0], |it| [1 + fresh, it.start_bits() + bits_of(&it.layers[layer])])
    }

    /// The most stages that one `layer` sends.
    pub fn most_stages(&self, layer: usize) -> usize {
        self.layers[layer].len().max(self.refining.as_ref().map_or(0, |it| it.layers[layer].len()))
    }

    /// The most bits of a report that uses all of it.
    pub fn bits(&self) -> usize {
        (0..self.layers.len()).flat_map(|layer| self.layer_bits(layer).into_iter().max()).sum()
    }

    /// The fewest bits that [`Self::within`] takes.
    pub fn least_bits(&self) -> usize {
        self.refining.as_ref().map_or(MIN_BITS, |it| it.layers.len() * (it.start_bits() + 1))
    }

    /// The part that a report of at most `bits` uses.
    pub fn within(&self, bits: usize) -> Self {
        if bits >= self.bits() {
            return self.clone();
        }
        let refining = self.refining.as_ref().map(|it| Refining {
            weights: it.weights.clone(),
            layers: layers_within(&it.layers, bits, it.start_bits()),
        });
        Self { layers: layers_within(&self.layers, bits, refining.is_some().into()), refining }
    }

    /// The bytes that it takes with all that its encoder works out.
    pub fn working_bytes(&self) -> usize {
        self.stages()
            .map(|(_, stage)| Expected::bytes(stage.bits, stage.antennas(), stage.subbands()))
            .sum()
    }
}
