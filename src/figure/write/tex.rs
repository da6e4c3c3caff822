//! A layout as a pgfplots picture, to `\input` into a paper. It holds the data themselves, so that
//! it can be edited, and takes the paper's font.

use std::collections::BTreeSet;

use super::tex_axis::{TexAxis, paragraph, short};
use super::{length, tex_text};
use crate::figure::content::{Mark, Series};
use crate::figure::draw::geometry::{Rect, Spot};
use crate::figure::draw::layout::{Layout, TICK_GAP, TICK_SIZE, TITLE_SIZE, VALUE_SIZE};
use crate::figure::draw::legend::{self, Key, Legend};
use crate::figure::draw::scene::{Paint, Pen, TINT};
use crate::figure::draw::style::{CAP, INTERVAL_WIDTH, MARKER_WIDTH, Style, THEORY_WIDTH};
use crate::figure::draw::{self, FRAME_PEN, GRID_PEN, LEGEND_PEN, MINOR_GRID_PEN, TARGET_PEN};
use crate::figure::look::{Colour, Marker};
use crate::figure::text::Text;

/// TeX reads a line into a buffer of fixed size, and a spec can be long.
const COMMENT_WIDTH: usize = 4000;

/// TeX's lengths overflow at 16,384 points, so nothing may lie further than this from the frame.
const REACH: f64 = 5000.0;

pub fn write(layout: &Layout, description: &str) -> String {
    let (figure, legend) = (layout.figure, Legend::of(layout));
    let mut lines = vec![r"% Written by beamlab. Needs \usepackage{pgfplots}.".to_string()];
    for fact in description.lines().map(|fact| Vec::from_iter(fact.chars())) {
        lines.extend(
            fact.chunks(COMMENT_WIDTH).map(|line| format!("% {}", String::from_iter(line))),
        );
    }
    let [x, y] = axes(layout);
    lines.extend(x.comment().into_iter().chain(y.comment()));
    lines.push(r"\begin{tikzpicture}".into());
    let top = lines.len();
    let definition = |position| {
        let paint = Style::of(figure, position).line.paint;
        let (name, code) = (colour(paint), paint.hexadecimal().to_uppercase());
        format!(r"\definecolor{{{name}}}{{HTML}}{{{code}}}")
    };
    lines.extend((0..figure.content.series.len()).map(definition).collect::<BTreeSet<_>>());
    let environment = match (x.is_log(), y.is_log()) {
        (false, false) => "axis",
        (false, true) => "semilogyaxis",
        (true, false) => "semilogxaxis",
        (true, true) => "loglogaxis",
    };
    let mut options = options(layout);
    options.extend(legend.iter().flat_map(|legend| legend_options(layout, legend)));
    lines.push(format!("\\begin{{{environment}}}[\n  {}]", options.join(",\n  ")));
    for target in figure.options.targets.iter().filter(|y| figure.y.holds(**y)) {
        let ends = [layout.frame.left, layout.frame.right].map(|x| (x, layout.down(*target)));
        lines.push(stroke(layout, &pen(TARGET_PEN), ends));
    }
    for (position, series) in figure.shown() {
        lines.push(format!("% {}", Text::new(&series.legend).plain()));
        lines.extend(bar(layout, series, Style::of(figure, position)));
        lines.extend(plots(layout, series, Style::of(figure, position)));
    }
    // pgfplots drops the limits and the legend of an axis that has no plot.
    let (x, y) = (x.at(0.0), y.at(0.0));
    lines.push(format!(r"\addplot[draw=none, forget plot] coordinates {{({x:e}, {y:e})}};"));
    lines.extend(legend.iter().flat_map(|legend| entries(layout, legend)));
    for [(x, y), _] in draw::axis_break(layout) {
        let ((share, _), pen) = (layout.frame.shares((x + 1.0, y)), pen(FRAME_PEN));
        let stroke =
            format!(r"\draw[{pen}] (rel axis cs:{share:.4}, 0) +(-1pt, -2.2pt) -- +(1pt, 2.2pt);");
        lines.push(format!(r"\pgfplotsset{{after end axis/.append code={{{stroke}}}}}"));
    }
    lines.push(format!("\\end{{{environment}}}\n\\end{{tikzpicture}}%\n"));
    for (command, definition) in tex_text::FALLBACKS {
        if lines.iter().any(|line| !line.starts_with('%') && line.contains(command)) {
            lines.insert(top, format!(r"\providecommand{{{command}}}[1]{{{definition}}}"));
        }
    }
    lines.join("\n")
}

