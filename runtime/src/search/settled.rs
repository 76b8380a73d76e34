//! The part of a graph that stays as it is in every graph that follows from it.
//!
//! A revisit drops only events that took their default. So these stay for good: the events that
//! did not, the writes that have revisited a read, and the pasts of both. Whatever is wrong with
//! that part is wrong with the whole subtree, which can then be left out.

use crate::graph::{Event, EventId, Graph, Kind, ThreadId};

/// For each thread, how many of its events are settled.
#[derive(Debug, Default)]
pub(super) struct Settled(Vec<u32>);

impl Settled {
    /// Becomes the settled part of `graph`.
    pub(super) fn find(&mut self, graph: &Graph) {
        self.0.clear();
        self.0.resize(graph.thread_slots(), 0);
        for id in graph.ids_from(graph.first_spawn()) {
            let settled = match graph[id] {
                _ if is_deviation(graph, id) => id,
                Event { revisited: true, source, .. } => source,
                _ => continue,
            };
            for (thread, count) in self.0.iter_mut().enumerate() {
                *count = graph.past(settled, ThreadId::new(thread)).max(*count);
            }
        }
    }

    pub(super) fn counts(&self) -> &[u32] {
        &self.0
    }

    pub(super) fn contains(&self, event: &Event) -> bool {
        event.links.index < self.0[event.thread.index()]
    }
}

/// Whether `id` left its default in a way that no revisit undoes.
pub(crate) fn is_deviation(graph: &Graph, id: EventId) -> bool {
    let event = &graph[id];
    if !event.is_access() {
        return event.kind == Kind::Choice && event.value != 0;
    }
    event.spurious || event.links.is_behind
}
