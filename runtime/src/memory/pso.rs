//! Partial store order: as [`tso`](super::tso), and a write may also overtake the buffered stores
//! to other locations, unless it releases or a releasing fence lies between.

use super::Model;
use super::reach::{Holds, Machine};
use crate::graph::{Event, Kind, Order};

pub(super) const MODEL: Model = Model {
    name: "pso",
    load: Order::Acquire,
    store: Order::Relaxed,
    update: Order::Acquire,
    closes_cycle: |graph, scratch| scratch.reach.closes_cycle::<BufferPerLocation>(graph),
};

struct BufferPerLocation;

impl Machine for BufferPerLocation {
    const FORWARDS_STORES: bool = true;

    fn held_by(access: &Event) -> Holds {
        let buffered = access.kind == Kind::Write && access.order != Order::SeqCst;
        if buffered { Holds::Releases } else { Holds::Everything }
    }

    fn past_fence(holds: Holds, fence: &Event) -> Holds {
        match fence.order {
            Order::SeqCst => Holds::Everything,
            Order::Release | Order::AcqRel => holds.max(Holds::Writes),
            Order::Relaxed | Order::Acquire => holds,
        }
    }
}
