//! Sequential consistency: program order, `rf`, `co` and `fr` have no cycle.

use super::Model;
use super::reach::{Holds, Machine};
use crate::graph::{Event, Order};

pub(super) const MODEL: Model = Model {
    name: "sc",
    load: Order::SeqCst,
    store: Order::SeqCst,
    update: Order::SeqCst,
    closes_cycle: |graph, scratch| scratch.reach.closes_cycle::<Interleaving>(graph),
};

/// The machine that reorders nothing.
pub(super) struct Interleaving;

impl Machine for Interleaving {
    const FORWARDS_STORES: bool = false;

    fn held_by(_: &Event) -> Holds {
        Holds::Everything
    }

    fn past_fence(holds: Holds, _: &Event) -> Holds {
        holds
    }
}
