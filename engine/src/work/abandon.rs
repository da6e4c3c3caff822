//! Giving up a unit of work from however deep inside it.
//!
//! One step of a kernel can take a minute at the largest sizes, so the loops within it must be able
//! to stop too. They unwind, which spares every function between them and the unit a way to fail.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static FLAG: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

struct Abandoned;

/// What `work` gives, unless it finds `flag` set. A panic is an error.
pub fn unless_abandoned<T>(
    flag: &Arc<AtomicBool>,
    work: impl FnOnce() -> T,
) -> std::thread::Result<Option<T>> {
    FLAG.set(Some(flag.clone()));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    FLAG.set(None);
    match outcome {
        Err(cause) if cause.is::<Abandoned>() => Ok(None),
        other => other.map(Some),
    }
}

/// Any loop that may run for a tenth of a second calls this. It takes about a nanosecond.
#[inline(never)]
pub fn stop_if_abandoned() {
    if FLAG.with_borrow(|flag| flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        // Unlike a panic, this prints nothing.
        resume_unwind(Box::new(Abandoned));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_stops_at_the_first_check_after_its_flag_is_set_and_the_thread_goes_on() {
        let (flag, mut steps) = (Arc::new(AtomicBool::new(false)), 0);
        let work = || {
            for step in 0..10 {
                stop_if_abandoned();
                flag.store(step == 2, Ordering::Relaxed);
                steps += 1;
            }
        };
        assert_eq!(unless_abandoned(&flag, work).unwrap(), None);
        assert_eq!(steps, 3);
        stop_if_abandoned();
        assert_eq!(unless_abandoned(&Arc::default(), || 7).unwrap(), Some(7));
    }
}
