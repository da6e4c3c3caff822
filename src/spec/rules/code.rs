//! Whether the code and the receiver can carry a precoder's columns.

use super::Rule;
use crate::link::{
    CodeKind, MAX_INNER_ANTENNAS, MAX_ML_SEARCH, MAX_RANK, Modulation, Receiver, ml_search_size,
};
use crate::spec::fields::{Read, name_of};
use crate::spec::link::{LinkSpec, RankSpec};

/// A frame cannot be split among units, so its symbols times its candidates must stay few.
const MAX_FRAME_SEARCH: usize = 1 << 25;

pub const RULES: [Rule; 7] = [
    codebook_precodes_most_antennas,
    quasi_orthogonal_takes_its_modulations,
    space_time_code_spans_the_columns,
    quasi_orthogonal_spans_four,
    multiplexing_carries_the_layers,
    zero_forcing_has_the_receivers,
    ml_search_is_affordable,
];

/// Each antenna that a codebook leaves unprecoded is a column of every one of its precoders.
fn codebook_precodes_most_antennas(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let (most, origin) = (crate::link::MAX_SQUARE_ANTENNAS, origin_of(link, rank));
    let complaint =
        format_args!("is too many: a codebook takes at most {most} layers, but {origin}");
    let holds = rank.index_bits().is_none() || rank.layers <= most || link.sends_bits;
    link.require(holds, "antennas", complaint)
}

fn quasi_orthogonal_takes_its_modulations(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    if link.code != CodeKind::QuasiOrthogonal
        || matches!(link.modulation, Modulation::Qpsk | Modulation::Qam16)
    {
        return Ok(());
    }
    let allowed = "allowed with the quasi_orthogonal code: qpsk, 16qam";
    link.refuse("modulation", format!("is {}; {allowed}", name_of(&link.modulation)))
}

fn space_time_code_spans_the_columns(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let advice =
        if link.is_trained() && link.precoding.rank.is_none() { "; or give a rank" } else { "" };
    let complaint = format_args!(
        "is {}, so with the scheme {} the inner code would span {}; \
         allowed: at most {MAX_INNER_ANTENNAS}{advice}",
        link.antennas, link.precoding.scheme, rank.layers
    );
    let holds = link.code == CodeKind::Multiplexing || rank.layers <= MAX_INNER_ANTENNAS;
    link.require(holds, "antennas", complaint)
}

/// How the link comes by the layers of `rank`.
fn origin_of(link: &LinkSpec, RankSpec { layers, .. }: &RankSpec) -> String {
    format!("{} antennas with the scheme {} give it {layers}", link.antennas, link.precoding.scheme)
}

fn quasi_orthogonal_spans_four(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let origin = origin_of(link, rank);
    let complaint = format_args!("is quasi_orthogonal, which spans 4 antennas, but {origin}");
    link.require(link.code != CodeKind::QuasiOrthogonal || rank.layers == 4, "code", complaint)
}

fn multiplexing_carries_the_layers(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let origin = origin_of(link, rank);
    let complaint =
        format_args!("is multiplexing, which takes at most {MAX_RANK} layers, but {origin}");
    let is_multiplexed = link.code == CodeKind::Multiplexing && link.sends_bits;
    link.require(!is_multiplexed || rank.layers <= MAX_RANK, "code", complaint)
}

fn zero_forcing_has_the_receivers(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    let (receivers, layers) = (link.channel.rows().0, rank.layers);
    let complaint = format_args!(
        "is zf, which needs a receive antenna for each of the {layers} layers, and there are {receivers}; \
         allowed here: mmse, ml"
    );
    let is_zero_forced = link.code == CodeKind::Multiplexing && link.receiver == Receiver::Zf;
    link.require(!is_zero_forced || layers <= receivers, "receiver", complaint)
}

fn ml_search_is_affordable(link: &LinkSpec, &RankSpec { layers, .. }: &RankSpec) -> Read<()> {
    if link.code != CodeKind::Multiplexing || !link.sends_bits || link.receiver != Receiver::Ml {
        return Ok(());
    }
    let (candidates, modulation) =
        (ml_search_size(link.modulation, layers), name_of(&link.modulation));
    let complaint = format_args!(
        "is ml, whose search of {candidates} candidates for {layers} layers of {modulation} is past the \
         limit of {MAX_ML_SEARCH}; allowed here: mmse, zf"
    );
    link.require(candidates <= MAX_ML_SEARCH, "receiver", complaint)?;
    let (symbols, most) = (link.frame_symbols, MAX_FRAME_SEARCH / candidates);
    let complaint = format_args!("is {symbols}; allowed with this search for ml: at most {most}");
    link.require(symbols <= most, "frame_symbols", complaint)
}
