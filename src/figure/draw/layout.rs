//! Where the frame, the ticks and the data go.

use super::geometry::{Rect, Spot};
use super::style::{ARROW, EDGE, MARKER_REACH};
use crate::figure::Figure;
use crate::figure::axis::Ticks;
use crate::figure::content::{Mark, Series};
use crate::figure::font::CAP_HEIGHT;
use crate::figure::look::Marker;
use crate::figure::text::Text;

pub const POINTS_AN_INCH: f64 = 72.0;

/// Sizes of type, in points.
pub const TICK_SIZE: f64 = 8.5;
pub const TITLE_SIZE: f64 = 9.0;
pub const TITLE_LEADING: f64 = 10.5;

/// From the frame to a tick's label: more than a marker on the frame reaches.
pub const TICK_GAP: f64 = MARKER_REACH + 1.0;

/// Above the frame, for half a label with its exponent.
const HEADROOM: f64 = 6.5;

/// The size of the value over a bar.
pub const VALUE_SIZE: f64 = 8.0;

/// The share of its place that a bar fills.
const BAR_WIDTH: f64 = 0.68;

/// What the layout is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Medium {
    Print,
    /// A page, where a hidden series keeps an entry by which to show it again.
    Screen,
    /// A document that sets the text in its own font.
    Tex,
}

impl Medium {
    /// How much wider than the built-in font its text may be. Computer Modern is a quarter wider.
    pub fn stretch(self) -> f64 {
        if self == Self::Tex { 1.25 } else { 1.0 }
    }
}

pub struct Layout<'a> {
    pub figure: &'a Figure,
    pub width: f64,
    /// Without a legend that goes below.
    pub height: f64,
    pub frame: Rect,
    pub x_ticks: Ticks,
    pub y_ticks: Ticks,
    /// The axes' titles, in lines.
    pub x_title: Vec<Text>,
    pub y_title: Vec<Text>,
    pub medium: Medium,
}

impl<'a> Layout<'a> {
    pub fn new(figure: &'a Figure, medium: Medium) -> Self {
        let width = figure.options.width_in * POINTS_AN_INCH;
        let height = figure.options.height_in * POINTS_AN_INCH;
        let (tick_em, title_em) = (TICK_SIZE * medium.stretch(), TITLE_SIZE * medium.stretch());
        let lines = |title: &Text, room: f64| title.wrapped(room / title_em);

        let x_title = lines(&figure.x.title, 0.8 * width);
        let below = x_tick_height(figure) + 3.5 + x_title.len() as f64 * TITLE_LEADING;
        let rise = (height - HEADROOM - below - EDGE).max(0.4 * height);
        let y_title = lines(&figure.y.title, rise + 2.0 * HEADROOM);
        let y_ticks = figure.y.ticks((rise / 15.0).clamp(3.0, 12.0) as usize);
        let beside = y_title.len() as f64 * TITLE_LEADING + 2.0 + widest(&y_ticks) * tick_em;
        let left = (EDGE + overshoot(&y_title) + beside + TICK_GAP).min(0.6 * width);

        let run = width - left - EDGE - MARKER_REACH;
        let are_apart = |ticks: &Ticks| {
            ticks.major.array_windows().all(|[a, b]| {
                let room = (figure.x.share(b.0) - figure.x.share(a.0)) * run;
                room >= (a.1.width() + b.1.width()) / 2.0 * tick_em + 10.0
            })
        };
        let mut fewer = (2..=12).rev().map(|most| figure.x.ticks(most));
        let x_ticks = match figure.bars {
            Some(_) => Ticks::default(),
            None => fewer.find(are_apart).unwrap_or_else(|| figure.x.ticks(1)),
        };
        let overhang = x_ticks.major.last().map_or(0.0, |(value, label)| {
            label.width() * tick_em / 2.0 - (1.0 - figure.x.share(*value)) * run
        });
        let frame = Rect::new((left, HEADROOM), run - (overhang - MARKER_REACH).max(0.0), rise);

        let height = frame.bottom + below + EDGE;
        Self { figure, width, height, frame, x_ticks, y_ticks, x_title, y_title, medium }
    }

    pub fn across(&self, x: f64) -> f64 {
        self.frame.left + self.figure.x.share(x) * self.frame.width()
    }

    pub fn down(&self, y: f64) -> f64 {
        self.frame.bottom - self.figure.y.share(y) * self.frame.height()
    }

    pub fn spot(&self, (x, y): (f64, f64)) -> Spot {
        (self.across(x), self.down(y))
    }

    /// What the frame shows of the line through `values`.
    fn line(&self, values: impl Iterator<Item = (f64, f64)>) -> Vec<Vec<Spot>> {
        self.frame.grown(1e-6).clip(&values.map(|value| self.spot(value)).collect::<Vec<_>>())
    }

    /// The line that joins the markers, unless the closed form does.
    pub fn joining_line(&self, series: &Series) -> Vec<Vec<Spot>> {
        let marks = series.measured().filter(|_| !series.follows_theory());
        self.line(marks.map(|mark| (mark.x, mark.y)))
    }

