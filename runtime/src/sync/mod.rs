//! [`std::sync`], with everything that synchronises replaced by a version that is checked.
//!
//! Outside a check, each type behaves as std's does.

mod arc;
pub mod atomic;
mod barrier;
mod condvar;
pub mod futex;
mod lazy_lock;
pub mod mpsc;
mod mutex;
mod notify;
mod once;
mod once_lock;
mod poisoning;
mod rwlock;
mod sleepers;
mod word;

pub use std::sync::*;

pub use arc::{Arc, Weak};
pub use barrier::{Barrier, BarrierWaitResult};
pub use condvar::{Condvar, WaitTimeoutResult};
pub use lazy_lock::LazyLock;
pub use mutex::{Mutex, MutexGuard};
pub use notify::Notify;
pub use once::{Once, OnceState};
pub use once_lock::OnceLock;
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
pub(crate) use word::Word;
