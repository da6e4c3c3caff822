//! From a figure to its [`Layout`], and from that to a [`Scene`].

pub mod geometry;
pub mod layout;
pub mod legend;
pub mod scene;
pub mod style;

use super::content::Series;
use super::font::CAP_HEIGHT;
use super::look::Colour;
use super::options::Scale;
use geometry::{Rect, Spot};
use layout::{Layout, TICK_GAP, TICK_SIZE, TITLE_LEADING, TITLE_SIZE, VALUE_SIZE};
use legend::{Entry, Key, Legend};
use scene::{Item, Lettering, Paint, Pen, Scene, Shape, Tag, lines, polygon};
use style::{ARROW, CAP, EDGE, INTERVAL_WIDTH, MARKER_WIDTH, Style, THEORY_WIDTH};

pub const FRAME_PEN: Pen = Pen::solid(Paint::Ink, 0.5);
pub const GRID_PEN: Pen = Pen::solid(Paint::Grid, 0.35);
pub const MINOR_GRID_PEN: Pen = Pen::solid(Paint::Faint, 0.3);
pub const LEGEND_PEN: Pen = Pen::solid(Paint::Muted, 0.35);
pub const TARGET_PEN: Pen = Pen { paint: Paint::Muted, width: 0.5, dashes: &[2.0, 1.5] };
pub const TICK_LENGTH: f64 = 2.5;

pub fn scene(layout: &Layout) -> Scene {
    let (width, legend) = (layout.width, Legend::of(layout));
    let height = legend.iter().fold(layout.height, |h, legend| h.max(legend.rect.bottom + EDGE));
    let mut scene = Scene { width, height, items: Vec::new() };
    let page = Rect::new((0.0, 0.0), width, height);
    scene.shape("", polygon(&page.corners()), None, Paint::Paper);
    draw_grid(&mut scene, layout);
    draw_lettering(&mut scene, layout);
    for (position, series) in layout.figure.shown() {
        scene.items.push(group("curve", position));
        draw_series(&mut scene, layout, series, Style::of(layout.figure, position));
        scene.items.push(Item::End);
    }
    if let Some(legend) = &legend {
        draw_legend(&mut scene, layout, legend);
    }
    scene
}

fn group(class: &'static str, position: usize) -> Item {
    Item::Group(Tag { class, data: vec![("series", position as f64)] })
}

/// The two slanted strokes that break a log axis between 0 and the rest.
pub fn axis_break(layout: &Layout) -> Vec<[Spot; 2]> {
    let (frame, share) = (layout.frame, layout.figure.x.break_share());
    let stroke = |x: f64| [(x - 1.0, frame.bottom + 2.2), (x + 1.0, frame.bottom - 2.2)];
    let middle = share.map(|share| frame.left + share * frame.width());
    middle.into_iter().flat_map(|x| [stroke(x - 1.0), stroke(x + 1.0)]).collect()
}

fn draw_grid(scene: &mut Scene, layout: &Layout) {
    let Rect { left, top, right, bottom } = layout.frame;
    let upright = |x: &f64| [(layout.across(*x), bottom), (layout.across(*x), top)];
    let level = |y: &f64| [(left, layout.down(*y)), (right, layout.down(*y))];
    let (x_ticks, y_ticks) = (&layout.x_ticks, &layout.y_ticks);
    let minor = x_ticks.minor.iter().map(upright).chain(y_ticks.minor.iter().map(level));
    scene.stroke(lines(minor), MINOR_GRID_PEN);
    let uprights = || x_ticks.major.iter().map(|(x, _)| upright(x));
    let levels = || y_ticks.major.iter().map(|(y, _)| level(y));
    scene.stroke(lines(uprights().chain(levels())), GRID_PEN);
    let targets = layout.figure.options.targets.iter().filter(|y| layout.figure.y.holds(**y));
    scene.stroke(lines(targets.map(level)), TARGET_PEN);

    let ticks = (uprights().map(|[(x, y), _]| [(x, y), (x, y - TICK_LENGTH)]))
        .chain(levels().map(|[(x, y), _]| [(x, y), (x + TICK_LENGTH, y)]))
        .chain(axis_break(layout));
    scene.stroke([lines(ticks), polygon(&layout.frame.corners())].concat(), FRAME_PEN);
}

fn draw_lettering(scene: &mut Scene, layout: &Layout) {
    let frame = layout.frame;
    let has_exponents = layout.figure.x.scale == Scale::Log;
    let digits = CAP_HEIGHT * TICK_SIZE;
    let baseline = frame.bottom + TICK_GAP + digits + if has_exponents { 1.5 } else { 0.0 };
    for (x, label) in &layout.x_ticks.major {
        let start = (layout.across(*x) - label.width() * TICK_SIZE / 2.0, baseline);
        scene.write(label, start, TICK_SIZE, Paint::Ink);
    }
    // Powers of ten line up on their tens, and other numbers on their ends.
    let is_power = |(y, _): &(f64, _)| (libm::log10(*y) - libm::log10(*y).round()).abs() < 1e-9;
    let are_powers =
        layout.figure.y.scale == Scale::Log && layout.y_ticks.major.iter().all(is_power);
    for (y, label) in &layout.y_ticks.major {
        let width = if are_powers { layout::widest(&layout.y_ticks) } else { label.width() };
        let start = (frame.left - TICK_GAP - width * TICK_SIZE, layout.down(*y) + digits / 2.0);
        scene.write(label, start, TICK_SIZE, Paint::Ink);
    }
    let top = frame.bottom + layout::x_tick_height(layout.figure) + 1.5;
    for (row, line) in layout.x_title.iter().enumerate() {
        let width = line.width() * TITLE_SIZE;
        let x = ((frame.left + frame.right - width) / 2.0).min(layout.width - EDGE - width);
        scene.write(line, (x, top + (row + 1) as f64 * TITLE_LEADING), TITLE_SIZE, Paint::Ink);
    }
    let left = EDGE + layout::overshoot(&layout.y_title) + 0.75 * TITLE_SIZE;
    for (row, line) in layout.y_title.iter().enumerate() {
        let x = left + row as f64 * TITLE_LEADING;
        let start = (x, (frame.top + frame.bottom + line.width() * TITLE_SIZE) / 2.0);
        let (text, size, paint) = (line.clone(), TITLE_SIZE, Paint::Ink);
        scene.set(Lettering { text, start, size, paint, is_upward: true });
    }
}

