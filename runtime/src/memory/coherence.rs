//! The rule that all models share: a thread never goes back along a timeline.

use crate::graph::{EventId, Graph, Kind, LocationId, ThreadId};

/// The messages that the next access of `thread` may read or write after: the latest one that
/// the thread's view knows of, and all that follow it.
#[inline]
pub(crate) fn visible(graph: &Graph, thread: ThreadId, location: LocationId) -> &[EventId] {
    visible_after(graph, graph.tip(thread), location)
}

/// As [`visible`], for an access that follows `tip`.
#[inline]
pub(crate) fn visible_after(graph: &Graph, tip: EventId, location: LocationId) -> &[EventId] {
    let timeline = graph.timeline(location);
    let last = timeline.messages().len() - 1;
    let mut floor = 0;
    let mut access = timeline.newest_access();
    while access != EventId::START && floor < last {
        if graph.happens_before(access, tip) {
            floor = floor.max(graph.position(graph.message_of(access)));
            // An access that went to the end of the timeline is as far along as any older one.
            if !graph[access].links.is_behind {
                break;
            }
            // That thread's older accesses are no further along.
            access = graph[access].links.older_foreign;
        } else {
            access = graph[access].links.older;
        }
    }
    &timeline.messages()[floor..]
}

/// Whether a read-modify-write has taken `message`, so that no write may come right after it.
#[inline]
pub(crate) fn is_taken(graph: &Graph, location: LocationId, message: EventId) -> bool {
    let next = graph.messages_after(location, message).first();
    next.is_some_and(|&next| graph[next].kind == Kind::Update)
}
