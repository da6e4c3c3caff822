//! What a worker keeps of the values that it fetched.

use std::sync::{Arc, Mutex, Weak};

use tokio::sync::OnceCell;

use crate::runner::lock;

struct Entry<T> {
    key: String,
    bytes: usize,
    value: Arc<OnceCell<Arc<T>>>,
}

impl<T> Entry<T> {
    /// Whether it is being fetched or used, so that dropping it would free nothing.
    fn is_busy(&self) -> bool {
        Arc::strong_count(&self.value) > 1
            || self.value.get().is_some_and(|value| Arc::strong_count(value) > 1)
    }
}

/// Values by key, up to a size. Only those in use, and the latest, may go beyond it.
pub struct Cache<T> {
    max_bytes: usize,
    /// The most recently used is last.
    entries: Mutex<Vec<Entry<T>>>,
    loans: Mutex<Vec<(String, Weak<T>)>>,
}

impl<T> Cache<T> {
    pub fn new(max_bytes: usize) -> Self {
        Self { max_bytes, entries: Mutex::default(), loans: Mutex::default() }
    }

    /// Offers a value that this process holds anyway, for as long as it does.
    pub fn lend(&self, key: &str, value: &Arc<T>) {
        let mut loans = lock(&self.loans);
        loans.retain(|(_, lent)| lent.strong_count() > 0 && lent.as_ptr() != Arc::as_ptr(value));
        loans.push((key.into(), Arc::downgrade(value)));
    }

    /// The value of `key`. Of several who want it at once, one runs `fetch` and the rest wait.
    pub async fn get<E>(
        &self,
        key: &str,
        bytes: usize,
        fetch: impl Future<Output = Result<T, E>>,
    ) -> Result<Arc<T>, E> {
        let is_wanted = |(lent, _): &&(String, Weak<T>)| lent == key;
        let lent = lock(&self.loans).iter().filter(is_wanted).find_map(|(_, lent)| lent.upgrade());
        if let Some(value) = lent {
            return Ok(value);
        }
        let cell = self.make_room(key, bytes);
        cell.get_or_try_init(|| async { fetch.await.map(Arc::new) }).await.cloned()
    }

    /// The place of `key`. Others go before it is filled, so that both are never in memory.
    fn make_room(&self, key: &str, bytes: usize) -> Arc<OnceCell<Arc<T>>> {
        let mut entries = lock(&self.entries);
        let entry = match entries.iter().position(|entry| entry.key == key) {
            Some(place) => entries.remove(place),
            None => Entry { key: key.into(), bytes, value: Arc::default() },
        };
        entries.retain(|other| other.value.initialized() || other.is_busy());
        let mut total = bytes + entries.iter().map(|other| other.bytes).sum::<usize>();
        entries.retain(|other| {
            let stays = total <= self.max_bytes || other.is_busy();
            total -= if stays { 0 } else { other.bytes };
            stays
        });
        let cell = entry.value.clone();
        entries.push(entry);
        cell
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    #[tokio::test]
    async fn a_value_is_fetched_once_and_the_longest_unused_goes_first() {
        let (cache, fetched) = (Cache::new(20), RefCell::new(String::new()));
        let get = async |key: &'static str| {
            let fetch = async {
                fetched.borrow_mut().push_str(key);
                tokio::task::yield_now().await;
                Ok::<_, ()>(key)
            };
            cache.get(key, 10, fetch).await.unwrap()
        };
        tokio::join!(get("a"), get("a"), get("a"));
        for key in ["b", "a", "c", "a", "b"] {
            assert_eq!(*get(key).await, key);
        }
        assert_eq!(fetched.take(), "abcb");

        let (_in_use, lent) = (get("a").await, Arc::new("z"));
        cache.lend("z", &lent);
        for key in ["c", "d", "a", "z"] {
            get(key).await;
        }
        assert_eq!(fetched.take(), "cd");
    }
}
