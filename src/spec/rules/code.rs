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
    if rank.index_bits().is_none()
        || rank.layers <= crate::link::MAX_SQUARE_ANTENNAS
        || link.sends_bits
    {
        return Ok(());
    }
    let (most, origin) = (crate::link::MAX_SQUARE_ANTENNAS, origin_of(link, rank.layers));
    link.refuse(
        "antennas",
        format!("is too many: a codebook takes at most {most} layers, but {origin}"),
    )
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

fn space_time_code_spans_the_columns(
    link: &LinkSpec,
    &RankSpec { layers, .. }: &RankSpec,
) -> Read<()> {
    if link.code == CodeKind::Multiplexing || layers <= MAX_INNER_ANTENNAS {
        return Ok(());
    }
    let advice =
        if link.is_trained() && link.precoding.rank.is_none() { "; or give a rank" } else { "" };
    let complaint = format!(
        "is {}, so with the scheme {} the inner code would span {layers}; \
         allowed: at most {MAX_INNER_ANTENNAS}{advice}",
        link.antennas, link.precoding.scheme
    );
    link.refuse("antennas", complaint)
}

/// How the link comes by its `layers`.
fn origin_of(link: &LinkSpec, layers: usize) -> String {
    format!("{} antennas with the scheme {} give it {layers}", link.antennas, link.precoding.scheme)
}

fn quasi_orthogonal_spans_four(link: &LinkSpec, &RankSpec { layers, .. }: &RankSpec) -> Read<()> {
    if link.code != CodeKind::QuasiOrthogonal || layers == 4 {
        return Ok(());
    }
    link.refuse(
        "code",
        format!("is quasi_orthogonal, which spans 4 antennas, but {}", origin_of(link, layers)),
    )
}

fn multiplexing_carries_the_layers(
    link: &LinkSpec,
    &RankSpec { layers, .. }: &RankSpec,
) -> Read<()> {
    if link.code != CodeKind::Multiplexing || !link.sends_bits || layers <= MAX_RANK {
        return Ok(());
    }
    let origin = origin_of(link, layers);
    link.refuse(
        "code",
        format!("is multiplexing, which takes at most {MAX_RANK} layers, but {origin}"),
    )
}

fn zero_forcing_has_the_receivers(
    link: &LinkSpec,
    &RankSpec { layers, .. }: &RankSpec,
) -> Read<()> {
    let (receivers, _) = link.channel.rows();
    if link.code != CodeKind::Multiplexing || link.receiver != Receiver::Zf || layers <= receivers {
        return Ok(());
    }
    let complaint = format!(
        "is zf, which needs a receive antenna for each of the {layers} layers, and there are {receivers}; \
         allowed here: mmse, ml"
    );
    link.refuse("receiver", complaint)
}

fn ml_search_is_affordable(link: &LinkSpec, &RankSpec { layers, .. }: &RankSpec) -> Read<()> {
    if link.code != CodeKind::Multiplexing || !link.sends_bits || link.receiver != Receiver::Ml {
        return Ok(());
    }
    let (candidates, modulation) =
        (ml_search_size(link.modulation, layers), name_of(&link.modulation));
    if candidates > MAX_ML_SEARCH {
        let complaint = format!(
            "is ml, whose search of {candidates} candidates for {layers} layers of {modulation} is past the \
             limit of {MAX_ML_SEARCH}; allowed here: mmse, zf"
        );
        return link.refuse("receiver", complaint);
    }
    let (symbols, most) = (link.frame_symbols, MAX_FRAME_SEARCH / candidates);
    if symbols <= most {
        return Ok(());
    }
    link.refuse(
        "frame_symbols",
        format!("is {symbols}; allowed with this search for ml: at most {most}"),
    )
}
