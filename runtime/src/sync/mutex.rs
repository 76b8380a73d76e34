//! `Mutex`. A lock is one event, which waits, and an unlock is one store.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{LockResult, TryLockError, TryLockResult};

use super::Word;
use super::poisoning::{self, Poison, Watch};
use crate::cell::Contents;
use crate::execution::{self, Format, Label};
use crate::graph::{Effect, Guard, Operation, Site};

const LOCK: Label = Label { subject: "Mutex", format: Format::Lock("lock") };
const TRY_LOCK: Label = Label { subject: "Mutex", format: Format::Lock("try_lock") };
const UNLOCK: Label = Label { subject: "Mutex", format: Format::Method("unlock") };
const POISON: Label = Label { subject: "Mutex", format: Format::Method("poison") };
const IS_POISONED: Label = Label { subject: "Mutex", format: Format::Method("is_poisoned") };
const CLEAR_POISON: Label = Label { subject: "Mutex", format: Format::Method("clear_poison") };

const LOCKED: u64 = 2;
const TAKE: Operation = Operation::new(Effect::Or, LOCKED, Acquire).only_if(Guard::Below, LOCKED);

/// [`std::sync::Mutex`], checked.
///
/// Waiting threads get the lock in every order. A thread that locks it twice is a deadlock.
pub struct Mutex<T: ?Sized> {
    raw: Raw,
    data: Contents<T>,
}

// SAFETY: the lock gives one thread at a time access to the data.
unsafe impl<T: ?Sized + Send> Sync for Mutex<T> {}

impl<T: ?Sized> UnwindSafe for Mutex<T> {}
impl<T: ?Sized> RefUnwindSafe for Mutex<T> {}

/// [`std::sync::MutexGuard`], checked. Reports show its unlock at the line of its lock.
#[must_use = "if unused the Mutex will immediately unlock"]
#[clippy::has_significant_drop]
pub struct MutexGuard<'a, T: ?Sized + 'a> {
    hold: Hold<'a>,
    data: *mut T,
    borrow: PhantomData<&'a Mutex<T>>,
}

// SAFETY: a shared guard gives out only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for MutexGuard<'_, T> {}

impl<T: ?Sized> UnwindSafe for MutexGuard<'_, T> {}
impl<T: ?Sized> RefUnwindSafe for MutexGuard<'_, T> {}

/// The lock without its data.
pub(super) struct Raw {
    state: Word,
    poison: Poison,
    real: std::sync::Mutex<()>,
}

/// Proof that the calling thread holds a [`Raw`].
pub(super) enum Hold<'a> {
    Real(std::sync::MutexGuard<'a, ()>),
    Model(ModelHold<'a>),
}

/// A model thread's hold, which unlocks when it is dropped.
pub(super) struct ModelHold<'a> {
    raw: &'a Raw,
    watch: Watch,
    site: Site,
}

impl Raw {
    pub(super) fn lock(&self, site: Site) -> LockResult<Hold<'_>> {
        if execution::is_active() {
            self.hold(self.state.wait_at(TAKE, &LOCK, site), site)
        } else {
            execution::note_foreign_use(self);
            poisoning::map(self.real.lock(), Hold::Real)
        }
    }

    fn try_lock(&self, site: Site) -> TryLockResult<Hold<'_>> {
        if execution::is_active() {
            let state = self.state.apply_at(TAKE, &TRY_LOCK, site);
            Ok(self.hold(state.map_err(|_| TryLockError::WouldBlock)?, site)?)
        } else {
            execution::note_foreign_use(self);
            poisoning::try_map(self.real.try_lock(), Hold::Real)
        }
    }

    #[inline]
    fn hold(&self, state: u64, site: Site) -> LockResult<Hold<'_>> {
        let hold = Hold::Model(ModelHold { raw: self, watch: Watch::new(state), site });
        poisoning::result(hold, self.poison.on_lock(state, &IS_POISONED, site))
    }

    fn is_poisoned_mut(&mut self) -> bool {
        self.real.is_poisoned() || self.poison.get_mut()
    }
}

