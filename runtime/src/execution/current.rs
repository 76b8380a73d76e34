//! How an operation finds the execution that it belongs to.
//!
//! A thread-local points at the execution while, and only while, the user's code runs. The
//! runtime takes the pointer out for as long as it works, so its own allocations and panics are
//! not mistaken for the user's. A switch between coroutines hands that one borrow over.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use super::Execution;

thread_local! {
    static CURRENT: Cell<Option<NonNull<Execution>>> = const { Cell::new(None) };
}

#[inline]
fn set(execution: Option<NonNull<Execution>>) {
    // SAFETY: the cell belongs to this thread. The write is volatile because the compiler takes
    // `malloc` for a function that reads no such memory, and ours does.
    CURRENT.with(|current| unsafe { current.as_ptr().write_volatile(execution) });
}

/// Whether the caller is a model thread.
#[inline]
pub(crate) fn is_active() -> bool {
    CURRENT.get().is_some()
}

/// The execution of the calling model thread, if it is one.
#[inline]
pub(super) fn borrow() -> Option<Current> {
    let execution = CURRENT.get()?;
    set(None);
    Some(Current(execution))
}

/// Looks at the execution of the calling model thread, if it is one, without taking it.
///
/// # Safety
///
/// `look` must not run the user's code, nor allocate.
#[cfg(raddle_whole)]
#[inline]
pub(super) unsafe fn peek<T>(look: impl FnOnce(&Execution) -> T) -> Option<T> {
    // SAFETY: nothing borrows the execution while the pointer is in its place.
    CURRENT.get().map(|execution| look(unsafe { execution.as_ref() }))
}

/// Where the pointer is kept.
#[cfg(raddle_whole)]
pub(super) fn address() -> usize {
    CURRENT.with(|current| current.as_ptr().addr())
}

/// Works on the calling model thread's execution, if it is one, and leaves no trace of that on
/// its stack. Operations that may be part of a waiting loop go through this.
#[inline]
pub(super) fn scrubbed<T>(work: impl FnOnce(&mut Current) -> T) -> Option<T> {
    #[inline(never)]
    fn in_own_frame<T>(mut current: Current, work: impl FnOnce(&mut Current) -> T) -> (T, bool) {
        (work(&mut current), current.is_watched())
    }
    let (result, is_watched) = in_own_frame(borrow()?, work);
    if is_watched {
        super::snapshot::scrub();
    }
    Some(result)
}

/// Exclusive access to the execution, from inside a model thread. Dropping it returns to the
/// user's code.
pub(super) struct Current(NonNull<Execution>);

impl Current {
    /// Takes over the scheduler's borrow, at the start of a coroutine.
    ///
    /// # Safety
    ///
    /// The scheduler of `execution` must have just resumed the caller.
    pub(super) unsafe fn inherit(execution: NonNull<Execution>) -> Self {
        Self(execution)
    }

    /// Runs the user's code, and borrows the execution again.
    #[inline]
    pub(super) fn lend<T>(&mut self, code: impl FnOnce() -> T) -> T {
        set(Some(self.0));
        let result = code();
        set(None);
        result
    }
}

impl Drop for Current {
    #[inline]
    fn drop(&mut self) {
        set(Some(self.0));
    }
}

impl Deref for Current {
    type Target = Execution;

    #[inline]
    fn deref(&self) -> &Execution {
        // SAFETY: as in `deref_mut`.
        unsafe { self.0.as_ref() }
    }
}

impl DerefMut for Current {
    #[inline]
    fn deref_mut(&mut self) -> &mut Execution {
        // SAFETY: one coroutine runs at a time, and every way of letting other code run takes
        // `&mut self`, so no reference from here lives across it.
        unsafe { self.0.as_mut() }
    }
}
