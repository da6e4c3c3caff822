//! What a scheme says of itself.

use serde_json::Value;

use crate::channel::Channel;
use crate::codebooks::Recipe;
use crate::link::{Criterion, MAX_RANK};
use crate::spec::declaration::{Declaration, Word};
use crate::spec::fields::{Field, Read, SpecError, typed};
use crate::spec::link::{LinkSpec, RankSpec, Report};
use crate::spec::rules::Rule;
use crate::spec::scope::Scope;
use crate::spec::{DesignedFor, StoredInputs};

/// The shared fields of every listed codebook's index rule.
pub const INDEX_FIELDS: [&str; 5] =
    ["criterion", "feedback_bits", "mapping", "design_rho", "design_snr_db"];

/// A resolved link, whose ranks are still to be filled in.
pub struct Request<'a> {
    pub link: &'a LinkSpec,
    /// Its precoding as JSON, which has the scheme's own fields.
    pub fields: &'a Value,
    pub stored: &'a StoredInputs,
    /// Without one, its precoders have a shape of their own.
    pub rank: Option<usize>,
}

/// A link that trains its codebook, at one of its ranks and points.
pub struct DesignRequest<'a> {
    pub link: &'a LinkSpec,
    pub rank: &'a RankSpec,
    pub snr_db: f64,
    /// The channel to train on, in its simplest form.
    pub channel: Channel,
    /// What stands for any codebook that it starts from.
    pub start: Option<String>,
    /// Whether its objective is what was asked for, rather than a curve.
    pub is_design_job: bool,
}

/// What the record of a design says of it. It is named by its title, bits, channel and conditions.
pub struct Description {
    pub title: String,
    /// What tells it from the designs for other SNRs and error rates.
    pub conditions: String,
    pub designed_for: DesignedFor,
}

/// The sizes that a scheme has whatever a job's other curves have.
#[derive(Default)]
pub struct OwnSize {
    pub rank: Option<usize>,
    pub subbands: Option<usize>,
}

/// What holds of a scheme in every spec.
pub struct About {
    pub word: Word,
    /// What a figure's legend calls it.
    pub legend: &'static str,
    pub report: Report,
    /// What it trains for, if it offers no choice.
    pub only_criterion: Option<Criterion>,
    /// Whether it fills a budget of bits with a long report.
    pub is_always_long: bool,
    pub most_subbands: usize,
    /// What must hold at each rank, beside the rules of every link.
    pub rules: &'static [Rule],
}

impl About {
    pub fn new(name: &'static str, title: &'static str, help: &'static str) -> Self {
        Self {
            word: (name, title, help),
            legend: title,
            report: Report::Bits,
            only_criterion: None,
            is_always_long: false,
            most_subbands: usize::MAX,
            rules: &[],
        }
    }
}

/// A scheme, as specs know it. A `check_` runs on a shared field that was given, and a `default_`
/// when it was not.
pub trait SchemeKind: Sync {
    fn about(&self) -> About;

    /// Its name in a spec.
    fn name(&self) -> &'static str {
        self.about().word.0
    }

    /// Whether it takes this one of the fields of `precoding` that schemes share.
    fn takes(&self, field: &str) -> bool;

    /// The fields that are its alone.
    fn fields(&self) -> Vec<Declaration> {
        Vec::new()
    }

    /// Whether a sweep over `path` leaves `curve`, as it was given, level although it accepts that field.
    fn ignores(&self, _path: &str, _curve: &Field, _: &StoredInputs) -> bool {
        false
    }

    fn check_id(&self, id: &Field, scope: &Scope) -> Read<()> {
        check_codebook_id(id, scope)
    }

    fn check_rank(&self, rank: &Field, scope: &Scope) -> Read<()> {
        check_rank_up_to(MAX_RANK, rank, scope)
    }

    /// Its sizes, given its `precoding` and any `antennas` as they were written.
    fn own_size(&self, _precoding: &Field, _antennas: Option<usize>, _: &StoredInputs) -> OwnSize {
        OwnSize::default()
    }

    /// Its default rank where a space-time code spans its columns.
    fn space_time_rank(&self, _: &Scope) -> Read<Option<usize>> {
        Ok(Some(1))
    }

    fn default_panel(&self, _: &Scope) -> Read<Option<[usize; 2]>> {
        Ok(None)
    }

    fn default_subbands(&self, scope: &Scope) -> usize {
        scope.subbands().min(self.about().most_subbands)
    }

    fn check_bits(&self, bits: &Field, _: &Scope) -> Read<()> {
        bits.count(1..=crate::schemes::MAX_REPORT_BITS).map(drop)
    }

    fn default_bits(&self, _: &Scope) -> Read<Option<usize>> {
        Ok(None)
    }

    fn default_samples(&self, _: &Scope) -> u64 {
        0
    }

    /// Whether its reports come in sizes, of which the curve has not picked one by another field.
    fn has_sizes(&self, _: &Scope) -> bool {
        false
    }

    /// Whether a wrong bit must lose its report whole. This is asked before its fields are resolved.
    fn has_crc(&self, _: &Scope) -> bool {
        false
    }

    /// The resolved precodings that a request's fields may stand for. A pilot run picks among those that fit.
    fn candidates(&self, request: &Request) -> Vec<Value> {
        vec![request.fields.clone()]
    }

    /// What it is at the rank asked for, unless it has no such rank.
    fn at_rank(&self, request: &Request) -> Read<Option<RankSpec>>;

    /// The codebooks that it trains, each on top of the one before. Equal designs must have equal
    /// recipes, however they were written.
    fn designs(&self, _: DesignRequest) -> Vec<(Box<dyn Recipe>, Description)> {
        Vec::new()
    }

    /// Roughly the nanoseconds that its tables take to report one channel, known before they are.
    fn report_cost(&self, _: &LinkSpec, _: &RankSpec, _: &Channel) -> f64 {
        0.0
    }
}

