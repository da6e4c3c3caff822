//! From a user's parameters to a layout, with a note of how the array is read, and advice where that looks wrong.

use super::layout::{Layout, shape_of};
use super::selection::Selection;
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
    ("sft", "one receive antenna"),
    ("stf", "one receive antenna"),
    ("srt", "NumPy"),
    ("rts", "MATLAB"),
    ("str", "transposed matrices"),
    ("trs", "transposed matrices"),
    ("srtf", "DeepMIMO"),
    ("sfrt", "NumPy"),
    ("rtfs", "QuaDRiGa"),
    ("fsrt", "the 5G Toolbox"),
    ("fsrts", "the 5G Toolbox"),
    ("srtfs", "DeepMIMO over time"),
    ("ssrtf", "DeepMIMO with several base stations"),
    ("ssrstsf", "Sionna"),
];

fn phrase(SetShape { samples, frequencies, receive_antennas, antennas, .. }: SetShape) -> String {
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

/// What is allowed, if the shape is not, and any `take` that would make it so.
fn fault(shape: SetShape) -> Option<(String, Option<String>)> {
    let bounds = [
        ('t', shape.antennas, MAX_ANTENNAS, "transmit antennas"),
        ('r', shape.receive_antennas, MAX_RECEIVE_ANTENNAS, "receive antennas"),
        ('f', shape.frequencies, MAX_FREQUENCIES, "frequencies"),
    ];
    let Some((.., most, what)) =
        bounds.iter().find(|(_, length, most, _)| !(1..=*most).contains(length))
    else {
        return (shape.samples < 2).then(|| ("at least 2 samples".into(), None));
    };
    let slices = bounds.iter().filter(|(_, length, most, _)| length > most).map(
        |(letter, length, most, _)| match letter {
            'f' => format!("f:0:{length}:{}", length.div_ceil(*most)),
            _ => format!("{letter}:0:{most}"),
        },
    );
    Some((format!("1 to {most} {what}"), slices.reduce(|all, slice| format!("{all},{slice}"))))
}

/// What is strange about a shape that is allowed. The user's own letters get more trust.
fn oddity(shape: SetShape, are_letters_given: bool) -> Option<&'static str> {
    let SetShape { samples, frequencies, receive_antennas, antennas, .. } = shape;
    match () {
        () if antennas == 1 => Some("one transmit antenna leaves nothing to precode"),
        () if receive_antennas > antennas => Some("there are more receive than transmit antennas"),
        () if samples < antennas && samples <= 8 => Some("there are fewer samples than antennas"),
        () if are_letters_given => None,
        () if samples <= 32 && samples < frequencies => {
            Some("there are fewer samples than frequencies")
        }
        () => None,
    }
}

/// Sentences such as "axes=srtf, as for DeepMIMO, gives ...", for known layouts that are plausible.
/// Channels are complex, so a real array's axis of 2 is offered as their parts.
fn suggestions(stored: &LazyArray, used: Option<&Axes>) -> Vec<String> {
    let pairs =
        (0..stored.shape.len()).rev().filter(|at| stored.shape[*at] == 2 && !stored.is_complex);
    let places: Vec<Option<usize>> =
        if pairs.clone().next().is_some() { pairs.map(Some).collect() } else { vec![None] };
    let suggest = |(parts_at, (letters, source)): (Option<usize>, &(&str, &str))| {
        let mut letters = letters.to_string();
        if let Some(at) = parts_at {
            letters.insert(Some(at).filter(|at| *at <= letters.len())?, 'c');
        }
        let axes =
            (letters.len() == stored.shape.len()).then(|| Axes::new(letters, &stored.shape))?;
        let shape = shape_of(&axes);
        (used.is_none_or(|used| shape_of(used) != shape)
            && fault(shape).is_none()
            && oddity(shape, true).is_none())
        .then(|| format!("{}, as for {source}, gives {}", axes.parameter(), phrase(shape)))
    };
    places
        .into_iter()
        .flat_map(|at| KNOWN.iter().map(move |known| (at, known)))
        .filter_map(suggest)
        .take(4)
        .collect()
}

