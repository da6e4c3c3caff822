//! Which of a file's variables holds the channels.

use crate::files::read::arrays::{LazyArray, Node, Tool, Variable, must_name};
use crate::files::read::{ReadError, Remarks};

const CHANNEL_WORDS: [&str; 7] = ["h", "channel", "channels", "csi", "cfr", "hest", "coeff"];

/// An array is taken over others, whatever their names, when it is this many times as large.
const DOMINANCE: usize = 4;

/// The variable that `path` names, or else the one that is named as a channel or is far the largest.
pub fn set(
    root: &Node,
    tool: Tool,
    path: Option<&str>,
    remarks: &mut Remarks,
) -> Result<Variable, ReadError> {
    let chosen = among(Variable::all(root, tool, path, true)?, remarks)?;
    // Capture tools write a struct for each packet, and order the antennas as they please.
    let is_of_structs = chosen.path.contains('.')
        && chosen.content.as_ref().is_ok_and(|stored| !stored.listed.is_empty());
    if is_of_structs && path.is_none() {
        let path = &chosen.path;
        remarks.warnings.push(format!(
            "{path} was taken for the channels, with a sample from each struct; check the axes, and give variable={path} to confirm."
        ));
    }
    Ok(chosen)
}

fn among(all: Vec<Variable>, remarks: &mut Remarks) -> Result<Variable, ReadError> {
    if let [only] = &all[..] {
        return Ok(only.clone());
    }
    let size = |variable: &Variable| variable.content.as_ref().map_or(0, LazyArray::entries);
    let is_named = |variable: &Variable| {
        variable.words().iter().any(|word| CHANNEL_WORDS.contains(&word.as_str()))
    };
    let is_complex = |variable: &Variable| variable.content.as_ref().is_ok_and(|x| x.is_complex);
    let mut matrices: Vec<&Variable> =
        all.iter().filter(|variable| variable.may_be_matrix()).collect();
    let rank = |variable: &Variable| (is_named(variable), is_complex(variable));
    matrices.sort_by_key(|variable| std::cmp::Reverse((rank(variable), size(variable))));
    let is_clear = |first: &Variable, second: &Variable| {
        rank(first) != rank(second) || size(first) / DOMINANCE > size(second)
    };
    let (chosen, others) = match &matrices[..] {
        [first, others @ ..] if others.first().is_none_or(|second| is_clear(first, second)) => {
            (*first, others)
        }
        _ => {
            return Err(must_name(
                "must name the channels' array, as the parameter variable=NAME",
                &all,
            ));
        }
    };
    let is_rival = |other: &&&Variable| {
        let is_large =
            size(other) > size(chosen) / DOMINANCE && (is_complex(other) || !is_complex(chosen));
        is_large
            || (rank(other) == rank(chosen) && is_named(other))
            || (other.content.is_err() && !is_named(chosen))
    };
    for other in others.iter().filter(is_rival).take(3) {
        let (own, label, path) = (&chosen.path, other.label(), &other.path);
        remarks.warnings.push(format!(
            "{own} was taken for the channels, but the file also holds {label}; for that, give variable={path}."
        ));
    }
    Ok(chosen.clone())
}
