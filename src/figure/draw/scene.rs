//! A figure as shapes and lettering at fixed places, which SVG, PDF and PNG only have to copy.

use super::geometry::Spot;
use crate::figure::look::Colour;
use crate::figure::text::Text;

/// How much of its colour a tint has. The rest is paper.
pub const TINT: f64 = 0.3;

/// A colour by its part in the figure, so that a page can give it another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Paint {
    Paper,
    Ink,
    Muted,
    Grid,
    Faint,
    Series(Colour),
    Tint(Colour),
}

impl Paint {
    pub fn rgb(self) -> [u8; 3] {
        let [_, rgb @ ..] = u32::to_be_bytes(match self {
            Self::Paper => 0xffffff,
            Self::Ink => 0x000000,
            Self::Muted => 0x777777,
            Self::Grid => 0xcfcfcf,
            Self::Faint => 0xededed,
            Self::Series(colour) | Self::Tint(colour) => colour.rgb(),
        });
        let tinted = |part: u8| 255 - (TINT * f64::from(255 - part)) as u8;
        if matches!(self, Self::Tint(_)) { rgb.map(tinted) } else { rgb }
    }

    pub fn hexadecimal(self) -> String {
        self.rgb().map(|part| format!("{part:02x}")).concat()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Pen {
    pub paint: Paint,
    pub width: f64,
    /// Lengths on and off. Empty for a solid line.
    pub dashes: &'static [f64],
}

impl Pen {
    pub const fn solid(paint: Paint, width: f64) -> Self {
        Self { paint, width, dashes: &[] }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Move(Spot),
    Line(Spot),
    Cubic([Spot; 3]),
    Close,
}

/// Open lines, each through its spots.
pub fn lines<L: AsRef<[Spot]>>(lines: impl IntoIterator<Item = L>) -> Vec<Step> {
    let mut steps = Vec::new();
    for line in lines {
        let mut spots = line.as_ref().iter().copied();
        steps.extend(spots.next().map(Step::Move).into_iter().chain(spots.map(Step::Line)));
    }
    steps
}

pub fn polygon(corners: &[Spot]) -> Vec<Step> {
    [lines([corners]), vec![Step::Close]].concat()
}

/// What a page needs to tell an item from the rest.
#[derive(Clone, Debug, Default)]
pub struct Tag {
    pub class: &'static str,
    pub data: Vec<(&'static str, f64)>,
}

/// With neither pen nor fill, it only catches the pointer.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub steps: Vec<Step>,
    pub pen: Option<Pen>,
    pub fill: Option<Paint>,
    pub tag: Tag,
}

#[derive(Clone, Debug)]
pub struct Lettering {
    pub text: Text,
    /// Where its baseline starts.
    pub start: Spot,
    /// In points.
    pub size: f64,
    pub paint: Paint,
    /// Whether it reads from the bottom up.
    pub is_upward: bool,
}

impl Lettering {
    /// The place that is so many ems along and above its baseline.
    pub fn spot(&self, (along, above): (f64, f64)) -> Spot {
        let ((x, y), forward, up) = (self.start, along * self.size, above * self.size);
        if self.is_upward { (x - up, y - forward) } else { (x + forward, y - up) }
    }
}

#[derive(Clone, Debug)]
pub enum Item {
    Shape(Shape),
    Lettering(Lettering),
    /// Starts a group, which lasts until the next `End`.
    Group(Tag),
    End,
}

/// Items from back to front, on a page whose size is in points.
pub struct Scene {
    pub width: f64,
    pub height: f64,
    pub items: Vec<Item>,
}

impl Scene {
    pub fn stroke(&mut self, steps: Vec<Step>, pen: Pen) {
        if !steps.is_empty() {
            self.items.push(Item::Shape(Shape { steps, pen: Some(pen), ..Shape::default() }));
        }
    }

    /// Adds a shape that a page knows by its `class`.
    pub fn shape(&mut self, class: &'static str, steps: Vec<Step>, pen: Option<Pen>, fill: Paint) {
        let tag = Tag { class, data: Vec::new() };
        self.items.push(Item::Shape(Shape { steps, pen, fill: Some(fill), tag }));
    }

    pub fn write(&mut self, text: &Text, start: Spot, size: f64, paint: Paint) {
        let text = text.clone();
        self.set(Lettering { text, start, size, paint, is_upward: false });
    }

    /// Adds `lettering`, and its accents as lines.
    pub fn set(&mut self, lettering: Lettering) {
        let placed =
            |line: Vec<Spot>| Vec::from_iter(line.into_iter().map(|at| lettering.spot(at)));
        let accents = lines(lettering.text.accents().into_iter().map(placed));
        self.stroke(accents, Pen::solid(lettering.paint, lettering.size / 20.0));
        self.items.push(Item::Lettering(lettering));
    }
}
