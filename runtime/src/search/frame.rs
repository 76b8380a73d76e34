//! A graph with work left on it: the unit that workers, shards and checkpoints pass around.

use super::{forward, revisit};
use crate::graph::{Event, EventId, Graph, Kind, Unexplored};
use crate::memory::coherence;

/// A graph, and the work that is left on it and its prefixes.
#[derive(Debug)]
pub(crate) struct Frame {
    pub(super) graph: Graph,
    /// The graph itself has yet to be run.
    pub(super) is_pending: bool,
    /// The alternatives to older events belong to another frame.
    pub(super) floor: EventId,
    /// Sorted by [`Alternative::at`].
    pub(super) queue: Vec<Alternative>,
}

/// Another way to go on from the events older than `at`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Alternative {
    pub(super) at: EventId,
    pub(super) event: Event,
    pub(super) revisit: Option<revisit::Target>,
}

impl Alternative {
    #[inline]
    pub(super) fn changes_pinned(&self, graph: &Graph) -> bool {
        self.revisit.map_or(self.event.is_pinned, |target| graph[target.read].is_pinned)
    }
}

/// A frame with no work.
impl Default for Frame {
    fn default() -> Self {
        let graph = Graph::default();
        Self { floor: graph.end(), graph, is_pending: false, queue: Vec::new() }
    }
}

impl Frame {
    /// The whole search.
    pub(crate) fn root() -> Self {
        Self { is_pending: true, ..Self::default() }
    }

    /// Cuts the graph back to the newest place that has an alternative, and returns that.
    #[inline]
    pub(super) fn next_alternative(&mut self) -> Option<Alternative> {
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
            Unexplored::Revisits if event.writes() => _ = revisit::queue(graph, event, queue),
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

    /// Gives away the older half of the places that may have alternatives.
    pub(super) fn split(&mut self) -> Option<Self> {
        let may_branch = |&id: &EventId| {
            let event = &self.graph[id];
            event.unexplored != Unexplored::Nothing
                && (event.is_access() && id > self.graph.first_spawn()
                    || event.kind == Kind::Choice)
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

    /// Gives away the graph, which is about to be run, with all that follows from it.
    pub(super) fn detach(&mut self) -> Self {
        let mut given = Self { floor: self.graph.newest(), ..Self::root() };
        given.graph.copy_prefix(&self.graph, self.graph.end());
        self.graph.pop();
        given
    }
}