fn axes<'a>(Layout { figure, frame, .. }: &Layout<'a>) -> [TexAxis<'a>; 2] {
    [TexAxis::new('x', &figure.x, frame.width()), TexAxis::new('y', &figure.y, frame.height())]
}

fn font(size: f64) -> String {
    // Computer Modern comes in whole sizes.
    format!(r"font=\fontsize{{{}}}{{{}}}\selectfont", size.floor(), length(1.2 * size.floor()))
}

fn colour(paint: Paint) -> String {
    match paint {
        Paint::Series(Colour::Named(position)) => format!("beamlab{position}"),
        Paint::Series(_) => format!("beamlab{}", paint.hexadecimal()),
        Paint::Tint(base) => format!("{}!{:.0}", colour(Paint::Series(base)), 100.0 * TINT),
        grey => format!("black!{}", (255 - u32::from(grey.rgb()[0])) * 100 / 255),
    }
}

fn pen(Pen { paint, width, dashes }: Pen) -> String {
    let pattern = dashes.chunks(2).map(|dash| format!("on {}pt off {}pt", dash[0], dash[1]));
    let pattern = format!("dash pattern={}", Vec::from_iter(pattern).join(" "));
    let dashes = if dashes.is_empty() { "solid" } else { &pattern };
    format!("color={}, line width={width}pt, {dashes}", colour(paint))
}

fn marker(marker: Marker) -> String {
    let (name, size, turns) = match marker {
        Marker::None => ("none", 0.0, 0),
        Marker::Circle => ("o", 2.1, 0),
        Marker::Square => ("square", 1.85, 0),
        Marker::Diamond => ("diamond", 2.8, 0),
        Marker::Cross => ("x", 2.8, 0),
        Marker::Plus => ("+", 2.7, 0),
        Marker::Triangle(turns) => ("triangle", 2.7, u32::from(turns)),
    };
    let turned = if turns == 0 { String::new() } else { format!(", rotate={}", 90 * turns) };
    format!(
        "mark={name}, mark size={size}pt, mark options={{solid, line width={MARKER_WIDTH}pt{turned}}}"
    )
}

fn options(layout: &Layout) -> Vec<String> {
    let ([x, y], frame) = (axes(layout), layout.frame);
    let (width, height) = (length(frame.width()), length(frame.height()));
    let mut options = vec![format!("scale only axis, width={width}pt, height={height}pt")];
    options.extend(x.options(&layout.x_ticks, &layout.x_title));
    options.extend(y.options(&layout.y_ticks, &layout.y_title));
    options.extend([
        "scaled ticks=false, xlabel near ticks, ylabel near ticks, tick pos=left, line join=round"
            .into(),
        format!("label style={{{}, align=center, inner sep=2.5pt}}", font(TITLE_SIZE)),
        format!("tick label style={{{}, inner sep=0pt}}", font(TICK_SIZE)),
        format!("xticklabel shift={TICK_GAP}pt, yticklabel shift={TICK_GAP}pt"),
        format!("axis line style={{{0}}}, tick style={{{0}}}", pen(FRAME_PEN)),
        format!("major tick length={}pt, minor tick length=0pt", draw::TICK_LENGTH),
        format!("xmajorgrids, ymajorgrids, major grid style={{{}}}", pen(GRID_PEN)),
        format!("minor grid style={{{}}}", pen(MINOR_GRID_PEN)),
    ]);
    options
}

