//! The stored sets of the job that ended last. Users often run one job after another on a set, and
//! reading it from the database can take longer than measuring on it.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::lock;
use crate::channel::ChannelSet;

/// How long they are held for another job.
const LIFETIME: Duration = Duration::from_secs(60);

/// A set, and when it is let go.
type Held = (Arc<ChannelSet>, Instant);

/// The store shares any set that is still held, so holding them is all that this does.
#[derive(Clone, Default)]
pub struct RecentSets(Arc<Mutex<Vec<Held>>>);

impl RecentSets {
    /// Holds `sets` for a while, in place of any others.
    pub fn replace(&self, sets: Vec<Arc<ChannelSet>>) {
        let (recent, expiry) = (self.clone(), Instant::now() + LIFETIME);
        *lock(&self.0) = sets.into_iter().map(|set| (set, expiry)).collect();
        tokio::spawn(async move {
            tokio::time::sleep_until(expiry.into()).await;
            lock(&recent.0).retain(|(_, own)| *own > expiry);
        });
    }

    /// Lets go of all but `ids`. Each job does this as it starts, since it may have been given their memory.
    pub fn keep_only(&self, ids: &[String]) {
        lock(&self.0).retain(|(set, _)| ids.contains(&set.id));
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
        let (recent, watchers) = (RecentSets::default(), sets.each_ref().map(Arc::downgrade));
        let held = || watchers.each_ref().map(|set| set.strong_count() > 0);
        recent.replace(sets.into());
        assert_eq!(held(), [true, true]);
        recent.keep_only(&["b".into()]);
        assert_eq!(held(), [false, true]);
        recent.replace(Vec::new());
        assert_eq!(held(), [false, false]);
    }
}
