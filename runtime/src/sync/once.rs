//! `Once`.
//!
//! One word counts the attempts that have begun, and another those that have ended. With a single
//! word, a thread that loses the race could read "running" or "done", and each would be an
//! execution. With two, it has one message to read from each.

use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::Word;
use crate::execution::api::locals;
use crate::execution::{self, Format, Label, Local, Owner};
use crate::graph::{Effect, Guard, Operation, Site};

const CALL: Label = Label { subject: "Once", format: Format::Method("call_once") };
const FINISH: Label = Label { subject: "Once", format: Format::Method("finish") };
const WAIT: Label = Label { subject: "Once", format: Format::Method("wait") };
const IS_COMPLETED: Label = Label { subject: "Once", format: Format::Method("is_completed") };

/// The value of [`Once::ended`] after an attempt that did not panic.
const COMPLETE: u64 = u64::MAX;

/// [`std::sync::Once`], checked.
///
/// A `static` one starts afresh in each execution, whatever code outside the check has done with
/// it. Calling it from its own closure is a deadlock.
pub struct Once {
    begun: Word,
    ended: Word,
    real: std::sync::Once,
}

/// [`std::sync::OnceState`], for this module's [`Once`].
#[derive(Debug)]
pub struct OnceState {
    poisoned: bool,
}

impl OnceState {
    /// Whether an earlier closure has panicked.
    #[must_use]
    pub fn is_poisoned(&self) -> bool {
        self.poisoned
    }
}

/// What a call does about a closure that has panicked.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OnPoison {
    Panic,
    Ignore,
}

/// Ends an attempt when it is dropped, by a panic or otherwise.
struct Attempt<'a> {
    once: &'a Once,
    outcome: u64,
    site: Site,
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        let publish = Operation::new(Effect::Store, self.outcome, Release);
        self.once.ended.wait_at(publish, &FINISH, self.site);
    }
}

impl Once {
    /// One that has not been called.
    #[must_use]
    #[expect(clippy::new_without_default, reason = "std's has no default")]
    pub const fn new() -> Self {
        Self { begun: Word::new(0), ended: Word::new(0), real: std::sync::Once::new() }
    }

    /// One that is complete from the start.
    pub(super) fn completed() -> Self {
        let once = Self::new();
        once.real.call_once(|| {});
        once
    }

    /// Runs `f` unless a closure has run before, and waits for that one otherwise: see
    /// [`std::sync::Once::call_once`].
    ///
    /// # Panics
    ///
    /// If an earlier closure has panicked.
    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, f: F) {
        match self.real() {
            Some(real) => real.call_once(f),
            None => self.call(OnPoison::Panic, |_| f()),
        }
    }

    /// As [`call_once`](Self::call_once), but closures that have panicked do not count.
    #[track_caller]
    pub fn call_once_force<F: FnOnce(&OnceState)>(&self, f: F) {
        match self.real() {
            Some(real) => real.call_once_force(|it| f(&OnceState { poisoned: it.is_poisoned() })),
            None => self.call(OnPoison::Ignore, f),
        }
    }

    /// Whether a closure has run to its end. If so, it happens before this returns.
    #[track_caller]
    pub fn is_completed(&self) -> bool {
        if let Some(real) = self.real() {
            return real.is_completed();
        }
        let load = Operation::load(Acquire).only_if(Guard::Equal, COMPLETE);
        self.is_known_complete() || self.ended.apply(load, &IS_COMPLETED).is_ok()
    }

    /// Waits until a closure has run to its end.
    ///
    /// # Panics
    ///
    /// If one panics instead.
    #[track_caller]
    pub fn wait(&self) {
        match self.real() {
            Some(real) => real.wait(),
            None => self.wait_from(0, OnPoison::Panic),
        }
    }

    /// As [`wait`](Self::wait), but closures that panic do not count.
    #[track_caller]
    pub fn wait_force(&self) {
        match self.real() {
            Some(real) => real.wait_force(),
            None => self.wait_from(COMPLETE - 1, OnPoison::Ignore),
        }
    }

    /// As [`is_completed`](Self::is_completed), for its only user.
    pub(super) fn is_completed_mut(&mut self) -> bool {
        self.real.is_completed() || self.ended.last() == COMPLETE
    }

    /// std's, unless the caller is a model thread and the check has a state of its own for this.
    /// It has none for one that was complete before it could be used, such as a captured one.
    pub(super) fn real(&self) -> Option<&std::sync::Once> {
        if !execution::is_active() {
            execution::note_foreign_use(self);
        } else if self.is_static() || !self.real.is_completed() {
            return None;
        }
        Some(&self.real)
    }

    fn is_static(&self) -> bool {
        execution::is_static(std::ptr::from_ref(self).cast())
    }

    fn key(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Whether the calling thread has already synchronised with the completion. That is kept only
    /// for statics, which are used all the time, and whose addresses are never reused.
    fn is_known_complete(&self) -> bool {
        self.is_static() && locals::get(Owner::Thread, self.key()) != Some(Local::Unset)
    }

    fn note_complete(&self) {
        if self.is_static() {
            locals::lend(Owner::Thread, self.key(), std::ptr::null());
        }
    }

    #[track_caller]
    fn call(&self, on_poison: OnPoison, f: impl FnOnce(&OnceState)) {
        if self.is_known_complete() {
            return;
        }
        let mut failures = 0;
        while failures != COMPLETE {
            let begin = Operation::new(Effect::Add, 1, Relaxed).only_if(Guard::Equal, failures);
            if self.begun.apply(begin, &CALL).is_ok() {
                let site = Location::caller();
                let mut attempt = Attempt { once: self, outcome: failures + 1, site };
                f(&OnceState { poisoned: failures > 0 });
                attempt.outcome = COMPLETE;
                break;
            }
            failures = self.next_outcome(failures, on_poison, &CALL);
        }
        self.note_complete();
    }

    #[track_caller]
    fn wait_from(&self, failures: u64, on_poison: OnPoison) {
        if !self.is_known_complete() {
            self.next_outcome(failures, on_poison, &WAIT);
            self.note_complete();
        }
    }

    /// Waits until more attempts than `failures` have ended, and returns how many, or `COMPLETE`.
    /// Under [`OnPoison::Panic`] it returns only the latter.
    #[track_caller]
    fn next_outcome(&self, mut failures: u64, on_poison: OnPoison, label: &'static Label) -> u64 {
        loop {
            let next = Operation::load(Acquire).only_if(Guard::AtLeast, failures + 1);
            failures = self.ended.wait(next, label);
            if failures == COMPLETE || on_poison == OnPoison::Ignore {
                return failures;
            }
            let is_retried = self.begun.wait(Operation::load(Relaxed), label) > failures;
            assert!(is_retried, "Once instance has previously been poisoned");
        }
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Once").finish_non_exhaustive()
    }
}
