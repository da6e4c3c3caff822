//! What an upload found in a set's content, and what that means for a job on it.

use serde::{Deserialize, Serialize};

use super::link::LinkSpec;
use super::{ChannelSpec, StoredInputs};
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

fn symptom(repeats: Repeats) -> String {
    match repeats.exact_share {
        Some(share) => format!("About {:.0}% of the samples are repeats of others", 100.0 * share),
        None if repeats.are_in_runs => {
            "Successive samples are nearly repeats of one another".into()
        }
        None => "Many samples are nearly repeats of others".into(),
    }
}

fn cure(repeats: Repeats) -> &'static str {
    match repeats.are_in_runs {
        true => {
            "set channel.split to tail, which tests on the last fifth of the file, or thin the samples out with take"
        }
        false => "remove the copies, or save each run in one piece and set channel.split to tail",
    }
}

impl SetFindings {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// What the upload itself says of repeats. A job says what they mean for it instead.
    pub fn upload_warning(&self) -> Option<String> {
        self.repeats.map(|repeats| {
            format!(
                "{}. A random split puts copies on both sides, which flatters whatever is trained on the set; in such a job, {}.",
                symptom(repeats),
                cure(repeats)
            )
        })
    }
}

/// Adds to the remarks of a `link` whose split is settled. `is_trained_on_it` if its precoders have
/// seen samples of the set that it is measured on.
pub fn add_remarks(link: &mut LinkSpec, is_trained_on_it: bool, stored: &StoredInputs) {
    let of = |channel: &ChannelSpec| Some(&stored.sets[channel.stored_name()?].findings);
    let channels = [&link.channel].into_iter().chain(&link.precoding.design_channel);
    let misfits = channels.filter_map(of).flat_map(|findings| &findings.port_warnings);
    let misfits: Vec<String> = misfits
        .filter(|(panel, _)| link.panel() == Some(*panel))
        .map(|(_, text)| text.clone())
        .collect();
    link.remarks.warnings.extend(misfits);
    let Some(repeats) = of(&link.channel).and_then(|findings| findings.repeats) else { return };
    if is_trained_on_it && !(repeats.are_in_runs && link.channel.split() == Some(Split::Tail)) {
        let (symptom, cure) = (symptom(repeats), cure(repeats));
        link.remarks.warnings.push(format!("{symptom}, so the test holds copies of training samples, which flatters the result; {cure}."));
    }
    link.remarks.notes.push(format!(
        "{}, so the intervals, which take them to be independent, are too narrow.",
        symptom(repeats)
    ));
}
