//! What a user may say about a figure, declared once for queries, JSON and the command line.

use serde::Serialize;

use super::look::{Colour, MARKERS, Marker, PALETTE};
use super::parameter::{Allowed, Parameter};
use crate::spec::fields::{Field, Fields, Read, SpecError};

/// IEEEtran's column and text widths, in inches. They are 252 and 516 of TeX's points, which are
/// 72.27 to the inch. Here they are rounded down to a hundredth of a PDF's point, so that they fit.
const NAMED_WIDTHS: [(&str, f64); 2] = [("column", 251.05 / 72.0), ("page", 514.07 / 72.0)];
const WIDTH: (f64, f64) = (2.0, 20.0);
const HEIGHT: (f64, f64) = (1.5, 20.0);
const DPI: (usize, usize) = (30, 2400);

/// The most pixels in a PNG, which is drawn in memory.
pub const MAX_PIXELS: f64 = 25e6;

/// The most items in a list of numbers.
const MAX_ITEMS: usize = 512;

/// How an axis is graduated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Scale {
    #[default]
    Linear,
    Log,
}

/// Where the legend goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// Inside where it hides nothing, and otherwise below.
    Auto,
    None,
    Below,
    /// The shares of the way across and down the frame.
    Corner(f64, f64),
}

/// Each place by its name here, and by those that MATLAB and matplotlib use.
const PLACES: [(&[&str], Place); 7] = [
    (&["auto", "best", "inside", "true", "on", "yes", "1"], Place::Auto),
    (&["none", "false", "off", "no", "0"], Place::None),
    (&["below", "southoutside", "outside"], Place::Below),
    (&["top_left", "northwest", "upper left"], Place::Corner(0.0, 0.0)),
    (&["top_right", "northeast", "upper right"], Place::Corner(1.0, 0.0)),
    (&["bottom_left", "southwest", "lower left"], Place::Corner(0.0, 1.0)),
    (&["bottom_right", "southeast", "lower right"], Place::Corner(1.0, 1.0)),
];

/// What is asked of one axis. What is not given follows from the data.
#[derive(Clone, Debug, Default)]
pub struct AxisOptions {
    pub field: Option<String>,
    pub limits: [Option<f64>; 2],
    pub scale: Option<Scale>,
    pub title: Option<String>,
}

/// What is asked of a figure.
#[derive(Clone, Debug)]
pub struct Options {
    pub(super) x: AxisOptions,
    pub(super) y: AxisOptions,
    pub(super) width_in: f64,
    /// Without a legend that goes below.
    pub(super) height_in: f64,
    pub(super) dpi: f64,
    pub(super) legend: Place,
    pub(super) has_theory: bool,
    pub(super) has_intervals: bool,
    /// `None` leaves the choice to the curves.
    pub(super) has_bars: Option<bool>,
    /// The curves to draw first. The options below count curves in the order drawn.
    pub(super) order: Vec<usize>,
    pub(super) hide: Vec<usize>,
    /// By curve, as far as they were chosen.
    pub(super) colours: Vec<Option<Colour>>,
    pub(super) markers: Vec<Option<Marker>>,
    pub(super) targets: Vec<f64>,
}

const fn text(name: &'static str, help: &'static str) -> Parameter {
    Parameter { name, allowed: Allowed::Text, help }
}

const fn flag(name: &'static str, help: &'static str) -> Parameter {
    Parameter { name, allowed: Allowed::Flag, help }
}

const SCALES: Allowed = Allowed::Choice(&["linear", "log"]);

