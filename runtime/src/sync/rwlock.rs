//! `RwLock`. Its word counts the readers, and has a bit for the writer.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{LockResult, TryLockError, TryLockResult};

use super::Word;
use super::poisoning::{self, Poison, Watch};
use crate::cell::Contents;
use crate::execution::{self, Format, Label};
use crate::graph::{Effect, Guard, Operation, Site};

const fn label(format: Format) -> Label {
    Label { subject: "RwLock", format }
}

const READ: Label = label(Format::Lock("read"));
const TRY_READ: Label = label(Format::Lock("try_read"));
const WRITE: Label = label(Format::Lock("write"));
const TRY_WRITE: Label = label(Format::Lock("try_write"));
const DOWNGRADE: Label = label(Format::Lock("downgrade"));
const UNLOCK: Label = label(Format::Method("unlock"));
const POISON: Label = label(Format::Method("poison"));
const IS_POISONED: Label = label(Format::Method("is_poisoned"));
const CLEAR_POISON: Label = label(Format::Method("clear_poison"));

const READER: u64 = 2;
const WRITER: u64 = 1 << 63;
const SHARE: Operation = Operation::new(Effect::Add, READER, Acquire).only_if(Guard::Below, WRITER);
const TAKE: Operation = Operation::new(Effect::Or, WRITER, Acquire).only_if(Guard::Below, READER);

/// [`std::sync::RwLock`], checked.
///
/// Neither side has priority: a reader gets in whenever no writer holds the lock, even if one
/// waits for it. So one thread may hold several read guards.
pub struct RwLock<T: ?Sized> {
    raw: Raw,
    data: Contents<T>,
}

// SAFETY: the lock gives out either one `&mut T` or any number of `&T`.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}

impl<T: ?Sized> UnwindSafe for RwLock<T> {}
impl<T: ?Sized> RefUnwindSafe for RwLock<T> {}

/// [`std::sync::RwLockReadGuard`], checked. Reports show its unlock at the line of its lock.
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct RwLockReadGuard<'a, T: ?Sized + 'a> {
    _hold: Hold<std::sync::RwLockReadGuard<'a, ()>, Reader<'a>>,
    data: *const T,
}

// SAFETY: a shared guard gives out only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for RwLockReadGuard<'_, T> {}

/// [`std::sync::RwLockWriteGuard`], checked. Reports show its unlock at the line of its lock.
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct RwLockWriteGuard<'a, T: ?Sized + 'a> {
    hold: Hold<std::sync::RwLockWriteGuard<'a, ()>, Writer<'a>>,
    data: *mut T,
    borrow: PhantomData<&'a RwLock<T>>,
}

// SAFETY: a shared guard gives out only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for RwLockWriteGuard<'_, T> {}

impl<T: ?Sized> UnwindSafe for RwLockWriteGuard<'_, T> {}
impl<T: ?Sized> RefUnwindSafe for RwLockWriteGuard<'_, T> {}

/// The lock without its data.
struct Raw {
    state: Word,
    poison: Poison,
    real: std::sync::RwLock<()>,
}

/// What unlocks when a guard is dropped.
enum Hold<R, M> {
    Real(R),
    Model(M),
}

struct Reader<'a> {
    raw: &'a Raw,
    site: Site,
}

struct Writer<'a> {
    raw: &'a Raw,
    watch: Watch,
    site: Site,
}

impl Drop for Reader<'_> {
    fn drop(&mut self) {
        self.raw.state.wait_at(Operation::new(Effect::Sub, READER, Release), &UNLOCK, self.site);
    }
}

impl Drop for Writer<'_> {
    fn drop(&mut self) {
        let state = self.raw.poison.on_unlock(self.watch, &POISON, self.site);
        self.raw.state.wait_at(Operation::new(Effect::Store, state, Release), &UNLOCK, self.site);
    }
}

impl<'a> Writer<'a> {
    fn downgrade(self, site: Site) -> Reader<'a> {
        let Self { raw, watch, .. } = *ManuallyDrop::new(self);
        let downgrade = Operation::new(Effect::Store, READER | watch.taint, Release);
        raw.state.wait_at(downgrade, &DOWNGRADE, site);
        Reader { raw, site }
    }
}

impl Raw {
    /// std's lock, unless the caller is a model thread.
    fn real(&self) -> Option<&std::sync::RwLock<()>> {
        if execution::is_active() {
            return None;
        }
        execution::note_foreign_use(self);
        Some(&self.real)
    }

    fn reader<R>(&self, state: u64, site: Site) -> LockResult<Hold<R, Reader<'_>>> {
        let hold = Hold::Model(Reader { raw: self, site });
        poisoning::result(hold, self.poison.on_lock(state, &IS_POISONED, site))
    }

    fn writer<R>(&self, state: u64, site: Site) -> LockResult<Hold<R, Writer<'_>>> {
        let hold = Hold::Model(Writer { raw: self, watch: Watch::new(state), site });
        poisoning::result(hold, self.poison.on_lock(state, &IS_POISONED, site))
    }

    fn is_poisoned_mut(&mut self) -> bool {
        self.real.is_poisoned() || self.poison.get_mut()
    }
}

impl<T> RwLock<T> {
    /// An unlocked lock that holds `value`.
    pub const fn new(value: T) -> Self {
        let real = std::sync::RwLock::new(());
        let raw = Raw { state: Word::new(0), poison: Poison::new(), real };
        Self { raw, data: Contents::new(value) }
    }

