//! HDF5 files: plain ones, netCDF-4, MATLAB's `-v7.3`, and Octave's `-hdf5`.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Read};

use hdf5_pure::{
    AttrValue, Dataset, Datatype, Group, Object, ReadSeekSource, VlenStringReadOptions,
};

use super::hdf5_metadata::{Mended, Tap};
use super::hdf5_numbers::{self, check_for_library};
use super::node::Budget;
use super::{InputFile, Node, Tool, damaged, find, mat, netcdf};
use crate::files::read::{entry_count, names};

/// An open dataset takes the memory of this many values of other formats.
const DATASET_COST: usize = 8;

/// Following a link may copy all the rest, so it costs more.
const LINK_COST: usize = 50;

/// The most links in a chain, as in HDF5.
const MAX_HOPS: usize = 16;

const MAX_TEXT: usize = 1 << 20;

const NUMERIC_CLASSES: [&str; 6] =
    ["double", "single", "int", "uint", "logical", "canonical empty"];

/// Whether a file that begins with `start` is HDF5, perhaps after a block of its owner's, such as MATLAB's header.
pub fn is_hdf5(source: &InputFile, start: &[u8]) -> bool {
    let has_signature = |at: u64| {
        let mut found = [0; 4];
        source.window(at..source.length).read_exact(&mut found).is_ok() && found == *b"\x89HDF"
    };
    let after_blocks = (9..u64::BITS).map(|power| 1 << power).take_while(|at| *at < source.length);
    start.starts_with(b"MATLAB 7.3") || [0].into_iter().chain(after_blocks).any(has_signature)
}

/// The groups and datasets of a file, and whose axes they have.
pub fn read(source: &InputFile, start: &[u8], budget: &mut Budget) -> io::Result<(Node, Tool)> {
    let medium = ReadSeekSource::new(source.window(0..source.length)).map_err(damaged)?;
    let tap = Tap::default();
    let root = hdf5_pure::File::from_source(Mended(medium, tap.clone())).map_err(damaged)?.root();
    let is_marked = |(_, object): &(String, Object)| {
        let marks = attributes(object);
        marks.contains_key("MATLAB_class") || marks.contains_key("OCTAVE_NEW_FORMAT")
    };
    let is_matlab = start.starts_with(b"MATLAB") || members(&root)?.iter().any(is_marked);
    let tool = if is_matlab { Tool::Matlab } else { Tool::NumPy };
    let is_netcdf = root.attrs().is_ok_and(|marks| marks.contains_key("_NCProperties"));
    let tree = Node::Record(Walk { source, tool, is_netcdf, tap, budget }.fields(&root, 0)?);
    Ok((with_links_followed(&tree, &tree, ""), tool))
}

/// The `node` at `path` in `root`. What a link to a group leads to is found under its own name.
fn with_links_followed(root: &Node, node: &Node, path: &str) -> Node {
    let field = |(name, node): &(String, Node)| {
        (name.clone(), with_links_followed(root, node, &format!("{path}/{name}")))
    };
    let target = match node {
        Node::Record(fields) => return Node::Record(fields.iter().map(field).collect()),
        Node::Link(target) => target,
        _ => return node.clone(),
    };
    let mut path = std::path::PathBuf::from(path);
    for _ in 0..MAX_HOPS {
        match find(root, &path.to_string_lossy()) {
            Some(Node::Link(next)) => path.set_file_name(next),
            Some(Node::Record(_)) => return Node::Other,
            Some(found) => return found,
            None => break,
        }
    }
    Node::Unreadable(format!("a link to {target}, which was not found"))
}

fn attributes(object: &Object) -> HashMap<String, AttrValue> {
    match object {
        Object::Group(group) => group.attrs().unwrap_or_default(),
        Object::Dataset(dataset) => dataset.attrs().unwrap_or_default(),
        _ => HashMap::new(),
    }
}

/// What `group` holds, less the groups where MATLAB keeps the items of cells and objects.
fn members(group: &Group) -> io::Result<Vec<(String, Object)>> {
    let datasets = group.iter_datasets().map_err(damaged)?;
    let groups = group.iter_groups().map_err(damaged)?.filter(|(name, _)| !name.starts_with('#'));
    let datasets = datasets.map(|(name, dataset)| (name, Object::Dataset(Box::new(dataset))));
    Ok(datasets.chain(groups.map(|(name, group)| (name, Object::Group(group)))).collect())
}

struct Walk<'a> {
    source: &'a InputFile,
    tool: Tool,
    is_netcdf: bool,
    tap: Tap,
    budget: &'a mut Budget,
}

