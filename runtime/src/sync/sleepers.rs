//! Sets of sleeping threads, which condition variables and futexes keep in a word.
//!
//! Each thread has a bit in the set, and a signal word of its own to sleep on. Whoever clears its
//! bit owes it the signal. A sleeper then has exactly one message to wake up to, however often the
//! set changes. Signals are relaxed, because std does not promise that a wake-up orders anything.

use std::sync::atomic::Ordering::Relaxed;

use super::Word;
use crate::execution::api::threads;
use crate::execution::{self, Label};
use crate::graph::{Effect, Guard, Operation, Site};

/// How many threads a set has room for. The top bit is left to its owner.
const CAPACITY: u32 = 63;

/// A model thread, as a member of a set.
#[derive(Clone, Copy)]
pub(super) struct Sleeper(u32);

impl Sleeper {
    /// The calling model thread.
    #[track_caller]
    pub(super) fn current() -> Self {
        let index = threads::index();
        if index >= CAPACITY as usize {
            execution::misuse(format!(
                "only the first {CAPACITY} threads of an execution can wait on a `Condvar` or a \
                 futex. Spawn fewer threads."
            ));
        }
        Self(index as u32 % CAPACITY)
    }

    /// The members of `set`.
    pub(super) fn all_of(set: u64) -> impl Iterator<Item = Self> {
        (0..CAPACITY).map(Self).filter(move |sleeper| set & sleeper.bit() != 0)
    }

    /// Each member of `set` in turn, or `None` if it is empty.
    pub(super) fn any_of(set: u64, site: Site) -> Option<Self> {
        let choice = match set.count_ones() {
            0 | 1 => None,
            count => execution::choose(u64::from(count) - 1, site, &Label::NONE),
        };
        Self::all_of(set).nth(choice.unwrap_or(0) as usize)
    }

    pub(super) fn bit(self) -> u64 {
        1 << self.0
    }

    /// Waits for the signal, and takes it.
    pub(super) fn sleep(self, label: &'static Label, site: Site) {
        let take = Operation::new(Effect::Swap, 0, Relaxed).only_if(Guard::Equal, 1);
        self.signal().wait_at(take, label, site);
    }

    /// Gives the signal. The caller must have taken this thread out of a set.
    pub(super) fn wake(self, label: &'static Label, site: Site) {
        // A store could land before the thread's taking of its last signal, which is unordered.
        self.signal().wait_at(Operation::new(Effect::Add, 1, Relaxed), label, site);
    }

    fn signal(&self) -> &Word {
        Word::beside(0, self.0 as usize)
    }
}
