//! What `std` and `core` are to a program under `cargo raddle test`.

pub use raddle::facade::whole::*;
