//! `OnceLock`.

use std::cell::UnsafeCell;
use std::fmt;
use std::mem::MaybeUninit;
use std::panic::{Location, RefUnwindSafe, UnwindSafe};

use super::{Once, OnceState};
use crate::execution::{self, api::locals};

/// [`std::sync::OnceLock`], checked.
///
/// A `static` one is empty at the start of each execution, whatever code outside the check has
/// put in it, and its value is dropped at the end.
pub struct OnceLock<T> {
    once: Once,
    value: UnsafeCell<MaybeUninit<T>>,
}

// SAFETY: the value is written once, before it is shared. Any thread may be the one to write it.
unsafe impl<T: Sync + Send> Sync for OnceLock<T> {}

impl<T: RefUnwindSafe + UnwindSafe> RefUnwindSafe for OnceLock<T> {}
impl<T: UnwindSafe> UnwindSafe for OnceLock<T> {}

impl<T> OnceLock<T> {
    /// An empty cell.
    #[must_use]
    pub const fn new() -> Self {
        Self { once: Once::new(), value: UnsafeCell::new(MaybeUninit::uninit()) }
    }

    /// The value, if it is there. Its initialisation then happens before this returns.
    #[track_caller]
    pub fn get(&self) -> Option<&T> {
        // SAFETY: the `Once` is complete.
        if self.once.is_completed() { Some(unsafe { &*self.slot() }) } else { None }
    }

    /// The value, if it is there, for its only user.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        // SAFETY: the `Once` is complete.
        self.once.is_completed_mut().then(|| unsafe { self.value.get_mut().assume_init_mut() })
    }

    /// Waits until the value is there.
    #[track_caller]
    pub fn wait(&self) -> &T {
        self.once.wait_force();
        // SAFETY: the `Once` is complete.
        unsafe { &*self.slot() }
    }

    /// Fills the cell, or gives `value` back if it is full: see [`std::sync::OnceLock::set`].
    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), T> {
        let mut value = Some(value);
        self.initialize(|_| value.take().expect("the closure runs at most once"));
        value.map_or(Ok(()), Err)
    }

    /// The value, which `f` makes unless another call does. If `f` panics the cell stays empty.
    #[track_caller]
    pub fn get_or_init<F: FnOnce() -> T>(&self, f: F) -> &T {
        self.initialize(|_| f())
    }

    /// As [`get_or_init`](Self::get_or_init), and `f` learns whether an earlier one has panicked.
    #[track_caller]
    pub(super) fn initialize(&self, f: impl FnOnce(&OnceState) -> T) -> &T {
        let slot = self.slot();
        self.once.call_once_force(|state| {
            // SAFETY: the `Once` lets one closure run at a time, and none after one that returns.
            unsafe { slot.write(f(state)) };
            if slot != self.value.get().cast() && std::mem::needs_drop::<T>() {
                // SAFETY: the value is in a copy that the run owns, and does not use after its end.
                unsafe { locals::drop_at_end(slot) };
            }
        });
        // SAFETY: the `Once` is complete.
        unsafe { &*slot }
    }

    /// Takes the value out, if it is there.
    pub fn into_inner(mut self) -> Option<T> {
        self.take()
    }

    /// Takes the value, if it is there, and leaves the cell empty.
    pub fn take(&mut self) -> Option<T> {
        self.once.is_completed_mut().then(|| {
            self.once = Once::new();
            // SAFETY: the `Once` was complete, and no longer says so.
            unsafe { self.value.get_mut().assume_init_read() }
        })
    }

    /// Where the value is, or will be, for the calling thread.
    #[track_caller]
    fn slot(&self) -> *mut T {
        if self.once.real().is_some() {
            return self.value.get().cast();
        }
        // SAFETY: any bytes are a valid `MaybeUninit`.
        unsafe { execution::locate(self.value.get(), true, Location::caller()).cast() }
    }
}

impl<T> Drop for OnceLock<T> {
    fn drop(&mut self) {
        if let Some(value) = self.get_mut() {
            // SAFETY: nothing uses the value after this.
            unsafe { std::ptr::drop_in_place(value) };
        }
    }
}

impl<T> Default for OnceLock<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> From<T> for OnceLock<T> {
    fn from(value: T) -> Self {
        Self { once: Once::completed(), value: UnsafeCell::new(MaybeUninit::new(value)) }
    }
}

impl<T: Clone> Clone for OnceLock<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        self.get().cloned().map_or_else(Self::new, Self::from)
    }
}

impl<T: PartialEq> PartialEq for OnceLock<T> {
    #[track_caller]
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Eq> Eq for OnceLock<T> {}

impl<T: fmt::Debug> OnceLock<T> {
    /// Formats the cell as the type `name`.
    pub(super) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.get() {
            Some(value) => f.debug_tuple(name).field(value).finish(),
            None => f.debug_tuple(name).field(&format_args!("<uninit>")).finish(),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for OnceLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe("OnceLock", f)
    }
}
