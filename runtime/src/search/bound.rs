//! Bounding preemptions without losing an execution that lies within the bound.
//!
//! An *interleaving* of a graph is an order of its events that respects their pasts. It preempts
//! a thread when it switches away from one that could go on and has not yielded. The search
//! reaches many an execution with few preemptions by way of graphs that need more, so the whole
//! graph is no measure. But if its [settled](super::settled) part cannot be interleaved within the
//! bound, then nothing that follows from it can.
//!
//! A load may read a message that the interleaving has already overwritten, and that is free:
//! otherwise a bound would hide weak behaviour. A failed compare-exchange and a `SeqCst` read see
//! the latest message of an interleaving, so they [precede](Precedence) the writes that they miss.
//! To break such a precedence costs as much as a preemption, so a high enough bound admits all.

use std::collections::HashMap;

use super::settled::Settled;
use crate::graph::{Effect, Event, EventId, Graph, Kind, Order, Refusal, ThreadId};

/// States to try for one graph. A graph that needs more is let through.
const EFFORT: usize = 4096;

/// Two settled events whose order follows from a write that a read does not see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Precedence {
    later: EventId,
    earlier: EventId,
}

#[derive(Debug)]
pub(super) struct PreemptionBound {
    limit: usize,
    has_cut: bool,
    /// For each thread, how many of its events are settled.
    settled: Vec<u32>,
    /// For each thread, how many of its events the interleaving has run.
    done: Vec<u32>,
    /// For each location, whether an operation on it may wait.
    is_awaited: Vec<bool>,
    /// Sorted.
    precedences: Vec<Precedence>,
    /// For each event, whether it is the later one of a precedence.
    is_preceded: Vec<bool>,
    /// For each value of `done` tried, the most preemptions that were still allowed.
    tried: HashMap<Vec<u32>, usize>,
}