fn advice(stored: &LazyArray, used: Option<&Axes>) -> String {
    let letters = "s sample, f frequency, r receive, t transmit, c real and imaginary";
    match &suggestions(stored, used)[..] {
        [] => format!(
            "give a letter for each axis in the parameter axes ({letters}), after any shape that splits one"
        ),
        suggestions => suggestions.join("; "),
    }
}

/// The tool's own order, with a real array's last axis of 2 taken for its parts.
fn default_axes(stored: &LazyArray, tool: Tool, has_parts: bool) -> Option<Axes> {
    let orders = if tool == Tool::Matlab { ["ts", "rts", "rtfs"] } else { ["st", "srt", "sfrt"] };
    let letters = orders.get(stored.shape.len().checked_sub(2 + usize::from(has_parts))?)?;
    Some(Axes::new(format!("{letters}{}", if has_parts { "c" } else { "" }), &stored.shape))
}

/// How an array is read.
pub struct Reading {
    pub layout: Layout,
    pub selection: Selection,
    /// What to say if the samples turn out to differ in power as ray-traced users do.
    pub path_loss_warning: Option<String>,
}

impl Reading {
    /// The reading that `options` give, or the tool's own.
    pub fn new(
        stored: &LazyArray,
        tool: Tool,
        options: &SetOptions,
        remarks: &mut Remarks,
    ) -> Result<Self, ReadError> {
        let (array, is_given) = (describe(&stored.shape), options.axes.is_some());
        let ends_in_pair = !stored.is_complex
            && stored.shape.len() > 2
            && stored.shape.ends_with(&[2])
            && !stored.listed.contains(&(stored.shape.len() - 1));
        let axes = match &options.axes {
            Some(letters) => Axes::given(letters, &stored.shape, stored.is_complex)?,
            None => default_axes(stored, tool, ends_in_pair).ok_or_else(|| {
                SpecError::new(
                    "axes",
                    format!("is needed for an array of {array}: {}", advice(stored, None)),
                )
            })?,
        };
        let selection = Selection::new(&axes, &options.take)?;
        let (shape, advice) = (selection.shape(), advice(stored, Some(&axes)));
        let parameters = axes.parameter() + if options.take.is_empty() { "" } else { " and take" };
        if let Some((allowed, take)) = fault(shape) {
            let mut message = format!(
                "with {parameters}, the array of {array} is {}; allowed: {allowed}.",
                phrase(shape)
            );
            message.extend(
                take.iter().map(|take| {
                    format!(" If those axes are right, keep fewer, as with take={take}.")
                }),
            );
            // Someone who has said what the axes are would only store the wrong thing in another order.
            if !is_given || take.is_none() {
                message += &format!(" For another layout, {advice}");
            }
            return Err(SpecError::whole(message).moved_to("axes".into()).into());
        }
        remarks.notes.push(format!("Read {array} with {parameters} as {}.", phrase(shape)));
        // DeepMIMO's usual 8 antennas would pass for the most receive antennas that there can be.
        let is_like_deepmimo = !is_given
            && axes.letters.starts_with("sfrt")
            && shape.receive_antennas > shape.frequencies.max(4);
        let oddity = oddity(shape, is_given)
            .or(is_like_deepmimo.then_some("there are more receive antennas than frequencies"));
        remarks.warnings.extend(
            oddity.map(|oddity| format!("The axes look implausible, as {oddity}; {advice}.")),
        );
        if !is_given && tool != Tool::Json && axes.has_parts() {
            let whole = default_axes(stored, tool, false)
                .map_or("its axes".into(), |axes| axes.parameter());
            remarks.warnings.push(format!("The last axis was taken for real and imaginary parts; if the channels are real, give {whole}."));
        } else if !stored.is_complex && !axes.has_parts() {
            let how = if stored.shape.contains(&2) {
                advice
            } else {
                "split it off with shape, and mark it c in axes".into()
            };
            remarks.warnings.push(format!(
                "The channels are real. If an axis holds real and imaginary parts, {how}."
            ));
        }
        let other =
            suggestions(stored, Some(&axes)).into_iter().find(|other| other.contains("srtf"));
        let path_loss_warning = other
            .filter(|_| !is_given && oddity.is_none())
            .map(|other| format!("The samples look like ray-traced users; {other}."));
        Ok(Self { layout: Layout::new(axes, stored, tool), selection, path_loss_warning })
    }
}
