//! Rust's own model: RC11, with the release sequences of C++20.
//!
//! It is stronger than the language in one way: program order and `rf` have no cycle, so there
//! is no load buffering.

use super::{Model, psc};
use crate::graph::Order;

pub(super) const MODEL: Model = Model {
    name: "rc11",
    load: Order::Relaxed,
    store: Order::Relaxed,
    update: Order::Relaxed,
    closes_cycle: psc::closes_cycle,
};
