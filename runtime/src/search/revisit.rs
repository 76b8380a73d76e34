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
use crate::graph::{Effect, Event, EventId, Graph, Kind, PastOf, Refusal, Unexplored};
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
    clock: PastOf<'a>,
}

impl<'a> Past<'a> {
    #[inline]
    fn of(graph: &'a Graph, write: &Event) -> Self {
        let source = if write.reads() { write.source } else { EventId::START };
        Self { graph, clock: graph.past_of([graph.tip(write.thread), source]) }
    }

    #[inline]
    fn contains(&self, id: EventId) -> bool {
        let event = &self.graph[id];
        event.links.index < self.clock.of(event.thread)
    }

    /// Whether `id` stays when `read` is revisited.
    #[inline]
    fn keeps(&self, id: EventId, read: EventId) -> bool {
        id < read || self.contains(id)
    }

    /// Whether `id` is what a run would have made of it, given only the older events and this
    /// past. All newer events outside the past must be known to be so.
    #[inline]
    fn took_default(&self, id: EventId) -> bool {
        let event = &self.graph[id];
        if self.is_barrier(id) {
            return false;
        }
        if !event.is_ordered_access() {
            return true;
        }
        // If the next message is dropped it took its default, so nothing behind it stays either.
        let later_messages = self.graph.messages_after(event.location, self.graph.message_of(id));
        later_messages.first().is_none_or(|&next| !self.contains(next))
    }

    /// Whether `id` did not take its default, as seen from this past or any smaller one.
    #[inline]
    fn is_barrier(&self, id: EventId) -> bool {
        let event = &self.graph[id];
        is_deviation(self.graph, id) || event.revisited && !self.contains(event.source)
    }

    /// The newest read outside this past, among `access` and the older ones to its location.
    #[inline]
    fn read_outside(&self, mut access: EventId) -> Option<EventId> {
        while access != EventId::START {
            let event = &self.graph[access];
            access = match self.contains(access) {
                true => event.links.older_foreign,
                false if event.reads() => return Some(access),
                false => event.links.older,
            };
        }
        None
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
    // An event that has stopped the revisits with one source, and that source.
    let mut blocked: Option<(EventId, EventId)> = None;
    for &source in visible.iter().rev() {
        let value = graph.value(access.location, source);
        let is_hopeless = |(barrier, later)| {
            let next = graph.messages_after(access.location, source).first();
            next.is_some_and(|&next| next <= barrier && graph[next].kind == Kind::Update)
                && graph[source].links.index < graph.past(later, graph[source].thread)
        };
        if access.operation.accepts(value) && !blocked.is_some_and(is_hopeless) {
            let mut write = *access;
            write.set_source(source, value);
            blocked = queue(graph, &write, alternatives).map(|barrier| (barrier, source));
        }
    }
}

/// Queues the revisits that `write` makes when it stands right after its source. Returns the
/// [barrier](Past::is_barrier) that they end at, if they do.
pub(super) fn queue(graph: &Graph, write: &Event, queue: &mut Vec<Alternative>) -> Option<EventId> {
    let past = Past::of(graph, write);
    let mut read = past.read_outside(graph.timeline(write.location).newest_access())?;
    for id in graph.ids_from(EventId::START).rev().filter(|&id| !past.contains(id)) {
        if !past.took_default(id) {
            return Some(id).filter(|&id| past.is_barrier(id));
        }
        if id == read {
            past.keeps(write.source, read).then_some(())?;
            queue_revisit(&past, write, read, queue);
            read = past.read_outside(graph[read].links.older)?;
        }
    }
    None
}

/// Queues the revisit of `read` by `write`, unless it is incoherent or leads nowhere.
#[inline]
fn queue_revisit(past: &Past<'_>, write: &Event, read: EventId, queue: &mut Vec<Alternative>) {
    let graph = past.graph;
    let Event { kind, source, ref operation, .. } = graph[read];
    if kind == Kind::Wait && graph.position(write.source) >= graph.position(source) {
        return;
    }
    let is_accepted = operation.accepts(write.value);
    let later_messages = graph.messages_after(write.location, write.source);
    if let Some(&next) = later_messages.iter().find(|&&later| past.keeps(later, read)) {
        // The same two reasons as in `forward::is_viable`, among the events that stay.
        if graph[next].kind == Kind::Update || !is_accepted && operation.refusal == Refusal::Wait {
            return;
        }
        // The read cannot go back behind a message that it knows of.
        if coherence::visible_after(graph, graph.previous(read), write.location).len()
            <= later_messages.len()
        {
            return;
        }
    }
    let mut push = |spurious| {
        queue.push(Alternative {
            at: graph.end(),
            event: *write,
            revisit: Some(Target { read, spurious }),
        });
    };
    if is_accepted && operation.refusal == Refusal::FailWeakly {
        push(true);
    }
    push(false);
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
