//! What a user may say about a file, declared once for the query and the command line.

use serde::Serialize;

use super::shaping::{Shape, Slice, read_ports};
use crate::channel::{Part, Split};
use crate::figure::parameter::{Allowed, Parameter};
use crate::link::MAX_ANTENNAS;
use crate::spec::MAX_GIVEN_BITS;
use crate::spec::fields::{Field, Fields, Read};

/// The endings under which a folder is searched for a codebook or a channel set.
pub fn extensions() -> impl Iterator<Item = String> {
    ["json", "mat", "npy", "npz", "h5", "hdf5", "csv", "tsv", "txt", "dat"]
        .into_iter()
        .flat_map(|plain| [plain.to_string(), format!("{plain}.gz")])
        .chain(["gz".to_string()])
}

const MAX_RHO: f64 = 0.5;
const MAX_ETA: f64 = 1e8;
const MAX_OFFSET: f64 = 1e15;
const INTERVALS_MS: (f64, f64) = (0.001, 1000.0);

const NAME: Parameter =
    Parameter { name: "name", allowed: Allowed::Text, help: "The name to show in lists." };

const VARIABLE: Parameter = Parameter {
    name: "variable",
    allowed: Allowed::Text,
    help: "The array to read from a file of several; a.b is the field b of a.",
};

const CONJUGATE: Parameter = Parameter {
    name: "conjugate",
    allowed: Allowed::Flag,
    help: "Conjugates every entry, for a file that does not follow y = H W x.",
};

/// Where real numbers hold the imaginary parts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Parts {
    /// Nowhere: each number is an entry.
    None,
    /// Each follows its real part.
    Alternating,
    /// All follow all the real parts.
    Halves,
}

/// What the user says about a codebook's file. Each replaces what the file says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct UploadOptions {
    pub name: Option<String>,
    /// `N`.
    pub rows: Option<usize>,
    pub variable: Option<String>,
    /// A letter of `knlc` for each axis.
    pub axes: Option<String>,
    pub parts: Option<Parts>,
    /// The columns of a table that number its lines.
    pub index_columns: Option<usize>,
    pub conjugate: bool,
    /// The encoder's.
    pub rho: Option<f64>,
    pub eta: Option<f64>,
}

impl UploadOptions {
    /// The fields that [`Self::read`] reads.
    pub const PARAMETERS: &[Parameter] = &[
        NAME,
        Parameter {
            name: "rows",
            allowed: Allowed::Count(1, MAX_ANTENNAS),
            help: "N, the antennas of a precoder, where the file leaves it open.",
        },
        VARIABLE,
        Parameter {
            name: "axes",
            allowed: Allowed::Text,
            help: "A letter for each axis as your tool shows it: k precoder (several merge), \
                n antenna, l layer, c real and imaginary. The default is knl for NumPy, nlk for MATLAB.",
        },
        Parameter {
            name: "parts",
            allowed: Allowed::Choice(&["alternating", "halves", "none"]),
            help: "Where real numbers hold the imaginary parts: each after its real part, \
                all after the real parts, or nowhere.",
        },
        Parameter {
            name: "index_columns",
            allowed: Allowed::Count(0, 8),
            help: "How many of a table's first columns of numbers are indices, not weights.",
        },
        CONJUGATE,
        Parameter {
            name: "rho",
            allowed: Allowed::Number(0.0, MAX_RHO),
            help: "The encoder's rho.",
        },
        Parameter {
            name: "eta",
            allowed: Allowed::Number(0.0, MAX_ETA),
            help: "The encoder's eta.",
        },
    ];

    /// Reads [`Self::PARAMETERS`] from `fields`, which may hold others too.
    pub fn read(fields: &Fields) -> Read<Self> {
        let layouts = [Parts::Alternating, Parts::Halves, Parts::None];
        Ok(Self {
            name: fields.optional("name", Field::text)?,
            rows: fields.optional("rows", |rows| rows.count(1..=MAX_ANTENNAS))?,
            variable: fields.optional("variable", Field::text)?,
            axes: fields.optional("axes", |axes| letters(axes, "knlc"))?,
            parts: fields.optional("parts", |parts| parts.choice(&layouts))?,
            index_columns: fields.optional("index_columns", |columns| columns.count(0..=8))?,
            conjugate: fields.or("conjugate", false, Field::flag)?,
            rho: fields.optional("rho", |rho| rho.number(0.0..=MAX_RHO))?,
            eta: fields.optional("eta", |eta| eta.number(0.0..=MAX_ETA))?,
        })
    }
}

