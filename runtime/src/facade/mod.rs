//! What the expansions of the attributes call. Nothing here is public API.
//!
//! A macro sees names and not types, so it emits the same code for `x.load(order)` or `*p`
//! whatever `x` and `p` are. That code calls a method on a type of this module, such as [`Tag`].
//! The method exists twice: as an inherent method, for the types that need a check, and in a trait
//! of [`fallbacks`], where it does nothing. The compiler prefers the first wherever it applies.

mod arc;
mod guards;
mod place;
mod pointer;
mod site;
mod tag;
mod test;
#[cfg(raddle_whole)]
pub mod whole;

pub use arc::Maker;
pub use guards::{callee, refuse_holder};
pub use place::{Given, Place, Static};
pub use site::{Site, Use};
pub use tag::Tag;
pub use test::Test;

/// The traits whose methods stand in where an inherent method does not apply.
pub mod fallbacks {
    pub use super::arc::AnyMaker as _;
    pub use super::place::{AnyGiven as _, AnyPlace as _};
    pub use super::pointer::AnyOperand as _;
    pub use super::tag::{AnyTag as _, Tagged as _, TaggedPointer as _};
}

/// What `std`, `core` and `alloc` stand for under the attributes.
pub mod std {
    pub use ::std::*;

    #[cfg(not(loom))]
    pub use crate::thread;
    pub use crate::{hint, panic, sync, thread_local};

    /// Keeps `std`'s own `UnsafeCell`, which is checked through the pointers that it gives out.
    pub mod cell {
        pub use ::std::cell::*;

        pub use crate::cell::Cell;
    }

    /// Keeps the signature of `std`'s `spawn`, so that it also works outside a check.
    #[cfg(loom)]
    pub mod thread {
        pub use crate::thread::*;

        /// Spawns a thread that runs `f`.
        #[track_caller]
        pub fn spawn<F, T>(f: F) -> JoinHandle<T>
        where
            F: FnOnce() -> T + Send + 'static,
            T: Send + 'static,
        {
            Builder::new().spawn(f).expect("failed to spawn thread")
        }
    }
}

/// Gives its first argument. The second is there to be evaluated after it.
#[inline(always)]
pub fn first<T>(value: T, (): ()) -> T {
    value
}
