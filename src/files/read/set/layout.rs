//! What each axis of a channel array counts, and so where each entry belongs.

use crate::channel::{MAX_RECEIVE_ANTENNAS, SetShape};
use crate::files::read::arrays::{LazyArray, Tool};
use crate::files::read::axes::Axes;
use crate::files::read::{ReadError, Remarks, SetOptions, counted, describe};
use crate::link::MAX_ANTENNAS;
use crate::study::SpecError;

/// Twice NR's widest carrier, which keeps a sample within one batch.
const MAX_FREQUENCIES: usize = 8192;

/// Layouts that are suggested when the one in use is implausible.
const KNOWN: [(&str, &str); 16] = [
    ("st", "NumPy"),
    ("ts", "MATLAB"),
    ("srt", "NumPy"),
    ("rts", "MATLAB"),
    ("str", "transposed matrices"),
    ("trs", "transposed matrices"),
    ("stf", "one receive antenna"),
    ("sft", "one receive antenna"),
    ("srtf", "DeepMIMO"),
    ("sfrt", "NumPy"),
    ("rtfs", "QuaDRiGa"),
    ("fsrt", "the 5G Toolbox"),
    ("fsrts", "the 5G Toolbox"),
    ("srtfs", "DeepMIMO over time"),
    ("ssrtf", "DeepMIMO with several base stations"),
    ("ssrstsf", "Sionna"),
];

/// One axis in the order of storage.
#[derive(Clone, Copy)]
pub struct Step {
    pub length: usize,
    /// How far one step along it moves in the set, counted in real numbers.
    pub stride: usize,
    pub is_sample: bool,
}

/// How an array is read as a set.
pub struct Layout {
    /// Before samples of zeros are dropped.
    pub shape: SetShape,
    /// The axes longer than 1, the fastest first.
    pub steps: Vec<Step>,
    /// What to say if the samples turn out to differ in power as ray-traced users do.
    pub path_loss_warning: Option<String>,
    stored: LazyArray,
    is_matlab: bool,
}

fn shape_of(axes: &Axes) -> SetShape {
    let [samples, frequencies, receive_antennas, antennas] =
        ['s', 'f', 'r', 't'].map(|x| axes.length(x));
    SetShape { samples, frequencies, receive_antennas, antennas }
}

fn phrase(axes: &Axes) -> String {
    let SetShape { samples, frequencies, receive_antennas, antennas } = shape_of(axes);
    let bands =
        if frequencies == 1 { "1 frequency".into() } else { format!("{frequencies} frequencies") };
    let [samples, receive, transmit] = [
        (samples, "sample"),
        (receive_antennas, "receive antenna"),
        (antennas, "transmit antenna"),
    ]
    .map(|(count, noun)| counted(count, noun));
    format!("{samples} of {bands}, {receive} and {transmit}")
}

/// What is allowed, if the shape is not.
fn fault(axes: &Axes) -> Option<String> {
    let bounds = [
        ('t', MAX_ANTENNAS, "transmit antennas"),
        ('r', MAX_RECEIVE_ANTENNAS, "receive antennas"),
        ('f', MAX_FREQUENCIES, "frequencies"),
    ];
    let broken =
        bounds.iter().find(|(letter, most, _)| !(1..=*most).contains(&axes.length(*letter)));
    let broken = broken.map(|(_, most, what)| format!("1 to {most} {what}"));
    broken.or((axes.length('s') < 2).then(|| "at least 2 samples".into()))
}

/// What is strange about a shape that is allowed. The user's own letters get more trust.
fn oddity(axes: &Axes, is_given: bool) -> Option<&'static str> {
    let SetShape { samples, frequencies, receive_antennas, antennas } = shape_of(axes);
    match () {
        () if antennas == 1 => Some("one transmit antenna leaves nothing to precode"),
        () if receive_antennas > antennas => Some("there are more receive than transmit antennas"),
        () if samples < antennas && samples <= 8 => Some("there are fewer samples than antennas"),
        () if is_given => None,
        () if samples <= 32 && samples < frequencies => {
            Some("there are fewer samples than frequencies")
        }
        () if receive_antennas > frequencies
            && (frequencies > 1 || receive_antennas > 4)
            && axes.letters.starts_with("sfrt") =>
        {
            Some("there are more receive antennas than frequencies")
        }
        () => None,
    }
}

/// Sentences such as "axes=srtf, as for DeepMIMO, gives ...", for known layouts that are plausible.
fn suggestions(stored: &LazyArray, used: Option<&Axes>) -> Vec<String> {
    let pair = stored.shape.iter().rposition(|length| *length == 2).filter(|_| !stored.is_complex);
    let has_parts = used.map_or(pair.is_some(), Axes::has_parts);
    let suggest = |(letters, source): &(&str, &str)| {
        let mut letters = letters.to_string();
        if let Some(at) = pair.filter(|at| has_parts && *at <= letters.len()) {
            letters.insert(at, 'c');
        }
        let axes =
            (letters.len() == stored.shape.len()).then(|| Axes::new(letters, &stored.shape))?;
        let is_new = used.is_none_or(|used| shape_of(used) != shape_of(&axes));
        (is_new && fault(&axes).is_none() && oddity(&axes, true).is_none())
            .then(|| format!("{}, as for {source}, gives {}", axes.parameter(), phrase(&axes)))
    };
    KNOWN.iter().filter_map(suggest).take(3).collect()
}