/// Refuses an `id` that is no stored codebook's.
pub fn check_codebook_id(id: &Field, scope: &Scope) -> Read<()> {
    let name = id.text()?;
    if scope.stored.codebooks.contains_key(&name) {
        return Ok(());
    }
    let allowed = "allowed: the id of an uploaded or designed one";
    Err(SpecError::new(&id.path, format!("is {name:?}, and there is no such codebook; {allowed}")))
}

/// Refuses a number of layers past `most` or the antennas, and `auto` where ranks cannot be compared.
pub fn check_rank_up_to(most: usize, rank: &Field, scope: &Scope) -> Read<()> {
    match (rank.is("auto"), scope.word("kind"), scope.word("criterion")) {
        (true, "rate", "rate" | "") => Ok(()),
        (true, "rate", _) => {
            Err(rank.refuse("auto only with the criterion rate, by which ranks are compared"))
        }
        (true, ..) => Err(rank.refuse("a number; auto is for rate jobs")),
        (false, ..) => rank.count(1..=scope.count("antennas").unwrap_or(1).min(most)).map(drop),
    }
}

/// The panel of the curve's set or model, among those `fitting` its antennas. A guess would weaken the standard.
pub fn channel_panel(scope: &Scope, fitting: &[[usize; 2]]) -> Read<Option<[usize; 2]>> {
    let set = scope.stored.sets.get(scope.word("channel.set"));
    if fitting.is_empty() || set.is_none() && scope.get("channel.model").is_none() {
        return Ok(None);
    }
    let of_model = scope.get("channel.panel").or_else(|| set?.origin.fields.get("panel"));
    let panel = match (of_model.map(typed).or_else(|| set?.findings.panel), fitting) {
        (Some(own), _) if fitting.contains(&own) => own,
        (None, [only]) => *only,
        (own, _) => {
            let cause = own.map_or("the set's own is not known".into(), |own| {
                format!("this scheme has none like the channel's {own:?}")
            });
            let complaint = format!("is missing, and {cause}; give one of {fitting:?}");
            return Err(SpecError::new(scope.path_of("panel"), complaint));
        }
    };
    let mut misfits = set.iter().flat_map(|set| &set.findings.port_warnings);
    match misfits.find(|(misfit, _)| *misfit == panel) {
        Some((_, cause)) => Err(SpecError::new(
            scope.path_of("panel"),
            format!("is missing; give {panel:?} if that is meant. {cause}"),
        )),
        None => Ok(Some(panel)),
    }
}

/// The bits of a listed codebook's index.
pub fn check_index_bits(bits: &Field) -> Read<usize> {
    bits.count(1..=crate::link::MAX_FEEDBACK_BITS)
}

/// The error that a listed codebook needs its size.
pub fn missing_index_bits(scope: &Scope) -> SpecError {
    scope.missing("feedback_bits", &format!("1 to {}", crate::link::MAX_FEEDBACK_BITS))
}

/// What was given for the field `name` of a curve's precoding, or of a design.
pub fn given_precoding<'a>(scope: &Scope<'a>, name: &str) -> Option<Field<'a>> {
    scope.given(&format!("precoding.{name}")).or_else(|| scope.given(name))
}
