//! A layout as a pgfplots picture, to `\input` into a paper. It holds the data themselves, so that
//! it can be edited, and takes the paper's font.

use super::{length, tex_text};
use crate::figure::axis::{Axis, Ticks};
use crate::figure::content::{Mark, Series};
use crate::figure::draw::geometry::Spot;
use crate::figure::draw::layout::{Layout, TICK_GAP, TICK_SIZE, TITLE_SIZE};
use crate::figure::draw::legend::{self, Key, Legend};
use crate::figure::draw::scene::{COLOURS, Paint, Pen};
use crate::figure::draw::style::{CAP, INTERVAL_WIDTH, MARKER_WIDTH, Marker, Style, THEORY_WIDTH};
use crate::figure::draw::{self, FRAME_PEN, GRID_PEN, LEGEND_PEN, MINOR_GRID_PEN, TARGET_PEN};
use crate::figure::options::Scale;
use crate::figure::text::Text;

/// TeX reads a line into a buffer of fixed size, and a spec can be long.
const COMMENT_WIDTH: usize = 4000;

/// TeX's lengths overflow at 16,384 points, so nothing may lie further than this from the frame.
const REACH: f64 = 5000.0;

pub fn write(layout: &Layout, description: &str) -> String {
    let figure = layout.figure;
    let mut lines = vec![r"% Written by beamlab. Needs \usepackage{pgfplots}.".to_string()];
    for fact in description.lines() {
        let characters: Vec<char> = fact.chars().collect();
        lines.extend(
            characters.chunks(COMMENT_WIDTH).map(|line| format!("% {}", String::from_iter(line))),
        );
    }
    lines.extend(
        figure.x.zero.map(|zero| format!("% On the log axis, x = 0 is drawn at {zero:e}.")),
    );
    lines.push(r"\begin{tikzpicture}".into());
    let top = lines.len();
    for colour in 0..COLOURS.len().min(figure.series.len()) {
        let code = Paint::Series(colour).hexadecimal().to_uppercase();
        lines.push(format!(r"\definecolor{{beamlab{colour}}}{{HTML}}{{{code}}}"));
    }
    let environment = match (figure.x.scale, figure.y.scale) {
        (Scale::Linear, Scale::Linear) => "axis",
        (Scale::Linear, Scale::Log) => "semilogyaxis",
        (Scale::Log, Scale::Linear) => "semilogxaxis",
        (Scale::Log, Scale::Log) => "loglogaxis",
    };
    lines.push(format!("\\begin{{{environment}}}[\n  {}]", options(layout).join(",\n  ")));
    for target in figure.options.targets.iter().filter(|y| figure.y.holds(**y)) {
        let y = layout.down(*target);
        lines.push(stroke(
            layout,
            &pen(TARGET_PEN),
            [(layout.frame.left, y), (layout.frame.right, y)],
        ));
    }
    for (position, series) in figure.shown() {
        lines.push(format!("% {}", Text::new(&series.legend).plain()));
        lines.extend(plots(layout, series, Style::of(figure, position)));
    }
    // pgfplots drops the limits and the legend of an axis that has no plot.
    let (x, y) = (figure.x.limits.0, figure.y.limits.0);
    lines.push(format!(r"\addplot[draw=none, forget plot] coordinates {{({x:e}, {y:e})}};"));
    lines.extend(layout.legend.iter().flat_map(|legend| entries(layout, legend)));
    let breaks = draw::axis_break(layout).into_iter().map(|[(x, _), _]| {
        let share = (x + 1.0 - layout.frame.left) / layout.frame.width();
        format!(
            r"\draw[{}] (rel axis cs:{share:.4}, 0) +(-1pt, -2.2pt) -- +(1pt, 2.2pt);",
            pen(FRAME_PEN)
        )
    });
    lines.extend(
        breaks.map(|stroke| format!(r"\pgfplotsset{{after end axis/.append code={{{stroke}}}}}")),
    );
    lines.push(format!("\\end{{{environment}}}\n\\end{{tikzpicture}}%\n"));
    for (command, definition) in tex_text::FALLBACKS {
        if lines.iter().any(|line| !line.starts_with('%') && line.contains(command)) {
            lines.insert(top, format!(r"\providecommand{{{command}}}[1]{{{definition}}}"));
        }
    }
    lines.join("\n")
}

