//! What a job's points wait for: codebooks, channel sets, mappings, pilot runs and tables of losses, each held or built once.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Plan, RecordedSet};
use crate::channel::ChannelSet;
use crate::feedback::LossTable;
use crate::spec::fields::{Read, SpecError};
use crate::spec::limits::Limits;
use crate::study::library::{CodebookRecord, Library};
use crate::study::set_record::SetRecord;
use crate::study::unit::{Unit, UnitId};
use crate::work::{BuildCost, Building, Envelope};

/// What a dependency gives. Codebooks and sets are stored apart, and the rest in checkpoints.
#[derive(Clone, Serialize, Deserialize)]
pub enum Product {
    #[serde(skip)]
    Codebook(Arc<CodebookRecord>),
    /// A stored set's samples come only when the job runs.
    #[serde(skip)]
    Set(Arc<SetRecord>, Option<Arc<ChannelSet>>),
    Mapping(Vec<usize>),
    Scores(Vec<f64>),
    Losses(LossTable),
}

/// What a dependency is, for those who must know before it is there.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Codebook {
        is_trained: bool,
    },
    Set {
        is_drawn_whole: bool,
    },
    /// Something small that only its job keeps.
    Finding,
}

/// The products so far, by position.
#[derive(Default)]
pub struct Products(Vec<Option<Product>>);

impl Products {
    pub fn codebook(&self, position: usize) -> Option<&Arc<CodebookRecord>> {
        if let Some(Product::Codebook(record)) = &self.0[position] { Some(record) } else { None }
    }

    /// A set's record once that is known, and its samples once they are here.
    pub fn set(&self, position: usize) -> Option<(&Arc<SetRecord>, Option<&Arc<ChannelSet>>)> {
        let Some(Product::Set(record, samples)) = &self.0[position] else { return None };
        Some((record, samples.as_ref()))
    }

    pub fn samples(&self, position: Option<usize>) -> Option<Arc<ChannelSet>> {
        self.set(position?)?.1.cloned()
    }

    pub fn mapping(&self, position: usize) -> Option<&Vec<usize>> {
        if let Some(Product::Mapping(mapping)) = &self.0[position] { Some(mapping) } else { None }
    }

    pub fn scores(&self, position: usize) -> Option<&[f64]> {
        if let Some(Product::Scores(scores)) = &self.0[position] { Some(scores) } else { None }
    }

    pub fn losses(&self, position: usize) -> Option<&LossTable> {
        if let Some(Product::Losses(table)) = &self.0[position] { Some(table) } else { None }
    }

    pub fn is_ready(&self, position: usize) -> bool {
        !matches!(self.0[position], None | Some(Product::Set(_, None)))
    }

    /// The warnings of every set.
    pub fn set_warnings(&self) -> impl Iterator<Item = String> {
        (0..self.0.len())
            .filter_map(|at| self.set(at))
            .flat_map(|(record, _)| record.warnings.clone())
    }
}

/// What starts a build, once all that it is made from is there.
pub type Start = Box<dyn FnOnce(&Products) -> Option<Box<dyn Building<Product>>> + Send>;

/// Something to build.
pub struct Order {
    pub kind: Kind,
    pub estimate: BuildCost,
    /// The set that its units draw from.
    pub set: Option<usize>,
    /// What else it is made from.
    pub sources: Vec<usize>,
    pub start: Option<Start>,
}

struct Dependency {
    id: String,
    order: Order,
    building: Option<Box<dyn Building<Product>>>,
    /// What a checkpoint has of a build that has not started again.
    saved: Option<Envelope>,
}

impl Dependency {
    fn sources(&self) -> impl Iterator<Item = usize> {
        self.order.set.into_iter().chain(self.order.sources.iter().copied())
    }
}

/// What a checkpoint keeps of a dependency: its product, or the work towards it.
pub type Saved = (Option<Product>, Option<Envelope>);

/// A job's dependencies, by position.
#[derive(Default)]
pub struct Dependencies {
    all: Vec<Dependency>,
    pub products: Products,
    /// By id, and by any other key that [`Self::alias`] has given.
    positions: HashMap<String, usize>,
    /// Those that are not stored yet.
    pub new_products: Vec<usize>,
    /// The bytes of all sets, of all codebooks, and of the largest build while it runs.
    set_bytes: usize,
    codebook_bytes: usize,
    working_bytes: usize,
}

