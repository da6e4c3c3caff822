//! The codebooks that a job needs, each held or computed once.

use std::sync::Arc;

use crate::codebooks::{Candidate, Recipe, Search, Stage, TaskId};
use crate::feedback::Feedback;
use crate::spec::fields::{Read, SpecError};
use crate::spec::limits::Limits;
use crate::study::library::{CodebookRecord, Library, recipe_id};
use crate::study::unit::{Setting, Step, Unit, UnitId};

enum Build {
    Ready(Arc<CodebookRecord>),
    Searching { id: String, setting: Arc<Setting>, stages: Vec<Stage>, search: Search },
}

impl Build {
    fn id(&self) -> &str {
        match self {
            Self::Ready(record) => &record.summary.id,
            Self::Searching { id, .. } => id,
        }
    }
}

/// A job's codebooks, by position.
pub struct Builds {
    builds: Vec<Build>,
    positions: std::collections::HashMap<String, usize>,
    /// Roughly the nanoseconds that each took or will take here.
    costs: Vec<f64>,
    new: Vec<Arc<CodebookRecord>>,
    max_training_mb: usize,
    /// The bytes of all finished codebooks, and of the starts of the largest search.
    memory: (usize, usize),
}

impl Builds {
    pub fn new(limits: &Limits) -> Self {
        Self {
            builds: Vec::new(),
            positions: Default::default(),
            costs: Vec::new(),
            new: Vec::new(),
            max_training_mb: limits.max_training_mb,
            memory: (0, 0),
        }
    }

    fn add(&mut self, build: Build, cost: f64) -> usize {
        *self.positions.entry(build.id().into()).or_insert_with(|| {
            self.builds.push(build);
            self.costs.push(cost);
            self.builds.len() - 1
        })
    }

    /// Adds a codebook that is already stored.
    pub fn add_stored(&mut self, record: Arc<CodebookRecord>) -> usize {
        self.add(Build::Ready(record), 0.0)
    }

    /// Adds a codebook that takes no work but may not be stored yet.
    pub fn add_standard(&mut self, record: CodebookRecord) -> usize {
        let record = Arc::new(record);
        self.new.push(record.clone());
        self.add_stored(record)
    }

    /// Adds a codebook to compute, within the limit on memory.
    pub fn add_recipe(&mut self, recipe: Recipe) -> Read<usize> {
        let id = recipe_id(&recipe);
        if let Some(position) = self.positions.get(&id) {
            return Ok(*position);
        }
        let (stages, bytes) = (recipe.stages(), recipe.codebook_bytes());
        // Each design holds its own copy of a feedback matrix, and so does its codebook's encoder.
        let link_bytes = match &recipe {
            Recipe::Covq(covq) if matches!(covq.problem.feedback, Feedback::Matrix { .. }) => {
                2 * size_of::<f64>() * covq.problem.count().pow(2)
            }
            _ => 0,
        };
        let widest = stages.iter().map(|stage| stage.entrants).max().unwrap_or(0);
        // A checkpoint holds every start again, as text that is some three times as long.
        self.memory = (self.memory.0 + bytes + link_bytes, self.memory.1.max(5 * widest * bytes));
        if (self.memory.0 + self.memory.1) >> 20 > self.max_training_mb {
            return Err(SpecError::whole(format!(
                "the training memory of this job is past the limit of {} MB (--max-training-mb); \
                 ask for fewer starts or feedback_bits, or one design_snr_db",
                self.max_training_mb
            )));
        }
        let search = Search::default();
        let cost = search.cost(&stages).1;
        Ok(self.add(
            Build::Searching { id, setting: Arc::new(Setting::Recipe(recipe)), stages, search },
            cost,
        ))
    }

    pub fn ids(&self) -> Vec<String> {
        self.builds.iter().map(|build| build.id().into()).collect()
    }

    pub fn reuse(&mut self, library: &Library) {
        for (build, cost) in self.builds.iter_mut().zip(&mut self.costs) {
            if let Some(record) = library.get(build.id()) {
                (*build, *cost) = (Build::Ready(record.clone()), 0.0);
            }
        }
        self.new.retain(|record| !library.contains_key(&record.summary.id));
    }

    pub fn take_new(&mut self) -> Vec<Arc<CodebookRecord>> {
        std::mem::take(&mut self.new)
    }

    /// The codebook at `position`, once it is finished.
    pub fn get(&self, position: usize) -> Option<&Arc<CodebookRecord>> {
        match &self.builds[position] {
            Build::Ready(record) => Some(record),
            Build::Searching { .. } => None,
        }
    }

    /// The codebook with this id, once it is finished.
    pub fn find(&self, id: &str) -> Option<&Arc<CodebookRecord>> {
        self.get(*self.positions.get(id)?)
    }

    pub fn next_unit(&mut self, build: usize) -> Option<Unit> {
        let Build::Searching { setting, stages, search, .. } = &mut self.builds[build] else {
            return None;
        };
        let task = search.next_task(stages)?;
        Some(Unit {
            id: UnitId::Build { build, task: task.id },
            setting: setting.clone(),
            step: Step::Build(task),
            set: None,
        })
    }

    pub fn fold(&mut self, build: usize, task: TaskId, candidate: Candidate) {
        if let Some(Build::Searching { setting, search, .. }) = self.builds.get_mut(build)
            && let Setting::Recipe(recipe) = &**setting
            && let Some(built) = search.fold(recipe, task, candidate)
        {
            let record = Arc::new(CodebookRecord::built(recipe, built));
            self.new.push(record.clone());
            self.builds[build] = Build::Ready(record);
        }
    }

    /// Roughly the nanoseconds of work done on a codebook, and in all.
    pub fn cost(&self, build: usize) -> (f64, f64) {
        match &self.builds[build] {
            Build::Ready(_) => (self.costs[build], self.costs[build]),
            Build::Searching { stages, search, .. } => search.cost(stages),
        }
    }

    pub fn searches(&self) -> Vec<Option<Search>> {
        let search = |build: &Build| match build {
            Build::Ready(_) => None,
            Build::Searching { search, .. } => Some(search.clone()),
        };
        self.builds.iter().map(search).collect()
    }

    pub fn restore(&mut self, searches: Vec<Option<Search>>) {
        for (build, saved) in self.builds.iter_mut().zip(searches) {
            if let (Build::Searching { search, .. }, Some(saved)) = (build, saved) {
                *search = saved;
            }
        }
    }
}
