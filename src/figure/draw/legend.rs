//! The legend: inside the frame where it hides nothing, and otherwise below.

use super::geometry::{Rect, Spot};
use super::layout::{Layout, Medium};
use super::style::{EDGE, MARKER_REACH};
use crate::figure::options::Place;
use crate::figure::text::Text;

/// The size of its type, in points.
pub const SIZE: f64 = 8.0;
pub const LEADING: f64 = 9.6;

/// The length of an entry's line, and from its start to the text.
pub const SAMPLE: f64 = 19.0;
pub const INDENT: f64 = SAMPLE + 3.5;

/// The width and height of a bar's sample.
pub const SWATCH: (f64, f64) = (14.0, 7.6);

pub const PADDING: f64 = 2.5;
pub const COLUMN_GAP: f64 = 8.0;

/// From the frame to a legend inside it.
const INSET: f64 = 4.0;

/// What an entry explains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Key {
    /// The series at this position.
    Series(usize),
    Theory,
    Bound,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: Key,
    pub lines: Vec<Text>,
    /// From the legend's top left corner.
    pub rect: Rect,
}

#[derive(Clone, Debug)]
pub struct Legend {
    pub rect: Rect,
    /// Row by row.
    pub entries: Vec<Entry>,
    pub columns: usize,
    pub is_inside: bool,
}

impl Legend {
    /// The legend of `layout`, if it has one.
    pub fn of(layout: &Layout) -> Option<Self> {
        let (texts, place) = (&texts(layout), layout.figure.options.legend);
        if texts.is_empty() || place == Place::None {
            return None;
        }
        let em = SIZE * layout.medium.stretch();
        let room = layout.frame.grown(-INSET);
        let fits = |legend: &Self| {
            legend.rect.width() <= room.width() && legend.rect.height() <= room.height()
        };
        let mut shapes = (1..=texts.len().min(4))
            .map(|columns| Self::arranged(texts, columns, room.width(), em))
            .filter(fits);
        let inside = match place {
            Place::Corner(across, down) => {
                shapes.next().map(|one| one.within(room, (across, down)))
            }
            Place::Auto => Self::clear_of(&layout.obstacles(), &shapes.collect::<Vec<_>>(), room),
            _ => None,
        };
        Some(inside.unwrap_or_else(|| Self::below(layout, texts, em)))
    }

    /// At the origin, in `columns`, with no entry wider than a legend of `width` allows.
    fn arranged(texts: &[(Key, Text)], columns: usize, width: f64, em: f64) -> Self {
        let longest = (width - 2.0 * PADDING - INDENT) / em - 1e-6;
        let wrapped: Vec<Vec<Text>> = texts.iter().map(|(_, text)| text.wrapped(longest)).collect();
        let column_width = |column: usize| {
            let lines = wrapped.iter().skip(column).step_by(columns).flatten();
            INDENT + em * lines.map(Text::width).fold(0.0, f64::max)
        };
        let widths: Vec<f64> = (0..columns).map(column_width).collect();
        let (mut entries, mut top) = (Vec::new(), PADDING);
        for (texts, row) in texts.chunks(columns).zip(wrapped.chunks(columns)) {
            let height = LEADING * row.iter().map(Vec::len).max().unwrap_or(1) as f64;
            let mut left = PADDING;
            for (((key, _), lines), width) in texts.iter().zip(row).zip(&widths) {
                let rect = Rect::new((left, top), *width, height);
                entries.push(Entry { key: *key, lines: lines.clone(), rect });
                left += width + COLUMN_GAP;
            }
            top += height;
        }
        let width = widths.iter().sum::<f64>() + COLUMN_GAP * (columns - 1) as f64 + 2.0 * PADDING;
        let rect = Rect::new((0.0, 0.0), width, top + PADDING);
        Self { rect, entries, columns, is_inside: true }
    }

    /// Its place when it is these shares of the way across and down `room`.
    fn rect_within(&self, room: Rect, (across, down): (f64, f64)) -> Rect {
        let (width, height) = (self.rect.width(), self.rect.height());
        let left = room.left + across * (room.width() - width);
        let top = room.top + down * (room.height() - height);
        Rect::new((left, top), width, height)
    }

    fn within(&self, room: Rect, shares: (f64, f64)) -> Self {
        Self { rect: self.rect_within(room, shares), ..self.clone() }
    }

    /// The first of `shapes` that touches no obstacle: in a corner, or else along a side.
    fn clear_of(obstacles: &[[Spot; 2]], shapes: &[Self], room: Rect) -> Option<Self> {
        let corners = vec![(0.0, 1.0), (1.0, 0.0), (0.0, 0.0), (1.0, 1.0)];
        let heights = (1..40).rev().map(|step| f64::from(step) / 40.0);
        let sides = heights.flat_map(|down| [(0.0, down), (1.0, down)]);
        [corners, sides.chain([(0.5, 1.0), (0.5, 0.0)]).collect()].iter().find_map(|places| {
            shapes.iter().find_map(|legend| {
                let is_clear = |shares: &&(f64, f64)| {
                    let rect = legend.rect_within(room, **shares).grown(MARKER_REACH);
                    obstacles.iter().all(|segment| rect.cut(*segment).is_none())
                };
                places.iter().find(is_clear).map(|shares| legend.within(room, *shares))
            })
        })
    }

    /// In as few rows as fit, centred under the frame as far as the page allows.
    fn below(layout: &Layout, texts: &[(Key, Text)], em: f64) -> Self {
        let width = layout.width - 2.0 * EDGE;
        let shapes =
            (1..=texts.len().min(8)).map(|columns| Self::arranged(texts, columns, width, em));
        let legend = shapes
            .filter(|legend| legend.columns == 1 || legend.rect.width() <= width)
            .min_by_key(|legend| legend.rect.height() as usize)
            .expect("one column always fits");
        let centred = (layout.frame.left + layout.frame.right - legend.rect.width()) / 2.0;
        let left = centred.min(layout.width - EDGE - legend.rect.width()).max(EDGE);
        let rect = Rect::new((left, layout.height), legend.rect.width(), legend.rect.height());
        Self { rect, is_inside: false, ..legend }
    }
}

/// The legend's entries, in order.
fn texts(layout: &Layout) -> Vec<(Key, Text)> {
    let (figure, is_on_screen) = (layout.figure, layout.medium == Medium::Screen);
    let listed = figure.content.series.iter().enumerate();
    let listed = listed.filter(|(_, series)| !series.is_hidden || is_on_screen);
    let mut texts: Vec<_> =
        listed.map(|(at, series)| (Key::Series(at), Text::new(&series.legend))).collect();
    if figure.shown().any(|(_, series)| !layout.theory_line(series).is_empty()) {
        let line = if figure.bars.is_some() { "line" } else { "solid" };
        texts.push((Key::Theory, Text::new(&format!("{line}: closed form"))));
    }
    let mut marks = figure.shown().flat_map(|(_, series)| &series.marks);
    if marks.any(|mark| mark.is_bound && layout.shows(mark)) {
        let unseen = if figure.y.field == "outage" { "outage" } else { "errors" };
        texts.push((Key::Bound, Text::new(&format!("upper bound: no {unseen} seen"))));
    }
    texts
}
