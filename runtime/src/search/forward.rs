//! Alternatives that change an event and leave all older ones alone.

use super::{Alternative, Rules};
use crate::graph::{Event, EventId, Graph, Kind, Unexplored};
use crate::memory::coherence;

/// Queues `taken` once for each other message that it could read or write after.
#[inline]
pub(super) fn queue_other_sources(
    graph: &Graph,
    taken: &Event,
    visible: &[EventId],
    queue: &mut Vec<Alternative>,
) {
    for &source in visible {
        let mut event = Event { unexplored: Unexplored::Nothing, ..*taken };
        event.set_source(source, graph.value(event.location, source));
        if let Some(event) = event.failing_spuriously() {
            queue.push(Alternative { at: graph.end(), event, revisit: None });
        }
        if source != taken.source && is_viable(graph, &event) {
            queue.push(Alternative { at: graph.end(), event, revisit: None });
        }
    }
}

/// Whether adding `access` can lead to a verdict.
///
/// A write cannot part an update from the message that it read. A thread that waits on a message
/// with a successor might as well have come later.
#[inline]
pub(super) fn is_viable(graph: &Graph, access: &Event) -> bool {
    match access.kind {
        Kind::Wait => graph.messages_after(access.location, access.source).is_empty(),
        Kind::Read => true,
        _ => !coherence::is_taken(graph, access.location, access.source),
    }
}

/// Adds `access`, whose source is visible to it, if it is viable and consistent.
pub(super) fn try_add(graph: &mut Graph, rules: &mut Rules, access: Event) -> Option<EventId> {
    let id = is_viable(graph, &access).then(|| graph.push(access))?;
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
