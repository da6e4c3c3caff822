//! The arrays of a file by their paths, with lists stacked and parts joined.

use std::collections::{HashMap, HashSet};

use super::{LazyArray, Node, Tool};
use crate::files::read::{ReadError, describe, names};
use crate::study::SpecError;

/// The most variables that a message lists.
const MAX_LISTED: usize = 20;

/// Something that the parameter `variable` can name.
#[derive(Clone)]
pub struct Variable {
    /// Such as `a.b` or `c{2}`. It is empty in a file of one array.
    pub path: String,
    /// The array, or what it is instead.
    pub content: Result<LazyArray, String>,
    /// How it was put together from several, if it was.
    pub assembly: Option<String>,
    /// The other paths that lead to it.
    aliases: Vec<String>,
}

impl Variable {
    /// Those that `path` names, or all. `joins_parts` makes one of `w_re` and `w_im`.
    pub fn all(
        root: &Node,
        tool: Tool,
        path: Option<&str>,
        joins_parts: bool,
    ) -> Result<Vec<Self>, ReadError> {
        let search = |node: &Node, path: &str| {
            let mut search =
                Search { tool, joins_parts, found: Vec::new(), places: HashMap::new() };
            search.collect(node, path);
            search.found
        };
        let all = search(root, "");
        let Some(path) = path.map(|path| path.trim_start_matches('/')) else { return Ok(all) };
        if matches!(root, Node::Numbers(_)) {
            let complaint = format!("is {path:?}, but this file holds one array, without a name");
            return Err(SpecError::new("variable", complaint).into());
        }
        if let Some(exact) = all.iter().find(|variable| variable.path == path.replace('/', ".")) {
            return Ok(vec![exact.clone()]);
        }
        let inside = find(root, path).map(|node| search(&node, path)).unwrap_or_default();
        match inside.is_empty() {
            true => Err(must_name(&format!("is {path:?}, which names no array"), &all)),
            false => Ok(inside),
        }
    }

    /// The array, or why it cannot be read.
    pub fn stored(&self) -> Result<&LazyArray, ReadError> {
        let name = if self.path.is_empty() { "the array" } else { &self.path };
        self.content.as_ref().map_err(|what| ReadError::invalid(format!("{name} is {what}")))
    }

    /// Whether it is, or may be, more than a number or a vector.
    pub fn may_be_matrix(&self) -> bool {
        self.content.as_ref().map_or(true, LazyArray::is_matrix)
    }

    /// Its paths and shape.
    pub fn label(&self) -> String {
        let shape = self.content.as_ref().map_or("cannot be read".into(), |x| describe(&x.shape));
        format!(
            "{} ({shape})",
            [std::slice::from_ref(&self.path), &self.aliases].concat().join(" or ")
        )
    }

    /// The words of its own names, without those of what holds it.
    pub fn words(&self) -> Vec<String> {
        let paths = self.aliases.iter().chain([&self.path]);
        paths.flat_map(|path| names::words(path.rsplit('.').next().unwrap_or_default())).collect()
    }

    /// The sentence that names it as the one chosen.
    pub fn note(&self) -> Option<String> {
        let how = self.assembly.as_ref().map(|how| format!(", {how}")).unwrap_or_default();
        (!self.path.is_empty()).then(|| format!("Read the variable {}{how}.", self.path))
    }
}

/// The error that `variable` must be one of `variables`.
pub fn must_name(complaint: &str, variables: &[Variable]) -> ReadError {
    let mut sorted: Vec<&Variable> = variables.iter().collect();
    sorted.sort_by_key(|variable| variables.len() > MAX_LISTED && !variable.may_be_matrix());
    let listed: Vec<String> = sorted.iter().take(MAX_LISTED).map(|v| v.label()).collect();
    let complaint = match listed.is_empty() {
        true => "cannot be found: the file holds no array of numbers".into(),
        false => format!("{complaint}; allowed: {}", listed.join(", ")),
    };
    SpecError::new("variable", complaint).into()
}

