//! A figure for a page: its SVG, and the numbers behind it.

use serde_json::{Value, json};

use super::Format;
use crate::figure::Figure;
use crate::figure::axis::{Axis, Quantity};
use crate::figure::content::{Mark, Series};
use crate::figure::draw::style::Style;
use crate::figure::text::Text;

pub fn write(figure: &Figure, svg: &str) -> Vec<u8> {
    let choice = |quantity: &Quantity| json!({"field": quantity.field, "title": Text::new(&quantity.title).plain()});
    let [x, y] = figure.choices.each_ref().map(|all| all.iter().map(choice).collect::<Value>());
    let series =
        figure.series.iter().enumerate().map(|(at, one)| series(one, Style::of(figure, at)));
    let whole = json!({
        "title": figure.title,
        "x": axis(&figure.x),
        "y": axis(&figure.y),
        "choices": {"x": x, "y": y},
        "series": series.collect::<Value>(),
        "crossings": figure.crossings,
        "warnings": figure.warnings(Format::Json),
        "notes": figure.notes,
        "svg": svg,
    });
    format!("{whole}\n").into_bytes()
}

fn axis(Axis { field, title, scale, limits, .. }: &Axis) -> Value {
    json!({"field": field, "title": title.plain(), "scale": scale, "limits": limits})
}

fn series(series: &Series, style: Style) -> Value {
    let point = |Mark { x, y, interval, point, is_bound }: &Mark| {
        let (low, high) = interval.unzip();
        json!({"x": x, "y": y, "low": low, "high": high, "bound": is_bound, "point": point})
    };
    json!({
        "position": series.position,
    "job": series.job,
        "curve": series.curve,
        "label": series.label,
        "legend": Text::new(&series.legend).plain(),
        "source": series.legend,
        "hidden": series.is_hidden,
        "colour": style.colour,
        "points": series.marks.iter().map(point).collect::<Value>(),
        "theory": series.theory,
    })
}