impl Dependencies {
    /// The position of the one with this id, if there is one.
    pub fn position(&self, id: &str) -> Option<usize> {
        self.positions.get(id).copied()
    }

    pub fn id(&self, position: usize) -> &str {
        &self.all[position].id
    }

    /// Lets `key` stand for the one at `position`.
    pub fn alias(&mut self, key: String, position: usize) {
        self.positions.insert(key, position);
    }

    /// Adds one to build, unless one has its id.
    pub fn order(&mut self, id: String, order: impl FnOnce() -> Order) -> usize {
        self.position(&id).unwrap_or_else(|| {
            let (position, order) = (self.all.len(), order());
            let dependency = self.enter(position, id, order);
            self.all.push(dependency);
            self.products.0.push(None);
            position
        })
    }

    /// Builds a larger codebook in place of the one at `position`.
    pub fn reorder(&mut self, position: usize, id: String, order: Order) {
        self.positions.remove(&self.all[position].id);
        self.codebook_bytes -= self.all[position].order.estimate.kept_bytes;
        self.all[position] = self.enter(position, id, order);
    }

    fn enter(&mut self, position: usize, id: String, order: Order) -> Dependency {
        let kept = if matches!(order.kind, Kind::Set { .. }) {
            &mut self.set_bytes
        } else {
            &mut self.codebook_bytes
        };
        *kept = kept.saturating_add(order.estimate.kept_bytes);
        self.working_bytes = self.working_bytes.max(order.estimate.working_bytes);
        self.positions.insert(id.clone(), position);
        Dependency { id, order, building: None, saved: None }
    }

    /// Adds one that is there already, and takes this many bytes.
    pub fn hold(&mut self, id: String, kind: Kind, kept_bytes: usize, product: Product) -> usize {
        let estimate = BuildCost { kept_bytes, ..BuildCost::default() };
        let position = self.order(id, || Order {
            kind,
            estimate,
            set: None,
            sources: Vec::new(),
            start: None,
        });
        self.products.0[position].get_or_insert(product);
        position
    }

    /// The most bytes that they hold at one time.
    pub fn bytes(&self) -> usize {
        self.set_bytes.saturating_add(self.training_bytes())
    }

    fn training_bytes(&self) -> usize {
        self.codebook_bytes.saturating_add(self.working_bytes)
    }

    /// Refuses codebooks that would take more memory than is allowed.
    pub fn check_memory(&self, limits: &Limits) -> Read<()> {
        if self.training_bytes() >> 20 <= limits.max_training_mb {
            return Ok(());
        }
        Err(SpecError::whole(format!(
            "the codebooks and training starts of this job are past the limit of {} MB \
             (--max-training-mb); ask for fewer starts or feedback_bits, or one design_snr_db",
            limits.max_training_mb
        )))
    }

    /// The codebooks that are still to be trained on channels.
    pub fn trainings(&self) -> usize {
        let is_trained =
            |at: &usize| self.all[*at].order.kind == Kind::Codebook { is_trained: true };
        (0..self.all.len()).filter(is_trained).filter(|at| !self.products.is_ready(*at)).count()
    }

    fn ids(&self, is_wanted: fn(Kind) -> bool) -> Vec<String> {
        self.all.iter().filter(|one| is_wanted(one.order.kind)).map(|one| one.id.clone()).collect()
    }

    /// A unit towards the one at `position`, or towards what that is made from.
    pub fn next_unit(&mut self, position: usize) -> Option<Unit> {
        let (Dependency { order, building, saved, .. }, products) =
            (&mut self.all[position], &self.products);
        let sources = order.set.iter().chain(&order.sources).copied();
        let awaited = Vec::from_iter(sources.filter(|source| !products.is_ready(*source)));
        if !awaited.is_empty() && !products.is_ready(position) {
            return awaited.into_iter().find_map(|source| self.next_unit(source));
        }
        if let Some(start) = order.start.take() {
            *building = start(products);
            // Work that was saved in another form is only done again.
            let _ = building.as_mut().zip(saved.take()).map(|(build, saved)| build.resume(saved));
        }
        let (number, setting, step) = building.as_mut()?.next_unit()?;
        let (id, set) = (UnitId::Dependency(position, number), products.samples(order.set));
        Some(Unit { id, setting, step, set, given: None })
    }

