//! `Condvar`, whose word is a set of [`Sleeper`]s.

use std::fmt;
use std::panic::Location;
use std::sync::LockResult;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::mutex::{Hold, ModelHold};
use super::sleepers::Sleeper;
use super::{MutexGuard, Word, poisoning};
use crate::execution::{self, Format, Label};
use crate::graph::{Effect, Guard, Operation, Site};

const WAIT: Label = Label { subject: "Condvar", format: Format::Method("wait") };
const TIME_OUT: Label = Label { subject: "Condvar", format: Format::Method("wait_timeout") };
const NOTIFY_ONE: Label = Label { subject: "Condvar", format: Format::Method("notify_one") };
const NOTIFY_ALL: Label = Label { subject: "Condvar", format: Format::Method("notify_all") };
const SLEEP: Label = Label { subject: "Condvar signal", format: Format::Method("wait") };
const WAKE: Label = Label { subject: "Condvar signal", format: Format::Method("notify") };

/// [`std::sync::Condvar`], checked.
///
/// A wait may end for no reason (see [`Checker::spurious_wakeups`]), and a timed one may time out
/// at any point. A notification orders nothing: only the mutex does.
///
/// [`Checker::spurious_wakeups`]: crate::Checker::spurious_wakeups
pub struct Condvar {
    sleepers: Word,
    real: std::sync::Condvar,
}

/// [`std::sync::WaitTimeoutResult`], for this module's [`Condvar`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Whether the wait is known to have timed out.
    #[must_use]
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

impl Condvar {
    /// A condition variable that nobody waits on.
    #[must_use]
    pub const fn new() -> Self {
        Self { sleepers: Word::new(0), real: std::sync::Condvar::new() }
    }

    /// Unlocks, waits for a notification, and locks again: see [`std::sync::Condvar::wait`].
    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let site = Location::caller();
        poisoning::map(guard.lend(|hold| self.wait_on(hold, None, site)), |(guard, _)| guard)
    }

    /// Waits for as long as `condition` holds: see [`std::sync::Condvar::wait_while`].
    #[track_caller]
    pub fn wait_while<'a, T, F: FnMut(&mut T) -> bool>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut condition: F,
    ) -> LockResult<MutexGuard<'a, T>> {
        while condition(&mut guard) {
            guard = self.wait(guard)?;
        }
        Ok(guard)
    }

    /// As [`wait`](Self::wait), but it may time out. In a check no time passes, and both are
    /// explored.
    #[track_caller]
    pub fn wait_timeout<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        duration: Duration,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        let site = Location::caller();
        guard.lend(|hold| self.wait_on(hold, Some(duration), site))
    }

    /// As [`wait_timeout`](Self::wait_timeout), but the flag tells that it did *not* time out.
    #[deprecated(note = "replaced by `wait_timeout`")]
    #[track_caller]
    pub fn wait_timeout_ms<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        milliseconds: u32,
    ) -> LockResult<(MutexGuard<'a, T>, bool)> {
        let result = self.wait_timeout(guard, Duration::from_millis(milliseconds.into()));
        poisoning::map(result, |(guard, result)| (guard, !result.timed_out()))
    }

    /// As [`wait_while`](Self::wait_while), but it may time out while `condition` still holds.
    #[track_caller]
    pub fn wait_timeout_while<'a, T, F: FnMut(&mut T) -> bool>(
        &self,
        mut guard: MutexGuard<'a, T>,
        duration: Duration,
        mut condition: F,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        let start = (!execution::is_active()).then(Instant::now);
        let mut result = WaitTimeoutResult(false);
        while condition(&mut guard) {
            if result.timed_out() {
                return Ok((guard, result));
            }
            let left = start.map_or(duration, |start| duration.saturating_sub(start.elapsed()));
            (guard, result) = self.wait_timeout(guard, left)?;
            result.0 |= start.is_some() && left.is_zero();
        }
        Ok((guard, WaitTimeoutResult(false)))
    }

    fn wait_on<'a>(
        &self,
        hold: Hold<'a>,
        timeout: Option<Duration>,
        site: Site,
    ) -> LockResult<(Hold<'a>, WaitTimeoutResult)> {
        match (hold, timeout) {
            (Hold::Model(hold), _) => self.wait_in_model(hold, timeout, site),
            (Hold::Real(guard), None) => poisoning::map(self.real.wait(guard), |guard| {
                (Hold::Real(guard), WaitTimeoutResult(false))
            }),
            (Hold::Real(guard), Some(timeout)) => {
                poisoning::map(self.real.wait_timeout(guard, timeout), |(guard, result)| {
                    (Hold::Real(guard), WaitTimeoutResult(result.timed_out()))
                })
            }
        }
    }

    fn wait_in_model<'a>(
        &self,
        hold: ModelHold<'a>,
        timeout: Option<Duration>,
        site: Site,
    ) -> LockResult<(Hold<'a>, WaitTimeoutResult)> {
        let mut timed_out = false;
        let mutex = if timeout.is_none() && execution::take_spurious_wakeup(site) {
            hold.unlock(site)
        } else {
            let sleeper = Sleeper::current();
            self.sleepers.wait_at(Operation::new(Effect::Or, sleeper.bit(), Relaxed), &WAIT, site);
            let mutex = hold.unlock(site);
            if timeout.is_some() {
                execution::note_yield();
                timed_out = self.remove(sleeper, &TIME_OUT, site).is_ok();
            }
            if !timed_out {
                sleeper.sleep(&SLEEP, site);
            }
            mutex
        };
        let hold = mutex.lock(site);
        // In a timed wait, a spurious wake-up is a time-out that does not say so.
        let result = WaitTimeoutResult(timed_out && !execution::take_early_wakeup(site));
        timeout.filter(|_| result.timed_out()).into_iter().for_each(execution::advance_clock);
        poisoning::map(hold, |hold| (hold, result))
    }

    /// Takes `sleeper` out of the set. If it has gone already, the error is the set.
    fn remove(&self, sleeper: Sleeper, label: &'static Label, site: Site) -> Result<(), u64> {
        let clear = Operation::new(Effect::And, !sleeper.bit(), Relaxed);
        let set = self.sleepers.wait_at(clear, label, site);
        if set & sleeper.bit() != 0 { Ok(()) } else { Err(set) }
    }

    /// Wakes one waiting thread, if there is any. A check tries each of them.
    #[track_caller]
    pub fn notify_one(&self) {
        if !execution::is_active() {
            execution::note_foreign_use(self);
            return self.real.notify_one();
        }
        let site = Location::caller();
        let mut set = self.sleepers.wait(Operation::load(Relaxed), &NOTIFY_ONE);
        while let Some(sleeper) = Sleeper::any_of(set, site) {
            match self.remove(sleeper, &NOTIFY_ONE, site) {
                Ok(()) => return sleeper.wake(&WAKE, site),
                Err(others) => set = others,
            }
        }
    }

    /// Wakes every waiting thread.
    #[track_caller]
    pub fn notify_all(&self) {
        if !execution::is_active() {
            execution::note_foreign_use(self);
            return self.real.notify_all();
        }
        let empty = Operation::new(Effect::Swap, 0, Relaxed).only_if(Guard::NotEqual, 0);
        for sleeper in Sleeper::all_of(self.sleepers.apply(empty, &NOTIFY_ALL).unwrap_or(0)) {
            sleeper.wake(&WAKE, Location::caller());
        }
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condvar").finish_non_exhaustive()
    }
}