/// The value at `path`. A field of a list is the list of its items' fields.
pub fn find(node: &Node, path: &str) -> Option<Node> {
    let path = path.trim_start_matches(['.', '/']);
    match node {
        _ if path.is_empty() => Some(node.clone()),
        Node::Record(fields) => fields.iter().find_map(|(name, inner)| {
            let rest = path.strip_prefix(name.as_str())?;
            let is_whole = rest.is_empty() || rest.starts_with(['.', '/', '{', '(', '[']);
            is_whole.then(|| find(inner, rest))?
        }),
        Node::List { items, .. } if path.starts_with(['{', '(', '[']) => {
            let (index, rest) = path[1..].split_once(['}', ')', ']'])?;
            let origin = usize::from(!path.starts_with('['));
            find(items.get(index.parse::<usize>().ok()?.checked_sub(origin)?)?, rest)
        }
        Node::List { shape, items } => {
            let items = items.iter().map(|item| find(item, path)).collect::<Option<_>>()?;
            Some(Node::List { shape: shape.clone(), items })
        }
        _ => None,
    }
}

struct Search {
    tool: Tool,
    joins_parts: bool,
    found: Vec<Variable>,
    /// Where each array is in `found`, by its identity.
    places: HashMap<usize, usize>,
}

fn joined(path: &str, name: &str) -> String {
    if path.is_empty() { name.into() } else { format!("{path}.{name}") }
}

impl Search {
    fn push(&mut self, path: &str, content: Result<LazyArray, String>, assembly: Option<String>) {
        let end = self.found.len();
        match content.as_ref().map(|x| *self.places.entry(x.identity()).or_insert(end)) {
            Ok(at) if at < end => self.found[at].aliases.push(path.into()),
            _ => {
                self.found.push(Variable { path: path.into(), content, assembly, aliases: vec![] })
            }
        }
    }

    /// `node` as one array, if it is one or a list of like ones.
    fn array(&self, node: &Node) -> Option<LazyArray> {
        match node {
            Node::Numbers(stored) => Some(stored.clone()),
            Node::List { items, .. } if items.len() == 1 => self.array(&items[0]),
            Node::List { shape, items } => {
                let items = items.iter().map(|item| self.array(item)).collect::<Option<_>>()?;
                LazyArray::stacked(items, shape, self.tool)
            }
            _ => None,
        }
    }

    fn collect(&mut self, node: &Node, path: &str) {
        match (self.array(node), node) {
            (Some(stored), _) => {
                let how = (!stored.listed.is_empty()).then(|| "with its items stacked".into());
                self.push(path, Ok(stored), how);
            }
            (_, Node::Unreadable(what)) => self.push(path, Err(what.clone()), None),
            (_, Node::Record(fields)) => self.collect_fields(fields, path),
            (_, Node::List { items, .. }) if items.len() == 1 => self.collect(&items[0], path),
            (_, Node::List { shape, items }) => self.collect_items(shape, items, path),
            _ => {}
        }
    }

    fn collect_items(&mut self, shape: &[usize], items: &[Node], path: &str) {
        if let Some(Node::Record(first)) = items.first().map(Node::bare)
            && let Some(fields) = by_field(first, shape, items)
        {
            return self.collect_fields(&fields, path);
        }
        let tool = self.tool;
        let item_path = |at: usize| match tool {
            Tool::Matlab => format!("{path}{{{}}}", at + 1),
            _ => format!("{path}[{at}]"),
        };
        let arrays: Vec<_> = items.iter().map(|item| self.array(item)).collect();
        let is_large = |array: &&LazyArray| array.entries() > 1;
        let mut large =
            arrays.iter().zip(0..).filter_map(|(x, at)| Some((x.as_ref().filter(is_large)?, at)));
        // To take one item of several would be to take a precoder for the codebook.
        let (Some((first, first_at)), Some(_)) = (large.next(), large.next()) else {
            return items.iter().zip(0..).for_each(|(item, at)| self.collect(item, &item_path(at)));
        };
        let is_unlike =
            |array: &Option<LazyArray>| array.as_ref().is_none_or(|x| !x.is_like(first));
        let odd_at = arrays.iter().position(is_unlike).unwrap_or(first_at);
        let odd = arrays[odd_at].as_ref().map_or("no array".into(), |odd| describe(&odd.shape));
        let (one, other, shape) = (item_path(first_at), item_path(odd_at), describe(&first.shape));
        let what = format!(
            "a list whose items differ: {one} is {shape}, and {other} is {odd}; \
            make them alike, unless one is all that you want, as in variable={one}"
        );
        self.push(path, Err(what), None);
    }

