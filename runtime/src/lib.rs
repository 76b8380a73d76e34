//! A stateless model checker for real Rust atomics.
