//! What a scheme says of itself.

use serde_json::Value;

use crate::link::{Criterion, MAX_RANK};
use crate::spec::StoredInputs;
use crate::spec::declaration::{Declaration, Word};
use crate::spec::fields::{Field, Read, SpecError};
use crate::spec::link::{LinkSpec, RankSpec, Report};
use crate::spec::rules::Rule;
use crate::spec::scope::Scope;

/// The shared fields of every listed codebook's index rule.
pub const INDEX_FIELDS: [&str; 5] =
    ["criterion", "feedback_bits", "mapping", "design_rho", "design_snr_db"];

/// A resolved link, whose ranks are still to be filled in.
pub struct Request<'a> {
    pub link: &'a LinkSpec,
    /// Its precoding as JSON, which has the scheme's own fields.
    pub fields: &'a Value,
    pub stored: &'a StoredInputs,
}

/// A scheme, as specs know it. A `check_` runs on a shared field that was given, and a `default_`
/// when it was not.
pub trait SchemeKind: Sync {
    /// Its name in a spec, its name for people, and what it is.
    fn word(&self) -> Word;

    /// What a figure's legend calls it.
    fn legend(&self) -> &'static str {
        self.word().1
    }

    /// What its receiver sends.
    fn report(&self) -> Report {
        Report::Bits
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

    /// What it trains for, if it offers no choice.
    fn only_criterion(&self) -> Option<Criterion> {
        None
    }

    fn check_id(&self, id: &Field, scope: &Scope) -> Read<()> {
        check_codebook_id(id, scope)
    }

    fn check_rank(&self, rank: &Field, scope: &Scope) -> Read<()> {
        check_rank_up_to(MAX_RANK, rank, scope)
    }

    fn default_rank(&self, _: &Scope) -> Read<Option<usize>> {
        Ok(Some(1))
    }

    fn default_panel(&self, _: &Scope) -> Read<Option<[usize; 2]>> {
        Ok(None)
    }

    /// The most subbands, whatever the channel has.
    fn most_subbands(&self) -> usize {
        usize::MAX
    }

    fn default_subbands(&self, _: &Scope) -> usize {
        1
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

    /// What it is at `rank`, unless it has no such rank. Without one, its precoders have a shape of their own.
    fn at_rank(&self, request: &Request, rank: Option<usize>) -> Read<Option<RankSpec>>;

    /// What must hold at each rank, beside the rules of every link.
    fn rules(&self) -> &'static [Rule] {
        &[]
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

/// The channel's panel, if that is among those that are `allowed`.
pub fn channel_panel(
    scope: &Scope,
    mut allowed: impl Iterator<Item = [usize; 2]>,
) -> Option<[usize; 2]> {
    let of_set = || {
        let set = scope.stored.sets.get(scope.word("channel.set"))?;
        set.origin.fields.get("panel").cloned().or(Some(serde_json::json!(set.findings.panel?)))
    };
    let panel = scope.get("channel.panel").cloned().or_else(of_set)?;
    allowed.find(|known| serde_json::json!(known) == panel)
}

/// The bits of a listed codebook's index.
pub fn check_index_bits(bits: &Field) -> Read<usize> {
    bits.count(1..=crate::link::MAX_FEEDBACK_BITS)
}

/// The error that a listed codebook needs its size.
pub fn missing_index_bits(scope: &Scope) -> SpecError {
    scope.missing("feedback_bits", &format!("1 to {}", crate::link::MAX_FEEDBACK_BITS))
}
