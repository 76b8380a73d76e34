//! The order on SeqCst events, from Lahav et al., "Repairing Sequential Consistency in C/C++11"
//! (PLDI 2017):
//!
//! ```text
//! apart = program order between events that do not share a location
//! scb   = po | apart;hb;apart | hb on one location | co | fr
//! eco   = (rf | co | fr)+
//! psc   = (SC event | SC fence;hb) ; scb ; (SC event | hb;SC fence)
//!       | SC fence ; (hb | hb;eco;hb) ; SC fence
//! ```
//!
//! Only `co` and `fr` edges leave the newest event. So a new cycle either passes through that
//! event, or leaves a SeqCst fence that happens before it by way of those edges. Each case is one
//! closure, computed in sweeps as in [`reach`](super::reach). Call the events that can begin an
//! `scb` edge, the left factor above, *sources*.

use super::Scratch;
use super::sc::Interleaving;
use crate::graph::{Event, EventId, Graph, Kind, LocationId, Order, ThreadId};

pub(super) fn closes_cycle(graph: &Graph, scratch: &mut Scratch) -> bool {
    let newest = graph.newest();
    let is_seq_cst = graph[newest].order == Order::SeqCst;
    let fence_before = |id| graph[id].is_seq_cst_fence() && graph.happens_before(id, newest);
    let is_fenced = graph.ids_from(graph.first_spawn()).any(fence_before);
    // Every `psc` cycle is also a cycle of the interleaving model, which is cheaper to find.
    (is_seq_cst || is_fenced)
        && scratch.reach.closes_cycle::<Interleaving>(graph)
        && (is_seq_cst && scratch.psc.reaches(graph, Origin::Itself, |id| id == newest)
            || is_fenced && scratch.psc.reaches(graph, Origin::EarlierFence, fence_before))
}

/// On whose behalf the edges out of the newest event are followed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Itself,
    EarlierFence,
}

/// The locations of a set of events, as far as `apart` cares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Locations {
    #[default]
    Empty,
    Only(LocationId),
    Several,
}

impl Locations {
    fn of(event: &Event) -> Self {
        if event.is_access() { Self::Only(event.location) } else { Self::Several }
    }

    fn add(&mut self, other: Self) {
        if *self == Self::Empty {
            *self = other;
        } else if other != Self::Empty && other != *self {
            *self = Self::Several;
        }
    }

    fn is_apart_from(self, event: &Event) -> bool {
        self != Self::Empty && self != Self::Only(event.location)
    }
}

/// A set of events, kept as each thread's first: enough to tell what happens after one of them.
#[derive(Debug, Default)]
struct Frontier(Vec<(ThreadId, u32)>);

impl Frontier {
    /// Events must come oldest first.
    fn add(&mut self, event: &Event) {
        if self.0.iter().all(|&(thread, _)| thread != event.thread) {
            self.0.push((event.thread, event.links.index));
        }
    }

    fn happens_before(&self, graph: &Graph, id: EventId) -> bool {
        self.0.iter().any(|&(thread, index)| index < graph.view(id, thread))
    }
}

/// What one thread's events so far pass on along program order.
#[derive(Clone, Copy, Debug, Default)]
struct ProgramOrder {
    sources: Locations,
    /// The events at the end of `apart;hb` from a source.
    after_apart: Locations,
}

/// How far along one timeline the edges have led, as ranks: see [`rank`].
#[derive(Clone, Copy, Debug)]
struct Ranks {
    /// The lowest rank of a source.
    source: usize,
    /// The lowest rank of an access that happens after a reached fence.
    fenced: usize,
}

#[derive(Debug, Default)]
pub(super) struct Closure {
    timelines: Vec<Ranks>,
    threads: Vec<ProgramOrder>,
    is_source: Vec<bool>,
    /// The SeqCst fences reached.
    fences: Frontier,
    /// The events at the end of `apart` from a source.
    apart: Frontier,
    /// The events that pass the order on to any SeqCst fence after them.
    before_fence: Frontier,
}

