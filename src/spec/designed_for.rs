//! The link that a codebook was designed for.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::codebooks::Covq;
use crate::link::{CodeKind, Criterion, Design, IndexRule, Modulation, Receiver};
use crate::spec::DESIGN_SNR_DB;
use crate::spec::declared::time::PERIOD_MS;
use crate::spec::fields::{Field, Read};

/// The fields of a spec that a design depends on, besides its channel and its feedback link.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct DesignedFor {
    /// Those that it does not precode are counted too.
    pub antennas: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snr_db: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modulation: Option<Modulation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code: Option<CodeKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub receiver: Option<Receiver>,
    /// The columns of the whole precoder.
    pub rank: usize,
    /// For a predictive codebook: the time between its reports.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period_ms: Option<f64>,
}

impl DesignedFor {
    /// That of a design for SGCS, which depends on nothing else.
    pub fn of_size(antennas: usize, rank: usize) -> Self {
        Self {
            antennas,
            snr_db: None,
            modulation: None,
            code: None,
            receiver: None,
            rank,
            period_ms: None,
        }
    }

    /// That of a codebook's `recipe`.
    pub fn of_recipe(recipe: &Covq) -> Self {
        let problem = &recipe.problem;
        let size =
            Self::of_size(problem.antennas, problem.antennas - problem.dimension + problem.columns);
        let link = Self { snr_db: recipe.snr_db, ..size }.with_rule(&problem.aim, &[recipe.code]);
        Self { snr_db: recipe.snr_db, ..link }
    }

    /// The link with what the index `rule` holds. A space-time code's holds only eta, so the link is
    /// the one with one of `codes` that has this eta nearest to the SNR, or else the first.
    pub fn with_rule(self, rule: &IndexRule, codes: &[CodeKind]) -> Self {
        let Some(eta) = rule.eta else {
            let (snr_db, modulation, receiver) = (rule.snr_db, rule.modulation, rule.receiver);
            let code = modulation.map(|_| CodeKind::Multiplexing);
            return Self { snr_db, modulation, code, receiver, ..self };
        };
        let link_with = |(modulation, code)| {
            let (antennas, layers, receiver) = (self.antennas, self.rank, Receiver::Ml);
            let at_0_db = Design { antennas, layers, snr_db: 0.0, modulation, code, receiver };
            let snr_db = Criterion::Pep.rule(&at_0_db).eta.map(|own| 10.0 * libm::log10(eta / own));
            Self { snr_db, modulation: Some(modulation), code: Some(code), ..self }
        };
        let modulations =
            Modulation::ALL.into_iter().filter(|one| rule.modulation.is_none_or(|own| own == *one));
        let links = modulations.flat_map(|one| codes.iter().map(move |code| (one, *code)));
        let miss = |link: &Self| link.snr_db.zip(self.snr_db).map_or(0.0, |(a, b)| (a - b).abs());
        links.map(link_with).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(self)
    }

    /// Reads the `designed_for` of a file whose precoders have this many `rows` and `columns`.
    pub fn read(value: &Value, (rows, columns): (usize, usize)) -> Read<Option<Self>> {
        use CodeKind::{Multiplexing, Orthogonal, QuasiOrthogonal};
        if value.is_null() {
            return Ok(None);
        }
        let names = ["antennas", "snr_db", "modulation", "code", "receiver", "rank", "period_ms"];
        let fields = Field { path: "designed_for".into(), value }.object(&names)?;
        let antennas = fields.require("antennas", "a number")?.count(rows..=u16::MAX.into())?;
        let rank = antennas - rows + columns;
        Ok(Some(Self {
            antennas,
            snr_db: fields.optional("snr_db", |snr| snr.number(DESIGN_SNR_DB))?,
            modulation: fields.optional("modulation", |name| name.choice(&Modulation::ALL))?,
            code: fields.optional("code", |name| {
                name.choice(&[Orthogonal, QuasiOrthogonal, Multiplexing])
            })?,
            receiver: fields.optional("receiver", |name| {
                name.choice(&[Receiver::Ml, Receiver::Mmse, Receiver::Zf])
            })?,
            rank: fields.or("rank", rank, |given| given.count(rank..=rank))?,
            period_ms: fields.optional("period_ms", |period| period.number(PERIOD_MS))?,
        }))
    }
}
