//! The stored sets that are in memory. All who use a set at one time share one copy, and those of the
//! job that ended last stay a while, since reading a set can take longer than measuring on it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use crate::channel::ChannelSet;

/// How long a set is held for another job.
const LIFETIME: Duration = Duration::from_secs(60);

/// Where a set is found while anyone has it. The lock is held while it loads.
type Place = Arc<tokio::sync::Mutex<Weak<ChannelSet>>>;

#[derive(Default)]
struct Entry {
    place: Place,
    /// The set and when it is let go, if it is held for another job.
    held: Option<(Arc<ChannelSet>, Instant)>,
}

#[derive(Clone, Default)]
pub struct SetCache(Arc<Mutex<HashMap<String, Entry>>>);

impl SetCache {
    fn entries(&self) -> MutexGuard<'_, HashMap<String, Entry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn place(&self, id: &str) -> Place {
        self.entries().entry(id.into()).or_default().place.clone()
    }

    /// The set with this id, if it is held for another job.
    pub fn held(&self, id: &str) -> Option<Arc<ChannelSet>> {
        Some(self.entries().get(id)?.held.as_ref()?.0.clone())
    }

    /// Holds `sets` for a while, in place of any others.
    pub fn hold(&self, sets: Vec<Arc<ChannelSet>>) {
        let (cache, expiry) = (self.clone(), Instant::now() + LIFETIME);
        self.let_go(|_, _| true);
        for set in sets {
            self.entries().entry(set.id.clone()).or_default().held = Some((set.clone(), expiry));
        }
        tokio::spawn(async move {
            tokio::time::sleep_until(expiry.into()).await;
            cache.let_go(|_, own| own <= expiry);
        });
    }

    /// Lets go of all but `ids`. Each job does this as it starts, since it may have been given their memory.
    pub fn hold_only(&self, ids: &[String]) {
        self.let_go(|id, _| !ids.contains(id));
    }

    /// Stops holding the sets that are `unwanted` by id and expiry, and forgets those that no one has.
    fn let_go(&self, unwanted: impl Fn(&String, Instant) -> bool) {
        self.entries().retain(|id, Entry { place, held }| {
            held.take_if(|(_, expiry)| unwanted(id, *expiry));
            let is_gone = place.try_lock().is_ok_and(|set| set.strong_count() == 0);
            held.is_some() || !is_gone || Arc::strong_count(place) > 1
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::SetShape;

    #[tokio::test]
    async fn sets_are_held_until_a_job_starts_that_does_not_need_them() {
        let shape = SetShape::new(0, 1, 1, 1);
        let sets = ["a", "b"].map(|id| Arc::new(ChannelSet::held(id.into(), shape, Vec::new())));
        let (cache, watchers) = (SetCache::default(), sets.each_ref().map(Arc::downgrade));
        let held = || watchers.each_ref().map(|set| set.strong_count() > 0);
        cache.hold(sets.into());
        assert_eq!(held(), [true, true]);
        cache.hold_only(&["b".into()]);
        assert_eq!(held(), [false, true]);
        cache.hold(Vec::new());
        assert_eq!((held(), cache.entries().len()), ([false, false], 0));
    }
}
