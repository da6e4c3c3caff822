//! An axis: its scale and limits, fitted to the data where the user leaves them open, and its ticks.

use libm::{exp10, log10};

use super::options::{AxisOptions, Scale};
use super::text::Text;
use crate::spec::fields::{Read, SpecError};

/// The share of the x axis that is left free at each end, so that markers clear the frame.
const MARGIN: f64 = 0.03;

/// Rounding must not push a value that is on a tick or a limit past it.
const SLACK: f64 = 1e-9;

/// The relative error that single precision may leave in a measured value.
const ROUNDING: f64 = 5e-5;

/// What an axis measures.
#[derive(Clone, Debug, Default)]
pub struct Quantity {
    pub field: String,
    /// It may hold maths.
    pub title: String,
    /// `None` leaves the choice to the values.
    pub scale: Option<Scale>,
}

#[derive(Default)]
pub struct Axis {
    pub field: String,
    pub title: Text,
    pub scale: Scale,
    pub limits: (f64, f64),
    /// On a log x axis that has a point at 0: the value at which it is drawn, left of a break.
    pub zero: Option<f64>,
    /// The values, if all are whole numbers that count something.
    counts: Vec<f64>,
}

/// The grid.
#[derive(Default)]
pub struct Ticks {
    pub major: Vec<(f64, Text)>,
    pub minor: Vec<f64>,
}

impl Axis {
    /// The x axis for `values`.
    pub fn across(quantity: &Quantity, mut values: Vec<f64>, options: &AxisOptions) -> Read<Self> {
        values.sort_by(f64::total_cmp);
        values.dedup();
        let can_be_log = options.limits.iter().flatten().all(|limit| *limit > 0.0);
        let natural = if can_be_log && call_for_log(&values) { Scale::Log } else { Scale::Linear };
        let mut axis = Self::unfitted("x", quantity, natural, &values, options)?;
        if values.iter().all(|value| value.fract() == 0.0) && !axis.field.ends_with("_db") {
            axis.counts.clone_from(&values);
        }
        let (mut least, most) = axis.extent(&values);
        if axis.scale == Scale::Log && values.first() == Some(&0.0) && options.limits[0].is_none() {
            least -= (0.18 * (most - least)).max(0.2);
            axis.zero = Some(exp10(least));
        }
        let margin = match most - least {
            0.0 if least.fract() == 0.0 && least != 0.0 || axis.scale == Scale::Log => 1.0,
            0.0 if least == 0.0 => 1.0,
            0.0 => least.abs() / 4.0,
            span => span * MARGIN,
        };
        Ok(axis.limited((least - margin, most + margin), options))
    }

    /// The x axis of bars at 1 to `count`. Its ticks are not drawn.
    pub fn of_bars(count: usize, title: &str) -> Self {
        // A lone bar should not fill the frame.
        let margin = if count < 2 { 1.5 } else { 0.7 };
        let limits = (1.0 - margin, count.max(1) as f64 + margin);
        Self { title: Text::new(title), limits, ..Self::default() }
    }

    /// The y axis for `values`, which ends on round numbers.
    pub fn upward(quantity: &Quantity, values: &[f64], options: &AxisOptions) -> Read<Self> {
        let (least, most) = extent(values.iter().copied()).unwrap_or_default();
        let natural = if least > 0.0 && most > 30.0 * least { Scale::Log } else { Scale::Linear };
        let axis = Self::unfitted("y", quantity, natural, values, options)?;
        let (least, most) = axis.extent(values);
        let fitted = match axis.scale {
            Scale::Log => {
                // A whole decade, unless most of it would be empty.
                let (floor, ceiling) = ((least + SLACK).floor(), (most - SLACK).ceil());
                let bottom = if least - floor > 0.8 { floor + log10(5.0) } else { floor };
                let top = if ceiling - most > 0.8 { ceiling - log10(5.0) } else { ceiling };
                if top - bottom < 1.0 { (floor, ceiling.max(floor + 1.0)) } else { (bottom, top) }
            }
            Scale::Linear => {
                // Values that differ by no more than the kernels' rounding are one value.
                let is_level = most - least <= ROUNDING * most.abs();
                let least =
                    if least >= 0.0 && (is_level || least < 0.25 * most) { 0.0 } else { least };
                let span = Some(most - least).filter(|span| *span > ROUNDING * most.abs());
                let span = span.unwrap_or(if most == 0.0 { 1.0 } else { most.abs() });
                let step = round_step(span / 8.0);
                // A value on the frame is hard to see, but 0 and 1 are ends in their own right.
                let is_end = |value: f64| {
                    value.abs() < 1e-6 * span || (value - 1.0).abs() < ROUNDING * span.min(1.0)
                };
                let room = |value: f64| if is_end(value) { -1e-3 } else { 0.1 };
                let bottom = (least / step - room(least)).floor() * step;
                let top = (most / step + room(most)).ceil() * step;
                (if least >= 0.0 { bottom.max(0.0) } else { bottom }, top.max(bottom + step))
            }
        };
        Ok(axis.limited(fitted, options))
    }

