//! The files that a spec names: codebooks in a folder, channel sets, and precoders for those.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::declared::{Declared, Group};
use super::output::{file_error, remark};
use crate::figure::parameter::Parameter;
use crate::files::read::{
    ConvertedSet, PrecoderOptions, SetOptions, UploadOptions, Workspace, convert_precoders,
    convert_set, extensions, read_codebook, read_locally,
};
use crate::spec::limits::Limits;
use crate::study::Spec;
use crate::study::library::Library;
use crate::study::plan::{Plan, RecordedSet};

/// The parameters that both readers take.
const SHARED: [&str; 3] = ["variable", "axes", "conjugate"];

struct CodebookGroup;

impl Group for CodebookGroup {
    const HEADING: &str = "Reading codebooks";
    const PARAMETERS: &[Parameter] = UploadOptions::PARAMETERS;

    fn flag(name: &str) -> Option<String> {
        let needs_prefix = SHARED.contains(&name) || ["rho", "eta"].contains(&name);
        let prefix = if needs_prefix { "codebook-" } else { "" };
        (name != "name").then(|| format!("{prefix}{}", name.replace('_', "-")))
    }
}

struct SetGroup;

impl Group for SetGroup {
    const HEADING: &str = "Reading channel sets (or codebooks, if the spec names no set)";
    const PARAMETERS: &[Parameter] = SetOptions::PARAMETERS;

    fn flag(name: &str) -> Option<String> {
        (name != "name").then(|| name.replace('_', "-"))
    }
}

struct PrecoderGroup;

impl Group for PrecoderGroup {
    const HEADING: &str = "Reading given precoders, whose curves give their feedback_bits";
    const PARAMETERS: &[Parameter] = PrecoderOptions::PARAMETERS;

    fn flag(name: &str) -> Option<String> {
        (!["name", "feedback_bits"].contains(&name)).then(|| format!("precoders-{name}"))
    }
}

#[derive(Args)]
pub struct Inputs {
    /// A folder of codebooks: a spec's id X reads the file X or X.EXTENSION, and those that the run makes are saved as JSON
    #[arg(long, env = "BEAMLAB_CODEBOOKS", value_name = "DIR")]
    pub codebooks: Option<PathBuf>,
    #[command(flatten)]
    set_flags: Declared<SetGroup>,
    #[command(flatten)]
    codebook_flags: Declared<CodebookGroup>,
    #[command(flatten)]
    precoder_flags: Declared<PrecoderGroup>,
}

/// The bytes of the file at `path`, or of standard input if that is `-`.
pub fn read_input(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    match path.as_os_str() == "-" {
        true => std::io::stdin().read_to_end(&mut bytes).map(|_| bytes),
        false => std::fs::read(path),
    }
    .map_err(file_error("read", path))
}

/// What `convert` makes of the file that a spec in `folder` calls `name`, which is `what`.
fn load(
    what: &str,
    name: &str,
    folder: Option<&Path>,
    convert: impl FnOnce(File, Workspace) -> std::io::Result<ConvertedSet>,
) -> Result<RecordedSet, String> {
    let beside_spec = folder.map(|folder| folder.join(name)).filter(|path| path.exists());
    let path = beside_spec.unwrap_or_else(|| name.into());
    if !path.is_file() {
        return Err(format!(
            "the {what} {name:?} is not a file, in the spec's folder or the current one"
        ));
    }
    let (set, record) = read_locally(&path, convert).map_err(file_error("read", &path))?;
    remark(record.notes.iter().map(|note| ("note", format!("{name}: {note}"))));
    Ok((Arc::new(record), Arc::new(set)))
}

