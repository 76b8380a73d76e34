//! What std's `Arc` does to its counts, done to those of an observed one.
//!
//! Updates of a count are totally ordered, and a run makes them in that order. So the std `Arc`
//! inside ours, which follows each update at once, always has the same counts.

use std::sync::atomic::Ordering::{self, *};

use crate::execution::{Counts, Format, Label};
use crate::graph::{Effect, Guard, Operation};
use crate::sync::Word;

const STRONG: Label = Label { subject: "Arc's strong count", format: Format::Unsigned };
const WEAK: Label = Label { subject: "Arc's weak count", format: Format::Unsigned };

/// The weak count while `is_unique` holds it still.
const LOCKED: u64 = u64::MAX;

impl Counts {
    #[track_caller]
    fn on_strong(&self, operation: Operation) -> Result<u64, u64> {
        Word::from_cell(&self.strong).apply(operation, &STRONG)
    }

    #[track_caller]
    fn on_weak(&self, operation: Operation) -> Result<u64, u64> {
        Word::from_cell(&self.weak).apply(operation, &WEAK)
    }

    #[track_caller]
    pub(super) fn strong_count(&self, order: Ordering) -> usize {
        self.on_strong(Operation::load(order)).unwrap_or(0) as usize
    }

    #[track_caller]
    pub(super) fn weak_count(&self, order: Ordering) -> usize {
        let count = self.on_weak(Operation::load(order)).unwrap_or(LOCKED);
        if count == LOCKED { 0 } else { count.saturating_sub(1) as usize }
    }

    /// Returns whether there was a strong reference to clone.
    #[track_caller]
    pub(super) fn add_strong(&self) -> bool {
        self.on_strong(Operation::new(Effect::Add, 1, Relaxed)) != Ok(0)
    }

    #[track_caller]
    pub(super) fn add_weak(&self) {
        let _ = self.on_weak(Operation::new(Effect::Add, 1, Relaxed));
    }

    /// Returns whether that was the last strong reference.
    #[track_caller]
    pub(super) fn remove_strong(&self) -> bool {
        acquire_if(self.on_strong(Operation::new(Effect::Sub, 1, Release)) == Ok(1))
    }

    #[track_caller]
    pub(super) fn remove_weak(&self) {
        acquire_if(self.on_weak(Operation::new(Effect::Sub, 1, Release)) == Ok(1));
    }

    /// Removes the strong reference if it is the only one.
    #[track_caller]
    pub(super) fn remove_only_strong(&self) -> bool {
        let remove = Operation::new(Effect::Swap, 0, Relaxed).only_if(Guard::Equal, 1);
        acquire_if(self.on_strong(remove).is_ok())
    }

    /// Puts back what [`remove_only_strong`](Self::remove_only_strong) took.
    #[track_caller]
    pub(super) fn restore_strong(&self) {
        let _ = self.on_strong(Operation::new(Effect::Store, 1, Release));
    }

    #[track_caller]
    pub(super) fn downgrade(&self) {
        let add = Operation::new(Effect::Add, 1, Acquire).only_if(Guard::NotEqual, LOCKED);
        Word::from_cell(&self.weak).wait(add, &WEAK);
    }

    #[track_caller]
    pub(super) fn upgrade(&self) -> bool {
        self.on_strong(Operation::new(Effect::Add, 1, Acquire).only_if(Guard::NotEqual, 0)).is_ok()
    }

    #[track_caller]
    pub(super) fn is_unique(&self) -> bool {
        let lock = Operation::new(Effect::Swap, LOCKED, Acquire).only_if(Guard::Equal, 1);
        self.on_weak(lock).is_ok() && {
            let is_unique = self.strong_count(Acquire) == 1;
            let _ = self.on_weak(Operation::new(Effect::Store, 1, Release));
            is_unique
        }
    }
}

#[track_caller]
fn acquire_if(is_last: bool) -> bool {
    if is_last {
        crate::execution::fence(Acquire, std::panic::Location::caller());
    }
    is_last
}
