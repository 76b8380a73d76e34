//! [`std::hint`], for model threads too.

pub use std::hint::*;

use crate::execution;

/// Signals a busy wait.
///
/// A check finds waiting loops by itself, so there it only means that a switch at this point does
/// not count against a preemption bound.
#[inline]
pub fn spin_loop() {
    if !execution::note_yield() {
        std::hint::spin_loop();
    }
}

/// Marks code that is never reached. A check that reaches it fails, as in loom.
///
/// # Safety
///
/// It must not be reached.
#[track_caller]
pub const unsafe fn unreachable_unchecked() -> ! {
    panic!("`unreachable_unchecked` was reached")
}
