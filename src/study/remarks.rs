//! Notes and warnings, each said once.

use super::{Curve, Findings, JobResult};

/// `texts` without repeats.
pub fn each_once(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    texts.filter(|text| seen.insert(text.clone())).collect()
}

/// Values that share a key, under the first of those keys, in the order in which they first come.
fn grouped<K, V>(
    items: impl Iterator<Item = (K, V)>,
    is_alike: fn(&K, &K) -> bool,
) -> Vec<(K, Vec<V>)> {
    let mut groups: Vec<(K, Vec<V>)> = Vec::new();
    for (key, value) in items {
        match groups.iter_mut().find(|(known, _)| is_alike(known, &key)) {
            Some((_, values)) => values.push(value),
            None => groups.push((key, vec![value])),
        }
    }
    groups
}

fn differ_only_in_numbers<T: AsRef<str>>(a: &T, b: &T) -> bool {
    fn words(text: &str) -> impl Iterator<Item = &str> {
        text.split(' ').filter(|word| !word.contains(|c: char| c.is_ascii_digit()))
    }
    words(a.as_ref()).eq(words(b.as_ref()))
}

/// The remarks of a curve's points, by point. One that comes again with other numbers is given
/// once, with those of the first point that has it.
pub fn of_points(texts: Vec<Vec<String>>) -> Vec<String> {
    let numbered = texts.into_iter().enumerate().flat_map(|(point, texts)| {
        texts.into_iter().map(move |text| (text.clone(), (point, text)))
    });
    let said = |(first, mut all): (String, Vec<(usize, String)>)| {
        let first_point = all[0].0;
        let are_same = all.iter().all(|(_, text)| *text == first);
        all.dedup_by_key(|(point, _)| *point);
        match all.iter().filter(|(point, _)| *point != first_point).count() {
            _ if are_same => first,
            0 | 1 => format!("{first} The same holds once more, with other numbers."),
            others => {
                format!("{first} The same holds at {others} more points, with other numbers.")
            }
        }
    };
    grouped(numbered, differ_only_in_numbers).into_iter().map(said).collect()
}

/// The warnings of a curve's points, each after the places that it is about.
fn point_warnings(Curve { label, points, .. }: &Curve) -> impl Iterator<Item = String> {
    let warned = points.iter().filter_map(|point| {
        Some((
            point.warning.as_ref()?,
            point.x.map_or(format!("{} dB", point.snr_db), |x| x.to_string()),
        ))
    });
    let groups = grouped(warned, differ_only_in_numbers).into_iter();
    groups.map(move |(text, places)| format!("{label:?} at {}: {text}", places.join(", ")))
}

impl JobResult {
    /// Every note and warning: the word `note` or `warning`, and the text after the curves that it
    /// is about, unless that is all of them.
    pub(crate) fn remarks(&self) -> Vec<(&'static str, String)> {
        fn both<'a>(
            notes: &'a [String],
            warnings: &'a [String],
        ) -> impl Iterator<Item = (&'static str, String)> {
            let of = |kind, texts: &'a [String]| texts.iter().map(move |text| (kind, text.clone()));
            of("note", notes).chain(of("warning", warnings))
        }
        let mut remarks: Vec<_> = both(&self.notes, &self.warnings).collect();
        if let Findings::Design { codebooks } = &self.findings {
            remarks.extend(codebooks.iter().flat_map(|one| both(&one.notes, &one.warnings)));
        }
        let curves = self.curves();
        let of_curves = curves.iter().flat_map(|curve| {
            both(&curve.notes, &curve.warnings).map(|remark| (remark, format!("{:?}", curve.label)))
        });
        for ((kind, text), labels) in grouped(of_curves, PartialEq::eq) {
            let is_of_all = labels.len() == curves.len() && curves.len() > 1;
            remarks.push((
                kind,
                if is_of_all { text } else { format!("{}: {text}", labels.join(", ")) },
            ));
        }
        remarks.extend(curves.iter().flat_map(point_warnings).map(|text| ("warning", text)));
        grouped(remarks.into_iter().map(|remark| (remark, ())), PartialEq::eq)
            .into_iter()
            .map(|(remark, _)| remark)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remark_that_each_point_makes_is_given_once() {
        let at = |score: f64| vec!["It is small.".to_string(), format!("It scores {score} there.")];
        let expected = [
            "It is small.",
            "It scores 1.5 there. The same holds at 2 more points, with other numbers.",
        ];
        assert_eq!(of_points(vec![at(1.5), at(2.0), at(-3e-4)]), expected);
    }
}
