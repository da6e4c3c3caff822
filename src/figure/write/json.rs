//! A figure for a page: its SVG, and the numbers behind it.

use serde_json::{Value, json};

use super::Format;
use crate::figure::Figure;
use crate::figure::axis::{Axis, Quantity};
use crate::figure::content::Mark;
use crate::figure::draw::style::Style;
use crate::figure::look::{Colour, MARKERS, PALETTE};
use crate::figure::text::Text;

pub fn write(figure: &Figure, svg: &str) -> Vec<u8> {
    let choice = |quantity: &Quantity| json!({"field": quantity.field, "title": Text::new(&quantity.title).plain()});
    let [x, y] =
        figure.content.choices.each_ref().map(|all| all.iter().map(choice).collect::<Value>());
    let series = (0..figure.content.series.len()).map(|at| series(figure, at));
    let whole = json!({
        "title": figure.title,
        "x": axis(figure.measured_axis()),
        "bars": figure.bars.is_some(),
        "y": axis(&figure.y),
        "choices": {"x": x, "y": y, "colours": PALETTE.map(|(name, _)| name), "markers": MARKERS.map(|(_, name, _)| name)},
        "series": series.collect::<Value>(),
        "names": figure.content.names.iter().map(|name| Text::new(name).plain()).collect::<Value>(),
        "crossings": figure.crossings,
        "warnings": figure.warnings(Format::Json),
        "notes": figure.content.notes,
        "svg": svg,
    });
    format!("{whole}\n").into_bytes()
}

fn axis(Axis { field, title, scale, limits, .. }: &Axis) -> Value {
    json!({"field": field, "title": title.plain(), "scale": scale, "limits": limits})
}

fn series(figure: &Figure, at: usize) -> Value {
    let (series, style) = (&figure.content.series[at], Style::of(figure, at));
    let exact = |&(x, y): &(f64, f64)| json!([figure.measured_x(x), y]);
    let point = |(place, Mark { x, y, interval, point, is_bound }): (usize, &Mark)| {
        let (low, high) = interval.unzip();
        json!({"x": figure.measured_x(*x), "y": y, "low": low, "high": high, "bound": is_bound, "point": point,
            "marked": series.has_marker(place)})
    };
    json!({
        "position": series.position,
        "job": series.job,
        "curve": series.curve,
        "label": series.label,
        "legend": Text::new(&series.legend).plain(),
        "source": series.legend,
        "hidden": series.is_hidden,
        "colour": if let Colour::Named(position) = style.colour { Some(position) } else { None },
        "rgb": format!("#{:06x}", style.colour.rgb()),
        "marker": style.marker.name(),
        "points": series.marks.iter().enumerate().map(point).collect::<Value>(),
        "theory": series.theory.iter().map(exact).collect::<Value>(),
    })
}
