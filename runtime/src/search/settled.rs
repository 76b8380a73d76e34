//! The part of a graph that stays as it is in every graph that follows from it.
//!
//! A revisit drops or changes only events that took their default, as seen from the past of its
//! write. So to get beyond an event, the write must have certain newer ones in its past:
//!
//! - each that left its default,
//! - the source of each revisited read,
//! - each that is followed, on its timeline, by a message which that past already has.
//!
//! The revisit then makes the same demand of all later ones, so those events stay for good.
//! Whatever is wrong with them is wrong with the whole subtree, which can then be left out.
//!
//! More is known of the other events. Either they all stay too, or there is an oldest one that is
//! ever revisited, and all before it stay. Each read that could be that one is an [`Opening`].

use crate::graph::{Event, EventId, Graph, Kind, ThreadId};

#[derive(Debug, Default)]
pub(super) struct Settled {
    /// For each thread, how many of its events are settled.
    counts: Vec<u32>,
    /// The reads of the openings, newest first, and where in `pasts` the past of each begins.
    openings: Vec<(EventId, usize)>,
    pasts: Vec<u32>,
}

/// A read that a write may yet revisit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Opening<'a> {
    pub(super) read: EventId,
    /// For each thread, how many of its events that write has in its past, at the least.
    pub(super) past: &'a [u32],
}

impl Settled {
    /// Becomes the settled part of `graph`.
    pub(super) fn find(&mut self, graph: &Graph) {
        self.counts.clear();
        self.counts.resize(graph.thread_slots(), 0);
        self.openings.clear();
        self.pasts.clear();
        let mut has_grown = true;
        for id in graph.ids_from(graph.first_spawn()).rev() {
            let event = &graph[id];
            if self.contains(event) {
                continue;
            }
            if event.revisited {
                has_grown |= self.add_past(graph, event.source);
            }
            if is_deviation(graph, id) || self.is_overwritten(graph, id) {
                has_grown |= self.add_past(graph, id);
            } else if may_be_revisited(graph, event) {
                if std::mem::take(&mut has_grown) {
                    self.pasts.extend_from_slice(&self.counts);
                }
                self.openings.push((id, self.pasts.len() - self.counts.len()));
            }
        }
    }

    /// Returns whether that is news.
    fn add_past(&mut self, graph: &Graph, id: EventId) -> bool {
        let is_new = !self.contains(&graph[id]);
        for (thread, count) in self.counts.iter_mut().enumerate() {
            *count = graph.past(id, ThreadId::new(thread)).max(*count);
        }
        is_new
    }

    fn is_overwritten(&self, graph: &Graph, id: EventId) -> bool {
        graph[id].is_ordered_access() && {
            let later = graph.messages_after(graph[id].location, graph.message_of(id));
            later.first().is_some_and(|&next| self.contains(&graph[next]))
        }
    }

    pub(super) fn counts(&self) -> &[u32] {
        &self.counts
    }

    pub(super) fn contains(&self, event: &Event) -> bool {
        event.links.index < self.counts[event.thread.index()]
    }

    /// The openings, oldest first.
    pub(super) fn openings(&self) -> impl Iterator<Item = Opening<'_>> {
        let past = |start| &self.pasts[start..start + self.counts.len()];
        self.openings.iter().rev().map(move |&(read, start)| Opening { read, past: past(start) })
    }
}

/// A wait is revisited only by a write that goes before its source, and updates leave no room.
fn may_be_revisited(graph: &Graph, event: &Event) -> bool {
    match event.kind {
        Kind::Wait => {
            let earlier =
                &graph.timeline(event.location).messages()[..=graph.position(event.source)];
            earlier.iter().any(|&message| graph[message].kind == Kind::Write)
        }
        _ => event.reads(),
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
