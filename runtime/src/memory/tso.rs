//! Total store order: a load may overtake the stores in its thread's buffer.
//!
//! A SeqCst store, a read-modify-write and a SeqCst fence each drain the buffer.

use super::Model;
use super::reach::{Holds, Machine};
use crate::graph::{Event, Kind, Order};

pub(super) const MODEL: Model = Model {
    name: "tso",
    load: Order::Acquire,
    store: Order::Release,
    update: Order::AcqRel,
    closes_cycle: |graph, scratch| scratch.reach.closes_cycle::<BufferPerThread>(graph),
};

struct BufferPerThread;

impl Machine for BufferPerThread {
    const FORWARDS_STORES: bool = true;

    fn held_by(access: &Event) -> Holds {
        let buffered = access.kind == Kind::Write && access.order != Order::SeqCst;
        if buffered { Holds::Writes } else { Holds::Everything }
    }

    fn past_fence(holds: Holds, fence: &Event) -> Holds {
        if fence.order == Order::SeqCst { Holds::Everything } else { holds }
    }
}
