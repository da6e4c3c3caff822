//! The standard codebooks, each family of which is a scheme.

use crate::codebooks::standard::{FAMILIES, Family, Size};
use crate::link::{MAX_FEEDBACK_BITS, MAX_RANK};
use crate::schemes::SubbandIndex;
use crate::spec::StoredInputs;
use crate::spec::fields::{Field, Read, typed};
use crate::spec::link::{CodebookSource, LinkSpec, Mapping, PrecoderSource, RankSpec};
use crate::spec::schemes::kind::{
    About, INDEX_FIELDS, Request, SchemeKind, channel_panel, check_index_bits, given_precoding,
};
use crate::spec::scope::Scope;

/// The size that has been resolved so far.
fn size(scope: &Scope) -> Size {
    Size {
        antennas: scope.count("antennas").unwrap_or(0),
        rank: scope.count("rank").unwrap_or(1),
        panel: scope.get("panel").map(typed).unwrap_or_default(),
        bits: None,
    }
}

/// The bits of the family's codebook by default, or why there is none of this size.
fn usual_bits(family: &Family, scope: &Scope) -> Read<usize> {
    let size = size(scope);
    let refuse = |name: &str, allowed: &str| {
        scope.refuse(name, format!(" with the scheme {}: {allowed}", family.name))
    };
    family.bits(&size).ok_or_else(|| {
        match (1..=MAX_RANK).rfind(|rank| family.bits(&Size { rank: *rank, ..size }).is_some()) {
            Some(most) => refuse("rank", &format!("1 to {most} on {} antennas", size.antennas)),
            None if scope.given("panel").is_some() => {
                refuse("panel", &format!("{:?}", family.panels))
            }
            None => refuse("antennas", family.antennas),
        }
    })
}

/// Why the curve has no one index whose bits could be given, if it has none.
fn lack_of_one_size(scope: &Scope) -> Option<&'static str> {
    match () {
        () if scope.word("rank") == "auto" => {
            Some("none with rank auto, since each rank has its own size")
        }
        () if scope.count("subbands") > Some(1) => {
            Some("none with subbands, which decide the report's size")
        }
        () => None,
    }
}

impl SchemeKind for Family {
    fn about(&self) -> About {
        About {
            legend: self.legend,
            rules: &[subbands_take_no_account_of_errors],
            ..About::new(self.name, self.title, self.help)
        }
    }

    fn takes(&self, field: &str) -> bool {
        match field {
            "rank" => true,
            "panel" => !self.panels.is_empty(),
            "subbands" => self.has_subband_field,
            _ => INDEX_FIELDS.contains(&field),
        }
    }

    fn ignores(&self, path: &str, _: &Field, _: &StoredInputs) -> bool {
        path == "precoding.feedback_bits" && !self.has_free_size
    }

    fn default_panel(&self, scope: &Scope) -> Read<Option<[usize; 2]>> {
        let size = size(scope);
        let bits = scope.given("feedback_bits").and_then(|bits| check_index_bits(&bits).ok());
        let mut fitting = self.panels.to_vec();
        fitting.retain(|[columns, rows]| 2 * columns * rows == size.antennas);
        let by_bits =
            fitting.iter().find(|panel| self.bits(&Size { panel: **panel, ..size }) == bits);
        Ok(channel_panel(scope, &fitting)?.or(by_bits.or(fitting.first()).copied()))
    }

    fn default_subbands(&self, scope: &Scope) -> usize {
        // Each of these means something only for one index.
        let is_listed = ["feedback_bits", "mapping", "design_rho", "rho.per_bit", "rho.matrix"]
            .iter()
            .any(|path| scope.given(path).is_some());
        match is_listed || scope.word("rho.code") == "block" {
            true => 1,
            false => scope.terms.long_subbands(scope.frequencies("channel."), scope.subbands()),
        }
    }

    fn check_bits(&self, given: &Field, scope: &Scope) -> Read<()> {
        usual_bits(self, scope)?;
        if let Some(reason) = lack_of_one_size(scope) {
            return Err(given.refuse(reason));
        }
        let (bits, size) = (check_index_bits(given)?, size(scope));
        let is_open = !self.panels.is_empty()
            && scope.given("panel").is_none()
            && scope.get("channel.subbands").is_none();
        let panels = if is_open { self.panels } else { &[size.panel] };
        let fits = |bits: &usize| {
            panels.iter().any(|panel| {
                self.bits(&Size { panel: *panel, bits: Some(*bits), ..size }) == Some(*bits)
            })
        };
        if fits(&bits) {
            return Ok(());
        }
        let allowed: Vec<String> =
            (1..=MAX_FEEDBACK_BITS).filter(fits).map(|bits| bits.to_string()).collect();
        let Size { antennas, rank, .. } = size;
        Err(given.refuse(format!(
            "{}, for {} with {antennas} antennas at rank {rank}",
            allowed.join(", "),
            self.name
        )))
    }

    fn default_bits(&self, scope: &Scope) -> Read<Option<usize>> {
        Ok(Some(usual_bits(self, scope)?).filter(|_| lack_of_one_size(scope).is_none()))
    }

    fn has_crc(&self, scope: &Scope) -> bool {
        let given = given_precoding(scope, "subbands").and_then(|count| count.as_number());
        self.has_subband_field && given.map_or(scope.terms.has_long_reports(), |count| count > 1.0)
    }

    fn at_rank(&self, &Request { link, rank, .. }: &Request) -> Read<Option<RankSpec>> {
        let family = FAMILIES.iter().find(|family| family.name == self.name);
        Ok(family
            .and_then(|family| standard_rank(family, link, rank.unwrap_or(1), link.subbands())))
    }
}

/// What `link` is with the codebook of `family` on so many `subbands`, unless that has no such size.
pub fn standard_rank(
    family: &'static Family,
    link: &LinkSpec,
    rank: usize,
    subbands: usize,
) -> Option<RankSpec> {
    let size = Size {
        antennas: link.antennas,
        rank,
        panel: link.precoding.panel,
        bits: link.precoding.feedback_bits,
    };
    let (bits, codebook) = (
        SubbandIndex::bits(&(family.fields)(&size)?, subbands),
        CodebookSource::Standard(family, size),
    );
    let source = if subbands > 1 {
        PrecoderSource::BySubband(codebook)
    } else {
        PrecoderSource::Listed(codebook)
    };
    Some(RankSpec { layers: rank, bits: Some(bits), source })
}

/// A report with any wrong bit is lost whole, so neither labels nor a rule can soften an error.
fn subbands_take_no_account_of_errors(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    let complaint = "has no effect with subbands, since a report with any wrong bit is lost";
    match &link.precoding {
        _ if link.subbands() == 1 => Ok(()),
        precoding if !matches!(precoding.mapping, Mapping::Identity) => {
            link.refuse_precoding("mapping", complaint)
        }
        precoding if precoding.design_rho.is_some() && link.expected_elements().is_none() => {
            link.refuse_precoding("design_rho", complaint)
        }
        _ => Ok(()),
    }
}