    fn unfitted(
        name: &str,
        quantity: &Quantity,
        natural: Scale,
        values: &[f64],
        options: &AxisOptions,
    ) -> Read<Self> {
        let is_all_zero = !values.is_empty() && values.iter().all(|value| *value == 0.0);
        let usual = quantity.scale.filter(|_| !is_all_zero).unwrap_or(natural);
        let scale = options.scale.unwrap_or(usual);
        if scale == Scale::Log {
            if let Some(value) = values.iter().find(|value| **value < 0.0) {
                let complaint = format!("is log, but {} is {value} at a point", quantity.field);
                return Err(SpecError::new(format!("{name}scale"), complaint));
            }
            if let Some(limit) = options.limits.iter().flatten().find(|limit| **limit < 1e-300) {
                let allowed = format!("numbers above 0, unless {name}scale is linear");
                let complaint = format!("holds {limit}; allowed: {allowed}");
                return Err(SpecError::new(format!("{name}lim"), complaint));
            }
        }
        let title = Text::new(options.title.as_ref().unwrap_or(&quantity.title));
        Ok(Self { field: quantity.field.clone(), title, scale, ..Self::default() })
    }

    /// The least and greatest of `values` that have a place, as positions.
    fn extent(&self, values: &[f64]) -> (f64, f64) {
        let positions = values.iter().map(|value| self.position(*value));
        let empty = if self.scale == Scale::Log { (-4.0, 0.0) } else { (0.0, 1.0) };
        extent(positions.filter(|position| position.is_finite())).unwrap_or(empty)
    }

    /// With the user's limits, and the positions `fitted` for those not given.
    fn limited(mut self, fitted: (f64, f64), options: &AxisOptions) -> Self {
        let span = (fitted.1 - fitted.0).max(1e-6 * fitted.0.abs());
        let [low, high] = options.limits;
        let beyond = |given: f64, direction: f64| {
            let position = self.position(given);
            self.value(position + direction * span.max(1e-6 * position.abs()))
        };
        let (bottom, top) = (self.value(fitted.0), self.value(fitted.0 + span));
        self.limits = match (low, high) {
            (Some(low), None) if low >= top => (low, beyond(low, 1.0)),
            (None, Some(high)) if high <= bottom => (beyond(high, -1.0), high),
            _ => (low.unwrap_or(bottom), high.unwrap_or(top)),
        };
        self
    }

