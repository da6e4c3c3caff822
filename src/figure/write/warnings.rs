//! What a figure cannot show as it was meant.

use std::collections::BTreeSet;

use super::{Format, tex_text};
use crate::figure::Figure;
use crate::figure::options::Place;
use crate::figure::text::{Letter, Text};

impl Figure {
    /// A sentence for each part of its titles and legends that `format` cannot draw. JSON has those
    /// of every format, since a page offers them all.
    pub fn warnings(&self, format: Format) -> Vec<String> {
        let listed = self.shown().filter(|_| self.options.legend != Place::None);
        let legends = listed.map(|(_, series)| Text::new(&series.legend));
        let texts: Vec<Text> =
            legends.chain([self.x.title.clone(), self.y.title.clone()]).collect();
        let boxes = |formats: &[Format], name: &str, can_set: fn(&Letter) -> bool| {
            let letters = texts.iter().flat_map(|text| &text.letters);
            let missing = letters.filter(|letter| !can_set(letter)).map(|letter| letter.character);
            let missing = String::from_iter(BTreeSet::from_iter(missing));
            let is_drawn = format == Format::Json || formats.contains(&format);
            let text =
                format!("in {name}, the figure shows boxes for {missing:?}, which its font lacks");
            (is_drawn && !missing.is_empty()).then_some(text)
        };
        let typed = BTreeSet::from_iter(texts.iter().flat_map(|text| &text.warnings));
        (typed.into_iter().cloned())
            .chain(boxes(&[Format::Pdf, Format::Png], "PDF and PNG", Letter::is_in_font))
            .chain(boxes(&[Format::Tex], "TeX", tex_text::can_set))
            .collect()
    }
}
