//! Places on the page, in points from its top left corner.

pub type Spot = (f64, f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn new((left, top): Spot, width: f64, height: f64) -> Self {
        Self { left, top, right: left + width, bottom: top + height }
    }

    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    /// Larger by `margin` on every side.
    pub fn grown(&self, margin: f64) -> Self {
        let (left, top) = (self.left - margin, self.top - margin);
        Self { left, top, right: self.right + margin, bottom: self.bottom + margin }
    }

    /// The shares of the way across and up at which a spot lies.
    pub fn shares(&self, (x, y): Spot) -> (f64, f64) {
        ((x - self.left) / self.width(), (self.bottom - y) / self.height())
    }

    pub fn corners(&self) -> [Spot; 4] {
        let Self { left, top, right, bottom } = *self;
        [(left, top), (right, top), (right, bottom), (left, bottom)]
    }

    /// The part of the segment from `a` to `b` that lies inside, by Liang and Barsky's method.
    pub fn cut(&self, [a, b]: [Spot; 2]) -> Option<[Spot; 2]> {
        let (across, down) = (b.0 - a.0, b.1 - a.1);
        let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
        let sides = [
            (-across, a.0 - self.left),
            (across, self.right - a.0),
            (-down, a.1 - self.top),
            (down, self.bottom - a.1),
        ];
        for (outward, room) in sides {
            match outward {
                0.0 if room < 0.0 => return None,
                0.0 => {}
                ..0.0 => enters = enters.max(room / outward),
                _ => leaves = leaves.min(room / outward),
            }
        }
        let at =
            |share: f64| if share == 1.0 { b } else { (a.0 + share * across, a.1 + share * down) };
        (enters <= leaves).then(|| [at(enters), at(leaves)])
    }

    /// The stretches of `line` that lie inside.
    pub fn clip(&self, line: &[Spot]) -> Vec<Vec<Spot>> {
        let mut stretches: Vec<Vec<Spot>> = Vec::new();
        for [from, to] in line.array_windows().filter_map(|segment| self.cut(*segment)) {
            match stretches.last_mut().filter(|stretch| stretch.last() == Some(&from)) {
                Some(stretch) => stretch.push(to),
                None => stretches.push(vec![from, to]),
            }
        }
        stretches
    }
}
