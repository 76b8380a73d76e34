//! Backward revisits: an older read sees a newer write.
//!
//! The events newer than the read are dropped, except for the past of the write. Many graphs
//! would give the same result that way, so only one of them may: the one in which the read and
//! every dropped event [took its default](Past::took_default).
//!
//! The paper leaves a revisited read at its old place in the order of events. Here it moves to
//! the end, which keeps that order replayable and lets an update be a single event. No later
//! revisit can tell the difference: the read only passes events in the past of its source, and a
//! revisit that gets beyond the read has that source in its own past, so skips them all.
//!
//! A [`Kind::Wait`] is not revisited by the writes that follow it. Its thread wakes and tries
//! again, with a new event that can see just those. So no run ends with a thread still waiting
//! for a lock that is free.

use super::{Alternative, is_deviation};
use crate::graph::{Effect, Event, EventId, Graph, Kind, Unexplored};
use crate::memory::coherence;

/// The read that a revisit changes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub(super) read: EventId,
    /// It fails although it accepts its new value.
    pub(super) spurious: bool,
}

/// The past of a write that is about to be added.
#[derive(Clone, Copy)]
struct Past<'a> {
    graph: &'a Graph,
    tip: EventId,
    /// What the write read, if it is an update.
    source: EventId,
}

impl<'a> Past<'a> {
    #[inline]
    fn of(graph: &'a Graph, write: &Event) -> Self {
        let source = if write.reads() { write.source } else { EventId::START };
        Self { graph, tip: graph.tip(write.thread), source }
    }

    #[inline]
    fn contains(self, id: EventId) -> bool {
        let Event { thread, links, .. } = self.graph[id];
        links.index < self.graph.past(self.tip, thread).max(self.graph.past(self.source, thread))
    }

    /// Whether `id` stays when `read` is revisited.
    #[inline]
    fn keeps(self, id: EventId, read: EventId) -> bool {
        id < read || self.contains(id)
    }

    /// Whether `id` is what a run would have made of it, given only the older events and this
    /// past. All newer events outside the past must be known to be so.
    #[inline]
    fn took_default(self, id: EventId) -> bool {
        let event = &self.graph[id];
        if is_deviation(self.graph, id) || event.revisited && !self.contains(event.source) {
            return false;
        }
        if !event.is_access() || event.kind == Kind::Wait {
            return true;
        }
        // If the next message is dropped it took its default, so nothing behind it stays either.
        let later_messages = self.graph.messages_after(event.location, self.graph.message_of(id));
        later_messages.first().is_none_or(|&next| !self.contains(next))
    }

    /// The oldest read of `write`'s location that is not in this past.
    #[inline]
    fn oldest_read_outside(self, write: &Event) -> Option<EventId> {
        let mut oldest = None;
        let mut access = self.graph.timeline(write.location).newest_access();
        while access != EventId::START {
            let event = &self.graph[access];
            if self.contains(access) {
                access = event.links.older_foreign;
            } else {
                oldest = if event.reads() { Some(access) } else { oldest };
                access = event.links.older;
            }
        }
        oldest
    }
}

/// Queues the revisits that `access` makes with each source that it could have.
///
/// That includes a message that another update has taken. The revisits that drop or change the
/// other update are the only way in which two updates swap places.
#[inline]
pub(super) fn queue_for_each_source(
    graph: &Graph,
    access: &Event,
    visible: &[EventId],
    alternatives: &mut Vec<Alternative>,
) {
    if access.operation.effect == Effect::Load {
        return;
    }
    for &source in visible {
        let mut write = *access;
        write.set_source(source, graph.value(write.location, source));
        if write.writes() {
            queue(graph, &write, alternatives);
        }
    }
}

/// Queues the revisits that `write` makes when it stands right after its source.
pub(super) fn queue(graph: &Graph, write: &Event, queue: &mut Vec<Alternative>) {
    let past = Past::of(graph, write);
    let Some(oldest) = past.oldest_read_outside(write) else { return };
    for id in graph.ids_from(oldest).rev().filter(|&id| !past.contains(id)) {
        if !past.took_default(id) || !past.keeps(write.source, id) {
            return;
        }
        if graph[id].location != write.location || !graph[id].reads() {
            continue;
        }
        if graph[id].kind == Kind::Wait
            && graph.position(write.source) >= graph.position(graph[id].source)
        {
            continue;
        }
        let later_messages = graph.messages_after(write.location, write.source);
        let next = later_messages.iter().find(|&&later| past.keeps(later, id));
        let mut read = graph[id];
        read.set_source(EventId::START, write.value);
        // The same two reasons as in `forward::is_viable`, among the events that stay.
        if next.is_some_and(|&next| graph[next].kind == Kind::Update || read.kind == Kind::Wait) {
            continue;
        }
        // The read cannot go back behind a message that it knows of.
        let visible = || coherence::visible_after(graph, graph.previous(id), write.location);
        if next.is_some() && visible().len() <= later_messages.len() {
            continue;
        }
        let mut push = |spurious| {
            let revisit = Some(Target { read: id, spurious });
            queue.push(Alternative { at: graph.end(), event: *write, revisit });
        };
        if read.failing_spuriously().is_some() {
            push(true);
        }
        push(false);
    }
}

/// Makes `graph` what stays of `parent`, followed by `write`. Returns the changed read, to be
/// added next.
pub(super) fn rebuild(graph: &mut Graph, parent: &Graph, write: Event, target: Target) -> Event {
    let past = Past::of(parent, &write);
    graph.copy_part(parent, target.read, |id| past.contains(id));
    let source = graph.counterpart(parent, write.source);
    let message = graph.push(Event { source, unexplored: Unexplored::Nothing, ..write });

    let mut read =
        Event { revisited: true, unexplored: Unexplored::Revisits, ..parent[target.read] };
    read.set_source(message, write.value);
    read.failing_spuriously().filter(|_| target.spurious).unwrap_or(read)
}