impl Options {
    /// The fields that [`Self::read`] reads.
    pub const PARAMETERS: &[Parameter] = &[
        text("x", "The points' field to draw across. The default is the job's own axis."),
        text("y", "The points' field to draw upward. The default is ber, or rate."),
        text("xlim", "The ends of the x axis, such as 0,20. An end that is left empty is fitted."),
        text("ylim", "The ends of the y axis, such as 1e-6,1."),
        Parameter { name: "xscale", allowed: SCALES, help: "The scale of the x axis." },
        Parameter { name: "yscale", allowed: SCALES, help: "The scale of the y axis." },
        text("xlabel", "The title of the x axis."),
        text("ylabel", "The title of the y axis."),
        text("width", "IEEEtran's column (the default) or page, or inches from 2 to 20."),
        Parameter {
            name: "height",
            allowed: Allowed::Number(HEIGHT.0, HEIGHT.1),
            help: "In inches, without a legend that goes below.",
        },
        Parameter {
            name: "dpi",
            allowed: Allowed::Count(DPI.0, DPI.1),
            help: "A PNG's pixels an inch. The default is 600.",
        },
        text(
            "legend",
            "auto (the default), none, below, top_left, top_right, bottom_left or bottom_right.",
        ),
        flag("theory", "Whether closed forms are drawn, as they are by default."),
        flag("intervals", "Whether 95% intervals are drawn, as they are by default."),
        flag(
            "bars",
            "Whether curves of one point, all at the same x, are bars. At one SNR they are by default.",
        ),
        text(
            "colours",
            "Each curve's colour in turn, such as red,,#1f77b4. An empty one is automatic.",
        ),
        text(
            "markers",
            "Each curve's marker in turn, such as square,,none. An empty one is automatic.",
        ),
        text(
            "order",
            "Curves to draw first, counting from 0, such as 2,0. Other options count them as drawn.",
        ),
        text(
            "hide",
            "Curves to leave out, counting from 0, such as 1,3. The rest keep their look.",
        ),
        text("target", "Values of y to mark with a line, such as 1e-3,1e-4."),
    ];

    /// Reads [`Self::PARAMETERS`] from `fields`, which may hold others too. Any may be text.
    pub fn read(fields: &Fields) -> Read<Self> {
        let width_in = fields.or("width", NAMED_WIDTHS[0].1, read_width)?;
        let height_in = fields.or("height", 1.45 + 0.37 * width_in, |field| {
            within(field, HEIGHT).ok_or_else(|| field.refuse("inches from 1.5 to 20"))
        })?;
        let finest = (MAX_PIXELS / (width_in * height_in)).sqrt().min(DPI.1 as f64).floor();
        let dpi = fields.or("dpi", finest.min(600.0), |field| {
            let allowed = format!("a number from {} to {finest}, at this size", DPI.0);
            within(field, (DPI.0 as f64, finest)).ok_or_else(|| field.refuse(allowed))
        })?;
        let colours = PALETTE.map(|(name, _)| name).join(", ") + ", or #RRGGBB";
        let markers = MARKERS.map(|(_, name, _)| name).join(", ");
        let position = |n: f64| (n >= 0.0 && n.fract() == 0.0).then_some(n as usize);
        Ok(Self {
            x: AxisOptions::read(fields, "x")?,
            y: AxisOptions::read(fields, "y")?,
            width_in,
            height_in,
            dpi,
            legend: fields.or("legend", Place::Auto, read_place)?,
            has_theory: fields.or("theory", true, Field::flag)?,
            has_intervals: fields.or("intervals", true, Field::flag)?,
            has_bars: fields.optional("bars", Field::flag)?,
            colours: by_curve(fields, "colours", Colour::parse, colours)?,
            markers: by_curve(fields, "markers", Marker::parse, markers)?,
            order: list(fields, "order", position, "positions of curves from 0, such as 2,0")?,
            hide: list(fields, "hide", position, "positions of curves from 0, such as 1,3")?,
            targets: list(fields, "target", Some, "values of y, such as 1e-3,1e-4")?,
        })
    }

    /// `curves` in the order to draw.
    pub(super) fn ordered<T: Clone>(&self, curves: &[T]) -> Read<Vec<T>> {
        let mut left: Vec<Option<T>> = curves.iter().cloned().map(Some).collect();
        let take = |position: &usize| {
            let last = curves.len().saturating_sub(1);
            let complaint = format!("holds {position}; allowed: 0 to {last}, each at most once");
            let curve = left.get_mut(*position).and_then(Option::take);
            curve.ok_or_else(|| SpecError::new("order", complaint))
        };
        let first: Vec<T> = self.order.iter().map(take).collect::<Read<_>>()?;
        Ok(first.into_iter().chain(left.into_iter().flatten()).collect())
    }

    /// Refuses what is asked for a curve beyond the `count` that the figure has.
    pub(super) fn check_curves(&self, count: usize) -> Read<()> {
        if let Some(position) = self.hide.iter().find(|position| **position >= count) {
            let complaint = format!("holds {position}, but the figure has {count} curves, from 0");
            return Err(SpecError::new("hide", complaint));
        }
        let last_colour = self.colours.iter().rposition(Option::is_some);
        let last_marker = self.markers.iter().rposition(Option::is_some);
        for (name, last) in [("colours", last_colour), ("markers", last_marker)] {
            if let Some(last) = last.filter(|last| *last >= count) {
                let complaint =
                    format!("has {} items, but the figure has {count} curves", last + 1);
                return Err(SpecError::new(name, complaint));
            }
        }
        Ok(())
    }
}

