//! `LazyLock`.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::panic::{Location, RefUnwindSafe, UnwindSafe};

use super::OnceLock;
use crate::cell::Contents;
use crate::graph::Site;

/// [`std::sync::LazyLock`], checked.
///
/// A `static` one is initialised anew in each execution that uses it, and its value is dropped at
/// the end.
pub struct LazyLock<T, F = fn() -> T> {
    value: OnceLock<T>,
    init: Contents<Option<F>>,
}

// SAFETY: as for `OnceLock`. The function is never shared, and one thread takes it.
unsafe impl<T: Sync + Send, F: Send> Sync for LazyLock<T, F> {}

impl<T: RefUnwindSafe + UnwindSafe, F: UnwindSafe> RefUnwindSafe for LazyLock<T, F> {}
impl<T: UnwindSafe, F: UnwindSafe> UnwindSafe for LazyLock<T, F> {}

impl<T, F: FnOnce() -> T> LazyLock<T, F> {
    /// A value that `f` makes when it is first used.
    pub const fn new(f: F) -> Self {
        Self { value: OnceLock::new(), init: Contents::new(Some(f)) }
    }

    /// The value, which is made now if need be.
    ///
    /// # Panics
    ///
    /// If its function panics, or has done so before.
    #[track_caller]
    pub fn force(this: &Self) -> &T {
        let site = Location::caller();
        this.value.initialize(|state| {
            // SAFETY: the `Once` runs one closure at a time, and only the first is not poisoned.
            let init = if state.is_poisoned() { None } else { unsafe { this.take_init(site) } };
            init.expect("LazyLock instance has previously been poisoned")()
        })
    }

    /// As [`force`](Self::force), for its only user.
    #[track_caller]
    pub fn force_mut(this: &mut Self) -> &mut T {
        Self::force(this);
        this.value.get_mut().expect("a `LazyLock` that is used mutably was made in this execution")
    }

    /// # Safety
    ///
    /// Only the first attempt to make the value may call this.
    unsafe fn take_init(&self, site: Site) -> Option<F> {
        let init = self.init.get(site);
        // SAFETY: nothing else uses the function. One that needs no drop can be left in place, so
        // that checks still find it in a static that ordinary code has forced.
        unsafe { if std::mem::needs_drop::<F>() { (*init).take() } else { init.read() } }
    }
}

impl<T, F> LazyLock<T, F> {
    /// The value, if it has been made.
    #[track_caller]
    pub fn get(this: &Self) -> Option<&T> {
        this.value.get()
    }

    /// The value, if it has been made, for its only user.
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        this.value.get_mut()
    }
}

impl<T, F: FnOnce() -> T> Deref for LazyLock<T, F> {
    type Target = T;

    #[track_caller]
    fn deref(&self) -> &T {
        Self::force(self)
    }
}

impl<T, F: FnOnce() -> T> DerefMut for LazyLock<T, F> {
    #[track_caller]
    fn deref_mut(&mut self) -> &mut T {
        Self::force_mut(self)
    }
}

impl<T: Default> Default for LazyLock<T> {
    fn default() -> Self {
        Self::new(T::default)
    }
}

impl<T: fmt::Debug, F> fmt::Debug for LazyLock<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.describe("LazyLock", f)
    }
}