    /// The closed form. At a single point it is a dash.
    pub fn theory_line(&self, series: &Series) -> Vec<Vec<Spot>> {
        match series.theory[..] {
            [only] => {
                let (x, y) = self.spot(only);
                let is_bar = self.figure.bars.is_some();
                let reach = if is_bar { 0.45 * self.place_width() } else { 2.0 * MARKER_REACH };
                self.frame.clip(&[(x - reach, y), (x + reach, y)])
            }
            _ => self.line(series.theory.iter().copied()),
        }
    }

    pub fn shows(&self, mark: &Mark) -> bool {
        self.figure.x.holds(mark.x) && self.figure.y.holds(mark.height())
    }

    /// The top and bottom of the mark's interval, unless it would only blot the marker.
    pub fn interval(&self, mark: &Mark) -> Option<[Spot; 2]> {
        let is_wanted = self.figure.options.has_intervals && !mark.is_bound && self.shows(mark);
        let (low, high) = mark.interval.filter(|_| is_wanted)?;
        let ends = [self.spot((mark.x, high)), self.spot((mark.x, low))];
        // Without a marker to stand for it, even a short interval is drawn.
        let is_bare =
            self.figure.bars.is_some() || self.figure.options.markers.contains(&Some(Marker::None));
        (is_bare || ends[1].1 - ends[0].1 > 1.5 * MARKER_REACH).then_some(ends)
    }

    /// The length of the arrow under a bound, which stops at the frame.
    pub fn arrow(&self, mark: &Mark) -> f64 {
        ARROW.min(self.frame.bottom - self.down(mark.height()))
    }

    /// From one bar to the next.
    fn place_width(&self) -> f64 {
        self.across(2.0) - self.across(1.0)
    }

    /// What the frame shows of the bar of `series`. An upper bound has none.
    pub fn bar(&self, series: &Series) -> Option<Rect> {
        let mark = self.figure.bars.as_ref().and(series.measured().next())?;
        let ((x, y), width) = (self.spot((mark.x, mark.y)), BAR_WIDTH * self.place_width());
        let top = y.max(self.frame.top);
        (top <= self.frame.bottom)
            .then(|| Rect::new((x - width / 2.0, top), width, self.frame.bottom - top))
    }

    /// The value over the bar of `series` and the middle of its baseline, if the bars leave room for values.
    pub fn bar_value(&self, series: &Series) -> Option<(Text, Spot)> {
        let mark =
            self.bar(series).and(series.measured().next()).filter(|mark| self.shows(mark))?;
        let fits = |mark: &Mark| {
            value_text(mark).width() * VALUE_SIZE * self.medium.stretch() < self.place_width()
        };
        let (x, y) = self.spot((mark.x, mark.y));
        let baseline = self.interval(mark).map_or(y, |[top, _]| top.1).min(y - MARKER_REACH) - 2.0;
        let has_room = self.figure.shown().flat_map(|(_, one)| one.measured()).all(fits);
        (has_room && baseline - VALUE_SIZE > 0.0).then(|| (value_text(mark), (x, baseline)))
    }

    /// Every stroke of data, for the legend to avoid. A marker is a segment of no length.
    pub fn obstacles(&self) -> Vec<[Spot; 2]> {
        let mut segments = Vec::new();
        for (_, series) in self.figure.shown() {
            for line in [self.joining_line(series), self.theory_line(series)].concat() {
                segments.extend(line.array_windows::<2>());
            }
            if let Some(Rect { left, top, right, bottom }) = self.bar(series) {
                // Lines across the bar and its value, nearer together than any legend is high.
                let height = |step: i32| top - 2.0 * VALUE_SIZE + f64::from(step) * VALUE_SIZE;
                let heights = (0..).map(height).take_while(|y| *y < bottom);
                segments.extend(heights.map(|y| [(left, y), (right, y)]));
            }
            for mark in series.marks.iter().filter(|mark| self.shows(mark)) {
                let (x, y) = self.spot((mark.x, mark.height()));
                let end = if mark.is_bound { y + ARROW } else { y };
                segments.push(self.interval(mark).unwrap_or([(x, y), (x, end)]));
            }
        }
        segments
    }
}

/// From the frame to the foot of the x axis's labels. Bars have none.
pub fn x_tick_height(figure: &Figure) -> f64 {
    if figure.bars.is_some() { 0.0 } else { TICK_GAP + CAP_HEIGHT * TICK_SIZE }
}

/// Three digits, or two before a power of ten.
fn value_text(&Mark { y, .. }: &Mark) -> Text {
    Text::new(&match y {
        0.0 => "0".into(),
        0.01..1e5 => format!("{y:.*}", (2.0 - libm::log10(y).floor()).max(0.0) as usize),
        _ => format!("${}}}$", format!("{y:.1e}").replace('e', r"{\times}10^{")),
    })
}

/// How far the accents of a title's first line reach above its letters, in points.
pub fn overshoot(title: &[Text]) -> f64 {
    let spots = title.iter().take(1).flat_map(Text::accents).flatten();
    spots.map(|(_, above)| (above - 0.75) * TITLE_SIZE).fold(0.0, f64::max)
}

/// The width of the widest label, in ems.
pub fn widest(ticks: &Ticks) -> f64 {
    ticks.major.iter().map(|(_, label)| label.width()).fold(0.0, f64::max)
}