impl AxisOptions {
    fn read(fields: &Fields, axis: &str) -> Read<Self> {
        let scale = |field: &Field| field.choice(&[Scale::Linear, Scale::Log]);
        Ok(Self {
            field: fields.optional(axis, Field::text)?,
            limits: fields.or(&format!("{axis}lim"), [None; 2], read_limits)?,
            scale: fields.optional(&format!("{axis}scale"), scale)?,
            title: fields.optional(&format!("{axis}label"), Field::text)?,
        })
    }

    /// The field that was asked for if it is among `allowed`, or else `default`.
    pub fn field_among(&self, axis: &str, allowed: &[&str], default: &str) -> Read<String> {
        match self.field.as_deref().map(str::to_lowercase) {
            None => Ok(default.into()),
            Some(name) if allowed.contains(&name.as_str()) => Ok(name),
            Some(name) => Err(SpecError::new(axis, format!("is {name:?}")).allowing(allowed)),
        }
    }
}

/// The items of a JSON list, or of text such as `0,20`, `0:20` or `[0 20]`. Blanks are `None`.
fn numbers(field: &Field) -> Option<Vec<Option<f64>>> {
    let text = field.single().as_str().map_or_else(|| field.value.to_string(), String::from);
    let text = text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
    let words: Vec<&str> = match text.contains([',', ':']) {
        true => text.split([',', ':']).collect(),
        false => text.split_whitespace().collect(),
    };
    items(words, |word| word.parse().ok().filter(|number: &f64| number.abs() <= 1e18))
}

/// What each of `words` stands for, unless one is refused or they are too many. Blanks are `None`.
fn items<T>(words: Vec<&str>, parse: fn(&str) -> Option<T>) -> Option<Vec<Option<T>>> {
    let item = |word: &&str| match word.trim().trim_matches('"') {
        "" | "null" | "auto" => Some(None),
        word => parse(word).map(Some),
    };
    words.iter().map(item).collect::<Option<Vec<_>>>().filter(|all| all.len() <= MAX_ITEMS)
}

fn within(field: &Field, (least, most): (f64, f64)) -> Option<f64> {
    match numbers(field)?[..] {
        [Some(only)] if (least..=most).contains(&only) => Some(only),
        _ => None,
    }
}

fn list<T>(fields: &Fields, name: &str, item: fn(f64) -> Option<T>, hint: &str) -> Read<Vec<T>> {
    fields.or(name, Vec::new(), |field| {
        let items = numbers(field).and_then(|all| all.into_iter().map(|n| item(n?)).collect());
        items.ok_or_else(|| field.refuse(hint))
    })
}

/// A word or a blank for each curve, from a JSON list or from text with commas.
fn by_curve<T>(
    fields: &Fields,
    name: &str,
    parse: fn(&str) -> Option<T>,
    allowed: String,
) -> Read<Vec<Option<T>>> {
    let Some(field) = fields.get(name) else { return Ok(Vec::new()) };
    let text =
        field.value.as_str().map_or_else(|| field.value.to_string(), String::from).to_lowercase();
    let words = text.trim().trim_matches(['[', ']']).trim_end_matches(',').split(',').collect();
    items(words, parse).ok_or_else(|| field.refuse(format!("for each curve in turn, {allowed}")))
}

fn read_width(field: &Field) -> Read<f64> {
    let named = NAMED_WIDTHS.iter().find(|(name, _)| field.is(name)).map(|(_, inches)| *inches);
    let inches = named.or(within(field, WIDTH));
    inches.ok_or_else(|| field.refuse("column, page, or inches from 2 to 20"))
}

fn read_limits(field: &Field) -> Read<[Option<f64>; 2]> {
    let are_apart = |low: f64, high: f64| high - low > 1e-9 * low.abs().max(1e-280);
    match numbers(field).as_deref() {
        Some(&[low, high]) if low.zip(high).is_none_or(|(low, high)| are_apart(low, high)) => {
            Ok([low, high])
        }
        _ => Err(field.refuse("two numbers, the lower first, such as 0,20; either may be empty")),
    }
}

fn read_place(field: &Field) -> Read<Place> {
    let word = field.single().to_string();
    let is_named = |name: &&str| field.is(name) || word == *name;
    let found = PLACES.iter().find(|(names, _)| names.iter().any(is_named));
    Ok(found.ok_or_else(|| field.refuse(PLACES.map(|(names, _)| names[0]).join(", ")))?.1)
}