    /// Takes in the outcome of a unit of the one at `position`.
    pub fn fold(
        &mut self,
        position: usize,
        number: u64,
        outcome: Envelope,
    ) -> serde_json::Result<()> {
        let Some(building) = &mut self.all[position].building else { return Ok(()) };
        if let Some(product) = building.fold(number, outcome)? {
            self.finish(position, product);
            self.new_products.push(position);
        }
        Ok(())
    }

    fn finish(&mut self, position: usize, product: Product) {
        let one = &mut self.all[position];
        (one.order.start, one.building, one.saved) = (None, None, None);
        self.products.0[position] = Some(product);
    }

    /// Takes a `product` that was made earlier, and so costs nothing.
    fn reuse(&mut self, position: usize, product: Product) {
        self.finish(position, product);
        self.all[position].order.estimate.nanoseconds = 0.0;
        self.new_products.retain(|new| *new != position);
    }

    /// Roughly the nanoseconds of work done, and in all, on those in `wanted` and their sources.
    pub fn cost(&self, mut wanted: Vec<usize>) -> (f64, f64) {
        wanted.extend(Vec::from_iter(wanted.iter().flat_map(|at| self.all[*at].sources())));
        wanted.sort_unstable();
        wanted.dedup();
        wanted.into_iter().fold((0.0, 0.0), |(done, all), position| {
            let Dependency { order: Order { estimate, .. }, building, .. } = &self.all[position];
            let so_far = building.as_ref().map_or(0.0, |building| building.work_done());
            let so_far =
                if self.products.is_ready(position) { estimate.nanoseconds } else { so_far };
            (done + so_far, all + estimate.nanoseconds)
        })
    }

    pub fn save(&self) -> Vec<Saved> {
        let save = |(one, product): (&Dependency, &Option<Product>)| {
            let progress = one.building.as_ref().map(|building| building.save());
            (
                product.clone().filter(|_| one.order.kind == Kind::Finding),
                progress.or(one.saved.clone()),
            )
        };
        self.all.iter().zip(&self.products.0).map(save).collect()
    }

    pub fn restore(&mut self, saved: Vec<Saved>) {
        for (position, (product, progress)) in saved.into_iter().enumerate().take(self.all.len()) {
            self.all[position].saved = progress.filter(|_| !self.products.is_ready(position));
            product.into_iter().for_each(|product| self.finish(position, product));
        }
    }
}

impl Plan {
    /// The ids of every codebook that it uses or would build.
    pub fn codebook_ids(&self) -> Vec<String> {
        self.dependencies.ids(|kind| matches!(kind, Kind::Codebook { .. }))
    }

    /// The ids of every channel set that it uses or would make. It must be given those that it names.
    pub fn set_ids(&self) -> Vec<String> {
        self.dependencies.ids(|kind| matches!(kind, Kind::Set { .. }))
    }

    /// Takes from `library` the codebooks that it would otherwise build.
    pub fn reuse(&mut self, library: &Library) {
        for position in 0..self.dependencies.all.len() {
            if let Some(record) = library.get(self.dependencies.id(position)) {
                self.dependencies.reuse(position, Product::Codebook(record.clone()));
            }
        }
    }

    /// Takes the samples of a set that it names, or would otherwise make.
    pub fn give_set(&mut self, (record, samples): RecordedSet) {
        if let Some(position) = self.dependencies.position(&samples.id) {
            self.dependencies.reuse(position, Product::Set(record, Some(samples)));
        }
    }

    /// The ids of the sets that it would draw whole, if it were not given them.
    pub fn sets_drawn_whole(&self) -> Vec<String> {
        self.dependencies.ids(|kind| kind == Kind::Set { is_drawn_whole: true })
    }

    /// The samples that it has of its sets.
    pub fn samples(&self) -> Vec<Arc<ChannelSet>> {
        let Dependencies { all, products, .. } = &self.dependencies;
        (0..all.len()).filter_map(|at| products.samples(Some(at))).collect()
    }

    /// The codebooks and the channel sets that it has made since this was last called.
    pub fn take_new_products(&mut self) -> (Vec<Arc<CodebookRecord>>, Vec<Arc<SetRecord>>) {
        let Dependencies { products, new_products, .. } = &mut self.dependencies;
        let new = std::mem::take(new_products);
        let set = |at: &usize| Some(products.set(*at)?.0.clone());
        (
            new.iter().filter_map(|at| products.codebook(*at).cloned()).collect(),
            new.iter().filter_map(set).collect(),
        )
    }
}
