//! [`std::sync::atomic`], checked.
//!
//! The types have the size, the alignment and the methods of std's, and loom's `with_mut` and
//! `unsync_load` besides. Outside a check they are std's.

#[macro_use]
mod common;
mod boolean;
mod integer;
mod pointer;
mod raw;

use std::panic::Location;
pub use std::sync::atomic::Ordering;

pub use boolean::AtomicBool;
pub use integer::*;
pub use pointer::AtomicPtr;

pub use super::futex::{wait, wake_all, wake_one};
#[cfg(raddle_whole)]
pub(crate) use super::futex::{wake_every, wake_up_to_one};
use crate::execution;

/// An atomic fence: see [`std::sync::atomic::fence`].
///
/// # Panics
///
/// If `order` is `Relaxed`.
#[track_caller]
#[inline]
pub fn fence(order: Ordering) {
    assert!(order != Ordering::Relaxed, "there is no such thing as a relaxed fence");
    if !execution::program_fence(order, Location::caller()) {
        std::sync::atomic::fence(order);
    }
}

/// A compiler fence: see [`std::sync::atomic::compiler_fence`]. It orders nothing between
/// threads, so it is no event.
///
/// # Panics
///
/// If `order` is `Relaxed`.
#[track_caller]
#[inline]
pub fn compiler_fence(order: Ordering) {
    assert!(order != Ordering::Relaxed, "there is no such thing as a relaxed fence");
    std::sync::atomic::compiler_fence(order);
}

/// The old way to write `AtomicBool::new(false)`.
#[expect(clippy::declare_interior_mutable_const, reason = "std has it")]
pub const ATOMIC_BOOL_INIT: AtomicBool = AtomicBool::new(false);
/// The old way to write `AtomicIsize::new(0)`.
#[expect(clippy::declare_interior_mutable_const, reason = "std has it")]
pub const ATOMIC_ISIZE_INIT: AtomicIsize = AtomicIsize::new(0);
/// The old way to write `AtomicUsize::new(0)`.
#[expect(clippy::declare_interior_mutable_const, reason = "std has it")]
pub const ATOMIC_USIZE_INIT: AtomicUsize = AtomicUsize::new(0);

/// The old name of [`hint::spin_loop`](crate::hint::spin_loop).
#[inline]
pub fn spin_loop_hint() {
    crate::hint::spin_loop();
}
