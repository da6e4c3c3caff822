//! What an upload found in a set's content, and what that means for a job on it.

use serde::{Deserialize, Serialize};

use super::fields::{Read, SpecError, name_of};
use super::link::LinkSpec;
use super::{ChannelSpec, LinkRemark, StoredInputs};
use crate::channel::{Repeats, Split};

/// What is known of a set beyond its shape.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SetFindings {
    /// NR's `[N1, N2]`, if the letters of its axes gave that.
    pub panel: Option<[usize; 2]>,
    pub repeats: Option<Repeats>,
    /// The warning for each panel that its ports do not fit.
    pub port_warnings: Vec<([usize; 2], String)>,
}

impl SetFindings {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The training rows that the split `blocks` leaves out beside its test rows.
    pub fn guard(&self) -> usize {
        self.repeats.map_or(0, |repeats| repeats.guard)
    }

    /// Refuses a `split` that near copies cross, or gives the warning if that `is_chosen` in `field`.
    pub fn check_split(
        &self,
        split: Split,
        is_chosen: bool,
        field: &str,
    ) -> Read<Option<LinkRemark>> {
        let cure = match self.repeats {
            Some(Repeats { are_scattered: true, .. }) => {
                "remove the copies, or save each sample next to its own"
            }
            Some(_) if split == Split::Random => "train with the split blocks",
            _ => return Ok(None),
        };
        let split = name_of(&split);
        let fault = format!(
            "the split {split} puts copies or near copies of the set's samples in both parts, \
             which flatters what is trained on it; {cure}"
        );
        match is_chosen {
            true => Ok(Some(LinkRemark::CrossingCopies(fault))),
            false => Err(SpecError::new(
                field,
                format!("is missing, and {fault}. To go on all the same, set it to {split}"),
            )),
        }
    }
}

/// Adds to the remarks of `link` what was found in its sets.
pub fn add_remarks(link: &mut LinkSpec, stored: &StoredInputs) {
    let of = |channel: &ChannelSpec| channel.findings(stored);
    let channels = [&link.channel].into_iter().chain(&link.precoding.design_channel);
    let misfits = channels.filter_map(of).flat_map(|findings| &findings.port_warnings);
    let misfits: Vec<_> = misfits
        .filter(|(panel, _)| link.panel() == Some(*panel))
        .map(|(_, text)| LinkRemark::MisfitPorts(text.clone()))
        .collect();
    link.remarks.extend(misfits);
    if of(&link.channel).is_some_and(|findings| findings.repeats.is_some()) {
        link.remarks.push(LinkRemark::NearCopies);
    }
}
