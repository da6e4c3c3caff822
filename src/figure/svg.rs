//! Figures as SVG, sized for one column of a paper.

use super::{COLOURS, Figure, Mark, Series, XAxis};

const WIDTH: f64 = 520.0;
const LEFT: f64 = 68.0;
const RIGHT: f64 = 504.0;
const TOP: f64 = 14.0;
const BOTTOM: f64 = 354.0;
const LEGEND_TOP: f64 = 414.0;
const LINE_HEIGHT: f64 = 18.0;

/// The characters that fit in a legend entry of half the width, and of the whole.
const HALF_ENTRY: usize = 33;
const WHOLE_ENTRY: usize = 66;

/// Outlines around the origin. There is one more than colours, so that pairs repeat late.
const MARKERS: [&str; 8] = [
    "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0 -7.2 0",
    "m-3.2 -3.2h6.4v6.4h-6.4z",
    "m0 -4.4l4 7h-8z",
    "m0 -4.6l4 4.6l-4 4.6l-4 -4.6z",
    "m-3.4 -3.4l6.8 6.8m0 -6.8l-6.8 6.8",
    "m4.4 0l-7 4v-8z",
    "m-4.4 0h8.8m-4.4 -4.4v8.8",
    "m-4.4 0l7 4v-8z",
];

const DASHES: [&str; 3] = ["none", "6 3", "2 2"];

/// An arrow down from a bar: the value is somewhere below.
const BOUND_MARKER: &str = "m-4 0h8m-4 0v11m-3 -4l3 4l3 -4";

/// `figure` as a standalone document.
pub fn write(figure: &Figure) -> String {
    let scales = Scales { x: figure.x_range(), y: figure.y_range(), is_log: figure.is_log };
    let (legend, height) = legend(figure);
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13">"#
        ),
        format!("<title>{}</title>", escape(figure.title.as_deref().unwrap_or("beamlab result"))),
        format!(
            "<desc>{}</desc>",
            figure
                .provenance
                .each_ref()
                .map(|(name, text)| format!("{name}: {}", escape(text)))
                .join("\n")
        ),
        format!(r##"<rect width="{WIDTH}" height="{height}" fill="#fff"/>"##),
    ];
    parts.extend(axes(figure, &scales));
    parts.extend(figure.series.iter().enumerate().map(|(at, series)| draw(series, at, &scales)));
    parts.extend(legend);
    parts.join("\n") + "\n</svg>\n"
}

fn escape(text: &str) -> String {
    let printable = text.replace(char::is_control, " ");
    printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

struct Scales {
    x: (f64, f64),
    y: (f64, f64),
    is_log: bool,
}

impl Scales {
    fn across(&self, x: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * (x - self.x.0) / (self.x.1 - self.x.0)
    }

    /// An interval that reaches below the axis, or zero, is clipped to it.
    fn down(&self, y: f64) -> f64 {
        self.down_from_axis(if self.is_log { y.log10() } else { y })
    }

    fn down_from_axis(&self, position: f64) -> f64 {
        (BOTTOM - (BOTTOM - TOP) * (position - self.y.0) / (self.y.1 - self.y.0)).clamp(TOP, BOTTOM)
    }
}

/// About eight round values that cover `range`, at least `least_step` apart.
fn ticks((from, to): (f64, f64), least_step: f64) -> impl Iterator<Item = f64> {
    let rough = ((to - from) / 11.0).max(least_step);
    let decade = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|m| m * decade)
        .into_iter()
        .find(|step| *step >= rough)
        .unwrap_or(10.0 * decade);
    let (first, last) = ((from / step - 1e-9).ceil() as i64, (to / step + 1e-9).floor() as i64);
    (first..=last).map(move |at| (at as f64 * step * 1e10).round() / 1e10)
}