fn font(size: f64) -> String {
    // Computer Modern comes in whole sizes.
    format!(r"font=\fontsize{{{}}}{{{}}}\selectfont", size.floor(), length(1.2 * size.floor()))
}

fn colour(paint: Paint) -> String {
    match paint {
        Paint::Series(colour) => format!("beamlab{colour}"),
        grey => format!("black!{}", (255 - u32::from(grey.rgb()[0])) * 100 / 255),
    }
}

fn pen(Pen { paint, width, dashes }: Pen) -> String {
    let pattern: Vec<String> =
        dashes.chunks(2).map(|dash| format!("on {}pt off {}pt", dash[0], dash[1])).collect();
    let dashes = if dashes.is_empty() {
        "solid".into()
    } else {
        format!("dash pattern={}", pattern.join(" "))
    };
    format!("color={}, line width={width}pt, {dashes}", colour(paint))
}

fn marker(marker: Marker) -> String {
    let (name, size, turns) = match marker {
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

fn paragraph(lines: &[Text]) -> String {
    let lines: Vec<String> = lines.iter().map(tex_text::write).collect();
    // The braces keep a line that starts with [ or * from being read as an option of the break.
    if lines.len() == 1 { lines.concat() } else { format!("{{{}}}", lines.join(r"}\\{")) }
}

fn axis_options(name: char, axis: &Axis, ticks: &Ticks, title: &[Text]) -> Vec<String> {
    let list = |items: Vec<String>| format!("{{{}}}", items.join(", "));
    let place = |value: &f64| short(axis.drawn(*value));
    let label = |(_, label): &(f64, Text)| format!("{{{}}}", tex_text::write(label));
    let (low, high) = (short(axis.limits.0), short(axis.limits.1));
    let mut options =
        vec![format!("{name}label={{{}}}, {name}min={low}, {name}max={high}", paragraph(title))];
    if ticks.major.is_empty() {
        options.push(format!(r"{name}tick=\empty"));
    } else {
        let places = ticks.major.iter().map(|(value, _)| place(value)).collect();
        options.push(format!("{name}tick={}", list(places)));
        options.push(format!("{name}ticklabels={}", list(ticks.major.iter().map(label).collect())));
    }
    if !ticks.minor.is_empty() {
        let places = list(ticks.minor.iter().map(place).collect());
        options.push(format!("{name}minorgrids, minor {name}tick={places}"));
    }
    options
}

fn options(layout: &Layout) -> Vec<String> {
    let (figure, frame) = (layout.figure, layout.frame);
    let mut options = vec![format!(
        "scale only axis, width={}pt, height={}pt",
        length(frame.width()),
        length(frame.height())
    )];
    options.extend(axis_options('x', &figure.x, &layout.x_ticks, &layout.x_title));
    options.extend(axis_options('y', &figure.y, &layout.y_ticks, &layout.y_title));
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
    if let Some(legend) = &layout.legend {
        options.extend(legend_options(layout, legend));
    }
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
    let (across, up) = ((x - frame.left) / frame.width(), (frame.bottom - y) / frame.height());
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

fn entries(layout: &Layout, legend: &Legend) -> Vec<String> {
    let entry = |entry: &legend::Entry| {
        let image = match entry.key {
            Key::Series(position) => {
                let style = Style::of(layout.figure, position);
                format!("{}, {}", pen(style.line), marker(style.marker))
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

/// `value` in full, in the shorter of its forms.
fn short(value: f64) -> String {
    let (plain, scientific) = (value.to_string(), format!("{value:e}"));
    if plain.len() <= scientific.len() + 1 { plain } else { scientific }
}

/// The values at `spot`.
fn values(layout: &Layout, (x, y): Spot) -> String {
    let (figure, frame) = (layout.figure, layout.frame);
    let (across, up) = ((x - frame.left) / frame.width(), (frame.bottom - y) / frame.height());
    format!("{:.6e}, {:.6e}", figure.x.at(across), figure.y.at(up))
}

fn stroke(layout: &Layout, style: &str, [from, to]: [Spot; 2]) -> String {
    format!(
        r"\draw[{style}] (axis cs:{}) -- (axis cs:{});",
        values(layout, from),
        values(layout, to)
    )
}

fn plot(style: &str, rows: impl Iterator<Item = String>) -> Option<String> {
    let rows: String = rows.map(|row| format!("  {row}\n")).collect();
    (!rows.is_empty()).then(|| format!("\\addplot[forget plot, {style}] coordinates {{\n{rows}}};"))
}

fn plots(layout: &Layout, series: &Series, style: Style) -> Vec<String> {
    let row = |(x, y): (f64, f64)| format!("({}, {y:.6e})", short(layout.figure.x.drawn(x)));
    let is_near =
        |value: (f64, f64)| layout.frame.grown(REACH).cut([layout.spot(value); 2]).is_some();
    // A line is written as its data, unless those would overflow. It is then what the frame shows.
    let line = |pen: String, data: Vec<(f64, f64)>, shown: Vec<Vec<Spot>>| -> Vec<String> {
        if !shown.is_empty() && data.len() > 1 && data.iter().all(|value| is_near(*value)) {
            return Vec::from_iter(plot(&pen, data.into_iter().map(row)));
        }
        let rows = |stretch: Vec<Spot>| {
            stretch.into_iter().map(|spot| format!("({})", values(layout, spot)))
        };
        shown.into_iter().filter_map(|stretch| plot(&pen, rows(stretch))).collect()
    };
    let joined = series.measured().map(|mark| (mark.x, mark.y)).collect();
    let mut plots =
        line(pen(style.pen(THEORY_WIDTH)), series.theory.clone(), layout.theory_line(series));
    plots.extend(line(pen(style.line), joined, layout.joining_line(series)));

    let is_marked = |(at, mark): &(usize, &Mark)| {
        !mark.is_bound && series.has_marker(*at) && layout.shows(mark)
    };
    let marks: Vec<&Mark> =
        series.marks.iter().enumerate().filter(is_marked).map(|(_, mark)| mark).collect();
    let thin = pen(style.pen(INTERVAL_WIDTH));
    let interval = |mark: &Mark| mark.interval.filter(|_| layout.figure.options.has_intervals);
    let with_interval = |mark: &&Mark| {
        let reach = |end: f64| if is_near((mark.x, end)) { (end - mark.y).abs() } else { 0.0 };
        let bars = interval(mark)
            .map(|(low, high)| format!(" += (0, {:.6e}) -= (0, {:.6e})", reach(high), reach(low)));
        row((mark.x, mark.y)) + &bars.unwrap_or_default()
    };
    let bars = match marks.iter().any(|mark| interval(mark).is_some()) {
        true => format!(
            ", error bars/.cd, y dir=both, y explicit, error mark=none, error bar style={{{thin}}}"
        ),
        false => String::new(),
    };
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
                plots.extend(
                    layout.frame.grown(1e-6).cut(ends).map(|bar| stroke(layout, &thin, bar)),
                );
            }
        }
    }
    plots.extend(plot(&format!("{thin}, only marks, mark=-, mark size={CAP}pt"), caps.into_iter()));
    for mark in series.marks.iter().filter(|mark| mark.is_bound && layout.shows(mark)) {
        plots.push(format!(
            r"\draw[{}, |->] (axis cs:{}, {:.6e}) -- +(0pt, -{}pt); % upper bound",
            pen(style.pen(MARKER_WIDTH)),
            short(layout.figure.x.drawn(mark.x)),
            mark.height(),
            length(layout.arrow(mark))
        ));
    }
    plots
}
