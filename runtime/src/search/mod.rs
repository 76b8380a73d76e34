//! Which execution comes next.
//!
//! This is optimal dynamic partial order reduction over graphs, after Kokologiannakis et al.,
//! "Truly Stateless, Optimal Dynamic Partial Order Reduction" (POPL 2022). It visits each
//! consistent graph once and remembers none. `docs/architecture.md` has it as pseudocode.
//!
//! A run replays the current graph and then extends it on *defaults*: each read reads the last
//! message and each write goes last, which is always consistent. [`Search::advance`] then takes
//! events off again, newest first, until one has an alternative:
//!
//! - A *forward* alternative gives the event another source or place ([`forward`]).
//! - A *revisit* lets an older read see the event's message ([`revisit`]). That builds a graph
//!   that is no prefix of this one, so it opens a new [`Frame`].

#![forbid(unsafe_code)]

mod bound;
mod forward;
mod revisit;

use crate::graph::{Event, EventId, Graph, Kind, Pool, Unexplored};
use crate::memory::{Memory, Scratch, coherence};
use bound::PreemptionBound;

/// A depth-first walk over the executions of one program.
#[derive(Debug)]
pub(crate) struct Search {
    frame: Frame,
    /// The frames that revisits were made from, outermost first.
    suspended: Pool<Frame>,
    rules: Rules,
}

/// A graph, and the work that is left on it and its prefixes.
#[derive(Debug)]
pub(crate) struct Frame {
    graph: Graph,
    /// The alternatives to older events belong to another frame or another worker.
    floor: EventId,
    /// Sorted by [`Alternative::at`].
    queue: Vec<Alternative>,
}

impl Default for Frame {
    fn default() -> Self {
        let graph = Graph::default();
        Self { floor: graph.end(), graph, queue: Vec::new() }
    }
}

/// Another way to go on from the events older than `at`.
#[derive(Clone, Copy, Debug)]
struct Alternative {
    at: EventId,
    event: Event,
    revisit: Option<revisit::Target>,
}

impl Alternative {
    #[inline]
    fn changes_pinned(&self, graph: &Graph) -> bool {
        self.revisit.map_or(self.event.is_pinned, |target| graph[target.read].is_pinned)
    }
}

/// What decides whether a graph is visited.
#[derive(Debug)]
struct Rules {
    memory: Memory,
    scratch: Scratch,
    bound: Option<PreemptionBound>,
    has_kept_pins: bool,
}

impl Rules {
    #[inline]
    fn is_consistent(&mut self, graph: &Graph) -> bool {
        self.memory.allows_newest(graph, &mut self.scratch)
    }

    #[inline]
    fn is_within_bound(&mut self, graph: &Graph) -> bool {
        self.bound.as_mut().is_none_or(|bound| bound.admits(graph))
    }
}

impl Search {
    /// A search that stands at the empty graph.
    pub(crate) fn new(memory: Memory, preemption_bound: Option<usize>) -> Self {
        let bound = preemption_bound.map(PreemptionBound::new);
        Self {
            frame: Frame::default(),
            suspended: Pool::default(),
            rules: Rules { memory, scratch: Scratch::default(), bound, has_kept_pins: false },
        }
    }

    #[inline]
    pub(crate) fn graph(&self) -> &Graph {
        &self.frame.graph
    }

    /// The graph, for a run to refresh and to extend on defaults.
    #[inline]
    pub(crate) fn graph_mut(&mut self) -> &mut Graph {
        &mut self.frame.graph
    }

    /// Whether the preemption bound has left out any graph.
    pub(crate) fn was_bounded(&self) -> bool {
        self.rules.bound.as_ref().is_some_and(PreemptionBound::has_cut)
    }

    /// Whether an alternative was left out because it would have changed a pinned event.
    pub(crate) fn has_kept_pins(&self) -> bool {
        self.rules.has_kept_pins
    }

    /// Adds `access` with its default source.
    #[inline]
    pub(crate) fn add_access(&mut self, mut access: Event) -> EventId {
        let graph = &mut self.frame.graph;
        let last = graph.timeline(access.location).last();
        access.set_source(last, graph.value(access.location, last));
        graph.push(access)
    }

    /// Adds `access` with `source`, if it may have that source, and otherwise with its default.
    /// The search is the same either way: only the order of the visits changes.
    pub(crate) fn add_access_preferring(&mut self, mut access: Event, source: EventId) -> EventId {
        let graph = &mut self.frame.graph;
        access.set_source(source, graph.value(access.location, source));
        if coherence::visible(graph, access.thread, access.location).contains(&source)
            && forward::is_viable(graph, &access)
        {
            let id = graph.push(access);
            if self.rules.is_consistent(graph) {
                return id;
            }
            graph.pop();
        }
        self.add_access(access)
    }

