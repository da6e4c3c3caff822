//! The one interface of whatever is built from units: a set, a design, a mapping or a pilot run.

use std::collections::HashMap;
use std::sync::Arc;

use super::{AnyWork, Contents, Envelope, Work};

/// Roughly what a build takes, known before it starts.
#[derive(Clone, Copy, Default)]
pub struct BuildCost {
    pub nanoseconds: f64,
    /// The bytes of its product.
    pub kept_bytes: usize,
    /// Those that it holds besides while it runs.
    pub working_bytes: usize,
}

/// Something under way. The order in which outcomes arrive must not change its product.
pub trait Build: Send + 'static {
    type Work: Work;
    /// Which of its units an outcome is of.
    type Place: Send;
    /// What a checkpoint keeps.
    type Saved: Contents;
    type Product;

    /// A unit that can run now, if there is one.
    #[expect(clippy::type_complexity, reason = "an alias would only hide its three parts")]
    fn next_unit(&mut self) -> Option<(Self::Place, Arc<Self::Work>, <Self::Work as Work>::Step)>;

    /// Takes in the outcome of each unit once. Returns the product after the last.
    fn fold(
        &mut self,
        place: Self::Place,
        outcome: <Self::Work as Work>::Outcome,
    ) -> Option<Self::Product>;

    fn save(&self) -> Self::Saved;

    /// Makes one that has yet to start go on from `saved`.
    fn resume(&mut self, saved: Self::Saved);

    /// Roughly the nanoseconds of its estimate that are done.
    fn work_done(&self) -> f64;
}

/// A [`Build`] of any type that makes a `P`. Its units are numbered.
pub trait Building<P>: Send {
    fn next_unit(&mut self) -> Option<(u64, Arc<dyn AnyWork>, Envelope)>;
    /// An outcome that is already in changes nothing.
    fn fold(&mut self, number: u64, outcome: Envelope) -> serde_json::Result<Option<P>>;
    fn save(&self) -> Envelope;
    fn resume(&mut self, saved: Envelope) -> serde_json::Result<()>;
    fn work_done(&self) -> f64;
}

impl<P: 'static> dyn Building<P> {
    pub fn of(build: impl Build<Product = P>) -> Box<Self> {
        Box::new(Numbered { build, handed_out: 0, awaited: HashMap::new() })
    }

    /// The same build, whose product is what `finish` makes of this one's.
    pub fn then<Q>(
        self: Box<Self>,
        finish: impl FnOnce(P) -> Q + Send + 'static,
    ) -> Box<dyn Building<Q>> {
        Box::new(Then(self, Some(finish)))
    }
}

struct Numbered<B: Build> {
    build: B,
    handed_out: u64,
    awaited: HashMap<u64, B::Place>,
}

impl<B: Build> Building<B::Product> for Numbered<B> {
    fn next_unit(&mut self) -> Option<(u64, Arc<dyn AnyWork>, Envelope)> {
        let (place, work, step) = self.build.next_unit()?;
        self.handed_out += 1;
        self.awaited.insert(self.handed_out, place);
        Some((self.handed_out, work, Envelope::new(step)))
    }

    fn fold(&mut self, number: u64, outcome: Envelope) -> serde_json::Result<Option<B::Product>> {
        let Some(place) = self.awaited.remove(&number) else { return Ok(None) };
        Ok(self.build.fold(place, outcome.open()?))
    }

    fn save(&self) -> Envelope {
        Envelope::new(self.build.save())
    }

    fn resume(&mut self, saved: Envelope) -> serde_json::Result<()> {
        saved.open().map(|saved| self.build.resume(saved))
    }

    fn work_done(&self) -> f64 {
        self.build.work_done()
    }
}

struct Then<P, F>(Box<dyn Building<P>>, Option<F>);

impl<P, Q, F: FnOnce(P) -> Q + Send> Building<Q> for Then<P, F> {
    fn next_unit(&mut self) -> Option<(u64, Arc<dyn AnyWork>, Envelope)> {
        self.0.next_unit()
    }

    fn fold(&mut self, number: u64, outcome: Envelope) -> serde_json::Result<Option<Q>> {
        Ok(self.0.fold(number, outcome)?.and_then(|product| Some(self.1.take()?(product))))
    }

    fn save(&self) -> Envelope {
        self.0.save()
    }

    fn resume(&mut self, saved: Envelope) -> serde_json::Result<()> {
        self.0.resume(saved)
    }

    fn work_done(&self) -> f64 {
        self.0.work_done()
    }
}

/// A short build whose units do not depend on one another. Its product is their outcomes in order,
/// and a checkpoint keeps none of them.
pub struct Several<W: Work> {
    work: Arc<W>,
    steps: std::iter::Enumerate<std::vec::IntoIter<W::Step>>,
    outcomes: Vec<Option<W::Outcome>>,
}

impl<W: Work> Several<W> {
    pub fn start(work: W, steps: Vec<W::Step>) -> Box<dyn Building<Vec<W::Outcome>>> {
        let outcomes = vec![None; steps.len()];
        <dyn Building<_>>::of(Self {
            work: Arc::new(work),
            steps: steps.into_iter().enumerate(),
            outcomes,
        })
    }
}

impl<W: Work> Build for Several<W> {
    type Work = W;
    type Place = usize;
    type Saved = ();
    type Product = Vec<W::Outcome>;

    fn next_unit(&mut self) -> Option<(usize, Arc<W>, W::Step)> {
        self.steps.next().map(|(at, step)| (at, self.work.clone(), step))
    }

    fn fold(&mut self, at: usize, outcome: W::Outcome) -> Option<Self::Product> {
        self.outcomes[at] = Some(outcome);
        self.outcomes
            .iter()
            .all(Option::is_some)
            .then(|| self.outcomes.drain(..).flatten().collect())
    }

    fn save(&self) {}

    fn resume(&mut self, (): ()) {}

    fn work_done(&self) -> f64 {
        0.0
    }
}