impl Walk<'_> {
    fn fields(&mut self, group: &Group, depth: usize) -> io::Result<Vec<(String, Node)>> {
        let (members, links) = (members(group)?, BTreeMap::from_iter(self.tap.links(group)));
        self.budget.spend(members.len() * DATASET_COST + links.len() * LINK_COST, depth)?;
        let links = links.into_iter().map(|(name, target)| (name, Node::Link(target)));
        let field = |(name, object)| (name, self.node(object, depth).unwrap_or_else(Node::failed));
        Ok(members.into_iter().map(field).chain(links).collect())
    }

    fn node(&mut self, object: Object, depth: usize) -> io::Result<Node> {
        let marks = attributes(&object);
        let class = marks.get("MATLAB_class").and_then(AttrValue::as_str);
        let is_numeric = |class: &str| NUMERIC_CLASSES.iter().any(|start| class.starts_with(start));
        match (object, class) {
            _ if marks.contains_key("MATLAB_empty") => Ok(Node::Other),
            _ if marks.contains_key("MATLAB_sparse") => Ok(mat::object("sparse")),
            (Object::Dataset(dataset), Some("char")) => self.characters(*dataset),
            (_, Some(class)) if !is_numeric(class) && class != "cell" && class != "struct" => {
                Ok(mat::object(class))
            }
            (Object::Dataset(dataset), _) => {
                let entry = dataset.datatype().ok().as_ref().and_then(hdf5_numbers::entry_type);
                Ok(match (self.dataset(*dataset, depth)?, entry) {
                    (Node::Numbers(stored), Some(entry)) => Node::Numbers(netcdf::unpacked(
                        stored,
                        entry.number,
                        &marks,
                        self.is_netcdf,
                    )),
                    (other, _) => other,
                })
            }
            (Object::Group(group), _) => match self.text_at(&group, "type") {
                Some(kind) if self.tool == Tool::Matlab && class.is_none() => {
                    self.octave_value(&group, &kind, depth)
                }
                _ => self.fields(&group, depth + 1).map(Node::Record),
            },
            _ => Ok(Node::Other),
        }
    }

    fn dataset(&mut self, dataset: Dataset, depth: usize) -> io::Result<Node> {
        let mut shape = hdf5_numbers::shape(&dataset)?;
        let count = entry_count(&shape);
        match dataset.datatype().map_err(damaged)? {
            Datatype::Reference { size: 8, .. } => {
                self.budget.spend(count.saturating_mul(DATASET_COST), depth + 1)?;
                check_for_library(&dataset, self.source)?;
                let objects = dataset.dereference().map_err(damaged)?;
                if objects.len() != count {
                    return Err(damaged("a cell array is not of its declared size"));
                }
                if self.tool == Tool::Matlab {
                    shape.reverse();
                }
                let items = objects.into_iter().map(|object| self.node(object, depth + 1));
                Ok(Node::List { shape, items: items.collect::<io::Result<_>>()? })
            }
            Datatype::String { .. } | Datatype::VariableLength { is_string: true, .. } => {
                Ok(self.text(&dataset).map_or(Node::Other, Node::Text))
            }
            _ => hdf5_numbers::node(dataset, self.source, self.tool),
        }
    }

    fn text_at(&mut self, group: &Group, name: &str) -> Option<String> {
        self.text(&group.dataset(name).ok()?)
    }

    /// The string of a dataset that holds just one.
    fn text(&mut self, dataset: &Dataset) -> Option<String> {
        let is_one = entry_count(&hdf5_numbers::shape(dataset).ok()?) == 1;
        if !is_one || dataset.is_chunked() || dataset.element_size().ok()? > MAX_TEXT as u64 {
            return None;
        }
        let bound = VlenStringReadOptions::new().with_max_payload_bytes(MAX_TEXT);
        let strings = match dataset.datatype().ok()? {
            Datatype::String { .. } => dataset.read_string(),
            _ => dataset.read_vlen_strings(bound),
        };
        strings.ok()?.pop().filter(|text| self.budget.spend_text(text.len()).is_ok())
    }

    /// A row of MATLAB's UTF-16 units, or of Octave's UTF-8 bytes.
    fn characters(&mut self, dataset: Dataset) -> io::Result<Node> {
        let is_bytes = dataset.element_size().map_err(damaged)? == 1;
        let Node::Numbers(stored) = hdf5_numbers::node(dataset, self.source, self.tool)? else {
            return Ok(Node::Other);
        };
        if stored.is_matrix() || self.budget.spend_text(stored.entries()).is_err() {
            return Ok(Node::Other);
        }
        let units = stored.load()?.entries.into_iter().map(|unit| unit.re as i32);
        Ok(Node::Text(match is_bytes {
            true => String::from_utf8_lossy(&units.map(|x| x as u8).collect::<Vec<_>>()).into(),
            false => String::from_utf16_lossy(&units.map(|x| x as u16).collect::<Vec<_>>()),
        }))
    }

    /// Octave wraps each value in a group of `type` and `value`.
    fn octave_value(&mut self, group: &Group, kind: &str, depth: usize) -> io::Result<Node> {
        let value = || group.dataset("value").map_err(damaged);
        let mut fields = || self.fields(&group.group("value").map_err(damaged)?, depth + 1);
        match kind {
            "struct" | "scalar struct" => fields().map(Node::Record),
            "cell" if value().is_ok() => Ok(Node::Other),
            "cell" => Ok(octave_cell(fields()?)),
            "string" | "sq_string" => self.characters(value()?),
            _ if kind.starts_with("sparse") => Ok(mat::object("sparse")),
            // Octave 7 copies singles into a record that it declares as doubles, and loses them.
            _ if kind.starts_with("float complex")
                && value()?.element_size().is_ok_and(|x| x == 16) =>
            {
                Ok(Node::Unreadable(
                    "a complex single, which -hdf5 garbles; save it with -v7".into(),
                ))
            }
            _ if !kind.ends_with("matrix") && !kind.ends_with("scalar") => Ok(Node::Other),
            _ if value()?.attrs().is_ok_and(|x| x.contains_key("OCTAVE_EMPTY_MATRIX")) => {
                Ok(Node::Other)
            }
            _ => self.dataset(value()?, depth),
        }
    }
}

/// The items are `_0`, `_1` and so on, beside `dims`.
fn octave_cell(mut fields: Vec<(String, Node)>) -> Node {
    fields.retain(|(name, _)| names::stem(name) == "_");
    fields.sort_by_key(|(name, _)| name.trim_matches('_').parse::<usize>().ok());
    Node::List {
        shape: vec![fields.len()],
        items: fields.into_iter().map(|field| field.1).collect(),
    }
}
