//! Keeping our own bookkeeping out of a whole-program check.
//!
//! Our generic code is compiled into the user's crates, where its plain accesses are hooked like
//! any others. Some of it relies on the order of a replay, and would be taken for a race.

use std::ops::{Deref, DerefMut};

use super::{IS_WHOLE, current};

/// A guard. For as long as it lives, its thread's plain accesses are not checked.
pub(crate) struct Unchecked<G> {
    guard: G,
    /// Dropped after the guard.
    _mute: Mute,
}

struct Mute;

#[inline(never)]
fn adjust(by: i32) {
    if let Some(mut current) = current::borrow() {
        current.thread_mut().unchecked += by;
    }
}

impl Drop for Mute {
    #[inline]
    fn drop(&mut self) {
        if IS_WHOLE {
            adjust(-1);
        }
    }
}

impl<G> Unchecked<G> {
    pub(crate) fn new(lock: impl FnOnce() -> G) -> Self {
        if IS_WHOLE {
            adjust(1);
        }
        Self { _mute: Mute, guard: lock() }
    }
}

impl<G: Deref> Deref for Unchecked<G> {
    type Target = G::Target;

    fn deref(&self) -> &G::Target {
        &self.guard
    }
}

impl<G: DerefMut> DerefMut for Unchecked<G> {
    fn deref_mut(&mut self) -> &mut G::Target {
        &mut self.guard
    }
}
