//! From a user's parameters to the one way in which an array is read, or to what speaks against it.

use super::layout::{Layout, shape_of};
use super::selection::Selection;
use crate::channel::{MAX_RECEIVE_ANTENNAS, SetShape};
use crate::files::read::arrays::{LazyArray, Tool};
use crate::files::read::axes::Axes;
use crate::files::read::{SetOptions, counted, describe};
use crate::link::MAX_ANTENNAS;
use crate::spec::MAX_INSTANTS;
use crate::spec::fields::{Read, SpecError};

/// Twice NR's widest carrier, which keeps a sample within one batch.
const MAX_FREQUENCIES: usize = 8192;

/// Among this many letters, one too many or too few shifts others onto axes that they happen to fit.
const MANY_LETTERS: usize = 6;

const LETTERS: &str = "The letters of axes are s sample, u user of a drop, n instant, f frequency, \
    r receive antenna, t transmit antenna, c real and imaginary, and shape can split an axis first. \
    See the recipes in the manual's page on channel sets";

fn phrase(
    SetShape { samples, users, instants, interval_ms, frequencies, receive_antennas, antennas }: SetShape,
) -> String {
    let samples = match users {
        0 | 1 => counted(samples, "sample"),
        _ => format!("{} of {users} users, each", counted(samples / users, "drop")),
    };
    let bands = counted(frequencies, "frequency").replace("ys", "ies");
    let receive = counted(receive_antennas, "receive antenna");
    let time = interval_ms
        .map_or(String::new(), |interval| format!("{instants} instants {interval} ms apart, "));
    format!("{samples} of {time}{bands}, {receive} and {}", counted(antennas, "transmit antenna"))
}

/// What is allowed, if the shape is not.
fn fault(shape: SetShape) -> Option<String> {
    let bounds = [
        (shape.antennas, MAX_ANTENNAS, "transmit antennas", 't'),
        (shape.receive_antennas, MAX_RECEIVE_ANTENNAS, "receive antennas", 'r'),
        (shape.frequencies, MAX_FREQUENCIES, "frequencies", 'f'),
        (shape.instants, MAX_INSTANTS, "instants", 'n'),
    ];
    let Some((_, most, what, letter)) = bounds.iter().find(|x| !(1..=x.1).contains(&x.0)) else {
        let what = if shape.users > 1 { "drops" } else { "samples" };
        return (shape.samples < 2 * shape.users.max(1)).then(|| format!("at least 2 {what}"));
    };
    Some(format!(
        "1 to {most} {what}. If the axes are right, keep fewer, as with take={letter}:0:{most}"
    ))
}

/// What speaks against the `axes` that are the default, if they make this `shape`.
fn oddity(shape: SetShape, axes: &Axes) -> Option<&'static str> {
    let SetShape { samples, frequencies, receive_antennas, antennas, .. } = shape;
    Some(match () {
        () if antennas == 1 => "one transmit antenna leaves nothing to precode",
        () if receive_antennas > antennas => "there are more receive than transmit antennas",
        () if samples < antennas => "there are fewer samples than antennas",
        () if samples <= 32 && samples < frequencies => "there are fewer samples than frequencies",
        // DeepMIMO's usual 8 antennas would pass for the most receive antennas that there can be.
        () if axes.letters.starts_with("sfrt") && receive_antennas > frequencies.max(4) => {
            "there are more receive antennas than frequencies"
        }
        () => return None,
    })
}

/// The tool's own order. In JSON, a real array's last axis of 2 holds its parts.
fn default_axes(stored: &LazyArray, tool: Tool, has_time: bool) -> Option<Axes> {
    let count = stored.shape.len();
    let has_parts = tool == Tool::Json
        && !stored.is_complex
        && matches!(stored.shape[..], [_, _, .., 2])
        && !stored.listed.contains(&(count - 1));
    let orders = if tool == Tool::Matlab { ["ts", "rts", "rtfs"] } else { ["st", "srt", "sfrt"] };
    let letters = match (count.checked_sub(2 + usize::from(has_parts))?, has_time) {
        (3, true) => {
            if tool == Tool::Matlab {
                "rtfns"
            } else {
                "snfrt"
            }
        }
        (_, true) => return None,
        (extra, false) => orders.get(extra)?,
    };
    Some(Axes::new(format!("{letters}{}", if has_parts { "c" } else { "" }), &stored.shape))
}