    /// Moves to the next graph to run, or returns `false` if none is left.
    pub(crate) fn advance(&mut self) -> bool {
        loop {
            let found = match self.frame.next_alternative() {
                Some(alternative) if alternative.changes_pinned(&self.frame.graph) => {
                    self.rules.has_kept_pins = true;
                    false
                }
                Some(Alternative { event, revisit: None, .. }) => self.go_forward(event),
                Some(Alternative { event, revisit: Some(target), .. }) => {
                    self.open_revisit(event, target)
                }
                None if self.close_frame() => false,
                None => return false,
            };
            if found {
                self.frame.graph.drop_unused_locations();
                return true;
            }
        }
    }

    fn go_forward(&mut self, event: Event) -> bool {
        let graph = &mut self.frame.graph;
        graph.push(event);
        self.rules.is_consistent(graph) && self.rules.is_within_bound(graph)
    }

    fn open_revisit(&mut self, write: Event, target: revisit::Target) -> bool {
        let parent = self.suspended.recycle();
        std::mem::swap(parent, &mut self.frame);
        let Frame { graph, floor, queue } = &mut self.frame;
        queue.clear();
        let read = revisit::rebuild(graph, &parent.graph, write, target);
        *floor = graph.end();
        if !self.rules.is_consistent(graph) {
            return false;
        }
        // Even where this read is inconsistent, the revisits of its own write may not be.
        graph.push(read);
        self.rules.is_consistent(graph) && self.rules.is_within_bound(graph)
    }

    fn close_frame(&mut self) -> bool {
        let Some(parent) = self.suspended.last_mut() else { return false };
        std::mem::swap(parent, &mut self.frame);
        self.suspended.truncate(self.suspended.len() - 1);
        true
    }

    /// Gives away the older half of the outermost frame that has work left, for another search
    /// to [`adopt`](Self::adopt).
    pub(crate) fn split(&mut self) -> Option<Frame> {
        self.suspended.iter_mut().chain([&mut self.frame]).find_map(Frame::split)
    }

    /// Takes on work from [`split`](Self::split). Its graph has been run already.
    pub(crate) fn adopt(&mut self, frame: Frame) {
        self.suspended.truncate(0);
        self.frame = frame;
    }
}

impl Frame {
    /// Cuts the graph back to the newest place that has an alternative, and returns that.
    fn next_alternative(&mut self) -> Option<Alternative> {
        loop {
            let end = self.graph.end();
            if self.queue.last().is_some_and(|alternative| alternative.at == end) {
                return self.queue.pop();
            }
            if end <= self.floor {
                return None;
            }
            let event = self.graph.pop();
            self.queue_alternatives(&event);
        }
    }

    /// Revisits are queued last and so taken first. They compare values from one run, and a
    /// forward alternative would refresh some of those values.
    #[inline]
    fn queue_alternatives(&mut self, event: &Event) {
        let Self { graph, queue, .. } = self;
        match event.unexplored {
            Unexplored::Nothing => {}
            Unexplored::Revisits if event.writes() => revisit::queue(graph, event, queue),
            Unexplored::Revisits => {}
            Unexplored::Everything if event.kind == Kind::Choice => {
                forward::queue_next_choice(graph, event, queue);
            }
            Unexplored::Everything if event.is_access() => {
                let visible = coherence::visible(graph, event.thread, event.location);
                forward::queue_other_sources(graph, event, visible, queue);
                revisit::queue_for_each_source(graph, event, visible, queue);
            }
            Unexplored::Everything => {}
        }
    }

    fn split(&mut self) -> Option<Self> {
        let may_branch = |&id: &EventId| {
            let event = &self.graph[id];
            event.unexplored != Unexplored::Nothing
                && (event.is_access() || event.kind == Kind::Choice)
                || self.queue.iter().any(|alternative| alternative.at == id)
        };
        let places: Vec<_> = self.graph.ids_from(self.floor).filter(may_branch).collect();
        let last_given = *places.get(places.len().checked_sub(1)? / 2)?;
        let end = EventId::new(last_given.index() + 1);
        let mut given = Self { floor: self.floor, ..Self::default() };
        given.graph.copy_prefix(&self.graph, end);
        let queued = self.queue.partition_point(|alternative| alternative.at < end);
        given.queue.extend(self.queue.drain(..queued));
        self.floor = end;
        Some(given)
    }
}
