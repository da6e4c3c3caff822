//! The colours and markers that curves get in turn, or that a user chooses by name.

/// The first [`IN_TURN`] stay apart under colour blindness and on white paper, after Okabe and Ito.
pub const PALETTE: [(&str, u32); 10] = [
    ("blue", 0x0072b2),
    ("orange", 0xd55e00),
    ("green", 0x009e73),
    ("black", 0x000000),
    ("pink", 0xb8529a),
    ("gold", 0xb8860b),
    ("sky", 0x3d9bd6),
    ("purple", 0x6a4fb3),
    ("red", 0xcc1f2f),
    ("grey", 0x808080),
];
pub const IN_TURN: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Colour {
    /// A position in [`PALETTE`].
    Named(usize),
    Rgb(u32),
}

impl Colour {
    /// From a name in lower case, or six hexadecimal digits with or without `#`.
    pub fn parse(text: &str) -> Option<Self> {
        let (name, digits) = (text.replace("gray", "grey"), text.strip_prefix('#').unwrap_or(text));
        let is_code = digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        let code = u32::from_str_radix(digits, 16).ok().filter(|_| is_code).map(Self::Rgb);
        PALETTE.iter().position(|(known, _)| *known == name).map(Self::Named).or(code)
    }

    pub fn rgb(self) -> u32 {
        match self {
            Self::Named(position) => PALETTE[position].1,
            Self::Rgb(rgb) => rgb,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Marker {
    Circle,
    Square,
    Diamond,
    Cross,
    Plus,
    /// Pointing up, then turned anticlockwise by this many right angles.
    Triangle(u8),
    None,
}

/// Each marker with its name here, and its symbol in Matplotlib and MATLAB.
pub const MARKERS: [(Marker, &str, &str); 10] = [
    (Marker::Circle, "circle", "o"),
    (Marker::Square, "square", "s"),
    (Marker::Triangle(0), "triangle_up", "^"),
    (Marker::Diamond, "diamond", "d"),
    (Marker::Triangle(2), "triangle_down", "v"),
    (Marker::Cross, "cross", "x"),
    (Marker::Triangle(3), "triangle_right", ">"),
    (Marker::Plus, "plus", "+"),
    (Marker::Triangle(1), "triangle_left", "<"),
    (Marker::None, "none", "none"),
];

impl Marker {
    /// From a name or a symbol in lower case.
    pub fn parse(text: &str) -> Option<Self> {
        let text = if text == "triangle" { "^" } else { text };
        let found = MARKERS.iter().find(|(_, name, symbol)| [*name, *symbol].contains(&text));
        found.map(|(marker, ..)| *marker)
    }

    pub fn name(self) -> &'static str {
        MARKERS.iter().find(|(marker, ..)| *marker == self).map_or("", |found| found.1)
    }
}
