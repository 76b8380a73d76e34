//! The data that one of our types guards.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::execution;
use crate::graph::Site;

/// A `T` that, in a `static`, starts afresh in each execution.
pub(crate) struct Contents<T: ?Sized> {
    /// Code outside a check has had access, so the value may no longer be a constant.
    is_used_outside: AtomicBool,
    value: UnsafeCell<T>,
}

impl<T> Contents<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self { is_used_outside: AtomicBool::new(false), value: UnsafeCell::new(value) }
    }

    pub(crate) fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

impl<T: ?Sized> Contents<T> {
    /// Where the value is for the calling thread.
    #[inline]
    pub(crate) fn get(&self, site: Site) -> *mut T {
        let is_pristine = !self.is_used_outside.load(Relaxed);
        if execution::is_active() {
            // SAFETY: it points to our own `T`.
            return unsafe { execution::locate(self.value.get(), is_pristine, site) };
        }
        execution::note_foreign_use(self);
        if is_pristine {
            self.is_used_outside.store(true, Relaxed);
        }
        self.value.get()
    }

    /// The value, for its only user.
    #[inline]
    pub(crate) fn get_mut(&mut self, site: Site) -> &mut T {
        // SAFETY: the borrow of the original stands for its copy too.
        unsafe { &mut *self.get(site) }
    }

    /// A byte that belongs to this object and to nothing in its value, however small that is.
    pub(crate) fn marker(&self) -> *mut u8 {
        self.is_used_outside.as_ptr().cast()
    }
}
