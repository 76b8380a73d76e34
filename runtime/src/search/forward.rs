//! Alternatives that change an event and leave all older ones alone.

use super::{Alternative, Rules};
use crate::graph::{Effect, Event, EventId, Graph, Refusal, Unexplored};
use crate::memory::coherence;

/// Queues `taken` once for each other message that it could read or write after.
#[inline]
pub(super) fn queue_other_sources(
    graph: &Graph,
    taken: &Event,
    visible: &[EventId],
    queue: &mut Vec<Alternative>,
) {
    let operation = &taken.operation;
    if visible.len() == 1 && operation.refusal != Refusal::FailWeakly {
        return;
    }
    for &source in visible {
        let value = graph.value(taken.location, source);
        let is_accepted = operation.accepts(value);
        let with_source = || {
            let mut event = Event { unexplored: Unexplored::Nothing, ..*taken };
            event.set_source(source, value);
            event
        };
        let mut push = |event| queue.push(Alternative { at: graph.end(), event, revisit: None });
        if is_accepted && operation.refusal == Refusal::FailWeakly {
            with_source().failing_spuriously().into_iter().for_each(&mut push);
        }
        if source != taken.source && is_viable(graph, taken, source, is_accepted) {
            push(with_source());
        }
    }
}

/// Whether adding `access` with `source` can lead to a verdict.
///
/// A write cannot part an update from the message that it read. A thread that waits on a message
/// with a successor might as well have come later.
#[inline]
fn is_viable(graph: &Graph, access: &Event, source: EventId, is_accepted: bool) -> bool {
    match (is_accepted, access.operation.effect, access.operation.refusal) {
        (false, _, Refusal::Wait) => graph.messages_after(access.location, source).is_empty(),
        (false, ..) | (true, Effect::Load, _) => true,
        (true, ..) => !coherence::is_taken(graph, access.location, source),
    }
}

/// Adds `access` at the end of its timeline, which is always consistent.
#[inline]
pub(super) fn add_default(graph: &mut Graph, mut access: Event) -> EventId {
    let last = graph.timeline(access.location).last();
    access.set_source(last, graph.value(access.location, last));
    graph.push(access)
}

/// Adds `access`, whose source is visible to it, if it is viable and consistent.
pub(super) fn try_add(graph: &mut Graph, rules: &mut Rules, access: Event) -> Option<EventId> {
    let is_accepted =
        !access.spurious && access.operation.accepts(graph.value(access.location, access.source));
    let id = is_viable(graph, &access, access.source, is_accepted).then(|| graph.push(access))?;
    if rules.is_consistent(graph) {
        return Some(id);
    }
    graph.pop();
    None
}

/// Queues the choice after `taken`, which in turn queues its successor.
pub(super) fn queue_next_choice(graph: &Graph, taken: &Event, queue: &mut Vec<Alternative>) {
    if taken.value < taken.operation.operand {
        let event = Event { value: taken.value + 1, ..*taken };
        queue.push(Alternative { at: graph.end(), event, revisit: None });
    }
}