fn axes(figure: &Figure, scales: &Scales) -> Vec<String> {
    let signed = |value: f64| value.to_string().replace('-', "−");
    let (mut major, mut minor, mut parts) = (String::new(), String::new(), Vec::new());
    for x in ticks(scales.x, if figure.x_axis == XAxis::Position { 1.0 } else { 0.0 }) {
        let at = scales.across(x);
        major += &format!("M{at:.1} {TOP}V{BOTTOM}");
        parts.push(format!(
            r#"<text x="{at:.1}" y="{}" text-anchor="middle">{}</text>"#,
            BOTTOM + 18.0,
            signed(x)
        ));
    }
    for y in ticks(scales.y, if figure.is_log { 1.0 } else { 0.0 }) {
        let at = scales.down_from_axis(y);
        major += &format!("M{LEFT} {at:.1}H{RIGHT}");
        let (start, anchor, label) = match figure.is_log {
            true => (
                LEFT - if scales.y.0 <= -10.0 { 40.0 } else { 34.0 },
                "start",
                format!(r#"10<tspan dy="-6" font-size="10">{}</tspan>"#, signed(y)),
            ),
            false => (LEFT - 7.0, "end", signed(y)),
        };
        parts.push(format!(
            r#"<text x="{start}" y="{:.1}" text-anchor="{anchor}">{label}</text>"#,
            at + 4.5
        ));
        if figure.is_log && scales.y.1 - scales.y.0 <= 9.0 && y < scales.y.1 {
            for multiple in 2..10 {
                minor += &format!(
                    "M{LEFT} {:.1}H{RIGHT}",
                    scales.down_from_axis(y + f64::from(multiple).log10())
                );
            }
        }
    }
    let x_label = match figure.x_axis {
        XAxis::Snr => "SNR (dB)",
        XAxis::EbN0 => "Eb/N0 (dB)",
        XAxis::Rho => "Feedback bit error probability ρ",
        XAxis::Position => "Codebook",
    };
    let y_label = if figure.is_log { "Bit error rate" } else { "Mean eigenvalue of Q" };
    parts.extend([
        format!(r##"<path d="M0 0{minor}" stroke="#eee" stroke-width="0.6"/>"##),
        format!(r##"<path d="M0 0{major}" stroke="#ccc" stroke-width="0.7"/>"##),
        format!(r##"<path d="M{LEFT} {TOP}H{RIGHT}V{BOTTOM}H{LEFT}z" fill="none" stroke="#000"/>"##),
        format!(r#"<text x="{}" y="{}" text-anchor="middle">{x_label}</text>"#, (LEFT + RIGHT) / 2.0, BOTTOM + 38.0),
        format!(r#"<text transform="translate(17 {}) rotate(-90)" text-anchor="middle">{y_label}</text>"#, (TOP + BOTTOM) / 2.0),
    ]);
    parts
}

/// A line with markers and plain strokes, in the style of the series at `at`.
fn styled(at: usize, line: &str, markers: &[(f64, f64)], strokes: &str) -> String {
    let (colour, dash) = (COLOURS[at % COLOURS.len()], DASHES[at % DASHES.len()]);
    let marker = |(x, y): &(f64, f64)| format!("M{x:.1} {y:.1}{}", MARKERS[at % MARKERS.len()]);
    format!(
        r##"<g fill="none" stroke="#{colour}" stroke-width="1.3"><path d="M0 0{line}" stroke-dasharray="{dash}"/><path d="M0 0{}"/><path d="M0 0{strokes}" stroke-width="0.9"/></g>"##,
        markers.iter().map(marker).collect::<String>()
    )
}

fn draw(series: &Series, at: usize, scales: &Scales) -> String {
    let places: Vec<_> =
        series.marks.iter().map(|mark| (scales.across(mark.x), scales.down(mark.y))).collect();
    let segment = |(at, (x, y)): (usize, &(f64, f64))| {
        format!("{}{x:.1} {y:.1}", if at == 0 { 'M' } else { 'L' })
    };
    let bar = |mark: &Mark| {
        let (x, top, bottom) =
            (scales.across(mark.x), scales.down(mark.high), scales.down(mark.low));
        // A bar that fits inside its marker would only blot it.
        (bottom - top > 7.0)
            .then(|| format!("M{:.1} {top:.1}h5m-2.5 0V{bottom:.1}m-2.5 0h5", x - 2.5))
    };
    let bound = |(x, high): &(f64, f64)| {
        format!("M{:.1} {:.1}{BOUND_MARKER}", scales.across(*x), scales.down(*high))
    };
    let strokes: String =
        series.marks.iter().filter_map(bar).chain(series.bounds.iter().map(bound)).collect();
    styled(at, &places.iter().enumerate().map(segment).collect::<String>(), &places, &strokes)
}

/// The legend below the axes, where it hides no data, and the height of the whole figure.
fn legend(figure: &Figure) -> (Vec<String>, f64) {
    let is_narrow = figure.series.iter().all(|series| series.label.chars().count() <= HALF_ENTRY);
    let (mut parts, mut y) = (Vec::new(), LEGEND_TOP - LINE_HEIGHT);
    let text = |x: f64, y: f64, text: &str| {
        format!(r#"<text x="{}" y="{}" font-size="12">{}</text>"#, x + 36.0, y + 4.0, escape(text))
    };
    for (at, series) in figure.series.iter().enumerate() {
        let is_second = is_narrow && at % 2 == 1;
        let x = if is_second { 272.0 } else { 28.0 };
        y += if is_second { 0.0 } else { LINE_HEIGHT };
        parts.push(styled(at, &format!("M{x} {y}h30"), &[(x + 15.0, y)], ""));
        for (row, line) in series.label.chars().collect::<Vec<_>>().chunks(WHOLE_ENTRY).enumerate()
        {
            y += if row > 0 { LINE_HEIGHT } else { 0.0 };
            parts.push(text(x, y, &String::from_iter(line)));
        }
    }
    if figure.series.iter().any(|series| !series.bounds.is_empty()) {
        y += LINE_HEIGHT;
        parts.push(format!(
            r##"<path d="M43 {}{BOUND_MARKER}" fill="none" stroke="#555"/>"##,
            y - 5.0
        ));
        parts.push(text(28.0, y, "upper bound: no errors seen"));
    }
    (parts, y + LINE_HEIGHT)
}
