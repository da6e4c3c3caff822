//! A resolved curve or design, in the terms of the model.

use serde::Deserialize;
use serde_json::Value;

use super::channel::ChannelSpec;
use super::fields::{Read, SpecError, typed};
use super::remarks::LinkRemark;
use super::{ChannelOrigin, StoredInputs};
use crate::codebooks::Packing;
use crate::codebooks::standard::{Family, Size};
use crate::feedback::{Feedback, Payload};
use crate::link::{CodeKind, Criterion, MAX_RANK, Modulation, Receiver};
use crate::schemes::{Given, Memory, Scheme};
use crate::sim::MultiUser;
use crate::spec::schemes;
use crate::spec::schemes::SchemeKind;
use crate::spec::time::TimeSpec;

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

/// What a scheme's receiver sends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Report {
    Nothing,
    /// Its precoders, exactly and without any bits to lose.
    Unquantized,
    Bits,
}

/// Where a listed codebook that is not trained for the link comes from.
#[derive(Clone, Debug)]
pub enum CodebookSource {
    Standard(&'static Family, Size),
    Packing(Packing),
    Stored { id: String, shape: (usize, usize) },
}

impl CodebookSource {
    /// The rows and columns of its precoders.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Standard(_, size) => (size.antennas, size.rank),
            Self::Packing(packing) => (packing.dimension, packing.rank),
            Self::Stored { shape, .. } => *shape,
        }
    }
}

/// What a plan must get in order to run a scheme.
#[derive(Clone, Debug)]
pub enum PrecoderSource {
    /// Nothing: its settings say all.
    Formula(Scheme),
    /// The precoders that the spec knows by this name.
    Given(String, Given),
    Listed(CodebookSource),
    /// The same, with the last field of its index sent for each subband.
    BySubband(CodebookSource),
    /// A listed codebook whose precoders have this shape, trained for the link.
    Trained {
        shape: (usize, usize),
        start: Option<CodebookSource>,
    },
    /// The tables of a long report: those stored under this id, or else ones trained for the link.
    Tables {
        stored: Option<String>,
        memory: Memory,
    },
    /// The same for joint feedback, with the factor on its signatures' energy.
    Joint {
        stored: Option<String>,
        emphasis: f64,
    },
}

/// A link's scheme at one rank.
#[derive(Clone, Debug)]
pub struct RankSpec {
    /// The columns of the whole precoder: `M - N + L`.
    pub layers: usize,
    /// The most bits of a report, if it sends any.
    pub bits: Option<usize>,
    pub source: PrecoderSource,
}

impl RankSpec {
    /// That of a scheme which needs no codebook.
    pub fn of_formula(scheme: Scheme, antennas: usize) -> Self {
        let bits = scheme.outline(antennas).payload.bits();
        Self { layers: scheme.layers(antennas), bits, source: PrecoderSource::Formula(scheme) }
    }

    /// The kind of report that it sends.
    pub fn payload(&self) -> Payload {
        let bits = self.bits.unwrap_or(0);
        match &self.source {
            PrecoderSource::Formula(scheme) => scheme.outline(self.layers).payload,
            PrecoderSource::Listed(_) | PrecoderSource::Trained { .. } => Payload::Index(bits),
            PrecoderSource::Given(..) | PrecoderSource::BySubband(_) => Payload::Checked(bits),
            PrecoderSource::Tables { .. } => Payload::Bits(bits),
            PrecoderSource::Joint { .. } => Payload::Symbols,
        }
    }

    /// The bits of its index, if it is a listed codebook.
    pub fn index_bits(&self) -> Option<usize> {
        if let Payload::Index(bits) = self.payload() { Some(bits) } else { None }
    }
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
    pub subbands: Option<usize>,
    #[serde(skip)]
    pub feedback_bits: Option<usize>,
    /// Whether each point takes the size that suits its uplink.
    #[serde(skip)]
    pub is_adapted: bool,
    pub survivors: Option<usize>,
    pub predictive: bool,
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
    /// `None` if the spec leaves it at one.
    pub users: Option<usize>,
    pub multi_user: MultiUser,
    pub rho: Feedback,
    pub time: TimeSpec,
    pub channel: ChannelSpec,
    /// The subbands of its channel, and of the one that it trains on.
    pub channel_subbands: (usize, usize),
    pub precoding: PrecodingSpec,
    /// Whether bits are sent, rather than a rate measured.
    pub sends_bits: bool,
    pub report: Report,
    /// One for each rank that the receiver may pick, ascending.
    pub ranks: Vec<RankSpec>,
    /// Any other `ranks`, which are no larger, that a pilot run may pick instead.
    pub candidates: Vec<Vec<RankSpec>>,
    pub remarks: Vec<LinkRemark>,
    /// Where its `rho` stood in the spec.
    pub rho_path: String,
    /// Where it stood in the spec, and where its precoding's fields did; each ends with a dot, or is empty.
    pub paths: (String, String),
}

