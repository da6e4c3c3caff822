//! Training in rounds, with an exam at its end.
//!
//! A round's tasks run side by side, and their outcomes are added in a fixed order. So the order in
//! which they end changes nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::task::MeanCost;
use super::{Built, Exam, Quality};
use crate::work::{AnyWork, Building, Contents, Envelope, Work};

/// Tables under training. A checkpoint keeps all of it.
pub(super) trait Trainer: Contents {
    type Work: Work;

    /// The tasks of this round. It has none once the tables are finished.
    fn tasks(&self) -> usize;

    fn task(&mut self, at: usize) -> (Arc<Self::Work>, <Self::Work as Work>::Step);

    /// Takes in the outcome of each task in turn.
    fn add(&mut self, at: usize, outcome: <Self::Work as Work>::Outcome);

    fn end_round(&mut self);

    /// That of the finished tables.
    fn exam(&self) -> Exam;

    fn finish(&self, quality: Quality) -> Built;

    /// Roughly the nanoseconds of the rounds so far.
    fn work_done(&self) -> f64;

    fn start(self) -> Box<dyn Building<Built>> {
        let progress = Progress { trainer: self, added: 0, scores: Vec::new() };
        Box::new(Rounds {
            progress,
            first_number: 0,
            handed_out: 0,
            early: BTreeMap::new(),
            exam: None,
        })
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Progress<T> {
    trainer: T,
    /// The outcomes of this round that are in.
    added: usize,
    scores: Vec<MeanCost>,
}

struct Rounds<T> {
    progress: Progress<T>,
    /// That of this round's first unit.
    first_number: u64,
    handed_out: usize,
    /// Outcomes that came before their turn, by number.
    early: BTreeMap<u64, Envelope>,
    exam: Option<Arc<Exam>>,
}

impl<T: Trainer> Building<Built> for Rounds<T> {
    fn next_unit(&mut self) -> Option<(u64, Arc<dyn AnyWork>, Envelope)> {
        let (trainer, at) = (&mut self.progress.trainer, self.handed_out);
        let (work, step): (Arc<dyn AnyWork>, _) = if trainer.tasks() == 0 {
            let exam = self.exam.get_or_insert_with(|| Arc::new(trainer.exam()));
            ((at < exam.tasks()).then(|| exam.clone())?, Envelope::new(at))
        } else {
            let (work, step) = (at < trainer.tasks()).then(|| trainer.task(at))?;
            (work, Envelope::new(step))
        };
        self.handed_out += 1;
        Some((self.first_number + at as u64, work, step))
    }

    fn fold(&mut self, number: u64, outcome: Envelope) -> serde_json::Result<Option<Built>> {
        let Progress { trainer, added, scores } = &mut self.progress;
        if number >= self.first_number + *added as u64 {
            self.early.insert(number, outcome);
        }
        while let Some(outcome) = self.early.remove(&(self.first_number + *added as u64)) {
            match self.exam {
                Some(_) => scores.push(outcome.open()?),
                None => trainer.add(*added, outcome.open()?),
            }
            *added += 1;
        }
        if let Some(exam) = &self.exam {
            return Ok((*added == exam.tasks()).then(|| trainer.finish(exam.quality(scores))));
        }
        if *added > 0 && *added == trainer.tasks() {
            trainer.end_round();
            (self.first_number, self.handed_out) =
                (self.first_number + std::mem::take(added) as u64, 0);
        }
        Ok(None)
    }

    fn save(&self) -> Envelope {
        Envelope::new(self.progress.clone())
    }

    fn resume(&mut self, saved: Envelope) -> serde_json::Result<()> {
        self.progress = saved.open()?;
        self.handed_out = self.progress.added;
        Ok(())
    }

    fn work_done(&self) -> f64 {
        self.progress.trainer.work_done()
    }
}
