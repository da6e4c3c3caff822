//! Settings that are allowed, but may not do what they seem to.

use crate::channel::{Correlation, Part};
use crate::link::CodeKind;
use crate::spec::StoredInputs;
use crate::spec::channel::{ChannelSpec, SetSource};
use crate::spec::link::{LinkSpec, Report, Source};

/// A remark on a link and on a channel that it is measured or trained on, if it applies.
type Doubt = fn(&LinkSpec, &ChannelSpec) -> Option<String>;

const OF_EACH_CHANNEL: [Doubt; 3] =
    [angle_without_line_of_sight, panel_on_one_line, panel_of_another_shape];

/// Adds to the link's remarks.
pub fn add(link: &mut LinkSpec, stored: &StoredInputs) {
    let channels = [&link.channel].into_iter().chain(&link.precoding.design_channel);
    let mut notes: Vec<String> = channels
        .flat_map(|channel| OF_EACH_CHANNEL.map(|doubt| doubt(link, channel)))
        .flatten()
        .collect();
    notes.extend(
        [feedback_in_open_loop(link), lost_reports(link), grouping(link), unknown_training(link)]
            .into_iter()
            .flatten(),
    );
    let warnings = [too_few_design_receivers(link), capped_rank(link), transposed(link, stored)];
    link.remarks.notes.extend(notes);
    link.remarks.warnings.extend(warnings.into_iter().flatten());
}

fn transposed(link: &LinkSpec, stored: &StoredInputs) -> Option<String> {
    let codebook = &stored.codebooks[link.stored_id()?];
    let (count, (rows, columns)) =
        (codebook.precoders.0.len(), codebook.precoders.0.first()?.shape());
    let is_suspect = count == link.antennas && rows < count && columns == 1;
    (is_suspect && !codebook.encoder.is_designed()).then(|| {
        format!(
            "The codebook has {count} beams of {rows} antennas, so the other {} antennas are not \
             precoded. If it is meant as {rows} beams of {count}, transpose it.",
            count - rows
        )
    })
}

fn capped_rank(link: &LinkSpec) -> Option<String> {
    let (top, possible) = (link.ranks.last()?.layers, link.asked_ranks().pop()??);
    (link.picks_rank() && top < possible).then(|| {
        format!(
            "With these settings {} stops at rank {top}, although the channel could carry \
             {possible} layers.",
            link.precoding.scheme
        )
    })
}

fn too_few_design_receivers(link: &LinkSpec) -> Option<String> {
    let (receivers, layers) = (link.design_channel().rows().0, link.ranks.last()?.layers);
    let is_layered =
        link.is_trained() && link.code == CodeKind::Multiplexing && link.precoding.rank.is_some();
    (is_layered && layers > receivers && receivers < link.channel.rows().0).then(|| {
        format!(
            "design_channel.receive_antennas is {receivers}, too few to tell {layers} layers apart, so the codebook \
             is trained for fewer layers than it carries."
        )
    })
}

fn feedback_in_open_loop(link: &LinkSpec) -> Option<String> {
    let is_delayed = link.channel.gaussian().is_some_and(|channel| channel.is_delayed());
    (link.report == Report::Nothing && (!link.rho.is_clean() || is_delayed)).then(|| {
        "Open loop uses no feedback, so rho and time_correlation do not change this curve.".into()
    })
}

fn unknown_training(link: &LinkSpec) -> Option<String> {
    link.given().filter(|(_, given)| given.part != Part::Test).map(|_| {
        "If whatever made these precoders was trained on the same samples, that flatters it. Train on the part train, and \
         give precoders for the part test."
            .into()
    })
}

fn grouping(link: &LinkSpec) -> Option<String> {
    let text = match link.group_size() {
        1 => link
            .regularisation
            .map(|_| "One user needs no zero forcing, so regularisation applies only with more.")?,
        _ => {
            "Users are grouped as they come, and share the power equally. There is no scheduler or other cell, and no \
              path loss unless your own samples hold it."
        }
    };
    Some(text.into())
}

fn lost_reports(link: &LinkSpec) -> Option<String> {
    let is_decoded =
        matches!(link.ranks[0].source, Source::Staged { .. }) && !link.rho.is_coded_whole();
    (link.ranks[0].is_long() && !link.rho.is_clean() && !is_decoded).then(|| {
        "A report that does not arrive intact is lost, and replaced by random directions. That is pessimistic, \
         since a real base station reuses the last report."
            .into()
    })
}

fn angle_without_line_of_sight(_: &LinkSpec, channel: &ChannelSpec) -> Option<String> {
    let channel = channel.gaussian()?;
    (channel.rice_k == 0.0 && channel.los_angle_deg != 0.0).then(|| {
        "With rice_k 0 there is no line of sight, so los_angle_deg does not change this curve."
            .into()
    })
}

fn panel_on_one_line(link: &LinkSpec, channel: &ChannelSpec) -> Option<String> {
    let (_, channel) = link.panel().zip(channel.gaussian())?;
    let has_direction = channel.rice_k > 0.0
        || matches!(channel.correlation, Correlation::Coefficient(r) if r != 0.0);
    (channel.polarisations == 1 && has_direction).then(|| {
        "NR's ports are two polarisations, but a scalar correlation or rice_k treats them as one line of antennas, \
         which its beams do not fit. Set channel.polarisations to 2 for two uncorrelated arrays."
            .into()
    })
}

fn panel_of_another_shape(link: &LinkSpec, channel: &ChannelSpec) -> Option<String> {
    let ChannelSpec::Set(SetSource::Model(model), ..) = channel else { return None };
    let own = link.panel().filter(|own| *own != model.panel())?;
    Some(format!("The codebook's panel, {own:?}, is not the channel's, {:?}.", model.panel()))
}
