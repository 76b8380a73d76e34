//! Poisoning, for the locks of model threads.
//!
//! The flag is a relaxed atomic of its own, as in std. So that an ordinary lock costs no event for
//! it, the lock's word has a [`TAINTED`] bit, and only a lock that finds the bit reads the flag.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LockResult, PoisonError, TryLockError, TryLockResult};

use super::Word;
use crate::execution::Label;
use crate::graph::{Effect, Operation, Site};
use crate::thread;

/// Set in a lock's word by the first holder that panics, and never cleared.
pub(super) const TAINTED: u64 = 1;

/// Whether a lock is poisoned.
pub(super) struct Poison(Word);

/// What the exclusive holder of a lock remembers, to tell at its unlock whether it has panicked.
#[derive(Clone, Copy)]
pub(super) struct Watch {
    pub(super) taint: u64,
    was_panicking: bool,
}

impl Watch {
    /// For the holder that has found `state` in the lock's word.
    #[inline]
    pub(super) fn new(state: u64) -> Self {
        Self { taint: state & TAINTED, was_panicking: thread::panicking() }
    }
}

impl Poison {
    pub(super) const fn new() -> Self {
        Self(Word::new(0))
    }

    pub(super) fn get(&self, label: &'static Label, site: Site) -> bool {
        self.0.wait_at(Operation::load(Relaxed), label, site) != 0
    }

    pub(super) fn get_mut(&mut self) -> bool {
        self.0.last() != 0
    }

    pub(super) fn set(&self, is_poisoned: bool, label: &'static Label, site: Site) {
        self.0.wait_at(Operation::new(Effect::Store, is_poisoned.into(), Relaxed), label, site);
    }

    /// Whether the lock is poisoned, for a holder that has found `state` in its word.
    #[inline]
    pub(super) fn on_lock(&self, state: u64, label: &'static Label, site: Site) -> bool {
        state & TAINTED != 0 && self.get(label, site)
    }

    /// Poisons the lock if its holder has panicked. Returns the state of the unlocked word.
    #[inline]
    pub(super) fn on_unlock(&self, watch: Watch, label: &'static Label, site: Site) -> u64 {
        if watch.was_panicking || !thread::panicking() {
            return watch.taint;
        }
        self.set(true, label, site);
        TAINTED
    }
}

/// `value`, as an error if its lock is poisoned.
#[inline]
pub(super) fn result<T>(value: T, is_poisoned: bool) -> LockResult<T> {
    if is_poisoned { Err(PoisonError::new(value)) } else { Ok(value) }
}

/// Converts the value of a result, poisoned or not.
#[inline]
pub(super) fn map<T, U>(result: LockResult<T>, f: impl FnOnce(T) -> U) -> LockResult<U> {
    match result {
        Ok(value) => Ok(f(value)),
        Err(error) => Err(PoisonError::new(f(error.into_inner()))),
    }
}

/// As [`map`], for an attempt that may have failed.
pub(super) fn try_map<T, U>(result: TryLockResult<T>, f: impl FnOnce(T) -> U) -> TryLockResult<U> {
    match result {
        Ok(value) => Ok(f(value)),
        Err(TryLockError::Poisoned(error)) => Ok(map(Err(error), f)?),
        Err(TryLockError::WouldBlock) => Err(TryLockError::WouldBlock),
    }
}