    /// Takes the data out: see [`std::sync::RwLock::into_inner`].
    pub fn into_inner(mut self) -> LockResult<T> {
        let is_poisoned = self.raw.is_poisoned_mut();
        poisoning::result(self.data.into_inner(), is_poisoned)
    }
}

impl<T: ?Sized> RwLock<T> {
    /// Waits until there is no writer, and shares the lock: see [`std::sync::RwLock::read`].
    #[track_caller]
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T>> {
        let site = Location::caller();
        let hold = match self.raw.real() {
            Some(real) => poisoning::map(real.read(), Hold::Real),
            None => {
                execution::take_shortcut(execution::Shortcut::NoWriterPriority);
                self.raw.reader(self.raw.state.wait(SHARE, &READ), site)
            }
        };
        poisoning::map(hold, |hold| RwLockReadGuard { _hold: hold, data: self.data.get(site) })
    }

    /// Shares the lock if there is no writer: see [`std::sync::RwLock::try_read`].
    #[track_caller]
    pub fn try_read(&self) -> TryLockResult<RwLockReadGuard<'_, T>> {
        let site = Location::caller();
        let hold = match self.raw.real() {
            Some(real) => poisoning::try_map(real.try_read(), Hold::Real),
            None => {
                let state = self.raw.state.apply(SHARE, &TRY_READ);
                let state = state.map_err(|_| TryLockError::WouldBlock)?;
                self.raw.reader(state, site).map_err(TryLockError::from)
            }
        };
        poisoning::try_map(hold, |hold| RwLockReadGuard { _hold: hold, data: self.data.get(site) })
    }

    /// Waits until the lock is free, and takes it: see [`std::sync::RwLock::write`].
    #[track_caller]
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T>> {
        let site = Location::caller();
        let hold = match self.raw.real() {
            Some(real) => poisoning::map(real.write(), Hold::Real),
            None => self.raw.writer(self.raw.state.wait(TAKE, &WRITE), site),
        };
        poisoning::map(hold, |hold| self.write_guard(hold, site))
    }

    /// Takes the lock if it is free: see [`std::sync::RwLock::try_write`].
    #[track_caller]
    pub fn try_write(&self) -> TryLockResult<RwLockWriteGuard<'_, T>> {
        let site = Location::caller();
        let hold = match self.raw.real() {
            Some(real) => poisoning::try_map(real.try_write(), Hold::Real),
            None => {
                let state = self.raw.state.apply(TAKE, &TRY_WRITE);
                let state = state.map_err(|_| TryLockError::WouldBlock)?;
                self.raw.writer(state, site).map_err(TryLockError::from)
            }
        };
        poisoning::try_map(hold, |hold| self.write_guard(hold, site))
    }

    fn write_guard<'a>(
        &'a self,
        hold: Hold<std::sync::RwLockWriteGuard<'a, ()>, Writer<'a>>,
        site: Site,
    ) -> RwLockWriteGuard<'a, T> {
        RwLockWriteGuard { hold, data: self.data.get(site), borrow: PhantomData }
    }

    /// Whether a writer has panicked while it held the lock. This orders nothing.
    #[track_caller]
    pub fn is_poisoned(&self) -> bool {
        match self.raw.real() {
            Some(real) => real.is_poisoned(),
            None => self.raw.poison.get(&IS_POISONED, Location::caller()),
        }
    }

    /// Makes the lock no longer poisoned.
    #[track_caller]
    pub fn clear_poison(&self) {
        match self.raw.real() {
            Some(real) => real.clear_poison(),
            None => self.raw.poison.set(false, &CLEAR_POISON, Location::caller()),
        }
    }

    /// The data, for its only user: see [`std::sync::RwLock::get_mut`].
    #[track_caller]
    pub fn get_mut(&mut self) -> LockResult<&mut T> {
        poisoning::result(self.data.get_mut(Location::caller()), self.raw.is_poisoned_mut())
    }
}

impl<T: Default> Default for RwLock<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for RwLock<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for RwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("RwLock");
        match self.try_read() {
            Ok(guard) => fields.field("data", &&*guard),
            Err(TryLockError::Poisoned(error)) => fields.field("data", &&**error.get_ref()),
            Err(TryLockError::WouldBlock) => fields.field("data", &format_args!("<locked>")),
        };
        fields.field("poisoned", &self.is_poisoned()).finish_non_exhaustive()
    }
}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    /// Turns the write lock into a read lock, with no writer in between.
    #[track_caller]
    pub fn downgrade(guard: Self) -> RwLockReadGuard<'a, T> {
        let hold = match guard.hold {
            Hold::Real(real) => Hold::Real(std::sync::RwLockWriteGuard::downgrade(real)),
            Hold::Model(writer) => Hold::Model(writer.downgrade(Location::caller())),
        };
        RwLockReadGuard { _hold: hold, data: guard.data }
    }
}

impl<T: ?Sized> DerefMut for RwLockWriteGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard is the lock's only holder, and is borrowed exclusively.
        unsafe { &mut *self.data }
    }
}

macro_rules! guard_traits {
    ($($guard:ident),+) => {$(
        impl<T: ?Sized> Deref for $guard<'_, T> {
            type Target = T;

            fn deref(&self) -> &T {
                // SAFETY: the guard keeps every other writer out.
                unsafe { &*self.data }
            }
        }

        impl<T: ?Sized + fmt::Debug> fmt::Debug for $guard<'_, T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<T: ?Sized + fmt::Display> fmt::Display for $guard<'_, T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (**self).fmt(f)
            }
        }
    )+};
}

guard_traits!(RwLockReadGuard, RwLockWriteGuard);