/// What is scaled to a mean power of 1 an entry.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Normalise {
    Set,
    Sample,
}

/// What the user says about a channel set's file.
#[derive(Clone, Debug, Default)]
pub struct SetOptions {
    pub name: Option<String>,
    pub variable: Option<String>,
    pub shape: Option<Shape>,
    /// It is taken from each real and imaginary part.
    pub offset: Option<f64>,
    /// A letter of `sunfrtpxyc` for each axis.
    pub axes: Option<String>,
    /// From one place along `n` to the next.
    pub interval_ms: Option<f64>,
    pub take: Vec<Slice>,
    /// For each port in turn, its antenna in the file.
    pub ports: Option<Vec<usize>>,
    pub drop_nan: bool,
    pub normalise: Option<Normalise>,
    pub conjugate: bool,
}

impl SetOptions {
    /// The fields that [`Self::read`] reads.
    pub const PARAMETERS: &[Parameter] = &[
        NAME,
        VARIABLE,
        Parameter {
            name: "shape",
            allowed: Allowed::Text,
            help: "Reshapes the array first, as your tool would, such as -1,2,32,32. One -1 stands for all that is left.",
        },
        Parameter {
            name: "offset",
            allowed: Allowed::Number(-MAX_OFFSET, MAX_OFFSET),
            help: "Is taken from each real and imaginary part, such as 0.5 for parts that are stored around that.",
        },
        Parameter {
            name: "axes",
            allowed: Allowed::Text,
            help: "A letter for each axis as your tool shows it: s sample (several merge), u user of a drop, \
                n instant, f frequency, r receive antenna, t transmit antenna, c real and imaginary. In place of t: \
                p polarisation, x panel column, y panel row. \
                The default is st, srt or sfrt for NumPy, and ts, rts or rtfs for MATLAB.",
        },
        Parameter {
            name: "interval_ms",
            allowed: Allowed::Number(INTERVALS_MS.0, INTERVALS_MS.1),
            help: "The time from one instant to the next. With it, the default axes are snfrt for NumPy, and rtfns for MATLAB.",
        },
        Parameter {
            name: "take",
            allowed: Allowed::Text,
            help: "Keeps part of some axes, as LETTER:FROM:TO:STEP, such as t:0:32,f:0:600:12. It counts from 0, and leaves out TO.",
        },
        Parameter {
            name: "ports",
            allowed: Allowed::Text,
            help: "For each of NR's ports in turn, its transmit antenna in the file, such as 3,0,2,1. It counts from 0.",
        },
        Parameter {
            name: "drop_nan",
            allowed: Allowed::Flag,
            help: "Drops the frequencies that have a NaN in every sample, and then the samples that still hold one.",
        },
        Parameter {
            name: "normalise",
            allowed: Allowed::Choice(&["set", "sample"]),
            help: "What is scaled to a mean power of 1 an entry: the whole set, or each sample, which \
                removes path loss. The default is set, unless the samples' powers lie over 20 dB apart.",
        },
        CONJUGATE,
    ];

    /// Reads [`Self::PARAMETERS`] from `fields`, which may hold others too.
    pub fn read(fields: &Fields) -> Read<Self> {
        let scope = |field: &Field| field.choice(&[Normalise::Set, Normalise::Sample]);
        Ok(Self {
            name: fields.optional("name", Field::text)?,
            variable: fields.optional("variable", Field::text)?,
            shape: fields.optional("shape", Shape::read)?,
            offset: fields.optional("offset", |offset| offset.number(-MAX_OFFSET..=MAX_OFFSET))?,
            axes: fields.optional("axes", |axes| letters(axes, "sunfrtpxyc"))?,
            interval_ms: fields.optional("interval_ms", |interval| {
                interval.number(INTERVALS_MS.0..=INTERVALS_MS.1)
            })?,
            take: fields.or("take", Vec::new(), Slice::read_all)?,
            ports: fields.optional("ports", read_ports)?,
            drop_nan: fields.or("drop_nan", false, Field::flag)?,
            normalise: fields.optional("normalise", scope)?,
            conjugate: fields.or("conjugate", false, Field::flag)?,
        })
    }
}

