//! The training of a staged codebook, as units.

use std::sync::Arc;

use crate::codebooks::TaskId;
use crate::codebooks::staged::{StagedOutcome, StagedRecipe, StagedTraining};
use crate::spec::ChannelOrigin;
use crate::study::library::CodebookRecord;
use crate::study::unit::{Setting, Step};

/// A staged codebook under way.
pub struct Staging {
    pub training: StagedTraining,
    /// What the units of the latest stage share, after that stage's number.
    setting: Option<(usize, Arc<Setting>)>,
    trained_on: Vec<ChannelOrigin>,
}

impl Staging {
    pub fn new(recipe: StagedRecipe, trained_on: Vec<ChannelOrigin>) -> Self {
        Self { training: StagedTraining::new(recipe), setting: None, trained_on }
    }

    /// Roughly its nanoseconds, the bytes of its codebook, and those that it holds while it trains.
    pub fn needs(&self) -> (f64, usize, usize) {
        (self.training.cost().1, self.training.recipe().working_bytes(), self.training.bytes())
    }

    /// A task that can run now, if there is one.
    pub fn next_task(&mut self) -> Option<(TaskId, Arc<Setting>, Step)> {
        let (id, task) = self.training.next_task()?;
        self.setting.take_if(|(stage, _)| *stage != id.stage);
        let (_, setting) = self
            .setting
            .get_or_insert_with(|| (id.stage, Arc::new(Setting::Staged(self.training.setting()))));
        Some((id, setting.clone(), Step::Staged(task)))
    }

    /// Takes in a task's outcome. After the last it returns the codebook, under `id`.
    pub fn fold(
        &mut self,
        id: &str,
        task: TaskId,
        outcome: StagedOutcome,
    ) -> Option<CodebookRecord> {
        let (codebook, quality) = self.training.fold(task, outcome)?;
        let (recipe, trained_on) = (self.training.recipe(), std::mem::take(&mut self.trained_on));
        Some(CodebookRecord::trained_in_stages(id.into(), recipe, codebook, quality, trained_on))
    }
}
