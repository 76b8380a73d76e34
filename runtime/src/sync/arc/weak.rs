//! The reference that does not keep the contents alive.

use std::fmt;
use std::mem::ManuallyDrop;
use std::sync::Weak as StdWeak;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::{Arc, run};
use crate::execution::{self, Claim, Counting};

/// [`std::sync::Weak`], checked.
#[repr(transparent)]
pub struct Weak<T: ?Sized>(StdWeak<T>);

impl<T> Weak<T> {
    /// A reference to nothing, which never upgrades.
    #[must_use]
    pub const fn new() -> Self {
        Self(StdWeak::new())
    }
}

impl<T: ?Sized> Weak<T> {
    pub(super) fn wrap(weak: StdWeak<T>) -> Self {
        Self(weak)
    }

    /// The same reference as `weak`. It must not be dropped.
    pub(super) fn borrowing(weak: &StdWeak<T>) -> Self {
        // SAFETY: only the original is dropped.
        Self(unsafe { std::ptr::read(weak) })
    }

    fn key(&self) -> *const u8 {
        self.as_ptr().cast()
    }

    /// A strong reference, unless the contents have been dropped.
    #[track_caller]
    #[must_use]
    pub fn upgrade(&self) -> Option<Arc<T>> {
        match run::counting_to_observe(self.key(), false) {
            Counting::Observed(counts) if !counts.upgrade() => None,
            _ => self.0.upgrade().map(Arc::wrap),
        }
    }

    /// The number of strong references, which may be stale.
    #[track_caller]
    #[must_use]
    pub fn strong_count(&self) -> usize {
        match run::counting_to_observe(self.key(), false) {
            Counting::Observed(counts) => counts.strong_count(Relaxed),
            Counting::Quiet => self.0.strong_count(),
        }
    }

    /// The number of weak references, or 0 if no strong one is left. It may be stale.
    #[track_caller]
    #[must_use]
    pub fn weak_count(&self) -> usize {
        let Counting::Observed(counts) = run::counting_to_observe(self.key(), false) else {
            return self.0.weak_count();
        };
        let weak = counts.weak_count(Acquire);
        if counts.strong_count(Relaxed) == 0 { 0 } else { weak }
    }

    /// Whether the two point to the same allocation, or both to none.
    #[must_use]
    pub fn ptr_eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }

    /// A pointer to the contents, which dangles once they are dropped.
    #[must_use]
    pub fn as_ptr(&self) -> *const T {
        self.0.as_ptr()
    }

    /// Turns the reference into a pointer, for [`from_raw`](Self::from_raw).
    #[must_use = "losing the pointer leaks the reference"]
    pub fn into_raw(self) -> *const T {
        ManuallyDrop::new(self).as_ptr()
    }

    /// Turns a pointer from [`into_raw`](Self::into_raw) back into a reference.
    ///
    /// # Safety
    ///
    /// As for [`std::sync::Weak::from_raw`].
    pub unsafe fn from_raw(ptr: *const T) -> Self {
        // SAFETY: the caller's promise.
        Self(unsafe { StdWeak::from_raw(ptr) })
    }
}

impl<T: ?Sized> Clone for Weak<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        if let Counting::Observed(counts) = run::counting(self.key()) {
            counts.add_weak();
        }
        Self(self.0.clone())
    }
}

impl<T: ?Sized> Drop for Weak<T> {
    fn drop(&mut self) {
        match run::counting(self.key()) {
            Counting::Observed(counts) => counts.remove_weak(),
            Counting::Quiet if self.0.strong_count() == 0 => {
                execution::claim(self.key().wrapping_sub(1), Claim::Counted);
            }
            Counting::Quiet => {}
        }
    }
}

impl<T> Default for Weak<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: ?Sized> fmt::Debug for Weak<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
