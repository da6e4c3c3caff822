//! What a file holds, whatever its format, and the bounds on listing it.

use std::io;

use serde_json::Value;

use super::LazyArray;
use crate::files::read::ReadError;
use crate::matrix::Cx;
use crate::spec::limits::Limits;

/// The most values that are listed, which keeps the list under 100 MB.
const MAX_NODES: usize = 200_000;

/// The most text that is kept, over all of a file's variables.
const MAX_TEXT: usize = 8 << 20;

/// A value in a file.
#[derive(Clone)]
pub enum Node {
    Numbers(LazyArray),
    Text(String),
    /// A cell array, an array of structs, or a list, in its tool's order.
    List {
        shape: Vec<usize>,
        items: Vec<Node>,
    },
    /// A file's variables, a struct, or a group.
    Record(Vec<(String, Node)>),
    /// It may hold numbers, but they cannot be read. The text follows "NAME is".
    Unreadable(String),
    /// The path that an HDF5 link points to, until it is followed.
    Link(String),
    /// It holds no numbers.
    Other,
}

impl Node {
    /// What stands for a value whose listing failed, so that its neighbours can still be read.
    pub fn failed(error: io::Error) -> Self {
        Self::Unreadable(format!("unreadable, as {}", ReadError::from(error)))
    }

    /// Itself, or the item of a list of one, as MATLAB holds a single struct.
    pub fn bare(&self) -> &Self {
        match self {
            Self::List { items, .. } if items.len() == 1 => items[0].bare(),
            _ => self,
        }
    }

    /// The field `name`.
    pub fn field(&self, name: &str) -> Option<&Self> {
        match self.bare() {
            Self::Record(fields) => fields.iter().find(|field| field.0 == name).map(|f| &f.1),
            _ => None,
        }
    }

    /// The JSON that MATLAB's `jsondecode` would have made this from.
    pub fn to_json(&self) -> Result<Value, ReadError> {
        Ok(match self {
            Self::Numbers(stored) if stored.entries() == 0 => Value::Null,
            Self::Numbers(stored) => {
                let shape: Vec<usize> = stored.shape.iter().copied().filter(|n| *n > 1).collect();
                nested(&stored.load()?.entries, &shape, stored.is_complex)
            }
            Self::Text(text) => text.as_str().into(),
            Self::List { items, .. } if items.len() == 1 => items[0].to_json()?,
            Self::List { items, .. } => {
                items.iter().map(Self::to_json).collect::<Result<_, _>>()?
            }
            Self::Record(fields) => fields
                .iter()
                .map(|(name, node)| Ok((name.clone(), node.to_json()?)))
                .collect::<Result<_, ReadError>>()?,
            Self::Unreadable(what) => what.as_str().into(),
            Self::Link(_) | Self::Other => Value::Null,
        })
    }

    /// The entries of all its arrays.
    pub fn entries(&self) -> usize {
        match self {
            Self::Numbers(stored) => stored.entries(),
            Self::List { items, .. } => {
                items.iter().map(Self::entries).fold(0, usize::saturating_add)
            }
            Self::Record(fields) => {
                fields.iter().map(|field| field.1.entries()).fold(0, usize::saturating_add)
            }
            _ => 0,
        }
    }
}

fn nested(entries: &[Cx], shape: &[usize], is_complex: bool) -> Value {
    match shape.split_first() {
        None if is_complex => [entries[0].re, entries[0].im].into(),
        None => entries[0].re.into(),
        Some((length, inner)) => entries
            .chunks(entries.len() / length)
            .map(|row| nested(row, inner, is_complex))
            .collect(),
    }
}

/// What is left of the work that listing a file may take.
pub struct Budget {
    pub nodes: usize,
    text: usize,
    inflated: u64,
    max_depth: usize,
}

impl Budget {
    pub fn new(inflated: u64, limits: &Limits) -> Self {
        Self { nodes: MAX_NODES, text: MAX_TEXT, inflated, max_depth: limits.max_nesting }
    }

    /// Pays for `count` values that lie inside `depth` others.
    pub fn spend(&mut self, count: usize, depth: usize) -> io::Result<()> {
        if depth > self.max_depth {
            return Err(past(format!(
                "its nesting is past the limit of {} (--max-nesting)",
                self.max_depth
            )));
        }
        let complaint = || past("it holds too many separate values; save one array".into());
        self.nodes = self.nodes.checked_sub(count).ok_or_else(complaint)?;
        Ok(())
    }

    /// Pays for keeping `length` bytes of text or names.
    pub fn spend_text(&mut self, length: usize) -> io::Result<()> {
        let complaint = || past("it holds too much text".into());
        self.text = self.text.checked_sub(length).ok_or_else(complaint)?;
        Ok(())
    }

    /// Pays for inflating `length` bytes.
    pub fn spend_inflated(&mut self, length: u64) -> io::Result<()> {
        let complaint = || past("it is too large once inflated".into());
        self.inflated = self.inflated.checked_sub(length).ok_or_else(complaint)?;
        Ok(())
    }
}

fn past(complaint: String) -> io::Error {
    ReadError::invalid(complaint).into()
}