impl Inputs {
    /// The plan of `spec`, with the files that it names. `folder` is that of the spec's own file.
    pub fn plan(
        &mut self,
        spec: Spec,
        folder: Option<&Path>,
        limits: &Limits,
    ) -> Result<Plan, String> {
        let library = self.library(&spec, limits)?;
        let options = self.set_flags.read(SetOptions::read)?;
        let idle = "the spec names no channel set to read with";
        self.set_flags.refuse_if(spec.named_sets().is_empty(), idle)?;
        let mut sets = HashMap::new();
        for name in spec.named_sets() {
            let convert = |file, workspace: Workspace| convert_set(file, &options, workspace);
            sets.insert(name.clone(), load("channel set", name, folder, convert)?);
        }
        self.add_precoders(&spec, folder, &mut sets)?;
        let records =
            sets.iter().map(|(name, (record, _))| (name.clone(), record.clone())).collect();
        let mut plan =
            Plan::new(spec, &library, &records, limits).map_err(|error| error.message)?;
        sets.into_values().for_each(|set| plan.give_set(set));
        Ok(plan)
    }

    /// Adds the given precoders that `spec` names to its `sets`.
    fn add_precoders(
        &self,
        spec: &Spec,
        folder: Option<&Path>,
        sets: &mut HashMap<String, RecordedSet>,
    ) -> Result<(), String> {
        let options = self.precoder_flags.read(PrecoderOptions::read)?;
        let idle = "the spec names no given precoders to read with";
        self.precoder_flags.refuse_if(spec.named_precoders().is_empty(), idle)?;
        for named in spec.named_precoders() {
            let (Some((record, set)), Some(_)) =
                (named.set.as_ref().and_then(|set| sets.get(set)), named.feedback_bits)
            else {
                return Err(format!(
                    "the curve of the given precoders {:?} needs precoding.feedback_bits, and a file as channel.set",
                    named.id
                ));
            };
            let options = PrecoderOptions { feedback_bits: named.feedback_bits, ..options.clone() };
            let samples = |rows: &[usize]| {
                let mut entries = Vec::new();
                set.read(rows, &mut entries).map(|()| entries)
            };
            let convert = |file, workspace: Workspace| {
                convert_precoders(file, &options, (record, samples), workspace)
            };
            let precoders = load("given precoders' id", &named.id, folder, convert)?;
            sets.insert(named.id.clone(), precoders);
        }
        Ok(())
    }

    /// The codebooks that `spec` names, from the folder.
    fn library(&mut self, spec: &Spec, limits: &Limits) -> Result<Library, String> {
        let ids: BTreeSet<String> = spec.named_codebooks().into_iter().collect();
        for name in SHARED.into_iter().filter(|_| !ids.is_empty() && spec.named_sets().is_empty()) {
            if let Some(value) = self.set_flags.values.shift_remove(name) {
                self.codebook_flags.values.entry(name).or_insert(value);
            }
        }
        let options = self.codebook_flags.read(UploadOptions::read)?;
        self.codebook_flags.refuse_if(ids.is_empty(), "the spec names no codebook to read with")?;
        let load = |id: String| {
            let path = self.codebook_file(&id)?;
            let mut record = read_codebook(&read_input(&path)?, &options, limits)
                .map_err(file_error("read", &path))?;
            // Its warnings reach the result, through the curves that use it.
            remark(record.notes.iter().map(|note| ("note", format!("{}: {note}", path.display()))));
            // The spec's word for it is shorter than the description that a design's file holds.
            (record.summary.id, record.summary.name) = (id.clone(), None);
            Ok((id, Arc::new(record)))
        };
        ids.into_iter().map(load).collect()
    }

    fn codebook_file(&self, id: &str) -> Result<PathBuf, String> {
        // Looking among the folder's entries keeps an id from naming a path outside it.
        let entries = self.codebooks.iter().flat_map(std::fs::read_dir).flatten().flatten();
        let is_named = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let ending = name.strip_prefix(id).map(str::to_lowercase);
            let is_known = |ending: &str| extensions().any(|known| ending == format!(".{known}"));
            path.is_file() && ending.is_some_and(|ending| ending.is_empty() || is_known(&ending))
        };
        match &entries.map(|entry| entry.path()).filter(is_named).collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            [] => {
                let plain: Vec<String> =
                    extensions().filter(|known| !known.ends_with("gz")).collect();
                Err(format!(
                    "the spec's precoding.id {id:?} needs a file {id}.{} (gzipped or not) in the folder --codebooks",
                    plain.join(", .")
                ))
            }
            _ => Err(format!(
                "several files in the folder --codebooks have the id {id:?}; keep one, or give its whole name as the id"
            )),
        }
    }
}