/// `stored` under the user's `letters`. MATLAB may have dropped its last axes.
fn given_axes(letters: &str, stored: &LazyArray, tool: Tool) -> Read<Axes> {
    let axes = Axes::given(letters, &stored.shape, stored.is_complex)?;
    let (count, all) = (letters.len(), stored.shape.len());
    let longer = stored.shape.iter().filter(|length| **length != 1).count();
    let may_be_dropped = tool == Tool::Matlab && count > all && shape_of(&axes).antennas > 1;
    if count < MANY_LETTERS || count == all || count == longer || may_be_dropped {
        return Ok(axes);
    }
    let array = describe(&stored.shape);
    let complaint = format!("has {count} letters, but the array of {array} has {all} axes");
    Err(SpecError::new("axes", format!("{complaint}. {LETTERS}")))
}

/// How an array is read.
pub struct Reading {
    pub layout: Layout,
    pub selection: Selection,
    /// Such as "60 x 8 with axes=st as 60 samples of ...".
    pub description: String,
    /// Whether nothing says what the axes are, and they would also fit a ray tracer's order.
    pub may_be_ray_traced: bool,
}

impl Reading {
    /// The reading that `options` give, or else a table's `headed` letters, or else the tool's own.
    pub fn new(
        stored: &LazyArray,
        tool: Tool,
        headed: Option<&str>,
        options: &SetOptions,
    ) -> Read<Self> {
        let (array, letters) = (describe(&stored.shape), options.axes.as_deref().or(headed));
        let of_time =
            if default_axes(stored, tool, true).is_some() { " without interval_ms" } else { "" };
        let missing =
            || format!("is missing, and an array of {array} has no default{of_time}. {LETTERS}");
        let axes = match letters {
            Some(letters) => given_axes(letters, stored, tool)?,
            None => default_axes(stored, tool, options.interval_ms.is_some())
                .ok_or_else(|| SpecError::new("axes", missing()))?,
        };
        let (selection, whole) = (Selection::new(&axes, options)?, shape_of(&axes));
        let shape = selection.shape;
        let taken = if options.take.is_empty() { "" } else { " and take" };
        let ports = if options.ports.is_none() { "" } else { " and ports" };
        let description =
            format!("{array} with {}{taken}{ports} as {}", axes.parameter(), phrase(shape));
        if let Some(allowed) = fault(shape) {
            let message = format!("cannot read {description}; allowed: {allowed}. {LETTERS}");
            return Err(SpecError::whole(message).moved_to("axes".into()));
        }
        let is_real = !stored.is_complex && !axes.has_parts() && options.axes.is_none();
        // What only `take` makes odd is meant.
        let odd = oddity(whole, &axes).and(oddity(shape, &axes)).filter(|_| letters.is_none());
        let doubt = is_real.then_some("the numbers are real, and channels have two parts").or(odd);
        let other = shape_of(&Axes::new("srtf", &[&stored.shape[..], &[1; 4]].concat()));
        let may_be_ray_traced = letters.is_none()
            && axes.letters.starts_with("sfrt")
            && other != whole
            && fault(other).is_none()
            && other.antennas >= other.receive_antennas.max(2);
        let layout = Layout::new(axes, stored, tool);
        let reading = Self { layout, selection, description, may_be_ray_traced };
        match doubt {
            Some(doubt) => Err(reading.doubted(doubt)),
            None => Ok(reading),
        }
    }

    /// The refusal of a reading by default, against which this `doubt` speaks.
    pub fn doubted(&self, doubt: &str) -> SpecError {
        let default = format!("the default would read {}", self.description);
        SpecError::new("axes", format!("is missing, and {default}, but {doubt}. {LETTERS}"))
    }
}
