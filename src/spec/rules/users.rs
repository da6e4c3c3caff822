//! Whether a link can serve its users together.

use super::Rule;
use crate::spec::fields::{Read, name_of};
use crate::spec::link::{LinkSpec, RankSpec, Report};

pub const RULES: [Rule; 4] =
    [users_fit_a_drop, users_need_feedback, users_share_a_rank, layers_fit_the_antennas];

fn users_need_feedback(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    let users = link.group_size();
    if users == 1 || link.report != Report::Nothing {
        return Ok(());
    }
    let scheme = &link.precoding.scheme;
    link.refuse("users", format!("is {users}; allowed: 1, since {scheme} gives the transmitter nothing to tell users apart by"))
}

fn users_fit_a_drop(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    match link.channel.shape().map(|shape| shape.users) {
        Some(most @ 2..) if link.group_size() > most => link.refuse(
            "users",
            format!("is {}; allowed: at most {most}, the users of a drop", link.group_size()),
        ),
        _ => Ok(()),
    }
}

fn users_share_a_rank(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    if link.group_size() == 1 || !link.picks_rank() {
        return Ok(());
    }
    link.refuse_precoding(
        "rank",
        "is auto; allowed with several users: a number, since they share one rank",
    )
}

fn layers_fit_the_antennas(link: &LinkSpec, &RankSpec { layers, .. }: &RankSpec) -> Read<()> {
    let (users, antennas) = (link.group_size(), link.antennas);
    if users * layers <= antennas {
        return Ok(());
    }
    let complaint = format!(
        "is {users}, which at rank {layers} makes {} layers on {antennas} antennas; allowed: at most {}, or a lower precoding.rank",
        users * layers,
        antennas / layers
    );
    link.refuse("users", complaint)
}

/// Refuses a link whose part of a set, now that this is settled, cannot fill one group.
pub fn part_holds_a_group(link: &LinkSpec, stored: &crate::spec::StoredInputs) -> Read<()> {
    let Some(subset) = link.channel.subset(stored) else { return Ok(()) };
    let (users, samples, part) = (link.group_size(), subset.count() as usize, subset.part);
    if users <= samples {
        return Ok(());
    }
    link.refuse(
        "users",
        format!(
            "is {users}; allowed: at most {samples}, the samples in the part {} of the set",
            name_of(&part)
        ),
    )
}
