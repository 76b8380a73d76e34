//! [`std::thread`], with model threads in place of real ones.
//!
//! Outside a check, each function is std's.

mod handle;
mod local;
mod park;
mod scope;
mod spawn;
mod symmetric;

pub use std::thread::*;
#[doc(hidden)]
pub use std::thread_local as real_thread_local;

pub use handle::{Thread, ThreadId, current};
pub use local::{AccessError, LocalKey};
pub use park::{park, park_timeout, sleep};
pub use scope::{Scope, ScopedJoinHandle, scope};
pub use spawn::{Builder, JoinHandle, spawn};
pub use symmetric::symmetric;

use crate::execution;

/// Offers to let another thread run. A check tries every order anyway, so there it only means
/// that a switch at this point does not count against a preemption bound.
#[inline]
pub fn yield_now() {
    if !execution::note_yield() {
        std::thread::yield_now();
    }
}

/// Whether the calling thread is unwinding from a panic.
#[inline]
#[must_use]
pub fn panicking() -> bool {
    execution::panicking()
}
