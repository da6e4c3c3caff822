//! Errors that keep coming back. One alone is ordinary, as when a broker restarts; one that
//! repeats is logged as a warning, and shown for as long as it lasts.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::runner::lock;

/// An error that has not come again for this long is over. A request takes 5 s to time out.
const MEMORY: Duration = Duration::from_secs(15);

struct Trouble {
    text: String,
    last_seen: Instant,
    is_repeated: bool,
}

/// The latest error of each activity that is failing.
#[derive(Default)]
pub struct Troubles(Mutex<BTreeMap<String, Trouble>>);

impl Troubles {
    fn recent<T>(&self, read: impl FnOnce(&mut BTreeMap<String, Trouble>) -> T) -> T {
        let mut troubles = lock(&self.0);
        troubles.retain(|_, trouble| trouble.last_seen.elapsed() < MEMORY);
        read(&mut troubles)
    }

    /// Notes that `activity` failed.
    pub fn note(&self, activity: &str, error: impl Display) {
        let text = format!("{activity}: {error}");
        self.recent(|troubles| {
            let was_repeated = troubles.get(activity).map(|earlier| earlier.is_repeated);
            match was_repeated {
                Some(false) => tracing::warn!("{text}"),
                _ => tracing::debug!("{text}"),
            }
            let is_repeated = was_repeated.is_some();
            let trouble = Trouble { text, last_seen: Instant::now(), is_repeated };
            troubles.insert(activity.into(), trouble);
        });
    }

    /// Notes that `activity` works.
    pub fn clear(&self, activity: &str) {
        lock(&self.0).remove(activity);
    }

    /// The latest error of `activity`, even if it came only once.
    pub fn latest(&self, activity: &str) -> Option<String> {
        self.recent(|troubles| Some(troubles.get(activity)?.text.clone()))
    }

    /// The first few errors that have repeated, if any have.
    pub fn repeated(&self) -> Option<String> {
        self.recent(|troubles| {
            let repeated = troubles.values().filter(|trouble| trouble.is_repeated);
            let texts: Vec<&str> = repeated.map(|trouble| &*trouble.text).take(4).collect();
            (!texts.is_empty()).then(|| texts.join("; "))
        })
    }
}