impl LinkSpec {
    /// The link of a resolved `curve`, whose precoding's fields are in `precoding`. Its scheme has yet
    /// to fill in its report and ranks.
    pub fn new(
        curve: &Value,
        precoding: &Value,
        rho: &super::fields::Field,
        paths: (String, String),
        stored: &StoredInputs,
    ) -> Read<Self> {
        let (rho_path, mut remarks) = (rho.path.clone(), Vec::new());
        let (antennas, rho): (usize, Feedback) = (typed(&curve["antennas"]), typed(rho.value));
        let mut channel = |resolved, path: String| {
            ChannelSpec::new(resolved, &path, antennas, stored, &mut remarks)
        };
        let subbands = |channel: &Value| channel.get("subbands").map_or(1, typed);
        let trained_on = precoding.get("design_channel").unwrap_or(&curve["channel"]);
        let channel_subbands = (subbands(&curve["channel"]), subbands(trained_on));
        let precoding = PrecodingSpec {
            feedback_bits: precoding
                .get("feedback_bits")
                .filter(|bits| bits.is_number())
                .map(typed),
            is_adapted: precoding["feedback_bits"] == super::declared::AUTO,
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
            users: curve.get("users").map(typed),
            multi_user: match curve["multi_user"] == "direct" {
                true => MultiUser::Direct,
                false => MultiUser::ZeroForcing(curve.get("regularisation").map(typed)),
            },
            channel: channel(&curve["channel"], format!("{}channel", paths.0))?,
            channel_subbands,
            sends_bits: curve.get("code").is_some(),
            rho,
            time: typed(curve),
            precoding,
            report: Report::Nothing,
            ranks: Vec::new(),
            candidates: Vec::new(),
            remarks,
            rho_path,
            paths,
        })
    }

    pub fn scheme(&self) -> &'static dyn SchemeKind {
        schemes::named(&self.precoding.scheme).unwrap_or(schemes::TRAINED)
    }

    /// The users in each frame.
    pub fn group_size(&self) -> usize {
        self.users.unwrap_or(1)
    }

    /// Whether it trains its codebook.
    pub fn is_trained(&self) -> bool {
        matches!(
            self.ranks[0].source,
            PrecoderSource::Trained { .. }
                | PrecoderSource::Tables { stored: None, .. }
                | PrecoderSource::Joint { stored: None, .. }
        )
    }

    /// The ends that build on earlier reports.
    pub fn memory(&self) -> Memory {
        match self.ranks[0].source {
            PrecoderSource::Tables { memory, .. } => memory,
            PrecoderSource::Joint { .. } => Memory::Transmitter,
            _ => Memory::None,
        }
    }

    /// The error that its field `name` has this fault.
    pub fn refuse(&self, name: &str, complaint: impl std::fmt::Display) -> Read<()> {
        Err(SpecError::new(format!("{}{name}", self.paths.0), complaint))
    }

    /// That error, unless the rule `holds`.
    pub fn require(&self, holds: bool, name: &str, complaint: impl std::fmt::Display) -> Read<()> {
        if holds { Ok(()) } else { self.refuse(name, complaint) }
    }

    /// The error that the field `name` of its precoding has this fault.
    pub fn refuse_precoding(&self, name: &str, complaint: impl std::fmt::Display) -> Read<()> {
        Err(SpecError::new(format!("{}{name}", self.paths.1), complaint))
    }

    /// The precoders across its channel's frequencies.
    pub fn subbands(&self) -> usize {
        self.precoding.subbands.unwrap_or(1)
    }

    /// The panel that its codebook, or the start of its training, is for.
    pub fn panel(&self) -> Option<[usize; 2]> {
        Some(self.precoding.panel).filter(|panel| panel[0] > 0)
    }

    /// Whether the receiver picks the rank.
    pub fn picks_rank(&self) -> bool {
        self.precoding.rank == Some(Rank::Auto)
    }

    /// The stored codebook that it uses or starts from.
    pub fn stored_id(&self) -> Option<&str> {
        match &self.ranks[0].source {
            PrecoderSource::Listed(CodebookSource::Stored { id, .. })
            | PrecoderSource::Tables { stored: Some(id), .. }
            | PrecoderSource::Joint { stored: Some(id), .. }
            | PrecoderSource::Trained { start: Some(CodebookSource::Stored { id, .. }), .. } => {
                Some(id)
            }
            _ => None,
        }
    }

    /// The name and sizes of its precoders, if they were made elsewhere.
    pub fn given(&self) -> Option<(&str, Given)> {
        if let PrecoderSource::Given(name, given) = &self.ranks[0].source {
            Some((name, *given))
        } else {
            None
        }
    }

    /// The ranks that it asks for. `None` stands for precoders that have a shape of their own.
    pub fn asked_ranks(&self) -> Vec<Option<usize>> {
        match self.precoding.rank {
            None => vec![None],
            Some(Rank::Fixed(rank)) => vec![Some(rank)],
            Some(Rank::Auto) => {
                (1..=self.antennas.min(self.channel.rows().0).min(MAX_RANK)).map(Some).collect()
            }
        }
    }

    /// Where its codebook is trained, and then where any that it names was.
    pub fn trained_on(&self, stored: &StoredInputs) -> Vec<ChannelOrigin> {
        let own = self.is_trained().then(|| self.design_channel().training_origin(stored));
        let named = self.stored_id().map_or(&[][..], |id| &stored.codebooks[id].trained_on);
        let earlier = named.iter().filter(|channel| own.as_ref() != Some(channel));
        own.iter().chain(earlier).cloned().collect()
    }

    /// The channel that it trains on.
    pub fn design_channel(&self) -> &ChannelSpec {
        self.precoding.design_channel.as_ref().unwrap_or(&self.channel)
    }
}