impl<'a> ModelHold<'a> {
    /// Unlocks on behalf of the line `site`, and returns the lock.
    pub(super) fn unlock(mut self, site: Site) -> &'a Raw {
        self.site = site;
        self.raw
    }
}

impl Drop for ModelHold<'_> {
    fn drop(&mut self) {
        let state = self.raw.poison.on_unlock(self.watch, &POISON, self.site);
        self.raw.state.wait_at(Operation::new(Effect::Store, state, Release), &UNLOCK, self.site);
    }
}

impl<T> Mutex<T> {
    /// An unlocked mutex that holds `value`.
    pub const fn new(value: T) -> Self {
        let real = std::sync::Mutex::new(());
        let raw = Raw { state: Word::new(0), poison: Poison::new(), real };
        Self { raw, data: Contents::new(value) }
    }

    /// Takes the data out: see [`std::sync::Mutex::into_inner`].
    pub fn into_inner(mut self) -> LockResult<T> {
        let is_poisoned = self.raw.is_poisoned_mut();
        poisoning::result(self.data.into_inner(), is_poisoned)
    }
}

impl<T: ?Sized> Mutex<T> {
    /// Waits for the lock, and takes it: see [`std::sync::Mutex::lock`].
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        let site = Location::caller();
        poisoning::map(self.raw.lock(site), |hold| self.guard(hold, site))
    }

    /// Takes the lock if it is free: see [`std::sync::Mutex::try_lock`]. A failure orders nothing,
    /// and may be due to any holder whose unlock does not happen before the call.
    #[track_caller]
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        let site = Location::caller();
        poisoning::try_map(self.raw.try_lock(site), |hold| self.guard(hold, site))
    }

    fn guard<'a>(&'a self, hold: Hold<'a>, site: Site) -> MutexGuard<'a, T> {
        MutexGuard { hold, data: self.data.get(site), borrow: PhantomData }
    }

    /// Whether a thread has panicked while it held the lock. This orders nothing.
    #[track_caller]
    pub fn is_poisoned(&self) -> bool {
        if execution::is_active() {
            self.raw.poison.get(&IS_POISONED, Location::caller())
        } else {
            self.raw.real.is_poisoned()
        }
    }

    /// Makes the mutex no longer poisoned.
    #[track_caller]
    pub fn clear_poison(&self) {
        if execution::is_active() {
            self.raw.poison.set(false, &CLEAR_POISON, Location::caller());
        } else {
            self.raw.real.clear_poison();
        }
    }

    /// The data, for its only user: see [`std::sync::Mutex::get_mut`].
    #[track_caller]
    pub fn get_mut(&mut self) -> LockResult<&mut T> {
        poisoning::result(self.data.get_mut(Location::caller()), self.raw.is_poisoned_mut())
    }
}

impl<T: Default> Default for Mutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for Mutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Mutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Mutex");
        match self.try_lock() {
            Ok(guard) => fields.field("data", &&*guard),
            Err(TryLockError::Poisoned(error)) => fields.field("data", &&**error.get_ref()),
            Err(TryLockError::WouldBlock) => fields.field("data", &"<locked>"),
        };
        fields.field("poisoned", &self.is_poisoned()).finish_non_exhaustive()
    }
}

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    /// Hands the hold to `wait`, which gives it up for a time and returns a new one on that lock.
    pub(super) fn lend<R>(
        self,
        wait: impl FnOnce(Hold<'a>) -> LockResult<(Hold<'a>, R)>,
    ) -> LockResult<(Self, R)> {
        let Self { hold, data, borrow } = self;
        poisoning::map(wait(hold), |(hold, result)| (Self { hold, data, borrow }, result))
    }
}

impl<T: ?Sized> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock.
        unsafe { &*self.data }
    }
}

impl<T: ?Sized> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock, and is borrowed exclusively.
        unsafe { &mut *self.data }
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for MutexGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: ?Sized + fmt::Display> fmt::Display for MutexGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
