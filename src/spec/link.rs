//! A resolved curve or design, in the terms of the model.

use serde::Deserialize;
use serde_json::Value;

use super::channel::{ChannelSpec, typed};
use super::fields::Read;
use super::{ChannelOrigin, StoredInputs};
use crate::codebooks::standard::{Family, Size};
use crate::feedback::Feedback;
use crate::link::{CodeKind, Criterion, MAX_RANK, Modulation, Receiver};

/// The layers of a precoding.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rank {
    Auto,
    #[serde(untagged)]
    Fixed(usize),
}

/// The bits sent for each index.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mapping {
    #[default]
    Identity,
    Annealed,
    /// Index `i` is sent as the bits of entry `i`.
    #[serde(untagged)]
    Permutation(Vec<usize>),
}

/// The SNR that a design or an index rule assumes.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DesignSnr {
    PerPoint,
    #[serde(untagged)]
    Db(f64),
}

/// How a link uses feedback. What its scheme does not take is at its default.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct PrecodingSpec {
    pub scheme: String,
    pub id: Option<String>,
    pub criterion: Option<Criterion>,
    pub start_from: Option<String>,
    pub rank: Option<Rank>,
    pub panel: [usize; 2],
    pub feedback_bits: Option<usize>,
    pub mapping: Mapping,
    #[serde(skip)]
    pub design_rho: Option<Feedback>,
    pub design_snr_db: Option<DesignSnr>,
    #[serde(skip)]
    pub design_channel: Option<ChannelSpec>,
    pub constraint: String,
    pub dimension: Option<usize>,
    pub min_eigenvalue: f64,
    pub m: Option<f64>,
    pub training_samples: u64,
    pub starts: usize,
    pub seed: u64,
}

/// One link: a curve, one point of a sweep, or what a design job trains for.
#[derive(Clone, Debug)]
pub struct LinkSpec {
    pub antennas: usize,
    /// A rate has no modulation or code. A criterion that needs them takes layers of QPSK.
    pub modulation: Modulation,
    pub code: CodeKind,
    pub receiver: Receiver,
    pub frame_symbols: usize,
    pub rho: Feedback,
    pub channel: ChannelSpec,
    pub precoding: PrecodingSpec,
    /// Whether bits are sent, rather than a rate measured.
    pub sends_bits: bool,
    /// What the user should know about it.
    pub notes: Vec<String>,
    /// Why it may not be what was meant.
    pub warnings: Vec<String>,
    /// Where it stood in the spec, and where its precoding's fields did; each ends with a dot, or is empty.
    pub paths: (String, String),
}

impl LinkSpec {
    /// The link of a resolved `curve`, whose precoding's fields are in `precoding`.
    pub fn new(
        curve: &Value,
        precoding: &Value,
        rho: &Value,
        paths: (String, String),
        stored: &StoredInputs,
    ) -> Read<Self> {
        let (antennas, rho, mut notes): (usize, Feedback, _) =
            (typed(&curve["antennas"]), typed(rho), Vec::new());
        let mut channel = |resolved, path: String| {
            ChannelSpec::new(resolved, &path, antennas, stored, &mut notes)
        };
        let precoding = PrecodingSpec {
            design_rho: precoding
                .get("design_rho")
                .map(|link| if link == "matched" { rho.clone() } else { typed(link) }),
            design_channel: precoding
                .get("design_channel")
                .map(|resolved| channel(resolved, format!("{}design_channel", paths.1)))
                .transpose()?,
            ..typed(precoding)
        };
        Ok(Self {
            antennas,
            modulation: curve.get("modulation").map_or(Modulation::Qpsk, typed),
            code: curve.get("code").map_or(CodeKind::Multiplexing, typed),
            receiver: curve.get("receiver").map_or(Receiver::Ml, typed),
            frame_symbols: curve.get("frame_symbols").map_or(1, typed),
            channel: channel(&curve["channel"], format!("{}channel", paths.0))?,
            sends_bits: curve.get("code").is_some(),
            rho,
            precoding,
            notes,
            warnings: Vec::new(),
            paths,
        })
    }

    /// Whether it trains its codebook.
    pub fn is_trained(&self) -> bool {
        self.precoding.scheme == "covq"
    }

    /// Whether the receiver picks the rank.
    pub fn picks_rank(&self) -> bool {
        self.precoding.rank == Some(Rank::Auto)
    }

    /// The scheme or the id that its codebook, or the start of its training, comes from.
    pub fn origin(&self) -> &str {
        let PrecodingSpec { scheme, id, start_from, .. } = &self.precoding;
        id.as_ref().or(start_from.as_ref()).unwrap_or(scheme)
    }

    /// The standard codebook of this rank that it uses or starts from.
    pub fn standard(&self, rank: usize) -> Option<(&'static Family, Size)> {
        let size = Size {
            antennas: self.antennas,
            rank,
            panel: self.precoding.panel,
            bits: self.precoding.feedback_bits,
        };
        Some((Family::named(self.origin()).filter(|_| self.precoding.id.is_none())?, size))
    }

    /// The ranks that the receiver may pick. `None` stands for precoders that have a shape of their own.
    pub fn ranks(&self) -> Vec<Option<usize>> {
        let exists = |rank: &usize| {
            self.standard(*rank).is_none_or(|(family, size)| family.bits(&size).is_some())
        };
        match self.precoding.rank {
            None => vec![None],
            Some(Rank::Fixed(rank)) => vec![Some(rank)],
            Some(Rank::Auto) => (1..=self.antennas.min(self.channel.rows().0).min(MAX_RANK))
                .filter(exists)
                .map(Some)
                .collect(),
        }
    }

    /// The feedback bits at `rank`, if there is a codebook.
    pub fn bits(&self, rank: Option<usize>, stored: &StoredInputs) -> Option<usize> {
        let of_standard = || self.standard(rank?).and_then(|(family, size)| family.bits(&size));
        let of_stored =
            || Some(stored.codebooks.get(self.precoding.id.as_ref()?)?.precoders.bits());
        self.precoding.feedback_bits.or_else(of_standard).or_else(of_stored)
    }

    /// The columns of the whole precoder at `rank`: `M - N + L`.
    pub fn layers(&self, rank: Option<usize>, stored: &StoredInputs) -> usize {
        match (self.precoding.id.as_ref().and_then(|id| stored.codebooks.get(id)), rank) {
            (Some(codebook), _) => codebook.precoders.inner_antennas(self.antennas),
            (None, Some(rank)) => {
                self.antennas - self.precoding.dimension.unwrap_or(self.antennas) + rank
            }
            (None, None) => self.antennas,
        }
    }

    /// Where its codebook is trained, and then where any that it names was.
    pub fn trained_on(&self, stored: &StoredInputs) -> Vec<ChannelOrigin> {
        let own = self.is_trained().then(|| self.design_channel().origin(stored));
        let named = stored.codebooks.get(self.origin()).map_or(&[][..], |named| &named.trained_on);
        let earlier = named.iter().filter(|channel| own.as_ref() != Some(channel));
        own.iter().chain(earlier).cloned().collect()
    }

    /// The channel that it trains on.
    pub fn design_channel(&self) -> &ChannelSpec {
        self.precoding.design_channel.as_ref().unwrap_or(&self.channel)
    }
}
