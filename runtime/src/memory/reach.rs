//! Cycles of `co`, `fr`, `rf` and the part of program order that a machine preserves.
//!
//! What the newest event reaches is closed upwards along each timeline, so one number per
//! location describes it. A sweep over the events, oldest first, follows all program-order and
//! `rf` edges. It is repeated while `co` or `fr` lead to messages that it had not reached.

use crate::graph::{Event, EventId, Graph, Kind};

/// Which later events of a thread are ordered after the ones reached so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Holds {
    Nothing,
    /// Only writes that release.
    Releases,
    Writes,
    Everything,
}

/// How a machine orders the events of one thread.
pub(super) trait Machine {
    /// Whether a thread can read its own write before other threads can.
    const FORWARDS_STORES: bool;

    /// What an access holds back.
    fn held_by(access: &Event) -> Holds;

    /// What `holds`, which is not [`Holds::Nothing`], turns into at a fence.
    fn past_fence(holds: Holds, fence: &Event) -> Holds;
}

#[derive(Debug, Default)]
pub(super) struct Reach {
    threads: Vec<Holds>,
    /// For each location, the position from which every message is reached.
    timelines: Vec<usize>,
}

impl Reach {
    /// Whether the newest event, an access, reaches itself.
    pub(super) fn closes_cycle<M: Machine>(&mut self, graph: &Graph) -> bool {
        let newest = graph.newest();
        self.timelines.clear();
        self.timelines.resize(graph.location_slots(), usize::MAX);
        self.timelines[graph[newest].location.index()] =
            graph.position(graph.message_of(newest)) + 1;
        let first = graph.first_spawn();
        loop {
            self.threads.clear();
            self.threads.resize(graph.thread_slots(), Holds::Nothing);
            let mut grew = false;
            for id in graph.ids_from(first) {
                if !self.step::<M>(graph, id) {
                    continue;
                }
                if id == newest {
                    return true;
                }
                let reached = &mut self.timelines[graph[id].location.index()];
                let from = graph.position(graph[id].source) + 1;
                let from = if graph[id].writes() { graph.position(id) } else { from };
                grew |= from < *reached;
                *reached = from.min(*reached);
            }
            if !grew {
                return false;
            }
        }
    }

    /// Carries the sweep over one event, and tells whether it is an access that is reached.
    #[inline]
    fn step<M: Machine>(&mut self, graph: &Graph, id: EventId) -> bool {
        let event = &graph[id];
        let thread = event.thread.index();
        let holds = self.threads[thread];
        match event.kind {
            Kind::Fence if holds != Holds::Nothing => {
                self.threads[thread] = M::past_fence(holds, event);
            }
            Kind::Spawn(other) | Kind::Join(other)
                if holds.max(self.threads[other.index()]) != Holds::Nothing =>
            {
                self.threads[thread] = Holds::Everything;
                if event.kind == Kind::Spawn(other) {
                    self.threads[other.index()] = Holds::Everything;
                }
            }
            _ if event.is_ordered_access() && self.reaches::<M>(graph, id, holds) => {
                self.threads[thread] = holds.max(M::held_by(event));
                return true;
            }
            _ => {}
        }
        false
    }

    #[inline]
    fn reaches<M: Machine>(&self, graph: &Graph, access: EventId, holds: Holds) -> bool {
        let event = &graph[access];
        let in_program_order = match holds {
            Holds::Nothing => false,
            Holds::Releases => event.writes() && event.order.releases(),
            Holds::Writes => event.writes(),
            Holds::Everything => true,
        };
        let forwarded =
            M::FORWARDS_STORES && !event.writes() && graph[event.source].thread == event.thread;
        let position = graph.position(graph.message_of(access));
        in_program_order || !forwarded && position >= self.timelines[event.location.index()]
    }
}
