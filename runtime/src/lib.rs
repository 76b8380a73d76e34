//! A stateless model checker for real Rust atomics.
//!
//! Put [`#[raddle::test]`](macro@test) on a test that uses std's atomics and threads, and
//! `cargo test` runs it once for every execution that the memory model allows:
//!
//! ```
//! #[raddle::test]
//! fn increments_are_not_lost() {
//!     use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
//!
//!     let count = AtomicUsize::new(0);
//!     std::thread::scope(|scope| {
//!         scope.spawn(|| count.fetch_add(1, Relaxed));
//!         scope.spawn(|| count.fetch_add(1, Relaxed));
//!     });
//!     assert_eq!(count.load(Relaxed), 2);
//! }
//! ```
//!
//! The attributes redirect std's paths to the modules of this crate, which can also be used
//! directly: with a [`Checker`], or with [`model()`] as loom's are. [`spec`] has checks that
//! need no assertions.

pub mod alloc;
pub mod cell;
mod checker;
mod control;
mod digest;
mod execution;
mod explain;
#[doc(hidden)]
pub mod facade;
pub mod future;
mod graph;
pub mod hint;
pub mod lazy_static;
mod memory;
pub mod model;
pub mod panic;
mod search;
pub mod spec;
pub mod sync;
pub mod thread;

pub use checker::{Checker, Failure, FailureKind, Leaks, Outcomes, Summary};
pub use control::{assume, choose, explore, reach, skip_branch, stop_exploring};
pub use execution::Target;
pub use explain::{Advice, Change};
pub use memory::Memory;
pub use model::model;
pub use raddle_macros::{instrument, test};

/// loom's limit on threads, which some suites size their tests by. raddle has none.
pub const MAX_THREADS: usize = 5;