/// Orders the accesses to one location so that `eco` leads from lower ranks to higher ones.
fn rank(graph: &Graph, access: EventId) -> usize {
    2 * graph.position(graph.message_of(access)) + usize::from(!graph[access].writes())
}

impl Closure {
    /// Whether `psc` leads from the newest event's outgoing edges to a `goal`.
    fn reaches(&mut self, graph: &Graph, origin: Origin, goal: impl Fn(EventId) -> bool) -> bool {
        let newest = graph.newest();
        self.timelines.clear();
        self.timelines
            .resize(graph.location_slots(), Ranks { source: usize::MAX, fenced: usize::MAX });
        self.note_source(graph, newest, origin == Origin::EarlierFence);
        self.is_source.clear();
        self.is_source.resize(graph.end().index(), false);
        loop {
            self.threads.clear();
            self.threads.resize(graph.thread_slots(), ProgramOrder::default());
            for frontier in [&mut self.fences, &mut self.apart, &mut self.before_fence] {
                frontier.0.clear();
            }
            let mut grew = false;
            for id in graph.ids_from(graph.first_spawn()) {
                if self.step(graph, id, &mut grew) && goal(id) {
                    return true;
                }
            }
            if !grew {
                return false;
            }
        }
    }

    /// Carries the sweep over one event, and tells whether `psc` reaches it.
    fn step(&mut self, graph: &Graph, id: EventId, grew: &mut bool) -> bool {
        let event = &graph[id];
        if event.kind == Kind::Wait {
            return false;
        }
        let mut order = self.threads[event.thread.index()];
        if let Kind::Join(joined) = event.kind {
            order.sources.add(self.threads[joined.index()].sources);
            order.after_apart.add(self.threads[joined.index()].after_apart);
        }
        let fenced = self.fences.happens_before(graph, id);
        let by_scb = order.sources != Locations::Empty
            || order.after_apart.is_apart_from(event)
            || event.is_access() && self.follows_source_on_location(graph, id);
        let by_eco =
            event.is_access() && rank(graph, id) > self.timelines[event.location.index()].fenced;
        let reached = match event.kind {
            _ if event.order != Order::SeqCst => false,
            Kind::Fence => by_scb || fenced || self.before_fence.happens_before(graph, id),
            _ => by_scb,
        };

        if self.apart.happens_before(graph, id) {
            order.after_apart.add(Locations::of(event));
        }
        if order.sources.is_apart_from(event) {
            self.apart.add(event);
        }
        if by_scb || by_eco {
            self.before_fence.add(event);
        }
        if reached && event.kind == Kind::Fence {
            self.fences.add(event);
        }
        if reached || fenced {
            order.sources.add(Locations::of(event));
            self.is_source[id.index()] = true;
            *grew |= event.is_access() && self.note_source(graph, id, fenced);
        }
        self.threads[event.thread.index()] = order;
        if let Kind::Spawn(child) = event.kind {
            self.threads[child.index()] = order;
        }
        reached
    }

    /// Whether `co`, `fr` or `hb` leads to `access` from a source on its location.
    fn follows_source_on_location(&self, graph: &Graph, access: EventId) -> bool {
        let event = &graph[access];
        let lowest = self.timelines[event.location.index()].source;
        if event.writes() {
            return rank(graph, access) > lowest;
        }
        let older = |id: &EventId| Some(graph[*id].links.older).filter(|&id| id != EventId::START);
        rank(graph, access) >= lowest
            && std::iter::successors(older(&access), older)
                .any(|id| self.is_source[id.index()] && graph.happens_before(id, access))
    }

    /// Lets the timeline's edges leave `access`, and tells whether that is news.
    fn note_source(&mut self, graph: &Graph, access: EventId, fenced: bool) -> bool {
        let rank = rank(graph, access);
        let ranks = &mut self.timelines[graph[access].location.index()];
        let is_news = rank < ranks.source || fenced && rank < ranks.fenced;
        ranks.source = ranks.source.min(rank);
        if fenced {
            ranks.fenced = ranks.fenced.min(rank);
        }
        is_news
    }
}
