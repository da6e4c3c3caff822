//! Which of a file's variables holds the channels.

use crate::files::read::arrays::{LazyArray, Node, Tool, Variable, must_name};
use crate::files::read::{ReadError, names};
use crate::study::SpecError;

const CHANNEL_WORDS: [&str; 7] = ["h", "channel", "channels", "csi", "cfr", "hest", "coeff"];

/// Words for a response in frequency, for one in time, and for the delays of paths.
const FREQUENCY_WORDS: [&str; 8] = ["f", "fd", "freq", "frequency", "ofdm", "cfr", "ctf", "hest"];
const TAP_WORDS: [&str; 6] = ["cir", "cirs", "hcir", "tap", "taps", "impulse"];
const DELAY_WORDS: [&str; 7] = ["tau", "taus", "delay", "delays", "pathdelays", "toa", "toas"];

/// An array is taken over others, whatever their names, when it is this many times as large.
const DOMINANCE: usize = 4;

/// The variable that `path` names, or else the one that is named as a channel or is far the largest.
pub fn set(root: &Node, tool: Tool, path: Option<&str>) -> Result<Variable, ReadError> {
    let all = Variable::all(root, tool, path, true)?;
    let chosen = among(&all)?;
    let (Ok(stored), None, own) = (&chosen.content, path, &chosen.path) else {
        return Ok(chosen.clone());
    };
    let doubt = match sign_of_paths(chosen, stored, &all, tool) {
        Some(sign) => format!(
            "seems to hold path gains or the taps of an impulse response, since {sign}. A set holds \
             frequency responses: at each frequency f, sum gain * exp(-2j pi f delay) over the paths, \
             or take an FFT of the taps, as in the manual's recipes. To take it as it is"
        ),
        // Capture tools write a struct for each packet, and order the antennas as they please.
        None if own.contains('.') && !stored.listed.is_empty() => {
            "would be taken, with a sample from each struct. If that is meant, and the axes are right".into()
        }
        None => return Ok(chosen.clone()),
    };
    let complaint = format!("is missing, and {} {doubt}, give variable={own}", chosen.label());
    Err(SpecError::new("variable", complaint).into())
}

fn has_word(words: &[String], wanted: &[&str]) -> bool {
    words.iter().any(|word| wanted.contains(&word.as_str()))
}

/// Why `chosen`, which holds `stored`, seems to run over delay and not over frequency.
fn sign_of_paths(
    chosen: &Variable,
    stored: &LazyArray,
    all: &[Variable],
    tool: Tool,
) -> Option<String> {
    let words = [names::words(&chosen.path), chosen.words()].concat();
    let is_gains = has_word(&words, &["path", "paths"]) && has_word(&words, &["gain", "gains"]);
    let is_sionnas = chosen.path == "h_time" && stored.shape.len() > 4;
    if has_word(&chosen.words(), &FREQUENCY_WORDS) {
        return None;
    } else if is_gains || has_word(&words, &TAP_WORDS) || is_sionnas {
        return Some("it is named so".into());
    }
    // One delay for each sample says nothing of paths.
    let samples = if tool == Tool::Matlab { stored.shape.last() } else { stored.shape.first() };
    let fits = |delays: &LazyArray| {
        ![Some(&1), samples].contains(&Some(&delays.entries()))
            && delays.shape.iter().all(|length| *length == 1 || stored.shape.contains(length))
    };
    let mut named =
        all.iter().filter(|x| x.path != chosen.path && has_word(&x.words(), &DELAY_WORDS));
    let delays = named.find(|other| other.content.as_ref().is_ok_and(fits))?;
    Some(format!("the delays {} lie beside it", delays.label()))
}

fn among(all: &[Variable]) -> Result<&Variable, ReadError> {
    if let [only] = all {
        return Ok(only);
    }
    let size = |variable: &Variable| variable.content.as_ref().map_or(0, LazyArray::entries);
    let is_named = |variable: &Variable| has_word(&variable.words(), &CHANNEL_WORDS);
    let is_complex = |variable: &Variable| variable.content.as_ref().is_ok_and(|x| x.is_complex);
    let mut matrices: Vec<&Variable> =
        all.iter().filter(|variable| variable.may_be_matrix()).collect();
    let rank = |variable: &Variable| (is_named(variable), is_complex(variable));
    matrices.sort_by_key(|variable| std::cmp::Reverse((rank(variable), size(variable))));
    let is_rival = |chosen: &Variable, other: &Variable| {
        let is_large =
            size(other) >= size(chosen) / DOMINANCE + usize::from(rank(other) != rank(chosen));
        (is_large && (is_complex(other) || !is_complex(chosen)))
            || (rank(other) == rank(chosen) && is_named(other))
            || (other.content.is_err() && !is_named(chosen))
    };
    match matrices[..] {
        [first, ref others @ ..] if !others.iter().any(|other| is_rival(first, other)) => Ok(first),
        _ => Err(must_name("must name the array to read, as the parameter variable=NAME", all)),
    }
}
