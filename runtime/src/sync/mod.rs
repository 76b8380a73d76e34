//! [`std::sync`], with everything that synchronises replaced by a version that is checked.
//!
//! Outside a check, each type behaves as std's does.

mod arc;
pub mod atomic;
mod mutex;
mod poison;
mod word;

pub use std::sync::*;

pub use arc::{Arc, Weak};
pub use mutex::{Mutex, MutexGuard};
pub(crate) use word::Word;
