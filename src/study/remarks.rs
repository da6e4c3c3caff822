//! Notes and warnings, each said once.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Curve, Findings, JobResult};
use crate::spec::LinkRemark;

/// How much a remark matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    /// It is worth knowing.
    Note,
    /// The result may not be what was meant.
    Warning,
}

/// A note or a warning, ready to show.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Remark {
    /// Which of the two it is.
    pub level: Level,
    /// It starts with the labels of its curves, unless it is about them all.
    pub text: String,
    /// The positions of the curves that it is about. Empty if it is about the job.
    pub curves: Vec<usize>,
}

/// `texts` without repeats.
pub fn each_once(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    texts.filter(|text| seen.insert(text.clone())).collect()
}

/// Values that share a key, in the order in which the keys first come.
fn grouped<K: PartialEq, V>(items: impl Iterator<Item = (K, V)>) -> Vec<(K, Vec<V>)> {
    let mut groups: Vec<(K, Vec<V>)> = Vec::new();
    for (key, value) in items {
        match groups.iter_mut().find(|(known, _)| *known == key) {
            Some((_, values)) => values.push(value),
            None => groups.push((key, vec![value])),
        }
    }
    groups
}

/// The notes and the warnings among the `remarks` of a curve's points. Each kind is given once.
pub fn of_points(remarks: impl Iterator<Item = LinkRemark>) -> (Vec<String>, Vec<String>) {
    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    for (_, all) in grouped(remarks.map(|remark| (std::mem::discriminant(&remark), remark))) {
        let differ = all.iter().any(|other| *other != all[0]);
        let more = if differ { " Other points have the like." } else { "" };
        let texts = if all[0].is_warning() { &mut warnings } else { &mut notes };
        texts.push(format!("{}{more}", all[0]));
    }
    (notes, warnings)
}

/// The warnings of a curve's points, each after the places that it is about.
fn point_warnings(Curve { label, points, .. }: &Curve) -> impl Iterator<Item = String> {
    let warned = points.iter().filter_map(|point| {
        let place = || point.x.map_or(format!("{} dB", point.snr_db), |x| x.to_string());
        Some((point.warning.as_ref()?, place()))
    });
    let groups = grouped(warned).into_iter();
    groups.map(move |(text, places)| format!("{label:?} at {}: {text}", places.join(", ")))
}

fn levelled<'a>(
    notes: &'a [String],
    warnings: &'a [String],
) -> impl Iterator<Item = (Level, &'a String)> {
    let of = |level, texts: &'a [String]| texts.iter().map(move |text| (level, text));
    of(Level::Note, notes).chain(of(Level::Warning, warnings))
}

impl JobResult {
    /// The result, with every note and warning that it holds gathered in `remarks`.
    pub(crate) fn with_remarks(self) -> Self {
        let mut of_job = Vec::from_iter(levelled(&self.notes, &self.warnings));
        if let Findings::Design { codebooks } = &self.findings {
            of_job.extend(codebooks.iter().flat_map(|one| levelled(&one.notes, &one.warnings)));
        }
        let of_job = of_job.into_iter().map(|(level, text)| ((level, text.clone()), Vec::new()));
        let curves = self.curves();
        let of_curves = curves.iter().enumerate().flat_map(|(at, curve)| {
            levelled(&curve.notes, &curve.warnings).map(move |remark| (remark, at))
        });
        let of_curves = grouped(of_curves).into_iter().map(|((level, text), about)| {
            let labels = Vec::from_iter(about.iter().map(|at| format!("{:?}", curves[*at].label)));
            let is_of_all = about.len() == curves.len() && curves.len() > 1;
            let text =
                if is_of_all { text.clone() } else { format!("{}: {text}", labels.join(", ")) };
            ((level, text), about)
        });
        let of_points = curves.iter().enumerate().flat_map(|(at, curve)| {
            point_warnings(curve).map(move |text| ((Level::Warning, text), vec![at]))
        });
        let remarks = grouped(of_job.chain(of_curves).chain(of_points))
            .into_iter()
            .map(|((level, text), about)| Remark { level, text, curves: about.concat() })
            .collect();
        Self { remarks, ..self }
    }

    /// The texts of its remarks of one `level`.
    pub(crate) fn remarks_of(&self, level: Level) -> impl Iterator<Item = String> {
        let chosen = self.remarks.iter().filter(move |remark| remark.level == level);
        chosen.map(|remark| remark.text.clone())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_remark_is_given_once_with_its_curves() {
        let curves = ["a", "b", "c"].map(|label| json!({"label": label, "antennas": 1}));
        let spec = json!({"kind": "ber", "snr_db": [0, 5, 10], "curves": curves});
        let mut result = crate::testing::plan(&spec).result();
        result.notes = vec!["Of the job.".into()];
        let Findings::Ber { curves } = &mut result.findings else { unreachable!() };
        curves.iter_mut().for_each(|curve| curve.notes = vec!["Of all.".into()]);
        for at in [0, 2] {
            curves[at].warnings = vec!["Of two.".into()];
            curves[1].points[at].warning = Some("Unsure.".into());
        }
        let expected = json!([
            {"level": "note", "text": "Of the job.", "curves": []},
            {"level": "note", "text": "Of all.", "curves": [0, 1, 2]},
            {"level": "warning", "text": r#""a", "c": Of two."#, "curves": [0, 2]},
            {"level": "warning", "text": r#""b" at 0 dB, 10 dB: Unsure."#, "curves": [1]},
        ]);
        assert_eq!(json!(result.with_remarks())["remarks"], expected);
    }

    #[test]
    fn a_remark_that_each_point_makes_is_given_once() {
        let at = |top| [LinkRemark::NearCopies, LinkRemark::CappedRank { top, possible: 4 }];
        let (notes, warnings) = of_points([at(2), at(3)].into_iter().flatten());
        assert!(notes.len() == 2 && warnings.is_empty() && notes[0].ends_with("too narrow."));
        assert!(notes[1].contains("rank 2,") && notes[1].ends_with("Other points have the like."));
    }
}