fn advice(stored: &LazyArray, used: Option<&Axes>) -> String {
    let suggestions = suggestions(stored, used);
    let letters = "s sample, f frequency, r receive, t transmit, c real and imaginary";
    match suggestions.is_empty() {
        true => format!("give a letter for each axis in the parameter axes ({letters})"),
        false => suggestions.join("; "),
    }
}

/// The tool's own order, with a real array's last axis of 2 taken for its parts.
fn default_axes(stored: &LazyArray, tool: Tool, has_parts: bool) -> Option<Axes> {
    let orders = if tool == Tool::Matlab { ["ts", "rts", "rtfs"] } else { ["st", "srt", "sfrt"] };
    let letters = orders.get(stored.shape.len().checked_sub(2 + usize::from(has_parts))?)?;
    Some(Axes::new(format!("{letters}{}", if has_parts { "c" } else { "" }), &stored.shape))
}

impl Layout {
    /// The layout that `options` give, or the tool's own.
    pub fn new(
        stored: &LazyArray,
        tool: Tool,
        options: &SetOptions,
        remarks: &mut Remarks,
    ) -> Result<Self, ReadError> {
        let (shape, is_given) = (describe(&stored.shape), options.axes.is_some());
        let ends_in_pair = !stored.is_complex
            && stored.shape.len() > 2
            && stored.shape.ends_with(&[2])
            && !stored.listed.contains(&(stored.shape.len() - 1));
        let axes = match &options.axes {
            Some(letters) => Axes::given(letters, &stored.shape, stored.is_complex)?,
            None => default_axes(stored, tool, ends_in_pair).ok_or_else(|| {
                SpecError::new(
                    "axes",
                    format!("is needed for an array of {shape}: {}", advice(stored, None)),
                )
            })?,
        };
        let (reading, advice) = (phrase(&axes), advice(stored, Some(&axes)));
        if let Some(allowed) = fault(&axes) {
            let parameter = axes.parameter();
            let message = format!(
                "with {parameter}, the array of {shape} is {reading}; allowed: {allowed}. For another layout, {advice}"
            );
            return Err(SpecError { field: "axes".into(), message }.into());
        }
        remarks.notes.push(format!("Read {shape} with {} as {reading}.", axes.parameter()));
        let oddity = oddity(&axes, is_given);
        remarks.warnings.extend(
            oddity.map(|oddity| format!("The axes look implausible, as {oddity}; {advice}.")),
        );
        if !is_given && tool != Tool::Json && axes.has_parts() {
            let whole =
                default_axes(stored, tool, false).map_or("its axes".into(), |x| x.parameter());
            remarks.warnings.push(format!(
                "The last axis was taken for real and imaginary \
                parts; if the channels are real, give {whole}."
            ));
        } else if !stored.is_complex && !axes.has_parts() {
            remarks.warnings.push(
                "The channels are real; if an axis of 2 holds real and \
                imaginary parts, mark it c in the parameter axes."
                    .into(),
            );
        }
        let other =
            suggestions(stored, Some(&axes)).into_iter().find(|other| other.contains("srtf"));
        let path_loss_warning = other
            .filter(|_| !is_given && oddity.is_none())
            .map(|other| format!("The samples look like ray-traced users; {other}."));
        Ok(Self { path_loss_warning, ..Self::of_axes(&axes, stored, tool) })
    }

    /// The layout that `axes` say, whatever it is.
    pub fn of_axes(axes: &Axes, stored: &LazyArray, tool: Tool) -> Self {
        let is_matlab = tool == Tool::Matlab;
        let (shape, steps) = (shape_of(axes), steps(axes, stored, is_matlab));
        Self { shape, steps, path_loss_warning: None, stored: stored.clone(), is_matlab }
    }

    /// The index of the entry at `position` in storage, as the user's tool writes it.
    pub fn index(&self, mut position: usize) -> String {
        let LazyArray { shape, order, .. } = &self.stored;
        let mut index = vec![String::new(); shape.len()];
        for axis in order.iter().rev() {
            index[*axis] = (position % shape[*axis] + usize::from(self.is_matlab)).to_string();
            position /= shape[*axis];
        }
        let (index, origin) = (index.join(", "), usize::from(self.is_matlab));
        let [open, close] = if self.is_matlab { ['(', ')'] } else { ['[', ']'] };
        format!("{open}{index}{close} (counting from {origin})")
    }
}

/// Axes of samples or frequencies merge with the last fastest, so that an array gives the same set
/// from any container. Those of antennas merge as the tool's `reshape` would.
fn steps(axes: &Axes, stored: &LazyArray, is_matlab: bool) -> Vec<Step> {
    let (mut strides, mut stride) = (vec![1; axes.shape.len()], 2usize);
    for letter in ['t', 'r', 'f', 's'] {
        let mut fastest_first = axes.positions(letter);
        if !is_matlab || "fs".contains(letter) {
            fastest_first.reverse();
        }
        for axis in fastest_first {
            strides[axis] = stride;
            stride = stride.saturating_mul(axes.shape[axis]);
        }
    }
    let step = |axis: &usize| Step {
        length: axes.shape[*axis],
        stride: strides[*axis],
        is_sample: axes.letters.as_bytes()[*axis] == b's',
    };
    stored.order.iter().rev().map(step).filter(|step| step.length > 1).collect()
}
