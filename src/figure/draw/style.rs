//! How each series looks. Markers and dashes tell them apart without colour.

use super::geometry::Spot;
use super::scene::{Paint, Pen, Step, lines, polygon};
use crate::figure::Figure;
use crate::figure::look::{Colour, IN_TURN, MARKERS, Marker};

/// Blank paper round the whole.
pub const EDGE: f64 = 1.5;

/// No marker reaches further from its centre, in points.
pub const MARKER_REACH: f64 = 3.2;

/// The length of the arrow under an upper bound.
pub const ARROW: f64 = 7.0;

/// Half the width of the cap on an interval.
pub const CAP: f64 = 1.6;

pub const THEORY_WIDTH: f64 = 0.8;
pub const MARKER_WIDTH: f64 = 0.7;
pub const INTERVAL_WIDTH: f64 = 0.5;
const LINE_WIDTH: f64 = 0.9;

/// No dash is as long as half a legend's sample, where it would look solid.
const DASHES: [&[f64]; 5] = [&[], &[4.6, 1.8], &[5.0, 1.5, 1.0, 1.5], &[1.0, 1.4], &[2.4, 1.5]];

impl Marker {
    /// Its outline round `(x, y)`. It is not filled, so that curves that coincide all show.
    pub fn at(self, (x, y): Spot) -> Vec<Step> {
        let moved = |spots: &[Spot]| spots.iter().map(|(a, b)| (x + a, y + b)).collect::<Vec<_>>();
        let turned = |spot: Spot, turns: u8| (0..turns).fold(spot, |(a, b), _| (b, -a));
        let all_round = |spot: Spot| moved(&[0, 1, 2, 3].map(|turns| turned(spot, turns)));
        match self {
            Self::Circle => {
                // A cubic with handles of 0.5523 radii is a quarter of a circle.
                let (radius, handle) = (2.1, 2.1 * 0.5523);
                let quarter = |turns| {
                    let spots = [(radius, -handle), (handle, -radius), (0.0, -radius)];
                    Step::Cubic(spots.map(|spot| turned(spot, turns)).map(|(a, b)| (x + a, y + b)))
                };
                let start = Step::Move((x + radius, y));
                [start].into_iter().chain((0..4).map(quarter)).chain([Step::Close]).collect()
            }
            // It has no length, and only says where the point is.
            Self::None => lines([[(x, y); 2]]),
            Self::Square => polygon(&all_round((1.85, 1.85))),
            Self::Diamond => polygon(&moved(&[(0.0, -2.8), (2.1, 0.0), (0.0, 2.8), (-2.1, 0.0)])),
            Self::Triangle(turns) => {
                let corners = [(0.0, -2.7), (2.34, 1.35), (-2.34, 1.35)];
                polygon(&moved(&corners.map(|corner| turned(corner, turns))))
            }
            Self::Cross | Self::Plus => {
                let ends =
                    all_round(if matches!(self, Self::Plus) { (2.7, 0.0) } else { (2.0, 2.0) });
                lines([[ends[0], ends[2]], [ends[1], ends[3]]])
            }
        }
    }
}

/// An arrow of `length` down from a bar: the value is somewhere below.
pub fn bound((x, y): Spot, length: f64) -> Vec<Step> {
    let tip = y + length;
    let head = (tip - 2.2).max(y);
    lines([
        &[(x - 2.2, y), (x + 2.2, y)][..],
        &[(x, y), (x, tip)],
        &[(x - 1.6, head), (x, tip), (x + 1.6, head)],
    ])
}

/// What was `chosen` for this curve, or else the one of `all` whose turn the series at `position` has.
/// If another curve has taken that, the series gets the one that the other left.
fn chosen_or_in_turn<T: Copy + PartialEq>(
    chosen: &[Option<T>],
    (curve, position): (usize, usize),
    all: impl Iterator<Item = T>,
) -> T {
    let all: Vec<T> = all.collect();
    let in_turn = |at: usize| all[at % all.len()];
    let taker = |look: T| chosen.iter().position(|one| *one == Some(look));
    let offers = std::iter::successors(Some(in_turn(position)), |look| taker(*look).map(in_turn));
    let automatic = offers.take(all.len()).last().unwrap_or(in_turn(position));
    chosen.get(curve).copied().flatten().unwrap_or(automatic)
}

#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub colour: Colour,
    pub marker: Marker,
    /// Of the line through the markers, be it the closed form.
    pub line: Pen,
}

impl Style {
    /// The style of the series at `position`. Where there are closed forms, only they are solid.
    pub fn of(figure: &Figure, position: usize) -> Self {
        let (options, series) = (&figure.options, &figure.content.series);
        let curve = series[position].position;
        let colours = (0..IN_TURN).map(Colour::Named);
        let colour = chosen_or_in_turn(&options.colours, (curve, position), colours);
        // There is one more than of the colours, so that a pair repeats only after 72 series.
        let markers = MARKERS[..=IN_TURN].iter().map(|(marker, ..)| *marker);
        let marker = chosen_or_in_turn(&options.markers, (curve, position), markers);
        let paint = Paint::Series(colour);
        let has_theory = series.iter().any(|series| !series.theory.is_empty());
        let dashes = &DASHES[usize::from(has_theory)..];
        let dashed_before = series[..position].iter().filter(|one| !one.follows_theory());
        let dashes = dashes[dashed_before.count() % dashes.len()];
        let line = match series[position].follows_theory() {
            true => Pen::solid(paint, THEORY_WIDTH),
            false => Pen { paint, width: LINE_WIDTH, dashes },
        };
        Self { colour, marker, line }
    }

    pub fn pen(&self, width: f64) -> Pen {
        Pen::solid(self.line.paint, width)
    }
}