fn legend_options(layout: &Layout, legend: &Legend) -> [String; 3] {
    let (frame, rect) = (layout.frame, legend.rect);
    // The paper's font may be narrower than was allowed for, so it is held by its nearest corner.
    let is_left = rect.left - frame.left < frame.right - rect.right;
    let is_top = rect.top - frame.top < frame.bottom - rect.bottom;
    let (x, y, anchor) = match (legend.is_inside, is_top, is_left) {
        (false, ..) => ((rect.left + rect.right) / 2.0, rect.top, "north"),
        (true, true, true) => (rect.left, rect.top, "north west"),
        (true, true, false) => (rect.right, rect.top, "north east"),
        (true, false, true) => (rect.left, rect.bottom, "south west"),
        (true, false, false) => (rect.right, rect.bottom, "south east"),
    };
    let (across, up) = frame.shares((x, y));
    let border = match legend.is_inside {
        true => format!("draw={}, line width={}pt", colour(LEGEND_PEN.paint), LEGEND_PEN.width),
        false => "draw=none".into(),
    };
    [
        format!("legend columns={}, legend cell align=left", legend.columns),
        format!(
            "legend style={{at={{({across:.4}, {up:.4})}}, anchor={anchor}, {border}, {}, inner sep=2pt}}",
            font(legend::SIZE)
        ),
        concat!(
            r"legend style={nodes={align=left, inner xsep=2pt, inner ysep=0.8pt}, ",
            r"/tikz/every even column/.append style={column sep=3pt}}"
        )
        .into(),
    ]
}

fn bar_style(style: Style) -> String {
    format!("{}, fill={}", pen(style.pen(INTERVAL_WIDTH)), colour(Paint::Tint(style.colour)))
}

/// A bar's sample in the legend.
fn swatch(style: Style) -> String {
    let (width, height) = legend::SWATCH;
    format!(
        "legend image code/.code={{\\draw[{}] (0pt, -{half}pt) rectangle ({width}pt, {half}pt); \
         \\draw[{}, {}] plot coordinates {{({}pt, 0pt)}};}}",
        bar_style(style),
        pen(style.pen(MARKER_WIDTH)),
        marker(style.marker),
        width / 2.0,
        half = height / 2.0
    )
}

/// The bar of `series`, and its value.
fn bar(layout: &Layout, series: &Series, style: Style) -> impl Iterator<Item = String> {
    let outline = layout.bar(series).map(|Rect { left, top, right, bottom }| {
        let (from, to) = (values(layout, (left, bottom)), values(layout, (right, top)));
        format!(r"\draw[{}] (axis cs:{from}) rectangle (axis cs:{to});", bar_style(style))
    });
    let value = layout.bar_value(series).map(|(text, spot)| {
        let (place, text, font) = (values(layout, spot), tex_text::write(&text), font(VALUE_SIZE));
        format!(r"\node[anchor=base, inner sep=0pt, {font}] at (axis cs:{place}) {{{text}}};")
    });
    outline.into_iter().chain(value)
}

fn entries(layout: &Layout, legend: &Legend) -> Vec<String> {
    let entry = |entry: &legend::Entry| {
        let image = match entry.key {
            Key::Series(position) => {
                let style = Style::of(layout.figure, position);
                match layout.figure.bars {
                    Some(_) => swatch(style),
                    None => format!("{}, {}", pen(style.line), marker(style.marker)),
                }
            }
            Key::Theory => pen(Pen::solid(Paint::Muted, THEORY_WIDTH)),
            Key::Bound => format!(
                r"legend image code/.code={{\draw[{}, |->] (0.3cm, 3.5pt) -- (0.3cm, -3.5pt);}}",
                pen(Pen::solid(Paint::Muted, MARKER_WIDTH))
            ),
        };
        let text = paragraph(&entry.lines);
        let text = if entry.lines.len() == 1 { format!("{{{text}}}") } else { text };
        format!("\\addlegendimage{{{image}}}\n\\addlegendentry{{{text}}}")
    };
    legend.entries.iter().map(entry).collect()
}

/// The coordinates of `spot`.
fn values(layout: &Layout, spot: Spot) -> String {
    let ([x, y], (across, up)) = (axes(layout), layout.frame.shares(spot));
    format!("{:.6e}, {:.6e}", x.at(across), y.at(up))
}

