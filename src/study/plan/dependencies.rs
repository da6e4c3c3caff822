//! What a job's points wait for: codebooks, channel sets and index mappings, each held or made once.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Plan;
use super::generation::Generation;
use super::staging::Staging;
use super::trial::Trial;
use crate::channel::ChannelSet;
use crate::codebooks::staged::{StagedProgress, StagedRecipe};
use crate::codebooks::{Recipe, Search, Stage};
use crate::feedback::Feedback;
use crate::link::Precoders;
use crate::schemes::Labels;
use crate::spec::ChannelOrigin;
use crate::spec::fields::{Read, SpecError};
use crate::spec::limits::Limits;
use crate::study::library::{CodebookRecord, Library, content_id};
use crate::study::set_record::{RecordedSet, SetRecord};
use crate::study::unit::{Outcome, Setting, Step, Unit, UnitId};
use crate::work::UNIT_COST;

/// Something that is needed, or the work towards it.
pub enum State {
    Codebook(Arc<CodebookRecord>),
    Searching {
        setting: Arc<Setting>,
        stages: Vec<Stage>,
        search: Search,
        trained_on: Vec<ChannelOrigin>,
    },
    Staging(Box<Staging>),
    /// A stored set, whose samples come only when the job runs.
    Set(Arc<SetRecord>, Option<Arc<ChannelSet>>),
    Generating(Generation),
    Mapping(Vec<usize>),
    Annealing {
        feedback: Feedback,
        is_out: bool,
    },
    Score(f64),
    Trying {
        trial: Box<Trial>,
        is_out: bool,
    },
}

/// What a dependency is made from.
#[derive(Clone, Copy, Default)]
pub struct Sources {
    pub set: Option<usize>,
    /// The codebook that is refined, or whose indices are annealed.
    pub codebook: Option<usize>,
}

impl Sources {
    fn positions(self) -> impl Iterator<Item = usize> {
        self.set.into_iter().chain(self.codebook)
    }
}

struct Dependency {
    id: String,
    sources: Sources,
    state: State,
    /// Roughly the nanoseconds that it took or will take here.
    cost: f64,
}

/// What a checkpoint keeps of a dependency. A set that was half made is made again.
#[derive(Debug, Serialize, Deserialize)]
pub enum Saved {
    Nothing,
    Search(Search),
    Staging(Box<StagedProgress>),
    Score(f64),
    Mapping(Vec<usize>),
}

/// A job's dependencies, by position.
#[derive(Default)]
pub struct Dependencies {
    all: Vec<Dependency>,
    positions: HashMap<String, usize>,
    new_codebooks: Vec<Arc<CodebookRecord>>,
    new_sets: Vec<RecordedSet>,
    /// The bytes of all that is finished, and of the starts of the largest search.
    memory: (usize, usize),
    /// The bytes of the channel sets that are held.
    set_bytes: usize,
    /// What [`Self::id_as_start`] has worked out, by position.
    start_ids: HashMap<usize, String>,
}

impl Dependencies {
    /// The position of the dependency with this id, if there is one.
    pub fn position(&self, id: &str) -> Option<usize> {
        self.positions.get(id).copied()
    }

    /// Adds a dependency, unless one has its id.
    pub fn add(&mut self, id: String, sources: Sources, state: impl FnOnce() -> State) -> usize {
        *self.positions.entry(id.clone()).or_insert_with(|| {
            let state = state();
            let (cost, kept, searched) = match &state {
                State::Searching { setting, stages, search, .. } => {
                    let Setting::Recipe(recipe) = &**setting else {
                        unreachable!("a search has a recipe")
                    };
                    let widest = stages.iter().map(|stage| stage.entrants).max().unwrap_or(0);
                    let bytes = recipe.codebook_bytes();
                    // Each start has its velocity too, and a checkpoint holds both again as text.
                    (search.cost(stages).1, bytes + recipe.link_bytes(), 5 * widest * bytes)
                }
                State::Staging(staging) => staging.needs(),
                State::Generating(generation) => {
                    self.set_bytes = self.set_bytes.saturating_add(generation.bytes());
                    (generation.cost().1, 0, 0)
                }
                State::Set(record, _) if record.summary.shape.is_held() => {
                    self.set_bytes += record.summary.shape.bytes() as usize;
                    (0.0, 0, 0)
                }
                State::Annealing { .. } => (UNIT_COST, 0, 0),
                State::Codebook(record) => (0.0, record.bytes(), 0),
                State::Trying { trial, .. } => (trial.cost(), 0, 0),
                State::Set(..) | State::Mapping(_) | State::Score(_) => (0.0, 0, 0),
            };
            self.memory = (self.memory.0.saturating_add(kept), self.memory.1.max(searched));
            self.all.push(Dependency { id, sources, state, cost });
            self.all.len() - 1
        })
    }

