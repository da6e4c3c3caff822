//! Octave's text format, which its `save` writes unless told otherwise.
//!
//! Each value is `# name:`, `# type:`, some more such lines for its size, and then its contents.

use std::io;

use super::lazy_array::MAX_AXES;
use super::node::Budget;
use super::{LazyArray, Node, mat};
use crate::files::array::Array;
use crate::files::read::{MAX_ENTRIES, ReadError, entry_count, number};
use crate::matrix::Cx;

/// The most numbers that are kept, at 16 bytes each.
const MAX_NUMBERS: usize = 8 * MAX_ENTRIES;

/// Whether `text` is in this format.
pub fn is_octave(text: &str) -> bool {
    let lines = || text.lines().take(10);
    let mut neighbours = lines().zip(lines().skip(1));
    neighbours.any(|(a, b)| keyword(a, "name").is_some() && keyword(b, "type").is_some())
}

/// The variables of a file.
pub fn read(text: &str, budget: &mut Budget) -> io::Result<Node> {
    let mut parser = Parser { text, rest: text, numbers_left: MAX_NUMBERS, budget };
    let mut variables = Vec::new();
    while let Some(variable) = parser.next(0)? {
        variables.push(variable);
    }
    Ok(Node::Record(variables))
}

fn keyword<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    Some(line.strip_prefix(['#', '%'])?.trim_start().strip_prefix(key)?.strip_prefix(':')?.trim())
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    numbers_left: usize,
    budget: &'a mut Budget,
}

impl<'a> Parser<'a> {
    fn fault(&self, expected: &str) -> io::Error {
        let line = self.text[..self.text.len() - self.rest.len()].lines().count();
        ReadError::Unreadable(format!("near line {line} of Octave's text, {expected} is missing"))
            .into()
    }

    fn line(&mut self) -> &'a str {
        let (line, rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
        self.rest = rest;
        line
    }

    /// The number after `key`, if that is what the next line holds.
    fn count(&mut self, key: &str) -> Option<usize> {
        let count = keyword(self.rest.lines().next()?, key)?.parse().ok()?;
        self.line();
        Some(count)
    }

    /// The shape, and whether the contents come by columns.
    fn shape(&mut self) -> io::Result<(Vec<usize>, bool)> {
        let shape = match self.count("ndims") {
            Some(axes) => {
                let lengths = self.line().split_whitespace().take(MAX_AXES).map(|x| x.parse().ok());
                lengths.collect::<Option<Vec<_>>>().filter(|x| x.len() == axes).map(|x| (x, true))
            }
            None => self.count("rows").zip(self.count("columns")).map(|(a, b)| (vec![a, b], false)),
        };
        shape.ok_or_else(|| self.fault("a size"))
    }

    /// The next named value. Whatever comes before it belongs to a type that is passed over.
    fn next(&mut self, depth: usize) -> io::Result<Option<(String, Node)>> {
        while !self.rest.is_empty() {
            if let Some(name) = keyword(self.line(), "name") {
                self.budget.spend(1, depth)?;
                let kind = keyword(self.line(), "type").ok_or_else(|| self.fault("a type"))?;
                return Ok(Some((
                    name.into(),
                    self.value(kind.trim_start_matches("global "), depth)?,
                )));
            }
        }
        Ok(None)
    }

    fn members(&mut self, count: usize, depth: usize) -> io::Result<Vec<(String, Node)>> {
        (0..count).map(|_| self.next(depth + 1)?.ok_or_else(|| self.fault("a value"))).collect()
    }

    fn value(&mut self, kind: &str, depth: usize) -> io::Result<Node> {
        Ok(match kind {
            "cell" => {
                let (shape, _) = self.shape()?;
                let members = self.members(entry_count(&shape), depth)?;
                Node::List { shape, items: members.into_iter().map(|member| member.1).collect() }
            }
            // In an array of structs each field is a cell array.
            "struct" | "scalar struct" => {
                let count =
                    self.count("length").or_else(|| self.shape().ok().and(self.count("length")));
                Node::Record(self.members(count.ok_or_else(|| self.fault("a length"))?, depth)?)
            }
            "string" | "sq_string" => match (self.count("elements"), self.count("length")) {
                (Some(1), Some(length)) if self.rest.is_char_boundary(length) => {
                    let (text, rest) = self.rest.split_at(length);
                    self.rest = rest;
                    Node::Text(text.into())
                }
                _ => Node::Other,
            },
            "class" | "object" | "permutation matrix" => Node::Unreadable(format!(
                "of Octave's type {kind}; save its numbers as a full array"
            )),
            _ if kind.starts_with("sparse") => mat::object("sparse"),
            _ if kind.ends_with("matrix") => {
                let (shape, is_by_columns) = self.shape()?;
                self.numbers(kind, shape, is_by_columns)?
            }
            _ if kind.ends_with("scalar") || kind == "bool" => {
                self.numbers(kind, vec![1, 1], true)?
            }
            _ => Node::Other,
        })
    }

    fn numbers(&mut self, kind: &str, shape: Vec<usize>, is_by_columns: bool) -> io::Result<Node> {
        let count = entry_count(&shape);
        let Some(left) = self.numbers_left.checked_sub(count) else {
            return Ok(Node::Unreadable("too large to read as text; save it with -v7".into()));
        };
        self.numbers_left = left;
        let mut entries = vec![Cx::ZERO; count];
        let (step, written) = match (kind.contains("diagonal"), &shape[..]) {
            (true, &[rows, columns]) => (columns.saturating_add(1), rows.min(columns)),
            _ => (1, count),
        };
        for entry in entries.iter_mut().step_by(step).take(written) {
            let start = self.rest.trim_start();
            let (word, rest) =
                start.split_at(start.find(char::is_whitespace).unwrap_or(start.len()));
            self.rest = rest;
            let missing = || word.contains("NA").then_some(f64::NAN.into());
            *entry = number::parse(word).or_else(missing).ok_or_else(|| self.fault("a number"))?;
        }
        let array = Array { shape, entries };
        // All are kept by columns, so that the items of a cell array are alike.
        let entries = if is_by_columns { array.entries } else { array.reversed().entries };
        let array = Array { shape: array.shape, entries };
        Ok(Node::Numbers(LazyArray::in_memory(array, true, kind.contains("complex"))))
    }
}
