//! What `std` and `core` stand for in every crate that `cargo raddle test` builds.

pub mod io;

pub use ::std::*;

pub use crate::{hint, panic, thread, thread_local};

/// Keeps std's own `Arc`, which alone can coerce, and which the hooks see.
pub mod sync {
    pub use ::std::sync::{Arc, Weak};

    pub use crate::sync::*;
}

macro_rules! preludes {
    ($($edition:ident)+) => {
        /// std's preludes, with our `thread_local!`.
        pub mod prelude {$(
            #[doc = concat!("The `", stringify!($edition), "` prelude.")]
            pub mod $edition {
                pub use ::std::prelude::$edition::*;

                pub use crate::thread_local;
            }
        )+}
    };
}

preludes!(v1 rust_2015 rust_2018 rust_2021 rust_2024);