    fn collect_fields(&mut self, fields: &[(String, Node)], path: &str) {
        let mut used = HashSet::new();
        let field_names: Vec<&String> = fields.iter().map(|field| &field.0).collect();
        let marks: &[_] = if self.joins_parts { &names::PARTS } else { &[] };
        for (real_at, imaginary_at) in names::pairs(&field_names, marks) {
            let part = |at: usize| self.array(&fields[at].1).filter(|part| !part.is_complex);
            if let (Some(real), Some(imaginary)) = (part(real_at), part(imaginary_at))
                && real.is_like(&imaginary)
            {
                let [own, other] = [real_at, imaginary_at].map(|at| joined(path, field_names[at]));
                let how = format!("with {other} as its imaginary part");
                self.push(&own, Ok(LazyArray::from_parts(real, imaginary)), Some(how));
                used.extend([real_at, imaginary_at]);
            }
        }
        if used.is_empty() {
            used.extend(self.collect_numbered(fields, path));
        }
        for (_, (name, node)) in fields.iter().enumerate().filter(|(at, _)| !used.contains(at)) {
            self.collect(node, &joined(path, name));
        }
    }

    /// Stacks `arr_0`, `arr_1`, `arr_2` and so on, as `arr_*`. Returns the fields that it took.
    fn collect_numbered(&mut self, fields: &[(String, Node)], path: &str) -> Vec<usize> {
        fn split(name: &str) -> Option<(&str, usize)> {
            let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
            Some((stem, name[stem.len()..].parse().ok()?))
        }
        let mut numbered: Vec<_> =
            fields.iter().zip(0..).filter_map(|(field, at)| Some((split(&field.0)?, at))).collect();
        numbered.sort_unstable();
        let mut used = Vec::new();
        for family in numbered.chunk_by(|a, b| a.0.0 == b.0.0).filter(|family| family.len() > 2) {
            let ((stem, first), count) = (family[0].0, family.len());
            let counts_up = first <= 1 && family.iter().zip(first..).all(|(x, at)| x.0.1 == at);
            let items: Option<_> =
                family.iter().map(|(_, at)| self.array(&fields[*at].1)).collect();
            // Arrays of three axes are whole codebooks, not the precoders of one.
            let items = items.filter(|items: &Vec<LazyArray>| items[0].shape.len() <= 2);
            let stack = items.and_then(|items| LazyArray::stacked(items, &[count], self.tool));
            if let Some(stack) = stack.filter(|_| counts_up) {
                let [first, last] = [0, count - 1].map(|at| &fields[family[at].1].0);
                let how = format!("which is {first} to {last} stacked");
                self.push(&joined(path, &format!("{stem}*")), Ok(stack), Some(how));
                used.extend(family.iter().map(|(_, at)| at));
            }
        }
        used
    }
}

/// Records with the same fields, as one record of lists.
fn by_field(
    first: &[(String, Node)],
    shape: &[usize],
    items: &[Node],
) -> Option<Vec<(String, Node)>> {
    let list = |(at, (name, _)): (usize, &(String, Node))| {
        let field = |item: &Node| match item.bare() {
            Node::Record(fields) if fields.get(at).is_some_and(|field| field.0 == *name) => {
                Some(fields[at].1.clone())
            }
            _ => item.field(name).cloned(),
        };
        let items = items.iter().map(field).collect::<Option<_>>()?;
        Some((name.clone(), Node::List { shape: shape.into(), items }))
    };
    first.iter().enumerate().map(list).collect()
}
