//! Errors that keep coming back. One alone is ordinary, as when a broker restarts; one that
//! repeats is logged as a warning, and shown for as long as it lasts. So is an answer that is overdue.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::runner::lock;

/// An error that has not come again for this long is over. A request takes 5 s to time out.
const MEMORY: Duration = Duration::from_secs(15);

/// An answer that takes this long is overdue. It is shown for a while afterwards, which bridges
/// the time from one request's timeout until the next is overdue.
pub const OVERDUE: Duration = Duration::from_secs(2);
const OVERDUE_MEMORY: Duration = Duration::from_secs(4);

const SILENCE: &str =
    "its answers are overdue, as when a node is silent or a leader is being elected";

struct Trouble {
    text: String,
    last_seen: Instant,
    is_repeated: bool,
}

/// The latest error of each activity that is failing.
#[derive(Default)]
pub struct Troubles {
    errors: Mutex<BTreeMap<String, Trouble>>,
    /// When an answer was last overdue.
    overdue: Mutex<Option<Instant>>,
}

impl Troubles {
    fn recent(&self) -> MutexGuard<'_, BTreeMap<String, Trouble>> {
        let mut troubles = lock(&self.errors);
        troubles.retain(|_, trouble| trouble.last_seen.elapsed() < MEMORY);
        troubles
    }

    /// Notes that `activity` failed.
    pub fn note(&self, activity: &str, error: impl Display) {
        let (text, mut troubles) = (format!("{activity}: {error}"), self.recent());
        let was_repeated = troubles.get(activity).map(|earlier| earlier.is_repeated);
        match was_repeated {
            Some(false) => tracing::warn!("{text}"),
            _ => tracing::debug!("{text}"),
        }
        let is_repeated = was_repeated.is_some();
        troubles.insert(activity.into(), Trouble { text, last_seen: Instant::now(), is_repeated });
    }

    /// Notes that `activity` works.
    pub fn clear(&self, activity: &str) {
        lock(&self.errors).remove(activity);
    }

    /// Awaits `answer`, and notes if that takes longer than `allowed`. A silent node gives no error
    /// until a timeout, and by then a job has stood still for seconds.
    pub async fn watch<T>(&self, allowed: Duration, answer: impl Future<Output = T>) -> T {
        let (mut answer, mut wait) = (std::pin::pin!(answer), allowed);
        loop {
            if let Ok(answer) = tokio::time::timeout(wait, &mut answer).await {
                return answer;
            }
            if !self.is_silent() {
                tracing::warn!("waiting for the broker: {SILENCE}");
            }
            *lock(&self.overdue) = Some(Instant::now());
            wait = OVERDUE / 4;
        }
    }

    fn is_silent(&self) -> bool {
        lock(&self.overdue).is_some_and(|seen| seen.elapsed() < OVERDUE_MEMORY)
    }

    /// The latest error of `activity`, even if it came only once.
    pub fn latest(&self, activity: &str) -> Option<String> {
        Some(self.recent().get(activity)?.text.clone())
    }

    /// Whether answers are overdue, and the first few errors that have repeated.
    pub fn lasting(&self) -> Option<String> {
        let (silence, troubles) = (self.is_silent().then_some(SILENCE), self.recent());
        let repeated = troubles.values().filter(|trouble| trouble.is_repeated);
        let texts: Vec<&str> =
            silence.into_iter().chain(repeated.map(|trouble| &*trouble.text).take(4)).collect();
        (!texts.is_empty()).then(|| texts.join("; "))
    }
}