fn draw_bar(scene: &mut Scene, rect: Rect, style: Style) {
    let steps = polygon(&rect.corners());
    // On a page the tint is translucent, and the grid should not show through.
    scene.shape("", steps.clone(), None, Paint::Paper);
    scene.shape("bar", steps, Some(style.pen(INTERVAL_WIDTH)), Paint::Tint(style.colour));
}

fn draw_series(scene: &mut Scene, layout: &Layout, series: &Series, style: Style) {
    if let Some(rect) = layout.bar(series) {
        draw_bar(scene, rect, style);
    }
    if let Some((text, (x, y))) = layout.bar_value(series) {
        scene.write(&text, (x - text.width() * VALUE_SIZE / 2.0, y), VALUE_SIZE, Paint::Ink);
    }
    scene.stroke(lines(layout.theory_line(series)), style.pen(THEORY_WIDTH));
    scene.stroke(lines(layout.joining_line(series)), style.line);
    let frame = layout.frame.grown(1e-6);
    let mut bars = Vec::new();
    for ends in series.marked().filter_map(|mark| layout.interval(mark)) {
        // An end that the frame cuts off has no cap.
        let capped = ends.iter().filter(|(_, y)| (frame.top..=frame.bottom).contains(y));
        bars.extend(capped.map(|&(x, y)| [(x - CAP, y), (x + CAP, y)]).chain(frame.cut(ends)));
    }
    scene.stroke(lines(bars), style.pen(INTERVAL_WIDTH));
    for (position, mark) in series.marks.iter().enumerate().filter(|(_, mark)| layout.shows(mark)) {
        let spot = layout.spot((mark.x, mark.height()));
        let (class, steps) = match mark.is_bound {
            true => ("mark bound", style::bound(spot, layout.arrow(mark))),
            false => ("mark", style.marker.at(spot)),
        };
        let x = layout.figure.measured_x(mark.x);
        let mut data = vec![("point", position as f64), ("x", x), ("y", mark.y)];
        data.extend(mark.interval.iter().flat_map(|&(low, high)| [("low", low), ("high", high)]));
        let pen = (mark.is_bound || series.has_marker(position)).then(|| style.pen(MARKER_WIDTH));
        scene.items.push(Item::Shape(Shape { steps, pen, fill: None, tag: Tag { class, data } }));
    }
}

fn draw_legend(scene: &mut Scene, layout: &Layout, legend: &Legend) {
    if legend.is_inside {
        scene.shape("legend", polygon(&legend.rect.corners()), Some(LEGEND_PEN), Paint::Paper);
    }
    for Entry { key, lines: rows, rect } in &legend.entries {
        let corner = (legend.rect.left + rect.left, legend.rect.top + rect.top);
        let (x, y) = (corner.0, corner.1 + legend::LEADING / 2.0);
        let (sample, middle) =
            (lines([[(x, y), (x + legend::SAMPLE, y)]]), x + legend::SAMPLE / 2.0);
        let mut paint = Paint::Ink;
        match *key {
            Key::Series(position) => {
                let mut style = Style::of(layout.figure, position);
                let is_hidden = layout.figure.content.series[position].is_hidden;
                if is_hidden {
                    (style.line.paint, paint) = (Paint::Grid, Paint::Muted);
                    style.colour = Colour::Rgb(0xcfcfcf);
                }
                scene.items.push(group(if is_hidden { "entry hidden" } else { "entry" }, position));
                let steps = polygon(&Rect::new(corner, rect.width(), rect.height()).corners());
                let tag = Tag { class: "hit", data: Vec::new() };
                scene.items.push(Item::Shape(Shape { steps, tag, ..Shape::default() }));
                let (width, height) = legend::SWATCH;
                let swatch = Rect::new((middle - width / 2.0, y - height / 2.0), width, height);
                match layout.figure.bars {
                    Some(_) => draw_bar(scene, swatch, style),
                    None => scene.stroke(sample, style.line),
                }
                scene.stroke(style.marker.at((middle, y)), style.pen(MARKER_WIDTH));
            }
            Key::Theory => scene.stroke(sample, Pen::solid(Paint::Muted, THEORY_WIDTH)),
            Key::Bound => {
                let arrow = style::bound((middle, y - ARROW / 2.0), ARROW);
                scene.stroke(arrow, Pen::solid(Paint::Muted, MARKER_WIDTH));
            }
        }
        for (row, line) in rows.iter().enumerate() {
            let baseline = y + 0.3 * legend::SIZE + row as f64 * legend::LEADING;
            scene.write(line, (x + legend::INDENT, baseline), legend::SIZE, paint);
        }
        scene.items.extend(matches!(key, Key::Series(_)).then_some(Item::End));
    }
}
