//! Lines and subspaces that are as far apart as can be found.

use crate::codebooks::Packing;
use crate::link::MAX_INNER_ANTENNAS;
use crate::spec::StoredInputs;
use crate::spec::declaration::Word;
use crate::spec::fields::{Field, Read};
use crate::spec::link::{CodebookSource, RankSpec, Source};
use crate::spec::schemes::kind::{
    INDEX_FIELDS, OwnSize, Request, SchemeKind, check_index_bits, check_rank_up_to,
    missing_index_bits,
};
use crate::spec::scope::Scope;

pub struct Grassmannian;

pub struct Unitary;

fn packing(Request { link, .. }: &Request, rank: usize) -> Option<RankSpec> {
    let bits = link.precoding.feedback_bits?;
    let packing = Packing { dimension: link.antennas, rank, count: 1 << bits };
    Some(RankSpec {
        layers: rank,
        bits: Some(bits),
        source: Source::Listed(CodebookSource::Packing(packing)),
    })
}

impl SchemeKind for Grassmannian {
    fn word(&self) -> Word {
        ("grassmannian", "Grassmannian packing", "Beams packed as far apart as possible.")
    }

    fn legend(&self) -> &'static str {
        "Grassmannian"
    }

    fn takes(&self, field: &str) -> bool {
        Unitary.takes(field)
    }

    fn own_size(&self, _: &Field, _: Option<usize>, _: &StoredInputs) -> OwnSize {
        OwnSize { rank: Some(1), subbands: None }
    }

    fn check_rank(&self, rank: &Field, _: &Scope) -> Read<()> {
        rank.count(1..=1)
            .map(drop)
            .map_err(|_| rank.refuse("1 with grassmannian; unitary takes more"))
    }

    fn check_bits(&self, bits: &Field, _: &Scope) -> Read<()> {
        check_index_bits(bits).map(drop)
    }

    fn default_bits(&self, scope: &Scope) -> Read<Option<usize>> {
        Err(missing_index_bits(scope))
    }

    fn at_rank(&self, request: &Request, _: Option<usize>) -> Read<Option<RankSpec>> {
        Ok(packing(request, 1))
    }
}

impl SchemeKind for Unitary {
    fn word(&self) -> Word {
        (
            "unitary",
            "Unitary packing",
            "Subspaces of `rank` dimensions, packed as far apart as possible.",
        )
    }

    fn legend(&self) -> &'static str {
        "unitary"
    }

    fn takes(&self, field: &str) -> bool {
        field == "rank" || INDEX_FIELDS.contains(&field)
    }

    fn check_rank(&self, rank: &Field, scope: &Scope) -> Read<()> {
        check_rank_up_to(MAX_INNER_ANTENNAS, rank, scope)
    }

    fn space_time_rank(&self, scope: &Scope) -> Read<Option<usize>> {
        Err(scope.missing("rank", "the columns of each precoder"))
    }

    fn check_bits(&self, bits: &Field, _: &Scope) -> Read<()> {
        check_index_bits(bits).map(drop)
    }

    fn default_bits(&self, scope: &Scope) -> Read<Option<usize>> {
        Err(missing_index_bits(scope))
    }

    fn at_rank(&self, request: &Request, rank: Option<usize>) -> Read<Option<RankSpec>> {
        Ok(packing(request, rank.unwrap_or(1)))
    }
}
