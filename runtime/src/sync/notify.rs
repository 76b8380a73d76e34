//! loom's `Notify`.

use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Condvar, Mutex, PoisonError};

use super::Word;
use crate::execution::{self, Format, Label};
use crate::graph::{Effect, Guard, Operation, Site};

const NOTIFY: Label = Label { subject: "Notify", format: Format::Method("notify") };
const WAIT: Label = Label { subject: "Notify", format: Format::Method("wait") };

/// A token like the one that [`park`](crate::thread::park()) waits for, but tied to no thread.
///
/// Notifications do not add up: one wait takes all those before it, and happens after them.
pub struct Notify {
    token: Word,
    real_token: Mutex<bool>,
    real_change: Condvar,
}

impl Notify {
    /// One whose token is not available.
    #[must_use]
    pub const fn new() -> Self {
        Self { token: Word::new(0), real_token: Mutex::new(false), real_change: Condvar::new() }
    }

    /// Makes the token available, which ends the current or the next [`wait`](Self::wait).
    #[track_caller]
    pub fn notify(&self) {
        self.give(&NOTIFY, Location::caller());
    }

    /// Waits until the token is available, and takes it. It may also return for no reason: see
    /// [`Checker::spurious_wakeups`](crate::Checker::spurious_wakeups).
    #[track_caller]
    pub fn wait(&self) {
        self.take(&WAIT, Location::caller());
    }

    /// [`notify`](Self::notify), as part of another operation.
    pub(crate) fn give(&self, label: &'static Label, site: Site) {
        if execution::is_active() {
            self.token.wait_at(Operation::new(Effect::Swap, 1, Release), label, site);
        } else {
            execution::note_foreign_use(self);
            *self.real_token.lock().unwrap_or_else(PoisonError::into_inner) = true;
            self.real_change.notify_one();
        }
    }

    /// [`wait`](Self::wait), as part of another operation.
    pub(crate) fn take(&self, label: &'static Label, site: Site) {
        if !execution::is_active() {
            execution::note_foreign_use(self);
            let token = self.real_token.lock().unwrap_or_else(PoisonError::into_inner);
            let token = self.real_change.wait_while(token, |is_available| !*is_available);
            *token.unwrap_or_else(PoisonError::into_inner) = false;
        } else if !execution::take_spurious_wakeup(site) {
            let take = Operation::new(Effect::Swap, 0, Acquire).only_if(Guard::Equal, 1);
            self.token.wait_at(take, label, site);
        }
    }
}

impl Default for Notify {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Notify {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notify").finish_non_exhaustive()
    }
}
