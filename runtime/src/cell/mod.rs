//! [`std::cell`], with a [`Cell`] and an [`UnsafeCell`] that are checked for data races.
//!
//! The `UnsafeCell` has loom's methods and not std's, since it must be told which accesses write.

mod contents;
mod unsafe_cell;
mod value;

pub use std::cell::*;

pub(crate) use contents::Contents;
pub use unsafe_cell::{ConstPtr, MutPtr, UnsafeCell};
pub use value::Cell;