    /// Adds a codebook that takes no work but may not be stored yet, under a `key` for its size.
    pub fn add_standard(&mut self, key: String, record: impl FnOnce() -> CodebookRecord) -> usize {
        self.position(&key).unwrap_or_else(|| {
            let record = Arc::new(record());
            self.new_codebooks.push(record.clone());
            let position =
                self.add(record.summary.id.clone(), Sources::default(), || State::Codebook(record));
            self.positions.insert(key, position);
            position
        })
    }

    /// Adds a staged codebook to train. Recipes that differ only in their bits share the longest's.
    pub fn add_staged(
        &mut self,
        recipe: StagedRecipe,
        sources: Sources,
        trained_on: Vec<ChannelOrigin>,
    ) -> usize {
        let (key, id) = (content_id('s', &recipe.shortest_relative()), content_id('c', &recipe));
        let Some(position) = self.position(&key) else {
            let position = self
                .add(id, sources, || State::Staging(Box::new(Staging::new(recipe, trained_on))));
            self.positions.insert(key, position);
            return position;
        };
        let dependency = &mut self.all[position];
        if let State::Staging(staging) = &mut dependency.state
            && staging.training.recipe().bits < recipe.bits
        {
            let (_, shorter, _) = staging.needs();
            **staging = Staging::new(recipe, trained_on);
            let (cost, kept, working) = staging.needs();
            self.memory =
                (self.memory.0.saturating_add(kept - shorter), self.memory.1.max(working));
            self.positions.remove(&dependency.id);
            self.positions.insert(id.clone(), position);
            (dependency.id, dependency.cost) = (id, cost);
        }
        position
    }

    /// Refuses dependencies that would take more memory than is allowed.
    pub fn check_memory(&self, limits: &Limits) -> Read<()> {
        if self.memory.0.saturating_add(self.memory.1) >> 20 <= limits.max_training_mb {
            return Ok(());
        }
        Err(SpecError::whole(format!(
            "the codebooks and training starts of this job are past the limit of {} MB \
             (--max-training-mb); ask for fewer starts or feedback_bits, or one design_snr_db",
            limits.max_training_mb
        )))
    }

    /// The most bytes that they hold at one time.
    pub fn bytes(&self) -> usize {
        self.memory.0.saturating_add(self.memory.1).saturating_add(self.set_bytes)
    }

    /// The codebooks that are still to be trained on channels.
    pub fn trainings(&self) -> usize {
        let is_trained = |dependency: &&Dependency| match &dependency.state {
            State::Searching { trained_on, .. } => !trained_on.is_empty(),
            state => matches!(state, State::Staging(_)),
        };
        self.all.iter().filter(is_trained).count()
    }

    pub fn id(&self, position: usize) -> &str {
        &self.all[position].id
    }

    /// What stands for the codebook at `position` in the id of a design that starts from it.
    pub fn id_as_start(&mut self, position: usize) -> String {
        let Dependency { id, state, .. } = &self.all[position];
        let State::Codebook(record) = state else { return id.clone() };
        self.start_ids.entry(position).or_insert_with(|| record.id_as_start()).clone()
    }

    fn ids(&self, is_wanted: fn(&State) -> bool) -> Vec<String> {
        let wanted = self.all.iter().filter(|dependency| is_wanted(&dependency.state));
        wanted.map(|dependency| dependency.id.clone()).collect()
    }

    /// The codebook at `position`, once it is finished.
    pub fn codebook(&self, position: usize) -> Option<&Arc<CodebookRecord>> {
        let State::Codebook(record) = &self.all[position].state else { return None };
        Some(record)
    }

    /// The set at `position`: its record once that is known, and its samples once they are here.
    pub fn set(&self, position: usize) -> Option<(&Arc<SetRecord>, Option<&Arc<ChannelSet>>)> {
        let State::Set(record, samples) = &self.all[position].state else { return None };
        Some((record, samples.as_ref()))
    }