    /// `value` on a scale that is even along the axis.
    fn position(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Linear => value,
            Scale::Log => log10(self.drawn(value)),
        }
    }

    fn value(&self, position: f64) -> f64 {
        tidy(if self.scale == Scale::Log { exp10(position.max(-307.0)) } else { position })
    }

    /// Where `value` is drawn, which is at itself unless it is the 0 of a log axis.
    pub fn drawn(&self, value: f64) -> f64 {
        self.zero.filter(|_| value == 0.0).unwrap_or(value)
    }

    /// How far along `value` lies, from 0 to 1 within the limits. It is always finite.
    pub fn share(&self, value: f64) -> f64 {
        let (low, high) = (self.position(self.limits.0), self.position(self.limits.1));
        let share = (self.position(value) - low) / (high - low);
        if share.is_nan() { -1e9 } else { share.clamp(-1e9, 1e9) }
    }

    /// The value that lies `share` of the way along.
    pub fn at(&self, share: f64) -> f64 {
        let (low, high) = (self.position(self.limits.0), self.position(self.limits.1));
        self.value(low + share * (high - low))
    }

    pub fn holds(&self, value: f64) -> bool {
        (-SLACK..=1.0 + SLACK).contains(&self.share(value))
    }

    /// The share at which the axis is broken, between 0 and the rest.
    pub fn break_share(&self) -> Option<f64> {
        self.zero.map(|zero| self.share(zero) + 0.07)
    }

    /// Round values, about `most` of them at most.
    pub fn ticks(&self, most: usize) -> Ticks {
        let mut ticks = match self.scale {
            Scale::Linear => self.even_ticks(most),
            Scale::Log if (2..=most).contains(&self.counts.len()) => {
                labelled(self.counts.iter().copied().filter(|count| self.holds(*count)), number)
            }
            Scale::Log => self.log_ticks(most),
        };
        if let Some(edge) = self.break_share() {
            ticks.minor.retain(|value| self.share(*value) > edge);
            ticks.major.retain(|(value, _)| self.share(*value) > edge);
            ticks.major.insert(0, (0.0, Text::new("0")));
        }
        ticks
    }

    fn even_ticks(&self, most: usize) -> Ticks {
        let (low, high) = self.limits;
        let least_step = if self.counts.is_empty() || high - low < 1.0 { 0.0 } else { 1.0 };
        let step = round_step(((high - low) / most as f64).max(least_step));
        let (first, last) = ((low / step - 1e-6).ceil(), (high / step + 1e-6).floor());
        // 3.0 beside 3.5 lines up, where 3 would not.
        let decimals = (-log10(step) - SLACK).ceil();
        let has_decimals = (1.0..=4.0).contains(&decimals) && high.abs() < 1e6;
        let label = |value: f64| match has_decimals && value != 0.0 {
            true => format!("{value:.*}", decimals as usize),
            false => number(value),
        };
        labelled((first as i64..=last as i64).map(|at| tidy(at as f64 * step)), label)
    }

    fn log_ticks(&self, most: usize) -> Ticks {
        let (first, last) = (log10(self.limits.0).floor() as i32, log10(self.limits.1) as i32 + 1);
        let multiples = |of: &[i32], stride: i32| -> Vec<f64> {
            let decades = (first..=last).filter(|decade| decade % stride == 0);
            let values = decades.flat_map(|decade| of.iter().map(move |m| format!("{m}e{decade}")));
            let start = self.break_share().unwrap_or(-1.0);
            let is_shown = |value: &f64| self.holds(*value) && self.share(*value) > start;
            values.filter_map(|value| value.parse().ok()).filter(is_shown).collect()
        };
        let (decades, finer) = (multiples(&[1], 1), multiples(&[1, 2, 5], 1));
        let stride = decades.len().div_ceil(most).max(1) as i32;
        let mut ticks = match () {
            () if decades.len() >= 3 || finer.len() > most && decades.len() == 2 => {
                labelled(multiples(&[1], stride).into_iter(), power)
            }
            () if finer.len() >= 3 => {
                labelled(finer.into_iter(), if self.limits.1 > 2e-3 { number } else { power })
            }
            () => return self.even_ticks(most.min(5)),
        };
        if decades.len() <= 10 {
            ticks.minor = multiples(&[2, 3, 4, 5, 6, 7, 8, 9], 1);
        }
        ticks
    }
}

fn labelled(values: impl Iterator<Item = f64>, label: impl Fn(f64) -> String) -> Ticks {
    let major = values.map(|value| (value, Text::new(&format!("${}$", label(value))))).collect();
    Ticks { major, minor: Vec::new() }
}

/// Whether sorted `values` crowd together on a linear axis, and spread out on a log one.
fn call_for_log(values: &[f64]) -> bool {
    let least_gap = |positions: &[f64]| {
        let gaps = positions.array_windows().map(|[a, b]| b - a);
        gaps.fold(f64::INFINITY, f64::min) / (positions[positions.len() - 1] - positions[0])
    };
    let logs: Vec<f64> = values.iter().filter(|value| **value > 0.0).map(|v| log10(*v)).collect();
    if logs.len() < 3 || values[0] < 0.0 {
        return false;
    }
    // A point at 0 costs a break in the axis, which only real crowding is worth.
    let crowded = if values[0] == 0.0 { 0.015 } else { 0.1 };
    least_gap(values) < crowded && least_gap(&logs) > 2.0 * least_gap(values)
}

/// The least and greatest of `values`.
pub fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// The least of 1, 2 and 5 times a power of ten that reaches `rough`.
fn round_step(rough: f64) -> f64 {
    let decade = exp10(log10(rough).floor());
    let steps = [1.0, 2.0, 5.0].map(|multiple| multiple * decade);
    steps.into_iter().find(|step| *step >= rough * (1.0 - SLACK)).unwrap_or(10.0 * decade)
}

/// `value` without the last digits, where rounding errors lie.
fn tidy(value: f64) -> f64 {
    format!("{value:.12e}").parse().unwrap_or(value) + 0.0
}

/// `value` as maths.
pub fn number(value: f64) -> String {
    let is_plain = value == 0.0 || (1e-4..1e6).contains(&value.abs());
    if is_plain { tidy(value).to_string() } else { power(value) }
}

fn power(value: f64) -> String {
    let text = format!("{:e}", tidy(value));
    match text.split_once('e') {
        Some(("1", exponent)) => format!("10^{{{exponent}}}"),
        Some((digits, exponent)) => format!(r"{digits}\times10^{{{exponent}}}"),
        None => text,
    }
}
