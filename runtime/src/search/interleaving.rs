//! Whether a part of a graph can be run with few preemptions.
//!
//! An *interleaving* is an order of the events that respects their pasts. It preempts a thread
//! when it switches away from one that could go on and has not yielded. What a thread does beyond
//! the part is unknown, so to switch there is free.
//!
//! A write is *early* if it runs before the message that it follows, or before a read of that
//! message. That is how weak behaviour shows, and it has a price too: see [`Budget`].

use super::settled::Opening;
use crate::graph::{Effect, Event, EventId, Graph, Kind, Order, Refusal, ThreadId};

/// States to try for one part. A part that needs more is let through.
const EFFORT: usize = 4096;

/// What an interleaving may still do. A greater one allows all that a lesser one does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Budget {
    pub(super) preemptions: usize,
    /// The first write that plain loads miss is free, so that a stale value can still meet any
    /// schedule within the bound. Each other early write costs a preemption.
    pub(super) has_stale_load: bool,
}

impl Budget {
    fn pay(self, price: Price) -> Option<Self> {
        match price {
            Price::Free => Some(self),
            Price::StaleLoad if self.has_stale_load => Some(Self { has_stale_load: false, ..self }),
            _ => Some(Self { preemptions: self.preemptions.checked_sub(1)?, ..self }),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Price {
    Free,
    StaleLoad,
    Preemption,
}

/// What is known of one graph, and the buffers for trying its parts.
#[derive(Debug, Default)]
pub(super) struct Interleaver {
    /// For each location, whether an operation on it may wait.
    is_awaited: Vec<bool>,
    /// For each write, the first of the accesses that it should not overtake. `START` ends a list.
    first_overtaken: Vec<EventId>,
    /// For each of those accesses, the next in the same list.
    next_overtaken: Vec<EventId>,
    /// For each thread, how many of its events the part has.
    part: Vec<u32>,
    /// For each thread, how many of its events have run.
    done: Vec<u32>,
    /// The values of `done` that were tried, packed and sorted, each with its greatest budget.
    tried: Vec<(u128, Budget)>,
}

impl Interleaver {
    /// Gets ready for the parts of `graph`.
    pub(super) fn study(&mut self, graph: &Graph) {
        self.is_awaited.clear();
        self.is_awaited.resize(graph.location_slots(), false);
        self.first_overtaken.clear();
        self.first_overtaken.resize(graph.end().index(), EventId::START);
        self.next_overtaken.resize(graph.end().index(), EventId::START);
        for id in graph.ids_from(graph.first_spawn()) {
            let event = &graph[id];
            if event.operation.refusal == Refusal::Wait {
                self.is_awaited[event.location.index()] = true;
            }
            if event.is_ordered_access()
                && let Some(&write) =
                    graph.messages_after(event.location, graph.message_of(id)).first()
                && graph[write].thread != event.thread
            {
                self.next_overtaken[id.index()] =
                    std::mem::replace(&mut self.first_overtaken[write.index()], id);
            }
        }
    }

    /// Whether `budget` is enough to run, of each thread, as many events as `part` says, and to
    /// hold the read of `opening` back until a new write can be there for it.
    pub(super) fn fits(
        &mut self,
        graph: &Graph,
        part: &dyn Fn(ThreadId) -> u32,
        opening: Option<Opening<'_>>,
        budget: Budget,
    ) -> bool {
        self.part.clear();
        self.part.extend(threads(graph).map(part));
        self.done.clear();
        self.done.resize(self.part.len(), 0);
        self.tried.clear();
        let Self { is_awaited, first_overtaken, next_overtaken, part, done, tried } = self;
        Attempt { graph, opening, is_awaited, first_overtaken, next_overtaken, part, done, tried }
            .can_finish(budget)
    }
}

fn threads(graph: &Graph) -> impl Iterator<Item = ThreadId> + use<> {
    (0..graph.thread_slots()).map(ThreadId::new)
}

/// The search for an interleaving of one part. The fields are those of [`Interleaver`].
struct Attempt<'a> {
    graph: &'a Graph,
    opening: Option<Opening<'a>>,
    is_awaited: &'a [bool],
    first_overtaken: &'a [EventId],
    next_overtaken: &'a [EventId],
    part: &'a [u32],
    done: &'a mut [u32],
    tried: &'a mut Vec<(u128, Budget)>,
}

impl Attempt<'_> {
    /// Whether the rest of the part can run within `budget`.
    fn can_finish(&mut self, budget: Budget) -> bool {
        if self.done == self.part {
            return self.opening.is_none_or(|it| self.may_have_written(self.graph[it.read].thread));
        }
        let Some(key) = self.packed().filter(|_| self.tried.len() < EFFORT) else { return true };
        match self.tried.binary_search_by_key(&key, |&(key, _)| key) {
            Ok(at) if self.tried[at].1 >= budget => return false,
            Ok(at) => self.tried[at].1 = budget,
            Err(at) => self.tried.insert(at, (key, budget)),
        }
        threads(self.graph).any(|thread| {
            !self.is_at_end(thread)
                && self.has_run(self.graph.spawn_of(thread))
                && self.can_finish_with(thread, self.price_at_end(thread), budget)
        })
    }

    fn packed(&self) -> Option<u128> {
        self.done.iter().zip(self.part).try_fold(0_u128, |key, (&done, &count)| {
            key.checked_mul(u128::from(count) + 1)?.checked_add(done.into())
        })
    }

    /// As [`can_finish`](Self::can_finish), where `thread` runs first, and costs `at_end` to leave
    /// if it gets to the end of its part.
    fn can_finish_with(&mut self, thread: ThreadId, at_end: Price, budget: Budget) -> bool {
        let (graph, slot) = (self.graph, thread.index());
        let start = self.done[slot];
        let events = &graph.events_of(thread)[..self.part[slot] as usize];
        for &next in &events[start as usize..] {
            if !self.is_enabled(&graph[next]) {
                break;
            }
            let price = self.price_to_run(next);
            self.done[slot] += 1;
            if price != Price::Free {
                if let Some(left) = budget.pay(price)
                    && (self.can_finish_with(thread, at_end, left)
                        || self.can_finish_at(self.price_to_leave(thread, at_end), left))
                {
                    return true;
                }
                self.done[slot] -= 1;
                break;
            }
        }
        let furthest = self.done[slot];
        if furthest > start && self.can_finish_at(self.price_to_leave(thread, at_end), budget) {
            return true;
        }
        for stop in (start + 1..furthest).rev() {
            let next = &graph[events[stop as usize]];
            self.done[slot] = stop;
            // To pay for an early stop helps only if it leaves others blocked, who switch for free.
            let price = match self.is_free_switch(next) {
                true => Price::Free,
                false if next.writes() && self.is_awaited[next.location.index()] => {
                    Price::Preemption
                }
                false => continue,
            };
            if self.can_finish_at(price, budget) {
                return true;
            }
        }
        self.done[slot] = start;
        false
    }

    fn can_finish_at(&mut self, price: Price, budget: Budget) -> bool {
        budget.pay(price).is_some_and(|left| self.can_finish(left))
    }

    #[inline]
    fn price_to_run(&self, id: EventId) -> Price {
        let mut price = Price::Free;
        let mut access = self.first_overtaken[id.index()];
        while access != EventId::START {
            let event = &self.graph[access];
            let slot = event.thread.index();
            if (self.done[slot]..self.part[slot]).contains(&event.links.index) {
                let is_plain =
                    event.operation.effect == Effect::Load && event.order != Order::SeqCst;
                price = price.max(if is_plain { Price::StaleLoad } else { Price::Preemption });
            }
            access = self.next_overtaken[access.index()];
        }
        price
    }

    fn price_to_leave(&self, thread: ThreadId, at_end: Price) -> Price {
        let (next, price) = match (self.next_of(thread), self.opening) {
            (Some(next), _) => (next, Price::Preemption),
            (None, Some(opening)) if at_end != Price::Free => (opening.read, at_end),
            (None, _) => return Price::Free,
        };
        if self.is_free_switch(&self.graph[next]) { Price::Free } else { price }
    }

    /// The price of leaving `thread` at the end of its part, if it runs from now until then. At an
    /// opening it is free if the new write may be there already, or a lock may have been taken.
    fn price_at_end(&self, thread: ThreadId) -> Price {
        let Some(Opening { read, past }) = self.opening else { return Price::Free };
        let read = &self.graph[read];
        let may_wait = read.operation.refusal == Refusal::Wait;
        let has_past = || self.done.iter().zip(past).all(|(done, needed)| done >= needed);
        let is_free =
            read.thread != thread || (may_wait || has_past()) && self.may_have_written(thread);
        if is_free { Price::Free } else { Price::Preemption }
    }

    /// Whether a thread other than `reader` has come to events beyond the part.
    fn may_have_written(&self, reader: ThreadId) -> bool {
        let graph = self.graph;
        threads(graph).any(|thread| {
            let has_finished = || {
                let last = graph.tip(thread);
                graph[last].thread == thread
                    && graph[last].kind == Kind::Finish
                    && self.has_run(last)
            };
            thread != reader
                && self.is_at_end(thread)
                && graph.spawn_of_live(thread).is_some_and(|spawn| self.has_run(spawn))
                && !has_finished()
        })
    }

    #[inline]
    fn is_free_switch(&self, next: &Event) -> bool {
        next.follows_yield || self.would_block(next)
    }

    #[inline]
    fn is_at_end(&self, thread: ThreadId) -> bool {
        self.done[thread.index()] == self.part[thread.index()]
    }

    #[inline]
    fn next_of(&self, thread: ThreadId) -> Option<EventId> {
        let done = self.done[thread.index()];
        (done < self.part[thread.index()]).then(|| self.graph.events_of(thread)[done as usize])
    }

    #[inline]
    fn has_run(&self, id: EventId) -> bool {
        let event = &self.graph[id];
        id == EventId::START || event.links.index < self.done[event.thread.index()]
    }

    #[inline]
    fn is_enabled(&self, event: &Event) -> bool {
        match event.kind {
            Kind::Join(thread) => self.has_run(self.graph.tip(thread)),
            _ => !event.reads() || self.has_run(event.source),
        }
    }

    #[inline]
    fn would_block(&self, event: &Event) -> bool {
        let graph = self.graph;
        if let Kind::Join(thread) = event.kind {
            return !self.has_run(graph.tip(thread));
        }
        event.operation.refusal == Refusal::Wait && {
            let messages = graph.timeline(event.location).messages();
            // Unless a write was early, the messages that have run come first.
            let latest = messages[messages[1..].partition_point(|&message| self.has_run(message))];
            !event.operation.accepts(graph.value(event.location, latest))
        }
    }
}