    /// The warnings of every set.
    pub fn set_warnings(&self) -> impl Iterator<Item = String> {
        let sets = (0..self.all.len()).filter_map(|at| self.set(at));
        sets.flat_map(|(record, _)| record.warnings.clone())
    }

    /// The mapping at `position`, once it is annealed.
    pub fn mapping(&self, position: usize) -> Option<&Vec<usize>> {
        let State::Mapping(mapping) = &self.all[position].state else { return None };
        Some(mapping)
    }

    /// The score of the trial at `position`, once it has run.
    pub fn score(&self, position: usize) -> Option<f64> {
        if let State::Score(score) = self.all[position].state { Some(score) } else { None }
    }

    pub fn is_ready(&self, position: usize) -> bool {
        matches!(
            self.all[position].state,
            State::Codebook(_) | State::Set(_, Some(_)) | State::Mapping(_) | State::Score(_)
        )
    }

    /// A unit towards the dependency at `position`, or towards what that is made from.
    pub fn next_unit(&mut self, position: usize) -> Option<Unit> {
        let sources = self.all[position].sources;
        let awaited = Vec::from_iter(sources.positions().filter(|source| !self.is_ready(*source)));
        if !awaited.is_empty() && !self.is_ready(position) {
            return awaited.into_iter().find_map(|source| self.next_unit(source));
        }
        let set = sources.set.and_then(|set| self.set(set)?.1.cloned());
        let source = sources.codebook.and_then(|codebook| self.codebook(codebook).cloned());
        let by_index = |record: &CodebookRecord| {
            Arc::new(Precoders(Labels::new(&record.index_fields(), &[]).table(&record.precoders)))
        };
        let (id, setting, step) = match &mut self.all[position].state {
            State::Searching { setting, stages, search, .. } => {
                let task = search.next_task(stages)?;
                if let Some(Setting::Recipe(Recipe::Covq(covq))) = Arc::get_mut(setting)
                    && let Some((start, source)) = covq.start.as_mut().zip(source)
                {
                    start.precoders.get_or_insert_with(|| by_index(&source));
                }
                let id = UnitId::Build { dependency: position, task: task.id };
                (id, setting.clone(), Step::Build(task))
            }
            State::Staging(staging) => {
                let (task, setting, step) = staging.next_task()?;
                (UnitId::Build { dependency: position, task }, setting, step)
            }
            State::Generating(generation) => {
                let (block, setting, step) = generation.next_block()?;
                (UnitId::Channels { dependency: position, block }, setting, step)
            }
            State::Annealing { feedback, is_out: is_out @ false } => {
                *is_out = true;
                let source = source?;
                let setting = Setting::Labels {
                    table: by_index(&source),
                    fields: source.index_fields(),
                    feedback: feedback.clone(),
                };
                (UnitId::Whole { dependency: position }, Arc::new(setting), Step::Anneal)
            }
            State::Trying { trial, is_out: is_out @ false } => {
                *is_out = true;
                let (setting, step) = trial.work();
                (UnitId::Whole { dependency: position }, setting, step)
            }
            _ => return None,
        };
        Some(Unit { id, setting, step, set, given: None })
    }

    /// Takes in the outcome of one of its units.
    pub fn fold(&mut self, position: usize, id: UnitId, outcome: Outcome) {
        let Some(dependency) = self.all.get_mut(position) else { return };
        let finished = match (&mut dependency.state, id, outcome) {
            (
                State::Searching { setting, search, trained_on, .. },
                UnitId::Build { task, .. },
                Outcome::Candidate(candidate),
            ) => {
                let Setting::Recipe(recipe) = &**setting else { return };
                let Some(built) = search.fold(recipe, task, *candidate) else { return };
                let (id, trained_on) = (dependency.id.clone(), std::mem::take(trained_on));
                State::Codebook(Arc::new(CodebookRecord::built(id, recipe, built, trained_on)))
            }
            (State::Staging(staging), UnitId::Build { task, .. }, Outcome::Staged(outcome)) => {
                let Some(record) = staging.fold(&dependency.id, task, outcome) else { return };
                State::Codebook(Arc::new(record))
            }
            (State::Generating(generation), UnitId::Channels { block, .. }, outcome) => {
                let Some(set) = generation.fold(&dependency.id, block, outcome) else { return };
                self.new_sets.push(set.clone());
                State::Set(set.0, Some(set.1))
            }
            (State::Trying { trial, .. }, _, Outcome::Tallies(all)) => {
                State::Score(trial.score(&all))
            }
            (State::Annealing { .. }, _, Outcome::Mapping(mapping)) => State::Mapping(mapping),
            _ => return,
        };
        if let State::Codebook(record) = &finished {
            self.new_codebooks.push(record.clone());
        }
        dependency.state = finished;
    }

