//! Noticing real threads that use the objects of a check.
//!
//! Outside a model thread, our types behave as std's, and cannot tell whether they belong to an
//! ordinary test or to a check on another OS thread. So while any check runs they log their
//! addresses, and each run looks for its own memory in the log.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::*};

const CAPACITY: usize = 1024;

static CHECKS: AtomicUsize = AtomicUsize::new(0);
static COUNT: AtomicU64 = AtomicU64::new(0);
/// The latest uses. Each entry has the number of its use, plus one, and the address.
static LOG: [(AtomicU64, AtomicUsize); CAPACITY] =
    [const { (AtomicU64::new(0), AtomicUsize::new(0)) }; CAPACITY];

/// Keeps the log going.
pub(super) struct Listener(());

impl Listener {
    pub(super) fn new() -> Self {
        CHECKS.fetch_add(1, SeqCst);
        Self(())
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        CHECKS.fetch_sub(1, SeqCst);
    }
}

/// Logs that a real thread uses `object`.
#[inline]
pub(crate) fn note_foreign_use<T: ?Sized>(object: &T) {
    if CHECKS.load(Relaxed) != 0 {
        log(std::ptr::from_ref(object).addr());
    }
}

fn log(address: usize) {
    let number = COUNT.fetch_add(1, SeqCst);
    let entry = &LOG[number as usize % CAPACITY];
    entry.0.store(0, SeqCst);
    entry.1.store(address, SeqCst);
    entry.0.store(number + 1, SeqCst);
}

/// How many uses have been logged.
#[inline]
pub(super) fn count() -> u64 {
    COUNT.load(SeqCst)
}

/// The number and address of each use from the number `first` on that the log still holds.
pub(super) fn uses_since(first: u64) -> impl Iterator<Item = (u64, usize)> {
    let end = count();
    (first.max(end.saturating_sub(CAPACITY as u64))..end).filter_map(|number| {
        let entry = &LOG[number as usize % CAPACITY];
        let is_intact = || entry.0.load(SeqCst) == number + 1;
        let address = is_intact().then(|| entry.1.load(SeqCst))?;
        is_intact().then_some((number, address))
    })
}