impl PreemptionBound {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            limit,
            has_cut: false,
            settled: Vec::new(),
            done: Vec::new(),
            is_awaited: Vec::new(),
            precedences: Vec::new(),
            is_preceded: Vec::new(),
            tried: HashMap::new(),
        }
    }

    pub(super) fn has_cut(&self) -> bool {
        self.has_cut
    }

    /// Whether an execution within the bound may follow from `graph`.
    pub(super) fn admits(&mut self, graph: &Graph, settled: &Settled) -> bool {
        settled.counts().clone_into(&mut self.settled);
        self.find_awaited(graph);
        self.find_precedences(graph, settled);
        self.done.clear();
        self.done.resize(graph.thread_slots(), 0);
        self.tried.clear();
        let admitted = self.can_finish(graph, self.limit);
        self.has_cut |= !admitted;
        admitted
    }

    fn find_awaited(&mut self, graph: &Graph) {
        self.is_awaited.clear();
        self.is_awaited.resize(graph.location_slots(), false);
        for event in graph.ids_from(graph.first_spawn()).map(|id| &graph[id]) {
            if event.operation.refusal == Refusal::Wait {
                self.is_awaited[event.location.index()] = true;
            }
        }
    }

    fn find_precedences(&mut self, graph: &Graph, settled: &Settled) {
        self.precedences.clear();
        for (thread, &count) in self.settled.iter().enumerate() {
            let mut fence = None;
            for &id in &graph.events_of(ThreadId::new(thread))[..count as usize] {
                let event = &graph[id];
                if is_sequential_fence(event) {
                    fence = Some(id);
                }
                if event.kind != Kind::Read {
                    continue;
                }
                let is_refused = event.operation.effect != Effect::Load;
                let is_sequential = is_refused || event.order == Order::SeqCst;
                let Some(earlier) = is_sequential.then_some(id).or(fence) else { continue };
                let missed = graph.messages_after(event.location, event.source);
                for &write in missed.iter().filter(|&&write| settled.contains(&graph[write])) {
                    if graph[write].thread == event.thread {
                        continue;
                    }
                    if is_refused || graph[write].order == Order::SeqCst {
                        self.precedences.push(Precedence { later: write, earlier });
                        break;
                    }
                    let later = self.fence_after(graph, &graph[write]);
                    self.precedences.extend(later.map(|later| Precedence { later, earlier }));
                }
            }
        }
        self.precedences.sort_unstable();
        self.is_preceded.clear();
        self.is_preceded.resize(graph.end().index(), false);
        for precedence in &self.precedences {
            self.is_preceded[precedence.later.index()] = true;
        }
    }

    /// The first settled `SeqCst` fence that follows `write` in its thread.
    fn fence_after(&self, graph: &Graph, write: &Event) -> Option<EventId> {
        let rest = write.links.index as usize..self.settled[write.thread.index()] as usize;
        graph.events_of(write.thread)[rest]
            .iter()
            .copied()
            .find(|&id| is_sequential_fence(&graph[id]))
    }

    /// Whether to run `id` now would break a precedence.
    fn is_early(&self, graph: &Graph, id: EventId) -> bool {
        self.is_preceded[id.index()] && {
            let rest = &self.precedences[self.precedences.partition_point(|it| it.later < id)..];
            rest.iter().take_while(|it| it.later == id).any(|it| !self.has_run(graph, it.earlier))
        }
    }

    /// Whether the rest of the settled events can run with at most `allowed` preemptions.
    fn can_finish(&mut self, graph: &Graph, allowed: usize) -> bool {
        if self.done == self.settled || self.tried.len() > EFFORT {
            return true;
        }
        if self.tried.get(&self.done).is_some_and(|&before| before >= allowed) {
            return false;
        }
        self.tried.insert(self.done.clone(), allowed);
        (0..self.done.len())
            .any(|thread| self.can_finish_with(graph, ThreadId::new(thread), allowed))
    }

    /// As [`can_finish`](Self::can_finish), where `thread` runs first.
    fn can_finish_with(&mut self, graph: &Graph, thread: ThreadId, allowed: usize) -> bool {
        let slot = thread.index();
        let start = self.done[slot];
        while let Some(next) = self.next_of(graph, thread).filter(|&it| self.is_enabled(graph, it))
        {
            let is_early = self.is_early(graph, next);
            self.done[slot] += 1;
            if is_early {
                if allowed > 0 && self.can_finish_after(graph, thread, allowed - 1) {
                    return true;
                }
                self.done[slot] -= 1;
                break;
            }
        }
        let furthest = self.done[slot];
        while self.done[slot] > start {
            let cost = match self.next_of(graph, thread).map(|next| &graph[next]) {
                None => Some(0),
                Some(next) if self.is_free_switch(graph, next) => Some(0),
                Some(_) if self.done[slot] == furthest => Some(1),
                // To stop early pays only if it leaves others blocked, who then switch for free.
                Some(next) if next.writes() && self.is_awaited[next.location.index()] => Some(1),
                Some(_) => None,
            };
            let left = cost.and_then(|cost| allowed.checked_sub(cost));
            if left.is_some_and(|left| self.can_finish(graph, left)) {
                return true;
            }
            self.done[slot] -= 1;
        }
        false
    }

    /// As [`can_finish`](Self::can_finish), where `thread` has just run.
    fn can_finish_after(&mut self, graph: &Graph, thread: ThreadId, allowed: usize) -> bool {
        let left = match self.next_of(graph, thread) {
            Some(next) if !self.is_free_switch(graph, &graph[next]) => allowed.checked_sub(1),
            _ => Some(allowed),
        };
        self.can_finish_with(graph, thread, allowed)
            || left.is_some_and(|left| self.can_finish(graph, left))
    }

    fn is_free_switch(&self, graph: &Graph, next: &Event) -> bool {
        next.follows_yield || self.would_block(graph, next)
    }

    fn next_of(&self, graph: &Graph, thread: ThreadId) -> Option<EventId> {
        let done = self.done[thread.index()];
        (done < self.settled[thread.index()]).then(|| graph.events_of(thread)[done as usize])
    }

    fn has_run(&self, graph: &Graph, id: EventId) -> bool {
        id == EventId::START || graph[id].links.index < self.done[graph[id].thread.index()]
    }

    fn is_enabled(&self, graph: &Graph, id: EventId) -> bool {
        let event = &graph[id];
        self.has_run(graph, graph.spawn_of(event.thread))
            && match event.kind {
                Kind::Join(thread) => self.has_run(graph, graph.tip(thread)),
                _ => !event.reads() || self.has_run(graph, event.source),
            }
    }

    fn would_block(&self, graph: &Graph, event: &Event) -> bool {
        if let Kind::Join(thread) = event.kind {
            return !self.has_run(graph, graph.tip(thread));
        }
        event.operation.refusal == Refusal::Wait && {
            let messages = graph.timeline(event.location).messages();
            let latest = messages.iter().rfind(|&&message| self.has_run(graph, message));
            let value = graph.value(event.location, *latest.unwrap_or(&EventId::START));
            !event.operation.accepts(value)
        }
    }
}

fn is_sequential_fence(event: &Event) -> bool {
    event.kind == Kind::Fence && event.order == Order::SeqCst
}
