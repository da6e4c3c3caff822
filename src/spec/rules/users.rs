//! Whether a link can serve its users together.

use super::Rule;
use crate::spec::fields::{Read, name_of};
use crate::spec::link::{LinkSpec, RankSpec, Report};

pub const RULES: [Rule; 4] =
    [users_fit_a_drop, users_need_feedback, users_share_a_rank, layers_fit_the_antennas];

fn users_need_feedback(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    let (users, scheme) = (link.group_size(), &link.precoding.scheme);
    let complaint = format_args!(
        "is {users}; allowed: 1, since {scheme} gives the transmitter nothing to tell users apart by"
    );
    link.require(users == 1 || link.report != Report::Nothing, "users", complaint)
}

fn users_fit_a_drop(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    let (users, most) = (link.group_size(), link.channel.shape().map_or(1, |shape| shape.users));
    let complaint = format_args!("is {users}; allowed: at most {most}, the users of a drop");
    link.require(most == 1 || users <= most, "users", complaint)
}

fn users_share_a_rank(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    let complaint = "is auto; allowed with several users: a number, since they share one rank";
    link.require(link.group_size() == 1 || !link.picks_rank(), "precoding.rank", complaint)
}

fn layers_fit_the_antennas(link: &LinkSpec, &RankSpec { layers, .. }: &RankSpec) -> Read<()> {
    let (users, antennas) = (link.group_size(), link.antennas);
    let (all, most) = (users * layers, antennas / layers);
    let complaint = format_args!(
        "is {users}, which at rank {layers} makes {all} layers on {antennas} antennas; allowed: at most {most}, or a lower precoding.rank"
    );
    link.require(all <= antennas, "users", complaint)
}

/// Refuses a link whose part of a set, now that this is settled, cannot fill one group.
pub fn part_holds_a_group(link: &LinkSpec, stored: &crate::spec::StoredInputs) -> Read<()> {
    let Some(subset) = link.channel.subset(stored) else { return Ok(()) };
    let (users, samples, part) =
        (link.group_size(), subset.count() as usize, name_of(&subset.part));
    let complaint = format_args!(
        "is {users}; allowed: at most {samples}, the samples in the part {part} of the set"
    );
    link.require(users <= samples, "users", complaint)
}
