//! The two questions that no machine answers, `psc` and data races, put to a state's history.
//!
//! The relations follow Lahav et al., "Repairing Sequential Consistency in C/C++11" (PLDI 2017),
//! with the release sequences of C++20. An update is one event, and initial writes are left out.

use super::event::{Event, Kind, WriteId, acquires, releases};
use super::machine::Machine;
use super::relation::Relation;
use super::state::State;
use std::sync::atomic::Ordering;

struct Node {
    thread: usize,
    id: WriteId,
    event: Event,
    /// The place on the timeline of the message that the event writes, or else reads.
    position: Option<usize>,
}

/// The events, thread by thread and in program order.
pub(super) struct Graph(Vec<Node>);

impl Graph {
    pub(super) fn of<M: Machine>(state: &State<M>) -> Self {
        let mut nodes = Vec::new();
        for (thread, history) in state.threads.iter().enumerate() {
            for (index, &event) in history.events.iter().enumerate() {
                let id = WriteId::new(thread, index);
                let message = if event.writes() { Some(id) } else { event.source };
                let timeline = event.location.map(|at| state.memory.timeline(at));
                let position = timeline.and_then(|mut t| t.position(|m| Some(m.id) == message));
                nodes.push(Node { thread, id, event, position });
            }
        }
        Self(nodes)
    }

    pub(super) fn has_race(&self) -> bool {
        let plain = || (0..self.0.len()).filter(|&a| self.0[a].event.is_plain());
        if plain().count() < 2 {
            return false;
        }
        let hb = self.happens_before().optional();
        let mut writes = plain().filter(|&a| self.0[a].event.writes());
        writes.any(|a| plain().any(|b| !hb.holds(a, b) && !hb.holds(b, a)))
    }

    pub(super) fn has_psc_cycle(&self) -> bool {
        if self.0.iter().all(|node| node.event.order != Ordering::SeqCst) {
            return false;
        }
        let (po, hb) = (self.program_order(), self.happens_before());
        let together =
            |a: &Node, b: &Node| a.position.is_some() && a.event.location == b.event.location;
        let apart = po & self.pairs(|a, b| !together(a, b));
        let co_or_fr =
            self.pairs(|a, b| together(a, b) && b.event.writes() && a.position < b.position);
        let scb = po | apart.then(hb).then(apart) | (hb & self.pairs(together)) | co_or_fr;
        let eco = (self.reads_from() | co_or_fr).plus();

        let sc = self.set(|event| event.order == Ordering::SeqCst);
        let sc_fence = sc & self.set(|event| event.kind == Kind::Fence);
        let base = (sc | sc_fence.then(hb)).then(scb).then(sc | hb.then(sc_fence));
        let fences = sc_fence.then(hb | hb.then(eco).then(hb)).then(sc_fence);
        (base | fences).has_cycle()
    }

    fn happens_before(&self) -> Relation {
        let (po, rf) = (self.program_order(), self.reads_from());
        let fence = self.set(|event| event.kind == Kind::Fence);
        let update = self.set(|event| event.kind == Kind::Update);
        let release = self.set(|event| releases(event.order)).then(fence.then(po).optional());
        let sequence = rf.then(update).plus().optional();
        let atomic_read = rf.then(self.set(|event| !event.is_plain()));
        let acquire = po.then(fence).optional().then(self.set(|event| acquires(event.order)));
        (po | release.then(sequence).then(atomic_read).then(acquire)).plus()
    }

    fn program_order(&self) -> Relation {
        Relation::from_fn(self.0.len(), |a, b| a < b && self.0[a].thread == self.0[b].thread)
    }

    fn reads_from(&self) -> Relation {
        self.pairs(|a, b| b.event.source == Some(a.id))
    }

    fn pairs(&self, related: impl Fn(&Node, &Node) -> bool) -> Relation {
        Relation::from_fn(self.0.len(), |a, b| related(&self.0[a], &self.0[b]))
    }

    fn set(&self, is_member: impl Fn(Event) -> bool) -> Relation {
        Relation::identity_on(self.0.len(), |a| is_member(self.0[a].event))
    }
}