fn stroke(layout: &Layout, style: &str, ends: [Spot; 2]) -> String {
    let [from, to] = ends.map(|end| values(layout, end));
    format!(r"\draw[{style}] (axis cs:{from}) -- (axis cs:{to});")
}

fn plot(style: &str, rows: impl Iterator<Item = String>) -> Option<String> {
    let rows: String = rows.map(|row| format!("  {row}\n")).collect();
    (!rows.is_empty()).then(|| format!("\\addplot[forget plot, {style}] coordinates {{\n{rows}}};"))
}

fn plots(layout: &Layout, series: &Series, style: Style) -> Vec<String> {
    let [across, upward] = axes(layout);
    let place = |(x, y)| format!("{}, {:.6e}", short(across.coordinate(x)), upward.coordinate(y));
    let row = |value: (f64, f64)| format!("({})", place(value));
    let is_near =
        |value: (f64, f64)| layout.frame.grown(REACH).cut([layout.spot(value); 2]).is_some();
    // A line is written as its data, unless those would overflow. It is then what the frame shows.
    let line = |pen: String, data: Vec<(f64, f64)>, shown: Vec<Vec<Spot>>| -> Vec<String> {
        if !shown.is_empty() && data.len() > 1 && data.iter().all(|value| is_near(*value)) {
            return Vec::from_iter(plot(&pen, data.into_iter().map(row)));
        }
        let row = |spot: &Spot| format!("({})", values(layout, *spot));
        shown.iter().filter_map(|stretch| plot(&pen, stretch.iter().map(row))).collect()
    };
    let joined = series.measured().map(|mark| (mark.x, mark.y)).collect();
    let mut plots =
        line(pen(style.pen(THEORY_WIDTH)), series.theory.clone(), layout.theory_line(series));
    plots.extend(line(pen(style.line), joined, layout.joining_line(series)));

    let marked = series.marked().filter(|mark| !mark.is_bound && layout.shows(mark));
    let marks: Vec<&Mark> = marked.collect();
    let thin = pen(style.pen(INTERVAL_WIDTH));
    let interval = |mark: &Mark| mark.interval.filter(|_| layout.figure.options.has_intervals);
    let with_interval = |mark: &&Mark| {
        let distance = |end: f64| (upward.coordinate(end) - upward.coordinate(mark.y)).abs();
        let reach = |end: f64| if is_near((mark.x, end)) { distance(end) } else { 0.0 };
        let bars = interval(mark)
            .map(|(low, high)| format!(" += (0, {:.6e}) -= (0, {:.6e})", reach(high), reach(low)));
        row((mark.x, mark.y)) + &bars.unwrap_or_default()
    };
    let bars = format!(
        ", error bars/.cd, y dir=both, y explicit, error mark=none, error bar style={{{thin}}}"
    );
    let bars = if marks.iter().any(|mark| interval(mark).is_some()) { &bars } else { "" };
    let markers =
        format!("color={}, only marks, {}{bars}", colour(style.line.paint), marker(style.marker));
    plots.extend(plot(&markers, marks.iter().map(with_interval)));

    let mut caps = Vec::new();
    for (mark, ends) in marks.iter().filter_map(|mark| Some((mark, layout.interval(mark)?))) {
        for end in mark.interval.into_iter().flat_map(<[f64; 2]>::from) {
            if layout.figure.y.holds(end) {
                caps.push(row((mark.x, end)));
            } else if !is_near((mark.x, end)) {
                // Such as 0 on a log axis, which pgfplots would leave out.
                let shown = layout.frame.grown(1e-6).cut(ends);
                plots.extend(shown.map(|bar| stroke(layout, &thin, bar)));
            }
        }
    }
    plots.extend(plot(&format!("{thin}, only marks, mark=-, mark size={CAP}pt"), caps.into_iter()));
    for mark in series.marks.iter().filter(|mark| mark.is_bound && layout.shows(mark)) {
        plots.push(format!(
            r"\draw[{}, |->] (axis cs:{}) -- +(0pt, -{}pt); % upper bound",
            pen(style.pen(MARKER_WIDTH)),
            place((mark.x, mark.height())),
            length(layout.arrow(mark))
        ));
    }
    plots
}
