//! A scene as a PNG that knows its size in inches.

use tiny_skia::{FillRule, LineJoin, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};
use ttf_parser::OutlineBuilder;

use crate::figure::draw::layout::POINTS_AN_INCH;
use crate::figure::draw::scene::{Item, Lettering, Paint, Scene, Shape, Step};
use crate::figure::font;
use crate::figure::options::MAX_PIXELS;

const INCHES_A_METRE: f64 = 39.370_078_7;

pub fn write(scene: &Scene, dpi: f64, description: &str) -> Vec<u8> {
    // A long legend below can make the page larger than `dpi` was checked for.
    let scale =
        (dpi / POINTS_AN_INCH).min((1.5 * MAX_PIXELS / (scene.width * scene.height)).sqrt());
    // Rounding up would make it wider than its column.
    let pixels = |points: f64| (points * scale + 1e-6).floor().max(1.0) as u32;
    let mut pixmap =
        Pixmap::new(pixels(scene.width), pixels(scene.height)).expect("its size is bounded");
    pixmap.fill(tiny_skia::Color::WHITE);
    let page = Transform::from_scale(scale as f32, scale as f32);
    for item in &scene.items {
        match item {
            Item::Shape(shape) => draw(&mut pixmap, shape, page),
            Item::Lettering(lettering) => set(&mut pixmap, lettering, page),
            Item::Group(_) | Item::End => {}
        }
    }
    let density = (scale * POINTS_AN_INCH * INCHES_A_METRE).round() as u32;
    encode(&pixmap, density, description).expect("writing to memory cannot fail")
}

/// The file of an opaque `pixmap`, with so many pixels a metre.
fn encode(pixmap: &Pixmap, density: u32, description: &str) -> Result<Vec<u8>, png::EncodingError> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, pixmap.width(), pixmap.height());
    encoder.set_color(png::ColorType::Rgba);
    // The usual level takes longer than all the drawing.
    encoder.set_compression(png::Compression::Fastest);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: density,
        yppu: density,
        unit: png::Unit::Meter,
    }));
    encoder.add_itxt_chunk("Description".into(), description.into())?;
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixmap.data())?;
    writer.finish().map(|()| file)
}

fn colour(paint: Paint) -> tiny_skia::Paint<'static> {
    let ([red, green, blue], mut colour) = (paint.rgb(), tiny_skia::Paint::default());
    colour.set_color_rgba8(red, green, blue, 255);
    colour
}

fn draw(pixmap: &mut Pixmap, Shape { steps, pen, fill, .. }: &Shape, page: Transform) {
    let mut path = PathBuilder::new();
    for step in steps {
        match *step {
            Step::Move((x, y)) => path.move_to(x as f32, y as f32),
            Step::Line((x, y)) => path.line_to(x as f32, y as f32),
            Step::Cubic(spots) => {
                let [a, b, to] = spots.map(|(x, y)| (x as f32, y as f32));
                path.cubic_to(a.0, a.1, b.0, b.1, to.0, to.1);
            }
            Step::Close => path.close(),
        }
    }
    let Some(path) = path.finish() else { return };
    if let Some(paint) = fill {
        pixmap.fill_path(&path, &colour(*paint), FillRule::Winding, page, None);
    }
    if let Some(pen) = pen {
        let dash = StrokeDash::new(pen.dashes.iter().map(|length| *length as f32).collect(), 0.0);
        let (width, line_join) = (pen.width as f32, LineJoin::Round);
        let stroke = Stroke { width, line_join, dash, ..Stroke::default() };
        pixmap.stroke_path(&path, &colour(pen.paint), &stroke, page, None);
    }
}

fn set(pixmap: &mut Pixmap, lettering: &Lettering, page: Transform) {
    let mut along = 0.0;
    for letter in &lettering.text.letters {
        let (x, y) = lettering.spot((along, letter.rise()));
        along += letter.width();
        let mut outline = Outline(PathBuilder::new());
        font::FACE.outline_glyph(letter.glyph(), &mut outline);
        let Some(path) = outline.0.finish() else { continue };
        let unit = (lettering.size * letter.scale() / font::UNITS) as f32;
        let place = match lettering.is_upward {
            true => Transform::from_row(0.0, -unit, -unit, 0.0, x as f32, y as f32),
            false => Transform::from_row(unit, 0.0, 0.0, -unit, x as f32, y as f32),
        };
        let ink = colour(lettering.paint);
        pixmap.fill_path(&path, &ink, FillRule::Winding, page.pre_concat(place), None);
    }
}

struct Outline(PathBuilder);

impl OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
