//! Lines and subspaces that are as far apart as can be found.

use crate::codebooks::Packing;
use crate::link::MAX_INNER_ANTENNAS;
use crate::spec::StoredInputs;
use crate::spec::fields::{Field, Read};
use crate::spec::link::{CodebookSource, PrecoderSource, RankSpec};
use crate::spec::schemes::kind::{
    About, INDEX_FIELDS, OwnSize, Request, SchemeKind, check_index_bits, check_rank_up_to,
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
        source: PrecoderSource::Listed(CodebookSource::Packing(packing)),
    })
}

impl SchemeKind for Grassmannian {
    fn about(&self) -> About {
        About {
            legend: "Grassmannian",
            ..About::new(
                "grassmannian",
                "Grassmannian packing",
                "Beams packed as far apart as possible.",
            )
        }
    }

    fn takes(&self, field: &str) -> bool {
        Unitary.takes(field)
    }

    fn own_size(&self, _: &Field, _: Option<usize>, _: &StoredInputs) -> OwnSize {
        OwnSize { rank: Some(1), subbands: None }
    }

    fn check_rank(&self, rank: &Field, _: &Scope) -> Read<()> {
        rank.check_count(1..=1, "1 with grassmannian; unitary takes more")
    }

    fn check_bits(&self, bits: &Field, _: &Scope) -> Read<()> {
        check_index_bits(bits).map(drop)
    }

    fn default_bits(&self, scope: &Scope) -> Read<Option<usize>> {
        Err(missing_index_bits(scope))
    }

    fn at_rank(&self, request: &Request) -> Read<Option<RankSpec>> {
        Ok(packing(request, 1))
    }
}

impl SchemeKind for Unitary {
    fn about(&self) -> About {
        let help = "Subspaces of `rank` dimensions, packed as far apart as possible.";
        About { legend: "unitary", ..About::new("unitary", "Unitary packing", help) }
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

    fn at_rank(&self, request: &Request) -> Read<Option<RankSpec>> {
        Ok(packing(request, request.rank.unwrap_or(1)))
    }
}