/// What the user says about a file of precoders that were made elsewhere.
#[derive(Clone, Debug)]
pub struct PrecoderOptions {
    pub name: Option<String>,
    pub feedback_bits: Option<usize>,
    /// The samples that they are for.
    pub export: ExportOptions,
    pub variable: Option<String>,
    /// A letter of `sunftlc` for each axis.
    pub axes: Option<String>,
    pub conjugate: Option<bool>,
}

impl PrecoderOptions {
    /// The fields that [`Self::read`] reads.
    pub const PARAMETERS: &[Parameter] = &[
        NAME,
        Parameter {
            name: "feedback_bits",
            allowed: Allowed::Count(1, MAX_GIVEN_BITS),
            help: "The bits that one sample's report takes, on all layers together. It is required.",
        },
        ExportOptions::PARAMETERS[0],
        ExportOptions::PARAMETERS[1],
        VARIABLE,
        Parameter {
            name: "axes",
            allowed: Allowed::Text,
            help: "A letter for each axis as your tool shows it: s sample, u user of a drop, n instant, f subband, t transmit antenna, l layer, \
                c real and imaginary. The default is sftl, or snftl for five axes on a set with instants.",
        },
        CONJUGATE,
    ];

    /// Reads [`Self::PARAMETERS`] from `fields`, which may hold others too.
    pub fn read(fields: &Fields) -> Read<Self> {
        Ok(Self {
            name: fields.optional("name", Field::text)?,
            feedback_bits: fields
                .optional("feedback_bits", |bits| bits.count(1..=MAX_GIVEN_BITS))?,
            export: ExportOptions::read(fields)?,
            variable: fields.optional("variable", Field::text)?,
            axes: fields.optional("axes", |axes| letters(axes, "sunftlc"))?,
            conjugate: fields.optional("conjugate", Field::flag)?,
        })
    }
}

/// Which samples of a set are exported.
#[derive(Clone, Copy, Debug)]
pub struct ExportOptions {
    pub part: Option<Part>,
    pub split: Option<Split>,
}

impl ExportOptions {
    /// The fields that [`Self::read`] reads.
    pub const PARAMETERS: &[Parameter] = &[
        Parameter {
            name: "part",
            allowed: Allowed::Choice(&["all", "train", "test"]),
            help: "The part of the set, whose samples keep the set's order. An export has all by default, and precoders are for the part with as many samples.",
        },
        Parameter {
            name: "split",
            allowed: Allowed::Choice(&["blocks", "random", "tail"]),
            help: "Which samples make the part test, as channel.split in a spec. The default is blocks for an upload, and random for a model.",
        },
    ];

    /// Reads [`Self::PARAMETERS`] from `fields`, which may hold others too.
    pub fn read(fields: &Fields) -> Read<Self> {
        Ok(Self {
            part: fields.optional("part", |part| part.choice(&Part::ALL))?,
            split: fields.optional("split", |split| split.choice(&Split::ALL))?,
        })
    }
}

/// Letters of `alphabet` in either case, written together or as in `K x N x L`.
fn letters(field: &Field, alphabet: &str) -> Read<String> {
    let mut letters = field.text().unwrap_or_default().to_lowercase().replace([' ', ','], "");
    // A panel's columns stand in place of t, so beside a t, an x can only part the other letters.
    let is_parted = letters.split('x').all(|letter| letter.len() == 1);
    if (letters.contains('t') && is_parted) || !alphabet.contains('x') {
        letters.retain(|letter| letter != 'x');
    }
    if letters.contains('t') && letters.contains('x') {
        return Err(field.refuse("either t, or in its place p, x and y for a panel"));
    }
    if letters.is_empty() || !letters.chars().all(|letter| alphabet.contains(letter)) {
        return Err(field.refuse(format!("one of the letters {alphabet} for each axis")));
    }
    Ok(letters)
}