    /// Roughly the nanoseconds of work done, and in all, on the dependencies in `wanted` and their sources.
    pub fn cost(&self, mut wanted: Vec<usize>) -> (f64, f64) {
        let sources = wanted.iter().flat_map(|position| self.all[*position].sources.positions());
        wanted.extend(Vec::from_iter(sources));
        wanted.sort_unstable();
        wanted.dedup();
        let of = |position: usize| match &self.all[position] {
            Dependency { state: State::Searching { stages, search, .. }, .. } => {
                search.cost(stages)
            }
            Dependency { state: State::Staging(staging), .. } => staging.training.cost(),
            Dependency { state: State::Generating(generation), .. } => generation.cost(),
            Dependency { cost, .. } => (if self.is_ready(position) { *cost } else { 0.0 }, *cost),
        };
        wanted.into_iter().map(of).fold((0.0, 0.0), |sum, cost| (sum.0 + cost.0, sum.1 + cost.1))
    }

    pub fn save(&self) -> Vec<Saved> {
        let save = |dependency: &Dependency| match &dependency.state {
            State::Searching { search, .. } => Saved::Search(search.clone()),
            State::Staging(staging) => {
                Saved::Staging(Box::new(staging.training.progress().clone()))
            }
            State::Mapping(mapping) => Saved::Mapping(mapping.clone()),
            State::Score(score) => Saved::Score(*score),
            _ => Saved::Nothing,
        };
        self.all.iter().map(save).collect()
    }

    pub fn restore(&mut self, saved: Vec<Saved>) {
        for (dependency, saved) in self.all.iter_mut().zip(saved) {
            match (&mut dependency.state, saved) {
                (State::Searching { search, .. }, Saved::Search(saved)) => *search = saved,
                (State::Staging(staging), Saved::Staging(saved)) => staging.training.resume(*saved),
                (State::Trying { .. }, Saved::Score(score)) => {
                    dependency.state = State::Score(score)
                }
                (State::Annealing { .. }, Saved::Mapping(mapping)) => {
                    dependency.state = State::Mapping(mapping)
                }
                _ => {}
            }
        }
    }
}

impl Plan {
    /// The ids of every codebook that it uses or would build.
    pub fn codebook_ids(&self) -> Vec<String> {
        self.dependencies.ids(|state| {
            matches!(state, State::Codebook(_) | State::Searching { .. } | State::Staging(_))
        })
    }

    /// The ids of every channel set that it uses or would make. It must be given those that it names.
    pub fn set_ids(&self) -> Vec<String> {
        self.dependencies.ids(|state| matches!(state, State::Set(..) | State::Generating(_)))
    }

    /// Takes from `library` the codebooks that it would otherwise build.
    pub fn reuse(&mut self, library: &Library) {
        for dependency in &mut self.dependencies.all {
            if let Some(record) = library.get(&dependency.id) {
                (dependency.state, dependency.cost) = (State::Codebook(record.clone()), 0.0);
            }
        }
        self.dependencies.new_codebooks.retain(|record| !library.contains_key(&record.summary.id));
    }

    /// Takes the samples of a set that it names, or would otherwise make.
    pub fn give_set(&mut self, (record, samples): RecordedSet) {
        if let Some(position) = self.dependencies.position(&samples.id) {
            let dependency = &mut self.dependencies.all[position];
            (dependency.state, dependency.cost) = (State::Set(record, Some(samples)), 0.0);
        }
    }

    /// The codebooks that it has made since this was last called.
    pub fn take_new_codebooks(&mut self) -> Vec<Arc<CodebookRecord>> {
        std::mem::take(&mut self.dependencies.new_codebooks)
    }

    /// The channel sets that it has made since this was last called.
    pub fn take_new_sets(&mut self) -> Vec<RecordedSet> {
        std::mem::take(&mut self.dependencies.new_sets)
    }
}
