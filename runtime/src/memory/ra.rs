//! Release/acquire: every message carries its writer's view, and every read takes it on.

use super::{Model, psc};
use crate::graph::Order;

pub(super) const MODEL: Model = Model {
    name: "ra",
    load: Order::Acquire,
    store: Order::Release,
    update: Order::AcqRel,
    closes_cycle: psc::closes_cycle,
};
